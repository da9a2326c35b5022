"""RestoreInvariant, for any number of cluster graphs of one level, each with any damage.

cf-blocked and cf-batch both run this, and differ only in batch_push_down. The invariant is kept in
a stronger form: every child is incident to a blocked edge that has the tree mark. Deleting an edge
without the mark then needs no further work. docs/blocked.md proves the bound on the work.
"""

from cfbench.connectivity.blocked.forest import FEW, BlockedForest, capacity
from cfbench.connectivity.blocked.groups import Cluster, Group, by_size, cluster_in
from cfbench.connectivity.blocked.search import FAR, NEAR
from cfbench.connectivity.blocked.suspects import Suspects
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.memory import I32, Array
from cfbench.parallel import cells
from cfbench.parallel.lists import List
from cfbench.parallel.steps import parallel_for

# The work, and how often each case has run.
COUNTERS = (
    "edges_fetched",
    "edges_pushed",
    "restores_few",
    "restores_satellite",
    "restores_shrunk",
    "restores_uncrowded",
    "restores_rejoined",
    "restores_absorbed",
)

# The sets of edges of which one is pushed down first: the paper's A and B, and its C by bins.
_A, _B, _FIRST_BIN, _BINS = 0, 1, 2, 12
_SETS = _FIRST_BIN + _BINS


