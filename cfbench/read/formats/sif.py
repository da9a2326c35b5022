"""Cytoscape's SIF: a name, a relation and any number of neighbours, or a name alone."""

from cfbench.read import words
from cfbench.read.edges import EdgeList
from cfbench.read.file import InputFile
from cfbench.read.ids import VertexIds
from cfbench.read.reading import Reading
from cfbench.read.sample import SAMPLE_ROWS, filled, is_number
from cfbench.read.scan import Scanner, is_comment


def _scanner(file: InputFile) -> Scanner:
    """Where there are tabs, names may hold spaces."""
    return Scanner(file, "\t" if any("\t" in line for line in file.sample) else " ")


def matches(file: InputFile) -> bool:
    """It has no signature. Plain edge lists get its ending too."""
    if not file.name.endswith(".sif") or file.options.are_for_a_table():
        return False
    lines = [line for line in file.sample[:SAMPLE_ROWS] if line.strip() and not is_comment(line)]
    rows = _scanner(file).split(lines)
    is_weighted = all(row[2:] and is_number(row[2]) and not is_number(row[0]) for row in rows)
    return any(len(row) > 2 for row in rows) and not is_weighted


def read(file: InputFile) -> EdgeList:
    ids, reading = VertexIds(file, has_names=True), Reading("sif")
    for line, row in _scanner(file).strings():
        cells = filled(row)
        if not ids.names and words.named_ends(cells) == (0, 2):
            continue
        if len(cells) == 2 or not all(cells):
            cause = "SIF needs a name, a relation and a neighbour; correct the line"
            raise file.error(f"{cause}, or give --format edges for a plain edge list", line)
        ids.add_list(cells[0], cells[2:])
        if cells[2:] and not reading.first_edge:
            reading = Reading("sif", [1, 3], [], line - 1, [cells[0], cells[2]])
    graph = ids.graph()
    graph.reading = reading
    return graph
