"""The cluster forest as the blocked algorithms need it: children in order of size, and marks.

Beside its local tree each cluster keeps its children in a pairing heap, which stands for the
paper's weight-balanced trees. A marked child is one that is held out of the heap. Ties go to the
newcomer, so the many satellites of equal size form a stack and cost O(1) each.

A cluster with a blocked edge has more than half the vertices that its level allows, so every
cluster here has level ceil(log2 size). Of clusters that merge, only the largest can therefore
have the level of the result: the others become its children, and none is taken apart.
"""

from cfbench.connectivity.forest.clusters import Forest
from cfbench.connectivity.forest.local_trees import FLAT_WIDTH, NONE
from cfbench.jit.bits import ceil_log2
from cfbench.jit.kernel import helper
from cfbench.jit.memory import I32, Array, Record, record

MARKED = -2


@record
class HeapNode(Record):
    below: I32  # the first of the heaps under this node
    next: I32
    previous: I32  # the node above for the first of a list; NONE for the top; or MARKED
    smallest: I32  # the top of the heap of this cluster's own children


@helper
def capacity(level: int) -> int:
    """The most vertices that a child in a cluster graph of this level may have."""
    return 1 << level - 1


class BlockedForest(Forest):
    heap: Array[HeapNode]

    def __init__(self, n: int, spare: int = 0) -> None:
        super().__init__(n, FLAT_WIDTH, spare)
        self.heap = Array(HeapNode, self.capacity())

    def is_blocked(self, a: int, b: int, level: int) -> bool:
        """Whether an edge of this level between two distinct clusters is blocked."""
        return self.size(a) + self.size(b) > capacity(level)

    def was_centre(self, parent: int, size: int) -> bool:
        """Whether a child of this size, now taken from a star, was its centre.

        Needs two other children or more. No two satellites are large enough to block an edge.
        """
        return size + self.size(self.smallest(parent)) > capacity(self.level[parent])

    def clear_marks(self, a: int, b: int) -> None:
        self.set_mark(a, 0)
        self.set_mark(b, 0)

    def prefetch(self, cluster: int) -> None:
        self.owner.prefetch(cluster)
        self.level.prefetch(cluster)
        self.prefetch_node(cluster)
        self.heap.prefetch(cluster)

    def attach(self, parent: int, child: int) -> None:
        """add_child, in the heap too. Nothing happens if parent is the sky."""
        if parent != self.sky:
            self.add_child(parent, child)
            self._push(parent, child)

    def detach(self, child: int) -> None:
        """remove_child, from the heap too. Nothing happens to a root."""
        if self.owner[child] != self.sky:
            self._pull(child)
            self.remove_child(child)

    def grow(self, cluster: int, size: int) -> int:
        """Make room for merging others into cluster, up to this total size.

        Returns their parent: cluster itself, or a new one above it at the lowest level that fits.
        """
        parent, level = self.owner[cluster], ceil_log2(size)
        is_new = self.level[cluster] < level
        moves = parent != self.sky and (is_new or self.heap[cluster].below != NONE)
        if moves:
            self._pull(cluster)
        if is_new:
            child, cluster = cluster, self.expand(cluster, level)
            self.heap[cluster].smallest = NONE
            self._push(cluster, child)
        self.resize(cluster, size)
        if moves:
            self._push(parent, cluster)
        return cluster

    def shrink(self, cluster: int, size: int) -> int:
        """Set the size of a cluster that has lost a child. Returns what stands in its place."""
        parent = self.owner[cluster]
        if parent != self.sky:
            self._pull(cluster)
        self.resize(cluster, size)
        cluster = self.compress(cluster)
        if parent != self.sky:
            self._push(parent, cluster)
        return cluster

    def inherit_bits(self, cluster: int, source: int) -> None:
        """Give cluster and its ancestors the bits of source, which is going to lie below it."""
        self.add_bits(cluster, self.bitmap(source))
        self.spread_bits(cluster)

    # Order and marks

    def smallest(self, parent: int) -> int:
        """The smallest unmarked child, or NONE. O(1)."""
        return self.heap[parent].smallest

    def mark(self, child: int) -> None:
        """Amortised O(log n). The mark is lost if child grows or moves."""
        self._pull(child)
        self.heap[child].previous = MARKED
        self.heap[child].below = child  # not NONE, so that growing puts it back

    def unmark(self, child: int) -> None:
        if self.heap[child].previous == MARKED:
            self._push(self.owner[child], child)

    def _push(self, parent: int, child: int) -> None:
        node = self.heap[child]
        node.below = node.next = node.previous = NONE
        self.heap[parent].smallest = self._meld(child, self.heap[parent].smallest)

    def _pull(self, child: int) -> None:
        node, parent = self.heap[child], self.heap[self.owner[child]]
        if node.previous == NONE:
            parent.smallest = self._meld_list(node.below)
        elif node.previous != MARKED:
            before = self.heap[node.previous]
            if before.below == child:
                before.below = node.next
            else:
                before.next = node.next
            if node.next != NONE:
                self.heap[node.next].previous = node.previous
            if node.below != NONE:
                parent.smallest = self._meld(parent.smallest, self._meld_list(node.below))
        node.previous = NONE

    def _meld(self, a: int, b: int) -> int:
        """One heap of the heap a and the heap b, which may be NONE. a wins a tie."""
        if b != NONE:
            if self.size(b) < self.size(a):
                a, b = b, a
            top, under = self.heap[a], self.heap[b]
            under.previous, under.next = a, top.below
            if top.below != NONE:
                self.heap[top.below].previous = b
            top.below = b
        self.heap[a].previous = self.heap[a].next = NONE
        return a

    def _meld_list(self, first: int) -> int:
        """The two passes of a pairing heap: pair from the front, then meld from the back."""
        pairs = NONE
        while first != NONE:
            second = self.heap[first].next
            rest = NONE if second == NONE else self.heap[second].next
            pair = self._meld(first, second)
            self.heap[pair].next = pairs
            pairs, first = pair, rest
        top = NONE
        while pairs != NONE:
            rest = self.heap[pairs].next
            top, pairs = self._meld(pairs, top), rest
        return top
