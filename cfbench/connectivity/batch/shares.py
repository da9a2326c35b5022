"""One thread's view of the forest and of the edge sets: the same memory, its own allocator."""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.edges.arena import Arena
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.jit.atomics import fetch_or, field_or
from cfbench.jit.memory import I32, Array
from cfbench.jit.team import Team, share

NODES_HELD = 256  # the most free nodes that a thread keeps
_BUCKETS_TAKEN = 64  # from the arena at a time

_set_bits = field_or("bitmap")


class ForestShare(BlockedForest):
    """Threads may change the forest at once where they work inside disjoint clusters."""

    pool: BlockedForest
    team: Team
    held: Array[int]
    held_count: int

    def __init__(self, pool: BlockedForest, team: Team) -> None:
        self.pool = pool
        self.team = team
        self.held = Array(I32, NODES_HELD)
        self.by_rank = Array(I32, len(pool.by_rank))
        share(self, pool)

    def acquire(self) -> int:
        if self.held_count == 0:
            self._trade()
        self.held_count -= 1
        return self.held[self.held_count]

    def release(self, node: int) -> None:
        if self.held_count == NODES_HELD:
            self._trade()
        self.held[self.held_count] = node
        self.held_count += 1

    def _trade(self) -> None:
        """Take nodes from the pool, or give it some, until half as many are held as may be."""
        self.team.lock()
        for index in range(self.held_count, NODES_HELD // 2):
            self.held[index] = self.pool.acquire()
        for index in range(NODES_HELD // 2, self.held_count):
            self.pool.release(self.held[index])
        self.held_count = NODES_HELD // 2
        self.team.unlock()

    def set_shared_bit(self, node: int, level: int) -> None:
        """set_bit, while other threads set bits in the same clusters."""
        while self.level[node] < level and not self.nodes[node].bitmap >> level & 1:
            _set_bits(self.nodes[node], 1 << level)
            node = self.nodes[node].up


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
