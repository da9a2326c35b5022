"""Adding or removing a batch of edges on several threads: every vertex belongs to one of them.

Work goes a slice at a time. The threads copy it, since the caller might change the rows meanwhile.
Each then picks the halves at its own vertices, and applies them in the order of the rows. If a row
turns out to be bad, what was done from that row on is undone.

Half h of a slice is the edge of row h // 2, at the vertex ends[h]. Every thread looks at every
half, which costs far less than sorting them by owner would, up to about eight threads.
"""

from cfbench.connectivity.edges.bulk import OwnedEdges
from cfbench.connectivity.edges.edge_sets import ABSENT, ADDED, EdgeSets
from cfbench.connectivity.structure import Pairs, ends_at
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, I64, Array
from cfbench.parallel.atomics import fetch_max, load
from cfbench.parallel.team import Team, share

SLICE = 8192  # rows per thread

_FAR, _NEAR = 32, 16  # how many halves ahead the two stages of prefetching look


class Exchange(Compiled):
    """What the threads share."""

    ends: Array[int]  # two for each row of the slice
    first_bad: Array[int]  # minus the first row that was refused

    def __init__(self, threads: int) -> None:
        self.ends = Array(I32, 2 * SLICE * threads)
        self.first_bad = Array(I64, 1)

    def expect_rows(self, stop: int) -> None:
        self.first_bad[0] = -stop

    def refuse(self, row: int) -> None:
        fetch_max(self.first_bad, 0, -row)

    def good_rows(self) -> int:
        return -load(self.first_bad, 0)


class Halves(Exchange):
    """One thread's part."""

    team: Team
    thread: int
    whole: EdgeSets
    edges: OwnedEdges
    level: int  # of every edge
    owned: Array[int]  # halves, in order
    lifted: Array[int]  # the entry that each of them had, in a deletion
    sparse: Array[int]  # vertices whose tables are to shrink
    sparse_count: int

    def __init__(
        self, exchange: Exchange, edges: EdgeSets, team: Team, thread: int, level: int
    ) -> None:
        self.team, self.thread, self.whole, self.level = team, thread, edges, level
        self.edges = OwnedEdges(edges, team)
        self.owned = Array(I32, len(exchange.ends) + _FAR)
        self.lifted = Array(edges.words.ctype, len(exchange.ends))
        self.sparse = Array(I32, len(exchange.ends))
        share(self, exchange)

    def change(self, rows: Pairs, start: int, stop: int, adding: bool) -> None:
        """Apply the rows before the first bad one. The caller keeps the count of edges."""
        while start < stop:
            end = min(start + SLICE * self.team.size, stop)
            self._copy(rows, start, end)
            if self.thread == 0 and self.whole.arena.garbage * 3 > self.whole.arena.top:
                self.whole.tidy()  # later than on one thread, since the others must wait for it
            self.team.wait()
            self.edges.is_held = not adding
            applied = self._apply(start, self._pick(min(end, self.good_rows()) - start), adding)
            self.team.wait()
            good = self.good_rows()
            if good < end:
                self._undo(good - start, applied, adding)
            self._shrink()
            start = stop if good < end else end
            self.team.wait()

    def _copy(self, rows: Pairs, start: int, stop: int) -> None:
        """This thread's part of a slice, up to a row that is no edge."""
        size, n, ends, count = self.team.size, self.edges.n, self.ends, stop - start
        for offset in range(count * self.thread // size, count * (self.thread + 1) // size):
            u, v = ends_at(rows, start + offset)
            if not (0 <= u < n and 0 <= v < n and u != v):
                self.refuse(start + offset)
                return
            ends[2 * offset], ends[2 * offset + 1] = u, v

    def _pick(self, rows: int) -> int:
        """Fill owned. Neighbouring homes share cache lines, so 64 vertices go to one thread."""
        ends, owned, thread, size, count = self.ends, self.owned, self.thread, self.team.size, 0
        for half in range(2 * rows):
            owned[count] = half
            count += ((ends[half] >> 6) * 0x9E37 & 0xFFFF) * size >> 16 == thread
        return count

    def _apply(self, start: int, count: int, adding: bool) -> int:
        """Returns how many halves came before one that failed."""
        edges, ends, owned = self.edges, self.ends, self.owned
        for index in range(count):
            edges.prefetch_home(ends[owned[index + _FAR]])
            near = owned[min(index + _NEAR, count - 1)]
            edges.prefetch_half(ends[near], ends[near ^ 1])
            u, v = ends[owned[index]], ends[owned[index] ^ 1]
            if not self._change_half(index, u, v, adding):
                self.refuse(start + owned[index] // 2)
                return index
            if edges.is_shrink_due:
                edges.is_shrink_due, self.sparse[self.sparse_count] = False, u
                self.sparse_count += 1
        return count

    @inline
    def _change_half(self, index: int, u: int, v: int, adding: bool) -> bool:
        if adding:
            return self.edges.add_half(u, v, self.level) == ADDED
        entry = self.lifted[index] = self.edges.lift_half(u, v)
        return entry != ABSENT

    def _undo(self, offset: int, applied: int, adding: bool) -> None:
        """The halves of the rows from this offset on, last first."""
        while applied and self.owned[applied - 1] >= 2 * offset:
            applied -= 1
            u, v = self.ends[self.owned[applied]], self.ends[self.owned[applied] ^ 1]
            if adding:
                self.edges.remove_half(u, v)
            else:
                self.edges.restore_half(u, self.lifted[applied])

    def _shrink(self) -> None:
        self.edges.is_held = False
        for index in range(self.sparse_count):
            self.edges.prefetch_home(self.sparse[min(index + _FAR, self.sparse_count - 1)])
            self.edges.shrink(self.sparse[index])
        self.sparse_count = 0
        self.edges.arena.settle()
