"""Local trees: how a cluster holds its children, so that a search finds the edges of one level.

The roots of a local tree are children, or rank trees of children. They lie in the cluster's own
slots, and in a chain of spine nodes below it. Children join as roots, in no order. A spine node's
looseness counts the spine nodes, from it down, that were filled in that way, and beyond a limit it
is loose. Only when a search enters a loose node are roots of equal rank grouped, and those that
remain put in order, the heaviest on top. So a child v of u is reached in O(1 + log(n(u) / n(v)))
steps, which telescopes to O(log n) from any cluster down to a leaf, and a cluster that no search
enters never pays for rank trees. Every inner node has two members or more.

Bitmaps: if a leaf has an edge of level i, then it and all its ancestors below level i have bit i.
A bit may outlive its edges; the search that finds it stale clears it. A node's bits at or below
its own level mean nothing. A loose node has every bit, so nobody has to walk up a long spine.
A child that leaves may leave its holder with stale bits of many levels. The first search that
meets one of them clears them all, so the child pays for one path and not for one of each level.
"""

from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.connectivity.forest.nodes import ALL_LEVELS, LOOSE, RANK, SLOTS, SPINE, PackedNodes
from cfbench.jit.bits import bit_length, lowest_bit
from cfbench.jit.compiled import inline
from cfbench.jit.kernel import helper
from cfbench.jit.memory import I32, Array

# How many of its slots a cluster or spine node uses for roots. A rank node uses all.
FLAT_WIDTH = SLOTS
BINARY_WIDTH = 2

_FLAT_LOOSENESS = 2  # so up to 34 roots stay in no order. A binary tree allows none.


@helper
def rank(size: int) -> int:
    return bit_length(size) - 1


