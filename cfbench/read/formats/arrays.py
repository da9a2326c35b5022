"""What an array in a binary file is: edges either way round, a matrix, a table, or points."""

import dataclasses
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfbench.read import roles, words
from cfbench.read.edges import EdgeList, PairBuffer, PointSet
from cfbench.read.file import InputFile
from cfbench.read.formats import EDGE_TABLE_NAMES, matrix, points
from cfbench.read.formats.declared import check_size
from cfbench.read.ids import DROP_MISSING, KEPT_APART, VertexIds
from cfbench.read.open import BadFileError
from cfbench.read.reading import Reading, listing, shorten, spelled
from cfbench.read.sample import SAMPLE_ROWS, Cells, TableSample

_MOST_ROWS_JUDGED = 1 << 19
_EDGE_NAMES = ("edge_index", "edges", "edge_list", "edgelist")
_VERTEX_COUNT = re.compile(r"(?i)(.*\.)?(n|(n|num|number_of)_?(nodes|vertices)|shape)")

AnyArray = NDArray[Any]
Columns = Sequence[AnyArray] | AnyArray


@dataclasses.dataclass(frozen=True)
class ArraySource:
    """The file that arrays come from."""

    file: InputFile
    format: str
    member: str | None = None
    vertices: int | None = None  # if the file has a count of them

    @property
    def label(self) -> str:
        return self.file.content.label + f" ({self.member})" * bool(self.member)

    def error(self, cause: str) -> BadFileError:
        return BadFileError(self.label, cause)

    def reading(self, what: str, **facts: Any) -> Reading:
        is_apart = self.file.options.ids == "bipartite" and not self.file.options.knn
        parts = [shorten(self.member)] if self.member else []
        return Reading(
            self.format, remark=", ".join(parts + [what] + [KEPT_APART] * is_apart), **facts
        )


def from_named(source: ArraySource, arrays: Mapping[str, Any]) -> EdgeList | PointSet:
    """The array that --member names, or else the only one that can be the graph."""
    knn = source.file.options.knn
    counts = [name for name in arrays if _is_vertex_count(name, arrays[name])]
    if len(sizes := {int(arrays[name].max()) for name in counts}) == 1:
        source = dataclasses.replace(source, vertices=sizes.pop())
    if source.member is not None:
        wanted = source.member.removesuffix(".npy")
        found = [name for name in arrays if wanted in (name, name.rpartition(".")[2])]
    else:
        found = [name for name, array in arrays.items() if array.ndim == 2 and min(array.shape) > 1]
        sparse = [name for name in found if hasattr(arrays[name], "tocoo")]
        square = [name for name in sparse if len(set(arrays[name].shape)) == 1]
        likely = [name for name in found if name in _EDGE_NAMES] + square
        found = [name for name in found if name not in sparse] if knn else likely or found
        columns = {name: a for name, a in arrays.items() if a.ndim == 1 and name not in counts}
        if not found and len(columns) > 1:
            return _from_named_columns(source, columns)
    if len(found) != 1:
        shown = [f"{name} ({_shape(array)})" for name, array in list(arrays.items())[:8]]
        holds = f"the file holds {listing(shown)}" if shown else "the file holds no array"
        advice = "name one of them with --member" if found or source.member else "none is a graph"
        raise source.file.error(holds + f"; {advice}" * bool(shown))
    return from_array(dataclasses.replace(source, member=found[0]), arrays[found[0]])


def _is_vertex_count(name: str, array: Any) -> bool:
    is_count = array.size in (1, 2) and array.dtype.kind in "iuf" and array.ndim < 2
    return bool(_VERTEX_COUNT.fullmatch(name) and is_count and array.min() == array.max() < 2**63)


def _from_named_columns(source: ArraySource, columns: dict[str, AnyArray]) -> EdgeList | PointSet:
    """Arrays such as `row` and `col` are a table, in which only the names mean anything."""
    names, options = list(columns), source.file.options
    pair = options.column_indices() or words.named_ends(names, loosely=True)
    if pair is None and not options.knn:
        pairs = itertools.combinations(range(min(len(names), 5)), 2)
        equal = [p for p in pairs if len(columns[names[p[0]]]) == len(columns[names[p[1]]])]
        choices = [f"{roles.flag(p)} for {names[p[0]]} and {names[p[1]]}" for p in equal]
        advice = f"give {listing(choices[:4], 'or')}" if choices else "no two are equally long"
        raise source.error(f"it is not certain which arrays hold the ends of the edges; {advice}")
    return from_columns(source, list(columns.values()), names, list(pair or ()))


def _shape(array: Any) -> str:
    return " x ".join(f"{size:,}" for size in array.shape) or "one value"


