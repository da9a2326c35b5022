"""One thread's view of the forest: the same memory, its own allocator."""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.jit.memory import I32, Array
from cfbench.jit.team import Team, share

NODES_HELD = 256  # the most free nodes that a thread keeps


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
