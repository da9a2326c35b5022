"""BatchPushDown, on the edges of one level in any number of cluster graphs, and the downward sweep.

Each round contracts disjoint stars of unblocked edges, until every edge is blocked or a self-loop.
New edges between components may be dense, so union-find first picks a spanning forest of those.

An edge that is pushed down goes straight to the lowest common ancestor of its ends. If it is
blocked there it stays. Otherwise it is pending: hidden from searches until the downward sweep.
"""

from cfbench.connectivity.batch.contraction import Contraction
from cfbench.connectivity.batch.merging import ClusterMerger, Member, StarRole
from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.blocked.links import FAR, NEAR, Link
from cfbench.connectivity.blocked.search import Links
from cfbench.jit.compiled import inline
from cfbench.jit.memory import Array
from cfbench.parallel.lists import Agenda, List
from cfbench.parallel.loops import parallel_for
from cfbench.parallel.threads import PerThread

TOP = 31  # the level of the graph on the roots, in which no edge is blocked


class BatchPusher(PerThread):
    forest: BlockedForest
    contraction: Contraction
    merger: ClusterMerger
    pending: Agenda[Link]
    stamp: int  # of the last round
    edges_pushed: int
    # Scratch, empty between calls
    due: Links
    unblocked: Links
    blocked: Links
    loops: Links
    redundant: Links
    members: List[Member]

    def __init__(self, forest: BlockedForest) -> None:
        thread, most = forest.thread, forest.edges.max_edges()
        stars: Array[StarRole] = Array(StarRole, len(forest.nodes))
        self.thread, self.forest = thread, forest
        self.contraction, self.merger = Contraction(forest, stars), ClusterMerger(forest, stars)
        self.pending = Agenda(thread, Link, most)
        self.due, self.unblocked = List(thread, Link, most), List(thread, Link, most)
        self.blocked, self.loops = List(thread, Link, most), List(thread, Link, most)
        self.redundant = List(thread, Link, most)
        self.members = List(thread, Member, forest.nil)

    def batch_push_down(self, links: Links, level: int) -> None:
        """Push each of these hidden edges down, or leave it at its level if it is blocked there.
        Clears the list."""
        if links.count() == 0:
            return
        unblocked, blocked, loops, members = self.unblocked, self.blocked, self.loops, self.members
        stamp, age = self._new_stamp(), 0
        parallel_for(links.count(), self._enter, links, level, stamp, unblocked, blocked, loops)
        links.clear()
        while unblocked.count():
            count = unblocked.count()
            parallel_for(count, self.contraction.join_centre, unblocked, level, age, stamp, members)
            self.merger.push_down_groups(members)
            stamp, age = self._new_stamp(), age + 1
            parallel_for(count, self._look_again, unblocked, level, stamp, links, blocked, loops)
            unblocked.clear()
            unblocked, links = links, unblocked
        parallel_for(blocked.count(), self._stay, blocked, level)
        blocked.clear()
        self._drop_all(loops)

    def sweep_down(self) -> None:
        """Push each pending edge down until it is blocked."""
        while not self.pending.is_empty():
            level = self.pending.highest()
            if level == TOP:
                self._take_spanning(self.due, self.redundant)
            else:
                self.pending.take(level, self.due)
            self.batch_push_down(self.due, level)
            if self.pending.is_empty():  # they now fall past many levels at once
                self._drop_all(self.redundant)

    def discard_pending(self) -> None:
        while not self.pending.is_empty():
            self.pending.take(self.pending.highest(), self.due)
        self.due.clear()

    def _new_stamp(self) -> int:
        self.stamp = self.stamp % 255 + 1
        return self.stamp

    # The edges between components

    def _take_spanning(self, spanning: Links, redundant: Links) -> None:
        links = self.unblocked
        self.pending.take(TOP, links)
        parallel_for(links.count(), self._unite, links, spanning, redundant)
        parallel_for(spanning.count(), self._forget_union, spanning)
        links.clear()

    def _unite(self, index: int, links: Links, spanning: Links, redundant: Links) -> None:
        link, stars = links.at(index), self.contraction.stars
        stars.prefetch(links.ahead(index, FAR).a)
        stars.prefetch(links.ahead(index, FAR).b)
        (spanning if self.contraction.unite(link.a, link.b) else redundant).append(link)

    def _forget_union(self, index: int, spanning: Links) -> None:
        self.contraction.forget_union(spanning.at(index))

    # Each edge is unblocked, blocked or a self-loop

    def _enter(
        self,
        index: int,
        links: Links,
        level: int,
        stamp: int,
        unblocked: Links,
        blocked: Links,
        loops: Links,
    ) -> None:
        self.contraction.prefetch_ends(links.ahead(index, NEAR))
        self._sort_out(links.at(index), level, stamp, unblocked, blocked, loops)

    def _look_again(
        self,
        index: int,
        links: Links,
        level: int,
        stamp: int,
        unblocked: Links,
        blocked: Links,
        loops: Links,
    ) -> None:
        """An edge whose ends it has merged gains the tree mark."""
        link, later = links.at(index), links.ahead(index, NEAR)
        if not later.is_chosen:
            self.contraction.prefetch_ends(later)
        if link.is_chosen:
            loops.add().fill(link.u, link.v, link.a, link.b, True)
        else:
            self._sort_out(link, level, stamp, unblocked, blocked, loops)

    def _sort_out(
        self, link: Link, level: int, stamp: int, unblocked: Links, blocked: Links, loops: Links
    ) -> None:
        a, b = self.forest.child_of(link.a, level), self.forest.child_of(link.b, level)
        if a == b:
            loops.add().fill(link.u, link.v, a, b, False)
        elif self.forest.is_blocked(a, b, level):
            blocked.append(link)
        else:
            kept = unblocked.add()
            kept.fill(link.u, link.v, a, b, link.tree != 0)
            self.contraction.offer(kept, stamp)

    def _stay(self, index: int, blocked: Links, level: int) -> None:
        link, far, near = blocked.at(index), blocked.ahead(index, FAR), blocked.ahead(index, NEAR)
        self.prefetch_edges(far.u, far.v, near.u, near.v)
        self.forest.place(link.u, link.v, level, link.tree != 0)

    # Self-loops

    def _drop_all(self, loops: Links) -> None:
        self.edges_pushed += loops.count()
        parallel_for(loops.count(), self._drop, loops)
        loops.clear()

    def _drop(self, index: int, loops: Links) -> None:
        link, far, near = loops.at(index), loops.ahead(index, FAR), loops.ahead(index, NEAR)
        self.prefetch_edges(far.u, far.v, near.u, near.v)
        level = self.level_or_pend(link.u, link.v, link.tree != 0)
        if level != TOP:
            self.forest.place(link.u, link.v, level, link.tree != 0)

    @inline
    def level_or_pend(self, u: int, v: int, tree: bool) -> int:
        """The level of the ends' lowest common ancestor if the edge is blocked there. Otherwise the
        edge is now pending, and the result is TOP, which is also the level that hides it."""
        forest = self.forest
        a, b = forest.branches(u, v)
        level = min(forest.level[forest.owner[a]], TOP)
        if forest.is_blocked(a, b, level):
            return level
        self.pending.add(level).fill(u, v, a, b, tree)
        return TOP

    def prefetch_edges(self, far_u: int, far_v: int, near_u: int, near_v: int) -> None:
        """For two edges that are soon to be placed."""
        forest, edges = self.forest, self.forest.edges
        for end in (far_u, far_v):
            forest.owner.prefetch(end)
            forest.nodes.prefetch(end)
            edges.prefetch_home(end)
        for end, other in ((near_u, near_v), (near_v, near_u)):
            forest.prefetch(forest.owner[end])
            edges.prefetch_entry(end, other)
