"""RestoreInvariant and our repair of it, for any number of damaged cluster graphs of one level.

The names are those of the paper's algorithm for one deletion. P1 is the largest fragment of a
centre, and P2 all its others together. A is one edge from each surveyed satellite, B the edges
between fragments, and C those from P2 to satellites. The numbered steps are those of the proof in
docs/explanation/blocked.md.

The invariant is kept in a stronger form: every child is incident to a blocked edge that has the
tree mark. Deleting an edge without the mark then needs no further work.
"""

from cfbench.connectivity.blocked.children import ChildLister, Subtrees
from cfbench.connectivity.blocked.forest import FEW, BlockedForest, capacity
from cfbench.connectivity.blocked.groups import DamageGroup, Groups, InGroup, cluster_in
from cfbench.connectivity.blocked.links import FAR, Link, Pusher
from cfbench.connectivity.blocked.search import FullSearch, Links, OutboundSearch
from cfbench.connectivity.blocked.suspects import Examiner, Pieces
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.memory import I32, Array
from cfbench.parallel.atomics import address_of, fetch_add
from cfbench.parallel.lists import List
from cfbench.parallel.loops import parallel_for
from cfbench.parallel.threads import PerThread

# How often each case has run.
CASES = (
    "restores_few",
    "restores_satellite",
    "restores_shrunk",
    "restores_uncrowded",
    "restores_rejoined",
    "restores_absorbed",
)

# The sets of edges of which one is pushed down first: A, B, and C by bins.
_A, _B, _FIRST_BIN, _BINS = 0, 1, 2, 12
_SETS = _FIRST_BIN + _BINS

Clusters = List[int]


