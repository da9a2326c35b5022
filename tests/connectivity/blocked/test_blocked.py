"""What the two blocked backends add to the shared tests: the cases of restoring, and the work."""

import random
from collections import Counter
from itertools import combinations

import cycles
import numpy as np
import pytest
import shapes
from twin import Twinned

from cfbench import DynamicConnectivity
from cfbench.connectivity.batch import batch
from cfbench.connectivity.blocked.check import check_cluster_graph
from cfbench.connectivity.blocked.restore import CASES, Restorer
from cfbench.connectivity.check import InvariantError
from cfbench.connectivity.edges.hashing import fixed_seeds
from cfbench.connectivity.edges.words import level_of
from cfbench.jit import tiers

both = pytest.mark.parametrize("backend", ["cf-blocked", "cf-batch"])


@pytest.fixture(autouse=True)
def no_batch_is_small(monkeypatch):
    monkeypatch.setattr(batch, "SMALL_BATCH", 1)


def toggle(graph, edge):
    """As a batch, so that cf-batch runs its own algorithm."""
    (graph.delete_many if graph.has_edge(*edge) else graph.insert_many)([edge])


def torn_down(rng):
    """A random graph, and all its edges to toggle."""
    n = rng.randrange(40, 64)
    edges = rng.sample(list(combinations(range(n), 2)), n * rng.choice((2, 6)))
    return n, edges, rng.sample(edges, len(edges))


def absorbed_hub(rng):
    """Vertex 63 is drawn into a centre to which it has many edges, and then loses them."""
    spokes = [(v, 63) for v in rng.sample(range(1, 31), 20)]
    toggles = [*shapes.star(63)[1], *spokes, (0, 31), *spokes[:6], (40, 63), (41, 63), (42, 63)]
    return 64, [], toggles + spokes[6:]


@both
def test_every_case_of_restoring_is_reached_and_leaves_the_invariants(backend):
    unseen = Counter(dict.fromkeys(CASES, 2))
    for seed in range(100):
        n, edges, toggles = (torn_down, absorbed_hub)[seed % 2](random.Random(seed))
        with fixed_seeds():
            twins = Twinned(n, backend)
        twins.insert_many(edges)
        before = twins.graph.counters()
        for edge in toggles:
            toggle(twins.graph, edge)
            twins.edges ^= {tuple(sorted(edge))}
            after = twins.graph.counters()
            reached = Counter(case for case in unseen if after[case] > before[case])
            if reached:
                twins.verify()
            unseen, before = unseen - reached, after
        if not unseen:
            break
    assert not unseen


@both
def test_splitting_the_centre_does_not_examine_every_satellite(backend):
    n, edges = shapes.star(1 << 14)
    graph = DynamicConnectivity(n, backend)
    for edge in edges:
        graph.insert(*edge)
    for edge in edges[:200]:  # the earliest lie deepest, so each splits the centre at every level
        toggle(graph, edge)
        toggle(graph, edge)
    assert graph.num_components == 1
    assert 200 <= graph.counters()["edges_fetched"] < 200 * 10 * 14


@both
def test_the_bins_pay_for_a_bundle_to_a_satellite_that_p2_might_have_no_room_for(backend):
    assert cycles.score(backend, cycles.ONE_SATELLITE_TOO_MANY, rounds=20, unit=2048) < 3


def test_without_bins_that_cycle_fetches_linearly_many_edges(monkeypatch):
    """C is then one set, as in the paper. Six updates fetch a bundle of 2 * unit - 6 edges."""
    set_of, first_bin = Restorer._set_of, 2
    monkeypatch.setattr(Restorer, "_set_of", lambda *args: min(set_of(*args), first_bin))
    with tiers.using(tiers.NEVER), fixed_seeds():
        for unit in 16, 64:
            score = cycles.score("cf-blocked", cycles.ONE_SATELLITE_TOO_MANY, unit=unit)
            assert score >= (2 * unit - 6) / 6


def test_a_long_survey_is_paid_for_even_if_one_edge_would_rejoin_the_centre():
    """P1 and P2 are stars with hubs 0 and 1, and an edge of B between them."""
    graph, p1, p2 = DynamicConnectivity(1 << 12, "cf-batch"), range(2, 1537), range(1537, 2048)
    leaves, between = range(2048, 1 << 12), [(0, 1), (p1[0], p2[0])]
    filler = [(leaves[0], v) for v in leaves[1:512]]
    for edge in *((0, v) for v in p1), *((1, v) for v in p2), *filler, (0, leaves[0]), *between:
        graph.insert(*edge)
    for edge in (0, leaves[0]), *filler:  # one edge between them goes down, and one stays
        graph.delete(*edge)
    for v in leaves:
        graph.insert(0, v)
    edges, before = graph._structure.edges, graph.counters()
    graph.delete_many([min(between, key=lambda edge: level_of(edges.entry(edges.find(*edge))))])
    work = Counter(graph.counters()) - Counter(before)
    assert graph.num_components == 1
    assert 100 < work["node_steps"] <= 12 * work["edges_pushed"]


@both
@pytest.mark.parametrize(
    ("shape", "sizes"), [("path", (10, 16)), ("star", (10, 16)), ("grid", (5, 8))]
)
def test_work_per_update_grows_no_faster_than_log_squared(backend, shape, sizes):
    per_log_squared = []
    for size in sizes:
        n, edges = getattr(shapes, shape)(1 << size)
        rng, graph = np.random.default_rng(0), DynamicConnectivity(n, backend)
        for update in (graph.insert_many, graph.delete_many):
            for stage in np.array_split(rng.permutation(edges), 10):
                update(stage)
        counts = graph.counters()
        work = (counts["edges_fetched"] + counts["edges_pushed"]) * np.log2(n)
        per_log_squared.append((work + counts["node_steps"]) / len(edges) / np.log2(n) ** 2)
    assert 0 < per_log_squared[1] < per_log_squared[0]


@pytest.mark.parametrize(
    ("edges", "blocked", "complaint"),
    [
        ("ab bc cd", "ab bc cd", "diameter"),
        ("ab ac ad", "ab ac", "blocked invariant"),
        ("ab ac ad cd", "ab cd", "matching"),
    ],
)
def test_the_checker_refuses_a_bad_cluster_graph(edges, blocked, complaint):
    edges, blocked = ({frozenset(pair) for pair in text.split()} for text in (edges, blocked))
    with pytest.raises(InvariantError, match=complaint):
        check_cluster_graph(set("abcd"), edges, blocked)


def test_the_checker_sees_an_unblocked_forest():
    """A path under one cluster is a sound cluster forest, but for the blocked invariant."""
    graph = DynamicConnectivity(4, "cf-blocked")
    structure = graph._structure
    parent = structure.forest.grow(0, 4)
    for v in range(1, 4):
        structure.forest.attach(parent, v)
        structure.edges.add(v - 1, v, 2, True)
    for v in range(4):
        structure.forest.set_bit(v, 2)
    structure.components = 1
    with pytest.raises(InvariantError, match="diameter"):
        graph.check_invariants()
