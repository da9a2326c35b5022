"""What answers alone do not show: the optimisations act, and the checker can fail."""

import math
import random

import numpy as np
import pytest
import shapes

from cfbench import DELETE, INSERT, QUERY, DynamicConnectivity
from cfbench.connectivity.edges.words import level_of
from cfbench.connectivity.forest import scouts
from cfbench.connectivity.forest.check import all_clusters
from cfbench.connectivity.forest.clusters import Forest
from cfbench.connectivity.forest.local_trees import BINARY_WIDTH, FLAT_WIDTH
from cfbench.connectivity.forest.nodes import CLUSTER, LOOSE, RANK, SPINE
from cfbench.jit.compiled import native
from cfbench.jit.memory import I32, Array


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
        while forest.kind(node := forest.holder(node)) != CLUSTER:
            found.add(node)
    return found


@pytest.mark.parametrize(("backend", "levels"), [("cf-lca", [1, 2, 3, 2]), ("cf-root", [6] * 4)])
def test_the_two_insertion_rules(backend, levels):
    graph = DynamicConnectivity.from_edges([*shapes.path(8)[1], (0, 3)], 64, backend)
    assert [level(graph, *edge) for edge in [(0, 1), (2, 3), (6, 7), (0, 3)]] == levels


@pytest.mark.parametrize(("backend", "searched"), [("cf-lca", False), ("cf-lca-untracked", True)])
def test_tracking_spares_the_search_for_a_non_tree_edge(backend, searched):
    graph = DynamicConnectivity(16, backend)
    graph.insert_many(shapes.cycle(16)[1])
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
    assert {binary.kind(node) for node in local_nodes(binary)} == {RANK, SPINE, LOOSE}
    assert {binary.taken_slots(node) for node in local_nodes(binary)} == {0b11}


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


@pytest.mark.parametrize("large_first", [True, False])
def test_a_merge_relabels_the_side_with_fewer_children(large_first):
    forest, large = Forest(100, FLAT_WIDTH), 2
    small = forest.merge(0, 1, 7)
    for leaf in range(3, 100):
        large = forest.merge(large, leaf, 7)
    before = forest.owner.view()[:100].copy()
    forest.merge(*((large, small) if large_first else (small, large)), 7)
    assert np.flatnonzero(forest.owner.view()[:100] != before).tolist() == [0, 1]


def depth_in_local_tree(forest, child):
    depth, node = 0, child
    while node != forest.owner[child]:
        depth, node = depth + 1, forest.holder(node)
    return depth


@pytest.mark.parametrize("width", [FLAT_WIDTH, BINARY_WIDTH])
def test_a_scanned_local_tree_keeps_heavy_children_near_the_top(width):
    """Children of all weights come, change their weight and go, the heaviest most often."""
    rng, forest, stack = random.Random(0), Forest(2000, width), Array(I32, 1000)
    parent, children = forest.new_cluster(25), []
    for _ in range(30):
        for _ in range(rng.randrange(60)):
            children.append(forest.new_cluster(24))
            forest.set_size(children[-1], 1 << int(20 * rng.random() ** 3))
            forest.raise_inner_bit(children[-1], 26)
            forest.attach(parent, children[-1])
        children.sort(key=forest.size)
        for _ in range(len(children) // 8):
            forest.detach(children.pop(-1 - int(len(children) * rng.random() ** 4)))
            forest.resize(rng.choice(children), 1 << int(20 * rng.random() ** 3))
        found, stack[0], depth = set(), parent, 1
        while depth:
            depth -= 1
            if forest.level[stack[depth]] == 24:
                found.add(stack[depth])
            else:
                depth = forest.expose(stack[depth], 26, stack, depth)
        assert found == set(children)
        total = sum(map(forest.size, children))
        for child in children:
            forest.restore_bit(child, parent, 26)
            lightness = math.log2(total / forest.size(child))
            assert depth_in_local_tree(forest, child) <= 7 + 2 * lightness


def test_a_vertex_takes_few_words_of_the_forest():
    graph = thinned_grid("cf-lca")
    assert np.flatnonzero(graph._structure.forest.words.view())[-1] < 8 * graph.num_vertices


def test_scouts_change_nothing(monkeypatch):
    n, edges = shapes.grid(150)
    rng = np.random.default_rng(0)
    kinds = np.repeat([INSERT, DELETE], len(edges))
    ops = np.c_[kinds, np.r_[rng.permutation(edges), rng.permutation(edges)]]
    queries = np.c_[np.full(len(ops), QUERY), rng.integers(0, n, (len(ops), 2))]
    ops = np.stack([ops, queries], axis=1).reshape(-1, 3)
    plain = DynamicConnectivity(n)
    monkeypatch.setattr(scouts, "_CACHED_NODES", 0)
    monkeypatch.setattr(scouts, "_CACHED_FOR_DELETIONS", 0)
    scouted = DynamicConnectivity(n)
    assert (plain.apply(ops) == scouted.apply(ops)).all()
    assert plain.counters() == scouted.counters()
    used = [graph._structure.delete_scouts.positions.view().any() for graph in (plain, scouted)]
    assert used == [False, True]


def clear_bitmap(structure, forest, leaf):
    for level in range(1, 30):
        forest.clear_leaf_bit(leaf, level)


def clear_cluster_bitmaps(structure, forest, leaf):
    for cluster in all_clusters(forest) - set(range(structure.n)):
        for level in range(1, 30):
            forest.clear_inner_bit(cluster, level)


def miscount_size(structure, forest, leaf):
    root = forest.cluster(leaf, 30)
    forest.set_size(root, forest.size(root) - 1)


def inflate(structure, forest, leaf):
    for cluster in all_clusters(forest) - set(range(structure.n)):
        forest.set_size(cluster, forest.size(cluster) + 1000)


def leave_a_path_uncompressed(structure, forest, leaf):
    forest.expand(forest.cluster(leaf, 30), forest.nil, 29)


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
    node = next(node for node in local_nodes(forest) if forest.kind(node) == RANK)
    forest.set_size(node, 2 * forest.size(node))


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
    for forest in used, Forest(used.nil, used.width):
        leaves = range(forest.nil)
        assert {(forest.owner[v], forest.holder(v)) for v in leaves} == {(forest.nil,) * 2}
        assert {(forest.size(v), forest.bitmap(v), forest.mark_of(v)) for v in leaves} == {
            (1, 0, 0)
        }
        assert forest.merge(0, 1, 1) == forest.nil + 1
