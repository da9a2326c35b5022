"""HDT's nested spanning forests, one for each level, as Euler tour trees.

A tree is the cyclic sequence of its arcs, two for each edge. A vertex has no node of its own: its
anchor is one of the arcs that leave it, so a vertex alone in its tree costs nothing. An edge of
level i has a pair of arcs in each forest from i to the top.

The treaps' parent array also holds the anchors. It starts with the top forest's, as if vertex v
were a node v below its anchor, and that forest's arcs come next: a query reads 12n compact bytes.
"""

from cfbench.connectivity.edges.hashing import draw_seed, scramble
from cfbench.connectivity.hdt.treaps import MAX_NODES, NIL, Treaps
from cfbench.jit.bits import ceil_log2
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, U32, Array, Struct, packed

# Marks on arcs.
TREE_EDGE = 1  # the first arc of an edge, in the forest of exactly its level
NONTREE_EDGES = 2  # the anchor of a flagged vertex

# The level under which the edge sets file every tree edge, out of the way of the searches. Its
# real level is that of its lowest pair, so pushing it down touches no edge set.
TREE_LEVEL = 30

MAX_VERTICES = MAX_NODES // (2 * 27 + 2)  # a node for itself, and two in each of 27 forests


@packed
class ArcPair(Struct):
    """A tree edge in one forest. Pair p has the arcs 2p, from u to v, and 2p + 1, back."""

    u: I32
    v: I32
    lower: U32  # the same edge a level down, or NIL
    next: U32  # in its hash chain if in the top forest; in its free list if unused


class PairPool(Compiled):
    """Hands out pairs from a range of indices, and reuses the freed ones first."""

    pairs: Array[ArcPair]
    first: int
    unused: int
    freed: int

    def __init__(self, pairs: Array[ArcPair], first: int) -> None:
        self.pairs = pairs
        self.first = self.unused = first

    def allocate(self) -> int:
        if self.freed == NIL:
            self.unused += 1
            return self.unused - 1
        pair, self.freed = self.freed, self.pairs[self.freed].next
        return pair

    def free(self, pair: int) -> None:
        self.pairs[pair].next, self.freed = self.freed, pair