def from_array(source: ArraySource, array: Any) -> EdgeList | PointSet:
    knn = source.file.options.knn
    if hasattr(array, "tocoo"):
        return _from_sparse(source, array)
    if array.ndim == 1 and array.dtype.names:
        return from_columns(source, [array[name] for name in array.dtype.names], array.dtype.names)
    if array.ndim == 1 and knn:
        array = array[:, None]
    if array.ndim != 2 or not array.size or array.dtype.kind not in "biufUS":
        cause = f"an array of {_shape(array)} {array.dtype} is no graph"
        raise source.error(f"{cause}; give edges as m x 2 or 2 x m, a square matrix, or points")
    layout = _layout(source, array)
    if layout == "matrix":
        return _from_dense(source, array)
    if layout == "edges":
        return from_columns(source, array.T, (), shape=f"{_shape(array)}, ")
    graph = from_columns(source, array, (), [0, 1])
    first_edge = graph.reading.first_edge if graph.reading else []
    graph.reading = source.reading(
        f"{_shape(array)}, an edge in each column", first_edge=first_edge
    )
    return graph


def _layout(source: ArraySource, array: AnyArray) -> str:
    options, (rows, columns) = source.file.options, array.shape
    if options.format in ("matrix", "edge-rows") and not options.knn:
        return str(options.format)
    if options.knn or options.columns or options.format in EDGE_TABLE_NAMES:
        return "edges"
    if rows == columns == 2 and array[0, 1] != array[1, 0]:  # else both ways give the same edges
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


def _from_dense(source: ArraySource, cells: AnyArray) -> EdgeList:
    if cells.dtype.kind not in "biuf":
        raise source.error("a cell is not a number; write 0 where there is no edge")
    entries = np.nonzero((cells != 0) & np.isfinite(cells))
    return _from_entries(source, cells, entries, f"a {_shape(cells)} adjacency matrix")


def _from_sparse(source: ArraySource, cells: Any) -> EdgeList:
    """As in Matrix Market, a stored entry is an edge whatever its value."""
    if source.file.options.knn or source.file.options.columns or cells.ndim != 2:
        raise source.error("--knn and --columns do not apply to a sparse matrix; leave them out")
    if hasattr(cells, "check_format"):  # scipy follows indices without checking them
        cells.check_format(full_check=True)
    entries = cells.tocoo()
    if cells.format == "bsr":  # its blocks are filled up with zeros
        entries.eliminate_zeros()
    return _from_entries(
        source, cells, (entries.row, entries.col), f"a sparse {_shape(cells)} matrix"
    )


def _from_entries(
    source: ArraySource, cells: Any, entries: Sequence[AnyArray], what: str
) -> EdgeList:
    check_size(source.file, None, max(cells.shape), 0)
    pairs = PairBuffer()
    pairs.add(*entries)
    reading = source.reading(what, first_edge=spelled(pairs.first()))
    return dataclasses.replace(matrix.on_matrix(source.file, pairs, cells.shape), reading=reading)


def from_frame(
    source: ArraySource, columns: list[AnyArray], heads: list[str]
) -> EdgeList | PointSet:
    """A table with headings, which may be a matrix with a column of labels on either side."""
    options = source.file.options
    is_cell = [
        c.dtype.kind in "biuf" and not _is_index(h) for c, h in zip(columns, heads, strict=True)
    ]
    cells = list(itertools.compress(columns, is_cell))
    above = list(itertools.compress(heads, is_cell))
    may_be_matrix = not (options.knn or options.columns) and 0 < len(cells) >= len(columns) - 1
    if may_be_matrix and len(cells[0]) and options.format not in EDGE_TABLE_NAMES:
        if len(cells) == len(cells[0]) + 1 and spelled(cells[0].tolist()) == above[1:]:
            cells, above = cells[1:], above[1:]
        if options.format == "matrix" or matrix.is_matrix(_sample(source, cells, above)):
            graph = _from_dense(source, np.column_stack(cells))
            graph.ids = np.array(above, object) if len(above) == graph.n else None
            return graph
    return from_columns(source, columns, heads)


