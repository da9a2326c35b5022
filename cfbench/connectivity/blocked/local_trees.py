"""The paper's batch-dynamic local trees: how a cluster holds its children.

A cluster, like each *bucket* below it, is a *holder*: a cache line with slots for ten children and
five buckets. A child takes the first free slot on a path that follows a spine, one bucket for each
factor of 16 by which it is lighter than its parent, and then turns at random. So a child v of u
lies at expected depth O(1 + log(n(u) / n(v))), which telescopes to O(log n) down to a leaf.

Nothing is ever rotated, so within a loop threads may all attach, or all unlink, under one parent.
An unlink may leave its bucket *untidy*. A tidy bucket holds a child, and knows the size of the
smallest child below it.

Bitmaps: if a leaf has an edge of level i, then it and all its ancestors below level i have bit i.
A bit may outlive its edges; the search that finds it stale clears it.
"""

from typing import Any

from cfbench.connectivity.blocked.nodes import BUCKET, NodePool
from cfbench.connectivity.edges.hashing import draw_seed, permute
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.bits import lowest_bit
from cfbench.jit.compiled import inline
from cfbench.parallel.atomics import (
    address_of,
    compare_and_swap,
    fetch_and,
    fetch_min,
    fetch_or,
)

# The words of a holder's line. The children come first.
CHILD_SLOTS = 10
_SPINE, _TURNS, _USED, _WORDS = 10, 11, 15, 16
_CHILDREN = (1 << CHILD_SLOTS) - 1  # of the word _USED: a bit for each slot that has a child
_BUCKETS = 0b11111 << _SPINE
_LISTED = 1 << 16  # of that word too: the bucket is in a list of untidy ones

_HUGE = 2**31 - 1


