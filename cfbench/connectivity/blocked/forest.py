"""The cluster forest as the blocked algorithms need it.

Paths are compressed: every cluster but a leaf has two children or more. A cluster with a blocked
edge has more than half the vertices that its level allows, so every cluster has level
ceil(log2 size). Of clusters that merge, only the largest can therefore have the level of the
result: the others become its children, and none is taken apart.
"""

from cfbench.connectivity.blocked.links import Link
from cfbench.connectivity.blocked.local_trees import BatchLocalTrees
from cfbench.connectivity.edges.concurrent import ConcurrentEdgeSets
from cfbench.connectivity.edges.edge_sets import ABSENT, EdgeSets
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.bits import ceil_log2
from cfbench.jit.compiled import inline
from cfbench.jit.kernel import helper
from cfbench.jit.memory import I32
from cfbench.parallel.lists import Agenda, List
from cfbench.parallel.loops import parallel_for
from cfbench.parallel.threads import Thread

FEW = 3  # children. A cluster graph with more is a star.


@helper
def capacity(level: int) -> int:
    """The most vertices that a child in a cluster graph of this level may have."""
    return 1 << level - 1


class BlockedForest(BatchLocalTrees):
    edges: ConcurrentEdgeSets
    untidy: Agenda[int]  # buckets, by depth
    deepest: List[int]

    def __init__(self, edges: EdgeSets, thread: Thread) -> None:
        super().__init__(edges.n, thread)
        self.edges = ConcurrentEdgeSets(edges, thread)
        self.untidy, self.deepest = Agenda(thread, I32, edges.n), List(thread, I32, edges.n)

    @inline
    def child_of(self, node: int, level: int) -> int:
        """The cluster that node lies in, in its cluster graph of this level."""
        return self.cluster(node, level - 1)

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

    # Edges

    def place(self, u: int, v: int, level: int, tree: bool) -> None:
        """Give an edge its level and its mark."""
        self.edges.label(u, v, level, tree)
        self.set_bit(u, level)
        self.set_bit(v, level)

    def mark_tree(self, link: Link, level: int) -> None:
        """For a blocked edge that a search has found, which then certifies both its ends."""
        if not link.tree:
            self.edges.label(link.u, link.v, level, True)

    def take_for_push(self, link: Link, pushing: List[Link]) -> None:
        """Hide an edge that a search has found, and list it as a tree edge: once, even if both its
        ends have found it."""
        if self.edges.hide_both(link.u, link.v) != ABSENT:
            pushing.add().fill(link.u, link.v, link.a, link.b, True)

    # For the steps of a loop, which tidy_buckets must follow

    def batch_detach(self, child: int) -> None:
        self._tidy_later(self.unlink(child))

    def batch_resize(self, cluster: int, size: int) -> None:
        self._tidy_later(self.set_size(cluster, size))

    def _tidy_later(self, bucket: int) -> None:
        if bucket != NONE and self.claim_untidy(bucket):
            self.untidy.append(self.depth(bucket), bucket)

    def tidy_buckets(self) -> None:
        while not self.untidy.is_empty():
            self.untidy.take(self.untidy.highest(), self.deepest)
            parallel_for(self.deepest.count(), self._tidy_bucket, self.deepest)

    def _tidy_bucket(self, index: int, buckets: List[int]) -> None:
        self._tidy_later(self.tidy(buckets.at(index)))

    # For one thread, which tidies as it goes

    @inline
    def detach(self, child: int) -> None:
        self._tidy_from(self.unlink(child))

    @inline
    def resize(self, cluster: int, size: int) -> None:
        self._tidy_from(self.set_size(cluster, size))

    @inline
    def _tidy_from(self, bucket: int) -> None:
        while bucket != NONE:
            bucket = self.tidy(bucket)

    @inline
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

    @inline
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
