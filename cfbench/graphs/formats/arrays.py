"""What an array in a binary file is: edges either way round, a matrix, a table, or points."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfbench.graphs.edges import EdgeList, Pairs
from cfbench.graphs.formats import headings, names, points, rules, sides
from cfbench.graphs.formats.declared import check_size
from cfbench.graphs.formats.profile import Table
from cfbench.graphs.reading import Reading, listing, shorten, spelled
from cfbench.graphs.scan import MISSING_VALUES
from cfbench.graphs.spec import EDGE_LIST_FORMATS, ReadOptions
from cfbench.graphs.unpack import BadFileError

_SAMPLE_ROWS = 500
_STEP = 1 << 19
_EDGE_NAMES = ("edge_index", "edges", "edge_list", "edgelist")

Array = NDArray[Any]


@dataclasses.dataclass(frozen=True)
class Source:
    """The file that arrays come from, and how to read them."""

    label: str
    format: str
    options: ReadOptions
    member: str | None = None

    def error(self, cause: str) -> BadFileError:
        return BadFileError(f"{self.label} ({self.member})" if self.member else self.label, cause)

    def reading(self, what: str, **facts: Any) -> Reading:
        remark = f"{shorten(self.member)}, {what}" if self.member else what
        return Reading(self.format, remark=remark, **facts)


def from_named(source: Source, arrays: Mapping[str, Any]) -> EdgeList:
    """The array that --member names, or else the only one that can be the graph."""
    if source.member is not None:
        wanted = source.member.removesuffix(".npy")
        found = [name for name in arrays if wanted in (name, name.rpartition(".")[2])]
    else:
        found = [name for name, array in arrays.items() if _may_be_graph(array, source.options)]
        if source.options.knn is None:
            is_square = [name for name in found if _is_square_sparse(arrays[name])]
            found = [name for name in found if name in _EDGE_NAMES] + is_square or found
    columns = [name for name, array in arrays.items() if array.ndim == 1]
    if not found and source.member is None and (pair := headings.named_ends(columns)):
        chosen = [columns[c] for c in pair]
        if len({len(arrays[name]) for name in chosen}) == 1:
            return from_columns(source, [arrays[name] for name in chosen], chosen)
    if len(found) != 1:
        shown = [f"{name} ({_shape(array)})" for name, array in list(arrays.items())[:8]]
        holds = f"the file holds {listing(shown)}" if shown else "the file holds no array"
        raise BadFileError(source.label, holds + "; name one of them with --member" * bool(shown))
    return from_array(dataclasses.replace(source, member=found[0]), arrays[found[0]])


def _shape(array: Any) -> str:
    return " x ".join(f"{size:,}" for size in array.shape) or "one value"


def _is_square_sparse(array: Any) -> bool:
    return hasattr(array, "tocoo") and array.ndim == 2 and array.shape[0] == array.shape[1]


def _may_be_graph(array: Any, options: ReadOptions) -> bool:
    is_sparse = hasattr(array, "tocoo")
    return array.ndim == 2 and min(array.shape) > 1 and not (is_sparse and options.knn)


def from_array(source: Source, array: Any) -> EdgeList:
    options = source.options
    if hasattr(array, "tocoo"):
        return _from_sparse(source, array)
    if array.ndim == 1 and array.dtype.names:
        return from_columns(source, [array[name] for name in array.dtype.names], array.dtype.names)
    if array.ndim == 1 and options.knn:
        array = array[:, None]
    if array.ndim != 2 or not array.size or array.dtype.kind not in "biufUS":
        cause = f"an array of {_shape(array)} {array.dtype} is no graph"
        raise source.error(f"{cause}; give edges as m x 2 or 2 x m, a square matrix, or points")
    layout = _layout(source, array)
    if layout == "matrix":
        return _from_dense(source, array)
    graph = from_columns(source, array if layout == "edge-rows" else array.T, ())
    assert graph.reading is not None
    what = (
        "points" if options.knn else f"an edge in each {'row' if layout == 'edges' else 'column'}"
    )
    columns = [] if layout == "edge-rows" else graph.reading.columns
    described = f"{_shape(array)}, {what}{_sides_remark(source.options)}"
    graph.reading = source.reading(described, columns=columns, first_edge=graph.reading.first_edge)
    return graph


def _sides_remark(options: ReadOptions) -> str:
    return f", {sides.KEPT_APART}" if options.ids == "bipartite" and not options.knn else ""


def _layout(source: Source, array: Array) -> str:
    options, (rows, columns) = source.options, array.shape
    if options.format in ("matrix", "edge-rows") and not options.knn:
        return options.format
    if options.knn or options.columns or options.format in EDGE_LIST_FORMATS:
        return "edges"
    if rows == columns == 2:
        if array[0, 1] == array[1, 0]:  # both ways round give the same edges
            return "edges"
        raise source.error(
            "a 2 x 2 array may hold an edge in each row or in each column; "
            "give --format edges or --format edge-rows"
        )
    if columns == 2 or rows == 2:
        return "edges" if columns == 2 else "edge-rows"
    if rows == columns and array.dtype.kind in "biuf":
        if rows > 4 or np.isin(array, (0, 1)).all():
            return "matrix"
        raise source.error(
            "this may be an adjacency matrix; give --format matrix if it is, "
            "--format edges if each row is one edge, or --knn K for points"
        )
    if columns > min(rows, 8):
        raise source.error(
            f"an array of {_shape(array)} is neither edges nor a square matrix; give --knn K for "
            "points, --format edge-rows if its first rows hold the edges' ends, or --columns"
        )
    return "edges"


def _check_square(source: Source, matrix: Any) -> int:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        cause = f"a {_shape(matrix)} matrix is not a graph's adjacency matrix; give a square one"
        raise source.error(cause)
    check_size(source.label, None, matrix.shape[0], 0)
    return int(matrix.shape[0])


def _from_dense(source: Source, matrix: Array) -> EdgeList:
    n = _check_square(source, matrix)
    if matrix.dtype.kind not in "biuf" or not np.isfinite(matrix).all():
        raise source.error("a cell is not a finite number; write 0 where there is no edge")
    rows, columns = np.nonzero(matrix)
    return _from_entries(source, n, rows, columns, f"a {_shape(matrix)} adjacency matrix")


def _from_sparse(source: Source, matrix: Any) -> EdgeList:
    """As in Matrix Market, a stored entry is an edge whatever its value."""
    if source.options.knn or source.options.columns:
        raise source.error("--knn and --columns do not apply to a sparse matrix; leave them out")
    n = _check_square(source, matrix)
    if hasattr(matrix, "check_format"):  # scipy follows indices without checking them
        matrix.check_format(full_check=True)
    entries = matrix.tocoo()
    if matrix.format == "bsr":  # its blocks are filled up with zeros
        entries.eliminate_zeros()
    return _from_entries(source, n, entries.row, entries.col, f"a sparse {_shape(matrix)} matrix")


def _from_entries(source: Source, n: int, rows: Array, columns: Array, what: str) -> EdgeList:
    pairs = _pairs(rows, columns)
    reading = source.reading(what, first_edge=spelled(pairs.first()))
    return dataclasses.replace(pairs.on_range(n), reading=reading)


def _pairs(sources: Array, targets: Array) -> Pairs:
    pairs = Pairs()
    for at in range(0, len(sources), _STEP):
        ends = [end[at : at + _STEP].astype(np.int64) for end in (sources, targets)]
        pairs.add(np.column_stack(ends))
    return pairs


def from_columns(
    source: Source, columns: Sequence[Array] | Array, heads: Sequence[str]
) -> EdgeList:
    """A table, whose columns are chosen by the rules that text tables follow."""
    chosen = source.options.column_indices()
    if len(columns) <= (chosen[-1] if chosen else int(not source.options.knn)):
        raise source.error(f"there are only {len(columns)} columns; check --columns")
    if not len(columns[0]):
        raise source.error("there are no rows")
    if source.options.knn:
        chosen = chosen or [
            c for c, column in enumerate(columns) if _holds_coordinates(column, heads, c)
        ]
        graph = _from_points(source, columns, chosen)
        first_edge = []
    else:
        chosen = chosen or _id_columns(source, columns, heads)
        graph = _from_ends(source, *(columns[c] for c in chosen))
        if (
            heads
            and not source.options.ids
            and headings.name_two_kinds(*(heads[c] for c in chosen))
        ):
            _refuse_shared_ids(source, *(columns[c] for c in chosen))
        first_edge = [_text(columns[c][0]) for c in chosen]
    graph.reading = source.reading(
        "points" if source.options.knn else f"an edge in each row{_sides_remark(source.options)}",
        columns=[c + 1 for c in chosen],
        headings=[heads[c] for c in chosen] if heads else [],
        first_edge=first_edge,
    )
    return graph


def _holds_coordinates(column: Array, heads: Sequence[str], index: int) -> bool:
    return column.dtype.kind in "iuf" and not (heads and heads[index].startswith("__index_level_"))


def _from_points(source: Source, columns: Sequence[Array] | Array, chosen: list[int]) -> EdgeList:
    if not chosen or any(columns[c].dtype.kind not in "biuf" for c in chosen):
        raise source.error("the coordinates must be numbers; choose them with --columns")
    coordinates = np.empty((len(columns[0]), len(chosen)))
    for at, c in enumerate(chosen):
        coordinates[:, at] = columns[c]
    is_complete = np.asarray(~np.isnan(coordinates).any(axis=1))
    coordinates = coordinates if is_complete.all() else coordinates[is_complete]
    if (np.abs(coordinates) >= points.LARGEST).any():
        raise source.error("a coordinate is infinite or too large; correct it")
    return points.graph_of(coordinates, is_complete, source.options, source.error)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _id_columns(
    source: Source, columns: Sequence[Array] | Array, heads: Sequence[str]
) -> list[int]:
    if source.options.format == "edge-rows":
        return [0, 1]
    m = len(columns[0])

    def rows(start: int, stop: int, step: int = 1) -> Iterator[Sequence[str]]:
        return ([_text(column[i]) for column in columns] for i in range(start, min(stop, m), step))

    table = Table(
        head=list(rows(0, _SAMPLE_ROWS)),
        spread=list(rows(_SAMPLE_ROWS, m, max(m // _SAMPLE_ROWS, 1))),
        headings=heads,
        is_whole=m <= _SAMPLE_ROWS,
        every_row=lambda: rows(0, _STEP),
    )
    verdict = rules.decide(table, is_edge_list=True)
    if isinstance(verdict, rules.Refusal):
        raise source.error(verdict.cause)
    return list(verdict.columns)


def _spelled(ids: Array) -> list[str]:
    return list(map(_text, (ids.astype(np.int64) if ids.dtype.kind == "f" else ids).tolist()))


def _refuse_shared_ids(source: Source, *ends: Array) -> None:
    left, right = (set(_spelled(end if end.dtype == object else np.unique(end))) for end in ends)
    if shared := set(filter(str.isdecimal, left & right)):
        raise source.error(sides.shared_id(min(shared)))


def _from_ends(source: Source, *ends: Array) -> EdgeList:
    for end in ends:
        _check_ids(source, end)
    is_numbers = all(end.dtype.kind in "iuf" and end.max() < 2**63 for end in ends)
    is_bipartite = source.options.ids == "bipartite"
    if is_bipartite and is_numbers and min(end.min() for end in ends) >= 0:
        return _pairs(ends[0], -1 - ends[1].astype(np.int64)).on_distinct_ids()  # as in text
    if is_numbers and source.options.ids != "names" and not is_bipartite:
        return _pairs(*ends).on_ids(source.options.ids == "raw", source.label)
    found = names.Names()
    left, right = map(_spelled, ends)
    if is_bipartite:
        taken = set(left)
        right = [f"{id} (second side)" if id in taken else id for id in right]
    found.add_edges(id.encode() for edge in zip(left, right, strict=True) for id in edge)
    graph = found.graph(numbers_by_value=source.options.ids not in ("names", "bipartite"))
    for name in sorted(MISSING_VALUES.intersection(graph.labels())):
        graph.notes.append(f"{shorten(name)} was read as a name, but may be a missing value")
    return graph


def _check_ids(source: Source, ids: Array) -> None:
    if ids.dtype.kind == "f":  # beyond its precision, a float has lost digits
        is_bad = ~(np.abs(ids) <= 2.0 ** (np.finfo(ids.dtype).nmant + 1)) | (ids != np.round(ids))
    elif ids.dtype.kind == "O":
        is_bad = np.array([not isinstance(id, str | bytes | int) or id in ("", b"") for id in ids])
    else:
        is_bad = np.full(len(ids), ids.dtype.kind not in "iuUS")
    if is_bad.any():
        at = int(is_bad.argmax())
        raise source.error(
            f"the id {shorten(_text(ids[at]))} in row {at + 1:,} is neither a whole number nor a "
            "name; correct it, or give --columns if the ids stand elsewhere, or --knn for points"
        )
