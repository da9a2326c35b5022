"""The two ways to list a cluster's children: all of them, or by GetMaximalPrefix."""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.blocked.groups import DamageGroup, Groups, InGroup
from cfbench.connectivity.blocked.links import NEAR
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.bits import bit_length
from cfbench.jit.compiled import inline
from cfbench.parallel.atomics import address_of, fetch_add
from cfbench.parallel.lists import Agenda, List
from cfbench.parallel.loops import parallel_for
from cfbench.parallel.threads import PerThread

Subtrees = List[InGroup]  # clusters or buckets, in the local tree of a group's parent


class ChildLister(PerThread):
    forest: BlockedForest
    groups: Groups
    subtrees: Subtrees
    by_class: Agenda[InGroup]  # where prefixes may go on, by the size class of the smallest child

    def __init__(self, forest: BlockedForest, groups: Groups) -> None:
        self.thread, self.forest, self.groups = forest.thread, forest, groups
        self.subtrees = List(self.thread, InGroup, forest.nil)
        self.by_class = Agenda(self.thread, InGroup, forest.nil)

    # All children

    def list_all(self, parents: Subtrees, children: List[int]) -> None:
        """Also notes each group's largest child, and clears parents.

        Of two children it may list only the smaller, as whatever edge that has settles both.
        """
        holders, buckets = parents, self.subtrees
        while holders.count():
            parallel_for(holders.count(), self._list_members, holders, buckets, children)
            holders.clear()
            holders, buckets = buckets, holders

    def _list_members(
        self, index: int, holders: Subtrees, buckets: Subtrees, children: List[int]
    ) -> None:
        forest, holder, group = self.forest, holders.at(index).node, holders.at(index).group
        forest.nodes.prefetch(holders.ahead(index, 2 * NEAR).node)
        forest.prefetch_line(holders.ahead(index, 2 * NEAR).node)
        forest.prefetch_members(holders.ahead(index, NEAR).node)
        smaller = forest.smaller_of_two(holder) if forest.children(holder) == 2 else NONE
        if smaller != NONE:
            children.append(smaller)
            return
        slots = forest.slots(holder)
        while slots:
            member = forest.member(holder, slots)
            if forest.is_bucket(member):
                buckets.add().fill(member, group)
            else:
                children.append(member)
                self.groups.offer_largest_child(self.groups.at(group), member)
            slots &= slots - 1

    # GetMaximalPrefix

    def want_prefix(self, group: DamageGroup, budget: int) -> None:
        """Ask for the smallest children, of at most the group's room each and budget together."""
        group.budget, group.listed, group.prefix_length = budget, 0, 0
        self._offer_members(group.parent, NONE, self.forest.nodes[group.parent].group)

    def get_maximal_prefixes(self, excluded: int, prefixes: List[int]) -> None:
        """List the prefixes that are wanted, less the children in the set excluded.

        Children come in order of size class, so of size within a factor of two.
        """
        subtrees = self.subtrees
        while not self.by_class.is_empty():
            self.by_class.take(self.by_class.lowest(), subtrees)
            parallel_for(subtrees.count(), self._take_smallest, subtrees, excluded, prefixes)
        subtrees.clear()

    def _take_smallest(
        self, index: int, subtrees: Subtrees, excluded: int, prefixes: List[int]
    ) -> None:
        """Go down to a subtree's smallest child, and offer all that lies beside the path."""
        forest, subtree = self.forest, subtrees.at(index)
        group = self.groups.at(subtree.group)
        if not self._has_budget(group):
            return
        node, size = subtree.node, forest.size(subtree.node)
        while forest.is_bucket(node):
            node = forest.member_of_size(node, size)
            self.thread.steps += 1
        if not forest.is_in(node, excluded):
            listed = fetch_add(group, "listed", size, self.thread.is_shared) + size
            if listed <= group.budget:
                prefixes.append(node)
                self.thread.tally(address_of(group, "prefix_length"), 1)
        while node != subtree.node and self._has_budget(group):
            self._offer_members(forest.nodes[node].holder, node, subtree.group)
            node = forest.nodes[node].holder

    @inline
    def _has_budget(self, group: DamageGroup) -> bool:
        return group.listed < group.budget

    def _offer_members(self, holder: int, other_than: int, group: int) -> None:
        forest, slots = self.forest, self.forest.slots(holder)
        self.thread.steps += 1
        while slots:
            member = forest.member(holder, slots)
            if member != other_than and forest.size(member) <= self.groups.at(group).room:
                self.by_class.add(bit_length(forest.size(member))).fill(member, group)
            slots &= slots - 1
