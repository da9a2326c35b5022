"""auto's amortised bound, by counted work, against a search for sequences that make it switch."""

import math
import os

import numpy as np
import pytest

from cfbench import DynamicConnectivity
from cfbench.connectivity.auto.costs import SIZE_PER_UPDATE

TRIES = int(os.environ.get("CFBENCH_SEARCH_TRIES", 6))


def work(graph):
    """A recomputation or a build counts as one step for each vertex and edge."""
    counters, size = graph.counters(), graph.num_vertices + graph.num_edges
    sweeps = (counters["recomputations"] + counters["forest_builds"]) * size
    return sweeps + sum(counters[name] for name in ("edges_fetched", "node_steps", "unions"))


def ladder(n, rungs):
    """A path, whose cuts are the dearest searches, with a few chords."""
    chords = np.random.default_rng(0).permutation(n - 9)[:rungs, None] + [0, 9]
    return np.concatenate([np.arange(n - 1)[:, None] + [0, 1], chords]).astype(np.int32)


def work_per_update(n, rungs, cycle):
    """cycle lists (share of the edges, rounds). A round cuts from the middle, asks, and mends."""
    edges, graph, updates = ladder(n, rungs), DynamicConnectivity(n, "auto"), 0
    index = np.arange(1, len(edges) + 1)
    edges = edges[np.argsort(-(index & -index), kind="stable")]
    graph.insert_many(edges)
    for share, rounds in cycle * 4:
        cut = edges[: max(1, int(share * len(edges)))]
        for _ in range(rounds):
            graph.delete_many(cut)
            graph.connected_many(cut[:1])
            graph.insert_many(cut)
        updates += 2 * rounds * len(cut)
    counters = graph.counters()
    assert counters["forest_drops"] * n <= SIZE_PER_UPDATE * updates
    return work(graph) / (updates + len(edges))


@pytest.mark.parametrize("rungs", [0, 300])
def test_the_worst_cycle_that_a_search_finds_stays_within_the_bound(rungs):
    rng, n = np.random.default_rng(rungs), 4096
    worst, cycle = 0, [(0, 8), (0.05, 1)]
    for _ in range(20 * TRIES):
        tried = [(2 ** rng.uniform(-12, 0), int(2 ** rng.uniform(0, 5))) for _ in cycle]
        tried = [old if rng.random() < 0.5 else new for old, new in zip(cycle, tried, strict=True)]
        worst, cycle = max((worst, cycle), (work_per_update(n, rungs, tried), tried))
    assert worst < 4 * math.log2(n) ** 2  # recomputing for every round would take n
    assert work_per_update(16 * n, rungs, cycle) < 4 * math.log2(16 * n) ** 2


def test_one_dear_search_after_another_does_not_drop_the_forest():
    """A rebuild undoes the push-downs, so the same search would be paid for again and again."""
    n = 1 << 18
    graph = DynamicConnectivity.from_edges(ladder(n, 0), backend="auto")
    for _ in range(40):
        graph.delete(n // 2, n // 2 + 1)
        assert not graph.connected(0, n - 1)
        graph.insert(n // 2, n // 2 + 1)
    counters = graph.counters()
    assert (counters["forest_builds"], counters["forest_drops"]) == (1, 0)
    assert counters["edges_fetched"] < 3 * n


@pytest.mark.parametrize("n", [2000, 20_000])
def test_a_forest_whose_first_searches_are_costly_gets_time_to_settle(n):
    graphs = [DynamicConnectivity.from_edges(ladder(n, 0), backend=b) for b in ("auto", "cf-lca")]
    for v in np.random.default_rng(0).integers(0, n - 1, 4000).tolist():
        for graph in graphs:
            graph.delete(v, v + 1)
            assert not graph.connected(v, v + 1)
            graph.insert(v, v + 1)
    auto, online = (graph.counters() for graph in graphs)
    assert auto["forest_builds"] < 8 and auto["edges_fetched"] < 3 * online["edges_fetched"]


def test_refused_single_updates_do_not_drop_the_forest():
    graph = DynamicConnectivity.from_edges(ladder(5000, 0), backend="auto")
    for v in range(50):
        graph.delete(v, v + 1)
        assert not graph.connected(v, v + 1)
    for _ in range(5000):
        with pytest.raises(ValueError, match="not present"):
            graph.delete(0, 1)
    assert (graph.counters()["forest_builds"], graph.counters()["forest_drops"]) == (1, 0)
