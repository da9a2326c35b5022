import random

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.workloads.offline import solve


def components(n, edges):
    ends = np.array(sorted(edges), int).reshape(-1, 2).T
    return connected_components(coo_array((np.ones(len(edges)), tuple(ends)), shape=(n, n)), False)


def random_stream(rng, n, length, build):
    """Rows, and their results by recomputing after every update."""
    present, rows, results = set(), [], []
    count, label = components(n, present)
    while len(rows) < length:
        u, v = rng.randrange(n), rng.randrange(n)
        if len(rows) >= build and (u == v or rng.random() < 0.3):
            rows.append((QUERY, u, v))
            results.append(label[u] == label[v])
            continue
        if len(rows) >= build and rng.random() < len(present) / (2 * n):
            v, u = rng.choice(sorted(present))
        if u != v:
            edge, before = (min(u, v), max(u, v)), count
            rows.append((DELETE if edge in present else INSERT, u, v))
            present ^= {edge}
            count, label = components(n, present)
            results.append(count != before)
    return np.array(rows, np.int32).reshape(-1, 3), results


def test_results_agree_with_recomputing():
    rng = random.Random(1)
    for length in [*range(40), 300, 1000, 1025]:
        n = rng.randint(2, 6 + length // 20)
        rows, results = random_stream(rng, n, length, rng.choice([0, n]))
        assert solve(n, rows).tolist() == results


@pytest.mark.parametrize(
    "rows",
    [
        [(INSERT, 0, 1), (INSERT, 1, 0)],
        [(INSERT, 0, 1), (DELETE, 0, 2)],
        [(INSERT, 0, 1), (DELETE, 0, 1), (DELETE, 0, 1)],
        [(INSERT, 1, 1)],
        [(QUERY, 0, 3)],
        [(QUERY, -1, 0)],
        [(3, 0, 1)],
    ],
)
def test_a_stream_that_no_backend_could_run_is_refused(rows):
    with pytest.raises(ValueError, match="row"):
        solve(3, np.array(rows, np.int32))
