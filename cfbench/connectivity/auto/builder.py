"""Building a cluster forest over the edges that are there, in a few passes.

Each pass has a level, and merges clusters along the edges that no pass has placed, for as long as
the size invariant allows. So the hierarchy is balanced, and its first searches are as short as its
later ones. Under one flat cluster a cut in a path would search half of it. O((n + m) log^2 n) at
worst, and usually a few steps for each edge.
"""

from cfbench.connectivity.edges.arena import BUCKET
from cfbench.connectivity.edges.bulk import BulkEdges
from cfbench.connectivity.edges.edge_sets import ABSENT
from cfbench.connectivity.edges.words import neighbour_of
from cfbench.connectivity.forest.cf import ClusterForest
from cfbench.jit.bits import lowest_bit, without_lowest_bit
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, I64, Array, Struct, packed

_LEVELS_A_PASS = 5  # at most
_QUEUE = 32  # edges whose memory is prefetched together


@packed
class QueuedEdge(Struct):
    u: I32
    v: I32
    slot: I64  # at u


class ForestBuilder(Compiled):
    """An edge that is not placed yet is a non-tree edge of the top level."""

    online: ClusterForest
    bulk: BulkEdges
    queue: Array[QueuedEdge]

    def __init__(self, online: ClusterForest, bulk: BulkEdges) -> None:
        self.online, self.bulk = online, bulk
        self.queue = Array(QueuedEdge, _QUEUE + BUCKET)

    def build(self) -> None:
        online, top = self.online, self.online.top_level
        self.bulk.level_all(top)
        online.forest.plant()
        online.components = online.n
        height = top - online.bottom_level
        gaps = (height + _LEVELS_A_PASS - 1) // _LEVELS_A_PASS
        for gap in range(gaps, -1, -1):
            self._merge_at(top - height * gap // max(gaps, 1))
        for u in range(online.n):
            if online.edges.find_level(u, top) != ABSENT:
                online.forest.set_bit(u, top)

    def _merge_at(self, level: int) -> None:
        """Each edge is read at its higher end."""
        bulk, top, count = self.bulk, self.online.top_level, 0
        for u in range(self.online.n):
            bucket, hits = bulk.first_below(u, u)
            for later in range(bulk.later_buckets(u), -1, -1):
                count = self._gather(count, u, bucket, hits & bulk.of_level(bucket, top))
                count = self._drain(count, level) if count >= _QUEUE else count
                if later:
                    bucket += BUCKET
                    hits = bulk.below(bucket, u)
        self._drain(count, level)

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

    def _drain(self, count: int, level: int) -> int:
        """Returns 0, the queue's new length."""
        for index in range(count):
            edge = self.queue[index]
            self.online.prefetch_near(edge.u)
            self.online.prefetch_near(edge.v)
            self.online.edges.prefetch_entry(edge.v, edge.u)
        for index in range(count):
            edge = self.queue[index]
            self._place(edge.u, edge.v, edge.slot, level)
        return 0

    @inline
    def _place(self, u: int, v: int, slot: int, level: int) -> None:
        """Give an edge this level, unless its cluster would be too large."""
        forest, edges = self.online.forest, self.online.edges
        a, b = forest.cluster(u, level), forest.cluster(v, level)
        if a != b:
            if forest.size(a) + forest.size(b) > 1 << level:
                return
            forest.merge(a, b, level)
            self.online.components -= 1
        elif level == self.online.top_level:
            return
        edges.relabel(u, slot, level, a != b)
        edges.relabel(v, edges.find(v, u), level, a != b)
        forest.set_bit(u, level)
        forest.set_bit(v, level)
