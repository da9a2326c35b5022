"""BatchPushDown and PushDownGroup, on the edges of one level in any number of cluster graphs.

Rounds of star contraction decide which clusters merge, on weights alone; the edges that they
contract are a spanning forest. Between components no edge is blocked, so there one pass of
union-find does the same. The forest then changes once.

An edge that is pushed down goes straight to the lowest common ancestor of its ends. If it is
blocked there it stays. Otherwise it is pending: hidden from searches until the downward sweep.
"""

from cfbench.connectivity.blocked.forest import BlockedForest, capacity
from cfbench.connectivity.blocked.nodes import NONE
from cfbench.connectivity.blocked.restore import Restore
from cfbench.connectivity.blocked.search import FAR, NEAR, Link
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.edges.hashing import permute
from cfbench.jit import cells
from cfbench.jit.bits import bit_length, ceil_log2
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.lists import Agenda, List
from cfbench.jit.memory import I32, U8, Array, Record, record
from cfbench.jit.parallel import parallel_for

TOP = 31  # the level of the graph on the roots, in which no edge is blocked


@record
class Star(Record):
    """A cluster's part in a contraction. All zero outside one."""

    weight: I32  # its size, with all that has joined it
    joined: I32  # one more than the cluster that it has joined
    result: I32  # for a cluster that joined none: what they all become
    chose_in: U8  # the last round in which it chose an edge to a heavier cluster
    centre_in: U8  # the last in which it was at the other end of one


@record
class Member(Record):
    node: I32
    root: I32  # the member that it has joined in the end; NONE if it stays as it is


