"""FetchEdges: searches for the edges of one level that leave some clusters.

A search follows the bitmaps down. It hides each self-loop that it meets, to be pushed down, and
clears each stale bit; those pay for it. After a few of them it stops, and hands what is left of its
subtree, or of a hub's table, to several searches of the next round. That is the paper's doubling.
No search changes a tree.
"""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.edges.concurrent import CLEARED, WHOLE, ConcurrentEdgeSets
from cfbench.connectivity.edges.edge_sets import ABSENT, EdgeSets
from cfbench.connectivity.edges.words import is_tree, neighbour_of
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, U8, Record, record
from cfbench.parallel import cells
from cfbench.parallel.lists import Agenda, List
from cfbench.parallel.steps import Steps, parallel_for

FAR, NEAR = 16, 8  # how many turns ahead the two stages of prefetching look

_PATIENCE = 8  # edges and stale bits after which a search divides


@record
class Link(Record):
    """An edge of a cluster graph."""

    u: I32
    v: I32
    a: I32  # the cluster of u when the edge was listed
    b: I32  # that of v
    level: U8
    tree: U8
    trusted: U8  # for a suspect's edge: b was no suspect
    is_chosen: U8  # in a contraction: a tries to join b by this edge


@record
class Branch(Record):
    """What one search is to cover."""

    origin: I32  # the cluster whose edges are sought
    top: I32  # a node in it
    part: I32  # of the edges, if that is a leaf


@record
class Untidy(Record):
    bucket: I32
    level: U8  # its depth


class Stage(Compiled):
    """What the leader tells the turns of its loops."""

    level: int  # of the cluster graphs that are being worked on
    exhausts: bool  # searches fetch every edge


