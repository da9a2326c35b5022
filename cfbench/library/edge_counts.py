"""How many edges join each pair of vertices: a hash table with linear probing."""

from typing import Annotated

import numpy as np
from numba import types
from numpy.typing import NDArray

from cfbench.connectivity.edges.hashing import draw_seed, scramble
from cfbench.connectivity.structure import Pairs, pair_at
from cfbench.jit.bits import ceil_log2
from cfbench.jit.compiled import Compiled, Natives
from cfbench.jit.memory import I32, I64, Array, Struct, packed

Counts = Annotated[NDArray[np.int64], types.int64[::1]]


@packed
class PairCount(Struct):
    low: I32  # the two vertices
    high: I32
    count: I64  # 0 in an empty cell


class EdgeCounts(Compiled):
    """Self-loops are pairs like any other. Every call takes expected O(1) time."""

    cells: Array[PairCount]
    mask: int
    seed: int
    room: int  # how many more pairs fit
    edges: int  # the sum of the counts
    degrees: Array[int]  # by vertex. A self-loop counts twice.

    def __init__(self, pairs: int, n: int) -> None:
        """Room for at least so many pairs, with a third of the cells or more left empty."""
        size = 1 << ceil_log2(pairs + pairs // 2 + 4)
        self.cells = Array(PairCount, size)
        self.degrees = Array(I64, n, growing=True)
        self.mask = size - 1
        self.seed = draw_seed()
        self.room = 2 * size // 3

    def with_room(self, pairs: int) -> "EdgeCounts":
        """A larger copy, with room for so many more pairs. Runs in Python."""
        held, counts = self.listed()
        copy = EdgeCounts(max(len(held) + pairs, len(self.cells)), len(self.degrees))
        if len(held):
            Natives(copy).set_many(held, counts)
        return copy

    def listed(self) -> tuple[Pairs, Counts]:
        """The pairs, in no promised order, and their counts. Runs in Python."""
        cells = self.cells.view()
        cells = cells[cells["count"] != 0]
        return np.column_stack((cells["low"], cells["high"])), cells["count"].copy()

    def get(self, u: int, v: int) -> int:
        return self.cells[self._find(min(u, v), max(u, v))].count

    def set(self, u: int, v: int, count: int) -> int:
        """Returns the earlier count. A new pair needs room."""
        index = self._find(min(u, v), max(u, v))
        cell = self.cells[index]
        before = cell.count
        self.edges += count - before
        self.degrees[u] += count - before
        self.degrees[v] += count - before
        self.room += int(count == 0) - int(before == 0)
        cell.low, cell.high, cell.count = min(u, v), max(u, v), count
        if count == 0:
            self._close_gap(index)
        return before

    def prefetch(self, u: int, v: int) -> None:
        self.cells.prefetch(self._home(min(u, v), max(u, v)))

    def set_many(self, pairs: Pairs, counts: Counts) -> None:
        for row in range(len(pairs)):
            u, v = pair_at(pairs, row)
            self.set(u, v, int(counts[row]))

    def _home(self, low: int, high: int) -> int:
        return scramble(low << 30 | high, self.seed) * len(self.cells) >> 32

    def _find(self, low: int, high: int) -> int:
        """The pair's cell, or the empty one where it belongs."""
        index = self._home(low, high)
        while True:
            cell = self.cells[index]
            if cell.count == 0 or (cell.low == low and cell.high == high):
                return index
            index = (index + 1) & self.mask

    def _close_gap(self, gap: int) -> None:
        """Move later cells back, so that none has an empty cell between its home and itself."""
        index = (gap + 1) & self.mask
        while self.cells[index].count:
            cell, vacant = self.cells[index], self.cells[gap]
            if (index - self._home(cell.low, cell.high)) & self.mask >= (index - gap) & self.mask:
                vacant.low, vacant.high, vacant.count = cell.low, cell.high, cell.count
                cell.count, gap = 0, index
            index = (index + 1) & self.mask
