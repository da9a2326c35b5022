"""auto's bounds, by counted work, against a search for sequences that make it switch.

Set CFBENCH_SEARCH_TRIES to lengthen the searches.
"""

import math
import os

import numpy as np
import pytest

from cfbench import DELETE, INSERT, QUERY, DynamicConnectivity
from cfbench.connectivity.auto.costs import SIZE_PER_UPDATE

TRIES = int(os.environ.get("CFBENCH_SEARCH_TRIES", 6))


def work(graph):
    """A recomputation or a build counts as one step for each vertex and edge."""
    counters, size = graph.counters(), graph.num_vertices + graph.num_edges
    sweeps = (counters["recomputations"] + counters["forest_builds"]) * size
    steps = ("edges_fetched", "node_steps", "unions", "offline_visits")
    return sweeps + sum(counters[name] for name in steps)


def ladder(n, rungs):
    """A path, whose cuts are the costliest searches, with a few chords."""
    chords = np.random.default_rng(0).permutation(n - 9)[:rungs, None] + [0, 9]
    return np.concatenate([np.arange(n - 1)[:, None] + [0, 1], chords]).astype(np.int32)


def work_per_update(n, rungs, cycle):
    """cycle lists (share of the edges, rounds). A round cuts from the middle, asks, and rejoins."""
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


def test_one_costly_search_after_another_does_not_drop_the_forest():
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
def test_a_new_forest_searches_no_more_than_one_that_saw_every_insertion(n):
    rng = np.random.default_rng(0)
    edges = rng.permutation(ladder(n, 0))
    graphs = [DynamicConnectivity.from_edges(edges, backend=b) for b in ("auto", "cf-lca")]
    for v in rng.integers(0, n - 1, 400).tolist():
        for graph in graphs:
            graph.delete(v, v + 1)
            assert not graph.connected(v, v + 1)
            graph.insert(v, v + 1)
    auto, online = (graph.counters() for graph in graphs)
    assert auto["forest_builds"] == 1 and auto["edges_fetched"] < 1.5 * online["edges_fetched"]


def test_refused_single_updates_do_not_drop_the_forest():
    graph = DynamicConnectivity.from_edges(ladder(5000, 0), backend="auto")
    for v in range(50):
        graph.delete(v, v + 1)
        assert not graph.connected(v, v + 1)
    for _ in range(5000):
        with pytest.raises(ValueError, match="not present"):
            graph.delete(0, 1)
    assert (graph.counters()["forest_builds"], graph.counters()["forest_drops"]) == (1, 0)


def test_queries_pay_only_once_for_labels_beside_the_forest():
    """A refused batch makes the labels stale, although it is no update."""
    graph, pairs = DynamicConnectivity.from_edges(ladder(5000, 0), backend="auto"), [(0, 1)] * 50
    for v in range(50):
        graph.delete(v, v + 1)
        assert not graph.connected(v, v + 1)
    before = work(graph)
    for _ in range(500):
        with pytest.raises(ValueError, match="not present"):
            graph.delete_many(pairs[:1])
        assert not graph.connected_many(pairs).any()
    assert (graph.counters()["forest_builds"], graph.counters()["forest_drops"]) == (1, 0)
    assert work(graph) - before < 500 * len(pairs) * math.log2(5000)


def cuts(edges):
    """A deletion, a query and an insertion for each edge in turn."""
    rows = [np.insert(edges, 0, op, axis=1) for op in (DELETE, QUERY, INSERT)]
    return np.stack(rows, axis=1).reshape(-1, 3)


@pytest.mark.parametrize("n", [1 << 8, 1 << 16])
def test_a_long_call_takes_logarithmic_work_for_each_row(n):
    """In a path no cut is settled before its span has only a few rows."""
    edges = ladder(n, 0)
    graph = DynamicConnectivity.from_edges(edges, backend="auto")
    rows = cuts(np.random.default_rng(0).choice(edges, 100_000))
    rows[1::3, 1:] = 0, n - 1
    assert np.array_equal(graph.apply(rows), rows[:, 0] != QUERY)
    assert 5 < work(graph) / len(rows) < 2 * math.log2(n + 4096)


