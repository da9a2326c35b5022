"""One thread's view of the edge sets: the same memory, its own allocator."""

from cfbench.connectivity.edges.arena import Arena
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.parallel.atomics import fetch_or
from cfbench.parallel.team import Team, share

_BUCKETS_TAKEN = 64  # from the arena at a time


class ArenaShare(Arena):
    """Allocates from a run of buckets that it has taken from the whole arena."""

    whole: Arena
    team: Team

    def __init__(self, whole: Arena, team: Team) -> None:
        self.whole = whole
        self.team = team
        share(self, whole)
        self.top = self.limit = 0

    def set_freed(self, run: int, bits: int) -> None:
        fetch_or(self.freed, run, bits)

    def restock(self, buckets: int) -> None:
        """Have at least so many buckets at hand, if the arena has them."""
        if self.top + buckets > self.limit:
            self.team.lock()
            self._give_back()
            self.top = self.whole.top
            self.limit = min(self.top + max(buckets, _BUCKETS_TAKEN), self.whole.limit)
            self.whole.top = self.limit
            self.team.unlock()

    def settle(self) -> None:
        """Hold nothing, so that the arena can be compacted."""
        if self.limit or self.garbage:
            self.team.lock()
            self._give_back()
            self.team.unlock()

    def _give_back(self) -> None:
        if self.limit == self.whole.top:
            self.whole.top = self.top
        else:
            self.free(self.top, self.limit - self.top)
        self.whole.garbage += self.garbage
        self.top = self.limit = self.garbage = 0


class EdgeSetsShare(EdgeSets):
    """Threads may add and remove halves of edges at once where they work on different vertices."""

    arena: ArenaShare

    def __init__(self, whole: EdgeSets, team: Team) -> None:
        self.arena = ArenaShare(whole.arena, team)
        share(self, whole)

    def _allocate(self, buckets: int) -> int:
        self.arena.restock(buckets)
        return self.arena.allocate(buckets)
