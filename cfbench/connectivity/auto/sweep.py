"""Uniting the ends of many edges: those of a batch, or those at a range of vertices.

Edges are gathered into a short queue without a branch on each, while their labels are prefetched.
"""

from cfbench.connectivity.auto.labels import Labels
from cfbench.connectivity.edges.arena import BUCKET
from cfbench.connectivity.edges.bulk import HOME_SLOTS, BulkEdges
from cfbench.connectivity.edges.edge_sets import EdgeSets, neighbour_of
from cfbench.connectivity.structure import Pairs, ends_at
from cfbench.jit.bits import lowest_bit
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, Array, Record, record

NO_GIANT = -1

_QUEUE = 128  # edges
_AHEAD = 16  # vertices
_SAMPLE = 2  # edges of each vertex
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
    is_shared: bool  # whether other threads unite meanwhile
    tree_level: int  # unless 0, each edge that links two roots becomes a tree edge of this level
    links: int  # made so far
    unions: int  # tried so far

    def __init__(self, labels: Labels, edges: EdgeSets) -> None:
        self.labels = labels
        self.edges = BulkEdges(edges)
        self.queue = Array(Ends, _QUEUE + BUCKET)

    def unite_rows(self, rows: Pairs, start: int, stop: int) -> None:
        count, n = 0, self.labels.n
        for row in range(start, stop):
            u, v = ends_at(rows, row)
            self._offer(count, u, v)
            self.labels.parent.prefetch(u)
            count += 0 <= u < n and 0 <= v < n
            count = self._drain(count) if count >= _QUEUE else count
        self._drain(count)

    def unite_all(self, start: int, stop: int, giant: int) -> None:
        """Each edge at its higher end. With a giant, every edge of each vertex outside it."""
        count, edges = 0, self.edges
        for u in range(start, stop):
            ahead = min(u + _AHEAD, stop - 1)
            if self.labels.parent[ahead] != giant:
                edges.prefetch_slots(ahead)
            if self.labels.parent[u] != giant:
                count = self._gather(count, u, u if giant == NO_GIANT else edges.n, edges.n)
        self._drain(count)

    def unite_sample(self, start: int, stop: int) -> None:
        """A few edges of each vertex, which join most of a giant component (Afforest)."""
        count = 0
        for u in range(start, stop):
            self.edges.prefetch_slots(min(u + _AHEAD, stop - 1))
            count = self._gather(count, u, self.edges.n, _SAMPLE)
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
    def _gather(self, count: int, u: int, bound: int, wanted: int) -> int:
        """Queue u's edges to vertices below bound: all from a home, so many from a table."""
        edges = self.edges
        start, stop = edges.slots(u)
        if stop - start == HOME_SLOTS:
            hits = edges.home_below(start, bound)
            for lane in range(HOME_SLOTS):
                self._offer(count, u, neighbour_of(edges.entry(start + lane)))
                count += hits >> lane & 1
            return self._drain(count) if count >= _QUEUE else count
        for bucket in range(start, stop, BUCKET):
            hits = edges.bucket_below(bucket, bound)
            while hits and wanted:
                self._offer(count, u, neighbour_of(edges.entry(bucket + lowest_bit(hits))))
                count, wanted, hits = count + 1, wanted - 1, hits & hits - 1
            count = self._drain(count) if count >= _QUEUE else count
            if not wanted:
                break
        return count

    @inline
    def _offer(self, index: int, u: int, v: int) -> None:
        self.queue[index].u, self.queue[index].v = u, v
        self.labels.parent.prefetch(v)

    def _drain(self, count: int) -> int:
        """Unite the queued edges. Returns 0, the queue's new length."""
        links, is_shared = 0, self.is_shared
        for index in range(count):
            u, v = self.queue[index].u, self.queue[index].v
            self.queue[links].u, self.queue[links].v = u, v
            links += self.labels.unite(u, v, is_shared)
        self.links += links
        self.unions += count
        if self.tree_level:
            self._mark_tree_edges(links)
        return 0

    def _mark_tree_edges(self, count: int) -> None:
        edges = self.edges
        for index in range(count):
            edges.prefetch_home(self.queue[index].v)
        for index in range(count):
            edges.prefetch_entry(self.queue[index].v, self.queue[index].u)
        for index in range(count):
            u, v = self.queue[index].u, self.queue[index].v
            edges.relabel(u, edges.find(u, v), self.tree_level, True)
            edges.relabel(v, edges.find(v, u), self.tree_level, True)
