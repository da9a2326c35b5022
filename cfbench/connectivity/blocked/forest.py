"""The cluster forest as the blocked algorithms need it.

Paths are compressed: every cluster but a leaf has two children or more. A cluster with a blocked
edge has more than half the vertices that its level allows, so every cluster has level
ceil(log2 size). Of clusters that merge, only the largest can therefore have the level of the
result: the others become its children, and none is taken apart.
"""

from cfbench.connectivity.blocked.local_trees import BatchLocalTrees
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.bits import ceil_log2
from cfbench.jit.compiled import inline
from cfbench.jit.kernel import helper

FEW = 3  # children. A cluster graph with more is a star.


@helper
def capacity(level: int) -> int:
    """The most vertices that a child in a cluster graph of this level may have."""
    return 1 << level - 1


class BlockedForest(BatchLocalTrees):
    @inline
    def is_blocked(self, a: int, b: int, level: int) -> bool:
        """Whether an edge of this level between two distinct clusters is blocked."""
        return self.size(a) + self.size(b) > capacity(level)

    @inline
    def prefetch(self, cluster: int) -> None:
        self.owner.prefetch(cluster)
        self.level.prefetch(cluster)
        self.nodes.prefetch(cluster)

    def new_cluster(self, size: int) -> int:
        """A root that is still to get its children."""
        cluster = self.new_holder(ceil_log2(size))
        self.nodes[cluster].size = size
        self.roots += 1
        return cluster

    def free_cluster(self, cluster: int) -> None:
        """For a root with no children."""
        self.roots -= 1
        self.release(cluster)

    # For one thread, which tidies as it goes

    def detach(self, child: int) -> None:
        self._tidy_from(self.unlink(child))

    def resize(self, cluster: int, size: int) -> None:
        self._tidy_from(self.set_size(cluster, size))

    @inline
    def _tidy_from(self, bucket: int) -> None:
        while bucket != NONE:
            bucket = self.tidy(bucket)

    def grow(self, cluster: int, size: int) -> int:
        """Make room for merging others into cluster, up to this total size.

        Returns their parent: cluster itself, or a new one above it at the lowest level that fits.
        """
        if self.level[cluster] == ceil_log2(size):
            self.resize(cluster, size)
            return cluster
        parent, merged = self.owner[cluster], self.new_cluster(size)
        self.detach(cluster)
        self.attach(merged, cluster)
        self.attach(parent, merged)
        return merged

    def shrink(self, cluster: int, size: int) -> int:
        """Set the size of a cluster that has lost a child. Returns what stands in its place."""
        if self.children(cluster) > 1:
            self.resize(cluster, size)
            return cluster
        parent, child = self.owner[cluster], self.any_child(cluster)
        self.detach(child)
        self.detach(cluster)
        self.free_cluster(cluster)
        self.attach(parent, child)
        return child
