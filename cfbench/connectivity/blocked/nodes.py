"""The nodes of a blocked forest, and a pool from which threads take them without a lock.

Beside the leaves and nil, they are clusters and the buckets of their local trees.
"""

from typing import Any

from cfbench.connectivity.forest.hierarchy import NIL_LEVEL, Hierarchy
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, I64, U8, Array, Struct, packed
from cfbench.parallel.atomics import (
    exchange,
    fetch_add,
)
from cfbench.parallel.threads import PerThread, Thread

BUCKET = -1  # a bucket's count of children

_LINE = 16  # words
_TRADE = 32  # nodes that a thread takes or gives back at a time


@packed
class Node(Struct):
    bitmap: I32
    size: I32  # n(v) of a cluster; for a bucket, that of the smallest child below it
    holder: I32  # the cluster or bucket that has this node in a slot
    children: I32
    # For the work on one cluster graph.
    member_of: I64  # the set that it last joined
    group: I32  # for the parent: the index of its DamageGroup
    has_edge: U8  # the last search from this cluster found an outbound edge
    bin: U8  # for a satellite


class Stock(Compiled):
    unused: int  # the first node never handed out
    free_count: int
    sets: int  # how many have been named for Node.member_of


class NodePool(Hierarchy, PerThread):
    """A loop may take nodes or give them back, but not both, except the node just taken."""

    nodes: Array[Node]
    lines: Array[int]  # the slots of the local trees
    roots: int  # how many this thread has made, less those that it has ended
    stock: Stock
    free: Array[int]
    held: Array[int]
    held_count: int

    def __init__(self, n: int, thread: Thread) -> None:
        # Each bucket holds a child, so clusters and buckets are at most 1.5 n. In a batch, under n
        # more clusters may have lost their children and wait for their level.
        inner = 5 * n // 2 + 2 * _TRADE * (thread.most + 1)
        self.thread, self.nil = thread, n
        self.nodes = Array(Node, n + inner)
        self.lines = Array(I32, inner * _LINE)
        self.level = Array(U8, n + inner)
        self.owner = Array(I32, n + inner)
        self.free = Array(I32, inner)
        self.stock = Stock()
        self.init_view(self)
        self.stock.unused, self.level[n] = n + 1, NIL_LEVEL
        leaves = self.nodes.view()[:n]
        leaves["size"], leaves["holder"] = 1, n
        self.owner.view()[: n + 1] = n

    def init_view(self, original: Any) -> None:
        self.held, self.held_count = Array(I32, 2 * _TRADE), 0

    @inline
    def size(self, node: int) -> int:
        return self.nodes[node].size

    @inline
    def children(self, cluster: int) -> int:
        return self.nodes[cluster].children

    @inline
    def is_bucket(self, node: int) -> bool:
        return self.nodes[node].children == BUCKET

    # Sets of clusters. A cluster is in one at a time, so a new set is empty at no cost.

    def new_set(self) -> int:
        self.stock.sets += 1
        return self.stock.sets

    @inline
    def is_in(self, cluster: int, clusters: int) -> bool:
        return self.nodes[cluster].member_of == clusters

    @inline
    def join(self, cluster: int, clusters: int) -> bool:
        """True for the one caller that adds cluster to the set."""
        node = self.nodes[cluster]
        if node.member_of == clusters:
            return False
        return exchange(node, "member_of", clusters, self.thread.is_shared) != clusters

    # The pool

    def allocate(self, level: int) -> int:
        """A root of no size."""
        if self.held_count == 0:
            self._take_some()
        self.held_count -= 1
        index = self.held[self.held_count]
        node = self.nodes[index]
        node.bitmap = node.size = node.children = 0
        self.owner[index] = node.holder = self.nil
        self.level[index] = level
        return index

    def release(self, node: int) -> None:
        if self.held_count == 2 * _TRADE:
            first = fetch_add(self.stock, "free_count", _TRADE, self.thread.is_shared)
            for index in range(_TRADE):
                self.free[first + index] = self.held[_TRADE + index]
            self.held_count = _TRADE
        self.held[self.held_count] = node
        self.held_count += 1

    def _take_some(self) -> None:
        """Free nodes come and go in whole trades, so a thread gets a full one or none."""
        top = fetch_add(self.stock, "free_count", -_TRADE, self.thread.is_shared)
        if top > 0:
            for index in range(_TRADE):
                self.held[index] = self.free[top - _TRADE + index]
        else:
            fetch_add(self.stock, "free_count", _TRADE, self.thread.is_shared)
            first = fetch_add(self.stock, "unused", _TRADE, self.thread.is_shared)
            for index in range(_TRADE):
                self.held[index] = first + _TRADE - 1 - index
        self.held_count = _TRADE