class LocalTrees(PackedNodes):
    width: int
    max_looseness: int
    by_rank: Array[int]  # scratch for grouping: a lone root of each rank, or the node that fills
    lone: int  # a bit for each rank of the first sort
    filling: int  # and of the second
    steps: int  # nodes visited, grouped or moved: work that edge counts do not show

    def __init__(self, n: int, width: int, planted: bool = True) -> None:
        super().__init__(n, planted)
        self.width = width
        self.max_looseness = 0 if width == BINARY_WIDTH else _FLAT_LOOSENESS
        self.by_rank = Array(I32, 32)

    # Joining and leaving

    @inline
    def _seat(self, cluster: int, node: int) -> None:
        """Make a node a root of the cluster's local tree, and give the cluster its bits. O(1)."""
        slot = lowest_bit(self.slots_of(cluster, self.nil))
        if slot >= self.width:
            self._spill(cluster, False)
            slot = 0
        self._put_at(cluster, slot, node)

    def _is_full(self, holder: int) -> bool:
        return lowest_bit(self.slots_of(holder, self.nil)) >= self.width

    def _put(self, holder: int, node: int) -> None:
        self._put_at(holder, lowest_bit(self.slots_of(holder, self.nil)), node)

    @inline
    def _put_at(self, holder: int, slot: int, node: int) -> None:
        bits = self.bitmap(node)
        self.set_holder(node, holder)
        self.set_member(holder, slot, node)
        self.add_inner_bits(holder, bits)

    def _spill(self, cluster: int, is_ordered: bool) -> None:
        """Move a full cluster's members to a new spine node, which it then holds alone."""
        last = self.width - 1
        below = self.member(cluster, last)
        looseness = (not is_ordered) + (self.inner_size(below) if self.is_spine(below) else 0)
        is_loose = looseness > self.max_looseness
        spine = self.allocate(self.level[cluster], LOOSE if is_loose else SPINE)
        self._move_members(cluster, spine)
        self.set_member(cluster, last, spine)
        bits = ALL_LEVELS if is_loose else self._bits_of_members(spine)
        self.set_size(spine, looseness)
        self.add_inner_bits(spine, bits)
        self.set_holder(spine, cluster)

    def _move_members(self, source: int, target: int) -> None:
        """Each to the same slot of a holder that has none."""
        taken = self.taken_slots(source)
        while taken:
            slot = lowest_bit(taken)
            node = self.member(source, slot)
            self.set_member(source, slot, self.nil)
            self.set_member(target, slot, node)
            self.set_holder(node, target)
            taken &= taken - 1

    def _absorb(self, cluster: int) -> None:
        """Free the rank or spine node that is a cluster's only member, and take its members."""
        node = self.any_member(cluster)
        self._vacate(cluster, node)
        self._move_members(node, cluster)
        self.release(node)

    @inline
    def _unseat(self, child: int) -> None:
        """Take a child out of its owner's local tree. O(its depth)."""
        holder, cluster = self.holder(child), self.owner[child]
        others = self._vacate(holder, child)
        self.set_holder(child, self.nil)
        is_alone = others & others - 1 == 0
        if is_alone & (holder != cluster):
            self._dissolve(cluster, holder)
        elif is_alone & (self.children(cluster) > 2):
            self._absorb(cluster)

    @inline
    def _vacate(self, holder: int, node: int) -> int:
        """Empty a member's slot. Returns a bit for each slot that is still taken."""
        taken, own = self.taken_slots(holder), self.slots_of(holder, node)
        self.set_member(holder, lowest_bit(own), self.nil)
        return taken ^ own

    def _holds_one(self, holder: int) -> bool:
        taken = self.taken_slots(holder)
        return taken & taken - 1 == 0

    def _dissolve(self, cluster: int, node: int) -> None:
        """Free a rank or spine node with one member, and those above that are then left with one.

        The member of a rank node becomes a root, since it is too light for that node's place.
        """
        while node != cluster and self._holds_one(node):
            self.steps += 1
            last = self.any_member(node)
            if self.is_spine(node):
                self.replace(node, last)
                self.release(node)
                return
            above = self.holder(node)
            self._vacate(above, node)
            self.release(node)
            self._seat(cluster, last)
            node = above

    @inline
    def replace(self, old: int, new: int) -> None:
        """Put new, which has no holder, in old's place. O(1)."""
        holder = self.holder(old)
        self.set_holder(old, self.nil)
        self.set_holder(new, holder)
        if holder != self.nil:
            self.set_member(holder, lowest_bit(self.slots_of(holder, old)), new)

    @inline
    def resize(self, cluster: int, size: int) -> None:
        former = self.inner_size(cluster)
        self.set_size(cluster, size)
        self._rerank(cluster, former)

    @inline
    def _rerank(self, cluster: int, former_size: int) -> None:
        """An inner cluster whose rank has changed must move."""
        reranked = rank(self.inner_size(cluster)) != rank(former_size)
        if reranked & (self.inner_holder(cluster) != self.owner[cluster]):
            self._lift(cluster)

    def _lift(self, child: int) -> None:
        self._unseat(child)
        self._seat(self.owner[child], child)

    # Rank trees

    def _tighten(self, cluster: int) -> None:
        """Leave one root of each rank at most, the heaviest on top. O(roots + log n)."""
        self._group_roots(cluster)
        while self.lone | self.filling:
            place = lowest_bit(self.lone | self.filling)
            root = self.by_rank[place]
            if self.filling >> place & 1:
                self.filling ^= 1 << place
                self._group(cluster, root)
                continue
            self.lone ^= 1 << place
            if self._is_full(cluster):
                self._spill(cluster, True)
            self._put(cluster, root)
        if self._holds_one(cluster):
            self._absorb(cluster)

    def _group_roots(self, cluster: int) -> None:
        """Empty the cluster and its spine into by_rank."""
        holder = cluster
        while holder != NONE:
            below = NONE
            for slot in range(SLOTS):
                node = self.member(holder, slot)
                self.set_member(holder, slot, self.nil)
                if self.is_spine(node):
                    below = node
                elif node != self.nil:
                    self._group(cluster, node)
            if holder != cluster:
                self.release(holder)
            holder = below

    def _group(self, cluster: int, root: int) -> None:
        """Add a root to by_rank, as one adds to a counter: a rank node that fills is the carry."""
        place = rank(self.size(root))
        while (self.lone | self.filling) >> place & 1:
            self.steps += 1
            if self.lone >> place & 1:
                first, node = self.by_rank[place], self.allocate(self.level[cluster], RANK)
                self.set_size(node, 2 << place)
                self._put(node, first)
                self.by_rank[place] = node
                self.lone ^= 1 << place
                self.filling ^= 1 << place
            self._put(self.by_rank[place], root)
            if self.slots_of(self.by_rank[place], self.nil):
                return
            self.filling ^= 1 << place
            root, place = self.by_rank[place], place + 1
        self.by_rank[place] = root
        self.lone |= 1 << place

    # Bitmaps

    @inline
    def set_bit(self, leaf: int, level: int) -> None:
        holder, parent = self.leaf_holder(leaf), self.owner[leaf]
        was_set = self.raise_leaf_bit(leaf, level)
        while (self.level[parent] < level) & (not was_set):
            while holder != parent and not self.raise_inner_bit(holder, level):
                holder = self.inner_holder(holder)
            was_set = self.raise_inner_bit(parent, level)
            holder, parent = self.inner_holder(parent), self.owner[parent]

    @inline
    def expose(self, node: int, level: int, stack: Array[int], depth: int) -> int:
        """One step of a scan: an inner node loses this level's bit, and those of its members that
        have it go on the stack. Returns the stack's new depth. Amortised O(1).

        If the scan is given up, each node still on the stack needs restore_bit.
        """
        self.steps += 1
        if self.is_loose(node):  # it lay in the last slot, so its cluster has no other to scan
            node = self.inner_holder(node)
            self._tighten(node)
        self.clear_inner_bit(node, level)
        taken, former_depth = self.taken_slots(node), depth
        while taken:
            slot = bit_length(taken) - 1
            taken ^= 1 << slot
            stack[depth] = member = self.member(node, slot)
            depth += self.has_bit(member, level)
        if depth == former_depth:
            self._clear_stale_bits(node)
        return depth

    def _clear_stale_bits(self, node: int) -> None:
        """Leave an inner node and its ancestors only the bits of their members. O(log n)."""
        while node != self.nil and not self.is_loose(node):
            self.steps += 1
            if not self.keep_inner_bits(node, self._bits_of_members(node)):
                return
            node = self.inner_holder(node)

    def _bits_of_members(self, holder: int) -> int:
        bits = 0
        for slot in range(SLOTS):
            bits |= self.bitmap(self.member(holder, slot))
        return bits

    @inline
    def restore_bit(self, node: int, top: int, level: int) -> None:
        """Give a node's bit back to its ancestors, up to top, where their scan began."""
        while node != top:
            node = self.holder(node)
            if self.raise_inner_bit(node, level):
                return
