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

from cfbench.jit.kernel import adaptive_kernel
from cfbench.read.reading import Reading

MAX_VERTICES = 2**31 - 1
MAX_EDGES = 2**40
_STEP = 1 << 19

Integers = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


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
    parallel: int = 0  # the repeats, unless they only list every edge once from each end

    def labels(self) -> NDArray[Any]:
        """The id or name that each vertex has in the file."""
        if self.ids is None:
            return np.arange(self.first_id, self.first_id + self.n)
        return self.ids if self.ids.dtype == object else self.ids.astype(np.int64)


@dataclass
class PointSet:
    """What a file holds if it is read with --knn."""

    coordinates: Floats  # (n, d), all finite
    rows: Integers  # that of each point, among the file's
    incomplete_rows: int
    notes: list[str]
    reading: Reading


class PairBuffer:
    """Pairs of ids, appended block by block. The buffer grows by realloc, which copies nothing."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._dtype: Any = np.int32
        self.count = (
            0  # of the edges listed; self-loops may be held but not counted, or the reverse
        )

    def add(self, sources: Integers, targets: Integers) -> None:
        self.count += len(sources)
        for at in range(0, len(sources), _STEP):
            u, v = sources[at : at + _STEP], targets[at : at + _STEP]
            is_wide = max(u.max(), v.max()) > MAX_VERTICES or min(u.min(), v.min()) < -MAX_VERTICES
            if is_wide and self._dtype is np.int32:
                self._widen()
            pairs = np.empty((len(u), 2), self._dtype)
            pairs[:, 0], pairs[:, 1] = u, v
            self._buffer += pairs.data

    def drop_first(self) -> None:
        del self._buffer[: 2 * np.dtype(self._dtype).itemsize]
        self.count -= 1

    def span(self) -> tuple[int, int]:
        """The least and the largest id."""
        ids = self._ids()
        return (int(ids.min()), int(ids.max())) if len(ids) else (0, -1)

    def first(self) -> list[int]:
        """The first pair, if there is one."""
        return list(map(int, self._ids()[:2]))

    def as_listed(self) -> Integers:
        """A view of the (k, 2) ids."""
        return self._ids().reshape(-1, 2)

    def renumber(self, numbers: Integers) -> None:
        """Replace each id i by numbers[i]."""
        for ids in self._slices():
            ids[:] = numbers[ids]

    def on_range(self, n: int, first_id: int = 0) -> EdgeList:
        """The graph on the ids first_id .. first_id + n - 1, among which all ids must lie."""
        if first_id:
            self._ids()[:] -= first_id
        return self._finish(n, first_id=first_id)

    def rank(self) -> Integers:
        """Replace each id by its place among the distinct ids, and return those."""
        least, largest = self.span()
        if least >= 0 and largest < min(len(self._ids()), MAX_VERTICES):
            rank = np.zeros(largest + 1, np.int32)
            return rank[: _replace_by_rank(self._ids(), rank)]
        return self._rank_by_sorting()

    def on_distinct_ids(self) -> EdgeList:
        """The graph whose vertices are the ids that occur, numbered in ascending order."""
        ids = self.rank()
        return self._finish(len(ids), ids=ids)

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
        keys[:proper].sort()
        m, same_way = _unpack(keys[:proper], keys.view(np.int32))
        del keys
        del self._buffer[8 * m :]
        edges = np.frombuffer(self._buffer, np.int32).reshape(m, 2)
        dropped = {"self_loops": self.count - proper, "repeats": proper - m}
        parallel = 0 if proper == 2 * m and not same_way else proper - m
        return EdgeList(n, edges, dropped, parallel=parallel, **naming)


def _sort_distinct(values: Integers) -> Integers:
    """Sort in place and return the prefix that then holds each value once."""
    values.sort()
    distinct = values[np.append(True, values[1:] != values[:-1])[: len(values)]]
    values[: len(distinct)] = distinct
    return values[: len(distinct)]


@adaptive_kernel(seconds_per_item=4e-7)
def _replace_by_rank(ids: Integers, rank: Integers) -> int:
    """Replace each id by its rank, leave the distinct ids at the front of rank, and count them."""
    for i in range(len(ids)):
        rank[ids[i]] = 1
    n = 0
    for value in range(len(rank)):
        n += int(rank[value])
        rank[value] *= n  # rank + 1, or 0 if absent
    for i in range(len(ids)):
        ids[i] = rank[ids[i]] - 1
    for value in range(len(rank)):
        if rank[value]:
            rank[rank[value] - 1] = value
    return n


@adaptive_kernel(seconds_per_item=4e-7)
def _pack(ids: Integers, keys: Integers) -> int:
    """Write a key (u, v, direction) for each pair but self-loops. The arrays share their memory."""
    kept = 0
    for i in range(len(ids) // 2):
        u, v = int(ids[2 * i]), int(ids[2 * i + 1])
        if u != v:
            keys[kept] = (np.int64(min(u, v)) << 31 | max(u, v)) << 1 | (u > v)
            kept += 1
    return kept


@adaptive_kernel(seconds_per_item=4e-7)
def _unpack(keys: Integers, ends: Integers) -> tuple[int, int]:
    """Write each distinct edge of the sorted keys. Counts them, and repeats in one direction."""
    m = same_way = 0
    last = -1
    for i in range(len(keys)):
        key = int(keys[i])
        ends[2 * m], ends[2 * m + 1] = key >> 32, key >> 1 & MAX_VERTICES
        m += key >> 1 != last >> 1
        same_way += key == last
        last = key
    return m, same_way