class BatchLocalTrees(NodePool):
    """Nil holds no list of the roots."""

    random: int  # the state of the turns
    # Where this thread last put a child that did not fit in its parent's own line.
    recent_bucket: int
    recent_parent: int  # 0, which is a leaf, for none
    recent_spine: int
    recent_epoch: int  # in a later one, another thread may have freed the bucket

    def init_view(self, original: Any) -> None:
        super().init_view(original)
        self.random = permute(self.thread.number, draw_seed()) & _HUGE

    def new_holder(self, level: int) -> int:
        holder = self.allocate(level)
        line = self._line(holder)
        for slot in range(_SPINE, _USED):
            self.lines[line + slot] = NONE
        self.lines[line + _USED] = 0
        return holder

    # Reading

    @inline
    def _line(self, holder: int) -> int:
        return (holder - self.nil) * _WORDS

    @inline
    def _child_slots(self, holder: int) -> int:
        return self.lines[self._line(holder) + _USED] & _CHILDREN

    @inline
    def _bucket_slots(self, holder: int) -> int:
        return self.lines.select(self._line(holder), _WORDS, -1, 0, _HUGE) & _BUCKETS

    @inline
    def slots(self, holder: int) -> int:
        """A bit for each slot that has a member."""
        return self._child_slots(holder) | self._bucket_slots(holder)

    @inline
    def member(self, holder: int, slots: int) -> int:
        """The one in the first of these slots."""
        return self.lines[self._line(holder) + lowest_bit(slots)]

    @inline
    def _slot_of(self, member: int, slots: int) -> int:
        line = self._line(self.nodes[member].holder)
        return lowest_bit(self.lines.select(line, _WORDS, -1, member, member + 1) & slots)

    def prefetch_line(self, holder: int) -> None:
        """Any node is safe."""
        self.lines.prefetch(max(self._line(holder), 0))

    @inline
    def prefetch_members(self, node: int) -> None:
        """The first two, which are all that most clusters have. Reads the line."""
        if node > self.nil:
            for member in (self.lines[self._line(node)], self.lines[self._line(node) + 1]):
                self.nodes.prefetch(member)

    def member_of_size(self, bucket: int, size: int) -> int:
        """There must be one."""
        slots = self.slots(bucket)
        while self.size(self.member(bucket, slots)) != size:
            slots &= slots - 1
        return self.member(bucket, slots)

    def smallest_size(self, holder: int, floor: int) -> int:
        """Of the children below holder, none of which is smaller than floor. O(1)."""
        slots, least = self.slots(holder), _HUGE
        while slots and least > floor:
            least = min(least, self.size(self.member(holder, slots)))
            slots &= slots - 1
        return least

    def size_of_a_lesser_child(self, cluster: int) -> int:
        """That of some child other than the largest. Needs two children or more."""
        slots = self.slots(cluster)
        size, slots = self.size(self.member(cluster, slots)), slots & slots - 1
        return min(size, self.size(self.member(cluster, slots))) if slots else size

    def smaller_of_two(self, cluster: int) -> int:
        """For a cluster with two children: the smaller, or NONE if it has a bucket."""
        if self._bucket_slots(cluster):
            return NONE
        slots = self._child_slots(cluster)
        a, b = self.member(cluster, slots), self.member(cluster, slots & slots - 1)
        return a if self.size(a) < self.size(b) else b

    def any_child(self, cluster: int) -> int:
        member = self.member(cluster, self.slots(cluster))
        return self.member(member, self._child_slots(member)) if self.is_bucket(member) else member

    def depth(self, holder: int) -> int:
        """Of a bucket below its cluster."""
        depth = 0
        while self.is_bucket(holder):
            holder, depth = self.nodes[holder].holder, depth + 1
        return depth

    # Adding a child

    def attach(self, parent: int, child: int) -> None:
        """Make a child of a root, unless parent is nil. The caller keeps parent's size."""
        if parent == self.nil:
            return
        holder = parent if self._seat(parent, child) else self._seat_below(parent, child)
        self.owner[child] = parent
        self.thread.tally(address_of(self.nodes[parent], "children"), 1)
        self.roots -= 1
        self._spread_bits(holder, self.nodes[child].bitmap)

    @inline
    def _seat(self, holder: int, child: int) -> bool:
        """False if holder has no free slot."""
        line = self._line(holder)
        used = self.lines[line + _USED]
        while ~used & _CHILDREN:
            slot = lowest_bit(~used & _CHILDREN)
            used = fetch_or(self.lines, line + _USED, 1 << slot, self.thread.is_shared)
            if not used >> slot & 1:
                self.lines[line + slot], self.nodes[child].holder = child, holder
                return True
        return False

    def _seat_below(self, parent: int, child: int) -> int:
        spine, holder = self.level[parent] - self.level[child] - 1 >> 2, self.recent_bucket
        is_recent = parent == self.recent_parent and spine == self.recent_spine
        if not (is_recent and self.recent_epoch == self.thread.epoch and self._seat(holder, child)):
            holder, depth = parent, 0
            while True:
                self.random = self.random * 1103515245 + 12345 & _HUGE
                slot = _SPINE if depth < spine else _TURNS + (self.random >> 29)
                holder, depth = self._bucket_at(holder, slot), depth + 1
                if self._seat(holder, child):
                    break
            self.thread.steps += depth
            self.recent_parent, self.recent_spine, self.recent_bucket = parent, spine, holder
            self.recent_epoch = self.thread.epoch
        self._note_size(holder, self.size(child))
        return holder

    @inline
    def _bucket_at(self, holder: int, slot: int) -> int:
        word = self._line(holder) + slot
        if self.lines[word] == NONE:
            bucket = self.new_holder(self.level[holder])
            node = self.nodes[bucket]
            node.children, node.size, node.holder = BUCKET, _HUGE, holder
            if compare_and_swap(self.lines, word, NONE, bucket, self.thread.is_shared) != NONE:
                self.release(bucket)
        return self.lines[word]

    @inline
    def _note_size(self, holder: int, size: int) -> None:
        while self.is_bucket(holder) and self.size(holder) > size:
            fetch_min(self.nodes[holder], "size", size, self.thread.is_shared)
            holder = self.nodes[holder].holder

    # Removing or resizing a child. Each returns the bucket that it leaves untidy, or NONE.

    def unlink(self, child: int) -> int:
        """Make a root of a cluster. The caller keeps its parent's size."""
        parent, node = self.owner[child], self.nodes[child]
        if parent == self.nil:
            return NONE
        holder = node.holder
        left = self._unseat(child)
        self.owner[child] = node.holder = self.nil
        self.thread.tally(address_of(self.nodes[parent], "children"), -1)
        self.roots += 1
        return holder if holder != parent and (not left or self.size(holder) == node.size) else NONE

    @inline
    def _unseat(self, child: int) -> int:
        """Returns the slots of the children that its holder has left."""
        holder = self.nodes[child].holder
        others = ~(1 << self._slot_of(child, self._child_slots(holder)))
        used = fetch_and(self.lines, self._line(holder) + _USED, others, self.thread.is_shared)
        return used & others & _CHILDREN

    def set_size(self, cluster: int, size: int) -> int:
        node = self.nodes[cluster]
        was, node.size = node.size, size
        if node.holder == self.owner[cluster]:
            return NONE
        self._note_size(node.holder, size)
        return node.holder if size > was == self.size(node.holder) else NONE

    def claim_untidy(self, bucket: int) -> bool:
        """True for one of the threads that ask before the bucket is tidied."""
        word = self._line(bucket) + _USED
        if self.lines[word] & _LISTED:
            return False
        return not fetch_or(self.lines, word, _LISTED, self.thread.is_shared) & _LISTED

    def tidy(self, top: int) -> int:
        """For a bucket whose own buckets are tidy. O(log n).

        If it has no child, it takes all those of a bucket that has no buckets. That one is freed,
        and may be itself.
        """
        above, was, bucket = self.nodes[top].holder, self.size(top), top
        self.lines[self._line(top) + _USED] &= ~_LISTED
        if not self._child_slots(top):
            bucket = self._refill(top)
        is_freed = bucket == above
        while bucket != above:
            node = self.nodes[bucket]
            before, node.size = node.size, self.smallest_size(bucket, node.size)
            bucket = node.holder if node.size != before or bucket == top else top
        has_changed = is_freed or self.size(top) != was
        return above if has_changed and self.is_bucket(above) else NONE

    def _refill(self, top: int) -> int:
        """Returns the holder of the bucket that it has freed."""
        bottom = top
        while self._bucket_slots(bottom):
            bottom = self.member(bottom, self._bucket_slots(bottom))
            self.thread.steps += 1
        slots, holder = self._child_slots(bottom), self.nodes[bottom].holder
        while slots:
            self._seat(top, self.member(bottom, slots))
            slots &= slots - 1
        self.lines[self._line(holder) + self._slot_of(bottom, _BUCKETS)] = NONE
        self.recent_parent = 0
        self.release(bottom)
        return holder

    # Bitmaps

    @inline
    def has_bit(self, node: int, level: int) -> bool:
        return self.nodes[node].bitmap >> level & 1 != 0

    def next_level(self, cluster: int, level: int) -> int:
        """The lowest above this one at which cluster may have an edge; 64 for none."""
        return lowest_bit(self.nodes[cluster].bitmap & -2 << level)

    def set_bit(self, leaf: int, level: int) -> None:
        self._spread_bits(leaf, 1 << level)

    def _spread_bits(self, node: int, bits: int) -> None:
        """Give bits to a node and its ancestors, each those above its own level. O(log n)."""
        while node != self.nil:
            bits &= -2 << self.level[node] & ~self.nodes[node].bitmap
            if not bits:
                return
            fetch_or(self.nodes[node], "bitmap", bits, self.thread.is_shared)
            node = self.nodes[node].holder

    def clear_bit(self, node: int, level: int) -> None:
        self.nodes[node].bitmap &= ~(1 << level)

    @inline
    def member_with_bit(self, holder: int, level: int) -> int:
        slots = self.slots(holder)
        while slots:
            member = self.member(holder, slots)
            self.prefetch_line(member)
            if self.has_bit(member, level):
                return member
            slots &= slots - 1
        return NONE
