"""The sequential deletion, giving up when it proves large enough for a team.

It gives up by putting the edge back as its own replacement. That undoes the splits so far and
leaves the graph as it was, so the batch algorithm can then delete the edge from the start.
"""

from cfbench.connectivity.blocked.blocked import BlockedClusterForest
from cfbench.connectivity.blocked.forest import capacity
from cfbench.connectivity.structure import LARGE, OK

WIDE_SEARCH = 256  # branches in one round
MANY_SATELLITES = 4000


class Rehearsal(BlockedClusterForest):
    wide_search: int
    many_satellites: int
    has_team: bool
    may_give_up: bool  # during try_delete
    has_given_up: bool
    u: int  # the ends of the edge that it deletes
    v: int

    def __init__(self, n: int, max_edges: int, threads: int) -> None:
        super().__init__(n, max_edges, threads)
        self.wide_search, self.many_satellites = WIDE_SEARCH, MANY_SATELLITES
        self.has_team = threads > 1

    def try_delete(self, u: int, v: int) -> int:
        self.u, self.v, self.may_give_up, self.has_given_up = u, v, self.has_team, False
        outcome = self.delete(u, v)
        self.may_give_up = False
        return LARGE if self.has_given_up else outcome

    def gives_up_search(self, small: int, level: int) -> bool:
        return self.may_give_up and self._is_wide(small, level) and self._put_back(small, level)

    def gives_up_restore(self, small: int, large: int, level: int) -> bool:
        if not self.may_give_up:
            return False
        has_many = self._satellites_that_fit(small, large, level) > self.many_satellites
        return (has_many or self._is_wide(large, level)) and self._put_back(small, level)

    def _satellites_that_fit(self, small: int, large: int, level: int) -> int:
        """At most so many, in the room of the large fragment. None unless it was the centre."""
        forest, parent = self.forest, self.forest.owner[large]
        least, room = forest.smallest_size(parent, 1), capacity(level) - forest.size(large)
        was_centre = least + forest.size(small) > room
        return min(forest.children(parent), room // least) if was_centre else 0

    def _is_wide(self, cluster: int, level: int) -> bool:
        """If not, the self-loops that were met are gone, so the real search repeats little."""
        can_be = 4 * self.forest.size(cluster) > self.wide_search
        return can_be and self.pusher.search_is_wider(cluster, level, self.wide_search)

    def _put_back(self, small: int, level: int) -> bool:
        """False if the edge sets lack room, and the deletion must go on."""
        pusher, u, v = self.pusher, self.u, self.v
        pusher.stage.level = level
        if pusher.child_of(u) != small:
            u, v = v, u
        self.has_given_up = self.edges.add(u, v, level, True) == OK
        if self.has_given_up:
            other = pusher.child_of(v)
            if self.forest.is_blocked(small, other, level):
                pusher.place(u, v, level, True)
            else:
                pusher.push_down(u, v, small, other)
        return self.has_given_up
