"""The nodes of a cluster forest, packed into words. No other file knows their layout.

A leaf takes 8 bytes: its bitmap and its holder. Any other node takes a cache line, and also names
up to twelve members. A search reads the members' bitmaps all at once, so their cache misses
overlap, and a node joins or leaves a holder without touching its siblings.

A node that is no leaf is an inner node. Methods named for leaves or for inner nodes take only
those, and are a little quicker than the ones that take any node.
"""

from cfbench.connectivity.forest.hierarchy import NIL_LEVEL, Hierarchy
from cfbench.jit.bits import lowest_bit
from cfbench.jit.compiled import inline
from cfbench.jit.memory import I32, U8, U32, Array

SLOTS = 12  # for members. An empty slot names nil, whose bitmap stays 0.
FIRST_SLOTS = 4  # all that most holders use, and all that are worth prefetching
ALL_LEVELS = (1 << 31) - 2

# Kinds of node. A cluster keeps its number of children in place of its kind.
CLUSTER = 0  # leaves too
RANK = 1 << 31  # holds nodes of equal rank
SPINE = RANK + 1  # holds nodes of any rank; only the last can be a spine node
LOOSE = RANK + 2  # a spine node that is due to be tightened

# The words of a node.
_BITMAP = 0  # the mark in two bits, then a bit for each level from 1 to 30
_HOLDER = 1
_LEAF_WORDS = 2
_SIZE = 2  # n(v) for a cluster; 2^rank for a rank node; for a spine node, its looseness
_KIND = 3
_MEMBERS = 4
_INNER_WORDS = 16

_IN_PASSING = 8  # nodes: nil, and the few that have a single member in the middle of an update

_MARK = 3
_ALL = -1


