"""Every backend against the naive twin."""

import functools
import itertools
import random

import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from twin import Twinned

from cfbench.check.streams import SHAPES, cases, make_case
from cfbench.connectivity.operations import INSERT, QUERY
from cfbench.connectivity.registry import BACKENDS
from cfbench.experiment.latency import same_op_runs
from cfbench.experiment.worker import BuiltinSubject

pytestmark = pytest.mark.parametrize("backend", BACKENDS)


@st.composite
def histories(draw):
    n = draw(st.integers(2, 10))
    vertex = st.integers(0, n - 1)
    pairs = draw(st.lists(st.tuples(vertex, vertex), min_size=10, max_size=50))
    return n, [(u, v) for u, v in pairs if u != v]


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(histories())
def test_any_history_on_a_tiny_graph(backend, history):
    n, pairs = history
    twins = Twinned(n, backend)
    for pair in pairs:
        twins.toggle(*pair)
        twins.verify()


@pytest.mark.parametrize(
    ("shape", "n"),
    [("random graphs", 9), ("hubs", 17), ("random graphs", 20), ("cliques with links", 16)],
)
def test_the_checks_streams_with_invariants_after_every_update(backend, shape, n):
    twins = Twinned(n, backend)
    for op, u, v in make_case(shape, n, random.Random(n)).rows.tolist():
        if op != QUERY:
            twins.toggle(u, v)
            twins.verify()


@pytest.mark.parametrize("shape", SHAPES)
def test_the_checks_streams_in_batches(backend, shape):
    case = make_case(shape, 300, random.Random(shape), batched=True)
    twins, answers = Twinned(case.vertices, backend), []
    runs = list(same_op_runs(case.rows))
    for number, (start, end) in enumerate(runs):
        op, pairs = case.rows[start, 0], case.rows[start:end, 1:].tolist()
        if op == QUERY:
            answers += twins.graph.connected_many(pairs).tolist()
        else:
            (twins.insert_many if op == INSERT else twins.delete_many)(pairs)
        if number % (len(runs) // 8 + 1) == 0:
            twins.verify()
    twins.verify()
    assert answers == case.answers.tolist()


@functools.cache
def first_cases():
    """They include the largest size."""
    return [case for _, case in itertools.islice(cases(seed=0), 110)]


def test_the_checks_search_finds_nothing(backend):
    for case in first_cases():
        subject = BuiltinSubject(case.vertices, backend, threads=1)
        assert np.array_equal(subject.run(case.rows)[case.is_query], case.answers)


@pytest.mark.parametrize("order", ["given", "reversed", "shuffled"])
@pytest.mark.parametrize(
    ("shape", "size"),
    [("path", 257), ("cycle", 256), ("star", 300), ("wheel", 200), ("grid", 14), ("barbell", 20)],
)
def test_hard_shapes_built_and_taken_apart(backend, shape, size, order):
    n, edges = getattr(shapes, shape)(size)
    twins = Twinned(n, backend)
    twins.insert_many(edges)
    twins.verify()
    if order == "reversed":
        edges.reverse()
    elif order == "shuffled":
        random.Random(0).shuffle(edges)
    for part in np.array_split(np.array(edges), 5):
        twins.delete_many(part.tolist())
        twins.verify()


@pytest.mark.parametrize("n", [1, 2, 3])
def test_no_edges(backend, n):
    twins = Twinned(n, backend)
    twins.insert_many([])
    twins.delete_many([])
    twins.verify()
    assert twins.graph.connected(0, n - 1) == (n == 1)
