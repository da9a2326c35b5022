"""What the two cluster forests share: nested clusters, each of which names its parent.

Nodes 0 to n - 1 are the leaves. Node n is nil: it is above every root, and above every level.
"""

from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import Array

NONE = -1  # no node
NIL_LEVEL = 63


class Hierarchy(Compiled):
    """A forest implements the methods that raise NotImplementedError, on its own local trees."""

    nil: int
    owner: Array[int]  # of a cluster: the paper's Parent; nil for a root
    level: Array[int]  # a node of a local tree has the level of its cluster

    def cluster(self, node: int, level: int) -> int:
        """The highest cluster at or below this level that contains node. O(log n)."""
        while self.level[self.owner[node]] <= level:
            node = self.owner[node]
        return node

    def branches(self, a: int, b: int) -> tuple[int, int]:
        """The two children of the lowest common ancestor of distinct leaves that contain them;
        their roots if they have none. O(log n)."""
        while self.owner[a] != self.owner[b]:
            above_a, above_b = self.owner[a], self.owner[b]
            level_a, level_b = self.level[above_a], self.level[above_b]
            a = above_a if level_a <= level_b else a
            b = above_b if level_b <= level_a else b
        return a, b

    def size(self, node: int) -> int:
        """The paper's n(v): how many vertices a cluster has."""
        raise NotImplementedError

    def children(self, cluster: int) -> int:
        """How many it has: 0 for a leaf."""
        raise NotImplementedError

    def attach(self, parent: int, child: int) -> None:
        """Make a child of a root. The caller keeps the parent's size."""
        raise NotImplementedError

    def detach(self, child: int) -> None:
        """Make a root of a child. The caller keeps the parent's size."""
        raise NotImplementedError

    def resize(self, cluster: int, size: int) -> None:
        """Change the size of a cluster, and its place in its parent's local tree to suit."""
        raise NotImplementedError

    def has_bit(self, node: int, level: int) -> bool:
        """Whether a node below this level may have an edge of this level."""
        raise NotImplementedError

    def set_bit(self, leaf: int, level: int) -> None:
        """Note that a leaf has an edge of this level. O(log n)."""
        raise NotImplementedError
