"""A single deletion that proves large is taken back, and run as a batch on the team."""

import random
import threading
from itertools import combinations, product

import pytest
import shapes
from twin import Twinned

from cfbench import DynamicConnectivity, UpdateError
from cfbench.connectivity.batch import large


def in_order(graph, edges):
    graph.apply([(0, u, v) for u, v in edges])


def two_hubs(threads):
    """The centre of a star is two stars of 2^13 vertices. Deleting (0, 1) makes room in both."""
    size = 1 << 13
    graph = DynamicConnectivity(4 * size, "cf-batch", threads=threads)
    in_order(graph, [(v % 2, v) for v in range(2, 2 * size)])
    in_order(graph, [(0, 1), *((0, v) for v in range(2 * size, 4 * size))])
    return graph, (0, 1), size


def many_self_loops(threads):
    """A dense bundle is blocked between two paths, until both shrink and merge."""
    graph = DynamicConnectivity(3000, "cf-batch", threads=threads)
    for first, length in (0, 600), (600, 600), (1200, 1020):
        in_order(graph, [(v, v + 1) for v in range(first, first + length - 1)])
    in_order(graph, [(0, 600), *product(range(1, 300), range(601, 900))])
    graph.apply([(1, 500, 501), (1, 1100, 1101), (0, 0, 1200)])
    return graph, (0, 1200), 1020


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("case", [two_hubs, many_self_loops])
def test_a_large_deletion_runs_on_the_team_if_there_is_one(case, threads):
    graph, (u, v), size = case(threads)
    before = graph.counters()
    graph.delete(u, v)
    after = graph.counters()
    assert not graph.connected(u, v) and graph.component_size(v) == size
    assert after["deletions"] == before["deletions"] + 1
    assert after["edges_pushed"] > before["edges_pushed"] + 4000
    assert after["large_deletions"] == (after["rounds"] > 0) == (threads > 1)


def test_a_cut_that_splits_large_clusters_cheaply_stays_on_one_thread():
    n, edges = shapes.path(1 << 16)
    graph = DynamicConnectivity.from_edges(edges, n=n, backend="cf-batch", threads=2)
    graph.delete_many(edges[1000::1000])
    assert (graph.num_components, graph.counters()["large_deletions"]) == (66, 0)


def test_a_satellite_that_splits_stays_on_one_thread():
    a, b, c = 0, 20_479, 28_670
    graph = DynamicConnectivity(32_767, "cf-batch", threads=2)
    for hub, size in (a, b - a), (b, c - b), (c, 4096):
        in_order(graph, [(hub, v) for v in range(hub + 1, hub + size)])
    in_order(graph, [(b, c), (c, 32_766), (a, c), (a, b)])
    for _ in range(5):
        graph.delete_many([(b, c), (a, b)])
        graph.insert_many([(b, c), (a, b)])
    assert graph.counters()["large_deletions"] == 0


def test_rows_around_a_large_deletion_are_applied_even_without_a_thread(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    graph, edge, _ = two_hubs(2)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    with pytest.raises(UpdateError, match="row 3") as refusal:
        graph.delete_many([(0, 30_000), edge, (0, 30_001), edge, (0, 30_002)])
    assert (refusal.value.applied, graph.num_components) == (3, 4)
    assert graph.counters()["large_deletions"] == 1


@pytest.mark.parametrize("seed", range(6))
def test_giving_up_at_any_point_leaves_the_invariants(seed, monkeypatch):
    monkeypatch.setattr(large, "WIDE_SEARCH", 0)
    monkeypatch.setattr(large, "MANY_SATELLITES", seed % 2)
    rng, twins = random.Random(seed), Twinned(60, "cf-batch", threads=2)
    edges = rng.sample(list(combinations(range(60), 2)), (80, 150, 600)[seed % 3])
    for _ in range(2):
        for edge in edges:
            twins.insert_many([edge])
        for count, edge in enumerate(rng.sample(edges, len(edges))):
            twins.delete_many([edge])
            if len(edges) - count < 150:
                twins.verify()
    assert twins.graph.counters()["large_deletions"] > 10
