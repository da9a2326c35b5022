"""The invariants of HDT's level structure, its Euler tours and their treaps."""

from collections import Counter
from itertools import pairwise

from cfbench.connectivity.check import StoredEdge, check_edge_sets, group, require
from cfbench.connectivity.hdt.euler_tours import (
    NONTREE_EDGES,
    TREE_EDGE,
    TREE_LEVEL,
    EulerTours,
    PairPool,
)
from cfbench.connectivity.hdt.treaps import NIL, Treaps
from cfbench.connectivity.structure import Structure


def check_hdt(structure: Structure, tours: EulerTours) -> None:
    edges = check_edge_sets(structure.edges)
    for edge in edges:
        valid = edge.level == TREE_LEVEL if edge.tree else edge.level <= tours.top
        require(valid, "an edge's level and tree mark disagree", edge)
    forests = _nested_forests(tours, [edge for edge in edges if edge.tree])
    spanning = len(forests[tours.top])
    require(tours.n - spanning == structure.components, "the component count is wrong")
    for level, pairs in forests.items():
        leader = _check_forest(tours, level, pairs)
        for edge in (edge for edge in edges if edge.level == level):
            spanned = leader.get(edge.u, edge.u) == leader.get(edge.v, edge.v)
            require(spanned, "a non-tree edge leaves the tree of its level", edge)
            flagged = tours.is_flagged(level, edge.u) and tours.is_flagged(level, edge.v)
            require(flagged, "an endpoint of a non-tree edge is not flagged", edge)
    _check_pool(tours.top_pool, spanning)
    _check_pool(tours.lower_pool, sum(map(len, forests.values())) - spanning)


def check_treap(treaps: Treaps, node: int) -> list[int]:
    """The nodes below this one in order, after checking links, heap order, sizes and summaries."""
    item = treaps.nodes[node]
    require(not item.marks & ~item.summary, "a summary misses its node's mark", node)
    sides = []
    for child in (item.left, item.right):
        if child != NIL:
            require(treaps.parent[child] == node, "a child names another parent", child)
            is_lower = treaps.priority(child) < treaps.priority(node)
            require(is_lower, "a treap is out of heap order", child)
            missing = treaps.nodes[child].summary & ~item.summary
            require(not missing, "a summary misses a mark below", node)
        sides.append([] if child == NIL else check_treap(treaps, child))
    sequence = [*sides[0], node, *sides[1]]
    require(item.size == len(sequence), "a treap's size is wrong", node)
    return sequence


def _nested_forests(tours: EulerTours, tree_edges: list[StoredEdge]) -> dict[int, list[int]]:
    """Each level's pairs, found from the top forest down, so a forest is part of the next."""
    forests: dict[int, list[int]] = {level: [] for level in range(1, tours.top + 1)}
    for edge in tree_edges:
        level, pair = tours.top, tours.find(edge.u, edge.v)
        require(pair != NIL, "a tree edge is not in the top forest", edge)
        while pair != NIL:
            copy = tours.pairs[pair]
            require(level and {copy.u, copy.v} == {edge.u, edge.v}, "forests are not nested", edge)
            forests[level].append(pair)
            level, pair = level - 1, copy.lower
    return forests


def _check_forest(tours: EulerTours, level: int, pairs: list[int]) -> dict[int, int]:
    """Returns a representative for each vertex that is not alone."""
    ends = [(tours.pairs[pair].u, tours.pairs[pair].v) for pair in pairs]
    leader = group((v for end in ends for v in end), ends)
    sizes = Counter(leader.values())
    require(len(leader) - len(sizes) == len(pairs), "a forest has a cycle", level)
    require(max(sizes.values(), default=0) <= 1 << level, "the size invariant fails", level)
    arcs = {arc for pair in pairs for arc in (2 * pair, 2 * pair + 1)}
    for v in range(tours.n):
        anchor = tours.anchor(level, v)
        leaves_v = anchor in arcs and tours.tail(anchor) == v
        require(leaves_v if v in leader else anchor == NIL, "an anchor is wrong", level, v)
    roots = [arc for arc in arcs if tours.treaps.parent[arc] == NIL]
    require(len(roots) == len(sizes), "a tree has not exactly one tour", level)
    toured = [arc for root in roots for arc in _check_tour(tours, level, root)]
    require(sorted(toured) == sorted(arcs), "the tours do not hold the forest's arcs", level)
    return leader


def _check_tour(tours: EulerTours, level: int, root: int) -> list[int]:
    tour = check_treap(tours.treaps, root)
    for arc, following in pairwise([*tour, tour[0]]):
        v = tours.tail(arc)
        require(tours.tail(arc ^ 1) == tours.tail(following), "a tour is no closed walk", level, v)
        lowest = arc % 2 == 0 and tours.pairs[arc // 2].lower == NIL
        flagged = tours.anchor(level, v) == arc and tours.is_flagged(level, v)
        marks = TREE_EDGE * lowest | NONTREE_EDGES * flagged
        require(tours.treaps.nodes[arc].marks == marks, "an arc's marks are wrong", level, v)
    return tour


def _check_pool(pool: PairPool, used: int) -> None:
    pair, left = pool.freed, pool.unused - pool.first - used
    while pair != NIL and left > 0:
        pair, left = pool.pairs[pair].next, left - 1
    require(pair == NIL and left == 0, "a pair is leaked or freed twice")
