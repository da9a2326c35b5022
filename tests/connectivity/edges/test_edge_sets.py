"""Edge sets against a dictionary, through growth, shrinking and compaction."""

import random

import numpy as np
from twin import Twinned

from cfbench import DynamicConnectivity
from cfbench.connectivity.check import check_edge_sets
from cfbench.connectivity.edges import edge_sets
from cfbench.connectivity.edges.edge_sets import ABSENT, ADDED, DUPLICATE, EdgeSets
from cfbench.connectivity.edges.words import level_of
from cfbench.jit.compiled import native


def test_a_hub_grows_churns_and_shrinks():
    n, rng = 3000, random.Random(0)
    sets, levels = EdgeSets(n, 10 * n), {}
    add, remove, find_level = native(sets.add), native(sets.remove), native(sets.find_level)
    for target in (3, 5, 17, 200, 2500, 900, 40, 1, 0):
        for _ in range(4 * abs(target - len(levels)) + 200):
            if len(levels) > target:
                v = rng.choice(list(levels))
                assert level_of(remove(v, 0)) == levels.pop(v)
                assert remove(0, v) == ABSENT
            else:
                v, level = rng.randrange(1, n), min(1 + int(rng.expovariate(1)), 30)
                assert add(0, v, level, False) == (DUPLICATE if v in levels else ADDED)
                levels.setdefault(v, level)
        assert {edge.v: edge.level for edge in check_edge_sets(sets)} == levels
        found = {level for level in range(1, 31) if find_level(0, level) != ABSENT}
        assert found == set(levels.values())
        start, stop = sets.slots(0)
        assert stop - start <= 8 * len(levels) + 4


def test_a_dense_graph_takes_little_more_than_its_entries():
    rng = np.random.default_rng(0)
    graph = DynamicConnectivity.from_edges(rng.integers(0, 5000, (300_000, 2)))
    assert graph._structure.edges.arena.top * 64 < 15 * graph.num_edges


def test_the_last_vertex_that_fits_a_narrow_entry():
    last = edge_sets.NARROW_VERTICES - 1
    sets = EdgeSets(last + 1, 100)
    add, find = native(sets.add), native(sets.find)
    for v in range(20):
        assert add(v, last, 30, True) == ADDED
    assert [find(v, last) != ABSENT and find(last, v) != ABSENT for v in (0, 19, 20)] == [1, 1, 0]


def test_wide_entries_hold_vertices_past_that():
    last = edge_sets.NARROW_VERTICES + 5
    sets = EdgeSets(last + 1, 100)
    assert sets.add(1, last, 3, False) == ADDED
    assert (sets.find(1, last) != ABSENT, sets.find(1, 5) != ABSENT) == (True, False)


def test_a_backend_on_wide_entries(monkeypatch):
    monkeypatch.setattr(edge_sets, "NARROW_VERTICES", 0)
    twins, rng = Twinned(300, "cf-lca"), random.Random(1)
    assert twins.graph._structure.edges.words.view().itemsize == 8
    for _ in range(2000):
        twins.toggle(int(100 * rng.random() ** 4), rng.randrange(100, 300))
    twins.verify()
    twins.delete_many(rng.sample(sorted(twins.edges), len(twins.edges) - 200))
    twins.verify()
