"""Sequences as treaps with parent pointers: the layer below the Euler tours.

Every operation takes expected O(log n) time. A node's priority is a seeded hash of its index, and
the parents have an array of their own, so a walk to the root reads four bytes a node.

A node can carry marks. The summary of the marks in a subtree is set eagerly and cleared lazily,
so a split never reads a node off its path. It leaves O(log n) stale summaries, and pays for the
search that clears them.
"""

from cfbench.connectivity.edges.hashing import draw_seed, permute
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import U8, U32, Array, Struct, packed

NIL = 0  # the empty sequence; its node stays zero
MAX_NODES = 1 << 32


@packed
class TreapNode(Struct):
    left: U32
    right: U32
    size: U32  # nodes in the subtree
    marks: U8
    summary: U8  # includes the node's marks and its children's summaries


class Treaps(Compiled):
    """A sequence is named by its root. The caller hands out the node indices."""

    nodes: Array[TreapNode]
    parent: Array[int]
    seed: int

    def __init__(self, nodes: int, parent: Array[int]) -> None:
        self.nodes = Array(TreapNode, nodes)
        self.parent = parent
        self.seed = draw_seed()

    def priority(self, node: int) -> int:
        """There are no ties. The root has the highest."""
        return permute(node, self.seed)

    def singleton(self, node: int, marks: int) -> int:
        item = self.nodes[node]
        item.left = item.right = self.parent[node] = NIL
        item.size = 1
        item.marks = item.summary = marks
        return node

    def size(self, root: int) -> int:
        return self.nodes[root].size

    def root(self, node: int) -> int:
        while self.parent[node] != NIL:
            node = self.parent[node]
        return node

    def roots(self, a: int, b: int) -> tuple[int, int]:
        """Two walks in step, so that their cache misses overlap."""
        while self.parent[a] != NIL and self.parent[b] != NIL:
            a, b = self.parent[a], self.parent[b]
        return self.root(a), self.root(b)

    def successor(self, node: int) -> int:
        """The next node; after the last comes the first."""
        if self.nodes[node].right != NIL:
            node = self.nodes[node].right
        else:
            while self.parent[node] != NIL:
                child, node = node, self.parent[node]
                if self.nodes[node].left == child:
                    return node
        while self.nodes[node].left != NIL:
            node = self.nodes[node].left
        return node

    def prefetch_ancestors(self, walks: Array[int], count: int) -> None:
        """Walk up from so many nodes together, overwriting them, and prefetch what is passed."""
        while count:
            rising = 0
            for walk in range(count):
                above = self.parent[walks[walk]]
                self.nodes.prefetch(above)
                self.parent.prefetch(above)
                walks[rising] = above
                rising += above != NIL
            count = rising

    # Marks

    def mark(self, node: int, mark: int) -> None:
        self.nodes[node].marks |= mark
        while node != NIL and not self.nodes[node].summary & mark:
            self.nodes[node].summary |= mark
            node = self.parent[node]

    def unmark(self, node: int, mark: int) -> None:
        self.nodes[node].marks &= ~mark

    def next_marked(self, node: int, mark: int) -> int:
        """The first node of a sequence with this mark, or NIL. Amortised O(log n).

        Start at the root, and go on from each result once it is unmarked.
        """
        if not self.nodes[node].summary & mark:
            return NIL
        while node != NIL:
            item = self.nodes[node]
            if self.nodes[item.left].summary & mark:
                node = item.left
            elif item.marks & mark:
                break
            elif self.nodes[item.right].summary & mark:
                node = item.right
            else:
                item.summary &= ~mark
                node = self.parent[node]
        return node

    # Splitting and joining

    def join(self, a: int, b: int) -> int:
        """The sequence a followed by the sequence b."""
        if a == NIL or b == NIL:
            return a if b == NIL else b
        # The side of node on which the rest is to hang.
        on_right = self.priority(a) > self.priority(b)
        root = node = a if on_right else b
        while True:
            item, rest = self.nodes[node], self.nodes[b if on_right else a]
            item.size += rest.size
            item.summary |= rest.summary
            a, b = (item.right, b) if on_right else (a, item.left)
            if a == NIL or b == NIL:
                self._set_child(node, on_right, a if b == NIL else b)
                return root
            a_is_higher = self.priority(a) > self.priority(b)
            child = a if a_is_higher else b
            self._set_child(node, on_right, child)
            node, on_right = child, a_is_higher

    def rotate(self, node: int) -> int:
        """Move all that is before node to the end of its sequence."""
        before, rest = self._split(node, True)
        return self.join(rest, before)

    @inline
    def insert_before(self, node: int, guest: int) -> None:
        """Splice the sequence guest into another. Only nodes below guest's priority move."""
        top, limit = node, self.priority(guest)
        while self.parent[top] != NIL and self.priority(self.parent[top]) < limit:
            top = self.parent[top]
        growth = self.size(guest)
        hook = self._detach(top)
        before, rest = self._split(node, True)
        self._reattach(hook, top, self.join(self.join(before, guest), rest), growth)

    @inline
    def excise(self, a: int, b: int) -> tuple[int, int]:
        """Remove two nodes from a sequence, read as a cycle. Returns the sequences that were
        between a and b, and between b and a. Only nodes below their common ancestor move."""
        top = self._common_ancestor(a, b)
        old_size = self.size(top)
        hook = self._detach(top)
        before, after = self._split(a, False)
        a_is_first = self.root(b) == after
        if a_is_first:
            inner, after = self._split(b, False)
        else:
            before, inner = self._split(b, False)
        outer = self.join(before, after)
        outer = self._reattach(hook, top, outer, self.size(outer) - old_size)
        return (inner, outer) if a_is_first else (outer, inner)

    def _common_ancestor(self, a: int, b: int) -> int:
        while a != b:
            if self.priority(a) < self.priority(b):
                a = self.parent[a]
            else:
                b = self.parent[b]
        return a

    def _split(self, node: int, keep: bool) -> tuple[int, int]:
        """The sequences before and after node. If kept, node starts the second."""
        item = self.nodes[node]
        before, after, old_size = item.left, node if keep else item.right, item.size
        item.left = NIL
        item.size -= self.size(before)
        above = self.parent[node]
        while above != NIL:
            item, higher = self.nodes[above], self.parent[above]
            on_right = item.right == node
            part = before if on_right else after
            old_size, item.size = item.size, item.size - old_size + self.size(part)
            self._set_child(above, on_right, part)
            before, after = (above, after) if on_right else (before, above)
            node, above = above, higher
        self._set_parent(before, NIL)
        self._set_parent(after, NIL)
        return before, after

    def _detach(self, top: int) -> int:
        """Make a sequence of a subtree, until _reattach. Returns its parent."""
        hook, self.parent[top] = self.parent[top], NIL
        return hook

    def _reattach(self, hook: int, old: int, new: int, growth: int) -> int:
        """Put the sequence new where old was detached from hook. Returns the root."""
        if hook != NIL:
            self._set_child(hook, self.nodes[hook].right == old, new)
        root, summary = new, self.nodes[new].summary
        while hook != NIL:
            self.nodes[hook].size += growth
            self.nodes[hook].summary |= summary
            root, hook = hook, self.parent[hook]
        return root

    def _set_child(self, node: int, on_right: bool, child: int) -> None:
        item = self.nodes[node]
        item.left, item.right = (item.left, child) if on_right else (child, item.right)
        self._set_parent(child, node)

    def _set_parent(self, node: int, parent: int) -> None:
        if node != NIL:
            self.parent[node] = parent
