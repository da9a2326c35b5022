"""The bulk steps, each written once for any number of threads.

The leader runs the backend's own loop. For a step that is large enough it calls the other hands,
who wait at a barrier, and all take an equal share. For any other it works alone.
"""

from cfbench.connectivity.auto.halves import Exchange, Halves
from cfbench.connectivity.auto.labels import Labels
from cfbench.connectivity.auto.sweep import NO_GIANT, Sweep
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.structure import Answers, Pairs
from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import I64, Array
from cfbench.parallel.atomics import fetch_add
from cfbench.parallel.team import Team

# The steps.
DISMISS, RECOMPUTE, FLATTEN, UNITE, ANSWER, ADD, REMOVE = range(7)

SHARED_ITEMS = 2048  # rows or vertices; for fewer, the barriers cost more than a thread saves
_DENSE = 2  # edges per vertex, above which sampling pays

_STEP, _START, _STOP, _LINKS, _UNIONS, _READS = range(6)


class Hand(Compiled):
    """One thread's state. The leader is thread 0."""

    team: Team
    thread: int
    threads: int  # in the present step
    has_help: bool  # whether the other hands are waiting for a step
    order: Array[int]  # the step and its range, and what the hands report
    edges: EdgeSets
    labels: Labels
    sweep: Sweep
    halves: Halves

    def __init__(
        self,
        leader: "Hand | None",
        labels: Labels,
        edges: EdgeSets,
        exchange: Exchange,
        thread: int,
        level: int,
    ) -> None:
        self.team = leader.team if leader else Team()
        self.order = leader.order if leader else Array(I64, _READS + 1)
        self.thread, self.edges, self.labels = thread, edges, labels
        self.sweep = Sweep(labels, edges)
        self.halves = Halves(exchange, edges, self.team, thread, level)

    def serve(self, rows: Pairs, answers: Answers, op: int, effects: bool) -> int:
        """What a thread other than the leader does during a call."""
        self.threads = self.team.size
        self.call_roll()
        while True:
            self.team.wait()
            step, start, stop = self.order[_STEP], self.order[_START], self.order[_STOP]
            if step == DISMISS:
                return 0
            if step == RECOMPUTE:
                self._recompute()
            elif step == FLATTEN:
                self._flatten()
            elif step == UNITE:
                self._unite(rows, start, stop)
            elif step == ANSWER:
                self._answer(rows, answers, start, stop)
            else:
                self.halves.change(rows, start, stop, step == ADD)

    def call_roll(self) -> None:
        """The first barrier: if a thread cannot start, the call fails with nothing changed."""
        self.team.wait()

    # For the leader

    def would_share(self, items: int) -> bool:
        return self.has_help and items >= SHARED_ITEMS

    def _begin(self, step: int, start: int, stop: int) -> None:
        """Working alone leaves the step as it is: a hand may not have read its dismissal yet."""
        self.order[_LINKS] = self.order[_UNIONS] = self.order[_READS] = 0
        self.threads = self.team.size if self.would_share(stop - start) else 1
        if self.threads > 1:
            self.order[_STEP], self.order[_START], self.order[_STOP] = step, start, stop
            self.team.wait()

    def dismiss(self) -> None:
        if self.has_help:
            self.has_help = False
            self.order[_STEP] = DISMISS
            self.team.wait()

    def recompute(self) -> int:
        """Make the labels current and flat, in O(n + m) unions. Returns the components."""
        labels = self.labels
        self._begin(RECOMPUTE, 0, labels.n)
        self._recompute()
        labels.is_current, labels.is_flat, labels.has_sizes = True, True, False
        return labels.n - self.order[_LINKS]

    def last_unions(self) -> int:
        return self.order[_UNIONS]

    def last_reads(self) -> int:
        return self.order[_READS]

    def flatten(self) -> None:
        self._begin(FLATTEN, 0, self.labels.n)
        self._flatten()
        self.labels.is_flat = True

    def unite(self, rows: Pairs, start: int, stop: int) -> int:
        """Returns how many components fewer there are. The labels must have no sizes."""
        self._begin(UNITE, start, stop)
        self._unite(rows, start, stop)
        self.labels.is_flat &= self.order[_LINKS] == 0
        return self.order[_LINKS]

    def answer(self, rows: Pairs, answers: Answers, start: int, stop: int) -> int:
        """Returns the first row that is out of range, or stop."""
        if not (self.labels.is_flat and self.would_share(stop - start)):
            return self.labels.answer(rows, answers, start, stop)
        self.halves.expect_rows(stop)
        self._begin(ANSWER, start, stop)
        self._answer(rows, answers, start, stop)
        return self.halves.good_rows()

    def change_edges(self, rows: Pairs, start: int, stop: int, adding: bool) -> int:
        """For rows that would_share. Returns the first row that was not applied, or stop."""
        self.halves.expect_rows(stop)
        self._begin(ADD if adding else REMOVE, start, stop)
        self.halves.change(rows, start, stop, adding)
        good = self.halves.good_rows()
        self.edges.count += good - start if adding else start - good
        return good

    # For every hand. Each step ends with a barrier.

    def _wait(self) -> None:
        if self.threads > 1:
            self.team.wait()

    def _share(self, start: int, stop: int) -> tuple[int, int]:
        items, thread = stop - start, self.thread
        return start + items * thread // self.threads, start + items * (thread + 1) // self.threads

    def _recompute(self) -> None:
        start, stop = self._share(0, self.labels.n)
        self._start_sweep()
        self.sweep.hook(start, stop)
        if self.sweep.tree_level:
            self.sweep.mark_hooks(start, stop)
        self._wait()
        self._flatten()
        giant = NO_GIANT
        if self.edges.count > _DENSE * self.labels.n:
            self.sweep.unite_sample(start, stop)
            self._wait()
            self._flatten()
            giant = self.sweep.giant()
            self._wait()
        if giant == NO_GIANT:
            self.sweep.unite_unhooked(start, stop)
        else:
            self.sweep.unite_outside(start, stop, giant)
        self._end_sweep()
        self._flatten()

    def _unite(self, rows: Pairs, start: int, stop: int) -> None:
        start, stop = self._share(start, stop)
        self._start_sweep()
        self.sweep.unite_rows(rows, start, stop)
        self._end_sweep()

    def _start_sweep(self) -> None:
        self.sweep.is_shared = self.threads > 1
        self.sweep.links = self.sweep.unions = self.sweep.reads = 0

    def _end_sweep(self) -> None:
        fetch_add(self.order, _LINKS, self.sweep.links)
        fetch_add(self.order, _UNIONS, self.sweep.unions)
        fetch_add(self.order, _READS, self.sweep.reads)
        self._wait()

    def _flatten(self) -> None:
        n = self.labels.n
        start, stop = self._share(0, n)
        self.labels.flatten_within(start, stop)
        self._wait()
        start, stop = self._share(n // self.threads, n)  # the first range is flat already
        self.labels.flatten_across(start, stop)
        self._wait()

    def _answer(self, rows: Pairs, answers: Answers, start: int, stop: int) -> None:
        start, stop = self._share(start, stop)
        answered = self.labels.answer(rows, answers, start, stop)
        if answered < stop:
            self.halves.refuse(answered)
        self._wait()
