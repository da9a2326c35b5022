"""A 2 x m array as text: one line of sources, and one of targets."""

from cfbench.read import words
from cfbench.read.edges import EdgeList
from cfbench.read.file import InputFile
from cfbench.read.ids import VertexIds
from cfbench.read.reading import Reading
from cfbench.read.sample import FEWEST_ROWS, filled, number
from cfbench.read.scan import EMPTY, Fields, Scanner
from cfbench.read.sniff import sniff, sniff_layout

_JUDGED = 1000  # edges


def matches(file: InputFile) -> bool:
    syntax = sniff_layout(file)
    if syntax is None or not syntax.table.is_whole or len(syntax.table.widths) > 1:
        return False
    table, width = syntax.table, len(filled(syntax.table.head[0]))
    if len(table.head) not in (2, 3) or width < 3:
        return False
    ends = [filled(row)[:_JUDGED] for row in table.head[:2]]
    is_numbers = all(isinstance(number(cell), int) for row in ends for cell in row[1:])
    if len(table.head) == 3:
        if is_numbers and width >= 2 * FEWEST_ROWS:
            readings = {
                "only the first two": "it is a 2 x m array",
                "--columns 1,2": "each is one edge",
            }
            raise table.ask("three long lines are neither edges nor a 2 x m array", readings)
        return False
    is_linked = len(set(ends[0]) & set(ends[1])) > 1 and not any(map(str.__eq__, *ends))
    if not table.headings and ((is_linked and width > 4) or (is_numbers and width >= FEWEST_ROWS)):
        return True
    if is_linked or (is_numbers and width > 4):
        readings = {"--format edge-rows": "it is", "--columns 1,2": "each line is one edge"}
        raise table.ask("this may be a 2 x m array of edges", readings)
    return False


def read(file: InputFile) -> EdgeList:
    syntax, lines = sniff(file), list[Fields]()
    table = syntax.table
    # A scanner for each block, as the first line must outlast its own.
    while len(lines) < 3 and (
        rows := next(Scanner(file, syntax.delimiter).rows(syntax.skip_lines), None)
    ):
        lines += [rows[row : row + 1].fields()[0] for row in range(min(len(rows), 3))]
    if len(lines) != 2 or len(lines[0]) != len(lines[1]):
        cause = "a 2 x m array needs two lines of equal length; correct it, or check --format"
        raise file.error(cause, int(lines[-1].lines[0]))
    has_labels = bool(words.named_ends([line.text(0) for line in lines], loosely=True))
    has_labels |= bool(table.headings) and not table.heading(0)
    is_filled = (lines[0].keys != EMPTY) | (lines[1].keys != EMPTY)
    is_filled[0] &= not has_labels
    sources, targets = (line[is_filled] for line in lines)
    sampled = [(sources.text(i), targets.text(i)) for i in range(min(len(sources), _JUDGED))]
    ids = VertexIds.like(file, list(sampled))
    ids.add(sources, targets)
    graph = ids.graph()
    graph.reading = Reading(
        "edge-rows", [], [], syntax.skip_lines, [*sampled[0]] if sampled else []
    )
    return graph
