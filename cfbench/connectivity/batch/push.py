"""BatchPushDown and PushDownGroup, on the edges of one level in any number of cluster graphs.

Each round contracts disjoint stars of unblocked edges, until every edge is blocked or a self-loop.
New edges between components may be dense, so union-find first picks a spanning forest of those.

An edge that is pushed down goes straight to the lowest common ancestor of its ends. If it is
blocked there it stays. Otherwise it is pending: hidden from searches until the downward sweep.
"""

from cfbench.connectivity.blocked.forest import BlockedForest, capacity
from cfbench.connectivity.blocked.restore import Restore
from cfbench.connectivity.blocked.search import FAR, NEAR, Link
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.edges.hashing import permute
from cfbench.jit.bits import bit_length, ceil_log2
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, U8, Array, Record, record
from cfbench.parallel import cells
from cfbench.parallel.lists import Agenda, List
from cfbench.parallel.steps import parallel_for

TOP = 31  # the level of the graph on the roots, in which no edge is blocked


@record
class Star(Record):
    """A cluster's part in a contraction."""

    choice: I32  # the heavier cluster that it last chose to join
    chose_in: U8  # the round in which it did
    centre_in: U8  # the last round in which it was chosen
    # These are 0 outside a round.
    weight: I32  # of a centre, with the satellites that join it
    result: I32  # what they all become
    leader: I32  # for union-find: one more than the cluster above


@record
class Member(Record):
    node: I32
    centre: I32


@record
class Merger(Record):
    centre: I32
    parent: I32


class Round(Compiled):
    number: int  # from 1 to 255, and then from 1 again


