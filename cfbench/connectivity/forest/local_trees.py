"""Local trees: how a cluster holds its children, so that a search finds the edges of one level.

A cluster has a flat list of roots, each a child or a rank tree of children. Children join the
list unpaired. Only when a search descends into a list that is wider than the limit are roots of
equal rank paired, and the lightest of those that remain joined along a spine. So a child v of u
is reached in O(1 + log(n(u) / n(v))) steps, which telescopes to O(log n) from any cluster down to
a leaf, and a cluster that no search enters never pays for rank trees.

Bitmaps: if a leaf has an edge of level i, then it and all its ancestors below level i have bit i.
A bit may outlive its edges; the search that finds it stale clears it. A node's bits at or below
its own level mean nothing.
"""

from cfbench.jit.atomics import field_or
from cfbench.jit.bits import bit_count, bit_length, lowest_bit
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.kernel import helper
from cfbench.jit.memory import I32, U8, U32, Array, Record, record

NONE = -1
SKY_LEVEL = 63

# Kinds of node.
CLUSTER = 0  # leaves too
RANK = 1  # two nodes of equal rank
SPINE = 2  # two nodes of different rank

FLAT_WIDTH = 16
BINARY_WIDTH = 2
MANY = 255  # a width that is no longer counted

_add_bits_atomically = field_or("bitmap")


@record
class Node(Record):
    bitmap: U32
    size: I32  # n(v) for a cluster; 2^rank for a rank node
    up: I32  # the cluster, rank node or spine node whose list holds this one
    next: I32
    previous: I32
    first: I32  # of this node's own list
    children: I32  # clusters that this one owns
    width: U8  # length of the list, or MANY
    kind: U8
    mark: U8  # for searches; 0 between them


@helper
def rank(size: int) -> int:
    return bit_length(size) - 1


