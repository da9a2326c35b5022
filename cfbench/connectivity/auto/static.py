"""The baseline that keeps no dynamic structure: it recomputes when a question follows a deletion.

The edge sets are always current. An insertion unites two labels, and a deletion makes all labels
stale. A question is a query, or any other call that needs the components.
"""

import functools

import numpy as np

from cfbench.connectivity.auto.halves import MIXED, Halves, op_of
from cfbench.connectivity.auto.labels import ComponentLabels
from cfbench.connectivity.auto.sweep import SHARED_ITEMS, EdgeSweep
from cfbench.connectivity.check import check_edge_sets, group, require
from cfbench.connectivity.edges.bulk import BulkEdges, enlarge_by, enlarge_for
from cfbench.connectivity.edges.edge_sets import ABSENT, EdgeSets
from cfbench.connectivity.edges.words import HOME
from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.connectivity.structure import (
    MISSING,
    OK,
    OUT_OF_RANGE,
    UNKNOWN_OP,
    Answers,
    Ops,
    Pairs,
    Structure,
    ends_at,
)
from cfbench.jit import tiers
from cfbench.jit.compiled import Natives, inline, interpreted
from cfbench.parallel.threads import Thread

TEAM_ROWS = 16_384  # for fewer, a thread costs more to start than it saves

_NO_ANSWERS = np.empty(0, np.bool_)
_TEAM_VERTICES = 65_536  # the same, for a recomputation
_VERTICES_PER_FIND = 8  # that flattening passes in the time that it saves one query
_VERTICES_PER_ROW = 64  # with fewer, a first batch touches nearly every page of the homes
_FEW_ROWS = 16  # which are not worth a queue
_FAR, _NEAR = 32, 16  # how many rows ahead the two stages of prefetching look


