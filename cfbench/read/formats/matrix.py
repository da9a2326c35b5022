"""An adjacency matrix, with or without labels. A cell is an edge unless it is 0, inf or missing."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from cfbench.read import words
from cfbench.read.edges import EdgeList, Mask, PairBuffer
from cfbench.read.file import InputFile, decode
from cfbench.read.ids import KEPT_APART
from cfbench.read.reading import Reading, shorten, spelled
from cfbench.read.sample import Cells, TableSample, ValueKind, is_number, number
from cfbench.read.scan import EMPTY, Fields, Scanner
from cfbench.read.sniff import sniff, sniff_layout

_CORNER = 60  # the rows and columns that are looked at
_SMALL = 5  # a square of fewer rows may as well be a few edges with weights
_WIDE = 12  # columns, more than the ends of an edge and its numbers take
_WORDS = {"": 0, "-": 0, "false": 0, "true": 1}

Grid = list[list[float]]


def cell_value(cell: str) -> float | None:
    """0 if there is no edge, and None if it cannot be a cell."""
    value = 0 if cell in words.MISSING_VALUES else _WORDS.get(cell.lower(), number(cell))
    return 0 if value in (math.inf, -math.inf) else value


def matches(file: InputFile) -> bool:
    syntax = sniff_layout(file)
    return syntax is not None and is_matrix(syntax.table)


def is_matrix(table: TableSample) -> bool:
    """Asks if it may be one."""
    if max(map(len, table.head)) < 3 or words.named_ends(table.headings):
        return False
    if _has_labels_on_both_sides(table) or _is_square_of_numbers(table):
        return True
    _refuse_oblong(table)
    return False


def _corner(rows: list[Cells], has_side: bool) -> Grid | None:
    """The top left cells, without labels. None unless the rows are even and hold numbers."""
    if len({len(row) for row in rows}) != 1:
        return None
    cells = [[cell_value(cell) for cell in row[has_side:][:_CORNER]] for row in rows[:_CORNER]]
    values = [[value for value in row if value is not None] for row in cells]
    return values if values == cells else None


def _share_of_zeros(grid: Grid) -> float:
    return sum(row.count(0) for row in grid) / sum(map(len, grid))


def _labels_agree(labels: Cells, side: Sequence[str]) -> bool:
    """Whether the rows are labelled as the columns are, as far as they go. R adds X to numbers."""
    pairs = zip(labels, side, strict=False)
    return len(side) <= len(labels) and all(a in (b, f"X{b}", f"V{b}") for a, b in pairs)


def _has_labels_on_both_sides(table: TableSample) -> bool:
    """The header passes for a row if the labels are numbers."""
    for labels, rows in ((table.headings, table.head), (table.head[0], table.head[1:])):
        if len(rows) > 1 and len(labels) > 1 and len(rows[0]) > 2 and (grid := _corner(rows, True)):
            n = len(rows[0]) - 1
            is_plain = n > 3 or (_share_of_zeros(grid) > 0 and not is_number(labels[0]))
            is_square = len(rows) == n or not table.is_whole
            if is_square and is_plain and _labels_agree(labels[-n:], [row[0] for row in rows]):
                return True
    return False


def _counts_up(cells: Cells) -> bool:
    return list(map(number, cells[:3])) in ([0, 1, 2], [1, 2, 3])


def _is_square_of_numbers(table: TableSample) -> bool:
    """Perhaps with labels on one side."""
    for has_side, top in ((False, 0), (True, 0), (False, 1))[: 2 + _counts_up(table.head[0])]:
        rows = table.head[top:]
        if not (grid := _corner(rows, has_side)) or (n := len(rows[0]) - has_side) < 3:
            continue
        if not (len(rows) == n if table.is_whole else len(rows) < n):
            continue
        if has_side and (n < _SMALL or len(table.columns[0].distinct) < len(table.rows)):
            continue
        if set(itertools.chain(*grid)) <= {0, 1} or (n >= _SMALL and _share_of_zeros(grid) > 1 / 3):
            return True
        square = range(min(len(grid), len(grid[0])))
        is_symmetric = all(grid[i][j] == grid[j][i] for i in square for j in square)
        is_hollow = not any(grid[i][i] for i in square)
        if (
            (is_symmetric or is_hollow)
            and not (top and n < _SMALL)
            and not table.are_symmetric_lists
        ):
            if n >= _SMALL:
                return True
            readings = {"--format matrix": "it is", "--columns 1,2": "each line is one edge"}
            raise table.ask("this may be an adjacency matrix", readings)
    return False


def _refuse_oblong(table: TableSample) -> None:
    """Rows of little but zeros give no edges as ids, nor do many numbers after a row's name."""
    has_corner, side = bool(table.headings) and not table.heading(0), table.columns[0]
    is_named = has_corner and table.width > _WIDE and side.kind is ValueKind.WORD
    is_distinct = len(side.distinct) == len(table.rows)
    has_side = is_named or ((table.width > _SMALL or has_corner) and is_distinct)
    if len(table.head) < 4 - has_side or not (grid := _corner(table.head, has_side)):
        return
    is_sparse = table.width > _SMALL and _share_of_zeros(grid) > 1 / 2
    has_ids = len({row[0] for row in grid} - {0, 1}) > len(grid) / 2 or table.alike((0, 1))
    if is_named or ((is_sparse or set(itertools.chain(*grid)) == {0, 1}) and not has_ids):
        raise table.ask(
            "this looks like a matrix, but an adjacency matrix is square, with the same labels on "
            "both sides",
            {"--format matrix --ids bipartite": "its rows and its columns are two kinds of vertex"}
            | ({} if has_corner else {"--columns 1,2": "each line is one edge"}),
        )


