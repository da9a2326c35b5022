"""FetchOutboundEdge and FetchAll: searches for the edges of one level that leave some clusters.

A search follows the bitmaps down. It hides each self-loop that it meets, to be pushed down, and
clears each stale bit; those pay for it. After a few of them it stops, and hands what is left of its
subtree, or of a hub's table, to several searches of the next round. That is the paper's doubling.
No search changes a tree.
"""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.blocked.links import Link
from cfbench.connectivity.blocked.prefetch import LANES, SearchPrefetcher
from cfbench.connectivity.edges.concurrent import CLEARED, WHOLE
from cfbench.connectivity.edges.edge_sets import ABSENT
from cfbench.connectivity.edges.words import is_tree, neighbour_of
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.compiled import inline
from cfbench.jit.memory import I32, Struct, packed
from cfbench.parallel.atomics import exchange
from cfbench.parallel.lists import List
from cfbench.parallel.loops import parallel_for, parallel_ranges
from cfbench.parallel.threads import PerThread

_PATIENCE = 8  # edges and stale bits after which a search divides


@packed
class Branch(Struct):
    """What one search is to cover."""

    origin: I32  # the cluster whose edges are sought
    top: I32  # a node in it
    part: I32  # of the edges, if that is a leaf


Links = List[Link]
Branches = List[Branch]


class OutboundSearch(PerThread):
    """Finds one outbound edge of each cluster that has any, and says so in the cluster's has_edge.

    The clusters are children in cluster graphs of the given level. The edge goes to the list found,
    and is not hidden. Self-loops go to the list loops.
    """

    forest: BlockedForest
    prefetcher: SearchPrefetcher
    branches: Branches
    next_branches: Branches
    edges_fetched: int

    def __init__(self, forest: BlockedForest, branches: Branches, next_branches: Branches) -> None:
        self.thread, self.forest, self.prefetcher = forest.thread, forest, SearchPrefetcher(forest)
        self.branches, self.next_branches = branches, next_branches

    def fetch(self, clusters: List[int], level: int, found: Links, loops: Links) -> None:
        count, rest = clusters.count(), self.branches
        parallel_ranges(count, self._begin_some, clusters, level, found, loops, rest)
        self._finish(level, found, loops)

    @inline
    def fetch_one(self, cluster: int, level: int, found: Links, loops: Links) -> None:
        self.begin(cluster, level, found, loops, self.branches)
        if self.branches.count():
            self._finish(level, found, loops)

    def _finish(self, level: int, found: Links, loops: Links) -> None:
        branches, rest = self.branches, self.next_branches
        while branches.count():
            self.resume(branches, level, found, loops, rest)
            branches, rest = rest, branches

    def _begin_some(
        self,
        start: int,
        stop: int,
        clusters: List[int],
        level: int,
        found: Links,
        loops: Links,
        rest: Branches,
    ) -> None:
        for index in range(start, stop):
            self.forest.prefetch(clusters.ahead(index, 2 * LANES))
            self.forest.prefetch_line(clusters.ahead(index, 2 * LANES))
            if (index - start) % LANES == 0 and stop - index >= LANES:
                self.prefetcher.run(clusters, index, level)
            self.begin(clusters.at(index), level, found, loops, rest)

    # One round. What a search leaves for the next goes to the list rest.

    @inline
    def begin(self, cluster: int, level: int, found: Links, loops: Links, rest: Branches) -> None:
        self.forest.nodes[cluster].has_edge = False
        if self.forest.has_bit(cluster, level):
            self._cover(cluster, cluster, WHOLE, level, found, loops, rest)

    def resume(
        self, branches: Branches, level: int, found: Links, loops: Links, rest: Branches
    ) -> None:
        parallel_for(branches.count(), self._resume_branch, branches, level, found, loops, rest)
        branches.clear()

    def _resume_branch(
        self, index: int, branches: Branches, level: int, found: Links, loops: Links, rest: Branches
    ) -> None:
        branch = branches.at(index)
        if not self.forest.nodes[branch.origin].has_edge:
            self._cover(branch.origin, branch.top, branch.part, level, found, loops, rest)

    def _cover(
        self,
        origin: int,
        top: int,
        part: int,
        level: int,
        found: Links,
        loops: Links,
        rest: Branches,
    ) -> None:
        forest, node, patience = self.forest, top, _PATIENCE
        while patience:
            self.thread.steps += 1
            if node > forest.nil:
                below = forest.member_with_bit(node, level)
                if below != NONE:
                    node = below
                    continue
                slot = ABSENT
            else:
                slot = forest.edges.find_level_in(node, part, level)
            patience -= 1
            if slot == ABSENT:
                if part == WHOLE:
                    forest.clear_bit(node, level)
                if node == top:
                    return
                node = forest.nodes[node].holder
            elif slot != CLEARED and self._fetch_edge(origin, node, slot, level, found, loops):
                return
        self._divide(origin, top, node, part, level, rest)

    @inline
    def _fetch_edge(
        self, origin: int, u: int, slot: int, level: int, found: Links, loops: Links
    ) -> bool:
        """Whether the search is over."""
        forest, entry = self.forest, self.forest.edges.entry(slot)
        v = neighbour_of(entry)
        forest.edges.prefetch_home(v)
        forest.nodes.prefetch(v)
        other = forest.child_of(v, level)
        self.edges_fetched += 1
        if other != origin:
            return self._report(u, v, origin, other, is_tree(entry), found)
        if forest.edges.hide_both(u, v) != ABSENT:
            loops.add().fill(u, v, origin, other, is_tree(entry))
        return False

    @inline
    def _report(self, u: int, v: int, origin: int, other: int, tree: bool, found: Links) -> bool:
        """Take an outbound edge, and say whether the search is over."""
        if not exchange(self.forest.nodes[origin], "has_edge", 1, self.thread.is_shared):
            found.add().fill(u, v, origin, other, tree)
        return True

    def _divide(
        self, origin: int, top: int, node: int, part: int, level: int, rest: Branches
    ) -> None:
        """List the branches that are left, for a search that has come from top to node."""
        forest = self.forest
        if node < forest.nil and forest.edges.can_divide(node, part):
            self._branch(origin, node, 2 * part, rest)
            self._branch(origin, node, 2 * part + 1, rest)
        else:
            self._branch(origin, node, part, rest)
        while node != top:
            holder = forest.nodes[node].holder
            slots = forest.slots(holder)
            while slots:
                member = forest.member(holder, slots)
                if member != node and forest.has_bit(member, level):
                    self._branch(origin, member, WHOLE, rest)
                slots &= slots - 1
            node = holder

    def _branch(self, origin: int, top: int, part: int, rest: Branches) -> None:
        branch = rest.add()
        branch.origin, branch.top, branch.part = origin, top, part


class FullSearch(OutboundSearch):
    """Finds every outbound edge, and hides it. One that joins two of the clusters comes once."""

    @inline
    def _report(self, u: int, v: int, origin: int, other: int, tree: bool, found: Links) -> bool:
        if self.forest.edges.hide_both(u, v) != ABSENT:
            found.add().fill(u, v, origin, other, tree)
        return False
