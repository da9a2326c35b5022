"""Examining suspects: children that are not known to have a blocked tree edge.

Each fetches one outbound edge. With none it is a piece, and is taken out. A blocked one clears both
its ends, and an unblocked one is pushed down. What results is cleared unless it is made of suspects
alone, so each round halves their number.
"""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.blocked.groups import Groups, InGroup, cluster_in
from cfbench.connectivity.blocked.links import FAR, NEAR, Link, Pusher
from cfbench.connectivity.blocked.search import Links, OutboundSearch
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.memory import I32
from cfbench.parallel.atomics import address_of
from cfbench.parallel.lists import List
from cfbench.parallel.loops import parallel_for
from cfbench.parallel.threads import PerThread

Pieces = List[InGroup]  # former children that have no edge to the rest of their cluster graph


class Examiner(PerThread):
    forest: BlockedForest
    groups: Groups
    search: OutboundSearch
    # Scratch, empty between calls
    found: List[Link]
    pushing: List[Link]
    asked: List[int]
    later: List[int]

    def __init__(
        self, groups: Groups, search: OutboundSearch, found: Links, pushing: Links
    ) -> None:
        self.thread, self.forest = groups.thread, groups.forest
        self.groups, self.search, self.found, self.pushing = groups, search, found, pushing
        self.asked = List(self.thread, I32, self.forest.nil)
        self.later = List(self.thread, I32, self.forest.nil)

    def examine(self, pusher: Pusher, level: int, suspects: List[int], pieces: Pieces) -> None:
        """Clears suspects, in which a cluster may stand several times, or be named by a part."""
        forest, found, pushing = self.forest, self.found, self.pushing
        asked, later, cleared = self.asked, self.later, forest.new_set()
        while suspects.count():
            seen = forest.new_set()
            parallel_for(suspects.count(), self._sift, suspects, level, cleared, seen, asked, later)
            suspects.clear()
            cleared = forest.new_set()
            if asked.count():
                self.search.fetch(asked, level, found, pushing)
                parallel_for(found.count(), self._certify_or_push, found, level, seen, pushing)
                parallel_for(asked.count(), self._isolate, asked, later, pieces)
                forest.tidy_buckets()
                pusher.batch_push_down(pushing, level)
                parallel_for(found.count(), self._clear_ends, found, level, cleared)
                asked.clear()
                found.clear()
            suspects, later = later, suspects

    def _sift(
        self,
        index: int,
        suspects: List[int],
        level: int,
        cleared: int,
        seen: int,
        asked: List[int],
        later: List[int],
    ) -> None:
        """List once each cluster that is still a suspect. The largest child waits for a round: it
        costs the most to search, and the others mostly clear it."""
        forest = self.forest
        forest.prefetch(suspects.ahead(index, FAR))
        forest.prefetch(forest.owner[suspects.ahead(index, NEAR)])
        child = forest.child_of(suspects.at(index), level)
        parent = forest.owner[child]
        if forest.is_in(child, cleared) or forest.children(parent) == 1:
            return
        group = self.groups.of(parent)
        if group.centre != NONE and forest.child_of(group.centre, level) == child:
            return
        if not forest.join(child, seen):
            return
        if child == cluster_in(group.largest_child):
            group.largest_child = NONE
            later.append(child)
        else:
            asked.append(child)

    def _certify_or_push(
        self, index: int, found: Links, level: int, suspects: int, pushing: Links
    ) -> None:
        """An edge is chosen if it clears its suspect even when its ends merge."""
        forest, link, coming = self.forest, found.at(index), found.ahead(index, NEAR)
        for end, cluster in ((coming.u, coming.a), (coming.v, coming.b)):
            forest.edges.prefetch_home(end)
            forest.nodes.prefetch(cluster)
        if forest.is_blocked(link.a, link.b, level):
            link.is_chosen = True
            forest.mark_tree(link, level)
        else:
            link.is_chosen = not forest.is_in(link.b, suspects)
            forest.take_for_push(link, pushing)

    def _isolate(self, index: int, asked: List[int], later: List[int], pieces: Pieces) -> None:
        forest, child = self.forest, asked.at(index)
        forest.prefetch(asked.ahead(index, FAR))
        holder = forest.nodes[asked.ahead(index, NEAR)].holder
        forest.nodes.prefetch(holder)
        forest.prefetch_line(holder)
        if forest.nodes[child].has_edge:
            later.append(child)
            return
        group = forest.nodes[forest.owner[child]].group
        self.thread.tally(address_of(self.groups.at(group), "size"), -forest.size(child))
        forest.batch_detach(child)
        pieces.add().fill(child, group)

    def _clear_ends(self, index: int, found: Links, level: int, cleared: int) -> None:
        forest, link = self.forest, found.at(index)
        forest.prefetch(found.ahead(index, NEAR).a)
        forest.prefetch(found.ahead(index, NEAR).b)
        a, b = forest.child_of(link.a, level), forest.child_of(link.b, level)
        if a != b or link.is_chosen:
            forest.join(a, cleared)
            forest.join(b, cleared)
