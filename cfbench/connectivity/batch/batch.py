"""The blocked cluster forest under parallel batches of updates and queries.

A batch deletion sweeps up the levels, restoring the invariant and splitting clusters, and then
down, pushing edges until they are blocked. A batch insertion is the downward sweep alone. Single
updates, mixed streams and small batches take the sequential algorithm, on the same forest. A
deletion that proves large there becomes a batch of its own.
"""

import functools

from cfbench.connectivity.batch.large import EscalatingForest
from cfbench.connectivity.batch.queries import Answerer
from cfbench.connectivity.batch.worker import APPLIED, LACKS_ROOM, Worker
from cfbench.connectivity.structure import LARGE, OK, Answers, Pairs
from cfbench.jit import tiers
from cfbench.jit.compiled import Natives, interpreted, native
from cfbench.parallel.meter import Meter
from cfbench.parallel.team import NotStartedError
from cfbench.parallel.threads import Thread, view_of

SMALL_BATCH = 2000  # with fewer rows, the sequential algorithm is faster
ROWS_PER_THREAD = 2000  # with fewer, a thread costs more to start than it saves


class BatchClusterForest(EscalatingForest):
    thread: Thread
    worker: Worker
    answerer: Answerer
    batches: int
    large_deletions: int
    rounds: int  # the loops of the batch algorithm

    _insert_rows, _delete_rows = EscalatingForest.insert_many, EscalatingForest.delete_many

    def __init__(self, n: int, max_edges: int, threads: int) -> None:
        super().__init__(n, max_edges, threads)
        self.thread = self.forest.thread
        self.worker, self.answerer = Worker(self.restorer), Answerer(self.forest)
        self.worker.make_views()
        self.answerer.make_views()

    @interpreted
    def insert_many(self, pairs: Pairs) -> int:
        return self._update_many(pairs, True)

    @interpreted
    def delete_many(self, pairs: Pairs) -> int:
        return self._update_many(pairs, False)

    @interpreted
    def connected_many(self, pairs: Pairs, answers: Answers) -> int:
        return self._run("answer_together", len(pairs) // ROWS_PER_THREAD, pairs, answers)

    def update_in_order(self, pairs: Pairs, inserting: bool) -> int:
        """The sequential algorithm."""
        return self._insert_rows(pairs) if inserting else self._delete_rows(pairs)

    def update_together(self, pairs: Pairs, inserting: bool) -> int:
        """The batch algorithm. Returns APPLIED, BAD_ROW or LACKS_ROOM."""
        worker, thread = self.worker, self.thread
        roots, loops = self._roots_made(), thread.loops
        thread.meter.resume()
        outcome = worker.batch_insertion(pairs) if inserting else worker.batch_deletion(pairs)
        thread.meter.pause()
        self.rounds += thread.loops - loops
        if outcome == APPLIED:
            self.components += self._roots_made() - roots
            self.edges.count += len(pairs) if inserting else -len(pairs)
            self.deletions += 0 if inserting else len(pairs)
        return outcome

    def answer_together(self, pairs: Pairs, answers: Answers) -> int:
        return self.answerer.connected_many(pairs, answers)

    def _roots_made(self) -> int:
        roots = 0
        for number in range(self.thread.most):
            roots += view_of(self.forest, number).roots
        return roots

    # The rest runs in Python.

    def _update_many(self, pairs: Pairs, inserting: bool) -> int:
        """The sequential algorithm also finds the row at which a refused batch stops."""
        self.batches += 1
        threads = len(pairs) // ROWS_PER_THREAD
        if len(pairs) >= SMALL_BATCH and self._run_batch(threads, pairs, inserting):
            self.refusal = OK
            return len(pairs)
        row: int = self._natives.update_in_order(pairs, inserting)
        while row < len(pairs) and self.refusal == LARGE:
            row += self._delete_together(pairs[row : row + 1])
            self.refusal = OK
            row += self._natives.update_in_order(pairs[row:], False)
        return row

    def _delete_together(self, pair: Pairs) -> bool:
        """Earlier rows may have been applied, so it is too late to fail for want of a thread."""
        self.large_deletions += 1
        try:
            return self._run_batch(self.thread.most, pair, False)
        except NotStartedError:
            return self._run_batch(1, pair, False)

    def _run_batch(self, threads: int, pairs: Pairs, inserting: bool) -> bool:
        """Whether the whole batch is applied. If not, none of it is."""
        arena = self.edges.arena
        while len(self.worker.rows) < len(pairs) + inserting * self.edges.count:
            if not inserting or not self.edges.enlarge():
                return False
        while (outcome := self._run("update_together", threads, pairs, inserting)) == LACKS_ROOM:
            needed = arena.limit + self.worker.tables.shortfall
            while arena.limit < needed:
                if not self.edges.enlarge():
                    return False
        return outcome == APPLIED

    def _run(self, method: str, threads: int, *args: object) -> int:
        natives = self._natives
        if min(threads, self.thread.most) > 1:
            return self.thread.lead(getattr(self, method), threads, *args)
        return getattr(natives, method)(*args)

    @functools.cached_property
    def _natives(self) -> Natives:
        """A process that always compiles loads all now, so that a warm-up needs no large batch."""
        if tiers.mode == tiers.ALWAYS:
            self.thread.prepare()
            native(self.update_in_order)
            native(self.update_together)
        return Natives(self)

    def start_meter(self) -> Meter:
        """Measure the critical path of the batches from now on."""
        if self.thread.most > 1:
            raise ValueError("the critical path is measured on one thread")
        self.thread.meter.start()
        return self.thread.meter

    def counted_work(self) -> int:
        """The iterations of all loops, and the nodes that they visit."""
        return sum(worker.thread.work() for worker in self.worker.all_views())

    def counters(self) -> dict[str, int]:
        counts, workers = super().counters(), self.worker.all_views()
        counts["nontree_deletions"] += sum(worker.nontree_deletions for worker in workers)
        counts["edges_pushed"] += self.worker.pusher.edges_pushed
        own = ("batches", "large_deletions", "rounds")
        return counts | {name: getattr(self, name) for name in own}


def create(n: int, max_edges: int, threads: int) -> BatchClusterForest:
    return BatchClusterForest(n, max_edges, threads)
