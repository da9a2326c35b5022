"""The cluster forest: the nested components of G_1, G_2, ..., in O(n) nodes.

It is fully path compressed: every cluster but a leaf has two children or more. A level whose
edges are all self-loops has no cluster; the bitmaps still show its edges. Each cluster names its
owner directly, so a walk up reads two compact arrays and never a local tree.
"""

from cfbench.connectivity.forest.local_trees import LocalTrees
from cfbench.connectivity.forest.nodes import CLUSTER, SLOTS
from cfbench.jit.compiled import inline


class Forest(LocalTrees):
    """A cluster gets its size from sum_sizes and subtract_size alone, so a subclass that keeps
    another sum over its vertices extends those two."""

    @inline
    def sum_sizes(self, cluster: int, a: int, b: int) -> None:
        """Give cluster, which may be a, the vertices of a and b. It keeps its place."""
        self.set_size(cluster, self.size(a) + self.size(b))

    @inline
    def subtract_size(self, cluster: int, piece: int) -> None:
        """Take from cluster the vertices of piece, which has left it."""
        self.resize(cluster, self.inner_size(cluster) - self.size(piece))

    @inline
    def reach(self, leaf: int, level: int) -> int:
        """cluster, for a search that will scan this path and its siblings: they are prefetched."""
        node = leaf
        self.prefetch_node(leaf)
        while self.level[self.owner[node]] <= level:
            node = self.owner[node]
            self.prefetch_members(node)
        return node

    def new_cluster(self, level: int) -> int:
        cluster = self.allocate(level, CLUSTER)
        self.owner[cluster] = self.nil
        return cluster

    @inline
    def attach(self, parent: int, child: int) -> None:
        """O(1). The child's bits go as far as parent."""
        self._seat(parent, child)
        self.owner[child] = parent
        self.count_children(parent, 1)

    @inline
    def detach(self, child: int) -> None:
        """O(log n)."""
        self._unseat(child)
        self.count_children(self.owner[child], -1)
        self.owner[child] = self.nil

    @inline
    def merge(self, a: int, b: int, level: int) -> int:
        """Make one cluster at this level of two roots at or below it.

        Only the side with fewer children is relabelled: amortised O(log n).
        """
        if self.level[a] < self.level[b] or (
            self.level[a] == self.level[b] and self.children(a) < self.children(b)
        ):
            a, b = b, a
        if self.level[a] < level:
            return self._pair(a, b, level)
        self.sum_sizes(a, a, b)
        if self.level[b] < level:
            self.attach(a, b)
        else:
            self.adopt_children(a, b)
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
        self.sum_sizes(parent, a, b)
        return parent

    def adopt_children(self, parent: int, donor: int) -> None:
        """Move every child of donor, a root, to parent, and free donor."""
        nil = self.nil
        stack = donor  # of nodes to empty, linked by their holder words
        while stack != nil:
            holder, stack = stack, self.holder(stack)
            self.steps += 1
            for slot in range(SLOTS):
                node = self.member(holder, slot)
                if self.kind(node) != CLUSTER:
                    self.set_holder(node, stack)
                    stack = node
                elif node != nil:
                    self.attach(parent, node)
            self.release(holder)

    def expand(self, child: int, piece: int, level: int) -> None:
        """Make explicit the cluster of this level that consists of child and of piece, a root that
        is on its way up from child. O(log n)."""
        parent = self.new_cluster(level)
        self.sum_sizes(parent, child, piece)
        self.owner[parent] = self.owner[child]
        self.replace(child, parent)
        self.attach(parent, child)
        self._rerank(parent, self.size(child))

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
