"""Bulk work on the labels: recomputing them, uniting a batch's edges, and answering its queries.

Each step is written once for any number of threads, which take equal shares of it. Edges are
gathered into a short queue without a branch on each, while their labels are prefetched.
"""

from cfbench.connectivity.auto.labels import ComponentLabels
from cfbench.connectivity.edges.arena import BUCKET
from cfbench.connectivity.edges.bulk import BulkEdges
from cfbench.connectivity.structure import Answers, Pairs, ends_at
from cfbench.jit.bits import choose, lowest_bit, without_lowest_bit
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, U32, Array, Struct, packed
from cfbench.parallel.atomics import fetch_add, fetch_min
from cfbench.parallel.loops import on_every_thread
from cfbench.parallel.threads import PerThread, Thread

SHARED_ITEMS = 2048  # rows or vertices; for fewer, the barriers cost more than a thread saves

_NO_GIANT = -1
_DENSE = 2  # edges per vertex, above which sampling pays
_QUEUE = 128  # edges
_AHEAD = 16  # vertices
_WORD = 32  # bits
_PROBES = 48  # vertices that are asked for the largest component


@packed
class PendingUnion(Struct):
    u: I32
    v: I32


class SweepTotals(Compiled):
    """Of the last step, over all threads."""

    links: int  # made
    unions: int  # tried
    reads: int  # edges queued
    answered: int  # the first query that was out of range, or the end
    edge_steps: int  # of the last recomputation, for every 1024 edges. A union takes four.


