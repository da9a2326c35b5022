"""The cluster forest: the nested components of G_1, G_2, ..., in O(n) nodes.

It is fully path compressed: every cluster but a leaf has two children or more. A level whose
edges are all self-loops has no cluster; the bitmaps still show its edges. Each cluster names its
owner directly, so a walk up reads two compact arrays and never a local tree.
"""

from cfbench.connectivity.forest.local_trees import CLUSTER, NONE, SKY_LEVEL, LocalTrees
from cfbench.jit.compiled import inline
from cfbench.jit.memory import I32, Array


class Forest(LocalTrees):
    owner: Array[int]  # the paper's Parent; the sky for a root

    def __init__(self, n: int, max_width: int, spare: int = 0, planted: bool = True) -> None:
        """Unless planted, it touches no memory, and must not be used before plant."""
        super().__init__(n, max_width, spare)
        self.owner = Array(I32, len(self.nodes))
        if planted:
            self.unused, self.free_list, self.level[n] = n + 1, NONE, SKY_LEVEL
            leaves = self.nodes.view()[:n]
            leaves["size"], leaves["up"] = 1, n
            self.owner.view()[: n + 1] = n

    def plant(self) -> None:
        """Make this a forest of n lone leaves, whatever it was. O(n), so call it compiled."""
        self.plant_leaves()
        for leaf in range(self.sky + 1):
            self.owner[leaf] = self.sky

    def children(self, cluster: int) -> int:
        """How many it has: 0 for a leaf."""
        return self.nodes[cluster].children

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

    def new_cluster(self, level: int) -> int:
        cluster = self.allocate(level, CLUSTER)
        self.owner[cluster] = self.sky
        return cluster

    def add_child(self, parent: int, child: int) -> None:
        """Give parent a root as a child, and its bits. Sizes are the caller's to keep. O(1)."""
        self.link(parent, child)
        self.owner[child] = parent
        self.nodes[parent].children += 1

    @inline
    def remove_child(self, child: int) -> None:
        """Make a root of a child. Sizes are the caller's to keep. O(log n)."""
        self.unlink(child)
        self.nodes[self.owner[child]].children -= 1
        self.owner[child] = self.sky

    @inline
    def merge(self, a: int, b: int, level: int) -> int:
        """Make one cluster at this level of two roots at or below it.

        Only the side with fewer children is relabelled: amortised O(log n).
        """
        size = self.size(a) + self.size(b)
        if self.level[a] < self.level[b] or (
            self.level[a] == self.level[b] and self.nodes[a].children < self.nodes[b].children
        ):
            a, b = b, a
        if self.level[a] < level:
            parent = self.new_cluster(level)
            self.add_child(parent, a)
            a = parent
        if self.level[b] < level:
            self.add_child(a, b)
        else:
            self.adopt_children(a, b)
        self.nodes[a].size = size
        return a

    def adopt_children(self, parent: int, donor: int) -> None:
        """Move every child of donor, a root, to parent, and free donor."""
        for _ in range(self.nodes[donor].children):
            self.add_child(parent, self.pop_child(donor))
        self.release(donor)

    def expand(self, child: int, level: int) -> int:
        """Make explicit the cluster of this level whose only child is child. O(1)."""
        parent = self.new_cluster(level)
        self.nodes[parent].size = self.size(child)
        self.owner[parent] = self.owner[child]
        self.replace(child, parent)
        self.add_child(parent, child)
        return parent

    @inline
    def compress(self, cluster: int) -> int:
        """Replace a cluster by its child if it has only one. Returns what stands in its place."""
        if self.nodes[cluster].children > 1:
            return cluster
        child = self.nodes[cluster].first
        self.owner[child] = self.owner[cluster]
        self.replace(cluster, child)
        self.release(cluster)
        return child
