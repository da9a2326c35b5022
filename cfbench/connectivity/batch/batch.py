"""The blocked cluster forest under parallel batches of updates and queries.

A batch deletion sweeps up the levels, restoring the invariant and splitting clusters, and then
down, pushing edges until they are blocked. A batch insertion is the downward sweep alone. At each
level the work is grouped by cluster, and the groups are dealt out to a team of threads.
"""

from collections.abc import Callable
from typing import Any

from cfbench.connectivity.batch.clock import Clock
from cfbench.connectivity.batch.shares import NODES_HELD
from cfbench.connectivity.batch.worker import Shared, Worker
from cfbench.connectivity.blocked.check import check_blocked
from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.blocked.graphs import COUNTERS
from cfbench.connectivity.forest.cf import ForestStructure
from cfbench.connectivity.structure import Answers, Pairs
from cfbench.jit.compiled import interpreted, native

ROWS_PER_THREAD = 2000  # with fewer, a thread costs more to start than it saves


class BatchClusterForest(ForestStructure):
    forest: BlockedForest
    batches: int

    def __init__(self, n: int, max_edges: int, threads: int) -> None:
        # Beside the nodes that threads hold, up to n / 2 emptied clusters wait for their parents.
        super().__init__(n, max_edges, BlockedForest(n, n // 2 + threads * NODES_HELD))
        shared = Shared.create(self.forest, self.edges.max_edges(), threads)
        self._team = shared.team
        self._workers = [Worker(self, self.forest, shared, thread) for thread in range(threads)]
        self._jobs: dict[str, list[Callable[..., int]]] = {}

    @interpreted
    def insert_many(self, pairs: Pairs) -> int:
        self.batches += 1
        return self._run("update_many", pairs, True)

    @interpreted
    def delete_many(self, pairs: Pairs) -> int:
        self.batches += 1
        return self._run("update_many", pairs, False)

    @interpreted
    def connected_many(self, pairs: Pairs, answers: Answers) -> int:
        return self._run("connected_many", pairs, answers)

    def _run(self, name: str, pairs: Pairs, argument: Any) -> int:
        if name not in self._jobs:
            self._jobs[name] = [native(getattr(worker, name)) for worker in self._workers]
        jobs = self._jobs[name][: len(pairs) // ROWS_PER_THREAD or 1]
        return self._team.run(jobs, pairs, argument)

    def start_clock(self) -> Clock:
        """Time the updates from now on. Runs in Python."""
        if len(self._workers) > 1:
            raise ValueError("the serial fraction is measured on one thread")
        self._workers[0].clock.is_on = True
        return self._workers[0].clock

    def counters(self) -> dict[str, int]:
        workers = self._workers
        return {
            **super().counters(),
            **{name: sum(getattr(worker.groups, name) for worker in workers) for name in COUNTERS},
            "nontree_deletions": sum(worker.nontree_deletions for worker in workers),
            "node_steps": sum(worker.forest.steps for worker in workers),
            "batches": self.batches,
            "rounds": workers[0].rounds,
        }

    def check(self) -> None:
        check_blocked(self, self.forest)


def create(n: int, max_edges: int, threads: int) -> BatchClusterForest:
    return BatchClusterForest(n, max_edges, threads)
