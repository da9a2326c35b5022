"""O(log^2 n) is tight for both forests, on a star: a full centre with n / 2 satellites."""

import numpy as np
import pytest
from test_bounds import middles_first, path, star

from cfbench import DynamicConnectivity
from cfbench.connectivity.edges.words import neighbour_of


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
    print(per_log_squared)
    assert min(per_log_squared) > 0.1
    assert np.ptp(per_log_squared) < 0.2 * max(per_log_squared)
