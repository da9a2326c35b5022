"""From the rows that a caller gives to what the classes take on trust: vertices, or nodes.

In an array or a table, a missing value is refused: as a node it would join all rows that have one.
"""

import operator
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np
from numpy.ma import MaskedArray
from numpy.typing import ArrayLike, NDArray

from cfbench.connectivity.engine import MAX_VERTICES, is_internal
from cfbench.connectivity.structure import Pairs

RowsLike = ArrayLike | Iterable[Iterable[int]]
GivenRows = NDArray[Any]  # of an integer type, or of Python's ints

_INT32 = np.dtype(np.int32)
_BEYOND = np.array(MAX_VERTICES, np.uint64)
_UNCHANGED = "nothing was changed"


# Numbered vertices


def read_rows(given: RowsLike, columns: int = 2) -> tuple[GivenRows, Pairs]:
    """The rows as the caller wrote them, and as contiguous int32: the same array if they are that.

    Both are views of their own, which no other thread can reshape between the checks and the call.
    """
    if type(given) is np.ndarray:
        array = given.view()
        if (
            array.dtype is _INT32
            and array.ndim == 2
            and array.shape[1] == columns
            and array.flags.carray
        ):
            return array, array
    elif type(given) is list:
        array = _list_as_array(given, columns)
    else:
        array = _as_array(given, columns).view()
    if array.shape in ((0,), (0, columns)):
        array = np.empty((0, columns), np.int32)
    elif array.dtype.hasobject and array.ndim:
        array = _cell_by_cell(array.tolist(), columns)
    if array.ndim != 2 or array.shape[1] != columns:
        raise ValueError(f"expected an array of shape (k, {columns}), not {array.shape}")
    if array.dtype.kind not in "iuO":
        raise TypeError(f"vertices are integers, but this array has {array.dtype}")
    return array, _narrow(array)


def _as_array(given: Any, columns: int) -> NDArray[Any]:
    """As np.asarray, which however drops masks and makes floats of a mix of integer types."""
    if isinstance(given, np.ndarray):
        _refuse_masked(given)
    elif hasattr(given, "__array__"):
        array = np.asarray(given)
        return _table(given) if array.dtype.kind == "f" else array
    elif isinstance(given, Iterable) and not isinstance(given, memoryview | str):
        return _list_as_array(list(given), columns)
    return np.asarray(given)


def _list_as_array(rows: list[Any], columns: int) -> GivenRows:
    if MaskedArray not in map(type, rows):
        try:
            if (array := np.asarray(rows)).dtype.kind not in "fO":
                return array
        except ValueError as error:  # the rows are ragged
            if not is_internal(error):
                raise
    return _cell_by_cell(rows, columns)


def _cell_by_cell(rows: Iterable[Any], columns: int) -> GivenRows:
    cells: list[Any] = []
    for number, row in enumerate(rows):
        if len(items := items_of(row)) != columns:
            raise ValueError(f"row {number}: expected rows of shape (k, {columns}), not {row!r}")
        cells += items
    if not set(map(type, cells)) <= {int}:
        _refuse_missing(cells, columns)
        for index, cell in enumerate(cells):
            if not hasattr(cell, "__index__"):
                kind = np.asarray(cell).dtype
                raise TypeError(
                    f"row {index // columns}: vertices are integers, not {kind}: {cell}"
                )
        cells = list(map(operator.index, cells))
    return np.array(cells, object).reshape(-1, columns)


def _narrow(rows: GivenRows) -> Pairs:
    """What is out of range stays so."""
    if rows.dtype.hasobject:
        return rows.clip(-1, MAX_VERTICES).astype(_INT32, order="C")
    if rows.itemsize < 4 or (rows.itemsize == 4 and rows.dtype.kind == "i"):
        return np.require(rows, np.int32, ["C_CONTIGUOUS", "ALIGNED"])
    unsigned = rows.astype(np.uint64)  # what was negative is now large
    return np.minimum(unsigned, _BEYOND, out=unsigned).astype(_INT32, order="C")


# Nodes


def distinct_nodes(nodes: Iterable[Any]) -> dict[Any, None]:
    """In the order in which they first come."""
    if hasattr(nodes, "__array__"):
        if (column := _table(nodes)).ndim != 1:
            raise TypeError(f"expected one column of nodes, not a table of shape {column.shape}")
        nodes = _nodes_in(column, 1)
    return dict.fromkeys(nodes)


def ends_of(edges: Iterable[Any]) -> list[Any]:
    """The two nodes of the first edge, then those of the second, and so on.

    An edge is a pair, or as in networkx a pair and a dict of attributes, which is ignored.
    """
    if hasattr(edges, "has_edge"):  # a loop over it gives nodes, which may look like edges
        raise TypeError(f"expected pairs of nodes, not a {type(edges).__name__}; pass its edges()")
    if not hasattr(edges, "__array__"):
        return _ends_of_rows(list(edges))
    table = _table(edges)
    if table.shape[1:] != (2,):
        ends = _ends_of_rows(table.tolist())
        _refuse_missing(ends, 2)
        return ends
    return _nodes_in(table, 2)


def _nodes_in(table: NDArray[Any], columns: int) -> list[Any]:
    _refuse_masked(table)
    flat = np.asarray(table).ravel()
    nodes = list(flat) if flat.dtype.kind in "mM" else flat.tolist()  # tolist makes times integers
    if flat.dtype.hasobject or (flat.dtype.kind in "fmM" and np.isnan(flat).any()):
        _refuse_missing(nodes, columns)
    return nodes


def _ends_of_rows(rows: list[Any]) -> list[Any]:
    if not (set(map(type, rows)) <= {tuple, list} and set(map(len, rows)) <= {2}):
        rows = [_pair(number, row) for number, row in enumerate(rows)]
    return list(chain.from_iterable(rows))


def _pair(number: int, row: Any) -> tuple[Any, ...]:
    items = items_of(row)
    if len(items) == 2 or (len(items) == 3 and isinstance(items[2], Mapping)):
        return items[:2]
    raise ValueError(f"row {number}: an edge is a pair of nodes, not {row!r}; {_UNCHANGED}")


# Either


def items_of(row: object) -> tuple[Any, ...]:
    """Nothing for what cannot be a row, such as a string of two letters."""
    if type(row) is list or type(row) is tuple:
        return tuple(row)
    is_text_or_dict = isinstance(row, str | bytes | Mapping)
    return tuple(row) if isinstance(row, Iterable) and not is_text_or_dict else ()


def _table(given: Any) -> NDArray[Any]:
    """Each column of a pandas table keeps its own type."""
    return given.to_numpy(object) if hasattr(given, "iloc") else np.asanyarray(given)


def _refuse_masked(array: NDArray[Any]) -> None:
    if array.dtype.names is None and array.ndim and np.ma.is_masked(array):
        raise _missing_value(np.ma.getmaskarray(array).nonzero()[0][0], np.ma.masked)


def _refuse_missing(cells: list[Any], columns: int) -> None:
    if not set(map(type, cells)) <= {int, str}:
        for index, cell in enumerate(cells):
            if _is_missing(cell):
                raise _missing_value(index // columns, cell)


def _is_missing(cell: Any) -> bool:
    """NaN and NaT differ from themselves. Comparing pandas.NA or a masked cell gives it again."""
    differs = cell != cell
    if isinstance(differs, bool | np.bool_):
        return cell is None or bool(differs)
    return differs is cell


def _missing_value(row: int, cell: object) -> ValueError:
    return ValueError(f"row {row}: {cell!r} is a missing value; {_UNCHANGED}")