class Static(Structure):
    level: int  # of new edges. No edge has a higher one.
    labels: ComponentLabels
    thread: Thread
    bulk: BulkEdges
    sweep: EdgeSweep
    halves: Halves
    finds: int  # queries since the labels were last flat
    recomputations: int
    unions: int  # that those tried

    def __init__(self, edges: EdgeSets, threads: int) -> None:
        self.n = self.components = edges.n
        self.edges, self.lookahead, self.level = edges, True, 1
        self.labels, self.bulk = ComponentLabels(edges.n), BulkEdges(edges)
        self.thread, self._threads = Thread(threads), threads
        self.sweep = EdgeSweep(self.labels, self.bulk, self.thread)
        self.halves = Halves(edges, self.thread)
        self.sweep.make_views()
        self.halves.make_views()

    # Single calls

    def insert(self, u: int, v: int) -> int:
        return self.insert_labelled(u, v)

    def delete(self, u: int, v: int) -> int:
        return self.delete_labelled(u, v)

    def insert_labelled(self, u: int, v: int) -> int:
        outcome = self.edges.add(u, v, self.level, False)
        if outcome == OK and self.labels.is_current:
            self.components -= self.labels.join(u, v)
        return outcome

    def delete_labelled(self, u: int, v: int) -> int:
        if self.edges.remove(u, v) == ABSENT:
            return MISSING
        self.labels.is_current = False
        return OK

    def refresh(self) -> None:
        self.make_labels_current()

    def make_labels_current(self) -> None:
        if not self.labels.is_current:
            self.components = self.recompute()
            self.labels.is_current = True

    def recompute(self) -> int:
        components = self.sweep.recompute()
        self.recomputations += 1
        self.unions += self.sweep.totals.unions
        return components

    def representative(self, v: int) -> int:
        self.refresh()
        return self.labels.find(v)

    def component_size(self, v: int) -> int:
        self.refresh()
        return self.labels.size(v)

    def height(self) -> int:
        return self.labels.height() if self.labels.is_current else 0

    # Batches. One compiled loop serves all four calls, so that it is compiled once.

    @interpreted
    def insert_many(self, pairs: Pairs) -> int:
        if len(pairs) * _VERTICES_PER_ROW > self.n and self.edges.count == 0:
            self.edges.words.populate(self.n * HOME)
            if len(pairs) > self.n:
                enlarge_for(self.edges, len(pairs))
        return self._call(pairs, _NO_ANSWERS, INSERT, False)

    @interpreted
    def delete_many(self, pairs: Pairs) -> int:
        return self._call(pairs, _NO_ANSWERS, DELETE, False)

    @interpreted
    def connected_many(self, pairs: Pairs, answers: Answers) -> int:
        return self._call(pairs, answers, QUERY, False)

    @interpreted
    def apply(self, ops: Ops, answers: Answers, effects: bool) -> int:
        return self._call(ops, answers, MIXED, effects)

    @functools.cached_property
    def _native(self) -> Natives:
        if tiers.mode == tiers.ALWAYS:  # a warm-up is too small for threads
            self.thread.prepare()
        return Natives(self)

    def _call(self, rows: Pairs, answers: Answers, op: int, effects: bool) -> int:
        """Runs in Python."""
        if self._threads == 1 or not self._wants_help(len(rows), op):
            return self._native.run_rows(rows, answers, op, effects)
        if op != QUERY:  # threads that run out of room leave the rest of the rows to the leader
            arena, arriving = self.edges.arena, len(rows) if op == INSERT else 0
            enlarge_by(self.edges, (arena.top + arriving) // 2)
        return self.thread.lead(self.run_rows, self._threads, rows, answers, op, effects)

    def _wants_help(self, rows: int, op: int) -> bool:
        """Runs in Python."""
        if rows >= TEAM_ROWS:
            return True
        return op == QUERY and self.is_stale() and self.n >= _TEAM_VERTICES

    def is_stale(self) -> bool:
        """Whether a question would have to recompute."""
        return not self.labels.is_current

    def run_rows(self, rows: Pairs, answers: Answers, op: int, effects: bool) -> int:
        """Run the rows before the first bad one, and return their number."""
        row, self.refusal = 0, OK
        while row < len(rows) and not self.refusal:
            row = self.advance(rows, answers, row, op, effects)
        return row

    def advance(self, rows: Pairs, answers: Answers, start: int, op: int, effects: bool) -> int:
        """Run some rows from start on. Returns the first that was not run."""
        return self.run_on_labels(rows, answers, start, op, effects)

    def run_on_labels(
        self, rows: Pairs, answers: Answers, start: int, op: int, effects: bool
    ) -> int:
        """Take the run of equal ops that begins at start."""
        stop, is_mixed = len(rows), op == MIXED
        if is_mixed:
            op, stop = int(rows[start, 0]), self.end_of_run(rows, start)
        if op == QUERY:
            return self.answer_run(rows, answers, start, stop)
        if op != INSERT and op != DELETE:
            self.refusal = UNKNOWN_OP
            return start
        if effects and op == INSERT:
            self.make_labels_current()
        stop = self.change_edges(rows, start, stop, op)
        if is_mixed:
            answers[start:stop] = False
        if op == INSERT:
            self.unite_run(rows, answers, start, stop, effects)
        elif stop > start:
            self.labels.is_current = False
            if effects:
                self.make_labels_current()
                self.labels.tell_splits(rows, answers, start, stop)
        return stop

    def end_of_run(self, ops: Ops, start: int) -> int:
        stop = start + 1
        while stop < len(ops) and ops[stop, 0] == ops[start, 0]:
            stop += 1
        return stop

    def answer_run(self, rows: Pairs, answers: Answers, start: int, stop: int) -> int:
        """From the labels, which are flattened once the queries have paid for that."""
        self.make_labels_current()
        if not self.labels.is_flat:
            self.finds += stop - start
            if self.finds * _VERTICES_PER_FIND > self.n:
                self.sweep.flatten()
                self.finds = 0
        answered = self.sweep.answer(rows, answers, start, stop)
        self.refusal = OK if answered == stop else OUT_OF_RANGE
        return answered

    def change_edges(self, rows: Pairs, start: int, stop: int, op: int) -> int:
        """In the edge sets alone. A row that the threads refuse is tried again here."""
        is_loading = op == INSERT and self.edges.count == 0 and stop - start > self.n
        if is_loading:
            self.size_tables(rows, start, stop)
        is_cached = op == MIXED and self.edges.fits_in_cache()  # so one thread is as quick
        if stop - start >= SHARED_ITEMS and not is_cached and self.thread.has_help():
            start, deletions = self.halves.change(rows, start, stop, op, self.level)
            self.deletions += deletions
        done = self.change_in_turn(rows, start, stop, op)
        if is_loading and done < stop:
            self.bulk.trim_tables()
        return done

    def change_in_turn(self, rows: Pairs, start: int, stop: int, op: int) -> int:
        for row in range(start, stop):
            if row + _FAR < len(rows) and not self.edges.fits_in_cache():
                self.prefetch_updates(rows, row, op)
            kind, (u, v) = op_of(rows, row, op), ends_at(rows, row)
            self.refusal = self.check_op(kind, u, v) or self.change_edge(kind, u, v)
            if self.refusal:
                return row
        return stop

    @inline
    def prefetch_updates(self, rows: Pairs, row: int, op: int) -> None:
        if op_of(rows, row + _FAR, op) != QUERY:
            for end in ends_at(rows, row + _FAR):
                self.edges.prefetch_home(end)
        u, v = ends_at(rows, row + _NEAR)
        if op_of(rows, row + _NEAR, op) != QUERY and self.in_range(u, v):
            self.edges.prefetch_edge(u, v)

    @inline
    def change_edge(self, op: int, u: int, v: int) -> int:
        if op == INSERT:
            return self.edges.add(u, v, self.level, False)
        if op == DELETE:
            if self.edges.remove(u, v) == ABSENT:
                return MISSING
            self.deletions += 1
        return OK

    def size_tables(self, rows: Pairs, start: int, stop: int) -> None:
        """Before an empty graph is loaded, so that no table has to grow."""
        arriving = self.labels.joined
        for row in range(start, stop):
            u, v = ends_at(rows, row)
            if self.in_range(u, v):
                arriving[u] += 1
                arriving[v] += 1
        self.bulk.size_tables(arriving)

    def unite_run(
        self, rows: Pairs, answers: Answers, start: int, stop: int, effects: bool
    ) -> None:
        """Bring current labels up to the edges that these rows have added."""
        labels = self.labels
        if not labels.is_current:
            return
        if not (effects or labels.has_sizes or stop - start < _FEW_ROWS):
            self.components -= self.sweep.unite(rows[start:stop])
            return
        for row in range(start, stop):
            u, v = ends_at(rows, row)
            if self.in_range(u, v) and labels.join(u, v):
                self.components -= 1
                if effects:
                    answers[row] = True

    def counters(self) -> dict[str, int]:
        return super().counters() | {"recomputations": self.recomputations, "unions": self.unions}

    def check(self) -> None:
        edges, labels = check_edge_sets(self.edges), self.labels
        require(not labels.joined.view().any(), "the second union-find was not cleared")
        if not labels.is_current:
            return
        leader = group(range(self.n), ((edge.u, edge.v) for edge in edges))
        lowest: dict[int, int] = {}
        roots = [lowest.setdefault(leader[v], v) for v in range(self.n)]
        require(len(lowest) == self.components, "the component count is wrong")
        for v, root in enumerate(roots):
            above = labels.parent[v]
            require(roots[above] == root and (above < v or v == root), "a label is wrong", v)
            require(above == root or not labels.is_flat, "a label is not flat", v)
        if labels.has_sizes:
            sizes = np.bincount(roots)
            require(all(labels.sizes[v] == sizes[v] for v in lowest.values()), "a size is wrong")


def create(n: int, max_edges: int, threads: int) -> Static:
    return Static(EdgeSets(n, max_edges), threads)
