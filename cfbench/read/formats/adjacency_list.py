"""Adjacency lists: a vertex and then its neighbours on each line."""

import itertools
import re

from cfbench.read import roles, words
from cfbench.read.counts import counts_of
from cfbench.read.edges import EdgeList
from cfbench.read.file import InputFile
from cfbench.read.ids import VertexIds
from cfbench.read.reading import Reading
from cfbench.read.sample import TableSample, ValueKind, filled, is_number, number
from cfbench.read.scan import EMPTY, Scanner, drop_inline_comments
from cfbench.read.sniff import sniff, sniff_layout

_JUDGED = 60  # neighbours of each vertex
_WEIGHTED = re.compile(r"\d+[:,][-+]?[\d.]+")
_AS_SPACES = bytes.maketrans(b',;|"', b"    ")


def matches(file: InputFile) -> bool:
    if file.name.endswith(".adjlist") and not file.options.columns:
        return True
    syntax = sniff_layout(file)
    if syntax is None or max(syntax.table.widths) < 3:
        return False
    table, is_ragged = syntax.table, len(syntax.table.widths) > 1
    roles.refuse_updates(table)
    if words.named_ends(table.headings) or not table.columns[0].may_hold_ids:
        return False
    if is_ragged:
        _refuse_other_lists(table)
    has_distinct_heads = len(table.as_lists) >= len(table.head) - table.may_open_with_counts
    if has_distinct_heads and (table.are_symmetric_lists or (syntax.is_listed and is_ragged)):
        return True
    if not _later_cells_are_ids(table):
        return False
    if not is_ragged:  # as many neighbours each, as in a k-NN graph
        pairs = itertools.pairwise(range(1, len(table.columns)))
        is_regular = has_distinct_heads and table.width > 3 and not table.headings
        may_be_lists = is_regular and all(map(table.alike, pairs))
    elif has_distinct_heads:
        may_be_weighted = len({width % 2 for width in table.widths}) == 1
        if len(table.widths) > 2 and len(table.head) > 4 and not may_be_weighted:
            return True
        may_be_lists = True
    else:
        may_be_lists = syntax.is_listed or (len(table.widths - {1}) > 3 and table.alike((1, 2)))
    if may_be_lists:
        readings = {"--format adjlist": "it is", "--columns 1,2": "each line is one edge"}
        if table.columns[0].kind is ValueKind.WORD:
            readings["quotes around names"] = "they hold the delimiter"
        raise table.ask("this may be a vertex and its neighbours on each line", readings)
    return False


def _later_cells_are_ids(table: TableSample) -> bool:
    ids = {cell for row in table.rows for cell in row[:2]}
    later = [cell for row in table.rows for cell in row[2:_JUDGED] if cell]
    if table.columns[0].kind is not ValueKind.WHOLE:
        return sum(cell in ids for cell in later) >= 0.3 * len(later)
    numbers = table.columns[0].numbers + [v for v in map(number, table.cells(1)) if v is not None]
    low, high = min(numbers), max(numbers)
    # A sample of a large file's first lists says little of the largest id.
    high += (high - low + 2) * (1 if table.is_whole else 100)
    fits = sum(isinstance(value, int) and low <= value <= high for value in map(number, later))
    return fits >= 0.9 * len(later)


def _refuse_other_lists(table: TableSample) -> None:
    """Those in which not every cell is a vertex."""
    rows = [filled(row) for row in table.head]
    ends = {cell for row in rows for cell in (row[0], *row[2:3])}
    relations = {row[1] for row in rows if len(row) > 1}
    is_few = 3 * len(relations) <= len(rows) and relations.isdisjoint(ends)
    is_listed = 1 in table.widths or any(cell in ends for row in rows for cell in row[3:])
    is_sif = is_few and is_listed and 2 not in table.widths and not any(map(is_number, relations))
    if is_sif and not table.headings:
        readings = {"--format sif": "it is", "--columns 1,3": "each line is one edge"}
        raise table.ask("this may be SIF: a name, a relation and neighbours on each line", readings)
    if len(table.widths) > 2 and all(
        _WEIGHTED.fullmatch(c) for row in rows for c in row[1:_JUDGED]
    ):
        cause = "these look like adjacency lists with a weight joined to each neighbour"
        raise table.error(f"{cause}; remove the weights")
    rows = rows[table.may_open_with_counts :]
    is_counted = any(all(row[c : c + 1] == [str(len(row) - c - 1)] for row in rows) for c in (0, 1))
    if is_counted and len(table.head) > 3 and not table.are_symmetric_lists:
        raise table.error("each line counts its neighbours before it lists them; remove the counts")


def _refuse_counts(table: TableSample) -> None:
    """`n` or `n m` above the lists would pass for a list."""
    first = counts_of(table.head[0])
    heads = [head for row in table.head[1:] for head in counts_of(row[:1])]
    is_rising = len(heads) > 1 and heads == sorted(heads) and heads[-1] > heads[0]
    if 0 < len(first) <= 2 and is_rising and first[0] >= heads[-1]:
        line = table.lines[0]
        readings = {
            f"--skip-lines {line}": "it holds counts",
            f"--skip-lines {line - 1}": "it is a list",
        }
        raise table.ask("this may be a list or the counts of vertices and edges", readings)


def read(file: InputFile) -> EdgeList:
    syntax = sniff(file)
    table, delimiter = syntax.table, syntax.delimiter
    if file.options.skip_lines is None:
        _refuse_counts(table)
    ids = VertexIds.like(file, [row[:2] for row in table.head])
    if ids.names is None:  # numbers may be separated in several ways at once
        file.rewrite(lambda data: data.translate(_AS_SPACES))
        drop_inline_comments(file)
        delimiter = " "
    for rows in Scanner(file, delimiter).rows(syntax.skip_lines):
        heads, (cells, row, column) = rows.column(0), rows.fields()
        rows.refuse(
            heads.keys == EMPTY, "the list {} has no vertex in its first column; correct it"
        )
        is_neighbour = (column > 0) & (cells.keys != EMPTY)
        ids.add_vertices(heads)
        ids.add(heads[row[is_neighbour]], cells[is_neighbour])
    graph = ids.graph()
    first = next((row[:2] for row in table.head if len(filled(row)) > 1), [])
    graph.reading = Reading("adjlist", skipped_lines=syntax.skip_lines, first_edge=list(first))
    return graph
