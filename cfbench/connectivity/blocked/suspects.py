"""Suspects: children that are not known to have a blocked tree edge.

Each fetches one outbound edge. With none it is a piece, and is taken out. A blocked one clears both
its ends, and an unblocked one is pushed down. What results is cleared unless it is made of suspects
alone, so each round halves their number.
"""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.blocked.groups import Groups, cluster_in
from cfbench.connectivity.blocked.search import FAR, NEAR
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.memory import I32, Record, record
from cfbench.parallel import cells
from cfbench.parallel.lists import List
from cfbench.parallel.steps import parallel_for


@record
class Piece(Record):
    """A child that has no edge to the rest of its cluster graph, and is now a root."""

    node: I32
    group: I32


class Suspects(Groups):
    pieces: List[Piece]

    def __init__(self, forest: BlockedForest, edges: EdgeSets) -> None:
        super().__init__(forest, edges)
        self.pieces = List(self.crew, Piece, edges.n)

    def settle_suspects(self) -> None:
        """In the first round the largest child waits: it costs the most to search, and the others
        mostly clear it."""
        sets = self.sets
        self.list_children()
        sets.cleared, sets.largest_waits = self.new_set(), True
        while self.suspects.count():
            sets.suspects = self.new_set()
            parallel_for(self.suspects.turn(), self._question)
            if self.suspects.count() == 0:
                return
            self.finish_searches()
            parallel_for(self.found.look(), self._certify_or_push)
            parallel_for(self.suspects.turn(), self._isolate)
            self.tidy()
            self.batch_push_down()
            sets.cleared, sets.largest_waits = self.new_set(), False
            parallel_for(self.found.take(), self._clear_ends)

    def _question(self, index: int) -> None:
        """List once each cluster that is still a suspect, and search from it."""
        forest, sets = self.forest, self.sets
        self.prefetch_searches(index)
        child = self.child_of(self.suspects.at(index).node)
        parent = forest.owner[child]
        if self.is_in(child, sets.cleared) or forest.children(parent) == 1:
            return
        group = self.group(parent)
        if group.centre != NONE and self.child_of(group.centre) == child:
            return
        if self.join(child, sets.suspects):
            self.suspects.add().node = child
            if sets.largest_waits and child == cluster_in(group.largest_child):
                forest.nodes[child].has_edge = True  # so that it is not taken out
            else:
                self.search(child)

    def prefetch_searches(self, index: int) -> None:
        """For those from the suspects after this one."""

    def _certify_or_push(self, index: int) -> None:
        link, later = self.found.at(index), self.found.ahead(index, NEAR)
        for end, cluster in ((later.u, later.a), (later.v, later.b)):
            self.edges.prefetch_home(end)
            self.forest.nodes.prefetch(cluster)
        link.trusted = not self.is_in(link.b, self.sets.suspects)
        if self.forest.is_blocked(link.a, link.b, self.stage.level):
            link.trusted = True
            self.mark_tree(link)
        else:
            self.push(link)

    def _isolate(self, index: int) -> None:
        forest, child = self.forest, self.suspects.at(index).node
        forest.prefetch(self.suspects.ahead(index, FAR).node)
        coming = forest.nodes[self.suspects.ahead(index, NEAR).node]
        forest.nodes.prefetch(coming.holder)
        forest.prefetch_line(coming.holder)
        if forest.nodes[child].has_edge:
            self.suspects.add().node = child
            return
        parent = forest.owner[child]
        self.crew.tally(cells.counter(self.group(parent), "size"), -forest.size(child))
        self.tidy_later(forest.unlink(child))
        self.add_piece(parent, child)

    def add_piece(self, parent: int, root: int) -> None:
        piece = self.pieces.add()
        piece.node, piece.group = root, self.forest.nodes[parent].group

    def _clear_ends(self, index: int) -> None:
        link = self.found.at(index)
        self.forest.prefetch(self.found.ahead(index, NEAR).a)
        self.forest.prefetch(self.found.ahead(index, NEAR).b)
        a, b = self.child_of(link.a), self.child_of(link.b)
        if a != b or link.trusted:
            self.join(a, self.sets.cleared)
            self.join(b, self.sets.cleared)
