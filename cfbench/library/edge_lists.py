"""From the edges that a caller gives to a flat list of their ends."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np


def ends_of(edges: Iterable[Any]) -> list[Any]:
    """The two nodes of the first edge, then those of the second, and so on.

    An edge is a pair, or as in networkx a pair and a dict of attributes, which is ignored.
    """
    if hasattr(edges, "to_numpy"):  # a table, each of whose columns keeps its own type
        edges = edges.to_numpy(object) if hasattr(edges, "iloc") else edges.to_numpy()
    if isinstance(edges, np.ndarray) and edges.shape[1:] == (2,):
        return edges.ravel().tolist()
    rows = edges.tolist() if isinstance(edges, np.ndarray) else list(edges)
    if not (set(map(type, rows)) <= {tuple, list} and set(map(len, rows)) <= {2}):
        rows = [_pair(number, row) for number, row in enumerate(rows)]
    return list(chain.from_iterable(rows))


def _pair(number: int, row: Any) -> tuple[Any, ...]:
    is_sequence = isinstance(row, Iterable) and not isinstance(row, str | bytes | Mapping)
    items = tuple(row) if is_sequence else ()
    if len(items) == 2 or (len(items) == 3 and isinstance(items[2], Mapping)):
        return items[:2]
    raise ValueError(f"row {number}: an edge is a pair of nodes, not {row!r}; nothing was changed")