class Restore(Suspects):
    fragments: List[Cluster]  # of centres
    divided: List[Cluster]  # parents whose centre is in several fragments
    centred: List[Cluster]  # parents whose centre may have room for a satellite
    tallies: Array[int]  # for each divided parent, the size of each set of edges

    restores_few: int
    restores_satellite: int
    restores_shrunk: int
    restores_uncrowded: int
    restores_rejoined: int
    restores_absorbed: int

    def __init__(self, forest: BlockedForest, edges: EdgeSets) -> None:
        super().__init__(forest, edges)
        stars = edges.n // (FEW + 1) + 1
        self.fragments = List(self.crew, Cluster, edges.n)
        self.divided = List(self.crew, Cluster, stars)
        self.centred = List(self.crew, Cluster, stars, turns=True)
        self.tallies = Array(I32, stars * _SETS)

    def flush_restore(self) -> None:
        self.flush_groups()
        self.pieces.flush()
        self.fragments.flush()
        self.divided.flush()
        self.centred.flush()

    # The damage

    def open_group(self, index: int) -> None:
        """For a record of groups that names a parent, from which split children are taken out."""
        forest, group = self.forest, self.groups.at(index)
        parent = group.parent
        forest.nodes[parent].group = index
        group.size, group.unharmed = forest.size(parent), forest.children(parent)
        group.satellite_size = forest.size_of_a_lesser_child(parent) if group.unharmed >= FEW else 0
        group.largest_fragment = group.largest_child = group.centre = NONE
        group.fragments = group.surplus = group.has_lost_edge = 0

    def add_fragment(self, parent: int, fragment: int, former_size: int) -> None:
        """Give back a root that came of a child of this size.

        That child was the centre if it blocked an edge to a satellite: no two satellites do.
        """
        forest, group = self.forest, self.group(parent)
        forest.attach(parent, fragment)
        self.crew.tally(cells.counter(group, "surplus"), 1)
        if not group.satellite_size:  # every child will be examined
            return
        if group.satellite_size + former_size > capacity(self.stage.level):
            self.fragments.add().node = fragment
            self.crew.tally(cells.counter(group, "fragments"), 1)
            key = by_size(fragment, forest.size(fragment))
            if key > group.largest_fragment:
                cells.raise_to(self.crew, group, "largest_fragment", key)
        else:
            self.suspects.add().node = fragment

    def add_loser(self, group: Group, child: int) -> None:
        """Note, once, that a child which has not split was the smaller end of a deleted edge."""
        if group.satellite_size:
            self.suspects.add().node = child
            self.crew.tally(cells.counter(group, "unharmed"), -1)

    # The algorithm

    def restore_invariant(self) -> None:
        """Leave the invariant true in every group, less the pieces, which have no edge to it."""
        parallel_for(self.groups.look(), self._choose_case)
        if self.divided.count():
            self._restore_divided_centres()
        parallel_for(self.fragments.take(), self._suspect_fragment)
        self.settle_suspects()
        if self.centred.count():
            self._block_smallest()
            self.settle_suspects()

    def _choose_case(self, index: int) -> None:
        forest, group = self.forest, self.groups.at(index)
        forest.prefetch(self.groups.ahead(index, FAR).parent)
        forest.prefetch_line(self.groups.ahead(index, FAR).parent)
        forest.prefetch_members(self.groups.ahead(index, NEAR).parent)
        keeps_edges = not group.has_lost_edge and group.surplus == 0
        is_pair = forest.children(group.parent) == 2
        if keeps_edges and is_pair and group.size > capacity(self.stage.level):
            return  # both have only shrunk, and their edge is blocked still
        if group.unharmed < FEW:
            self.restores_few += 1
            self.examine_all(group)
        elif group.fragments == 0:
            self.restores_satellite += 1
        elif group.fragments == 1:
            self.restores_shrunk += 1
            self._keep_centre(group)
        else:
            self.divided.add().node = group.parent

    def _keep_centre(self, group: Group) -> None:
        group.centre = cluster_in(group.largest_fragment)
        group.budget, group.is_star = 0, True
        self.centred.add().node = group.parent

    def _suspect_fragment(self, index: int) -> None:
        self.suspects.add().node = self.fragments.at(index).node

    # A centre in several fragments. The largest is the paper's P1, and the others together its P2.

    def _restore_divided_centres(self) -> None:
        """Survey the satellites that P1 has room for: their edges are A. If P1 is crowded, fetch
        all edges of P2: those to fragments are B, and those to satellites C. Push down first a set
        that fits whole and holds a constant share of the three, and then the rest of B and C."""
        self.sets.fragments, self.sets.binned = self.new_set(), self.new_set()
        parallel_for(self.fragments.look(), self._mark_fragment)
        parallel_for(self.divided.look(), self._survey)
        self.get_maximal_prefixes()
        parallel_for(self.divided.look(), self._judge_crowding)

        self.stage.exhausts = True
        parallel_for(self.fragments.look(), self._fetch_all)
        self.finish_searches()
        self.stage.exhausts = False
        parallel_for(self.incident.look(), self._bin_satellite)
        parallel_for(self.incident.look(), self._count_edge)
        parallel_for(self.divided.take(), self._choose_first_push)

        parallel_for(self.prefix.take(), self._fetch_surveyed)
        self.finish_searches()
        parallel_for(self.found.take(), self._push_found)
        parallel_for(self.incident.turn(), self._push_if_first)
        self.batch_push_down()
        parallel_for(self.incident.take(), self._push_incident)
        self.batch_push_down()

    def _mark_fragment(self, index: int) -> None:
        self.join(self.fragments.at(index).node, self.sets.fragments)

    def _survey(self, index: int) -> None:
        group = self.group(self.divided.at(index).node)
        largest = self.forest.size(cluster_in(group.largest_fragment))
        group.room, group.tallies = capacity(self.stage.level) - largest, index * _SETS
        self.want_prefix(group, group.room)

    def _judge_crowding(self, index: int) -> None:
        """Unless P1 is crowded, the surveyed are a constant share of all satellites."""
        group = self.group(self.divided.at(index).node)
        left_out = self.forest.children(group.parent) - group.fragments - group.prefix_length
        if left_out >= FEW and 2 * group.room < capacity(self.stage.level):
            self._keep_centre(group)
            group.listed = 0
            for offset in range(_SETS):
                self.tallies[group.tallies + offset] = 0
        else:
            self.restores_uncrowded += 1
            self.examine_all(group)

    def _fetch_all(self, index: int) -> None:
        fragment = self.fragments.at(index).node
        group = self.group_above(fragment)
        if group.centre != NONE and group.centre != fragment:
            self.search(fragment)

    def _bin_satellite(self, index: int) -> None:
        """Share out P2's satellites so that those of any one bin fit in P2 together.

        The paper has no bins, and takes it that all fit. P2 has room for half the capacity, and for
        any one satellite. A small satellite's bin is the quarter of the capacity in which the
        running total of sizes stands; a large one has a bin to itself.
        """
        link, quarter = self.incident.at(index), capacity(self.stage.level) // 4
        if not self.is_in(link.b, self.sets.fragments) and self.join(link.b, self.sets.binned):
            node = self.forest.nodes[link.b]
            place = cells.add(self.crew, self.group_above(link.b), "listed", node.size) // quarter
            node.bin = _FIRST_BIN + place + (_BINS // 2 if node.size > quarter else 0)

    def _set_of(self, other: int) -> int:
        """That of an edge from P2 to this cluster."""
        return _B if self.is_in(other, self.sets.fragments) else self.forest.nodes[other].bin

    def _count_edge(self, index: int) -> None:
        other = self.incident.at(index).b
        tally = self.group_above(other).tallies + self._set_of(other)
        self.crew.tally(cells.counter(self.tallies, tally), 1)

    def _choose_first_push(self, index: int) -> None:
        """A must outweigh B and C twice, as a satellite whose edges are all in C adds none to A."""
        group = self.group(self.divided.at(index).node)
        group.first_push, total, most = _A, 0, 0
        if group.centre == NONE:
            return
        for edges in range(_B, _SETS):
            count = self.tallies[group.tallies + edges]
            total += count
            if count > most:
                group.first_push, most = edges, count
        if group.prefix_length > 2 * total:
            group.first_push = _A
        self.restores_rejoined += group.first_push == _B
        self.restores_absorbed += group.first_push != _B

    def _fetch_surveyed(self, index: int) -> None:
        satellite = self.prefix.at(index).node
        if self.group_above(satellite).first_push == _A:
            self.search(satellite)

    def _push_found(self, index: int) -> None:
        link = self.found.at(index)
        if self.forest.is_blocked(link.a, link.b, self.stage.level):
            self.group_above(link.a).is_star = False
        else:
            self.push(link)

    def _push_if_first(self, index: int) -> None:
        link = self.incident.at(index)
        is_first = self._set_of(link.b) == self.group_above(link.b).first_push
        cells.assign((self.pushing if is_first else self.incident).add(), link)

    def _push_incident(self, index: int) -> None:
        cells.assign(self.pushing.add(), self.incident.at(index))

    # One centre, to which every child without a blocked tree edge has a tree edge

    def _block_smallest(self) -> None:
        """Merge ever larger prefixes of the satellites, until the centre has room for none."""
        while self.centred.count():
            self.sets.fragments = self.new_set()
            parallel_for(self.centred.turn(), self._offer_room)
            self.get_maximal_prefixes()
            parallel_for(self.prefix.take(), self._fetch_from_prefix)
            self.finish_searches()
            parallel_for(self.found.take(), self._push_found)
            self.batch_push_down()

    def _offer_room(self, index: int) -> None:
        """If a satellite that fits in the centre has a blocked edge, few children can remain."""
        forest, parent = self.forest, self.centred.at(index).node
        group, limit = self.group(parent), capacity(self.stage.level)
        if forest.children(parent) <= FEW or not group.is_star:
            self.examine_all(group)
            return
        group.centre = self.child_of(group.centre)
        group.room = limit - forest.size(group.centre)
        found_none = group.budget > 0 and group.prefix_length == 0
        if not found_none and forest.smallest_size(parent, 1) <= group.room:
            self.join(group.centre, self.sets.fragments)
            self.want_prefix(group, min(2 * group.budget + group.room, 2 * limit))
            self.centred.add().node = parent

    def _fetch_from_prefix(self, index: int) -> None:
        self.search(self.prefix.at(index).node)