# Against the best fixed way

N = 20_000


def shape(name):
    rng = np.random.default_rng(0)
    v = np.arange(1, N)
    path, scattered = ladder(N, 0), np.sort(rng.integers(0, N, (6 * N, 2)))
    clique = np.column_stack(np.triu_indices(20, 1))
    edges = {
        "path": path,
        "grid": np.r_[path, np.c_[: N - 140 : 2, 140:N:2]],
        "tree": np.c_[rng.integers(0, v), v],
        "star": np.c_[0 * v, v],
        "sparse": scattered[:N],
        "dense": scattered,
        "cliques": np.r_[path, (np.arange(0, N // 2, 20)[:, None, None] + clique).reshape(-1, 2)],
    }[name]
    return rng.permutation(np.unique(edges[edges[:, 0] != edges[:, 1]], axis=0)).astype(np.int32)


def weighted_work(graph, updates):
    """In about nanoseconds, with every backend's edge sets. The weights are not auto's own."""
    counters, size = graph.counters(), graph.num_vertices + graph.num_edges
    on_forest = counters.get("forest_updates", updates * (graph.backend == "cf-lca"))
    weights = {"edges_fetched": 90, "node_steps": 90, "unions": 15, "offline_visits": 15}
    weights |= {"forest_builds": 60 * size, "recomputations": 8 * graph.num_vertices + size}
    steps = sum(weight * counters.get(name, 0) for name, weight in weights.items())
    return steps + 100 * on_forest + 30 * updates


def times_the_best(edges, cycle, turns=8):
    """A phase of the cycle is a number of calls. Each deletes and reinserts so many edges, of the
    shape or isolated ones, and asks after each edge or once."""
    isolated = (N + np.arange(N, dtype=np.int32)).reshape(-1, 2)
    first, rng, calls = np.r_[edges, isolated], np.random.default_rng(0), []
    for count, size, is_cheap, is_batch in cycle * turns:
        pool = isolated if is_cheap else edges
        for _ in range(min(count, 1 + 5000 // size)):
            start = rng.integers(len(pool) - size + 1)
            rows = cuts(pool[start : start + size])
            calls.append(np.r_[rows[::3], rows[1:2], rows[2::3]] if is_batch else rows)
    updates = len(first) + sum(np.count_nonzero(rows[:, 0] != QUERY) for rows in calls)

    def play(backend, limit):
        graph = DynamicConnectivity.from_edges(first, 2 * N, backend)
        for index, rows in enumerate(calls):
            graph.apply(rows, effects=False)
            if index % 64 == 0 and limit < math.inf and weighted_work(graph, 0) > limit:
                break
        return weighted_work(graph, updates)

    online = play("cf-lca", math.inf)
    return play("auto", math.inf) / min(online, play("offline", online))


def random_phase(rng):
    count, size = int(2 ** rng.uniform(0, 8)), int(2 ** max(rng.uniform(-3, 13), 0))
    return count, size, bool(rng.integers(2)), bool(rng.integers(2))


@pytest.mark.parametrize("name", ["path", "grid", "tree", "star", "sparse", "dense", "cliques"])
def test_no_cycle_that_a_search_finds_costs_three_times_the_best_fixed_way(name):
    """The worst known has cheap updates that look costly. It gives 2.75, and 3.0 if it is stopped
    just after the build."""
    rng, edges = np.random.default_rng(len(name)), shape(name)
    cycle = [(1, 87, True, True), (4, 272, True, False)]
    worst = times_the_best(edges, cycle)
    for _ in range(TRIES):
        tried = [phase if rng.random() < 0.5 else random_phase(rng) for phase in cycle]
        worst, cycle = max((worst, cycle), (times_the_best(edges, tried), tried))
    assert worst < 3, cycle


def test_a_few_cuts_and_a_cheap_batch_in_turn_keep_the_forest():
    assert times_the_best(shape("path"), [(16, 1, False, False), (1, 80, True, True)], 30) < 1.25
