"""The level structure of Holm, de Lichtenberg and Thorup (J. ACM 48(4), 2001).

Amortised expected O(log^2 n) updates, O(log n) queries, O(n log n + m) space. Levels run as in the
cluster forest: an edge starts at the top and is pushed down. The forest F_i spans the edges of
level i or lower, and its trees have at most 2^i vertices.
"""

from cfbench.connectivity.edges.edge_sets import ABSENT
from cfbench.connectivity.edges.words import is_tree, neighbour_of
from cfbench.connectivity.forest.root_walks import RootWalks, WalkedStructure
from cfbench.connectivity.hdt.check import check_hdt
from cfbench.connectivity.hdt.euler_tours import TREE_LEVEL, EulerTours
from cfbench.connectivity.hdt.treaps import NIL
from cfbench.connectivity.operations import DELETE
from cfbench.connectivity.structure import MISSING, OK
from cfbench.jit.compiled import inline
from cfbench.jit.memory import U32, Array

_SCOUTS = 16  # the endpoints of the rows that prefetch_near has seen and that are still to come


class HDT(WalkedStructure):
    tours: EulerTours
    copies: Array[int]  # by level, the pairs of the tree edge that is being deleted
    arcs: Array[int]  # scratch for their arcs
    scouts: Array[int]  # a ring of walks that prefetch the paths of the coming rows
    scouts_sent: int

    def __init__(self, n: int, max_edges: int) -> None:
        self.tours = EulerTours(n)
        super().__init__(n, max_edges)
        self.walks = RootWalks(self.tours.treaps.parent, n, NIL)
        self.copies = Array(U32, self.tours.top + 1)
        self.arcs = Array(U32, 2 * self.tours.top)
        self.scouts = Array(U32, _SCOUTS)

    @inline
    def insert(self, u: int, v: int) -> int:
        tours = self.tours
        joins = not self.connected(u, v)
        outcome = self.edges.add(u, v, TREE_LEVEL if joins else tours.top, joins)
        if outcome != OK:
            return outcome
        if joins:
            tours.link(tours.top, u, v, NIL)
            self.components -= 1
        else:
            tours.flag(tours.top, u)
            tours.flag(tours.top, v)
        return OK

    @inline
    def delete(self, u: int, v: int) -> int:
        entry = self.edges.remove(u, v)
        if entry == ABSENT:
            return MISSING
        if is_tree(entry):
            self.reconnect(self.gather_copies(u, v))
        else:
            self.nontree_deletions += 1  # the search that finds a flag stale clears it
        return OK

    def gather_copies(self, u: int, v: int) -> int:
        """Fill copies for a tree edge, and return its level."""
        level, pair = self.tours.top + 1, self.tours.find(u, v)
        while pair != NIL:
            level -= 1
            self.tours.prefetch_pair(pair)
            self.tours.prefetch_vertex(level, u)
            self.tours.prefetch_vertex(level, v)
            self.copies[level], pair = pair, self.tours.pairs[pair].lower
        self.prefetch_paths(level)
        return level

    def prefetch_paths(self, lowest: int) -> None:
        """Load the treap nodes above all copies at once. The cuts would miss them one by one."""
        count = 0
        for level in range(lowest, self.tours.top + 1):
            pair = self.copies[level]
            self.arcs[count], self.arcs[count + 1] = 2 * pair, 2 * pair + 1
            count += 2
        self.tours.treaps.prefetch_ancestors(self.arcs, count)

    def reconnect(self, lowest: int) -> None:
        """Cut the copies from this level up, and search each level until one has a replacement."""
        for level in range(lowest, self.tours.top + 1):
            smaller, endpoint = self.tours.cut(level, self.copies[level])
            u, slot = self.search(level, smaller, endpoint)
            if slot != ABSENT:
                self.replace(level, u, slot)
                return
        self.components += 1

    @inline
    def search(self, level: int, tree: int, endpoint: int) -> tuple[int, int]:
        """A vertex of tree and the slot of its edge of this level that leaves tree, or ABSENT.

        Each edge that stays inside pays for its look by going down a level. The tree's own edges
        must go before it, but need not go at all if no such edge is met.
        """
        tours = self.tours
        if tree == NIL:
            flagged = tours.is_flagged(level, endpoint)
            return endpoint, self.fetch_edge(level, endpoint) if flagged else ABSENT
        anchor = tours.next_flagged(tree)
        while anchor != NIL:
            u = tours.tail(anchor)
            slot = self.fetch_edge(level, u)
            if slot == ABSENT:
                anchor = tours.next_flagged(anchor)
            elif tours.tree(level, neighbour_of(self.edges.entry(slot))) != tree:
                return u, slot
            else:
                self.edges_pushed += 1 + tours.push_down(level, tree)
                v = self.relabel(u, slot, level - 1, False)
                tours.flag(level - 1, u)
                tours.flag(level - 1, v)
        return endpoint, ABSENT

    def fetch_edge(self, level: int, u: int) -> int:
        """The slot of a non-tree edge of this level at u. With none, unflags u: ABSENT."""
        slot = self.edges.find_level(u, level)
        if slot == ABSENT:
            self.tours.unflag(level, u)
        else:
            self.edges_fetched += 1
        return slot

    def replace(self, level: int, u: int, slot: int) -> None:
        """Make a tree edge of a non-tree edge of this level, in place of the remaining copies."""
        v = self.relabel(u, slot, TREE_LEVEL, True)
        pair = self.tours.link(level, u, v, NIL)
        for higher in range(level + 1, self.tours.top + 1):
            self.tours.cut(higher, self.copies[higher])
            pair = self.tours.link(higher, u, v, pair)

    def relabel(self, u: int, slot: int, level: int, tree: bool) -> int:
        """Rewrite both halves of one of u's edges. Returns its other endpoint."""
        v = neighbour_of(self.edges.entry(slot))
        self.edges.relabel(u, slot, level, tree)
        self.edges.relabel(v, self.edges.find(v, u), level, tree)
        return v

    def component_size(self, v: int) -> int:
        return self.tours.size(self.tours.tree(self.tours.top, v))

    def counters(self) -> dict[str, int]:
        return super().counters() | {"tour_updates": self.tours.updates}

    def prefetch_far(self, v: int) -> None:
        self.tours.prefetch_vertex(self.tours.top, v)

    def prefetch_near(self, v: int) -> None:
        anchor = self.tours.anchor(self.tours.top, v)
        self.tours.treaps.parent.prefetch(anchor)
        self.scouts[self.scouts_sent & _SCOUTS - 1] = anchor
        self.scouts_sent += 1

    def prefetch_row(self, op: int, u: int, v: int) -> None:
        self.prefetch_near(u)
        self.prefetch_near(v)
        if op != DELETE:  # a deletion prefetches its own paths
            self.advance_scouts()

    def advance_scouts(self) -> None:
        """Only warms the cache, so a scout that is stale or has passed its root does no harm."""
        parent = self.tours.treaps.parent
        for _ in range(2):
            for scout in range(_SCOUTS):
                self.scouts[scout] = parent[self.scouts[scout]]
                parent.prefetch(self.scouts[scout])

    def check(self) -> None:
        check_hdt(self, self.tours)


def create(n: int, max_edges: int) -> HDT:
    return HDT(n, max_edges)
