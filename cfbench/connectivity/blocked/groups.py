"""Groups, and the two ways to list a group's children: all, or GetMaximalPrefix.

A group is the work on one damaged cluster graph. All groups of a level go through the same loops
together, so a loop's turns are as many for one large group as for many small ones.
"""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.blocked.search import NEAR, Searches
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.bits import bit_length
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.kernel import helper
from cfbench.jit.memory import I32, I64, U8, Record, record
from cfbench.parallel import cells
from cfbench.parallel.lists import Agenda, List
from cfbench.parallel.steps import parallel_for


@record
class Group(Record):
    largest_fragment: I64  # of the centre, by_size; or NONE
    largest_child: I64  # by_size, if all are examined; or NONE
    budget: I64  # vertices that a prefix may have
    listed: I64  # vertices that have asked for a place in it, or in a bin
    parent: I32
    size: I32  # of the children that parent has now
    unharmed: I32  # children
    satellite_size: I32  # of any one, if the graph was a star
    surplus: I32  # fragments with edges, less the children that they came of
    fragments: I32  # of the centre
    centre: I32  # the fragment that stays the centre; or NONE
    room: I32  # vertices that it can gain
    prefix_length: I32
    tallies: I32  # where its counts of edges lie
    first_push: U8  # which of them won
    has_lost_edge: U8
    is_star: U8  # so far as is known


@record
class Cluster(Record):
    node: I32


@record
class Subtree(Record):
    """A cluster or bucket in the local tree of a group's parent."""

    node: I32
    group: I32
    level: U8  # the size class of its smallest child


class Sets(Compiled):
    fragments: int  # of centres; no prefix includes them
    binned: int
    suspects: int
    cleared: int
    largest_waits: bool


@helper
def by_size(cluster: int, size: int) -> int:
    """A key by which the largest cluster is the maximum."""
    return size << 32 | cluster


@helper
def cluster_in(key: int) -> int:
    return NONE if key == NONE else key & 0xFFFFFFFF


class Groups(Searches):
    sets: Sets
    groups: List[Group]
    suspects: List[Cluster]  # children that are not known to have a blocked tree edge
    unlisted: List[Subtree]  # all their children are to be suspects
    prefix: List[Cluster]
    by_class: Agenda[Subtree]  # where prefixes may go on
    in_class: List[Subtree]

    def __init__(self, forest: BlockedForest, edges: EdgeSets) -> None:
        super().__init__(forest, edges)
        crew, n = self.crew, edges.n
        self.sets = Sets()
        self.groups = List(crew, Group, n)
        self.suspects = List(crew, Cluster, 3 * n, turns=True)
        self.unlisted = List(crew, Subtree, n, turns=True)
        self.prefix = List(crew, Cluster, n)
        self.by_class = Agenda(crew, Subtree, n)
        self.in_class = List(crew, Subtree, n, turns=True)

    def flush_groups(self) -> None:
        self.flush_searches()
        self.groups.flush()
        self.suspects.flush()
        self.unlisted.flush()
        self.prefix.flush()
        self.by_class.flush()
        self.in_class.flush()

    @inline
    def group(self, parent: int) -> Group:
        return self.groups.at(self.forest.nodes[parent].group)

    @inline
    def group_above(self, child: int) -> Group:
        return self.group(self.forest.owner[child])

    @inline
    def offer_largest_child(self, group: Group, child: int) -> None:
        key = by_size(child, self.forest.size(child))
        if key > group.largest_child:
            cells.raise_to(self.crew, group, "largest_child", key)

    # All children

    def examine_all(self, group: Group) -> None:
        """Have every child be a suspect, from the next list_children on.

        Of two children the smaller will do: whatever it finds settles both.
        """
        forest, parent, group.centre = self.forest, group.parent, NONE
        smaller = forest.smaller_of_two(parent) if forest.children(parent) == 2 else NONE
        if smaller != NONE:
            self.suspects.add().node = smaller
        elif forest.children(parent) > 1:
            self._subtree(self.unlisted.add(), parent, forest.nodes[parent].group)

    def list_children(self) -> None:
        while self.unlisted.count():
            parallel_for(self.unlisted.turn(), self._list_members)

    def _list_members(self, index: int) -> None:
        forest, subtree = self.forest, self.unlisted.at(index)
        forest.prefetch_line(self.unlisted.ahead(index, 2 * NEAR).node)
        forest.prefetch_members(self.unlisted.ahead(index, NEAR).node)
        slots = forest.slots(subtree.node)
        while slots:
            member = forest.member(subtree.node, slots)
            if forest.is_bucket(member):
                self._subtree(self.unlisted.add(), member, subtree.group)
            else:
                self.suspects.add().node = member
                self.offer_largest_child(self.groups.at(subtree.group), member)
            slots &= slots - 1

    @inline
    def _subtree(self, subtree: Subtree, node: int, group: int) -> None:
        subtree.node, subtree.group = node, group

    # GetMaximalPrefix

    def want_prefix(self, group: Group, budget: int) -> None:
        """Ask for the smallest children, of at most the group's room each and budget together."""
        group.budget, group.listed, group.prefix_length = budget, 0, 0
        self._offer_members(group.parent, NONE, self.forest.nodes[group.parent].group)

    def get_maximal_prefixes(self) -> None:
        """Fill prefix. Children come in order of size class, so of size within a factor of two."""
        while self.by_class.count():
            parallel_for(self.by_class.turn_to(self.by_class.lowest()), self._enter_class)
            while self.in_class.count():
                parallel_for(self.in_class.turn(), self._take_smallest)

    def _enter_class(self, index: int) -> None:
        subtree = self.by_class.at(index)
        if self._has_budget(subtree) and self.by_class.is_due(index):
            self._subtree(self.in_class.add(), subtree.node, subtree.group)

    @inline
    def _has_budget(self, subtree: Subtree) -> bool:
        return self.groups.at(subtree.group).listed < self.groups.at(subtree.group).budget

    def _take_smallest(self, index: int) -> None:
        """Go down to a subtree's smallest child, and offer all that lies beside the path."""
        forest, subtree = self.forest, self.in_class.at(index)
        if not self._has_budget(subtree):
            return
        group, node, size = self.groups.at(subtree.group), subtree.node, forest.size(subtree.node)
        while forest.is_bucket(node):
            node = forest.member_of_size(node, size)
            self.crew.steps += 1
        is_wanted = not self.is_in(node, self.sets.fragments)
        if is_wanted and cells.add(self.crew, group, "listed", size) + size <= group.budget:
            self.prefix.add().node = node
            self.crew.tally(cells.counter(group, "prefix_length"), 1)
        while node != subtree.node and self._has_budget(subtree):
            self._offer_members(forest.nodes[node].holder, node, subtree.group)
            node = forest.nodes[node].holder

    def _offer_members(self, holder: int, other_than: int, group: int) -> None:
        forest, slots = self.forest, self.forest.slots(holder)
        self.crew.steps += 1
        while slots:
            member = forest.member(holder, slots)
            size_class = bit_length(forest.size(member))
            if member != other_than and forest.size(member) <= self.groups.at(group).room:
                is_now = other_than != NONE and size_class == self.by_class.extent.due
                subtree = self.in_class.add() if is_now else self.by_class.post(size_class)
                self._subtree(subtree, member, group)
            slots &= slots - 1
