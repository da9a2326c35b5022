"""Prefetching the ancestors that the coming operations will walk through.

A walk up the forest is a chain of cache misses. A scout makes the same walk some rows earlier, a
step for each row, so its misses overlap with other work. Scouts only warm the cache: one that is
on a node which has since been freed or moved does no harm.
"""

from cfbench.connectivity.forest.clusters import Forest
from cfbench.connectivity.operations import DELETE, QUERY
from cfbench.jit.bits import ceil_log2
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, Array

_MOST = 32  # scouts under way
# Up to so many inner nodes, a forest is quicker without scouts. Deletions gain first.
_CACHED_NODES, _CACHED_FOR_DELETIONS = 1 << 17, 1 << 15
_CACHED_LEVELS = 11  # the top ones, whose few clusters are read all the time


class Scouts(Compiled):
    """For operations of one kind."""

    forest: Forest
    op: int
    positions: Array[int]
    count: int
    last_level: int
    last_cached: int  # node

    def __init__(self, forest: Forest, op: int) -> None:
        self.forest = forest
        self.op = op
        self.positions = Array(I32, _MOST + 2)
        self.last_level = ceil_log2(max(forest.nil, 2)) - _CACHED_LEVELS
        self.last_cached = forest.nil + (_CACHED_FOR_DELETIONS if op == DELETE else _CACHED_NODES)

    def are_worthwhile(self) -> bool:
        return self.forest.unused > self.last_cached

    @inline
    def send(self, u: int, v: int) -> None:
        """From two leaves."""
        self.positions[self.count], self.positions[self.count + 1] = u, v
        self.count += 2

    @inline
    def advance(self) -> None:
        """Prefetch each scout's parent, and move it there."""
        forest, positions, nil, op, kept = self.forest, self.positions, self.forest.nil, self.op, 0
        for index in range(self.count):
            node = positions[index]
            positions[kept] = parent = forest.owner[node]
            forest.owner.prefetch(parent)
            if op != QUERY:
                forest.level.prefetch(parent)
                forest.prefetch_inner(parent)
                forest.prefetch_inner(forest.holder(node))
            if op == DELETE:  # a search will look at the siblings on the way
                forest.prefetch_members(max(node, nil))
            level = forest.level[max(node, nil - 1)]  # one leaf's stands for all
            kept += (parent != nil) & (level < self.last_level)
        self.count = min(kept, _MOST)
