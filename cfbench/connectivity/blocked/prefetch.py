"""Prefetching for searches that are about to be made one after another.

A walk down to an edge, and up from its other end, is a chain of cache misses. Taking many walks a
step at a time overlaps them. It changes nothing and keeps nothing, so no result depends on it.
"""

from typing import Any

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.edges.concurrent import WHOLE
from cfbench.connectivity.edges.edge_sets import ABSENT
from cfbench.connectivity.edges.words import neighbour_of
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.memory import I32, Array
from cfbench.parallel.lists import List
from cfbench.parallel.threads import PerThread

LANES = 32  # walks that go together


class SearchPrefetcher(PerThread):
    forest: BlockedForest
    lanes: Array[int]  # where each walk has got to
    leaves: Array[int]

    def __init__(self, forest: BlockedForest) -> None:
        self.thread, self.forest = forest.thread, forest
        self.init_view(self)

    def init_view(self, original: Any) -> None:
        self.lanes, self.leaves = Array(I32, LANES), Array(I32, LANES)

    def run(self, clusters: List[int], first: int, level: int) -> None:
        """For the searches from LANES clusters of a list."""
        for lane in range(LANES):
            self.lanes[lane] = clusters.at(first + lane)
        self._rise(self._cross(self._fall(level), level), level)

    def _fall(self, level: int) -> int:
        """Returns how many walks have reached a leaf."""
        forest, lanes, count, reached = self.forest, self.lanes, LANES, 0
        while count:
            kept = 0
            for lane in range(count):
                node = lanes[lane]
                if node > forest.nil and forest.has_bit(node, level):
                    forest.prefetch_members(node)
                    lanes[kept], kept = node, kept + 1
                elif node < forest.nil:
                    self.forest.edges.prefetch_home(node)
                    self.leaves[reached], reached = node, reached + 1
            count = 0
            for lane in range(kept):
                lanes[count] = forest.member_with_bit(lanes[lane], level)
                count += lanes[count] != NONE
        return reached

    def _cross(self, leaves: int, level: int) -> int:
        """Not from a hub, where finding an edge writes to the table's summary."""
        edges, count = self.forest.edges, 0
        for lane in range(leaves):
            edges.prefetch_table(self.leaves[lane])
        for lane in range(leaves):
            u = self.leaves[lane]
            slot = ABSENT if edges.can_divide(u, WHOLE) else edges.find_level(u, level)
            if slot != ABSENT:
                v = self.lanes[count] = neighbour_of(edges.entry(slot))
                self.forest.owner.prefetch(v)
                count += 1
        return count

    def _rise(self, count: int, level: int) -> None:
        forest, lanes = self.forest, self.lanes
        while count:
            kept = 0
            for lane in range(count):
                node = lanes[lane]
                above = forest.owner[node]
                forest.owner.prefetch(above)
                forest.level.prefetch(above)
                lanes[kept] = above
                kept += forest.level[node] < level - 1
            count = kept
