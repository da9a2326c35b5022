"""The blocked cluster forest, updated one edge at a time.

Every child of a cluster is incident to a blocked edge, so a cluster graph is a star or a triangle
and a deletion certifies connectivity without searching it. Amortised O(log^2 n) updates.
"""

from cfbench.connectivity.blocked.check import check_blocked
from cfbench.connectivity.blocked.forest import FEW, BlockedForest, capacity
from cfbench.connectivity.blocked.groups import DamageGroup, Groups, InGroup
from cfbench.connectivity.blocked.links import Link
from cfbench.connectivity.blocked.push import SequentialPusher
from cfbench.connectivity.blocked.restore import CASES, Restorer
from cfbench.connectivity.blocked.search import Branch, OutboundSearch
from cfbench.connectivity.edges.edge_sets import ABSENT
from cfbench.connectivity.edges.words import is_tree, level_of
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.connectivity.forest.root_walks import RootWalks, WalkedStructure
from cfbench.connectivity.structure import MISSING, OK
from cfbench.jit.bits import ceil_log2
from cfbench.jit.compiled import inline
from cfbench.jit.memory import I32
from cfbench.parallel.lists import List
from cfbench.parallel.threads import Thread


class BlockedClusterForest(WalkedStructure):
    forest: BlockedForest
    search: OutboundSearch
    pusher: SequentialPusher
    restorer: Restorer
    # Scratch
    found: List[Link]
    pushing: List[Link]
    fragments: List[int]
    suspects: List[int]
    pieces: List[InGroup]

    def __init__(self, n: int, max_edges: int, threads: int = 1) -> None:
        """threads is how many may come to share its loops."""
        super().__init__(n, max_edges)
        thread, most = Thread(threads), self.edges.max_edges()
        self.forest = forest = BlockedForest(self.edges, thread)
        self.found, self.pushing = List(thread, Link, n), List(thread, Link, most)
        self.fragments, self.suspects = List(thread, I32, n), List(thread, I32, 3 * n)
        self.pieces = List(thread, InGroup, n)
        widest = most + len(forest.nodes)
        self.search = OutboundSearch(
            forest, List(thread, Branch, widest), List(thread, Branch, widest)
        )
        self.pusher = SequentialPusher(forest)
        self.restorer = Restorer(Groups(forest), self.search, self.found, self.pushing)
        self.walks = RootWalks(forest.owner, n, forest.nil)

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
            forest.place(u, v, lowest, True)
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
        a, b = self.forest.child_of(u, level), self.forest.child_of(v, level)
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
        if forest.children(parent) == FEW:
            self.restorer.groups.add_loser(self._open_group(parent), child, self.suspects)
            piece = self._restore_invariant(parent)
        else:
            piece = self._settle(child, forest.level[parent])
        while piece != NONE:
            cluster, parent = parent, forest.owner[parent]
            piece = self.split(cluster, piece)

    @inline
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
        return self.restore_after_split(parent, small, large)

    @inline
    def _rejoin(self, small: int, above: int, below: int) -> bool:
        """Look for an edge between two fragments on the compressed levels between two clusters."""
        while True:
            above = self.forest.next_level(small, above)
            if above >= below:
                return False
            if self.rejoin_at(small, above):
                return True

    @inline
    def rejoin_at(self, small: int, level: int) -> bool:
        has_edge = self._fetch_outbound(small, level)
        if has_edge:
            self._push_found()
        return has_edge

    @inline
    def restore_after_split(self, parent: int, small: int, large: int) -> int:
        """The large fragment has its place, and the small is a root. Returns the next piece.

        One edge of the small fragment settles the two commonest cases: it leads to the large one
        and so undoes the split, or there is none and the large one's edges are still blocked.
        """
        forest = self.forest
        has_edge = self._fetch_outbound(small, forest.level[parent])
        if has_edge and self.found.at(0).b == large:
            self._push_found()
            return NONE
        size = forest.size(small) + forest.size(large)
        if not has_edge and self._stays_blocked(parent, large, size):
            return small
        return self.restore_fragments(parent, small, large, has_edge)

    def restore_fragments(self, parent: int, small: int, large: int, has_edge: bool) -> int:
        """The general case of that. has_edge says whether the small fragment has an edge."""
        groups, size = self.restorer.groups, self.forest.size(small) + self.forest.size(large)
        self.forest.detach(large)
        group = self._open_group(parent)
        groups.add_fragment(group, large, size, self.fragments, self.suspects)
        if has_edge:
            groups.add_fragment(group, small, size, self.fragments, self.suspects)
        piece = self._restore_invariant(parent)
        return piece if has_edge else small

    @inline
    def _stays_blocked(self, parent: int, child: int, former_size: int) -> bool:
        """Whether sizes alone show that a shrunken child's blocked edges are blocked still."""
        forest, limit = self.forest, capacity(self.forest.level[parent])
        if forest.children(parent) == 1:
            return True
        least, size = forest.smallest_size(parent, 1), forest.size(child)
        is_satellite = forest.children(parent) > FEW and least + former_size <= limit
        return least + size > limit or (is_satellite and least < size)

    @inline
    def _settle(self, child: int, level: int) -> int:
        """For a lone suspect, whose every neighbour has a blocked edge if it has one itself."""
        if not self._fetch_outbound(child, level):
            self.forest.detach(child)
            return child
        link = self.found.at(0)
        if self.forest.is_blocked(link.a, link.b, level):
            self.forest.mark_tree(link, level)
        else:
            self._push_found()
        return NONE

    @inline
    def _fetch_outbound(self, cluster: int, level: int) -> bool:
        """Whether an edge of this level leaves cluster. If so it is found.at(0), until the next
        search."""
        self.search.fetch_one(cluster, level, self.found, self.pushing)
        if self.pushing.count():
            self.pusher.batch_push_down(self.pushing, level)
        has_edge = self.found.count() != 0
        self.found.clear()
        return has_edge

    @inline
    def _push_found(self) -> None:
        link = self.found.at(0)
        self.pusher.push_down(link.u, link.v, link.a, link.b)

    def _open_group(self, parent: int) -> DamageGroup:
        groups = self.restorer.groups
        groups.add().parent = parent
        groups.open(0)
        return groups.at(0)

    def _restore_invariant(self, parent: int) -> int:
        """Returns the piece, or NONE. If both components are pieces, one goes back."""
        level, pieces = self.forest.level[parent], self.pieces
        self.restorer.restore_invariant(self.pusher, level, self.fragments, self.suspects, pieces)
        self.restorer.groups.clear()
        if pieces.count() == 2:
            self.forest.attach(parent, pieces.at(1).node)
        piece = pieces.at(0).node if pieces.count() else NONE
        pieces.clear()
        return piece

    @inline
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

    def items_held(self) -> int:
        return self.edges.items_held()

    def counters(self) -> dict[str, int]:
        restorers = self.restorer.all_views()
        searches = [each for view in restorers for each in (view.search, view.full_search)]
        return super().counters() | {
            "edges_fetched": sum(search.edges_fetched for search in searches),
            "edges_pushed": self.pusher.edges_pushed,
            **{case: sum(getattr(view, case) for view in restorers) for case in CASES},
            "node_steps": sum(view.thread.steps for view in restorers),
        }

    def check(self) -> None:
        check_blocked(self, self.forest)


def create(n: int, max_edges: int) -> BlockedClusterForest:
    return BlockedClusterForest(n, max_edges)