class EdgeSweep(PerThread):
    labels: ComponentLabels
    edges: BulkEdges
    totals: SweepTotals
    queue: Array[PendingUnion]
    unhooked: Array[int]  # a bit for each vertex of the share that may have more lower neighbours
    links: int  # this thread's part of the totals
    unions: int
    reads: int

    def __init__(self, labels: ComponentLabels, edges: BulkEdges, thread: Thread) -> None:
        self.labels, self.edges, self.thread = labels, edges, thread
        self.totals = SweepTotals()
        self.init_view(self)

    def init_view(self, original: "EdgeSweep") -> None:
        self.queue = Array(PendingUnion, _QUEUE + BUCKET)
        self.unhooked = Array(U32, original.labels.n // _WORD + 1)

    # For the leader

    def recompute(self) -> int:
        """Make the labels the flat components, in O(n + m) unions. Returns their number."""
        self.totals.links = self.totals.unions = self.totals.reads = 0
        if self.labels.n >= SHARED_ITEMS:
            on_every_thread(self._recompute)
        else:
            self._recompute()
        steps = self.totals.reads + 4 * self.totals.unions
        self.totals.edge_steps = 1024 * steps // max(self.edges.sets.count, 1)
        self.labels.is_flat, self.labels.has_sizes = True, False
        return self.labels.n - self.totals.links

    def flatten(self) -> None:
        if self.labels.n >= SHARED_ITEMS:
            on_every_thread(self._flatten)
        else:
            self._flatten()
        self.labels.is_flat = True

    def unite(self, rows: Pairs) -> int:
        """Returns how many components fewer there are. The labels must have no sizes."""
        self.totals.links = 0
        if len(rows) >= SHARED_ITEMS:
            on_every_thread(self._unite, rows)
        else:
            self._unite(rows)
        self.labels.is_flat &= self.totals.links == 0
        return self.totals.links

    def answer(self, rows: Pairs, answers: Answers, start: int, stop: int) -> int:
        """Returns the first row that is out of range, or stop."""
        if not (self.labels.is_flat and stop - start >= SHARED_ITEMS):
            return self.labels.answer(rows, answers, start, stop)
        self.totals.answered = stop
        on_every_thread(self._answer, rows, answers, start, stop)
        return self.totals.answered

    # For every thread

    def _recompute(self) -> None:
        start, stop = self.thread.share(0, self.labels.n)
        self._hook(start, stop)
        self._flatten()
        giant = _NO_GIANT
        if self.edges.sets.count > _DENSE * self.labels.n:
            self._unite_sample(start, stop)
            self._flatten()
            giant = self._giant()
            self.thread.wait()
        if giant == _NO_GIANT:
            self._unite_unhooked(start, stop)
        else:
            self._unite_outside(start, stop, giant)
        self._flatten()
        self._add_to_totals()

    def _flatten(self) -> None:
        """It begins and ends with a barrier."""
        n, thread = self.labels.n, self.thread
        thread.wait()
        start, stop = thread.share(0, n)
        self.labels.flatten_within(start, stop)
        thread.wait()
        start, stop = thread.share(n // thread.sharers(), n)  # the first share is flat already
        self.labels.flatten_across(start, stop)
        thread.wait()

    def _unite(self, rows: Pairs) -> None:
        start, stop = self.thread.share(0, len(rows))
        count, n = 0, self.labels.n
        for row in range(start, stop):
            u, v = ends_at(rows, row)
            self._offer(count, u, v)
            self.labels.parent.prefetch(u)
            count += 0 <= u < n and 0 <= v < n
            count = self._drain(count) if count >= _QUEUE else count
        self._drain(count)
        self._add_to_totals()

    def _answer(self, rows: Pairs, answers: Answers, start: int, stop: int) -> None:
        start, stop = self.thread.share(start, stop)
        answered = self.labels.answer(rows, answers, start, stop)
        if answered < stop:
            fetch_min(self.totals, "answered", answered)

    def _add_to_totals(self) -> None:
        fetch_add(self.totals, "links", self.links)
        fetch_add(self.totals, "unions", self.unions)
        fetch_add(self.totals, "reads", self.reads)
        self.links = self.unions = self.reads = 0

    # The passes of a recomputation, over a share of the vertices

    def _hook(self, start: int, stop: int) -> None:
        """Start the labels afresh: each vertex hangs under a lower neighbour, if it sees one.

        That takes no branch and no union, and makes most of the links that a sparse graph needs.
        """
        edges, parent, links = self.edges, self.labels.parent, 0
        has_tables = edges.has_many_tables()
        for base in range(start, stop, _WORD):
            unhooked = 0
            for u in range(base, min(base + _WORD, stop)):
                if has_tables:
                    edges.prefetch_slots(min(u + _AHEAD, stop - 1))
                first, hits = edges.first_below(u, u)
                parent[u] = choose(hits != 0, edges.first_neighbour(first, hits), u)
                links += hits != 0
                has_more = (without_lowest_bit(hits) != 0) | (edges.later_buckets(u) != 0)
                unhooked |= int(has_more) << u - base
            self.unhooked[(base - start) // _WORD] = unhooked
        self.links += links

    def _unite_unhooked(self, start: int, stop: int) -> None:
        """Each edge at its higher end, but for the one that hook took."""
        count, edges = 0, self.edges
        for base in range(start, stop, _WORD):
            unhooked = self.unhooked[(base - start) // _WORD]
            while unhooked:
                u, unhooked = base + lowest_bit(unhooked), without_lowest_bit(unhooked)
                edges.prefetch_slots(min(u + _AHEAD, stop - 1))
                first, hits = edges.first_below(u, u)
                count = self._gather(count, u, first, without_lowest_bit(hits), u)
        self._drain(count)

    def _unite_sample(self, start: int, stop: int) -> None:
        """One more edge of each vertex. With the hooks it joins most of a giant component."""
        count, edges = 0, self.edges
        for u in range(start, stop):
            edges.prefetch_slots(min(u + _AHEAD, stop - 1))
            first, hits = edges.first_below(u, self.labels.n)
            self._offer(count, u, edges.last_neighbour(first, hits))
            count += hits != 0
            count = self._drain(count) if count >= _QUEUE else count
        self._drain(count)

    def _unite_outside(self, start: int, stop: int, giant: int) -> None:
        """Every edge of each vertex that is not known to be in the giant (as in Afforest)."""
        count, edges, parent = 0, self.edges, self.labels.parent
        for u in range(start, stop):
            if (parent[u] != giant) & edges.has_any(u):
                first, hits = edges.first_below(u, self.labels.n)
                count = self._gather(count, u, first, hits, self.labels.n)
        self._drain(count)

    def _giant(self) -> int:
        """The flat label that most of some evenly spread vertices have, if a sixth of them do."""
        parent, n = self.labels.parent, self.labels.n
        best, most = _NO_GIANT, _PROBES // 6
        for probe in range(_PROBES):
            self.queue[probe].u = parent[n * probe // _PROBES]
        for probe in range(_PROBES):
            votes = 0
            for other in range(probe, _PROBES):
                votes += self.queue[other].u == self.queue[probe].u
            if votes > most:
                best, most = self.queue[probe].u, votes
        return best

    @inline
    def _gather(self, count: int, u: int, bucket: int, hits: int, bound: int) -> int:
        """Queue the hits of u's first bucket, and its later edges to vertices below bound."""
        later = self.edges.later_buckets(u)
        while True:
            while hits:
                self._offer(count, u, self.edges.first_neighbour(bucket, hits))
                count, hits = count + 1, without_lowest_bit(hits)
            count = self._drain(count) if count >= _QUEUE else count
            if not later:
                return count
            bucket, later = bucket + BUCKET, later - 1
            hits = self.edges.below(bucket, bound)

    @inline
    def _offer(self, index: int, u: int, v: int) -> None:
        self.queue[index].u, self.queue[index].v = u, v
        self.labels.parent.prefetch(v)

    def _drain(self, count: int) -> int:
        """Unite the queued edges. Returns 0, the queue's new length."""
        parent, is_shared, apart, links = self.labels.parent, self.thread.is_shared, 0, 0
        for index in range(count):
            u, v = self.queue[index].u, self.queue[index].v
            self.queue[apart].u, self.queue[apart].v = u, v
            apart += parent[u] != parent[v]
        for index in range(apart):
            links += self.labels.unite(self.queue[index].u, self.queue[index].v, is_shared)
        self.links += links
        self.unions += apart
        self.reads += count
        return 0
