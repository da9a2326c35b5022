"""HDT's levels, its bounds by counted work, and its checker."""

import math
import random
from collections import Counter

import numpy as np
import pytest
import shapes

from cfbench import DynamicConnectivity
from cfbench.connectivity.check import InvariantError
from cfbench.connectivity.hdt.euler_tours import MAX_VERTICES, NONTREE_EDGES, TREE_LEVEL
from cfbench.connectivity.hdt.treaps import MAX_NODES, NIL
from cfbench.jit.bits import ceil_log2


def build(n, edges):
    graph = DynamicConnectivity(n, "hdt")
    graph.insert_many(edges)
    return graph


def work(graph):
    counters = graph.counters()
    return counters["edges_fetched"] + counters["tour_updates"]


@pytest.fixture
def graph():
    """Two 4-cliques whose bridge is cut, which has pushed one of them down; and a lone vertex."""
    n, edges = shapes.barbell(4)
    graph = build(n + 1, edges)
    graph.delete(*edges[-1])
    graph.check_invariants()
    return graph


def test_a_failed_search_pushes_the_whole_smaller_side_down():
    n, edges = shapes.barbell(5)
    graph = build(n + 1, [*edges, (5, n)])
    graph.delete(*edges[-1])
    tours = graph._structure.tours
    assert graph.counters()["edges_pushed"] == 10
    assert [tours.size(tours.tree(tours.top - 1, v)) for v in range(n + 1)] == [5] * 5 + [1] * 6


def test_nothing_is_pushed_if_the_first_edge_replaces():
    graph = build(*shapes.cycle(16))
    graph.delete(5, 6)
    counters = graph.counters()
    assert (counters["edges_fetched"], counters["edges_pushed"], graph.num_components) == (1, 0, 1)


def test_a_replacement_at_a_low_level_enters_every_forest_above(graph):
    tours = graph._structure.tours
    u = 0 if tours.anchor(tours.top - 1, 0) != NIL else 4
    before = graph.counters()["tour_updates"]
    graph.delete(u, u + 1)
    assert graph.counters()["tour_updates"] - before == 4
    assert tours.size(tours.tree(tours.top - 1, u)) == graph.component_size(u) == 4


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize(
    ("shape", "size"), [("star", 1 << 15), ("path", 1 << 15), ("wheel", 1 << 14), ("grid", 128)]
)
def test_work_height_and_hash_chains_are_logarithmic(shape, size, shuffle):
    n, edges = getattr(shapes, shape)(size)
    graph = build(n, edges)
    tours = graph._structure.tours
    assert graph.counters()["height"] <= 4 * math.log2(n)
    assert max(Counter(tours.chain(u, v) for u, v in edges).values()) <= math.log2(n)
    if shuffle:
        random.Random(0).shuffle(edges)
    graph.delete_many(edges)
    assert work(graph) <= 2 * len(edges) * math.log2(n)


def test_a_bridge_between_dense_halves_is_paid_for_once():
    n, edges = shapes.barbell(100)
    graph, costs = build(n, edges), []
    for _ in range(50):
        before = work(graph)
        graph.delete(*edges[-1])
        graph.insert(*edges[-1])
        costs.append(work(graph) - before)
    assert sum(costs[:2]) <= 2 * len(edges)
    assert set(costs[2:]) == {2}


def test_churn_reuses_tour_nodes():
    n, edges = shapes.grid(30)
    graph, rng, used = build(n, edges), np.random.default_rng(0), []
    tours = graph._structure.tours
    for _ in range(60):
        graph.delete_many(rng.permutation(edges))
        graph.insert_many(rng.permutation(edges))
        used.append(tours.lower_pool.unused - tours.lower_pool.first)
    assert 0 < used[-1] <= 1.5 * used[9]
    assert tours.top_pool.unused - tours.top_pool.first == n - 1
    graph.check_invariants()


def test_more_vertices_than_node_indices_allow_are_refused():
    assert MAX_VERTICES * (1 + 2 * ceil_log2(MAX_VERTICES)) + 2 <= MAX_NODES
    with pytest.raises(ValueError, match="hdt holds at most 76,695,844 vertices"):
        DynamicConnectivity(MAX_VERTICES + 1, "hdt")


def top_root(hdt):
    return hdt.tours.treaps.nodes[hdt.tours.tree(hdt.tours.top, 0)]


def mirror_a_tour(hdt):
    for arc in range(len(hdt.tours.treaps.nodes)):
        node = hdt.tours.treaps.nodes[arc]
        node.left, node.right = node.right, node.left


def orphan_a_child(hdt):
    hdt.tours.treaps.parent[top_root(hdt).left or top_root(hdt).right] = 1


def borrow_a_lower_pair(hdt):
    hdt.tours.pairs[hdt.tours.find(0, 1)].lower = hdt.tours.find(4, 5)


def lower_a_nontree_edge(hdt):
    hdt.relabel(1, hdt.edges.find(1, 2), 1, False)


def overfill_the_lowest_level(hdt):
    for level in range(hdt.tours.top, 1, -1):
        hdt.tours.push_down(level, hdt.tours.tree(level, 0))


CORRUPTIONS = {
    "a treap's size": lambda hdt: setattr(top_root(hdt), "size", 1),
    "a summary misses": lambda hdt: setattr(top_root(hdt), "summary", 0),
    "another parent": orphan_a_child,
    "no closed walk": mirror_a_tour,
    "not nested": borrow_a_lower_pair,
    "leaves the tree of its level": lower_a_nontree_edge,
    "size invariant": overfill_the_lowest_level,
    "not flagged": lambda hdt: [hdt.tours.unflag(hdt.tours.top - i, 1) for i in range(2)],
    "marks are wrong": lambda hdt: hdt.tours.treaps.mark(hdt.tours.anchor(4, 0), NONTREE_EDGES),
    "an anchor is wrong": lambda hdt: hdt.tours._set_anchor(4, 8, hdt.tours.anchor(4, 0)),
    "not in the top forest": lambda hdt: hdt.relabel(1, hdt.edges.find(1, 2), TREE_LEVEL, True),
    "level and tree mark": lambda hdt: hdt.relabel(0, hdt.edges.find(0, 1), 1, True),
    "leaked": lambda hdt: hdt.tours.lower_pool.allocate(),
    "component count": lambda hdt: setattr(hdt, "components", 1),
}


@pytest.mark.parametrize("complaint", CORRUPTIONS)
def test_the_checker_finds(graph, complaint):
    CORRUPTIONS[complaint](graph._structure)
    with pytest.raises(InvariantError, match=complaint):
        graph.check_invariants()
