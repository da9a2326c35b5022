"""Pushing down one edge, and restoring the blocked invariant after one cluster has split."""

from cfbench.connectivity.blocked.forest import BlockedForest, capacity
from cfbench.connectivity.blocked.graphs import FEW, ClusterGraphs, Link
from cfbench.connectivity.edges.edge_sets import EdgeSets, level_of
from cfbench.connectivity.forest.local_trees import NONE
from cfbench.jit.compiled import Compiled

_FIRST, _SECOND = 1, 2  # the mark in a satellite's node says which side has counted it


class Side(Compiled):
    """A fragment of the centre with the satellites found to have an edge to it: P, S and n."""

    fragment: int
    total: int
    largest: int  # size among the satellites

    def start(self, fragment: int, size: int) -> None:
        self.fragment, self.total, self.largest = fragment, size, 0

    def add(self, vertices: int, size: int) -> None:
        """Count more vertices, which lie in a satellite of this size."""
        self.total += vertices
        self.largest = max(self.largest, size)

    def is_crowded(self, level: int) -> bool:
        """Whether two of the satellites would be blocked if the others merged into the fragment."""
        return self.total - self.largest > capacity(level)


class Restorer(ClusterGraphs):
    first: Side
    second: Side
    piece: int  # a child that was found to have no edge to the rest, and taken out; or NONE

    def __init__(self, forest: BlockedForest, edges: EdgeSets) -> None:
        super().__init__(forest, edges)
        self.first = Side()
        self.second = Side()

    # Pushing down

    def merge(self, u: int, v: int, a: int, b: int) -> int:
        """Merge the siblings or roots a and b, which hold u and v, at every level down to the one
        at which the edge is blocked. Returns that level, and leaves the edge to the caller.

        a may also be a root that is no larger than b.
        """
        forest = self.forest
        if forest.size(a) <= forest.size(b):
            u, v, a, b = v, u, b, a
        forest.detach(b)
        while True:
            parent = forest.grow(a, forest.size(a) + forest.size(b))
            forest.inherit_bits(parent, b)
            level = forest.level[parent]
            a = forest.cluster(u, level - 1)
            if forest.is_blocked(a, b, level):
                forest.attach(parent, b)
                return level
            if forest.size(a) < forest.size(b):
                forest.detach(a)
                forest.attach(parent, b)
                u, v, a, b = v, u, b, a

    def push_down(self, link: Link) -> None:
        """Push an unblocked edge between two clusters down until it is blocked."""
        self.edges_pushed += 1
        self.place(link.u, link.v, self.merge(link.u, link.v, link.a, link.b), True)

    def drop(self, u: int, v: int) -> None:
        a, b = self.forest.branches(u, v)
        level = self.forest.level[self.forest.owner[a]]
        merges = not self.forest.is_blocked(a, b, level)
        self.edges_pushed += 1
        self.place(u, v, self.merge(u, v, a, b) if merges else level, merges)

    def _push_if_unblocked(self, link: Link, level: int) -> None:
        """For an edge that was fetched before other clusters merged, and may have been pushed."""
        if level_of(self.edges.entry(link.slot)) != level:
            return
        a, b = self.forest.cluster(link.u, level - 1), self.forest.cluster(link.v, level - 1)
        if a == b or not self.forest.is_blocked(a, b, level):
            self.drop(link.u, link.v)

    # The cases. Each leaves the invariant true in the cluster graph, less the piece.

    def settle(self, cluster: int, level: int) -> None:
        """Certify that a child has a blocked edge, merge it into a neighbour, or take it out."""
        if not self.fetch_outbound(cluster, level):
            self.forest.detach(cluster)
            self.piece = cluster
            return
        link = self.found.pop()
        if not self.certify(link, level):
            self.push_down(link)

    def examine_all(self, parent: int) -> None:
        """For few children. The smallest go first, so that the largest is seldom searched."""
        forest, level = self.forest, self.forest.level[parent]
        while forest.children(parent) > 1 and forest.smallest(parent) != NONE:
            child = forest.smallest(parent)
            if not self.fetch_outbound(child, level):
                forest.detach(child)
                self.piece = child
                continue
            link = self.found.pop()
            if not self.certify(link, level):
                self.push_down(link)
            elif forest.children(parent) == 2:
                break
            else:
                self.mark(link.a)
                self.mark(link.b)
        self.unmark_all()

    def restore_split(
        self, parent: int, small: int, large: int, is_star: bool, was_centre: bool
    ) -> None:
        """The small fragment is still a root, and an edge from it is in found."""
        forest, level, link = self.forest, self.forest.level[parent], self.found.pop()
        forest.attach(parent, small)
        if is_star and was_centre:
            self.restore_centre(parent, small, large)
            return
        if not self.certify(link, level):
            self.push_down(link)
        if is_star:  # whatever a fragment of a satellite merges into has a blocked edge
            self.restores_satellite += 1
            self.settle(large, level)
        else:
            self.restores_few += 1
            self.examine_all(parent)

    def restore_centre(self, parent: int, small: int, large: int) -> None:
        """The appendix's RestoreInvariant."""
        level = self.forest.level[parent]
        self._survey_satellites(parent, small, large)
        if self.first.is_crowded(level):
            self._restore_crowded(parent, self.first.fragment, self.second.fragment)
        elif self.second.is_crowded(level):
            self._restore_crowded(parent, self.second.fragment, self.first.fragment)
        else:
            self.restores_uncrowded += 1
            self._push_surveyed(self.found.count, level)
            self.found.count = 0
            self.examine_all(parent)

    def _survey_satellites(self, parent: int, small: int, large: int) -> None:
        """Fetch an edge from one satellite after another, until a side is crowded or none is left.

        Leaves in found the edges that lead to a fragment: the paper's A.
        """
        forest, level = self.forest, self.forest.level[parent]
        self.first.start(large, forest.size(large))
        self.second.start(small, forest.size(small))
        self.mark(small)
        self.mark(large)
        while forest.smallest(parent) != NONE:
            self.fetch_outbound(forest.smallest(parent), level)  # it had an edge to the centre
            link = self.found.last()
            if link.b == large or link.b == small:
                self._count(link.a, _FIRST if link.b == large else _SECOND, link.size)
            else:
                self._join_satellites(self.found.pop(), level)
            if self.first.is_crowded(level) or self.second.is_crowded(level):
                break
        for index in range(self.marked.count):
            forest.set_mark(self.marked.items[index], 0)
        self.unmark_all()

    def _count(self, satellite: int, side: int, vertices: int) -> None:
        (self.first if side == _FIRST else self.second).add(vertices, self.forest.size(satellite))
        self.forest.set_mark(satellite, side)
        self.mark(satellite)

    def _join_satellites(self, link: Link, level: int) -> None:
        if self.certify(link, level):
            self.mark(link.a)
            self.mark(link.b)
            return
        side = self.forest.mark_of(link.b)
        self.push_down(link)
        if side:
            self._count(self.forest.cluster(link.a, level - 1), side, link.size)

    def _push_surveyed(self, count: int, level: int) -> None:
        """Merge into the fragments the satellites that fit, smallest first.

        They were surveyed in order of size, so only those that have grown since must wait.
        """
        for grown in range(2):
            for index in range(count):
                link = self.found.items[index]
                if grown or self.forest.size(self.forest.cluster(link.a, level - 1)) == link.size:
                    self._push_if_unblocked(link, level)

    def _restore_crowded(self, parent: int, centre: int, other: int) -> None:
        """Two blocked edges were found at centre. Push down the largest of A, B and C."""
        forest, found, level = self.forest, self.found, self.forest.level[parent]
        surveyed = found.count
        self.fetch_all(other, level)
        fetched = found.count
        between = 0
        for index in range(surveyed, fetched):
            between += found.items[index].b == centre
        rejoins = between > surveyed and between > fetched - surveyed - between
        if not rejoins:
            self._push_surveyed(surveyed, level)
        for index in range(surveyed, fetched):
            if (found.items[index].b == centre) == rejoins:
                self._push_if_unblocked(found.items[index], level)
        found.count = 0
        if rejoins:
            self.restores_rejoined += 1
            return
        self.restores_absorbed += 1
        other = forest.cluster(other, level - 1)
        if other != forest.cluster(centre, level - 1):
            self.settle(other, level)
        self.block_smallest(parent, centre)

    def block_smallest(self, parent: int, centre: int) -> None:
        """Once the smallest satellite's edge to the centre is blocked, so is every other's."""
        forest, level = self.forest, self.forest.level[parent]
        while forest.children(parent) > FEW:
            centre, smallest = forest.cluster(centre, level - 1), forest.smallest(parent)
            if smallest == centre:
                break
            if forest.is_blocked(smallest, centre, level):
                self.edges.prefetch_home(smallest)  # for the next split
                return
            self.fetch_outbound(smallest, level)
            link = self.found.pop()
            if self.certify(link, level):
                break
            self.push_down(link)
        self.examine_all(parent)  # it is no star around centre, so few children can remain