class PackedNodes(Hierarchy):
    words: Array[int]
    skew: int  # how far the inner nodes lie before where they would if the leaves were as large
    unused: int  # the first node never handed out
    free_list: int

    def __init__(self, n: int, planted: bool) -> None:
        """Unless planted, it touches no memory, and must not be used before plant."""
        capacity = 2 * n + _IN_PASSING  # an inner node has two members or more
        first_inner = -(-n * _LEAF_WORDS // _INNER_WORDS) * _INNER_WORDS
        self.nil = n
        self.skew = n * _INNER_WORDS - first_inner
        self.words = Array(U32, capacity * _INNER_WORDS - self.skew)
        self.owner = Array(I32, capacity)
        self.level = Array(U8, capacity)
        if planted:  # as plant does, but without compiling
            self._plant_nil()
            self.words.view()[_HOLDER : n * _LEAF_WORDS : _LEAF_WORDS] = n
            self.owner.view()[:n] = n

    def plant(self) -> None:
        """Make this a forest of n lone leaves, whatever it was. O(n), so call it compiled."""
        nil = self.nil
        self._plant_nil()
        for leaf in range(nil):
            self.words[leaf * _LEAF_WORDS + _BITMAP] = 0
            self.words[leaf * _LEAF_WORDS + _HOLDER] = self.owner[leaf] = nil

    def _plant_nil(self) -> None:
        self.unused, self.free_list = self.nil + 1, self.nil
        self.owner[self.nil], self.level[self.nil] = self.nil, NIL_LEVEL

    def capacity(self) -> int:
        """Every node's index is below this: the length for an array with an item per node."""
        return len(self.level)

    def _at(self, node: int) -> int:
        return max(node * _LEAF_WORDS, node * _INNER_WORDS - self.skew)

    def _inner(self, node: int) -> int:
        return node * _INNER_WORDS - self.skew

    def prefetch_node(self, node: int) -> None:
        """Any index is safe."""
        self.words.prefetch(self._at(node))

    def prefetch_inner(self, node: int) -> None:
        self.words.prefetch(self._inner(node))

    # Allocation

    def allocate(self, level: int, kind: int) -> int:
        """A node with no members, no bits and no holder."""
        node, words, nil = self.acquire(), self.words, self.nil
        at = self._inner(node)
        words[at + _BITMAP] = words[at + _SIZE] = 0
        words[at + _HOLDER], words[at + _KIND] = nil, kind
        for slot in range(SLOTS):
            words[at + _MEMBERS + slot] = nil
        self.level[node] = level
        return node

    def acquire(self) -> int:
        node = self.free_list
        if node == self.nil:
            node = self.unused
            self.unused += 1
        else:
            self.free_list = self.holder(node)
        return node

    def release(self, node: int) -> None:
        self.set_holder(node, self.free_list)
        self.free_list = node

    # Sizes and kinds. A leaf has no such words, so a mask discards what lies in their place.

    def size(self, node: int) -> int:
        stored = self.words[self._at(node) + _SIZE]
        return ((stored - 1) & -int(node >= self.nil)) + 1

    def inner_size(self, node: int) -> int:
        return self.words[self._inner(node) + _SIZE]

    def set_size(self, node: int, size: int) -> None:
        """For an inner node. Unlike resize, it leaves the rank trees above alone."""
        self.words[self._inner(node) + _SIZE] = size

    def children(self, cluster: int) -> int:
        return self.words[self._at(cluster) + _KIND] & -int(cluster >= self.nil)

    def count_children(self, cluster: int, more: int) -> None:
        self.words[self._inner(cluster) + _KIND] += more

    def kind(self, node: int) -> int:
        stored = self.children(node)
        return stored if stored >= RANK else CLUSTER

    def is_spine(self, node: int) -> bool:
        return self.children(node) >= SPINE

    def is_loose(self, inner: int) -> bool:
        return self.words[self._inner(inner) + _KIND] == LOOSE

    # Bitmaps and marks

    def bitmap(self, node: int) -> int:
        """Bit i stands for level i."""
        return self.words[self._at(node) + _BITMAP] >> 1 & -2

    def has_bit(self, node: int, level: int) -> bool:
        return self.words[self._at(node) + _BITMAP] & 2 << level != 0

    def add_inner_bits(self, node: int, bits: int) -> None:
        self.words[self._inner(node) + _BITMAP] |= bits << 1

    def keep_inner_bits(self, node: int, bits: int) -> bool:
        """Clear all others. Returns whether there were any."""
        at = self._inner(node) + _BITMAP
        word = self.words[at]
        self.words[at] = kept = word & (bits << 1 | _MARK)
        return kept != word

    def raise_leaf_bit(self, leaf: int, level: int) -> bool:
        """Set a bit at this node alone. Returns whether it was set already."""
        return self._raise_bit(leaf * _LEAF_WORDS, level)

    def raise_inner_bit(self, node: int, level: int) -> bool:
        return self._raise_bit(self._inner(node), level)

    def _raise_bit(self, at: int, level: int) -> bool:
        word = self.words[at + _BITMAP]
        self.words[at + _BITMAP] = word | 2 << level
        return word & 2 << level != 0

    def clear_leaf_bit(self, leaf: int, level: int) -> None:
        self.words[leaf * _LEAF_WORDS + _BITMAP] &= ~(2 << level)

    def clear_inner_bit(self, node: int, level: int) -> None:
        self.words[self._inner(node) + _BITMAP] &= ~(2 << level)

    def mark_of(self, cluster: int) -> int:
        return self.words[self._at(cluster) + _BITMAP] & _MARK

    def set_mark(self, cluster: int, mark: int) -> None:
        """A mark is 0 to 3, and 0 between searches."""
        at = self._at(cluster) + _BITMAP
        self.words[at] = self.words[at] & ~_MARK | mark

    # Holders and members. A holder is an inner node.

    def holder(self, node: int) -> int:
        """The node of which this one is a member; nil for a root."""
        return self.words[self._at(node) + _HOLDER]

    def leaf_holder(self, leaf: int) -> int:
        return self.words[leaf * _LEAF_WORDS + _HOLDER]

    def inner_holder(self, node: int) -> int:
        return self.words[self._inner(node) + _HOLDER]

    def set_holder(self, node: int, holder: int) -> None:
        """The holder's slots are the caller's to keep."""
        self.words[self._at(node) + _HOLDER] = holder

    def member(self, holder: int, slot: int) -> int:
        return self.words[self._inner(holder) + _MEMBERS + slot]

    def set_member(self, holder: int, slot: int, node: int) -> None:
        self.words[self._inner(holder) + _MEMBERS + slot] = node

    def slots_of(self, holder: int, node: int) -> int:
        """A bit for each slot that names this node. For nil, those are the empty ones."""
        return self.words.select(self._inner(holder) + _MEMBERS, SLOTS, _ALL, node, node + 1)

    def taken_slots(self, holder: int) -> int:
        return self.slots_of(holder, self.nil) ^ (1 << SLOTS) - 1

    def any_member(self, holder: int) -> int:
        """For a holder that has one."""
        return self.member(holder, lowest_bit(self.taken_slots(holder)))

    @inline
    def prefetch_members(self, holder: int) -> None:
        for slot in range(FIRST_SLOTS):
            self.prefetch_node(self.member(holder, slot))
