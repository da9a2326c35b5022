"""Uniting the ends of many edges: those of a batch, or those at a range of vertices.

Edges are gathered into a short queue without a branch on each, while their labels are prefetched.
"""

from cfbench.connectivity.auto.labels import Labels
from cfbench.connectivity.edges.arena import BUCKET
from cfbench.connectivity.edges.bulk import BulkEdges
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.edges.words import neighbour_of
from cfbench.connectivity.structure import Pairs, ends_at
from cfbench.jit.bits import bit_length, lowest_bit
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, U32, Array, Record, record

NO_GIANT = -1

_QUEUE = 128  # edges
_AHEAD = 16  # vertices
_WORD = 32  # bits
_PROBES = 48  # vertices that are asked for the largest component


@record
class Ends(Record):
    u: I32
    v: I32


class Sweep(Compiled):
    """One thread's part."""

    labels: Labels
    edges: BulkEdges
    queue: Array[Ends]
    unhooked: Array[int]  # a bit for each vertex of the range that may have more lower neighbours
    is_shared: bool  # whether other threads unite meanwhile
    tree_level: int  # unless 0, each edge that links two roots becomes a tree edge of this level
    links: int  # made so far
    unions: int  # tried so far
    reads: int  # edges queued so far

    def __init__(self, labels: Labels, edges: EdgeSets) -> None:
        self.labels = labels
        self.edges = BulkEdges(edges)
        self.queue = Array(Ends, _QUEUE + BUCKET)
        self.unhooked = Array(U32, labels.n // _WORD + 1)

    def unite_rows(self, rows: Pairs, start: int, stop: int) -> None:
        count, n = 0, self.labels.n
        for row in range(start, stop):
            u, v = ends_at(rows, row)
            self._offer(count, u, v)
            self.labels.parent.prefetch(u)
            count += 0 <= u < n and 0 <= v < n
            count = self._drain(count) if count >= _QUEUE else count
        self._drain(count)

    def hook(self, start: int, stop: int) -> None:
        """Start the labels afresh: each vertex hangs under a lower neighbour, if it sees one.

        That takes no branch and no union, and makes most of the links that a sparse graph needs.
        """
        edges, parent, links = self.edges, self.labels.parent, 0
        has_tables = edges.arena.top * 8 > edges.arena.bottom * 9  # enough to prefetch them
        for base in range(start, stop, _WORD):
            unhooked = 0
            for u in range(base, min(base + _WORD, stop)):
                if has_tables:
                    edges.prefetch_slots(min(u + _AHEAD, stop - 1))
                first, hits = edges.first_below(u, u)
                parent[u] = u ^ (u ^ edges.lowest_neighbour(first, hits)) & -int(hits != 0)
                links += hits != 0
                unhooked |= int(hits & hits - 1 | edges.later_buckets(u) != 0) << u - base
            self.unhooked[(base - start) // _WORD] = unhooked
        self.links += links

    def mark_hooks(self, start: int, stop: int) -> None:
        count = 0
        for u in range(start, stop):
            self.queue[count].u, self.queue[count].v = u, self.labels.parent[u]
            count += self.labels.parent[u] != u
            count = self._mark_tree_edges(count) if count >= _QUEUE else count
        self._mark_tree_edges(count)

    def unite_unhooked(self, start: int, stop: int) -> None:
        """Each edge at its higher end, but for the one that hook took."""
        count, edges = 0, self.edges
        for base in range(start, stop, _WORD):
            unhooked = self.unhooked[(base - start) // _WORD]
            while unhooked:
                u, unhooked = base + lowest_bit(unhooked), unhooked & unhooked - 1
                edges.prefetch_slots(min(u + _AHEAD, stop - 1))
                first, hits = edges.first_below(u, u)
                count = self._gather(count, u, first, hits & hits - 1, u)
        self._drain(count)

    def unite_sample(self, start: int, stop: int) -> None:
        """One more edge of each vertex. With the hooks it joins most of a giant component."""
        count, edges = 0, self.edges
        for u in range(start, stop):
            edges.prefetch_slots(min(u + _AHEAD, stop - 1))
            first, hits = edges.first_below(u, edges.n)
            self._offer(count, u, neighbour_of(edges.entry(first + bit_length(hits | 1) - 1)))
            count += hits != 0
            count = self._drain(count) if count >= _QUEUE else count
        self._drain(count)

    def unite_outside(self, start: int, stop: int, giant: int) -> None:
        """Every edge of each vertex that is not known to be in the giant (as in Afforest)."""
        count, edges, parent = 0, self.edges, self.labels.parent
        for u in range(start, stop):
            if (parent[u] != giant) & edges.has_any(u):
                first, hits = edges.first_below(u, edges.n)
                count = self._gather(count, u, first, hits, edges.n)
        self._drain(count)

    def giant(self) -> int:
        """The flat label that most of some evenly spread vertices have, if a sixth of them do."""
        parent, n = self.labels.parent, self.labels.n
        best, most = NO_GIANT, _PROBES // 6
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
                self._offer(count, u, self.edges.lowest_neighbour(bucket, hits))
                count, hits = count + 1, hits & hits - 1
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
        parent, is_shared, apart, links = self.labels.parent, self.is_shared, 0, 0
        for index in range(count):
            u, v = self.queue[index].u, self.queue[index].v
            self.queue[apart].u, self.queue[apart].v = u, v
            apart += parent[u] != parent[v]
        for index in range(apart):
            u, v = self.queue[index].u, self.queue[index].v
            self.queue[links].u, self.queue[links].v = u, v
            links += self.labels.unite(u, v, is_shared)
        self.links += links
        self.unions += apart
        self.reads += count
        return self._mark_tree_edges(links) if self.tree_level else 0

    def _mark_tree_edges(self, count: int) -> int:
        """Likewise returns 0."""
        edges = self.edges
        for index in range(count):
            edges.prefetch_home(self.queue[index].v)
        for index in range(count):
            edges.prefetch_entry(self.queue[index].v, self.queue[index].u)
        for index in range(count):
            u, v = self.queue[index].u, self.queue[index].v
            edges.relabel(u, edges.find(u, v), self.tree_level, True)
            edges.relabel(v, edges.find(v, u), self.tree_level, True)
        return 0