@record
class Merger(Record):
    root: I32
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
                parallel_for(self.members.look(), self._weigh_tree)
            self._contract_and_merge()
            if self.pending.count() == 0:  # they now fall past many levels at once
                parallel_for(self.waiting.take(), self._drop_waiting)

    def _contract_and_merge(self) -> None:
        now = self.round
        while self.unblocked.count():
            parallel_for(self.unblocked.look(), self._join_centre)
            now.number = now.number % 255 + 1
            parallel_for(self.unblocked.turn(), self._look_again)
        self._push_down_groups()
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
        a, b = self.child_of(link.a), self.child_of(link.b)
        if a != b and self.forest.is_blocked(a, b, self.stage.level):
            self.note(self.staying.add(), link.u, link.v, a, b, link.tree != 0)
            return
        if a != b:
            self._enrol(a)
            self._enrol(b)
        if self.stage.level == TOP:
            joins = self._unite(a, b)
            self.note((self.inner if joins else self.waiting).add(), link.u, link.v, a, b, joins)
        else:
            self._sort_out(link, a, b)

    @inline
    def _enrol(self, cluster: int) -> None:
        star, size = self.stars[cluster], self.forest.size(cluster)
        if star.weight == 0 and cells.exchange(self.crew, star, "weight", size) == 0:
            self.members.add().node = cluster

    def _look_again(self, index: int) -> None:
        link, later = self.unblocked.at(index), self.unblocked.ahead(index, NEAR)
        self._prefetch_stars(later)
        if link.is_chosen:
            self.note(self.inner.add(), link.u, link.v, link.a, link.b, True)
        else:
            self._sort_out(link, self._root(link.a), self._root(link.b))

    @inline
    def _prefetch_stars(self, link: Link) -> None:
        self.stars.prefetch(link.a)
        self.stars.prefetch(link.b)

    @inline
    def _root(self, cluster: int) -> int:
        while self.stars[cluster].joined:
            cluster = self.stars[cluster].joined - 1
        return cluster

    def _sort_out(self, link: Link, a: int, b: int) -> None:
        """An edge is a self-loop, or blocked, or its lighter end may choose it."""
        level, now = self.stage.level, self.round.number
        if a == b:
            self.note(self.inner.add(), link.u, link.v, a, b, False)
        elif self.stars[a].weight + self.stars[b].weight > capacity(level):
            self.note(self.staying.add(), link.u, link.v, a, b, link.tree != 0)
        else:
            if self._priority(a) > self._priority(b):
                a, b = b, a
            light, heavy, kept = self.stars[a], self.stars[b], self.unblocked.add()
            self.note(kept, link.u, link.v, a, b, link.tree != 0)
            kept.is_chosen = (
                light.chose_in != now and cells.exchange(self.crew, light, "chose_in", now) != now
            )
            if kept.is_chosen and heavy.centre_in != now:
                heavy.centre_in = now

    @inline
    def _priority(self, cluster: int) -> int:
        """By size class, and within one in an order that each round shuffles."""
        shuffled = permute(cluster + (self.round.number << 22) & 0x7FFFFFFF, self.edges.seed)
        return bit_length(self.stars[cluster].weight) << 32 | shuffled

    def _join_centre(self, index: int) -> None:
        """A cluster that is no centre joins the one that it chose, if that still has room."""
        link = self.unblocked.at(index)
        self._prefetch_stars(self.unblocked.ahead(index, NEAR))
        if link.is_chosen:
            star = self.stars[link.a]
            if star.centre_in != self.round.number and self._add_weight(link.b, star.weight):
                star.joined = link.b + 1
            else:
                link.is_chosen = False

    @inline
    def _add_weight(self, cluster: int, weight: int) -> bool:
        centre, most = self.stars[cluster], capacity(self.stage.level) - weight
        if centre.weight > most:
            return False
        if cells.add(self.crew, centre, "weight", weight) <= most:
            return True
        cells.add(self.crew, centre, "weight", -weight)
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
            if cells.replace(self.crew, self.stars[a], "joined", 0, b + 1) == 0:
                return True

    def _find(self, cluster: int) -> int:
        """_root, halving the path."""
        while self.stars[cluster].joined:
            star = self.stars[cluster]
            higher = self.stars[star.joined - 1].joined
            if higher:
                star.joined = higher
            cluster = star.joined - 1
        return cluster

    def _weigh_tree(self, index: int) -> None:
        self.stars.prefetch(self.members.ahead(index, NEAR).node)
        node = self.members.at(index).node
        star = self.stars[node]
        if star.joined:
            self.crew.tally(cells.counter(self.stars[self._find(node)], "weight"), star.weight)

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
        far, near = self.members.ahead(index, FAR).node, self.members.ahead(index, NEAR).node
        forest.prefetch(far)
        self.stars.prefetch(far)
        forest.prefetch_line(forest.nodes[near].holder)
        self.stars.prefetch(self.stars[near].joined - 1)
        node, root = member.node, self._root(member.node)
        weight, member.root = self.stars[root].weight, root
        if weight == forest.size(node):
            member.root = NONE
            return
        if node == root:
            merger = self.mergers.add()
            merger.root, merger.parent = root, forest.owner[node]
        if forest.level[node] == ceil_log2(weight):
            self.stars[root].result = node
            self.tidy_later(forest.set_size(node, weight))
        else:
            self.tidy_later(forest.unlink(node))

    def _make_result(self, index: int) -> None:
        merger, later = self.mergers.at(index), self.mergers.ahead(index, NEAR)
        self.stars.prefetch(later.root)
        self.forest.prefetch(later.parent)
        self.forest.prefetch_line(later.parent)
        star = self.stars[merger.root]
        if not star.result:
            star.result = self.forest.new_cluster(star.weight)
            self.forest.attach(merger.parent, star.result)

    def _put_in(self, index: int) -> None:
        forest, member, far = self.forest, self.members.at(index), self.members.ahead(index, FAR)
        forest.prefetch(far.node)
        self.stars.prefetch(far.node)
        self.stars.prefetch(far.root)
        coming = self.stars[max(self.members.ahead(index, NEAR).root, 0)].result
        forest.prefetch(coming)
        forest.prefetch_line(coming)
        if member.root != NONE and member.node != self.stars[member.root].result:
            forest.attach(self.stars[member.root].result, member.node)
        if member.node != member.root:
            self._forget(member.node)

    def _end_merger(self, index: int) -> None:
        self.stars.prefetch(self.mergers.ahead(index, FAR).root)
        self._forget(self.mergers.at(index).root)

    @inline
    def _forget(self, cluster: int) -> None:
        star = self.stars[cluster]
        star.weight = star.joined = star.result = star.chose_in = star.centre_in = 0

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
