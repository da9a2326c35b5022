"""Mixed streams, on every backend, against components that are computed again after every row."""

import random

import numpy as np
import pytest
from twin import true_labels

from cfbench import DELETE, INSERT, QUERY, DynamicConnectivity, UpdateError
from cfbench.connectivity.registry import BACKENDS

pytestmark = pytest.mark.parametrize("backend", BACKENDS)
N = 40


@pytest.fixture(scope="module")
def stream():
    """Rows in runs of 1 to 30 of one op, and the right bool for each."""
    rng, edges, rows, expected = random.Random(0), set(), [], []
    labels = true_labels(N, edges)
    while len(rows) < 1200:
        op = rng.choice([QUERY, DELETE if len(edges) > N else INSERT, rng.choice([INSERT, DELETE])])
        for _ in range(rng.choice([1, 1, 2, 30])):
            u, v = sorted(rng.sample(range(N), 2))
            if op == DELETE and edges:
                u, v = rng.choice(sorted(edges))
            if op != QUERY and ((u, v) in edges) != (op == DELETE):
                continue
            edges ^= set() if op == QUERY else {(u, v)}
            before, labels = labels.max(), true_labels(N, edges)
            rows.append((op, *rng.sample((u, v), 2)))
            expected.append(labels[u] == labels[v] if op == QUERY else labels.max() != before)
    return np.array(rows), np.array(expected)


@pytest.mark.parametrize("calls", [1, 7, 500])
@pytest.mark.parametrize("effects", [True, False])
def test_each_row_gives_its_answer_or_its_effect(backend, stream, calls, effects):
    (rows, expected), graph = stream, DynamicConnectivity(N, backend)
    answers = [graph.apply(part, effects=effects) for part in np.array_split(rows, calls)]
    wanted = expected & (effects | (rows[:, 0] == QUERY))
    assert np.concatenate(answers).tolist() == wanted.tolist()
    assert graph.counters()["deletions"] == (rows[:, 0] == DELETE).sum()
    graph.check_invariants()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((INSERT, 1, 0), "already present"),
        ((INSERT, 2, 2), "self-loop"),
        ((DELETE, 0, 2), "not present"),
        ((QUERY, 0, 4), "vertex 4 is out of range"),
        ((DELETE, -1, 2), "vertex -1 is out of range"),
        ((3, 0, 1), "3 is not INSERT"),
        ((2**32, 2, 3), "4294967296 is not INSERT"),
    ],
)
def test_a_bad_row_is_refused_with_the_rows_before_it_applied(backend, row, cause):
    graph = DynamicConnectivity(4, backend)
    with pytest.raises(UpdateError, match=f"row 3: .*{cause}") as refusal:
        graph.apply([(INSERT, 0, 1), (QUERY, 3, 3), (INSERT, 1, 2), row, (INSERT, 2, 3)])
    assert refusal.value.applied == 3
    assert graph.component_labels().tolist() == [0, 0, 0, 1]


def test_only_rows_of_three_integers_are_taken(backend):
    graph = DynamicConnectivity(4, backend)
    assert graph.apply([]).shape == (0,)
    with pytest.raises(ValueError, match=r"shape \(k, 3\)"):
        graph.apply([(0, 1)])
    with pytest.raises(TypeError, match="integers"):
        graph.apply([(0.0, 0.0, 1.0)])
