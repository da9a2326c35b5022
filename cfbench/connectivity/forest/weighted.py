"""A cluster forest that keeps sums of numbers on vertices wherever it keeps sizes.

A vertex has one integer in each lane, and a cluster has the sums over its vertices. Every change
of a size costs one addition a lane, so for a fixed number of lanes the forest's bounds stay.
"""

import numpy as np

from cfbench.connectivity.check import require
from cfbench.connectivity.forest.cf import ClusterForest
from cfbench.connectivity.forest.clusters import Forest
from cfbench.jit.compiled import brief
from cfbench.jit.memory import I64, Array

LANE_BITS = 32  # of a vertex's magnitude in a lane, so that the sum of 2^29 cannot overflow


class WeightedForest(Forest):
    lanes: int
    sums: Array[int]  # one lane after another, each with a sum for every node
    sum_steps: int  # counted work: nodes whose sums were written or passed on the way to a root

    # Compiled code has no super().
    _sum_sizes_alone = Forest.sum_sizes
    _subtract_size_alone = Forest.subtract_size

    def __init__(self, n: int, width: int, planted: bool) -> None:
        super().__init__(n, width, planted)
        self.sums = Array(I64, self.capacity(), growing=True)

    def add_lane(self) -> int:
        """Returns its number. It starts as zeros, which take no memory. Runs in Python."""
        self.sums.grow((self.lanes + 1) * self.capacity())
        self.lanes += 1
        return self.lanes - 1

    def copy_values(self, smaller: "WeightedForest") -> None:
        """For a forest with no lanes and no edges yet. Runs in Python."""
        for lane in range(smaller.lanes):
            self._lane(self.add_lane())[: smaller.nil] = smaller._lane(lane)[: smaller.nil]

    def _lane(self, lane: int) -> np.ndarray:
        return self.sums.view()[self._sum_at(0, lane) : self._sum_at(0, lane + 1)]

    def _sum_at(self, node: int, lane: int) -> int:
        return lane * self.capacity() + node

    def sum_sizes(self, cluster: int, a: int, b: int) -> None:
        self._sum_sizes_alone(cluster, a, b)
        self._combine(cluster, a, b, 1)

    def subtract_size(self, cluster: int, piece: int) -> None:
        self._subtract_size_alone(cluster, piece)
        self._combine(cluster, cluster, piece, -1)

    def _combine(self, cluster: int, a: int, b: int, sign: int) -> None:
        self.sum_steps += 1
        for lane in range(self.lanes):
            total = self.sums[self._sum_at(a, lane)] + sign * self.sums[self._sum_at(b, lane)]
            self.sums[self._sum_at(cluster, lane)] = total

    @brief
    def set_value(self, v: int, lane: int, value: int) -> None:
        """O(log n)."""
        node, change = v, value - self.sums[self._sum_at(v, lane)]
        while change and node != self.nil:
            self.sum_steps += 1
            self.sums[self._sum_at(node, lane)] += change
            node = self.owner[node]

    @brief
    def component_sum(self, v: int, lane: int) -> int:
        """O(log n)."""
        while self.owner[v] != self.nil:
            self.sum_steps += 1
            v = self.owner[v]
        return self.sums[self._sum_at(v, lane)]

    def check(self) -> None:
        """Every cluster has the sums of its leaves. Runs in Python."""
        for lane in range(self.lanes):
            sums, expected = self._lane(lane).tolist(), dict[int, int]()
            for leaf in range(self.nil):
                node = leaf
                while (node := self.owner[node]) != self.nil:
                    expected[node] = expected.get(node, 0) + sums[leaf]
            require(all(sums[node] == expected[node] for node in expected), "a sum is wrong")


def create(
    n: int, max_edges: int, lca: bool = True, flatten: bool = True, track: bool = True
) -> ClusterForest:
    return ClusterForest(n, max_edges, lca, flatten, track, forest_class=WeightedForest)
