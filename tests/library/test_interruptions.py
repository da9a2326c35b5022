"""Ctrl-C at any moment. A timer's signal, or a tracer, stands for the key."""

import contextlib
import itertools
import linecache
import os
import random
import signal
import subprocess
import sys
import threading
from collections import defaultdict
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from twin import true_labels

from cfbench import DynamicConnectivity, DynamicGraph, UpdateError
from cfbench.connectivity.edges.hashing import fixed_seeds
from cfbench.jit import tiers
from cfbench.library import precompile

LIBRARY = str(Path(precompile.__file__).parent)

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
        with contextlib.suppress(UpdateError):
            graph.remove_edges_from([(a, b)] * 99)
        graph.remove_edge(a, b)
        graph.remove_node(c)

    return change


def traced(call, graph, stop=None, error=None):
    """Send a signal, whose handler raises error, before the stop-th line of cfbench that the call
    runs. Returns those lines."""
    lines = []

    def handle(*_):
        raise error

    def trace(frame, event, _):
        if not frame.f_globals["__name__"].startswith("cfbench"):
            return None
        line = frame.f_code.co_filename, frame.f_lineno
        # A tracer also comes between a with block and its exit, where no signal is handled.
        if event == "line" and not linecache.getline(*line).lstrip().startswith(("with ", "try:")):
            lines.append(line)
            if len(lines) - 1 == stop:
                signal.raise_signal(signal.SIGUSR1)
        return trace

    handler, tracer = signal.signal(signal.SIGUSR1, handle), sys.gettrace()
    sys.settrace(trace)
    try:
        call(graph)
        graph.connected(0, 0)  # which undoes what the call has left
    finally:
        sys.settrace(tracer)
        signal.signal(signal.SIGUSR1, handler)
    return lines


def assert_atomic(new_graph, call, summary):
    """At the first visits and the last of each line of the library, and the first of any other."""
    finished, before = new_graph(), summary(new_graph())
    traced(call, finished)  # which compiles, and so runs more lines than later calls do
    after, lines, visits = summary(finished), traced(call, new_graph()), defaultdict(list)
    for index, line in enumerate(lines):
        visits[line].append(index)
    stops = {at[0] for at in visits.values()}
    stops.update(
        *(at[:3] + at[-1:] for (file, _), at in visits.items() if file.startswith(LIBRARY))
    )
    errors = itertools.cycle([KeyboardInterrupt, RuntimeError, TimeoutError, KeyError, ValueError])
    for stop, error in zip(sorted(stops), errors, strict=False):
        graph = new_graph()
        with pytest.raises(error, match="from the handler") as held:
            traced(call, graph, stop, error("from the handler"))
        assert is_unlocked(graph), (lines[stop], held)  # though the traceback is still alive
        if summary(graph) != after:
            assert summary(graph) == before, lines[stop]
            call(graph)
            assert summary(graph) == after, lines[stop]


def summary(graph):
    """All answers, with those that come from the structure beside those that come from counts."""
    by_node = graph.component_id, graph.component, graph.degree, graph.neighbors, graph.weight
    answers = [[ask(v) for ask in (*by_node, graph.component_weight)] for v in graph]
    assert graph._claim().mark() == (0, 0)
    return list(graph), list(graph.edges), graph.largest_components(99), answers


def refused(graph):
    with contextlib.suppress(UpdateError):
        graph.remove_edges_from([(1, 2), (3, 4), (1, 2)])


def tried(graph):
    with graph.trial():
        graph.remove_node(2)
        with graph.trial():
            graph.clear()
        graph.add_edge("new", 1)


CALLS = {
    "refused": refused,
    "tried": tried,
    "add_edge": lambda graph: graph.add_edge("a", "b"),
    "add_edges_from": lambda graph: graph.add_edges_from([(0, 5), (5, "a")], events=True),
    "growth": lambda graph: graph.add_nodes_from(range(40)),
    "remove_edge": lambda graph: graph.remove_edge(1, 2),
    "remove_edges_from": lambda graph: graph.remove_edges_from([(1, 2), (3, 4)], events=True),
    "remove_nodes_from": lambda graph: graph.remove_nodes_from([2, 3], events=True),
    "set_weight": lambda graph: graph.set_weight(2, 0.1),
}


def small_graph(weight):
    graph = DynamicGraph.from_edges([(0, 1), (1, 2), (2, 3), (3, 4), (5, 6)])
    graph.set_weight(2, weight)
    return graph


@pytest.mark.parametrize(
    ("name", "weight"),
    [*((name, 0) for name in CALLS), ("growth", 7), ("remove_nodes_from", 7), ("set_weight", 7)],
)
def test_an_interrupt_at_any_line_leaves_the_call_made_wholly_or_not_at_all(name, weight):
    with fixed_seeds():
        assert_atomic(lambda: small_graph(weight), CALLS[name], summary)


def test_so_it_does_while_the_structure_runs_as_python():
    def parts(graph):
        return list(graph.edges), graph.component(1), graph.component_id(2)

    with fixed_seeds(), tiers.using(tiers.NEVER):
        assert_atomic(
            lambda: DynamicGraph.from_edges([(0, 0), (1, 2)]), CALLS["remove_edge"], parts
        )


@pytest.mark.parametrize(
    "call",
    [lambda g: g.add_vertices(2), lambda g: g.delete(0, 1), lambda g: g.insert_many([(1, 2)])],
)
def test_so_it_does_with_numbered_vertices(call):
    def numbered_summary(graph):
        graph.check_invariants()
        return graph.edges().tolist(), graph.component_labels().tolist(), graph.num_components

    with fixed_seeds():
        assert_atomic(lambda: DynamicConnectivity.from_edges([(0, 1)], 3), call, numbered_summary)


def test_a_signal_handler_may_read_counts_and_cannot_undo_the_call_that_it_interrupts():
    class Node:
        def __hash__(self):
            if graph._changing.locked():
                seen.append(repr(graph))
                with pytest.raises(RuntimeError, match="in the middle of a change"):
                    graph.connected(0, 1)
            return 7

    graph, seen = DynamicGraph.from_edges([(0, 1)]), []
    graph.add_edges_from([(Node(), 1), (2, 3)])
    assert seen[-1].startswith("<DynamicGraph auto")
    assert graph.largest_components(3) == [(0, 3), (3, 2)]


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
        assert graph._claim().mark() == (0, 0)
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
