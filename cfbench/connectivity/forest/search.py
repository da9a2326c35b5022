"""One side of a replacement search: breadth first over a cluster graph, an edge per step.

It is the paper's two-level queue. The fetched edges that first reached a cluster are the queue of
clusters, and a depth-first scan of the current cluster's local trees stands for the queue of
leaves, so no edge costs a new descent.
"""

from cfbench.connectivity.edges.edge_sets import ABSENT, EdgeSets
from cfbench.connectivity.edges.words import is_tree, neighbour_of
from cfbench.connectivity.forest.clusters import Forest
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.connectivity.forest.nodes import FIRST_SLOTS
from cfbench.jit.bits import ceil_log2
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, Array, Struct, packed

# How a step ends.
GOING = 0
EXHAUSTED = 1
MET = 2

_RING_START = 1 << 16  # so that few searches touch the far end, where memory comes in huge pages


@packed
class Fetched(Struct):
    """An edge that is taken out of its level until the search ends."""

    u: I32
    v: I32
    reached: I32  # v's cluster if this edge was the first to visit it, else NONE


class Search(Compiled):
    forest: Forest
    edges: EdgeSets
    side: int  # the mark on visited clusters
    fetched: Array[Fetched]  # a ring, which the two sides fill in opposite directions
    first: int  # this side's first place in it
    direction: int
    count: int  # of fetched edges

    level: int
    origin: int
    size: int  # vertices in the visited clusters
    highest: int  # level among them
    head: int  # fetched edges whose clusters have left the queue
    current: int  # the cluster being scanned
    stack: Array[int]  # its nodes that have this level's bit and are still to be scanned
    depth: int
    contact: int  # after MET: the other side's cluster

    def __init__(self, forest: Forest, edges: EdgeSets, opposite: "Search | None" = None) -> None:
        self.forest = forest
        self.edges = edges
        self.stack = Array(I32, forest.nil + 1)  # each node on it has leaves of its own
        if opposite:
            self.side, self.first, self.direction = 2, opposite.first - 1, -1
            self.fetched = opposite.fetched
        else:
            self.side, self.first, self.direction = 1, min(forest.nil, _RING_START), 1
            self.fetched = Array(Fetched, edges.max_edges() + self.first)

    @inline
    def _edge(self, index: int) -> Fetched:
        place = self.first + self.direction * index
        return self.fetched[place if place >= 0 else place + len(self.fetched)]

    @inline
    def start(self, origin: int, level: int) -> None:
        forest = self.forest
        size, has_bit = forest.size(origin), forest.has_bit(origin, level)
        forest.set_mark(origin, self.side)
        forest.prefetch_inner(forest.holder(origin))
        self.level, self.size, self.highest = level, size, forest.level[origin]
        self.origin = self.current = self.stack[0] = origin
        self.depth = int(has_bit)
        self.count = self.head = 0

    @inline
    def _visit(self, cluster: int) -> None:
        size = self.forest.size(cluster)
        self.forest.set_mark(cluster, self.side)
        self.forest.prefetch_inner(self.forest.holder(cluster))  # for push_down
        self.size += size
        self.highest = max(self.highest, self.forest.level[cluster])

    @inline
    def fetch_edge(self) -> int:
        """The slot of an edge of this level at the leaf on top of the stack; ABSENT at the end."""
        forest, stack, level, depth = self.forest, self.stack, self.level, self.depth
        while True:
            while depth:
                node = stack[depth - 1]
                if node > forest.nil:
                    self._prefetch_homes(node)
                    depth = forest.expose(node, level, stack, depth - 1)
                    continue
                slot = self.edges.find_level(node, level)
                if slot != ABSENT:
                    self.depth = depth
                    return slot
                forest.clear_leaf_bit(node, level)
                depth -= 1
            if not self._next_cluster():
                self.depth = 0
                return ABSENT
            stack[0], depth = self.current, int(forest.has_bit(self.current, level))

    @inline
    def _prefetch_homes(self, holder: int) -> None:
        """Of the leaves among its members, without waiting to see which have the bit."""
        for slot in range(FIRST_SLOTS):
            self.edges.prefetch_home(min(self.forest.member(holder, slot), self.forest.nil))

    @inline
    def _next_cluster(self) -> bool:
        while self.head < self.count:
            edge = self._edge(self.head)
            self.head += 1
            if edge.reached != NONE:
                self.current = edge.reached
                self.edges.take(self.edges.find(edge.v, edge.u))
                return True
        return False

    @inline
    def step(self) -> int:
        """Follow one edge. If it meets the other side, it stays at its level as a tree edge."""
        slot_u = self.fetch_edge()
        if slot_u == ABSENT:
            return EXHAUSTED
        u, v = self.stack[self.depth - 1], neighbour_of(self.edges.entry(slot_u))
        self.edges.prefetch_home(v)
        cluster = self.forest.reach(v, self.level - 1)
        mark = self.forest.mark_of(cluster)
        if mark and mark != self.side:
            self.edges.relabel(u, slot_u, self.level, True)
            self.edges.relabel(v, self.edges.find(v, u), self.level, True)
            self.contact = cluster
            return MET
        self.edges.take(slot_u)
        edge = self._edge(self.count)
        edge.u, edge.v, edge.reached = u, v, NONE if mark else cluster
        self.count += 1
        if mark:
            self.edges.take(self.edges.find(v, u))
        else:  # the half at v can wait until its cluster is scanned, and will be cached by then
            self.edges.prefetch_entry(v, u)
            self._visit(cluster)
        return GOING

    @inline
    def _place(self, edge: Fetched, slot: int, level: int, tree: bool) -> None:
        self.edges.relabel(edge.u, slot, level, tree)
        self.edges.relabel(edge.v, self.edges.find(edge.v, edge.u), level, tree)
        self.forest.set_bit(edge.u, level)
        self.forest.set_bit(edge.v, level)

    @inline
    def _end_scan(self) -> None:
        for index in range(self.depth):
            self.forest.restore_bit(self.stack[index], self.current, self.level)
        self.forest.set_mark(self.origin, 0)

    @inline
    def put_back(self, end: int) -> None:
        """Return the edges to their level. Those on the way from the origin to the visited
        cluster end, if not NONE, become tree edges."""
        self._end_scan()
        for index in range(self.count - 1, -1, -1):
            edge = self._edge(index)
            slot = self.edges.find(edge.u, edge.v)
            tree = is_tree(self.edges.entry(slot))
            if edge.reached != NONE:
                self.forest.set_mark(edge.reached, 0)
                if edge.reached == end:
                    tree, end = True, self.forest.cluster(edge.u, self.level - 1)
            self._place(edge, slot, self.level, tree)

    @inline
    def push_down(self, bottom: int) -> int:
        """Take the visited clusters from their parent and merge them into one root, of a level that
        is not below bottom."""
        self._end_scan()
        self.forest.detach(self.origin)
        return self._merge_visited(bottom) if self.count else self.origin

    def _merge_visited(self, bottom: int) -> int:
        """The edges drop to the lowest level that the merged cluster can have. The first visits
        span it, so they are its tree edges and the others are not."""
        forest, merged = self.forest, self.origin
        level = max(self.highest, ceil_log2(self.size), min(bottom, self.level))
        for index in range(self.count):
            edge = self._edge(index)
            if edge.reached != NONE:
                forest.set_mark(edge.reached, 0)
                forest.detach(edge.reached)
                merged = forest.merge(merged, edge.reached, level)
            self._place(edge, self.edges.find(edge.u, edge.v), level, edge.reached != NONE)
        return merged