def read(file: InputFile) -> EdgeList:
    """Whether the first row and column are labels shows only once the rows are counted."""
    syntax = sniff(file)
    table, pairs, side, lines = syntax.table, PairBuffer(), list[str](), list[int]()
    top = list(table.head[0])
    width = len(table.head[:2][-1])
    top = ["", *top] if len(top) + 1 == width else top  # R has no cell above the labels of the rows
    for rows in Scanner(file, syntax.delimiter).rows(table.lines[0]):
        cause = f"the row {{}} has not the {len(top)} columns of the first; correct it"
        rows.refuse(rows.widths != len(top), cause)
        cells, row, column = rows.fields()
        is_edge = _is_edge(cells[column > 0])
        pairs.add(row[column > 0][is_edge] + len(side) + 1, column[column > 0][is_edge])
        side += map(decode, rows.column(0).texts())
        lines += rows.lines.tolist()
    has_top, has_side = _labelled_sides(file, top, side)
    border = [(0, c, top[c], table.lines[0]) for c in range(has_side, width) if not has_top]
    border += [(r + 1, 0, side[r], lines[r]) for r in range(len(side)) if not has_side]
    for r, c, cell, line in border:
        if (value := cell_value(cell)) is None:
            raise file.error(f"{shorten(cell)} is not a number; correct it", line)
        if value:
            pairs.add(np.array([r]), np.array([c]))
    pairs.as_listed()[:] -= (has_top, has_side)
    shape = len(side) + 1 - has_top, width - has_side
    graph = on_matrix(file, pairs, shape)
    above = (top if has_top else table.headings)[-shape[1] :]
    _label(file, graph, [top[0], *side][has_top:] if has_side else [], above)
    first = graph.labels()[graph.edges[:1].ravel()]
    remark = (
        KEPT_APART if file.options.ids == "bipartite" else "with labels" * (graph.ids is not None)
    )
    graph.reading = Reading(
        "matrix", [], [], [table.lines[0], *lines][has_top] - 1, spelled(first), remark
    )
    return graph


def on_matrix(file: InputFile, pairs: PairBuffer, shape: tuple[int, int]) -> EdgeList:
    """The graph of a matrix's entries. With --ids bipartite, its columns follow its rows."""
    if file.options.ids == "bipartite":
        pairs.as_listed()[:, 1] += shape[0]
        return pairs.on_range(sum(shape))
    if shape[0] != shape[1]:
        raise file.error(
            f"a {shape[0]:,} x {shape[1]:,} matrix is no adjacency matrix, which is square; get a "
            "complete copy, or give --ids bipartite if its rows and columns are two kinds of vertex"
        )
    return pairs.on_range(shape[0])


def _is_edge(cells: Fields) -> Mask:
    is_edge, others = cells.keys > 0, np.flatnonzero(cells.keys < EMPTY)
    texts = cells[others].texts()
    values = {text: cell_value(decode(text)) for text in set(texts)}
    is_bad = np.array([values[text] is None for text in texts], np.bool_)
    cells[others].refuse(is_bad, "{} is not a number; correct it")
    is_edge[others] = [values[text] != 0 for text in texts]
    return is_edge


def _labelled_sides(file: InputFile, top: list[str], side: list[str]) -> tuple[bool, bool]:
    """Whether the first row holds labels, and whether the first column does."""
    table, rows, width = sniff(file).table, len(side) + 1, len(top)
    corner, *labels = top
    if file.options.ids == "bipartite":
        has_corner = bool(table.headings) and not table.heading(0)
        has_side = has_corner or _counts_up(side) or None in map(cell_value, side[:_CORNER])
        return not table.headings and _counts_up(top[has_side:]), has_side
    if rows == width:
        # The first row of any symmetric matrix agrees with its first column, too.
        is_counted = rows > 4 and labels in (spelled(range(rows - 1)), spelled(range(1, rows)))
        is_both = (is_counted or not is_number(corner)) and len(set(labels)) == rows - 1 > 1
        return (is_both and _labels_agree(labels, side),) * 2
    has_top = rows == width + 1 and len(set(top)) == width and not table.headings
    is_words = None in map(cell_value, side[:_CORNER])
    return has_top, is_words or (rows == width - 1 and len({corner, *side}) == rows)


def _label(file: InputFile, graph: EdgeList, side: Cells, above: Cells) -> None:
    if file.options.ids == "bipartite":
        labels = [*side, *above] if set(side).isdisjoint(above) else []
    elif side and above and not _labels_agree(above, side):
        raise sniff(file).table.error(
            "the rows are not labelled as the columns are; give both the same labels in the same "
            "order, or --ids bipartite if they are two kinds of vertex"
        )
    else:
        labels = list(side or above)
    if len(labels) == graph.n:
        graph.ids = np.array(labels, object)
