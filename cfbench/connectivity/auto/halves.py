"""Adding or removing a batch of edges on several threads: every vertex belongs to one of them.

Work goes a slice at a time. Each thread sorts the halves of its part of the slice by their owner,
and then applies the halves that it owns, in the order of the rows. If a row turns out to be bad,
what was done from that row on is undone.
"""

from cfbench.connectivity.edges.bulk import OwnedEdges
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.structure import Pairs, ends_at
from cfbench.jit.atomics import fetch_max, load
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, I64, Array, Record, record
from cfbench.jit.team import LINE, Team, share

SLICE = 8192  # rows per thread

_FAR, _NEAR = 24, 12  # how many halves ahead the two stages of prefetching look


@record
class Half(Record):
    """An edge at u."""

    u: I32
    v: I32
    offset: I32  # of the row in its slice


class Exchange(Compiled):
    """What the threads share."""

    halves: Array[Half]  # 2 * SLICE from each thread, sorted by owner
    ends: Array[int]  # for each thread, where its halves for each owner end
    stride: int  # of ends
    first_bad: Array[int]  # minus the first row that was refused

    def __init__(self, threads: int) -> None:
        self.halves = Array(Half, 2 * SLICE * threads + _FAR)
        self.stride = threads + LINE
        self.ends = Array(I64, threads * self.stride)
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
    copies: Array[Half]  # of this thread's rows, which the caller might change meanwhile
    sparse: Array[int]  # vertices whose tables are to shrink
    sparse_count: int

    def __init__(
        self, exchange: Exchange, edges: EdgeSets, team: Team, thread: int, level: int
    ) -> None:
        self.team, self.thread, self.whole, self.level = team, thread, edges, level
        self.edges = OwnedEdges(edges, team)
        self.copies = Array(Half, SLICE)
        self.sparse = Array(I32, len(exchange.halves))
        share(self, exchange)

    def change(self, rows: Pairs, start: int, stop: int, adding: bool) -> None:
        """Apply the rows before the first bad one. The caller keeps the count of edges."""
        while start < stop:
            end = min(start + SLICE * self.team.size, stop)
            self._sort(self._copy(rows, start, end))
            if self.thread == 0 and self.whole.arena.garbage * 3 > self.whole.arena.top:
                self.whole.tidy()  # later than on one thread, since the others must wait for it
            self.team.wait()
            self.edges.is_held = not adding
            reached = self._apply(start, adding)
            self.team.wait()
            good = self.good_rows()
            if good < end:
                self._undo(good - start, reached, adding)
            self._shrink()
            start = stop if good < end else end
            self.team.wait()

    def _owner(self, u: int) -> int:
        """Neighbouring homes share cache lines, so runs of 64 vertices go to one thread."""
        return ((u >> 6) * 0x9E37 & 0xFFFF) * self.team.size >> 16

    def _copy(self, rows: Pairs, start: int, stop: int) -> int:
        """This thread's part of a slice, up to a row that is no edge. Returns how many."""
        size, n = self.team.size, self.edges.n
        first, last = (
            (stop - start) * self.thread // size,
            (stop - start) * (self.thread + 1) // size,
        )
        for offset in range(first, last):
            u, v = ends_at(rows, start + offset)
            if not (0 <= u < n and 0 <= v < n and u != v):
                self.refuse(start + offset)
                return offset - first
            copy = self.copies[offset - first]
            copy.u, copy.v, copy.offset = u, v, offset
        return last - first

    def _sort(self, count: int) -> None:
        """A counting sort of both halves of the copies."""
        ends, own = self.ends, self.thread * self.stride
        for owner in range(self.team.size):
            ends[own + owner] = 0
        for index in range(count):
            ends[own + self._owner(self.copies[index].u)] += 1
            ends[own + self._owner(self.copies[index].v)] += 1
        position = 2 * SLICE * self.thread
        for owner in range(self.team.size):
            ends[own + owner], position = position, position + ends[own + owner]
        for index in range(count):
            copy = self.copies[index]
            self._place(own, copy.u, copy.v, copy.offset)
            self._place(own, copy.v, copy.u, copy.offset)

    @inline
    def _place(self, own: int, u: int, v: int, offset: int) -> None:
        position = self.ends[own + self._owner(u)]
        self.ends[own + self._owner(u)] = position + 1
        half = self.halves[position]
        half.u, half.v, half.offset = u, v, offset

    def _owned(self, source: int) -> tuple[int, int]:
        """The range of halves that a thread has for this one."""
        end = source * self.stride + self.thread
        return self.ends[end - 1] if self.thread else 2 * SLICE * source, self.ends[end]

    def _apply(self, start: int, adding: bool) -> int:
        """Returns the position of the half that failed, or one beyond all."""
        edges, halves = self.edges, self.halves
        for source in range(self.team.size):
            first, last = self._owned(source)
            for position in range(first, last):
                edges.prefetch_home(halves[position + _FAR].u)
                if position + _NEAR < last:
                    edges.prefetch_entry(halves[position + _NEAR].u, halves[position + _NEAR].v)
                u, v = halves[position].u, halves[position].v
                if edges.add_half(u, v, self.level) if adding else not edges.lift_half(u, v):
                    self.refuse(start + halves[position].offset)
                    return position
                if edges.is_shrink_due:
                    edges.is_shrink_due, self.sparse[self.sparse_count] = False, u
                    self.sparse_count += 1
        return len(halves)

    def _undo(self, offset: int, reached: int, adding: bool) -> None:
        """The halves of the rows from this offset on, last first."""
        for source in range(self.team.size - 1, -1, -1):
            first, last = self._owned(source)
            for position in range(min(last, reached) - 1, first - 1, -1):
                half = self.halves[position]
                if half.offset < offset:
                    return
                if adding:
                    self.edges.remove_half(half.u, half.v)
                else:
                    self.edges.restore_half(half.u, half.v, self.level)

    def _shrink(self) -> None:
        self.edges.is_held = False
        for index in range(self.sparse_count):
            self.edges.prefetch_home(self.sparse[min(index + _FAR, self.sparse_count - 1)])
            self.edges.shrink(self.sparse[index])
        self.sparse_count = 0
        self.edges.arena.settle()