class BatchPusher(Restore):
    pending: Agenda[Link]
    unblocked: List[Link]  # a is the lighter end
    staying: List[Link]  # blocked
    inner: List[Link]  # self-loops, once the mergers are made
    waiting: List[Link]  # those of the top level that join nothing
    stars: Array[Star]
    members: List[Member]
    mergers: List[Merger]
    round: Round

    def __init__(self, forest: BlockedForest, edges: EdgeSets) -> None:
        super().__init__(forest, edges)
        crew, most = self.crew, edges.max_edges()
        self.pending = Agenda(crew, Link, most)
        self.unblocked = List(crew, Link, most, turns=True)
        self.staying = List(crew, Link, most)
        self.inner = List(crew, Link, most)
        self.waiting = List(crew, Link, most)
        self.stars = Array(Star, len(forest.nodes))
        self.members = List(crew, Member, edges.n)
        self.mergers = List(crew, Merger, edges.n)
        self.round = Round()
        self.round.number = 1

    def flush_pushes(self) -> None:
        self.flush_restore()
        self.pending.flush()
        self.unblocked.flush()
        self.staying.flush()
        self.inner.flush()
        self.waiting.flush()
        self.members.flush()
        self.mergers.flush()

    def batch_push_down(self) -> None:
        if self.pushing.count():
            parallel_for(self.pushing.take(), self._enter_pushed)
            self._contract_and_merge()

    def sweep_down(self) -> None:
        """Push each pending edge down until it is blocked."""
        while self.pending.count():
            self.stage.level = self.pending.highest()
            parallel_for(self.pending.turn_to(self.stage.level), self._enter_pending)
            if self.stage.level == TOP:
                parallel_for(self.unblocked.turn(), self._enter_spanning)
            self._contract_and_merge()
            if self.pending.count() == 0:  # they now fall past many levels at once
                parallel_for(self.waiting.take(), self._drop_waiting)

    def _contract_and_merge(self) -> None:
        now = self.round
        while self.unblocked.count():
            parallel_for(self.unblocked.look(), self._join_centre)
            self._push_down_groups()
            now.number = now.number % 255 + 1
            parallel_for(self.unblocked.turn(), self._look_again)
        parallel_for(self.staying.take(), self._stay)
        parallel_for(self.inner.take(), self._drop_inner)

    # Star contraction

    def _enter_pushed(self, index: int) -> None:
        self._prefetch_clusters(self.pushing.ahead(index, NEAR))
        self._enter(self.pushing.at(index))

    def _enter_pending(self, index: int) -> None:
        if self.pending.ahead(index, NEAR).level == self.stage.level:
            self._prefetch_clusters(self.pending.ahead(index, NEAR))
        if self.pending.is_due(index):
            self._enter(self.pending.at(index))

    @inline
    def _prefetch_clusters(self, link: Link) -> None:
        for end in (link.a, link.b):
            self.forest.prefetch(end)
            self.stars.prefetch(end)

    def _enter(self, link: Link) -> None:
        if self.stage.level != TOP:
            self._sort_out(link)
        elif self._unite(link.a, link.b):
            cells.assign(self.unblocked.add(), link)
        else:
            cells.assign(self.waiting.add(), link)

    def _enter_spanning(self, index: int) -> None:
        link = self.unblocked.at(index)
        self._prefetch_clusters(self.unblocked.ahead(index, NEAR))
        self.stars[link.a].leader = self.stars[link.b].leader = 0
        self._sort_out(link)

    def _look_again(self, index: int) -> None:
        link, later = self.unblocked.at(index), self.unblocked.ahead(index, NEAR)
        if not later.is_chosen:
            self._prefetch_clusters(later)
        if link.is_chosen:
            self.note(self.inner.add(), link.u, link.v, link.a, link.b, True)
        else:
            self._sort_out(link)

    def _sort_out(self, link: Link) -> None:
        """An edge is a self-loop, or blocked, or its lighter end may choose it."""
        level, now = self.stage.level, self.round.number
        a, b = self.child_of(link.a), self.child_of(link.b)
        if a == b:
            self.note(self.inner.add(), link.u, link.v, a, b, False)
        elif self.forest.is_blocked(a, b, level):
            self.note(self.staying.add(), link.u, link.v, a, b, link.tree != 0)
        else:
            if self._priority(a) > self._priority(b):
                a, b = b, a
            light, heavy, kept = self.stars[a], self.stars[b], self.unblocked.add()
            self.note(kept, link.u, link.v, a, b, link.tree != 0)
            kept.is_chosen = (
                light.chose_in != now and cells.exchange(self.crew, light, "chose_in", now) != now
            )
            if kept.is_chosen:
                light.choice = b
                if heavy.centre_in != now:
                    heavy.centre_in = now

    @inline
    def _priority(self, cluster: int) -> int:
        """By size class, and within one in an order that each round shuffles."""
        shuffled = permute(cluster + (self.round.number << 22) & 0x7FFFFFFF, self.edges.seed)
        return bit_length(self.forest.size(cluster)) << 32 | shuffled

    def _join_centre(self, index: int) -> None:
        """A satellite joins the cluster that it chose, if that still has room."""
        link, later = self.unblocked.at(index), self.unblocked.ahead(index, NEAR)
        if later.is_chosen:
            self._prefetch_clusters(later)
        if link.is_chosen:
            if self._is_satellite(self.stars[link.a]) and self._add_weight(link.b, link.a):
                self._add_member(link.a, link.b)
            else:
                link.is_chosen = False

    @inline
    def _add_member(self, node: int, centre: int) -> None:
        member = self.members.add()
        member.node, member.centre = node, centre

    @inline
    def _is_satellite(self, star: Star) -> bool:
        """The choices form trees. A root's children join it, and leaves join any other parent that
        stays. So no satellite is a centre too."""
        now, parent = self.round.number, self.stars[star.choice]
        if parent.chose_in != now:
            return True
        return star.centre_in != now and self.stars[parent.choice].chose_in == now

    @inline
    def _add_weight(self, centre: int, satellite: int) -> bool:
        """The first to ask always fits, as its edge is unblocked."""
        star, size = self.stars[centre], self.forest.size(satellite)
        most = capacity(self.stage.level) - size
        if not star.weight and not cells.replace(
            self.crew, star, "weight", 0, self.forest.size(centre)
        ):
            self._add_member(centre, centre)
        if star.weight > most:
            return False
        if cells.add(self.crew, star, "weight", size) <= most:
            return True
        cells.add(self.crew, star, "weight", -size)
        return False

    def _stay(self, index: int) -> None:
        link = self.staying.at(index)
        self.prefetch_ends(self.staying.ahead(index, FAR), self.staying.ahead(index, NEAR))
        self.place(link.u, link.v, self.stage.level, link.tree != 0)

    # Union-find

    def _unite(self, a: int, b: int) -> bool:
        """Without locks. Linking in a scrambled order of the nodes keeps the paths short."""
        while True:
            a, b = self._find(a), self._find(b)
            if a == b:
                return False
            if permute(a, self.edges.seed) > permute(b, self.edges.seed):
                a, b = b, a
            if cells.replace(self.crew, self.stars[a], "leader", 0, b + 1) == 0:
                return True

    def _find(self, cluster: int) -> int:
        """It halves the path."""
        while self.stars[cluster].leader:
            star = self.stars[cluster]
            higher = self.stars[star.leader - 1].leader
            if higher:
                star.leader = higher
            cluster = star.leader - 1
        return cluster

    # PushDownGroup, for all groups at once

    def _push_down_groups(self) -> None:
        """A merger's members become children of the one that has its level, or of a new one."""
        parallel_for(self.members.look(), self._take_out)
        self.tidy()
        parallel_for(self.mergers.look(), self._make_result)
        parallel_for(self.members.take(), self._put_in)
        parallel_for(self.mergers.take(), self._end_merger)

    def _take_out(self, index: int) -> None:
        forest, member = self.forest, self.members.at(index)
        far, near = self.members.ahead(index, FAR), self.members.ahead(index, NEAR).node
        forest.prefetch(far.node)
        self.stars.prefetch(far.centre)
        forest.prefetch_line(forest.nodes[near].holder)
        node, star = member.node, self.stars[member.centre]
        if node == member.centre:
            merger = self.mergers.add()
            merger.centre, merger.parent = node, forest.owner[node]
        if forest.level[node] == ceil_log2(star.weight):
            star.result = node
            self.tidy_later(forest.set_size(node, star.weight))
        else:
            self.tidy_later(forest.unlink(node))

    def _make_result(self, index: int) -> None:
        merger, later = self.mergers.at(index), self.mergers.ahead(index, NEAR)
        self.stars.prefetch(later.centre)
        self.forest.prefetch(later.parent)
        self.forest.prefetch_line(later.parent)
        star = self.stars[merger.centre]
        if not star.result:
            star.result = self.forest.new_cluster(star.weight)
            self.forest.attach(merger.parent, star.result)

    def _put_in(self, index: int) -> None:
        forest, member, far = self.forest, self.members.at(index), self.members.ahead(index, FAR)
        forest.prefetch(far.node)
        self.stars.prefetch(far.centre)
        coming = self.stars[self.members.ahead(index, NEAR).centre].result
        forest.prefetch(coming)
        forest.prefetch_line(coming)
        if member.node != self.stars[member.centre].result:
            forest.attach(self.stars[member.centre].result, member.node)

    def _end_merger(self, index: int) -> None:
        self.stars.prefetch(self.mergers.ahead(index, FAR).centre)
        star = self.stars[self.mergers.at(index).centre]
        star.weight = star.result = 0

    # Self-loops

    def _drop_inner(self, index: int) -> None:
        self.prefetch_ends(self.inner.ahead(index, FAR), self.inner.ahead(index, NEAR))
        self._drop(self.inner.at(index))

    def _drop_waiting(self, index: int) -> None:
        self.prefetch_ends(self.waiting.ahead(index, FAR), self.waiting.ahead(index, NEAR))
        self._drop(self.waiting.at(index))

    def prefetch_ends(self, far: Link, near: Link) -> None:
        forest, edges = self.forest, self.edges
        for end in (far.u, far.v):
            forest.owner.prefetch(end)
            forest.nodes.prefetch(end)
            edges.prefetch_home(end)
        for end, other in ((near.u, near.v), (near.v, near.u)):
            forest.prefetch(forest.owner[end])
            edges.prefetch_entry(end, other)

    def _drop(self, link: Link) -> None:
        self.edges_pushed += 1
        level = self.level_or_pend(link.u, link.v, link.tree != 0)
        if level != TOP:
            self.place(link.u, link.v, level, link.tree != 0)

    @inline
    def level_or_pend(self, u: int, v: int, tree: bool) -> int:
        """The level of the ends' lowest common ancestor if the edge is blocked there. Otherwise the
        edge is now pending, and the result is TOP, which is also the level that hides it."""
        forest = self.forest
        a, b = forest.branches(u, v)
        level = min(forest.level[forest.owner[a]], TOP)
        if forest.is_blocked(a, b, level):
            return level
        self.note(self.pending.post(level), u, v, a, b, tree)
        return TOP