class Searches(Steps):
    """All its clusters are children in cluster graphs of the stage's level."""

    forest: BlockedForest
    edges: ConcurrentEdgeSets
    stage: Stage
    branches: List[Branch]
    found: List[Link]  # an outbound edge for each cluster that has one; they stay at their level
    incident: List[Link]  # from searches that exhaust; hidden
    pushing: List[Link]  # for batch_push_down; hidden
    untidy: Agenda[Untidy]
    edges_fetched: int
    edges_pushed: int

    def __init__(self, forest: BlockedForest, edges: EdgeSets) -> None:
        crew, most = forest.crew, edges.max_edges()
        self.crew, self.forest, self.stage = crew, forest, Stage()
        self.edges = ConcurrentEdgeSets(edges, crew)
        self.branches = List(crew, Branch, most + len(forest.nodes), turns=True)
        self.found = List(crew, Link, edges.n)
        self.incident = List(crew, Link, most, turns=True)
        self.pushing = List(crew, Link, most, turns=True)
        self.untidy = Agenda(crew, Untidy, 2 * edges.n)

    def flush_searches(self) -> None:
        self.crew.flush()
        self.forest.flush()
        self.branches.flush()
        self.found.flush()
        self.incident.flush()
        self.pushing.flush()
        self.untidy.flush()

    def batch_push_down(self) -> None:
        """Empty pushing: push each edge down, or leave it at this level if it is blocked."""
        raise NotImplementedError

    # Sets of clusters. A cluster is in one at a time, so a new set is empty at no cost.

    def new_set(self) -> int:
        self.forest.stock.sets += 1
        return self.forest.stock.sets

    @inline
    def is_in(self, cluster: int, clusters: int) -> bool:
        return self.forest.nodes[cluster].member_of == clusters

    @inline
    def join(self, cluster: int, clusters: int) -> bool:
        """True for the one turn that adds cluster to the set."""
        node = self.forest.nodes[cluster]
        if node.member_of == clusters:
            return False
        return cells.exchange(self.crew, node, "member_of", clusters) != clusters

    # The forest and the edges

    @inline
    def child_of(self, node: int) -> int:
        """The cluster that node lies in now, in its cluster graph of this level."""
        return self.forest.cluster(node, self.stage.level - 1)

    def place(self, u: int, v: int, level: int, tree: bool) -> None:
        """Give an edge its level and its mark."""
        self.edges.label(u, v, level, tree)
        self.forest.set_bit(u, level)
        self.forest.set_bit(v, level)

    @inline
    def note(self, link: Link, u: int, v: int, a: int, b: int, tree: bool) -> None:
        link.u, link.v, link.a, link.b, link.tree = u, v, a, b, tree

    def push(self, link: Link) -> None:
        """Have the next batch_push_down take an edge of found, as a tree edge."""
        if self.edges.hide_both(link.u, link.v) != ABSENT:
            self.note(self.pushing.add(), link.u, link.v, link.a, link.b, True)

    def mark_tree(self, link: Link) -> None:
        """For a blocked edge of found, which then certifies both its ends."""
        if not link.tree:
            self.edges.label(link.u, link.v, self.stage.level, True)

    def tidy_later(self, bucket: int) -> None:
        """For what unlink and set_size return."""
        if bucket != NONE and self.forest.claim_untidy(bucket):
            self.untidy.post(self.forest.depth(bucket)).bucket = bucket

    def tidy(self) -> None:
        """After a loop that calls tidy_later. The deepest buckets go first."""
        while self.untidy.count():
            parallel_for(self.untidy.turn_to(self.untidy.highest()), self._tidy_bucket)

    def _tidy_bucket(self, index: int) -> None:
        if self.untidy.is_due(index):
            self.tidy_later(self.forest.tidy(self.untidy.at(index).bucket))

    # Searching

    @inline
    def search(self, cluster: int) -> None:
        """Begin to search from a cluster. Its result stands once finish_searches has run."""
        self.forest.nodes[cluster].has_edge = False
        if self.forest.has_bit(cluster, self.stage.level):
            self._cover(cluster, cluster, WHOLE)

    @inline
    def finish_searches(self) -> None:
        while self.branches.count():
            self.resume_searches()

    def resume_searches(self) -> None:
        parallel_for(self.branches.turn(), self._resume)

    def _resume(self, index: int) -> None:
        branch = self.branches.at(index)
        if not self.forest.nodes[branch.origin].has_edge:
            self._cover(branch.origin, branch.top, branch.part)

    def _cover(self, origin: int, top: int, part: int) -> None:
        forest, level, node, patience = self.forest, self.stage.level, top, _PATIENCE
        while patience:
            self.crew.steps += 1
            if node > forest.nil:
                below = forest.member_with_bit(node, level)
                if below != NONE:
                    node = below
                    continue
                slot = ABSENT
            else:
                slot = self.edges.find_level_in(node, part, level)
            patience -= 1
            if slot == ABSENT:
                if part == WHOLE:
                    forest.clear_bit(node, level)
                if node == top:
                    return
                node = forest.nodes[node].holder
            elif slot != CLEARED and self._fetch_edge(origin, node, self.edges.entry(slot)):
                return
        self._divide(origin, top, node, part)

    @inline
    def _fetch_edge(self, origin: int, u: int, entry: int) -> bool:
        """Whether the search is over."""
        v = neighbour_of(entry)
        self.edges.prefetch_home(v)
        self.forest.nodes.prefetch(v)
        other = self.child_of(v)
        self.edges_fetched += 1
        if other != origin and not self.stage.exhausts:
            if not cells.exchange(self.crew, self.forest.nodes[origin], "has_edge", 1):
                self.note(self.found.add(), u, v, origin, other, is_tree(entry))
            return True
        if self.edges.hide_both(u, v) != ABSENT:
            links = self.pushing if other == origin else self.incident
            self.note(links.add(), u, v, origin, other, is_tree(entry))
        return False

    def _divide(self, origin: int, top: int, node: int, part: int) -> None:
        """List the branches that are left, for a search that has come from top to node."""
        forest, level = self.forest, self.stage.level
        if node < forest.nil and self.edges.can_divide(node, part):
            self._branch(origin, node, 2 * part)
            self._branch(origin, node, 2 * part + 1)
        else:
            self._branch(origin, node, part)
        while node != top:
            holder = forest.nodes[node].holder
            slots = forest.slots(holder)
            while slots:
                member = forest.member(holder, slots)
                if member != node and forest.has_bit(member, level):
                    self._branch(origin, member, WHOLE)
                slots &= slots - 1
            node = holder

    def _branch(self, origin: int, top: int, part: int) -> None:
        branch = self.branches.add()
        branch.origin, branch.top, branch.part = origin, top, part