class LocalTrees(Compiled):
    """Nodes 0 to n - 1 are the leaves. Node n is the sky: it is above every root."""

    sky: int
    nodes: Array[Node]
    level: Array[int]  # a rank or spine node has the level of its cluster
    max_width: int
    by_rank: Array[int]  # scratch for pairing
    unused: int  # the first node never handed out
    free_list: int
    steps: int  # nodes visited, paired or moved: work that edge counts do not show

    def __init__(self, n: int, max_width: int, spare: int = 0) -> None:
        # Clusters have two children or more, and so do rank and spine nodes: n of each at most.
        capacity = 3 * n + 4 + spare
        self.sky = n
        self.nodes = Array(Node, capacity)
        self.level = Array(U8, capacity)
        self.max_width = max_width
        self.by_rank = Array(I32, 32)

    def plant_leaves(self) -> None:
        """Free every node but the leaves, and make those roots with no bits. O(n)."""
        self.unused, self.free_list = self.sky + 1, NONE
        self.level[self.sky] = SKY_LEVEL
        for index in range(self.sky):
            leaf = self.nodes[index]
            leaf.bitmap, leaf.size, leaf.up, leaf.mark = 0, 1, self.sky, 0

    def allocate(self, level: int, kind: int) -> int:
        """A node with an empty list, in no list."""
        index = self.acquire()
        node = self.nodes[index]
        node.bitmap = node.size = node.children = node.width = node.mark = 0
        node.up, node.first, node.kind = self.sky, NONE, kind
        self.level[index] = level
        return index

    def acquire(self) -> int:
        index = self.free_list
        if index == NONE:
            index = self.unused
            self.unused += 1
        else:
            self.free_list = self.nodes[index].next
        return index

    def release(self, node: int) -> None:
        self.nodes[node].next = self.free_list
        self.free_list = node

    # What other folders may read or write of a node. Only this folder knows its layout.

    def capacity(self) -> int:
        """Every node's index is below this: the length for an array with an item per node."""
        return len(self.level)

    def size(self, cluster: int) -> int:
        return self.nodes[cluster].size

    def set_size(self, cluster: int, size: int) -> None:
        """For a cluster that is no leaf. Unlike resize, it leaves the rank trees above alone."""
        self.nodes[cluster].size = size

    def bitmap(self, node: int) -> int:
        return self.nodes[node].bitmap

    def has_bit(self, node: int, level: int) -> bool:
        return self.nodes[node].bitmap >> level & 1 != 0

    def add_bits(self, node: int, bits: int) -> None:
        """At this node alone. spread_bits gives them to its ancestors."""
        self.nodes[node].bitmap |= bits

    def mark_of(self, cluster: int) -> int:
        return self.nodes[cluster].mark

    def set_mark(self, cluster: int, mark: int) -> None:
        """A mark is 0 to 3, and 0 between searches."""
        self.nodes[cluster].mark = mark

    def holder(self, node: int) -> int:
        """The node whose list holds this one; the sky for a root."""
        return self.nodes[node].up

    def set_holder(self, node: int, holder: int) -> None:
        """Changes no list. It lets a cluster pass for a root until its holder is set back."""
        self.nodes[node].up = holder

    def first_member(self, holder: int) -> int:
        """Of the list of a node that is no leaf; NONE if that is empty."""
        return self.nodes[holder].first

    def next_member(self, node: int) -> int:
        return self.nodes[node].next

    def previous_member(self, node: int) -> int:
        return self.nodes[node].previous

    def prefetch_node(self, node: int) -> None:
        """Any index is safe."""
        self.nodes.prefetch(node)

    # Lists

    def link(self, holder: int, index: int) -> None:
        """Put a node in the holder's list, and its bits in the holder's bitmap. O(1)."""
        above, node = self.nodes[holder], self.nodes[index]
        node.up, node.previous, node.next = holder, NONE, above.first
        if above.first != NONE:
            self.nodes[above.first].previous = index
        above.first = index
        above.width = min(above.width + 1, MANY)
        above.bitmap |= node.bitmap

    @inline
    def unlink(self, index: int) -> None:
        """Take a node out of its local tree. The rank trees beside its path become roots."""
        if self.nodes[self.nodes[index].up].kind != CLUSTER:
            self.lift(index)
        self._unlist(index)

    def _unlist(self, index: int) -> None:
        node = self.nodes[index]
        above = self.nodes[node.up]
        if node.previous == NONE:
            above.first = node.next
        else:
            self.nodes[node.previous].next = node.next
        if node.next != NONE:
            self.nodes[node.next].previous = node.previous
        above.width -= above.width != MANY
        node.up = self.sky

    def lift(self, index: int) -> None:
        """Make a node a root of its local tree by undoing the pairings above it. O(its depth)."""
        top = index
        while self.nodes[self.nodes[top].up].kind != CLUSTER:
            top = self.nodes[top].up
        cluster, holder = self.nodes[top].up, self.nodes[index].up
        self._unlist(top)
        node = index
        while node != top:
            sibling = self.nodes[node].next + self.nodes[node].previous - NONE  # one is NONE
            self.link(cluster, sibling)
            if node != index:
                self.release(node)
            node, holder = holder, self.nodes[holder].up
            self.steps += 1
        if top != index:
            self.release(top)
        self.link(cluster, index)

    def replace(self, old: int, new: int) -> None:
        """Put new, which is in no list and has old's size, in old's place. O(1)."""
        was, node = self.nodes[old], self.nodes[new]
        node.up, node.previous, node.next = was.up, was.previous, was.next
        was.up = self.sky
        if node.up == self.sky:
            return
        if node.previous == NONE:
            self.nodes[node.up].first = new
        else:
            self.nodes[node.previous].next = new
        if node.next != NONE:
            self.nodes[node.next].previous = new

    def pop_child(self, cluster: int) -> int:
        """Take out any one child, of which there must be one. O(1) each if all are taken."""
        while True:
            index = self.nodes[cluster].first
            self._unlist(index)
            self.steps += 1
            if self.nodes[index].kind == CLUSTER:
                return index
            self._unpair(cluster, index)

    @inline
    def resize(self, index: int, size: int) -> None:
        """Set a cluster's size. If its rank changes it cannot stay in a rank tree."""
        node = self.nodes[index]
        reranked = rank(node.size) != rank(size)
        node.size = size
        if reranked and self.nodes[node.up].kind != CLUSTER:
            self.lift(index)

    # Rank trees

    def _pair(self, cluster: int, a: int, b: int, kind: int) -> int:
        index = self.allocate(self.level[cluster], kind)
        self.link(index, a)
        self.link(index, b)
        self.nodes[index].size = 2 << rank(self.nodes[b].size)
        return index

    def _unpair(self, cluster: int, index: int) -> None:
        """Free a rank or spine node that is in no list, and make roots of its two halves."""
        a = self.nodes[index].first
        b = self.nodes[a].next
        self.link(cluster, a)
        self.link(cluster, b)
        self.release(index)

    def _narrow(self, cluster: int) -> None:
        """Leave half the allowed width or less, or two roots. O(roots + log n)."""
        ranks = self._pair_equal_ranks(cluster)
        roots = bit_count(ranks)
        spine = NONE
        while ranks:
            root = self.by_rank[lowest_bit(ranks)]
            ranks &= ranks - 1
            spine = root if spine == NONE else self._pair(cluster, spine, root, SPINE)
            if roots <= max(self.max_width // 2, BINARY_WIDTH):
                self.link(cluster, spine)
                spine = NONE
            roots -= 1

    def _pair_equal_ranks(self, cluster: int) -> int:
        """Empty the cluster's list into by_rank. Returns a bit for each rank that has a tree."""
        ranks = 0
        while self.nodes[cluster].first != NONE:
            root = self.nodes[cluster].first
            self._unlist(root)
            self.steps += 1
            if self.nodes[root].kind == SPINE:
                self._unpair(cluster, root)
                continue
            place = rank(self.nodes[root].size)
            carries = ranks
            ranks += 1 << place
            while carries >> place & 1:
                root = self._pair(cluster, root, self.by_rank[place], RANK)
                place += 1
            self.by_rank[place] = root
        self.nodes[cluster].width = 0
        return ranks

    # Bitmaps

    @inline
    def set_bit(self, node: int, level: int) -> None:
        """Note that a leaf has an edge of this level. O(log n)."""
        bit = 1 << level
        while self.level[node] < level and not self.nodes[node].bitmap & bit:
            self.nodes[node].bitmap |= bit
            node = self.nodes[node].up

    def set_shared_bit(self, node: int, level: int) -> None:
        """set_bit, while other threads set bits in the same clusters."""
        while self.level[node] < level and not self.has_bit(node, level):
            _add_bits_atomically(self.nodes[node], 1 << level)
            node = self.nodes[node].up

    def spread_bits(self, index: int) -> None:
        """Give a node's bits to its ancestors, after it gained some from elsewhere. O(log n)."""
        bits = self.nodes[index].bitmap
        while True:
            index = self.nodes[index].up
            bits &= -2 << self.level[index] & ~self.nodes[index].bitmap if index != self.sky else 0
            if not bits:
                return
            self.nodes[index].bitmap |= bits

    def clear_bit(self, leaf: int, level: int) -> None:
        self.nodes[leaf].bitmap &= ~(1 << level)

    @inline
    def next_leaf(self, top: int, cursor: int, level: int) -> int:
        """The first leaf of top with this level's bit, from cursor on; or NONE.

        A scan starts with cursor = top, and clears each leaf's bit before it goes on from there.
        Every node that it leaves behind loses the bit. Amortised O(log n).
        """
        nodes, bit, index = self.nodes, 1 << level, cursor
        while True:
            self.steps += 1
            if nodes[index].bitmap & bit:
                if index < self.sky:
                    return index
                if nodes[index].width > self.max_width:
                    self._narrow(index)
                index = nodes[index].first
                continue
            while index != top and nodes[index].next == NONE:
                index = nodes[index].up
                nodes[index].bitmap &= ~bit
            if index == top:
                return NONE
            index = nodes[index].next
