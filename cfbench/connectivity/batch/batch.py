"""The blocked cluster forest under parallel batches of updates and queries.

A batch deletion sweeps up the levels, restoring the invariant and splitting clusters, and then
down, pushing edges until they are blocked. A batch insertion is the downward sweep alone. Single
updates, mixed streams and small batches take the sequential algorithm, on the same forest. A
deletion that proves large there becomes a batch of its own.
"""

import functools
from collections.abc import Callable
from typing import Any

from cfbench.connectivity.batch.queries import WORDS, Answerer
from cfbench.connectivity.batch.rehearsal import Rehearsal
from cfbench.connectivity.batch.worker import APPLIED, LACKS_ROOM, Worker
from cfbench.connectivity.blocked.restore import COUNTERS
from cfbench.connectivity.structure import LARGE, OK, Answers, Pairs
from cfbench.jit.compiled import interpreted, native
from cfbench.jit.memory import I64, Array
from cfbench.parallel.steps import Crew, Meter
from cfbench.parallel.team import NotStartedError

SMALL_BATCH = 2000  # with fewer rows, the sequential algorithm is faster
ROWS_PER_THREAD = 2000  # with fewer, a thread costs more to start than it saves

Job = Callable[..., int]


class BatchClusterForest(Rehearsal):
    batches: int
    large_deletions: int

    _insert_rows, _delete_rows = Rehearsal.insert_many, Rehearsal.delete_many

    def __init__(self, n: int, max_edges: int, threads: int) -> None:
        super().__init__(n, max_edges, threads)
        crew = Crew()
        leader = Worker(self, self.forest.view(crew))
        self._team = crew.team
        self._workers = [leader, *(leader.view(Crew(beside=crew)) for _ in range(threads - 1))]
        for helper in self._workers[1:]:
            helper.is_helper = True
        self._query_words: Array[int] = Array(I64, WORDS)

    @interpreted
    def insert_many(self, pairs: Pairs) -> int:
        return self._update_many(pairs, True)

    @interpreted
    def delete_many(self, pairs: Pairs) -> int:
        return self._update_many(pairs, False)

    @interpreted
    def connected_many(self, pairs: Pairs, answers: Answers) -> int:
        jobs = self._query_jobs
        self._query_words[0] = self._query_words[1] = 0
        return self._team.run(jobs[: len(pairs) // ROWS_PER_THREAD or 1], pairs, answers)

    def update_in_order(self, pairs: Pairs, inserting: bool) -> int:
        """The sequential algorithm."""
        return self._insert_rows(pairs) if inserting else self._delete_rows(pairs)

    def _update_many(self, pairs: Pairs, inserting: bool) -> int:
        """The sequential algorithm also finds the row at which a refused batch stops."""
        self.batches += 1
        in_order, *jobs = self._update_jobs
        team = jobs[: len(pairs) // ROWS_PER_THREAD or 1]
        if len(pairs) >= SMALL_BATCH and self._run_batch(team, pairs, inserting):
            self.refusal = OK
            return len(pairs)
        row = in_order(pairs, inserting)
        while row < len(pairs) and self.refusal == LARGE:
            row += self._delete_together(jobs, pairs[row : row + 1])
            self.refusal = OK
            row += in_order(pairs[row:], False)
        return row

    def _delete_together(self, team: list[Job], pair: Pairs) -> bool:
        """Earlier rows may have been applied, so it is too late to fail for want of a thread."""
        self.large_deletions += 1
        try:
            return self._run_batch(team, pair, False)
        except NotStartedError:
            return self._run_batch(team[:1], pair, False)

    def _run_batch(self, team: list[Job], pairs: Pairs, inserting: bool) -> bool:
        """Whether the whole batch is applied. If not, none of it is."""
        leader, arena = self._workers[0], self.edges.arena
        while len(leader.rows) < len(pairs) + inserting * self.edges.count:
            if not inserting or not self.edges.enlarge():
                return False
        while True:
            leader.given.borrow(pairs)
            outcome = self._team.run(team, len(pairs), inserting)
            if outcome != LACKS_ROOM:
                return outcome == APPLIED
            needed = arena.limit + leader.shortfall
            while arena.limit < needed:
                if not self.edges.enlarge():
                    return False

    @functools.cached_property
    def _update_jobs(self) -> list[Job]:
        """All are compiled by the first batch of any size, so that a warm-up needs no large one."""
        if self.has_team:
            self._team.prepare()
        methods: list[Any] = [self.update_in_order]
        return [native(method) for method in methods + [worker.update for worker in self._workers]]

    @functools.cached_property
    def _query_jobs(self) -> list[Job]:
        answerers = [Answerer(self.forest, self._team, self._query_words) for _ in self._workers]
        return [native(answerer.connected_many) for answerer in answerers]

    def start_meter(self) -> Meter:
        """Measure the critical path of the batches from now on. Runs in Python."""
        if len(self._workers) > 1:
            raise ValueError("the critical path is measured on one thread")
        meter = self._workers[0].crew.meter
        meter.is_on = True
        return meter

    def counted_work(self) -> int:
        """The turns of the batch algorithm's loops, and the nodes that they visit. In Python."""
        return sum(worker.crew.turns + worker.crew.steps for worker in self._workers)

    def counters(self) -> dict[str, int]:
        counts, workers = super().counters(), self._workers
        for name in (*COUNTERS, "nontree_deletions"):
            counts[name] += sum(getattr(worker, name) for worker in workers)
        counts["node_steps"] += sum(worker.crew.steps for worker in workers)
        own = {"batches": self.batches, "large_deletions": self.large_deletions}
        return counts | own | {"rounds": workers[0].crew.loops}


def create(n: int, max_edges: int, threads: int) -> BatchClusterForest:
    return BatchClusterForest(n, max_edges, threads)
