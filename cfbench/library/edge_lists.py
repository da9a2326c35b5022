"""From the edges that a caller gives to rows of a store's vertices."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from itertools import chain, count, filterfalse
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.structure import Labels, Pairs
from cfbench.library.store import Store


def ends_of(edges: Iterable[Any]) -> list[Any]:
    """The two nodes of the first edge, then those of the second, and so on.

    An edge is a pair, or as in networkx a pair and a dict of attributes, which is ignored.
    """
    if hasattr(edges, "has_edge"):  # a loop over it gives nodes, which may look like edges
        raise TypeError(f"expected pairs of nodes, not a {type(edges).__name__}; pass its edges()")
    if hasattr(edges, "to_numpy"):  # a table, each of whose columns keeps its own type
        edges = edges.to_numpy(object) if hasattr(edges, "iloc") else edges.to_numpy()
    if isinstance(edges, np.ndarray) and edges.shape[1:] == (2,):
        return _cells(edges)
    rows = edges.tolist() if isinstance(edges, np.ndarray) else list(edges)
    if not (set(map(type, rows)) <= {tuple, list} and set(map(len, rows)) <= {2}):
        rows = [_pair(number, row) for number, row in enumerate(rows)]
    return list(chain.from_iterable(rows))


def _cells(table: NDArray[Any]) -> list[Any]:
    """Refuses a missing value, which as a node would join all the rows that have one."""
    flat = table.flatten() if np.ma.isMaskedArray(table) else np.asarray(table).ravel()
    cells = list(flat) if flat.dtype.kind in "mM" else flat.tolist()  # tolist makes times integers
    if np.ma.is_masked(flat):
        gaps = np.flatnonzero(np.ma.getmask(flat))
    elif flat.dtype.kind in "fmM":
        gaps = np.flatnonzero(np.isnan(flat))
    elif flat.dtype.hasobject and not set(map(type, cells)) <= {int, str}:
        gaps = np.flatnonzero(list(map(_is_gap, cells)))
    else:
        return cells
    if len(gaps):
        raise ValueError(
            f"row {gaps[0] // 2}: {flat[gaps[0]]} is a missing value, not a node; "
            "nothing was changed"
        )
    return cells


def _is_gap(cell: Any) -> bool:
    try:
        return cell is None or bool(cell != cell)
    except TypeError:  # pandas.NA is neither true nor false
        return True


def items_of(row: object) -> tuple[Any, ...]:
    """Nothing for what cannot be an edge, such as a string of two letters."""
    is_text_or_dict = isinstance(row, str | bytes | Mapping)
    return tuple(row) if isinstance(row, Iterable) and not is_text_or_dict else ()


def _pair(number: int, row: Any) -> tuple[Any, ...]:
    items = items_of(row)
    if len(items) == 2 or (len(items) == 3 and isinstance(items[2], Mapping)):
        return items[:2]
    raise ValueError(f"row {number}: an edge is a pair of nodes, not {row!r}; nothing was changed")


def absent(store: Store, nodes: Iterable[Hashable]) -> list[Hashable]:
    return list(filterfalse(store.vertex.__contains__, nodes))


def rows_of(store: Store, ends: list[Any]) -> Pairs:
    """Raises KeyError for a missing node."""
    return _look_up(store.vertex, ends).reshape(-1, 2)


def _look_up(numbers: dict[Any, int], nodes: Collection[Any]) -> Labels:
    return np.fromiter(map(numbers.__getitem__, nodes), np.int32, len(nodes))


def add_edges(store: Store, ends: list[Any]) -> None:
    try:
        rows = rows_of(store, ends)
    except KeyError:
        places: dict[Any, int] = defaultdict(count().__next__)  # so that each end is hashed once
        rows = _look_up(places, ends)
        store.add_nodes(absent(store, places))
        rows = _look_up(store.vertex, places)[rows].reshape(-1, 2)
    store.add_rows(rows)


def fill(store: Store, nodes: list[Any], ranks: Any) -> None:
    """An empty store, whose vertices are thus the places of its nodes."""
    rows = np.require(ranks, np.int32, ["C_CONTIGUOUS", "ALIGNED"]).reshape(-1, 2)
    if len(set(nodes)) < len(nodes) or (
        rows.size and not 0 <= rows.min() <= rows.max() < len(nodes)
    ):
        raise ValueError("the stored graph is damaged, or some of its nodes have become equal")
    store.add_nodes(nodes)
    store.add_rows(rows)
