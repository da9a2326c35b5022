"""Work and space stay within their bounds, by counters and touched pages, never by time."""

import math

import cycles
import numpy as np
import psutil
import pytest
import shapes

from cfbench import DynamicConnectivity
from cfbench.connectivity.batch import batch
from cfbench.connectivity.edges.words import neighbour_of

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


# The bound is tight for both forests on a star, which is a full centre with n / 2 satellites.


def halve_a_path_on_the_satellites(graph, n):
    """The path's edges start at the top level, and each cut pushes down half a piece."""
    links = path(n)[n // 2 :]
    graph.insert_many(links)
    graph.delete_many(star(n)[n // 2 :])
    graph.delete_many(middles_first(links))
    return 3 * len(links)


def replace_the_deepest_leaf(graph, n):
    """Each centre then has room for one satellite, so an edge is pushed down at every level."""
    edges = graph._structure.edges
    for _ in range(200):
        edge = [(0, neighbour_of(edges.entry(edges.find_level(0, 1))))]
        graph.delete_many(edge)
        graph.insert_many(edge)
    return 400


@pytest.mark.parametrize(
    ("backend", "updates"),
    [("cf-lca", halve_a_path_on_the_satellites), ("cf-blocked", replace_the_deepest_leaf)],
)
def test_work_per_update_grows_as_log_squared(backend, updates):
    """A fetch or a push is charged log n steps, the height of the walk up from a deep leaf."""
    per_log_squared = []
    for scale in 10, 14, 18:
        graph = DynamicConnectivity(1 << scale, backend)
        graph.insert_many(star(1 << scale))
        before = graph.counters()
        count = updates(graph, 1 << scale)
        done = {name: value - before[name] for name, value in graph.counters().items()}
        work = (done["edges_fetched"] + done["edges_pushed"]) * scale + done["node_steps"]
        per_log_squared.append(work / count / scale**2)
    assert 0.25 < min(per_log_squared) <= max(per_log_squared) < 2
    assert np.ptp(per_log_squared) < 0.2 * max(per_log_squared)
