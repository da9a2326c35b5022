"""From pairs as a file lists them to distinct edges in canonical order, all in one buffer.

Canonical order: u < v in every row, and rows ascending. The pairs are rewritten in place as
64-bit keys, sorted, and rewritten again as edges, so a pair never costs more than its 8 bytes
(16 if ids need more than 31 bits).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfbench.graphs.reading import Reading
from cfbench.graphs.unpack import BadFileError
from cfbench.jit.kernel import kernel

MAX_VERTICES = 2**31 - 1
MAX_EDGES = 2**40
_STEP = 1 << 19

Integers = NDArray[np.signedinteger[Any]]


@dataclass
class EdgeList:
    """A simple undirected graph in memory."""

    n: int
    edges: NDArray[np.int32]  # (m, 2), canonical order
    dropped: dict[str, int]
    # What the file called each vertex: its numbers or names, or None for first_id + vertex.
    ids: NDArray[Any] | None = None
    first_id: int = 0
    notes: list[str] = field(default_factory=list)
    reading: Reading | None = None  # of a file

    def labels(self) -> NDArray[Any]:
        """The id or name that each vertex has in the file."""
        if self.ids is None:
            return np.arange(self.first_id, self.first_id + self.n)
        return self.ids if self.ids.dtype == object else self.ids.astype(np.int64)


class Pairs:
    """Pairs of ids, appended block by block. The buffer grows by realloc, which copies nothing."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._dtype: Any = np.int32
        self.count = 0
        self.least = 2**63  # of the ids
        self.largest = -1

    def add(self, pairs: Integers) -> None:
        """Append (k, 2) ids."""
        if not len(pairs):
            return
        self.count += len(pairs)
        self.least = min(self.least, int(pairs.min()))
        self.largest = max(self.largest, int(pairs.max()))
        if self._dtype is np.int32 and max(self.largest, -self.least) > MAX_VERTICES:
            self._widen()
        self._buffer += np.ascontiguousarray(pairs, self._dtype).data

    def add_loops(self, count: int) -> None:
        """Count self-loops that the caller has already left out."""
        self.count += count

    def first(self) -> list[int]:
        """The first pair, if there is one."""
        return list(map(int, self._ids()[:2]))

    def as_listed(self) -> Integers:
        """A view of the (k, 2) ids."""
        return self._ids().reshape(-1, 2)

    def count_ids(self) -> int:
        """How many are distinct. It copies them all."""
        return len(_sort_distinct(self._ids().copy()))

    def renumber(self, numbers: Integers) -> None:
        """Replace each id i by numbers[i]."""
        for ids in self._slices():
            ids[:] = numbers[ids]

    def on_range(self, n: int, first_id: int = 0) -> EdgeList:
        """The graph on the ids first_id .. first_id + n - 1, among which all ids must lie."""
        if first_id:
            self._ids()[:] -= first_id
        return self._finish(n, first_id=first_id)

    def on_distinct_ids(self) -> EdgeList:
        """The graph whose vertices are the ids that occur, numbered in ascending order."""
        dense = self.least >= 0 and self.largest < min(2 * self.count, MAX_VERTICES)
        ids = self._rank_by_table() if dense else self._rank_by_sorting()
        return self._finish(len(ids), ids=ids)

    def on_ids(self, is_raw: bool, label: str) -> EdgeList:
        """On the distinct ids, or if is_raw on all from 0 to the largest. label names the file."""
        if not is_raw:
            return self.on_distinct_ids()
        if self.least < 0 or self.largest >= MAX_VERTICES:
            raise BadFileError(label, f"raw ids must lie in the range 0 to {MAX_VERTICES - 1}")
        return self.on_range(self.largest + 1)

    def _widen(self) -> None:
        """From the back, so that no id is overwritten before it has moved."""
        count = len(self._ids())
        self._buffer *= 2
        narrow, self._dtype = self._ids()[:count], np.int64
        for start in reversed(range(0, count, _STEP)):
            self._ids()[start : start + _STEP] = narrow[start : start + _STEP].astype(np.int64)

    def _ids(self) -> Integers:
        return np.frombuffer(self._buffer, self._dtype)

    def _slices(self) -> Iterator[Integers]:
        ids = self._ids()
        return (ids[start : start + _STEP] for start in range(0, len(ids), _STEP))

    def _rank_by_table(self) -> Integers:
        rank = np.zeros(self.largest + 1, np.int32)
        return rank[: _replace_by_rank(self._ids(), rank)]

    def _rank_by_sorting(self) -> Integers:
        found = bytearray()
        merged = 0
        for ids in self._slices():
            found += _sort_distinct(ids.copy()).data
            if len(found) > merged * 3 // 2:  # geometric, so merging is O(m log m) in all
                merged = _sort_distinct(np.frombuffer(found, self._dtype)).nbytes
                del found[merged:]
        distinct = _sort_distinct(np.frombuffer(found, self._dtype))
        for ids in self._slices():
            order = np.argsort(ids)  # searching in order spares most cache misses
            ids[order] = np.searchsorted(distinct, ids[order])
        return distinct

    def _finish(self, n: int, **naming: Any) -> EdgeList:
        keys = np.frombuffer(self._buffer, np.int64)
        proper = _pack(self._ids(), keys)
        m = len(_sort_distinct(keys[:proper]))
        _unpack(keys[:m], keys.view(np.int32))
        del keys
        del self._buffer[8 * m :]
        edges = np.frombuffer(self._buffer, np.int32).reshape(m, 2)
        dropped = {"self_loops": self.count - proper, "repeats": proper - m}
        return EdgeList(n, edges, dropped, **naming)


def _sort_distinct(values: Integers) -> Integers:
    """Sort in place and return the prefix that then holds each value once."""
    values.sort()
    return values[: _drop_repeats(values)]


@kernel
def _drop_repeats(values: Integers) -> int:
    kept = min(len(values), 1)
    for i in range(1, len(values)):
        value = values[i]
        is_new = value != values[kept - 1]
        values[kept] = value
        kept += is_new
    return kept


@kernel
def _replace_by_rank(ids: Integers, rank: Integers) -> int:
    """Replace each id by its rank, leave the distinct ids at the front of rank, and count them."""
    for i in range(len(ids)):
        rank[ids[i]] = 1
    n = 0
    for value in range(len(rank)):
        n += rank[value]
        rank[value] *= n  # rank + 1, or 0 if absent
    for i in range(len(ids)):
        ids[i] = rank[ids[i]] - 1
    for value in range(len(rank)):
        if rank[value]:
            rank[rank[value] - 1] = value
    return n


@kernel
def _pack(ids: Integers, keys: Integers) -> int:
    """Write a key for each pair that is no self-loop. The two arrays share their memory."""
    kept = 0
    for i in range(len(ids) // 2):
        u, v = np.int64(ids[2 * i]), np.int64(ids[2 * i + 1])
        if u != v:
            keys[kept] = min(u, v) << 32 | max(u, v)
            kept += 1
    return kept


@kernel
def _unpack(keys: Integers, ends: Integers) -> None:
    for i in range(len(keys)):
        key = keys[i]
        ends[2 * i] = key >> 32
        ends[2 * i + 1] = key & 0xFFFFFFFF