class Restorer(PerThread):
    forest: BlockedForest
    groups: Groups
    search: OutboundSearch
    full_search: FullSearch
    lister: ChildLister
    examiner: Examiner
    set_sizes: Array[int]  # for each divided centre, the size of each set of edges
    # Scratch, empty between calls. The first three name parents.
    examined: Subtrees
    divided: Clusters
    centred: Clusters
    satellites: Clusters
    p2: Clusters
    b_and_c: Links
    found: Links
    pushing: Links

    restores_few: int
    restores_satellite: int
    restores_shrunk: int
    restores_uncrowded: int
    restores_rejoined: int
    restores_absorbed: int

    def __init__(
        self, groups: Groups, search: OutboundSearch, found: Links, pushing: Links
    ) -> None:
        thread, forest, n = groups.thread, groups.forest, groups.forest.nil
        stars = n // (FEW + 1) + 1
        self.thread, self.forest, self.groups, self.search = thread, forest, groups, search
        self.full_search = FullSearch(forest, search.branches, search.next_branches)
        self.lister = ChildLister(forest, groups)
        self.examiner = Examiner(groups, search, found, pushing)
        self.set_sizes = Array(I32, stars * _SETS)
        self.examined = List(thread, InGroup, n)
        self.divided, self.centred = List(thread, I32, stars), List(thread, I32, stars)
        self.satellites, self.p2 = List(thread, I32, n), List(thread, I32, n)
        self.b_and_c = List(thread, Link, forest.edges.max_edges())
        self.found, self.pushing = found, pushing

    def restore_invariant(
        self, pusher: Pusher, level: int, fragments: Clusters, suspects: Clusters, pieces: Pieces
    ) -> None:
        """Leave the invariant true in every group, less the pieces, which have no edge to it.

        It takes the fragments of centres and the other damaged children, and clears both lists.
        """
        examined, divided, centred = self.examined, self.divided, self.centred
        parallel_for(self.groups.count(), self._choose_case, level, examined, divided, centred)
        if divided.count():
            self._restore_divided(pusher, level, divided, fragments, examined, centred)
        parallel_for(fragments.count(), self._suspect, fragments, suspects)
        fragments.clear()
        self.lister.list_all(examined, suspects)
        self.examiner.examine(pusher, level, suspects, pieces)
        if centred.count():
            self._block_smallest(pusher, level, centred, examined)
            self.lister.list_all(examined, suspects)
            self.examiner.examine(pusher, level, suspects, pieces)

    def _choose_case(
        self, index: int, level: int, examined: Subtrees, divided: Clusters, centred: Clusters
    ) -> None:
        forest, group = self.forest, self.groups.at(index)
        forest.nodes.prefetch(self.groups.ahead(index, FAR).parent)
        keeps_edges = not group.has_lost_edge and group.surplus == 0
        if keeps_edges and forest.children(group.parent) == 2 and group.size > capacity(level):
            return  # both have only shrunk, and their edge is blocked still
        if group.unharmed < FEW:
            self.restores_few += 1
            self._examine_all(group, examined)
        elif group.fragments == 0:
            self.restores_satellite += 1
        elif group.fragments == 1:
            self.restores_shrunk += 1
            self._keep_centre(group, centred)
        else:
            divided.append(group.parent)

    def _examine_all(self, group: DamageGroup, examined: Subtrees) -> None:
        group.centre = NONE
        if self.forest.children(group.parent) > 1:
            examined.add().fill(group.parent, self.forest.nodes[group.parent].group)

    def _keep_centre(self, group: DamageGroup, centred: Clusters) -> None:
        group.centre = cluster_in(group.largest_fragment)
        group.budget, group.is_star = 0, True
        centred.append(group.parent)

    def _suspect(self, index: int, fragments: Clusters, suspects: Clusters) -> None:
        suspects.append(fragments.at(index))

    # A centre in several fragments

    def _restore_divided(
        self,
        pusher: Pusher,
        level: int,
        divided: Clusters,
        fragments: Clusters,
        examined: Subtrees,
        centred: Clusters,
    ) -> None:
        """Clears divided, and adds each of its parents to examined or to centred."""
        surveyed, p2, b_and_c = self.satellites, self.p2, self.b_and_c
        a, pushing, of_centre = self.found, self.pushing, self.forest.new_set()

        # The survey: the smallest satellites that fit in P1 together (steps 1 and 2).
        parallel_for(fragments.count(), self._mark, fragments, of_centre)
        parallel_for(divided.count(), self._survey, divided, level)
        self.lister.get_maximal_prefixes(of_centre, surveyed)
        parallel_for(divided.count(), self._judge_crowding, divided, level, examined, centred)

        # Where P1 is crowded, which is the paper's "two blocked edges found": FetchAll(P2).
        parallel_for(fragments.count(), self._list_p2, fragments, p2)
        self.full_search.fetch(p2, level, b_and_c, pushing)
        p2.clear()

        # The repair: divide C into bins that fit, and choose among A, B and those (steps 3 to 5).
        binned = self.forest.new_set()
        parallel_for(b_and_c.count(), self._bin_satellite, b_and_c, level, of_centre, binned)
        parallel_for(b_and_c.count(), self._count_edge, b_and_c, of_centre)
        parallel_for(divided.count(), self._choose_first_push, divided)
        divided.clear()

        # Push down the chosen set, which pays for all. Only then push what is left of B and C.
        chosen = p2
        parallel_for(surveyed.count(), self._keep_if_a_is_first, surveyed, chosen)
        self.search.fetch(chosen, level, a, pushing)
        parallel_for(a.count(), self._push_if_unblocked, a, level, pushing)
        parallel_for(b_and_c.count(), self._push_if_first, b_and_c, of_centre, pushing)
        pusher.batch_push_down(pushing, level)
        parallel_for(b_and_c.count(), self._push_if_left, b_and_c, pushing)
        pusher.batch_push_down(pushing, level)
        surveyed.clear()
        chosen.clear()
        a.clear()
        b_and_c.clear()

    def _mark(self, index: int, fragments: Clusters, of_centre: int) -> None:
        self.forest.join(fragments.at(index), of_centre)

    def _survey(self, index: int, divided: Clusters, level: int) -> None:
        group = self.groups.of(divided.at(index))
        group.room = capacity(level) - self.forest.size(cluster_in(group.largest_fragment))
        self.lister.want_prefix(group, group.room)

    def _judge_crowding(
        self, index: int, divided: Clusters, level: int, examined: Subtrees, centred: Clusters
    ) -> None:
        """Unless P1 is crowded, the surveyed are a constant share of all satellites."""
        group = self.groups.of(divided.at(index))
        left_out = self.forest.children(group.parent) - group.fragments - group.prefix_length
        if left_out >= FEW and 2 * group.room < capacity(level):
            self._keep_centre(group, centred)
            group.listed, group.set_sizes = 0, index * _SETS
            for edges in range(_SETS):
                self.set_sizes[group.set_sizes + edges] = 0
        else:
            self.restores_uncrowded += 1
            self._examine_all(group, examined)

    def _list_p2(self, index: int, fragments: Clusters, p2: Clusters) -> None:
        fragment = fragments.at(index)
        p1 = self.groups.above(fragment).centre
        if p1 != NONE and p1 != fragment:
            p2.append(fragment)

    def _bin_satellite(
        self, index: int, b_and_c: Links, level: int, of_centre: int, binned: int
    ) -> None:
        """Share out P2's satellites so that those of any one bin fit in P2 together.

        The paper has no bins, and takes it that all fit. P2 has room for half the capacity, and for
        any one satellite. A small satellite's bin is the quarter of the capacity in which the
        running total of sizes stands; a large one has a bin to itself.
        """
        forest, other, quarter = self.forest, b_and_c.at(index).b, capacity(level) // 4
        if not forest.is_in(other, of_centre) and forest.join(other, binned):
            node, group = forest.nodes[other], self.groups.above(other)
            place = fetch_add(group, "listed", node.size, self.thread.is_shared) // quarter
            node.bin = _FIRST_BIN + place + (_BINS // 2 if node.size > quarter else 0)

    def _set_of(self, link: Link, of_centre: int) -> int:
        """B, or the bin of an edge of C."""
        return _B if self.forest.is_in(link.b, of_centre) else self.forest.nodes[link.b].bin

    def _count_edge(self, index: int, b_and_c: Links, of_centre: int) -> None:
        link = b_and_c.at(index)
        size = self.groups.above(link.b).set_sizes + self._set_of(link, of_centre)
        self.thread.tally(address_of(self.set_sizes, size), 1)

    def _choose_first_push(self, index: int, divided: Clusters) -> None:
        """A must outweigh B and C twice, as a satellite whose edges are all in C adds none to A."""
        group = self.groups.of(divided.at(index))
        group.first_push, total, most = _A, 0, 0
        if group.centre == NONE:
            return
        for edges in range(_B, _SETS):
            count = self.set_sizes[group.set_sizes + edges]
            total += count
            if count > most:
                group.first_push, most = edges, count
        if group.prefix_length > 2 * total:
            group.first_push = _A
        self.restores_rejoined += group.first_push == _B
        self.restores_absorbed += group.first_push != _B

    def _keep_if_a_is_first(self, index: int, surveyed: Clusters, chosen: Clusters) -> None:
        if self.groups.above(surveyed.at(index)).first_push == _A:
            chosen.append(surveyed.at(index))

    def _push_if_unblocked(self, index: int, found: Links, level: int, pushing: Links) -> None:
        """For the edge of a satellite that fits in P1. If it is blocked, it leads elsewhere."""
        link = found.at(index)
        if self.forest.is_blocked(link.a, link.b, level):
            self.groups.above(link.a).is_star = False
        else:
            self.forest.take_for_push(link, pushing)

    def _push_if_first(self, index: int, b_and_c: Links, of_centre: int, pushing: Links) -> None:
        link = b_and_c.at(index)
        link.is_chosen = self._set_of(link, of_centre) == self.groups.above(link.b).first_push
        if link.is_chosen:
            pushing.append(link)

    def _push_if_left(self, index: int, b_and_c: Links, pushing: Links) -> None:
        if not b_and_c.at(index).is_chosen:
            pushing.append(b_and_c.at(index))

    # One centre, to which every child without a blocked tree edge has a tree edge (step 6)

    def _block_smallest(
        self, pusher: Pusher, level: int, centred: Clusters, examined: Subtrees
    ) -> None:
        """Merge ever larger prefixes of the satellites, until the centre has room for none.

        Clears centred, and adds to examined the parents in which few children can remain.
        """
        with_room, smallest, found, pushing = (
            self.divided,
            self.satellites,
            self.found,
            self.pushing,
        )
        while centred.count():
            centres = self.forest.new_set()
            count = centred.count()
            parallel_for(count, self._offer_room, centred, level, centres, with_room, examined)
            self.lister.get_maximal_prefixes(centres, smallest)
            self.search.fetch(smallest, level, found, pushing)
            parallel_for(found.count(), self._push_if_unblocked, found, level, pushing)
            pusher.batch_push_down(pushing, level)
            centred.clear()
            smallest.clear()
            found.clear()
            centred, with_room = with_room, centred

    def _offer_room(
        self,
        index: int,
        centred: Clusters,
        level: int,
        centres: int,
        with_room: Clusters,
        examined: Subtrees,
    ) -> None:
        """If a satellite that fits in the centre has a blocked edge, few children can remain."""
        forest, parent = self.forest, centred.at(index)
        group, limit = self.groups.of(parent), capacity(level)
        if forest.children(parent) <= FEW or not group.is_star:
            self._examine_all(group, examined)
            return
        group.centre = forest.child_of(group.centre, level)
        group.room = limit - forest.size(group.centre)
        found_none = group.budget > 0 and group.prefix_length == 0
        if not found_none and forest.smallest_size(parent, 1) <= group.room:
            forest.join(group.centre, centres)
            self.lister.want_prefix(group, min(2 * group.budget + group.room, 2 * limit))
            with_room.append(parent)