class EulerTours(Compiled):
    """A tree is named by the root of its tour, and a lone vertex by NIL."""

    n: int
    top: int  # the highest level; the lowest is 1
    treaps: Treaps
    pairs: Array[ArcPair]
    top_pool: PairPool
    lower_pool: PairPool
    chains: Array[int]  # a hash table of the top forest's pairs
    seed: int  # of that table
    flags: Array[int]  # per vertex, a bit for each level at which it may have non-tree edges
    updates: int  # links and cuts

    def __init__(self, n: int) -> None:
        """Reserves room for full forests at every level, so no pool can run out."""
        if n > MAX_VERTICES:
            raise ValueError(f"hdt holds at most {MAX_VERTICES:,} vertices; use another backend")
        self.n = n
        self.top = ceil_log2(max(n, 2))
        first = n // 2 + 1
        self.pairs = Array(ArcPair, first + self.top * n)
        self.top_pool = PairPool(self.pairs, first)
        self.lower_pool = PairPool(self.pairs, first + n)
        arcs = 2 * len(self.pairs)
        self.treaps = Treaps(arcs, Array(U32, arcs + (self.top - 1) * n))
        self.chains = Array(U32, n)
        self.seed = draw_seed()
        self.flags = Array(U32, n)

    # Trees

    def tree(self, level: int, v: int) -> int:
        anchor = self.anchor(level, v)
        return NIL if anchor == NIL else self.treaps.root(anchor)

    def size(self, tree: int) -> int:
        """In vertices."""
        return (self.treaps.size(tree) >> 1) + 1

    def link(self, level: int, u: int, v: int, lower: int) -> int:
        """Join two trees by an edge whose pair a level down is lower. Returns its new pair."""
        treaps = self.treaps
        host, guest = self.anchor(level, u), self.anchor(level, v)
        if host == NIL or (guest != NIL and self._is_smaller(host, guest)):
            u, v, host, guest = v, u, guest, host
        pair = self._new_pair(level, u, v, lower)
        down = treaps.singleton(2 * pair, TREE_EDGE if lower == NIL else 0)
        up = treaps.singleton(2 * pair + 1, 0)
        if guest == NIL:
            self._set_anchor(level, v, up)
            tour = treaps.join(down, up)
        else:
            tour = treaps.join(treaps.join(down, treaps.rotate(guest)), up)
        if host == NIL:
            self._set_anchor(level, u, down)
        else:
            treaps.insert_before(host, tour)
        self.updates += 1
        return pair

    def cut(self, level: int, pair: int) -> tuple[int, int]:
        """Remove an edge from one forest. Returns the smaller tree and the endpoint in it."""
        u, v = self.pairs[pair].u, self.pairs[pair].v
        self._release_anchor(level, u, 2 * pair)
        self._release_anchor(level, v, 2 * pair + 1)
        tree_v, tree_u = self.treaps.excise(2 * pair, 2 * pair + 1)
        self._free_pair(level, pair)
        self.updates += 1
        return (tree_u, u) if self.size(tree_u) < self.size(tree_v) else (tree_v, v)

    def push_down(self, level: int, tree: int) -> int:
        """Lower all of a tree's edges of this level by one. Returns their number."""
        count = 0
        arc = self.treaps.next_marked(tree, TREE_EDGE)
        while arc != NIL:
            self.treaps.unmark(arc, TREE_EDGE)
            edge = self.pairs[arc >> 1]
            edge.lower = self.link(level - 1, edge.u, edge.v, NIL)
            count += 1
            arc = self.treaps.next_marked(arc, TREE_EDGE)
        return count

    def _is_smaller(self, a: int, b: int) -> bool:
        root_a, root_b = self.treaps.roots(a, b)
        return self.size(root_a) < self.size(root_b)

    # Vertices

    def anchor(self, level: int, v: int) -> int:
        return self.treaps.parent[self._anchor_index(level, v)]

    def tail(self, arc: int) -> int:
        """The vertex that an arc leaves."""
        edge = self.pairs[arc >> 1]
        return edge.v if arc & 1 else edge.u

    def is_flagged(self, level: int, v: int) -> bool:
        return self.flags[v] >> level & 1 != 0

    def flag(self, level: int, v: int) -> None:
        """Note a non-tree edge of this level at v, which is not alone in its tree."""
        if not self.is_flagged(level, v):
            self.flags[v] |= 1 << level
            self.treaps.mark(self.anchor(level, v), NONTREE_EDGES)

    def unflag(self, level: int, v: int) -> None:
        self.flags[v] &= ~(1 << level)
        self.treaps.unmark(self.anchor(level, v), NONTREE_EDGES)

    def next_flagged(self, arc: int) -> int:
        """The anchor of a tree's first flagged vertex, or NIL. See Treaps.next_marked."""
        return self.treaps.next_marked(arc, NONTREE_EDGES)

    def prefetch_vertex(self, level: int, v: int) -> None:
        self.treaps.parent.prefetch(self._anchor_index(level, v))
        self.flags.prefetch(v)

    def _anchor_index(self, level: int, v: int) -> int:
        return v if level == self.top else len(self.treaps.nodes) + (level - 1) * self.n + v

    def _set_anchor(self, level: int, v: int, arc: int) -> None:
        self.treaps.parent[self._anchor_index(level, v)] = arc
        if arc != NIL and self.is_flagged(level, v):
            self.treaps.mark(arc, NONTREE_EDGES)

    @inline
    def _release_anchor(self, level: int, v: int, arc: int) -> None:
        """If v's anchor is arc, take the one by which the tour leaves v after coming back."""
        if self.anchor(level, v) == arc:
            following = self.treaps.successor(arc ^ 1)
            self._set_anchor(level, v, NIL if following == arc else following)

    # Pairs

    def find(self, u: int, v: int) -> int:
        """The top forest's pair for an edge, or NIL. Expected O(1)."""
        pair = self.chains[self.chain(u, v)]
        while pair != NIL:
            edge = self.pairs[pair]
            if (edge.u == u and edge.v == v) or (edge.u == v and edge.v == u):
                break
            pair = edge.next
        return pair

    def chain(self, u: int, v: int) -> int:
        return scramble(min(u, v) * self.n + max(u, v), self.seed) * self.n >> 32

    def prefetch_pair(self, pair: int) -> None:
        self.pairs.prefetch(pair)
        self.treaps.nodes.prefetch(2 * pair)
        self.treaps.parent.prefetch(2 * pair)

    def _new_pair(self, level: int, u: int, v: int, lower: int) -> int:
        pair = (self.top_pool if level == self.top else self.lower_pool).allocate()
        edge = self.pairs[pair]
        edge.u, edge.v, edge.lower = u, v, lower
        if level == self.top:
            chain = self.chain(u, v)
            edge.next, self.chains[chain] = self.chains[chain], pair
        return pair

    def _free_pair(self, level: int, pair: int) -> None:
        if level < self.top:
            self.lower_pool.free(pair)
            return
        edge = self.pairs[pair]
        chain = self.chain(edge.u, edge.v)
        previous = self.chains[chain]
        if previous == pair:
            self.chains[chain] = edge.next
        else:
            while self.pairs[previous].next != pair:
                previous = self.pairs[previous].next
            self.pairs[previous].next = edge.next
        self.top_pool.free(pair)
