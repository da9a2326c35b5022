"""Groups: the damaged cluster graphs of one level, and what is known of each.

All groups go through the same loops together, so a loop is as long for one large group as for many
small ones.
"""

from cfbench.connectivity.blocked.forest import FEW, BlockedForest, capacity
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.compiled import inline
from cfbench.jit.kernel import helper
from cfbench.jit.memory import I32, I64, U8, Struct, packed
from cfbench.parallel.atomics import address_of, fetch_max
from cfbench.parallel.lists import List


@packed
class DamageGroup(Struct):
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
    set_sizes: I32  # where its counts of edges lie
    first_push: U8  # which of those sets won
    has_lost_edge: U8
    is_star: U8  # so far as is known


@packed
class InGroup(Struct):
    """A node, and the index of its group."""

    node: I32
    group: I32

    @inline
    def fill(self, node: int, group: int) -> None:
        self.node, self.group = node, group


@helper
def by_size(cluster: int, size: int) -> int:
    """A key by which the largest cluster is the maximum."""
    return size << 32 | cluster


@helper
def cluster_in(key: int) -> int:
    return NONE if key == NONE else key & 0xFFFFFFFF


class Groups(List[DamageGroup]):
    forest: BlockedForest

    def __init__(self, forest: BlockedForest) -> None:
        super().__init__(forest.thread, DamageGroup, forest.nil)
        self.forest = forest

    @inline
    def of(self, parent: int) -> DamageGroup:
        return self.items[self.forest.nodes[parent].group]

    @inline
    def above(self, child: int) -> DamageGroup:
        return self.of(self.forest.owner[child])

    def open(self, index: int) -> None:
        """For a new group that names a parent, from which split children are taken out."""
        forest, group = self.forest, self.items[index]
        parent = group.parent
        forest.nodes[parent].group = index
        group.size, group.unharmed = forest.size(parent), forest.children(parent)
        group.satellite_size = forest.size_of_a_lesser_child(parent) if group.unharmed >= FEW else 0
        group.largest_fragment = group.largest_child = group.centre = NONE
        group.fragments = group.surplus = group.has_lost_edge = 0

    def add_fragment(
        self,
        group: DamageGroup,
        root: int,
        former_size: int,
        fragments: List[int],
        suspects: List[int],
    ) -> None:
        """Give back a root that came of a child of this size. It goes to fragments if that child
        was the centre, which it was if it blocked an edge to a satellite: no two satellites do."""
        forest = self.forest
        forest.attach(group.parent, root)
        self.thread.tally(address_of(group, "surplus"), 1)
        if not group.satellite_size:  # every child will be examined
            return
        if group.satellite_size + former_size > capacity(forest.level[group.parent]):
            fragments.append(root)
            self.thread.tally(address_of(group, "fragments"), 1)
            key = by_size(root, forest.size(root))
            if key > group.largest_fragment:
                fetch_max(group, "largest_fragment", key, self.thread.is_shared)
        else:
            suspects.append(root)

    def add_loser(self, group: DamageGroup, child: int, suspects: List[int]) -> None:
        """Note, once, that a child which has not split was the smaller end of a deleted edge."""
        if group.satellite_size:
            suspects.append(child)
            self.thread.tally(address_of(group, "unharmed"), -1)

    @inline
    def offer_largest_child(self, group: DamageGroup, child: int) -> None:
        key = by_size(child, self.forest.size(child))
        if key > group.largest_child:
            fetch_max(group, "largest_child", key, self.thread.is_shared)
