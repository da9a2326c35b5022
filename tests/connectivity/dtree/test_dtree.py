"""Each of D-Tree's heuristics on a tree of known shape, and its checker."""

import numpy as np
import pytest
import shapes

from cfbench import DynamicConnectivity
from cfbench.connectivity.check import InvariantError


def planted(parents, nontree=()):
    """A D-Tree in a shape that no heuristic has touched. parents maps child to parent."""
    n = max(*parents, *parents.values()) + 1
    graph = DynamicConnectivity(n, "dtree")
    graph.insert_many([*parents.items(), *nontree])
    trees = graph._structure.trees
    trees.size.view()[:] = 0
    for v in range(n):
        trees.parent[v] = parents.get(v, n)
        while v is not None:
            trees.size[v] += 1
            v = parents.get(v)
    graph.check_invariants()
    return graph


def parents_of(graph):
    graph.check_invariants()
    parent = graph._structure.trees.parent
    return {v: parent[v] for v in range(graph.num_vertices) if parent[v] != graph.num_vertices}


def chain(*vertices):
    """Each vertex under the one before."""
    return dict(zip(vertices[1:], vertices, strict=False))


def leaves(parent, start, stop):
    return dict.fromkeys(range(start, stop), parent)


@pytest.mark.parametrize("edge", [(2, 4), (4, 2)])
def test_a_link_reroots_the_smaller_tree_under_the_larger(edge):
    graph = planted(chain(0, 1, 2) | leaves(3, 4, 9))
    graph.insert(*edge)
    assert parents_of(graph) == chain(4, 2, 1, 0) | leaves(3, 4, 9)


def test_a_link_moves_the_root_to_the_deepest_vertex_with_over_half():
    graph = planted(chain(0, 1, 2, 3, 4) | chain(5, 6))
    graph.insert(4, 5)
    assert parents_of(graph) == chain(3, 2, 1, 0) | chain(3, 4, 5, 6)


@pytest.mark.parametrize(
    ("shallow", "moved"),
    [(7, chain(7, 6, 5, 4)), (2, chain(2, 6, 5)), (3, {6: 3}), (4, {6: 4}), (9, {})],
    ids=["gap 5", "gap 4", "gap 3", "gap 2", "gap 1"],
)
def test_an_edge_across_depths_lifts_the_deeper_end(shallow, moved):
    tree = chain(0, 1, 2, 3, 4, 5, 6) | {7: 0, 8: 0, 9: 4} | leaves(0, 10, 20)
    graph = planted(tree)
    graph.insert(shallow, 6)
    assert parents_of(graph) == tree | moved


def test_the_replacement_has_the_shallowest_far_end_in_the_whole_piece():
    rest = chain(0, 4, 5, 6) | leaves(0, 7, 12)
    graph = planted(chain(0, 1, 2, 3) | rest, nontree=[(1, 3), (1, 6), (2, 4), (3, 5)])
    graph.delete(0, 1)
    assert parents_of(graph) == rest | {2: 4, 1: 2, 3: 2}


@pytest.mark.parametrize("heavy_child", [False, True])
def test_a_smaller_piece_with_no_replacement_is_recentred(heavy_child):
    joint = {5: 0} if heavy_child else {0: 5}
    graph = planted(chain(0, 1, 2, 3, 4) | leaves(5, 6, 12) | joint)
    graph.delete(0, 5)
    assert parents_of(graph) == chain(2, 1, 0) | chain(2, 3, 4) | leaves(5, 6, 12)


def test_each_query_moves_a_lopsided_root_one_step():
    graph = planted(chain(*range(7)))
    for root in (1, 2, 3, 3):
        assert graph.connected(6, 5)
        assert parents_of(graph) == chain(*range(root, -1, -1)) | chain(*range(root, 7))


def test_a_batch_of_queries_reshapes_as_single_queries_do():
    forest = chain(*range(60)) | chain(*range(60, 100))
    batched, single = planted(forest), planted(forest)
    pairs = np.random.default_rng(0).integers(0, 100, (90, 2))
    for part in np.array_split(pairs, 6):
        answers = [single.connected(u, v) for u, v in part]
        assert answers == [(u < 60) == (v < 60) for u, v in part]
        assert batched.connected_many(part).tolist() == answers
        assert parents_of(batched) == parents_of(single) != forest


def test_height_and_counters():
    n, edges = shapes.cycle(101)
    graph = DynamicConnectivity(n, "dtree")
    graph.insert_many(edges)
    assert graph.counters()["height"] == 50
    assert graph.counters()["recentrings"] >= 49
    graph.insert(50, 0)
    assert graph.counters()["shortcuts"] == 1


CORRUPTIONS = {
    "subtree size": lambda dtree: dtree.trees.size.__setitem__(1, 5),
    "no neighbour": lambda dtree: dtree.trees.parent.__setitem__(2, 3),
    "form a cycle": lambda dtree: dtree.trees.parent.__setitem__(0, 2),
    "joins two trees": lambda dtree: dtree.edges.add(0, 3, 1, False),
    "component count": lambda dtree: setattr(dtree, "components", 1),
    "left its mark": lambda dtree: dtree.in_piece.__setitem__(0, 1),
}


@pytest.mark.parametrize("complaint", CORRUPTIONS)
def test_the_checker_finds(complaint):
    graph = planted(chain(0, 1, 2) | chain(3, 4), nontree=[(0, 2)])
    CORRUPTIONS[complaint](graph._structure)
    with pytest.raises(InvariantError, match=complaint):
        graph.check_invariants()
