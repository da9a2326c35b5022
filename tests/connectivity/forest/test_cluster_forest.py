"""What answers alone do not show: the optimisations act, and the checker can fail."""

import ctypes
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
from cfbench.jit.compiled import Compiled, native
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


@pytest.mark.parametrize(("backend", "levels"), [("cf-lca", [4, 5, 6, 5]), ("cf-root", [9] * 4)])
def test_the_two_insertion_rules(backend, levels):
    graph = DynamicConnectivity(512, backend)
    graph.insert_many([*shapes.path(40)[1], (0, 20)])
    assert [level(graph, *edge) for edge in [(0, 1), (15, 16), (38, 39), (0, 20)]] == levels


def test_a_search_at_the_bottom_level_pushes_nothing_down():
    graph = DynamicConnectivity(512)
    graph.insert_many(shapes.cycle(16)[1])
    for edge, components in ((7, 8), 497), ((2, 3), 498):
        graph.delete(*edge)
        graph.check_invariants()
        assert graph.num_components == components
    assert {level(graph, *edge) for edge in graph.edges().tolist()} == {4}
    assert graph.counters()["edges_pushed"] == 0 < graph.counters()["edges_fetched"]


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
    assert (forest.level[forest.cluster(0, 30)], level(graph, 0, 2)) == (4, 10)
    graph.delete(0, 1)
    assert graph.connected(0, 1)
    graph.check_invariants()


def test_the_two_sides_of_a_long_search_share_the_ring_without_meeting():
    n, edges = shapes.barbell(24)
    graph = DynamicConnectivity(n, "cf-root")
    graph.insert_many(edges)
    graph.delete(*edges[-1])
    near, far = graph._structure.near, graph._structure.far
    assert min(near.count, far.count) > far.first + 1
    assert graph.num_components == 2
    graph.check_invariants()


def test_flattening_keeps_small_clusters_out_of_rank_trees():
    flat, binary = (
        thinned_grid(backend)._structure.forest for backend in ("cf-lca", "cf-lca-unflattened")
    )
    assert 2 * len(local_nodes(flat)) < len(local_nodes(binary))
    assert {binary.kind(node) for node in local_nodes(binary)} == {RANK, SPINE, LOOSE}
    spines = [node for node in local_nodes(binary) if binary.is_spine(node)]
    assert np.median([binary.taken_slots(node) for node in spines]) == 0b11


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


def scan(forest, cluster, level):
    """The steps that it takes to find that a cluster has no edge of this level."""
    before, stack, depth = forest.steps, Array(I32, 100), int(forest.has_bit(cluster, level))
    stack[0] = cluster
    while depth:
        depth = forest.expose(stack[depth - 1], level, stack, depth - 1)
    return forest.steps - before


def test_the_stale_bits_that_a_child_leaves_cost_one_path_and_not_one_for_each_level():
    forest, levels = Forest(100, FLAT_WIDTH), range(16, 31)
    root = forest.merge(forest.merge(0, 1, 2), 2, 2)
    for level in range(3, 16):
        root = forest.merge(root, level, level)
    for level in levels:
        forest.set_bit(0, level)
    forest.set_bit(3, 30)
    forest.detach(0)
    assert 14 <= sum(scan(forest, root, level) for level in levels[:-1]) <= 2 * 14 + 1
    assert forest.bitmap(root) == 1 << 30


@pytest.mark.parametrize("width", [FLAT_WIDTH, BINARY_WIDTH])
def test_there_are_fewer_inner_nodes_than_leaves(width):
    """Each cluster spills, and then loses all but two of its children, which lie in the spill."""
    n = 64
    forest = Forest(n + 12, width)
    root = 0
    for level in range(4, 30):
        root = forest.merge(root, level, level)
        for guest in range(n, n + 12):
            forest.attach(root, guest)
        for guest in range(n + 11, n - 1, -1):
            forest.detach(guest)
        assert forest.taken_slots(root).bit_count() == 2
    assert not local_nodes(forest)


def reserved_bytes(part, seen):
    if id(part) in seen or not isinstance(part, Array | Compiled):
        return 0
    seen.add(id(part))
    if isinstance(part, Array):
        return len(part) * ctypes.sizeof(part.ctype)
    return sum(reserved_bytes(field, seen) for field in vars(part).values())


@pytest.mark.parametrize(("n", "m"), [(400_000, 480_000), (4000, 600_000)])
def test_address_space_is_at_most_four_times_the_memory_in_use(n, m):
    edges = np.random.default_rng(0).integers(0, n, (m, 2))
    structure = DynamicConnectivity.from_edges(edges, n)._structure
    inner_nodes = structure.forest.unused - n
    in_use = 12 * n + 69 * inner_nodes + 64 * structure.edges.arena.top
    assert reserved_bytes(structure, set()) <= 4 * in_use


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
