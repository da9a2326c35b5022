"""Building a cluster forest over the edges that are there, in one pass.

Each edge gets the level that an insertion would give it, so a build has the bounds of m insertions.
The vertices are taken in a scattered order, so that clusters of like size merge and the hierarchy
is balanced. In their own order a path would become one flat cluster, half of which a cut searches.
"""

from cfbench.connectivity.edges.arena import BUCKET
from cfbench.connectivity.edges.bulk import BulkEdges
from cfbench.connectivity.edges.words import neighbour_of
from cfbench.connectivity.forest.cf import ClusterForest
from cfbench.jit.bits import ceil_log2, lowest_bit, without_lowest_bit
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, I64, Array, Struct, packed

_RUN = 16  # consecutive vertices that are taken together, since they share cache lines
_GOLDEN = 0x9E3779B9  # 0.618 of 2^32. Steps of this share of a circle spread most evenly.
_QUEUE = 32  # edges whose memory is prefetched together


@packed
class QueuedEdge(Struct):
    u: I32
    v: I32
    slot: I64  # at u


class ForestBuilder(Compiled):
    online: ClusterForest
    bulk: BulkEdges
    queue: Array[QueuedEdge]

    def __init__(self, online: ClusterForest, bulk: BulkEdges) -> None:
        self.online, self.bulk = online, bulk
        self.queue = Array(QueuedEdge, _QUEUE + BUCKET)

    def build(self) -> None:
        online, count = self.online, 0
        online.forest.plant()
        online.components = online.n
        runs = max((1 << online.top_level) // _RUN, 1)
        stride = _GOLDEN * runs >> 32 | 1  # odd, so that every run has its turn
        for turn in range(runs):
            first = (turn * stride & runs - 1) * _RUN
            following = ((turn + 1) * stride & runs - 1) * _RUN
            for u in range(following, min(following + _RUN, online.n)):
                online.edges.prefetch_home(u)
                online.prefetch_far(u)
            count = self._take(count, first, min(first + _RUN, online.n))
        self._drain(count)

    def _take(self, count: int, start: int, stop: int) -> int:
        """Queue the edges whose higher end is in this range. Returns the queue's new length."""
        bulk = self.bulk
        for u in range(start, stop):
            bulk.prefetch_slots(u)
        for u in range(start, stop):
            bucket, hits = bulk.first_below(u, u)
            for later in range(bulk.later_buckets(u), -1, -1):
                count = self._gather(count, u, bucket, hits)
                count = self._drain(count) if count >= _QUEUE else count
                if later:
                    bucket += BUCKET
                    hits = bulk.below(bucket, u)
        return count

    @inline
    def _gather(self, count: int, u: int, bucket: int, hits: int) -> int:
        while hits:
            edge = self.queue[count]
            edge.u, edge.slot = u, bucket + lowest_bit(hits)
            edge.v = neighbour_of(self.online.edges.entry(edge.slot))
            self.online.prefetch_far(edge.v)
            self.online.edges.prefetch_home(edge.v)
            count, hits = count + 1, without_lowest_bit(hits)
        return count

    def _drain(self, count: int) -> int:
        """Returns 0, the queue's new length."""
        for index in range(count):
            edge = self.queue[index]
            self.online.prefetch_near(edge.u)
            self.online.prefetch_near(edge.v)
            self.online.edges.prefetch_entry(edge.v, edge.u)
        for index in range(count):
            edge = self.queue[index]
            self._place(edge.u, edge.v, edge.slot)
        return 0

    @inline
    def _place(self, u: int, v: int, slot: int) -> None:
        """As ClusterForest.insert does, for an edge that the edge sets have already."""
        forest, edges = self.online.forest, self.online.edges
        a, b = forest.branches(u, v)
        joins = forest.owner[a] == forest.nil
        if joins:
            level = ceil_log2(forest.size(a) + forest.size(b))
            level = max(level, forest.level[a], forest.level[b], self.online.bottom_level)
        else:
            level = forest.level[forest.owner[a]]
        edges.relabel(u, slot, level, joins)
        edges.relabel(v, edges.find(v, u), level, joins)
        forest.set_bit(u, level)
        forest.set_bit(v, level)
        if joins:
            forest.merge(a, b, level)
            self.online.components -= 1
