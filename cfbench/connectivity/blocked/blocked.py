"""The blocked cluster forest, updated one edge at a time.

Every child of a cluster is incident to a blocked edge, so a cluster graph is a star or a triangle
and a deletion certifies connectivity without searching it. Amortised O(log^2 n) updates.
"""

from cfbench.connectivity.blocked.check import check_blocked
from cfbench.connectivity.blocked.forest import FEW, BlockedForest, capacity
from cfbench.connectivity.blocked.groups import Group
from cfbench.connectivity.blocked.push import Pusher
from cfbench.connectivity.blocked.restore import COUNTERS
from cfbench.connectivity.edges.edge_sets import ABSENT
from cfbench.connectivity.edges.words import is_tree, level_of
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.connectivity.forest.root_walks import RootWalks, WalkedStructure
from cfbench.connectivity.structure import MISSING, OK
from cfbench.jit.bits import ceil_log2
from cfbench.jit.compiled import inline
from cfbench.parallel.steps import Crew


class BlockedClusterForest(WalkedStructure):
    forest: BlockedForest
    pusher: Pusher

    def __init__(self, n: int, max_edges: int, threads: int = 1) -> None:
        """threads is how many more views of the forest there will be."""
        super().__init__(n, max_edges)
        self.forest = BlockedForest(n, Crew(), threads)
        self.pusher = Pusher(self.forest, self.edges)
        self.walks = RootWalks(self.forest.owner, n, self.forest.nil)

    @inline
    def insert(self, u: int, v: int) -> int:
        """Down to the lowest common ancestor the edge is a self-loop, so it starts there."""
        forest = self.forest
        a, b = forest.branches(u, v)
        joins = forest.owner[a] == forest.nil
        merges = joins or not forest.is_blocked(a, b, forest.level[forest.owner[a]])
        level = ceil_log2(forest.size(a) + forest.size(b))
        outcome = self.edges.add(u, v, level, merges)
        if outcome != OK:
            return outcome
        self.components -= joins
        lowest = self.pusher.merge(u, v, a, b) if merges else level
        if lowest < level:
            self.pusher.place(u, v, lowest, True)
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
        the size invariant. So a cluster splits exactly when a child has no edge left: a piece.
        """
        forest, parent = self.forest, self.forest.owner[child]
        self._prefetch_above(parent)
        if self.gives_up_search(child, forest.level[parent]):
            return
        if forest.children(parent) == FEW:
            self.pusher.add_loser(self._open_group(parent), child)
            piece = self._restore_invariant(parent)
        else:
            piece = self._settle(child, forest.level[parent])
        while piece != NONE:
            cluster, parent = parent, forest.owner[parent]
            piece = self.split(cluster, piece)

    def split(self, cluster: int, small: int) -> int:
        """Split a piece from cluster, and restore the invariant above. Returns the next piece."""
        forest = self.forest
        parent, level = forest.owner[cluster], forest.level[cluster]
        self._prefetch_above(parent)
        large = forest.shrink(cluster, forest.size(cluster) - forest.size(small))
        if forest.size(large) < forest.size(small):
            forest.detach(large)
            forest.attach(parent, small)
            small, large = large, small
        if self._rejoin(small, level, forest.level[parent]):
            return NONE
        if parent == forest.nil:
            self.components += 1
            return NONE
        return self._restore_after_split(parent, small, large)

    def _rejoin(self, small: int, above: int, below: int) -> bool:
        """Look for an edge between two fragments on the compressed levels between two clusters."""
        while True:
            above = self.forest.next_level(small, above)
            if above >= below:
                return False
            if self.gives_up_search(small, above):
                return True
            if self.pusher.fetch_outbound(small, above):
                self._push_found()
                return True

    def _restore_after_split(self, parent: int, small: int, large: int) -> int:
        """The large fragment has its place, and the small is a root.

        One edge of the small fragment settles the two commonest cases: it leads to the large one
        and so undoes the split, or there is none and the large one's edges are still blocked.
        """
        forest, pusher, level = self.forest, self.pusher, self.forest.level[parent]
        if self.gives_up_search(small, level):
            return NONE
        has_edge = pusher.fetch_outbound(small, level)
        if has_edge and pusher.found.at(0).b == large:
            self._push_found()
            return NONE
        size = forest.size(small) + forest.size(large)
        if not has_edge and self._stays_blocked(parent, large, size):
            return small
        if self.gives_up_restore(small, large, level):
            return NONE
        forest.detach(large)
        self._open_group(parent)
        pusher.add_fragment(parent, large, size)
        if has_edge:
            pusher.add_fragment(parent, small, size)
        piece = self._restore_invariant(parent)
        return piece if has_edge else small

    def _stays_blocked(self, parent: int, child: int, former_size: int) -> bool:
        """Whether sizes alone show that a shrunken child's blocked edges are blocked still."""
        forest, limit = self.forest, capacity(self.forest.level[parent])
        if forest.children(parent) == 1:
            return True
        least, size = forest.smallest_size(parent, 1), forest.size(child)
        is_satellite = forest.children(parent) > FEW and least + former_size <= limit
        return least + size > limit or (is_satellite and least < size)

    def _settle(self, child: int, level: int) -> int:
        """For a lone suspect, whose every neighbour has a blocked edge if it has one itself."""
        if not self.pusher.fetch_outbound(child, level):
            self.forest.detach(child)
            return child
        link = self.pusher.found.at(0)
        if self.forest.is_blocked(link.a, link.b, level):
            self.pusher.mark_tree(link)
        else:
            self._push_found()
        return NONE

    def _push_found(self) -> None:
        link = self.pusher.found.at(0)
        self.pusher.push_down(link.u, link.v, link.a, link.b)

    def _open_group(self, parent: int) -> Group:
        pusher = self.pusher
        pusher.stage.level = self.forest.level[parent]
        pusher.groups.add().parent = parent
        pusher.groups.look()
        pusher.open_group(0)
        return pusher.groups.at(0)

    def _restore_invariant(self, parent: int) -> int:
        """Returns the piece, or NONE. If both components are pieces, one goes back."""
        pusher = self.pusher
        pusher.restore_invariant()
        pusher.groups.take()
        pieces = pusher.pieces.take()
        if pieces == 2:
            self.forest.attach(parent, pusher.pieces.at(1).node)
        return pusher.pieces.at(0).node if pieces else NONE

    def gives_up_search(self, small: int, level: int) -> bool:
        """Whether a subclass has ended the deletion, in place of this search."""
        return False

    def gives_up_restore(self, small: int, large: int, level: int) -> bool:
        """The same, in place of restoring the invariant around these fragments."""
        return False

    def _prefetch_above(self, cluster: int) -> None:
        """What splitting cluster would touch."""
        self.forest.prefetch(self.forest.owner[cluster])
        self.forest.prefetch_line(self.forest.nodes[cluster].holder)
        self.forest.prefetch_line(cluster)

    def prefetch_far(self, v: int) -> None:
        self.forest.owner.prefetch(v)
        self.forest.nodes.prefetch(v)

    def prefetch_near(self, v: int) -> None:
        self.forest.prefetch(self.forest.owner[v])
        self.forest.prefetch_line(self.forest.nodes[v].holder)

    # Queries

    def component_size(self, v: int) -> int:
        return self.forest.size(self.walks.root(v))

    def counters(self) -> dict[str, int]:
        counts = {name: getattr(self.pusher, name) for name in COUNTERS}
        return super().counters() | counts | {"node_steps": self.forest.crew.steps}

    def check(self) -> None:
        check_blocked(self, self.forest)


def create(n: int, max_edges: int) -> BlockedClusterForest:
    return BlockedClusterForest(n, max_edges)
