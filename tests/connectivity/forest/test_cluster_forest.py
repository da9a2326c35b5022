"""What answers alone do not show: the optimisations act, and the checker can fail."""

import numpy as np
import pytest
import shapes

from cfbench import DynamicConnectivity
from cfbench.connectivity.edges.edge_sets import level_of
from cfbench.connectivity.forest.check import all_clusters
from cfbench.connectivity.forest.clusters import Forest
from cfbench.connectivity.forest.local_trees import CLUSTER, RANK, SPINE
from cfbench.jit.compiled import native


def level(graph, u, v):
    edges = graph._structure.edges
    return level_of(edges.entry(edges.find(u, v)))


def thinned_grid(backend):
    n, edges = shapes.grid(24)
    rng = np.random.default_rng(0)
    graph = DynamicConnectivity.from_edges(rng.permutation(edges), n, backend)
    graph.delete_many(rng.permutation(edges)[: len(edges) // 4])
    return graph


def local_nodes(forest):
    """Every rank and spine node in use."""
    found = set()
    for node in all_clusters(forest):
        while forest.nodes[node := forest.nodes[node].up].kind != CLUSTER:
            found.add(node)
    return found


@pytest.mark.parametrize(("backend", "levels"), [("cf-lca", [1, 2, 3, 2]), ("cf-root", [6] * 4)])
def test_the_two_insertion_rules(backend, levels):
    graph = DynamicConnectivity.from_edges([*shapes.path(8)[1], (0, 3)], 64, backend)
    assert [level(graph, *edge) for edge in [(0, 1), (2, 3), (6, 7), (0, 3)]] == levels


@pytest.mark.parametrize(("backend", "searched"), [("cf-lca", False), ("cf-lca-untracked", True)])
def test_tracking_spares_the_search_for_a_non_tree_edge(backend, searched):
    graph = DynamicConnectivity.from_edges(shapes.cycle(16)[1], backend=backend)
    graph.delete(0, 15)
    counters = graph.counters()
    assert (counters["edges_fetched"] > 0, counters["nontree_deletions"]) == (
        searched,
        1 - searched,
    )


def test_a_level_of_self_loops_has_no_cluster_but_is_searched():
    graph = DynamicConnectivity.from_edges(shapes.path(20)[1], 1000, "cf-root")
    graph.delete(2, 3)  # pushes 0-1-2 down, where it is a root far below the top level
    graph.insert(0, 2)
    forest = graph._structure.forest
    assert (forest.level[forest.cluster(0, 30)], level(graph, 0, 2)) == (2, 10)
    graph.delete(0, 1)
    assert graph.connected(0, 1)
    graph.check_invariants()


def test_flattening_keeps_small_clusters_out_of_rank_trees():
    flat, binary = (
        thinned_grid(backend)._structure.forest for backend in ("cf-lca", "cf-lca-unflattened")
    )
    assert 2 * len(local_nodes(flat)) < len(local_nodes(binary))
    assert {binary.nodes[node].kind for node in local_nodes(binary)} == {RANK, SPINE}


def test_a_search_finds_one_edge_among_many_children_in_few_steps():
    n = 1 << 14  # two stars, whose clusters are children of the top one
    stars = [(hub, hub + v) for hub in (0, n) for v in range(1, n)]
    graph = DynamicConnectivity.from_edges([*stars, (n - 1, 2 * n - 1)])
    rng = np.random.default_rng(0)
    bridge, steps = (n - 1, 2 * n - 1), []
    for u, v in rng.integers(1, n - 1, (50, 2)):
        graph.insert(u, n + v)
        graph.delete(*bridge)
        bridge = (u, n + v)
        steps.append(graph._structure.forest.steps)
    assert graph.num_components == 1
    assert np.median(np.diff(steps)) < 20 * 14


def clear_bitmap(structure, forest, leaf):
    forest.nodes[leaf].bitmap = 0


def clear_cluster_bitmaps(structure, forest, leaf):
    forest.nodes.view()["bitmap"][structure.n :] = 0


def miscount_size(structure, forest, leaf):
    forest.nodes[forest.cluster(leaf, 30)].size -= 1


def inflate(structure, forest, leaf):
    for cluster in all_clusters(forest):
        forest.nodes[cluster].size += 1000 * (cluster > structure.n)


def leave_a_path_uncompressed(structure, forest, leaf):
    forest.expand(forest.cluster(leaf, 30), 29)


def drop_tree_marks(structure, forest, leaf):
    for u, v in structure.graph.edges().tolist():
        for a, b in (u, v), (v, u):
            structure.edges.relabel(
                a, structure.edges.find(a, b), level(structure.graph, a, b), False
            )


def change_half_an_edge(structure, forest, leaf):
    v = int(structure.graph.edges()[0, 1])
    structure.edges.relabel(leaf, structure.edges.find(leaf, v), 29, False)


def misrank(structure, forest, leaf):
    node = next(node for node in local_nodes(forest) if forest.nodes[node].kind == RANK)
    forest.nodes[node].size *= 2


def miscount_components(structure, forest, leaf):
    structure.components += 1


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (clear_bitmap, "leaf's bitmap"),
        (clear_cluster_bitmaps, "bitmap misses a level"),
        (miscount_size, "size is wrong"),
        (inflate, "size invariant"),
        (leave_a_path_uncompressed, "not compressed"),
        (drop_tree_marks, "not connected by its tree edges"),
        (change_half_an_edge, "halves of an edge differ"),
        (misrank, "rank is wrong"),
        (miscount_components, "component count"),
    ],
)
def test_the_checker_sees_damage(damage, complaint):
    graph = thinned_grid("cf-lca-unflattened")
    graph.check_invariants()
    structure = graph._structure
    structure.graph = graph
    damage(structure, structure.forest, int(graph.edges()[0, 0]))
    with pytest.raises(AssertionError, match=complaint):
        graph.check_invariants()


def test_planting_resets_a_used_forest_to_lone_leaves():
    used = thinned_grid("cf-lca")._structure.forest
    native(used.plant)()
    for forest in used, Forest(used.sky, 16):
        leaves = range(forest.sky)
        assert {(forest.owner[v], forest.holder(v)) for v in leaves} == {(forest.sky,) * 2}
        assert {(forest.size(v), forest.bitmap(v), forest.mark_of(v)) for v in leaves} == {
            (1, 0, 0)
        }
        assert forest.merge(0, 1, 1) == forest.sky + 1
