"""Changing the edge sets by a batch of rows on several threads: every vertex belongs to one.

Work goes a slice at a time. The threads copy it, since the caller might change the rows meanwhile.
Each then picks the halves at its own vertices, and applies them in the order of the rows. If a row
turns out to be bad, what was done from that row on is undone.

Half h of a slice is the edge of row h // 2, at the vertex ends[h]. Every thread looks at every
half, which costs far less than sorting them by owner would, up to about eight threads.
"""

from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.edges.owned import REFUSED, OwnedEdges
from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.connectivity.structure import Pairs, ends_at
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.kernel import helper
from cfbench.jit.memory import I32, I64, U8, Array
from cfbench.parallel.atomics import fetch_add, fetch_min, load
from cfbench.parallel.loops import on_every_thread
from cfbench.parallel.threads import PerThread, Thread

MIXED = -1  # in place of an op: each row has its own
SLICE = 2048  # rows per thread: few enough that their tables stay in its cache

_LONGEST_SLICE = 16 * SLICE
_FAR, _NEAR = 32, 16  # how many halves ahead the two stages of prefetching look


@helper
def op_of(rows: Pairs, row: int, op: int) -> int:
    return int(rows[row, 0]) if op == MIXED else op


@helper
def _owner(v: int, threads: int) -> int:
    """Neighbouring homes share cache lines, so 64 vertices go to one thread."""
    return ((v >> 6) * 0x9E37 & 0xFFFF) * threads >> 16


class RowSlice(Compiled):
    """What the threads share."""

    ends: Array[int]  # two for each row
    ops: Array[int]
    good_rows: int  # the first row that was refused, or the end
    inserted: int  # halves, by all slices
    deleted: int

    def __init__(self, rows: int) -> None:
        self.ends, self.ops = Array(I32, 2 * rows), Array(U8, rows)


class Halves(PerThread):
    whole: EdgeSets
    edges: OwnedEdges
    slice: RowSlice
    owned: Array[int]  # halves, in order
    before: Array[int]  # the entry that each of them had

    def __init__(self, edges: EdgeSets, thread: Thread) -> None:
        self.whole, self.edges, self.thread = edges, OwnedEdges(edges, thread), thread
        self.slice = RowSlice(min(SLICE * thread.most, _LONGEST_SLICE) if thread.most > 1 else 0)
        self.init_view(self)

    def init_view(self, original: "Halves") -> None:
        self.owned = Array(I32, len(original.slice.ends) + _FAR)
        self.before = Array(I64, len(original.slice.ends))

    def change(self, rows: Pairs, start: int, stop: int, op: int, level: int) -> tuple[int, int]:
        """Apply the rows before the first bad one. Returns that row and a count of deletions."""
        shared = self.slice
        shared.good_rows, shared.inserted, shared.deleted = stop, 0, 0
        on_every_thread(self._change, rows, start, stop, op, level)
        self.whole.count += (shared.inserted - shared.deleted) // 2
        return shared.good_rows, shared.deleted // 2

    def _change(self, rows: Pairs, start: int, stop: int, op: int, level: int) -> None:
        thread, arena = self.thread, self.whole.arena
        while start < stop:
            end = min(start + len(self.slice.ops), stop)
            self._copy(rows, start, end, op)
            if thread.number == 0 and arena.garbage * 3 > arena.top:
                self.whole.tidy()  # later than on one thread, since the others must wait for it
            thread.wait()
            applied = self._apply(start, self._pick(self._good_rows(end) - start), level)
            thread.wait()
            good = self._good_rows(end)
            self._finish(self._undo(good - start, applied), applied)
            start = stop if good < end else end
            thread.wait()

    def _good_rows(self, end: int) -> int:
        return min(load(self.slice, "good_rows"), end)

    def _copy(self, rows: Pairs, start: int, stop: int, op: int) -> None:
        """This thread's share of a slice, up to a row that is bad in itself."""
        n, ends, ops = self.edges.n, self.slice.ends, self.slice.ops
        first, last = self.thread.share(0, stop - start)
        for offset in range(first, last):
            kind, (u, v) = op_of(rows, start + offset, op), ends_at(rows, start + offset)
            is_edge = ((kind == INSERT) | (kind == DELETE)) & (u != v)
            if not (0 <= u < n and 0 <= v < n and is_edge | (kind == QUERY)):
                fetch_min(self.slice, "good_rows", start + offset)
                return
            ends[2 * offset], ends[2 * offset + 1], ops[offset] = u, v, kind

    def _pick(self, rows: int) -> int:
        """Fill owned, and return its length."""
        ends, ops, owned, count = self.slice.ends, self.slice.ops, self.owned, 0
        number, threads = self.thread.number, self.thread.sharers()
        for row in range(rows):
            is_update = ops[row] != QUERY
            for half in (2 * row, 2 * row + 1):
                owned[count] = half
                count += is_update & (_owner(ends[half], threads) == number)
        return count

    def _apply(self, start: int, count: int, level: int) -> int:
        """Returns how many halves came before one that was refused."""
        edges = self.edges
        for index in range(count):
            edges.prefetch_home(self.slice.ends[self.owned[index + _FAR]])
            _, u, v = self._half(min(index + _NEAR, count - 1))
            edges.prefetch_half(u, v)
            op, u, v = self._half(index)
            before = edges.insert_half(u, v, level) if op == INSERT else edges.hide_half(u, v)
            if before == REFUSED:
                fetch_min(self.slice, "good_rows", start + self.owned[index] // 2)
                return index
            self.before[index] = before
        return count

    def _undo(self, offset: int, applied: int) -> int:
        """The halves of the rows from this offset on, last first. Returns how many stay."""
        while applied and self.owned[applied - 1] >= 2 * offset:
            applied -= 1
            _, u, v = self._half(applied)
            self.edges.restore_half(u, v, self.before[applied])
        return applied

    def _finish(self, kept: int, applied: int) -> None:
        """Erase the halves that are hidden, and count the changes."""
        owned, deleted, hidden = self.owned, 0, 0
        for index in range(applied):  # gathered first, since the kinds cannot be predicted
            is_deletion = self._half(index)[0] == DELETE
            owned[hidden] = owned[index]
            deleted += is_deletion & (index < kept)
            hidden += is_deletion | (index >= kept)
        for index in range(hidden):
            _, u, v = self._half(index)
            self.edges.erase_if_hidden(u, v)
        self.edges.arena.give_back()
        fetch_add(self.slice, "inserted", kept - deleted)
        fetch_add(self.slice, "deleted", deleted)

    @inline
    def _half(self, index: int) -> tuple[int, int, int]:
        half = self.owned[index]
        return self.slice.ops[half // 2], self.slice.ends[half], self.slice.ends[half ^ 1]
