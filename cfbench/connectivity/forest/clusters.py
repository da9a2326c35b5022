"""The cluster forest: the nested components of G_1, G_2, ..., in O(n) nodes.

It is fully path compressed: every cluster but a leaf has two children or more. A level whose
edges are all self-loops has no cluster; the bitmaps still show its edges. Each cluster names its
owner directly, so a walk up reads two compact arrays and never a local tree.
"""

from cfbench.connectivity.forest.local_trees import LocalTrees
from cfbench.connectivity.forest.nodes import CLUSTER, SLOTS
from cfbench.jit.compiled import inline


class Forest(LocalTrees):
    def cluster(self, node: int, level: int) -> int:
        """The highest cluster at or below this level that contains node. O(log n)."""
        while self.level[self.owner[node]] <= level:
            node = self.owner[node]
        return node

    @inline
    def reach(self, leaf: int, level: int) -> int:
        """cluster, for a search that will scan this path and its siblings: they are prefetched."""
        node = leaf
        self.prefetch_node(leaf)
        while self.level[self.owner[node]] <= level:
            node = self.owner[node]
            self.prefetch_members(node)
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

    @inline
    def add_child(self, parent: int, child: int) -> None:
        """Give parent a root as a child, and its bits. Sizes are the caller's to keep. O(1)."""
        self.link(parent, child)
        self.owner[child] = parent
        self.count_children(parent, 1)

    @inline
    def remove_child(self, child: int) -> None:
        """Make a root of a child. Sizes are the caller's to keep. O(log n)."""
        self.unlink(child)
        self.count_children(self.owner[child], -1)
        self.owner[child] = self.sky

    @inline
    def merge(self, a: int, b: int, level: int) -> int:
        """Make one cluster at this level of two roots at or below it.

        Only the side with fewer children is relabelled: amortised O(log n).
        """
        size = self.size(a) + self.size(b)
        if self.level[a] < self.level[b] or (
            self.level[a] == self.level[b] and self.children(a) < self.children(b)
        ):
            a, b = b, a
        if self.level[a] < level:
            a = self._pair(a, b, level)
        elif self.level[b] < level:
            self.add_child(a, b)
        else:
            self.adopt_children(a, b)
        self.set_size(a, size)
        return a

    @inline
    def _pair(self, a: int, b: int, level: int) -> int:
        """A new cluster with two roots as its children."""
        parent = self.new_cluster(level)
        for slot, child in enumerate((a, b)):
            self.set_member(parent, slot, child)
            self.set_holder(child, parent)
            self.owner[child] = parent
        self.add_inner_bits(parent, self.bitmap(a) | self.bitmap(b))
        self.count_children(parent, 2)
        return parent

    def adopt_children(self, parent: int, donor: int) -> None:
        """Move every child of donor, a root, to parent, and free donor."""
        sky = self.sky
        stack = donor  # of nodes to empty, linked by their holder words
        while stack != sky:
            holder, stack = stack, self.holder(stack)
            self.steps += 1
            for slot in range(SLOTS):
                node = self.member(holder, slot)
                if self.kind(node) != CLUSTER:
                    self.set_holder(node, stack)
                    stack = node
                elif node != sky:
                    self.add_child(parent, node)
            self.release(holder)

    def expand(self, child: int, level: int) -> int:
        """Make explicit the cluster of this level whose only child is child. O(1)."""
        parent = self.new_cluster(level)
        self.set_size(parent, self.size(child))
        self.owner[parent] = self.owner[child]
        self.replace(child, parent)
        self.add_child(parent, child)
        return parent

    @inline
    def compress(self, cluster: int) -> int:
        """Replace a cluster by its child if it has only one. Returns what stands in its place."""
        if self.children(cluster) > 1:
            return cluster
        child = self.any_member(cluster)
        self.owner[child] = self.owner[cluster]
        self.replace(cluster, child)
        self.release(cluster)
        return child
