"""A thread's view of the edge sets, for steps in which every vertex belongs to one thread.

Such a thread needs no atomics on its vertices, and resizes their tables itself. A half that it
deletes is only hidden at first, so that undoing the deletion needs no room.
"""

from cfbench.connectivity.edges.arena import Arena
from cfbench.connectivity.edges.concurrent import ConcurrentEdgeSets
from cfbench.connectivity.edges.edge_sets import ABSENT, TAKEN, EdgeSets
from cfbench.connectivity.edges.words import is_tree, level_of, make_entry
from cfbench.jit.compiled import inline
from cfbench.parallel.atomics import compare_and_swap, fetch_add, fetch_or, load
from cfbench.parallel.threads import PerThread, Thread

REFUSED = -2  # in place of the entry from before

_RUN = 32  # buckets that a thread takes from the arena at a time


class ThreadArena(Arena, PerThread):
    """Allocates from a run of buckets that it has taken from the whole arena."""

    whole: Arena

    def __init__(self, whole: Arena, thread: Thread) -> None:
        self.whole, self.thread = whole, thread
        self.words, self.freed, self.freed_before = whole.words, whole.freed, whole.freed_before

    def set_freed(self, run: int, bits: int) -> None:
        fetch_or(self.freed, run, bits)

    def restock(self, buckets: int) -> None:
        """Have at least so many buckets ready, if the arena has them."""
        if self.top + buckets <= self.limit:
            return
        self.give_back()
        while True:
            self.top = load(self.whole, "top")
            self.limit = min(self.top + max(buckets, _RUN), self.whole.limit)
            if compare_and_swap(self.whole, "top", self.top, self.limit) == self.top:
                return

    def give_back(self) -> None:
        """Hold nothing, so that the arena can be compacted."""
        has_rest = self.top < self.limit
        if has_rest and compare_and_swap(self.whole, "top", self.limit, self.top) != self.limit:
            self.free(self.top, self.limit - self.top)
        if self.garbage:
            fetch_add(self.whole, "garbage", self.garbage)
        self.top = self.limit = self.garbage = 0


class OwnedEdges(ConcurrentEdgeSets):
    """A change returns the entry from before, ABSENT or REFUSED."""

    arena: ThreadArena

    def __init__(self, whole: EdgeSets, thread: Thread) -> None:
        self.arena = ThreadArena(whole.arena, thread)
        super().__init__(whole, thread)

    def _allocate(self, buckets: int) -> int:
        self.arena.restock(buckets)
        return self.arena.allocate(buckets)

    @inline
    def prefetch_half(self, u: int, v: int) -> None:
        if self._buckets(u):
            self.prefetch_entry(u, v)

    @inline
    def insert_half(self, u: int, v: int, level: int) -> int:
        slot = self.find(u, v)
        if slot == ABSENT:
            if not self.make_room(u):
                return REFUSED
            self._put(u, make_entry(v, level, False))
            return ABSENT
        entry = self.entry(slot)
        if level_of(entry) != TAKEN:
            return REFUSED
        self.relabel(u, slot, level, False)
        return entry

    @inline
    def hide_half(self, u: int, v: int) -> int:
        slot = self.find(u, v)
        if slot == ABSENT or level_of(self.entry(slot)) == TAKEN:
            return REFUSED
        entry = self.entry(slot)
        self.take(slot)
        return entry

    def restore_half(self, u: int, v: int, before: int) -> None:
        """Undo the last change of a half. One that was absent is left hidden."""
        slot = self.find(u, v)
        if before == ABSENT:
            self.take(slot)
        else:
            self.relabel(u, slot, level_of(before), is_tree(before))

    @inline
    def erase_if_hidden(self, u: int, v: int) -> None:
        slot = self.find(u, v)
        if slot != ABSENT and level_of(self.entry(slot)) == TAKEN:
            self._erase(u, slot)
