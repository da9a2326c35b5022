"""The blocked cluster forest, updated one edge at a time.

Every child of a cluster is incident to a blocked edge, so a cluster graph is a star or a triangle
and a deletion certifies connectivity without searching it. Amortised O(log^2 n) updates.
"""

from cfbench.connectivity.blocked.check import check_blocked
from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.blocked.graphs import COUNTERS, FEW
from cfbench.connectivity.blocked.restore import Restorer
from cfbench.connectivity.edges.edge_sets import ABSENT, is_tree, level_of
from cfbench.connectivity.forest.cf import ForestStructure
from cfbench.connectivity.forest.local_trees import NONE
from cfbench.connectivity.structure import MISSING, OK
from cfbench.jit.bits import ceil_log2, lowest_bit
from cfbench.jit.compiled import inline


class BlockedClusterForest(ForestStructure):
    forest: BlockedForest
    restorer: Restorer

    def __init__(self, n: int, max_edges: int) -> None:
        super().__init__(n, max_edges, BlockedForest(n))
        self.restorer = Restorer(self.forest, self.edges)

    def prefetch_near(self, v: int) -> None:
        self.forest.heap.prefetch(v)
        self.forest.prefetch(self.forest.owner[v])

    @inline
    def insert(self, u: int, v: int) -> int:
        """Down to the lowest common ancestor the edge is a self-loop, so it starts there."""
        forest = self.forest
        a, b = forest.branches(u, v)
        joins = forest.owner[a] == forest.sky
        merges = joins or not forest.is_blocked(a, b, forest.level[forest.owner[a]])
        level = ceil_log2(forest.size(a) + forest.size(b))
        outcome = self.edges.add(u, v, level, merges)
        if outcome != OK:
            return outcome
        self.components -= joins
        lowest = self.restorer.merge(u, v, a, b) if merges else level
        if lowest < level:
            self.restorer.place(u, v, lowest, True)
        else:
            forest.set_bit(u, level)
            forest.set_bit(v, level)
        return OK

    @inline
    def delete(self, u: int, v: int) -> int:
        entry = self.edges.remove(u, v)
        if entry == ABSENT:
            return MISSING
        if not is_tree(entry):
            self.nontree_deletions += 1
            return OK
        level = level_of(entry)
        a, b = self.forest.cluster(u, level - 1), self.forest.cluster(v, level - 1)
        if a != b and self.forest.is_blocked(a, b, level):
            self.reconnect(a if self.forest.size(a) < self.forest.size(b) else b)
        return OK

    def reconnect(self, child: int) -> None:
        """Restore the invariant around the smaller end of a deleted edge, and then upwards.

        Children that have blocked edges are connected, as two disjoint blocked edges would break
        the size invariant. So a cluster splits exactly when a child has no edge left.
        """
        forest, restorer = self.forest, self.restorer
        parent = forest.owner[child]
        self._prefetch_above(parent)
        restorer.piece = NONE
        if forest.children(parent) <= FEW:
            restorer.examine_all(parent)
        else:
            restorer.settle(child, forest.level[parent])
        while restorer.piece != NONE:
            parent = self.split(parent)

    def _prefetch_above(self, cluster: int) -> None:
        """What splitting cluster would touch."""
        forest = self.forest
        forest.prefetch(forest.owner[cluster])
        forest.heap.prefetch(forest.heap[cluster].below)
        forest.heap.prefetch(forest.heap[cluster].previous)
        forest.heap.prefetch(forest.heap[cluster].smallest)

    def split(self, cluster: int) -> int:
        """Split the piece from cluster, and restore the invariant in the parent. Returns that."""
        forest, restorer = self.forest, self.restorer
        parent, level = forest.owner[cluster], forest.level[cluster]
        self._prefetch_above(parent)
        small, restorer.piece = restorer.piece, NONE
        large = forest.shrink(cluster, forest.size(cluster) - forest.size(small))
        if forest.size(large) < forest.size(small):
            forest.detach(large)
            forest.attach(parent, small)
            small, large = large, small
        if self._rejoin(small, level, forest.level[parent]):
            return parent
        if parent == forest.sky:
            self.components += 1
        else:
            self._restore(parent, small, large)
        return parent

    def _rejoin(self, small: int, above: int, below: int) -> bool:
        """Look for an edge between two fragments on the compressed levels between two clusters."""
        while True:
            above = lowest_bit(self.forest.bitmap(small) & -2 << above)
            if above >= below:
                return False
            if self.restorer.fetch_outbound(small, above):
                self.restorer.push_down(self.restorer.found.pop())
                return True

    def _restore(self, parent: int, small: int, large: int) -> None:
        """A child of parent has split. The large fragment has its place, and the small is a root.

        One edge of the small fragment settles the two commonest cases: there is none, or it leads
        to the large one and so undoes the split.
        """
        forest, restorer, level = self.forest, self.restorer, self.forest.level[parent]
        has_edge = restorer.fetch_outbound(small, level)
        if has_edge and restorer.found.last().b == large:
            restorer.push_down(restorer.found.pop())
            return
        if forest.smallest(parent) == large:
            forest.mark(large)
        least = forest.smallest(parent)
        is_star = forest.children(parent) > FEW
        was_centre = forest.was_centre(parent, forest.size(small) + forest.size(large))
        forest.unmark(large)
        if has_edge:
            restorer.restore_split(parent, small, large, is_star, was_centre)
            return
        restorer.piece = small
        if not is_star or was_centre:
            if not forest.is_blocked(least, large, level):
                restorer.block_smallest(parent, large)
        elif forest.size(large) < forest.size(least):
            restorer.settle(large, level)

    def counters(self) -> dict[str, int]:
        return super().counters() | {name: getattr(self.restorer, name) for name in COUNTERS}

    def check(self) -> None:
        check_blocked(self, self.forest)


def create(n: int, max_edges: int) -> BlockedClusterForest:
    return BlockedClusterForest(n, max_edges)
