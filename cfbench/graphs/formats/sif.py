"""Cytoscape's SIF: a name, a relation and any number of neighbours, or a name alone."""

from cfbench.graphs.edges import EdgeList
from cfbench.graphs.formats import headings
from cfbench.graphs.formats.names import Names
from cfbench.graphs.formats.table import is_data, is_number, rows_of, split
from cfbench.graphs.reading import Reading
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text


def _delimiter(text: Text) -> str:
    """Where there are tabs, names may hold spaces."""
    return "\t" if any("\t" in line for line in text.sample) else " "


def matches(text: Text) -> bool:
    """It has no signature. Plain edge lists get its ending too."""
    if not text.name.lower().endswith(".sif"):
        return False
    delimiter = _delimiter(text)
    rows = [split(line, delimiter) for line in text.sample[:500] if is_data(line)]
    return any(len(row) > 2 for row in rows) and not all(
        row[2:] and is_number(row[2]) and not is_number(row[0]) for row in rows
    )


def read(text: Text, options: ReadOptions) -> EdgeList:
    found, reading = Names(), None
    for line, row in rows_of(text, 0, _delimiter(text)):
        fields = [field for field in row if field]
        if not found.numbers and headings.named_ends(fields) == (0, 2):
            continue
        if len(fields) == 2 or not all(row[: len(fields)]) or not fields:
            cause = "SIF needs a name, a relation and a neighbour; correct the line"
            raise text.error(f"{cause}, or give --format edges for a plain edge list", line)
        head = fields[0].encode()
        found.add_vertex(head)
        found.add_edges(end for neighbour in fields[2:] for end in (head, neighbour.encode()))
        if fields[2:] and not reading:
            reading = Reading("sif", [1, 3], [], line - 1, [fields[0], fields[2]])
    graph = found.graph(numbers_by_value=options.ids != "names")
    graph.reading = reading or Reading("sif")
    return graph
