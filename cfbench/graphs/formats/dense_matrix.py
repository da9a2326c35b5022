"""An adjacency matrix as text, with or without labels. A cell that is not 0 is an edge."""

import numpy as np

from cfbench.graphs.edges import EdgeList, Pairs
from cfbench.graphs.formats import shapes
from cfbench.graphs.formats.layout import Plan
from cfbench.graphs.formats.table import Row, is_number, rows_of
from cfbench.graphs.reading import Reading, shorten, spelled
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text

_ZEROS = frozenset(("0", "0.0", "", "0.000000000000000000e+00"))  # to spare parsing them


def read(text: Text, plan: Plan, options: ReadOptions) -> EdgeList:
    """Whether a side holds labels shows only once the rows are counted, so both are read."""
    rows = rows_of(text, plan.skip_lines, plan.delimiter)
    top = next(rows)
    sides, cells = [top], [np.empty(0, np.int64)]  # the first field and the later columns of each
    for row in rows:
        if len(row.fields) != len(top.fields) + (len(sides) == 1 and _is_short(top, row)):
            cause = f"the row has {len(row.fields)} columns, and the first has {len(top.fields)}"
            raise text.error(f"{cause}; correct it, or check --format", row.line)
        top = Row(top.line, ["", *top.fields]) if _is_short(top, row) else top
        sides.append(Row(row.line, row.fields[:1]))
        cells.append(_nonzero(text, row, 1))
    has_top, has_side = _labelled_sides(text, plan, top, sides)
    cells[0] = cells[0] if has_top else _nonzero(text, top, 1)
    pairs = Pairs()
    for u, (side, columns) in enumerate(zip(sides[has_top:], cells[has_top:], strict=True)):
        columns = (
            columns
            if has_side
            else np.append(_nonzero(text, Row(side.line, side.fields[:1]), 0), columns)
        )
        pairs.add(np.column_stack((np.full(len(columns), u), columns - has_side)))
    first = pairs.first()
    graph = pairs.on_range(len(sides) - has_top)
    above = top.fields if has_top else plan.header.fields if plan.header else []
    labels = [side.fields[0] for side in sides[has_top:]] if has_side else above
    if has_side and above and not shapes.labels_agree(above[-graph.n :], [[x] for x in labels]):
        cause = "the rows are not labelled as the columns are, so this is no adjacency matrix"
        raise text.error(f"{cause}; give both the same labels in the same order", top.line)
    if len(labels) == graph.n:
        graph.ids = np.array(labels, object)
    skipped = sides[has_top].line - 1
    remark = "with labels" * (graph.ids is not None)
    graph.reading = Reading("matrix", [], [], skipped, spelled(graph.labels()[first]), remark)
    return graph


def _is_short(top: Row, row: Row) -> bool:
    """A header may have no field above the labels of the rows."""
    return len(row.fields) == len(top.fields) + 1


def _labelled_sides(text: Text, plan: Plan, top: Row, sides: list[Row]) -> tuple[bool, bool]:
    """Whether the first row holds labels, and whether the first column does."""
    rows, width = len(sides), len(top.fields)
    if rows == width:
        corner, *labels = top.fields
        # The first row of any symmetric matrix agrees with its first column, too.
        is_counted = rows > 4 and labels in (spelled(range(rows - 1)), spelled(range(1, rows)))
        is_both = (is_counted or not is_number(corner)) and len(set(labels)) == rows - 1 > 1
        is_both &= shapes.labels_agree(labels, [side.fields for side in sides[1:]])
        return is_both, is_both
    if rows == width + 1 and len(set(top.fields)) == width and not plan.header:
        return True, False
    if rows == width - 1 and len({side.fields[0] for side in sides}) == rows:
        return False, True
    cause = f"{rows:,} rows of {width:,} columns are no adjacency matrix, which is square"
    raise text.error(f"{cause}; get a complete copy, or check --format", sides[-1].line)


def _nonzero(text: Text, row: Row, start: int) -> np.ndarray:
    columns = []
    for column, field in enumerate(row.fields[start:], start):
        if field not in _ZEROS:
            if (value := shapes.number(field)) is None:
                cause = f"{shorten(field)} in column {column + 1} is not a number; correct it"
                raise text.error(cause, row.line)
            columns += [column] * (value != 0)
    return np.array(columns, np.int64)
