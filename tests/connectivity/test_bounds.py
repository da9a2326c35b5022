"""Work and space stay within their bounds, by counters and touched pages, never by time."""

import math

import cycles
import numpy as np
import psutil
import pytest
import shapes

from cfbench import DynamicConnectivity
from cfbench.connectivity.batch import batch

BOUNDED = ["cf-lca", "cf-root", "hdt", "cf-blocked"]
MILLION = 1_000_000


def work(graph):
    counters = graph.counters()
    names = ("edges_fetched", "edges_pushed", "node_steps", "tour_updates")
    return sum(counters.get(name, 0) for name in names)


def star(n):
    return np.column_stack((np.zeros(n - 1, int), np.arange(1, n)))


def path(n):
    return np.arange(n - 1)[:, None] + [0, 1]


def middles_first(edges):
    """Each cut of a path then halves a piece, which is the most that a search can be made to do."""
    index = np.arange(1, len(edges) + 1)
    return edges[np.argsort(-(index & -index), kind="stable")]


@pytest.mark.parametrize("backend", BOUNDED)
@pytest.mark.parametrize("order", [np.flipud, middles_first])
@pytest.mark.parametrize("shape", [star, path])
def test_a_million_leaves_or_links_take_logarithmic_work_each(backend, shape, order):
    edges = shape(MILLION + 1)
    graph = DynamicConnectivity(MILLION + 1, backend)
    graph.insert_many(edges)
    graph.delete_many(order(edges))
    assert graph.num_components == MILLION + 1
    assert work(graph) < MILLION * math.log2(MILLION) ** 2 / 2


@pytest.mark.parametrize("backend", BOUNDED)
def test_a_bridge_between_dense_halves_is_paid_for_once(backend):
    n, edges = shapes.barbell(300)
    graph = DynamicConnectivity(n, backend)
    graph.insert_many(np.random.default_rng(0).permutation(edges))
    for _ in range(5000):
        graph.delete(*edges[-1])
        graph.insert(*edges[-1])
    assert work(graph) < 10 * len(edges) + 5000 * math.log2(n) ** 2


@pytest.mark.parametrize("backend", [*BOUNDED, "cf-batch", "auto"])
def test_no_cycle_of_updates_fetches_edges_that_nothing_pays_for(backend, monkeypatch):
    monkeypatch.setattr(batch, "SMALL_BATCH", 1)
    for case in (cycles.WRONG_ORDER, cycles.SHARED_SATELLITES):
        assert cycles.score(backend, case, rounds=20, unit=2048) < 3
    for seed in (2, 5, 18, 25):
        worst, case = cycles.climb(backend, seed)
        assert worst <= cycles.LIMIT, case


@pytest.mark.parametrize("backend", [*BOUNDED, "dtree", "cf-batch"])
def test_long_churn_does_not_grow_memory(backend):
    n, rng = 2000, np.random.default_rng(0)
    graph = DynamicConnectivity(n, backend)
    others = np.arange(n)

    def churn(rounds):
        for _ in range(rounds):
            hubs = rng.choice(n, 2, replace=False)
            edges = np.concatenate(
                [rng.integers(0, n, (2 * n, 2)), np.column_stack((hubs[others % 2], others))]
            )
            edges = rng.permutation(np.unique(np.sort(edges[edges[:, 0] != edges[:, 1]]), axis=0))
            graph.insert_many(edges)
            graph.delete_many(rng.permutation(edges))
        return psutil.Process().memory_info().rss

    settled = churn(10)
    assert churn(100) - settled < 1 << 20  # a node leaked per deletion would be over 15 MB
