"""Prefetching for walks that are about to be made one after another.

A walk up the forest, or down to an edge, is a chain of cache misses. Taking many walks a step at
a time overlaps them. A scout keeps nothing that it finds, so no result depends on it.
"""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.edges.edge_sets import ABSENT, EdgeSets, neighbour_of
from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import I32, Array, Record, record

PARTY = 32  # searches that are worth scouting together

_LANES = 8 * PARTY
_STEPS = 24  # of one descent, as a list that no search has entered can be of any length


@record
class Lane(Record):
    node: I32
    level: I32


class Lanes(Compiled):
    items: Array[Lane]
    count: int

    def __init__(self) -> None:
        self.items = Array(Lane, _LANES)

    def add(self, node: int, level: int) -> None:
        """Does nothing when full."""
        if self.count < _LANES:
            self.items[self.count].node, self.items[self.count].level = node, level
            self.count += 1

    def restart(self) -> int:
        """Empty the list, and return how many it had. They can be read ahead of new ones."""
        count, self.count = self.count, 0
        return count


class Scout(Compiled):
    """It reads only inside the clusters, of the given levels, that hold the given nodes."""

    forest: BlockedForest
    edges: EdgeSets
    rising: Lanes
    falling: Lanes
    leaves: Lanes

    def __init__(self, forest: BlockedForest, edges: EdgeSets) -> None:
        self.forest = forest
        self.edges = edges
        self.rising = Lanes()
        self.falling = Lanes()
        self.leaves = Lanes()

    def plan_climb(self, node: int, level: int) -> None:
        """Of forest.cluster(node, level - 1)."""
        self.forest.owner.prefetch(node)
        self.rising.add(node, level)

    def plan_search(self, cluster: int, level: int) -> None:
        """For the first edge of this level in cluster."""
        if self.forest.bitmap(cluster) >> level & 1:
            self.falling.add(cluster, level)

    def run(self) -> None:
        for _ in range(_STEPS):
            if self.falling.count == 0:
                break
            self._fall()
        self.falling.count = 0
        self._cross()
        while self.rising.count:
            self._rise()

    def _fall(self) -> None:
        forest = self.forest
        for index in range(self.falling.restart()):
            node, level = self.falling.items[index].node, self.falling.items[index].level
            has_bit = forest.has_bit(node, level)
            if has_bit and node < self.forest.sky:
                self.edges.prefetch_home(node)
                self.leaves.add(node, level)

    def _cross(self) -> None:
        """From each leaf along its edge."""
        edges, leaves = self.edges, self.leaves
        for index in range(leaves.count):
            edges.words.prefetch(edges.slots(leaves.items[index].node)[0])
        for index in range(leaves.restart()):
            slot = edges.find_level(leaves.items[index].node, leaves.items[index].level)
            if slot != ABSENT:
                v = neighbour_of(edges.entry(slot))
                edges.prefetch_home(v)
                self.forest.prefetch_node(v)
                self.plan_climb(v, leaves.items[index].level)

    def _rise(self) -> None:
        forest = self.forest
        for index in range(self.rising.restart()):
            node, level = self.rising.items[index].node, self.rising.items[index].level
            if forest.level[node] < level:
                above = forest.owner[node]
                forest.prefetch(above)
                self.rising.add(above, level)