def _is_index(heading: str) -> bool:
    return heading.startswith("__index_level_")  # of pandas


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _sample(source: ArraySource, columns: Columns, heads: Cells) -> TableSample:
    m = len(columns[0])

    def rows(start: int, stop: int, step: int = 1) -> Iterator[Cells]:
        return ([_text(column[i]) for column in columns] for i in range(start, min(stop, m), step))

    return TableSample(
        source.label,
        head=list(rows(0, SAMPLE_ROWS)),
        spread=list(rows(SAMPLE_ROWS, m, max(m // SAMPLE_ROWS, 1))),
        headings=heads,
        is_whole=m <= SAMPLE_ROWS,
        every_row=lambda: rows(0, _MOST_ROWS_JUDGED),
    )


def from_columns(
    source: ArraySource, columns: Columns, heads: Cells, chosen: Sequence[int] = (), shape: str = ""
) -> EdgeList | PointSet:
    """A table, whose columns are chosen as those of a text are."""
    options = source.file.options
    chosen = chosen or options.column_indices() or []
    if len(columns) <= (chosen[-1] if chosen else int(not options.knn)):
        raise source.error(f"there are only {len(columns)} columns; check --columns")
    lengths = {len(columns[c]) for c in chosen or range(len(columns))}
    if lengths == {0} or len(lengths) > 1:
        raise source.error(
            "there are no rows" if lengths == {0} else "the columns differ in length"
        )
    warnings: list[str] = []
    if options.knn and not chosen:
        is_index = list(map(_is_index, heads)) or [False] * len(columns)
        chosen = [
            c for c in range(len(columns)) if columns[c].dtype.kind in "iuf" and not is_index[c]
        ]
    elif not chosen:
        table = _sample(source, columns, heads)
        table.is_declared, warnings = bool(options.format), table.warnings
        roles.refuse_updates(table)
        chosen = roles.choose_ends(table)
    used, headings = [columns[c] for c in chosen], [heads[c] for c in chosen if heads]
    facts = {"columns": [c + 1 for c in chosen], "headings": headings}
    if options.knn:
        return _from_points(source, used, source.reading(f"{shape}points", **facts))
    graph = _from_ends(source, used, may_be_merged=bool(heads) and words.name_two_kinds(*headings))
    graph.notes += warnings
    first_edge = [_text(column[0]) for column in used]
    graph.reading = source.reading(f"{shape}an edge in each row", first_edge=first_edge, **facts)
    return graph


def _from_points(source: ArraySource, columns: list[AnyArray], reading: Reading) -> PointSet:
    if not columns or any(column.dtype.kind not in "biuf" for column in columns):
        raise source.error("the coordinates must be numbers; choose them with --columns")
    coordinates = np.stack(columns, axis=1, dtype=np.float64)
    if (np.abs(coordinates) >= points.LARGEST).any():
        raise source.error("a coordinate is infinite or too large; correct it")
    return points.complete_points(source.file, coordinates, reading, [])


def _from_ends(source: ArraySource, ends: list[AnyArray], may_be_merged: bool) -> EdgeList:
    options = source.file.options
    is_missing = _is_missing(source, ends[0]) | _is_missing(source, ends[1])
    if is_missing.any():
        ends = [end[~is_missing] for end in ends]
    is_numbers = all(end.dtype.kind in "iuf" and end.max(initial=0) < 2**63 for end in ends)
    ids = VertexIds(source.file, has_names=not is_numbers or options.ids == "names")
    ids.dropped |= {"incomplete_rows": int(is_missing.sum())} if options.drop_missing else {}
    if ids.names is None:
        ids.pairs.add(*ends)
    else:
        texts = (
            map(_text, (e.astype(np.int64) if e.dtype.kind == "f" else e).tolist()) for e in ends
        )
        ids.add_names(id.encode() for edge in zip(*texts, strict=True) for id in edge)
        for name in sorted(name for name in words.MISSING_VALUES if name.encode() in ids.names):
            ids.notes.append(f"{shorten(name)} was read as a name, but may be a missing value")
    if may_be_merged and options.ids is None:
        ids.refuse_shared_ids(None)
    if source.vertices is not None and ids.names is None and options.ids is None:
        check_size(source.file, None, source.vertices, 0)
        least, largest = ids.pairs.span()
        first_id = int(largest == source.vertices)
        if least < first_id or largest > source.vertices:
            cause = f"the ids from {least} to {largest} do not fit its {source.vertices:,} vertices"
            raise source.error(f"{cause}; give --ids distinct to ignore that count")
        return ids.graph_on_range(source.vertices, first_id)
    is_bipartite = options.ids == "bipartite"
    return ids.graph(0 if is_bipartite else None, by_value=False if is_bipartite else None)


def _is_missing(source: ArraySource, ids: AnyArray) -> NDArray[np.bool_]:
    """Which are to be dropped. Raises for one that is no id, unless it is missing and may be so."""
    options, is_missing = source.file.options, np.zeros(len(ids), np.bool_)
    is_bad = np.full(len(ids), ids.dtype.kind not in "iuUS")
    if ids.dtype.kind == "f":  # beyond its precision, a float has lost digits
        is_missing = np.isnan(ids)
        is_bad = ~(np.abs(ids) <= 2.0 ** (np.finfo(ids.dtype).nmant + 1)) | (ids != np.round(ids))
    elif ids.dtype.kind in "OUS":
        is_named = options.drop_missing and options.ids != "names"
        absent = {"", *(words.MISSING_VALUES if is_named else ())}
        is_missing = np.array([id is None or _text(id) in absent for id in ids.tolist()], np.bool_)
        is_bad = np.array([not isinstance(id, str | bytes | int) for id in ids.tolist()], np.bool_)
    for is_fault, cause in (
        (is_missing & (not options.drop_missing), f"a missing value; {DROP_MISSING}"),
        (
            is_bad & ~is_missing,
            "neither a whole number nor a name; correct it, or give --columns if "
            "the ids stand elsewhere, or --knn K for points",
        ),
    ):
        if is_fault.any():
            at = int(is_fault.argmax())
            raise source.error(f"the id {shorten(_text(ids[at]))} in row {at + 1:,} is {cause}")
    return is_missing
