"""Weights on the nodes of a DynamicGraph."""

import math
import pickle
import random
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from networkx_twin import Twinned

from cfbench import DynamicGraph, UpdateError
from cfbench.jit import tiers


def path(weights):
    graph = DynamicGraph.from_edges((v, v + 1) for v in range(len(weights) - 1))
    for v, weight in enumerate(weights):
        graph.set_weight(v, weight)
    return graph


@pytest.mark.parametrize("names", [6, 30, 90])
def test_every_call_agrees_with_exact_fractions(names):
    twins = Twinned("auto", names, names, weighted=True)
    twins.run(400)
    twins.graph.add_node("last")
    twins.graph.set_weight("last", 1)
    twins.graph._engine.structure.check()
    twins.graph._engine.forest.check()


def test_sums_of_integers_are_exact_even_beside_floats():
    graph = path([2**200 + 1, np.int64(2**63 - 1), np.uint64(2**64 - 1), -5, True, 0.5])
    graph.remove_edge(4, 5)
    assert graph.component_weight(0) == 2**200 + 2**63 + 2**64 - 5
    assert [type(graph.component_weight(v)) for v in (0, 5)] == [int, float]


def test_a_sum_of_floats_is_rounded_once_whatever_came_before():
    rng = random.Random(0)
    weights = [1e300, 1.0, -1e300, 5e-324, 0.1, *(rng.random() for _ in range(25))]
    graph = path(weights)
    for _ in range(2000):
        v = rng.randrange(29)
        graph.remove_edge(v, v + 1)
        sums = graph.component_weight(v), graph.component_weight(v + 1)
        assert sums == (math.fsum(weights[: v + 1]), math.fsum(weights[v + 1 :]))
        weights[v] = rng.uniform(-1, 1) * 2.0 ** rng.randrange(-1074, 1000)
        graph.set_weight(v, weights[v])
        graph.add_edge(v, v + 1)
    graph.remove_edges_from(list(graph.edges))
    assert list(map(graph.component_weight, graph)) == weights


@pytest.mark.parametrize(
    ("value", "error", "message"),
    [
        (math.nan, UpdateError, "finite"),
        (np.float32("-inf"), UpdateError, "finite"),
        (1e308, UpdateError, "overflow"),
        (-1e308, UpdateError, "overflow"),  # the two may come to lie apart from a third
        (10**400, UpdateError, "overflow"),
        (Fraction(1, 3), UpdateError, "no float is exactly"),
        (Decimal(1), TypeError, "not Decimal"),
        ("1", TypeError, "not str"),
        (None, TypeError, "not NoneType"),
    ],
)
def test_a_refused_weight_changes_nothing(value, error, message):
    graph = path([1e308, 2])
    with pytest.raises(error, match=message):
        graph.set_weight(1, value)
    assert (graph.weight(1), graph.component_weight(1)) == (2, 1e308)


def test_a_weight_that_is_gone_leaves_room_for_another():
    graph, most = path([0, 0, 0]), sys.float_info.max
    with graph.trial():
        graph.set_weight(0, most)
    graph.set_weight(1, most)
    graph.set_weight(1, -most)
    graph.remove_node(1)
    graph.add_edge("new", 2)  # on the same vertex
    graph.set_weight(2, most)
    graph.set_weight(2, most, name="other")
    assert (graph.weight("new"), graph.component_weight("new")) == (0, most)


def test_a_graph_without_weights_keeps_its_backend():
    graph = path([0, 0])
    structure = graph._engine.structure
    assert graph.weight(0) == graph.component_weight(0) == 0
    assert type(structure) is type(DynamicGraph()._engine.structure)
    graph.set_weight(0, 1)
    graph.clear()
    assert (graph.backend, type(graph._engine.structure)) == ("auto", type(structure))


@tiers.using(tiers.NEVER)
def test_a_variant_of_the_forest_keeps_its_options_with_weights():
    graph = DynamicGraph.from_edges([(0, 1)], "cf-root")
    graph.set_weight(0, 1)
    graph.add_nodes_from(range(100))
    assert (graph._engine.structure.lca, graph.component_weight(1)) == (False, 1)


def test_a_damaged_pickle_is_refused():
    state = pickle.loads(pickle.dumps(path([1, 2]))).__getstate__()
    for weights in [("weight", [2], [1])], [("weight", [0], [math.inf])]:
        with pytest.raises(ValueError, match=r"damaged|finite"):
            DynamicGraph.__new__(DynamicGraph).__setstate__(state | {"weights": weights})


def halves(n):
    """A path that is built in balanced halves, so that its forest is as high as any can be."""
    return sorted(((v - 1, v) for v in range(1, n)), key=lambda edge: edge[1] & -edge[1])


SHAPES = {
    "path": lambda n: [(v, v + 1) for v in range(n - 1)],
    "halves": halves,
    "cycle": lambda n: [*halves(n), (0, n - 1)],
    "two stars": lambda n: [(0, 1), *((v % 2, v) for v in range(2, n))],
    "binary tree": lambda n: [(v // 2, v) for v in range(1, n)],
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("bits", [7, 12])
def test_sums_take_logarithmic_work_however_large_both_parts_are(shape, bits):
    """A search for the worst case: every edge is cut in turn, and then the dearest one again."""
    n, graph = 2**bits, DynamicGraph()
    graph.add_nodes_from(range(n))
    for v in range(n):
        graph.set_weight(v, 1)
    graph.add_edges_from(edges := SHAPES[shape](n))
    forest = graph._engine.forest

    def work(call, *arguments):
        start = forest.sum_steps
        call(*arguments)
        return forest.sum_steps - start

    def cut(edge):
        split = graph.remove_edge(*edge)
        assert graph.component_weight(edge[0]) in (split[2:] if split else [n])
        graph.add_edge(*edge)

    costs = {edge: work(cut, edge) for edge in edges}
    assert sum(costs.values()) <= n * bits**2 / 2
    for edge in *sorted(edges, key=costs.get)[-3:], edges[-1], edges[n // 2]:
        assert work(lambda edge: [cut(edge) for _ in range(n // 8)], edge) <= n // 8 * bits**2
    for v in range(0, n, 7):
        assert 1 <= work(graph.component_weight, v) <= bits
        assert 2 <= work(graph.set_weight, v, 2) <= bits + 1
