"""The sequential deletion, giving up when it proves large enough for a team.

It gives up by putting the edge back as its own replacement. That undoes the splits so far and
leaves the graph as it was, so the batch algorithm can then delete the edge from the start.
"""

from cfbench.connectivity.blocked.blocked import BlockedClusterForest
from cfbench.connectivity.blocked.forest import capacity
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.connectivity.structure import LARGE, OK

WIDE_SEARCH = 256  # branches in one round
MANY_SATELLITES = 4000


class EscalatingForest(BlockedClusterForest):
    """Each phase of a deletion first looks at the work that it is about to do."""

    wide_search: int
    many_satellites: int
    may_give_up: bool  # during try_delete
    has_given_up: bool
    u: int  # the ends of the edge that it deletes
    v: int

    # Compiled code has no super().
    _reconnect = BlockedClusterForest.reconnect
    _rejoin_at = BlockedClusterForest.rejoin_at
    _restore_after_split = BlockedClusterForest.restore_after_split
    _restore_fragments = BlockedClusterForest.restore_fragments

    def __init__(self, n: int, max_edges: int, threads: int) -> None:
        super().__init__(n, max_edges, threads)
        self.wide_search, self.many_satellites = WIDE_SEARCH, MANY_SATELLITES

    def try_delete(self, u: int, v: int) -> int:
        self.u, self.v = u, v
        self.may_give_up, self.has_given_up = self.forest.thread.most > 1, False
        outcome = self.delete(u, v)
        self.may_give_up = False
        return LARGE if self.has_given_up else outcome

    def reconnect(self, child: int) -> None:
        if not self._gives_up_search(child, self.forest.level[self.forest.owner[child]]):
            self._reconnect(child)

    def rejoin_at(self, small: int, level: int) -> bool:
        return self._gives_up_search(small, level) or self._rejoin_at(small, level)

    def restore_after_split(self, parent: int, small: int, large: int) -> int:
        if self._gives_up_search(small, self.forest.level[parent]):
            return NONE
        return self._restore_after_split(parent, small, large)

    def restore_fragments(self, parent: int, small: int, large: int, has_edge: bool) -> int:
        level = self.forest.level[parent]
        if self.may_give_up:
            has_many = self._satellites_that_fit(small, large, level) > self.many_satellites
            if (has_many or self._is_wide(large, level)) and self._put_back(small, level):
                return NONE
        return self._restore_fragments(parent, small, large, has_edge)

    def _gives_up_search(self, small: int, level: int) -> bool:
        return self.may_give_up and self._is_wide(small, level) and self._put_back(small, level)

    def _satellites_that_fit(self, small: int, large: int, level: int) -> int:
        """At most so many, in the room of the large fragment. None unless it was the centre."""
        forest, parent = self.forest, self.forest.owner[large]
        least, room = forest.smallest_size(parent, 1), capacity(level) - forest.size(large)
        was_centre = least + forest.size(small) > room
        return min(forest.children(parent), room // least) if was_centre else 0

    def _is_wide(self, cluster: int, level: int) -> bool:
        """Whether a search from cluster comes to a wide round before it finds an edge.

        If not, the self-loops that it met are gone, so the real search repeats little.
        """
        if 4 * self.forest.size(cluster) <= self.wide_search:
            return False
        search, found, loops = self.search, self.found, self.pushing
        branches, rest = search.branches, search.next_branches
        search.begin(cluster, level, found, loops, branches)
        while 0 < branches.count() <= self.wide_search:
            search.resume(branches, level, found, loops, rest)
            branches, rest = rest, branches
        is_wide = branches.count() > 0 and found.count() == 0
        branches.clear()
        found.clear()
        self.pusher.batch_push_down(loops, level)
        return is_wide

    def _put_back(self, small: int, level: int) -> bool:
        """False if the edge sets lack room, and the deletion must go on."""
        forest, u, v = self.forest, self.u, self.v
        if forest.child_of(u, level) != small:
            u, v = v, u
        self.has_given_up = self.edges.add(u, v, level, True) == OK
        if self.has_given_up:
            other = forest.child_of(v, level)
            if forest.is_blocked(small, other, level):
                forest.place(u, v, level, True)
            else:
                self.pusher.push_down(u, v, small, other)
        return self.has_given_up
