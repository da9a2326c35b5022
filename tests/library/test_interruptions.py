"""Ctrl-C at any moment. A timer's signal stands for the key."""

import contextlib
import os
import random
import signal
import subprocess
import sys
import threading

import networkx as nx
import numpy as np
import pytest
from twin import true_labels

from cfbench import DynamicConnectivity, DynamicGraph
from cfbench.library import precompile

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")


@pytest.fixture(scope="module", autouse=True)
def compiled():
    """These tests interrupt by a timer, which unlike Ctrl-C is not held back from Numba."""
    precompile._use_graph("auto")


def interrupt(call, seconds):
    """Repeat call until the interrupt comes. Python drops one that strikes in a callback of the
    garbage collector, such as Hypothesis installs, so the timer repeats."""
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, seconds, 2)
            while True:
                call()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)  # or a failure here would end the whole run
        signal.signal(signal.SIGALRM, previous)


def is_unlocked(graph):
    got = []
    thread = threading.Thread(target=lambda: got.append(graph._lock.acquire(False)) or release())
    release = lambda: got[0] and graph._lock.release()  # noqa: E731
    thread.start()
    thread.join()
    return got[0]


def changes(graph, rng):
    def change():
        a, b, c = rng.choices(range(100), k=3)
        graph.add_edge(a, b)
        graph.add_edges_from([(b, c), (c, a + 1), (a, b)])
        graph.remove_edges_from([(a, b), (c, b)])
        graph.is_bridge(a, b)
        graph.remove_edge(a, b)
        graph.remove_node(c)

    return change


def test_a_graph_stays_whole():
    rng = random.Random(0)
    changes(DynamicGraph.from_edges(nx.path_graph(99).edges), rng)()  # compiles
    for _ in range(40):
        graph = DynamicGraph()
        for _ in range(15):
            interrupt(changes(graph, rng), rng.uniform(1e-5, 4e-4))
            twin = nx.MultiGraph(list(graph.edges))
            twin.add_nodes_from(graph)
            parts = set(map(frozenset, nx.connected_components(twin)))
            assert set(map(frozenset, graph.components())) == parts
            assert len(set(map(graph.component_id, graph))) == graph.num_components == len(parts)
            assert all(graph.component_size(min(part)) == len(part) for part in parts)
        assert is_unlocked(graph)


@pytest.mark.parametrize("is_short", [True, False])
def test_a_trial_is_always_undone(is_short):
    rng, graph = random.Random(1), DynamicGraph.from_edges(nx.path_graph(30).edges)
    change = (lambda: graph.remove_edge(3, 4)) if is_short else changes(graph, rng)

    def try_out():
        with graph.trial():
            change()

    try_out()
    for _ in range(500):
        interrupt(try_out, rng.uniform(1e-5, 2e-4))
        assert list(graph.edges) == list(nx.path_graph(30).edges)
        assert (graph.component_id(29), graph.component_id(0), len(graph)) == (0, 0, 30)
        assert graph._store.mark()[0] == 0
    assert is_unlocked(graph)


def test_growth_leaves_a_structure_sound():
    rng = random.Random(2)

    def grow():
        v = graph.add_vertices(1)[0]
        graph.insert_many([(u, v) for u in range(v % 3, v, 3)])
        graph.insert(v, v - 1)

    graph = DynamicConnectivity(1)
    for _ in range(9):
        grow()  # compiles
    for _ in range(60):
        graph = DynamicConnectivity(1)
        for _ in range(4):
            interrupt(grow, rng.uniform(1e-5, 5e-4))
        graph.check_invariants()
        assert np.array_equal(
            graph.component_labels(), true_labels(graph.num_vertices, graph.edges())
        )


def test_ctrl_c_during_first_use_leaves_numba_able_to_go_on(tmp_path):
    code = """
import os, signal, sys, cfbench

def interrupt(frame, event, _):
    global calls
    calls += event == "call"
    if calls == wanted:
        os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
graph, stopped = cfbench.DynamicConnectivity(2, "dtree"), 0
for wanted in 20_000, 20_000, 5_000, 2_000:
    calls = 0
    try:
        sys.setprofile(interrupt)
        graph.insert_many([(0, 1)])
    except KeyboardInterrupt:
        stopped += 1
    sys.setprofile(None)
graph.insert_many([(0, 1)])
print(stopped, graph.num_edges)
"""
    environment = os.environ | {"CFBENCH_CACHE_DIR": str(tmp_path)}
    result = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert result.stdout.split() == [b"4", b"1"], result.stderr
