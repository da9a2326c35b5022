"""The offline method against the oracle, with which it shares no code."""

import random
import signal
import time

import numpy as np
import pytest
from twin import true_labels

from cfbench import DELETE, INSERT, QUERY, DynamicConnectivity, UpdateError
from cfbench.connectivity.auto.halves import SLICE
from cfbench.connectivity.auto.window import TimeWindow
from cfbench.workloads.offline import solve

SHARED_VERTICES = 20_000  # with fewer, one thread changes the edge sets


def stream(n, density, length, hubs=False):
    """Random rows that hover about density * n edges. An edge often returns, either way round."""
    rng, present, gone, rows = random.Random(n), [], [], []
    is_present = set()
    while len(rows) < length:
        op = rng.choice([QUERY, DELETE if len(present) > density * n else INSERT, rng.randrange(2)])
        edge = rng.randrange(3 if hubs and rng.random() < 0.5 else n), rng.randrange(n)
        if op == DELETE and present:
            index = rng.choice([-1, rng.randrange(len(present))])
            present[index], present[-1] = present[-1], present[index]
            gone.append(edge := present.pop())
            is_present.remove(frozenset(edge))
        elif op != QUERY:
            op, edge = INSERT, rng.choice([edge, *gone[-1:]])
            if edge[0] == edge[1] or frozenset(edge) in is_present:
                continue
            present.append(edge)
            is_present.add(frozenset(edge))
        rows.append((op, *rng.sample(edge, 2)))
    return np.array(rows, np.int32)


def right_results(n, rows, effects=True):
    ordered = np.column_stack((rows[:, 0], np.sort(rows[:, 1:])))
    return solve(n, ordered) & (effects | (rows[:, 0] == QUERY))


def edges_after(rows):
    present = set()
    for _, u, v in rows[rows[:, 0] != QUERY].tolist():
        present ^= {(min(u, v), max(u, v))}
    return present


def require_graph(graph, rows):
    present = edges_after(rows)
    assert set(map(tuple, graph.edges().tolist())) == present
    assert np.array_equal(graph.component_labels(), true_labels(graph.num_vertices, present))
    assert graph.counters()["deletions"] == (rows[:, 0] == DELETE).sum()
    graph.check_invariants()


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize(
    ("n", "density", "hubs"), [(40, 0.6, False), (3000, 0.7, False), (SHARED_VERTICES, 0.2, True)]
)
def test_every_row_of_a_long_call_gets_the_right_result(n, density, hubs, threads):
    rows = stream(n, density, 40_000, hubs)
    for effects in (False, True):
        graph = DynamicConnectivity(n, "offline", threads=threads)
        assert np.array_equal(graph.apply(rows, effects=effects), right_results(n, rows, effects))
        assert graph.counters()["offline_visits"] > len(rows) // 2
    require_graph(graph, rows)


def test_more_windows_than_an_edge_has_levels():
    rows, graph = stream(300, 0.7, 7000), DynamicConnectivity(300, "offline")
    results = np.concatenate([graph.apply(part) for part in np.split(rows, 100)])
    assert np.array_equal(results, right_results(300, rows))
    assert graph.counters()["recomputations"] < 110
    require_graph(graph, rows)


def test_a_window_after_a_forest_skips_none_of_the_levels_that_the_forest_gave():
    n = 300
    rows, graph = stream(n, 0.9, 30_000), DynamicConnectivity(n, "auto")
    parts = [*np.split(rows[:1500], 500), rows[1500:]]
    assert np.array_equal(np.concatenate([graph.apply(p) for p in parts]), right_results(n, rows))
    assert graph.counters()["forest_drops"] >= 1


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("row", [0, 3 * SLICE + 700, 19_999])
@pytest.mark.parametrize("fault", ["repeated", "out of range", "no op", "loop"])
def test_a_bad_row_leaves_exactly_the_rows_before_it(threads, row, fault):
    rows = stream(500, 2, 20_000, hubs=True)
    updates = rows[:row][rows[:row, 0] != QUERY]
    repeated = updates[-1] if row else (DELETE, 1, 2)
    bad = {"out of range": (QUERY, 0, SHARED_VERTICES), "no op": (7, 1, 2), "loop": (INSERT, 4, 4)}
    rows[row] = bad.get(fault, repeated)
    graph = DynamicConnectivity(SHARED_VERTICES, "offline", threads=threads)
    with pytest.raises(UpdateError) as refusal:
        graph.apply(rows)
    assert refusal.value.applied == row
    require_graph(graph, rows[:row])


def test_a_graph_that_outgrows_its_room_within_a_call_keeps_every_result():
    n = 200
    rows, graph = stream(n, 40, 30_000), DynamicConnectivity(n, "offline")
    room = graph._structure.edges.arena.limit
    assert np.array_equal(graph.apply(rows), right_results(n, rows))
    assert graph._structure.edges.arena.limit > 4 * room


def apply_until_ctrl_c(graph, rows, seconds):
    """The timer repeats, since Python drops an interrupt that strikes in the garbage collector."""
    handler = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, seconds, 2)
            graph.apply(rows)
            time.sleep(60)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("backend", ["auto", "offline"])
def test_ctrl_c_leaves_the_rows_up_to_some_row_and_the_rest_can_follow(backend, threads):
    """Ctrl-C acts where a call returns to Python for more room, which hubs often need."""
    n, rows = SHARED_VERTICES, stream(400, 30, 40_000, hubs=True)
    right, updates_before = right_results(n, rows), np.r_[0, np.cumsum(rows[:, 0] != QUERY)]
    for _ in range(2):  # the first call compiles
        graph, start = DynamicConnectivity(n, backend, threads=threads), time.perf_counter()
        graph.apply(rows)
        seconds = time.perf_counter() - start
    for share in np.geomspace(0.002, 1, 12):
        graph = DynamicConnectivity(n, backend, threads=threads)
        apply_until_ctrl_c(graph, rows, share * seconds)
        done = np.searchsorted(updates_before, graph.num_edges + 2 * graph.counters()["deletions"])
        assert set(map(tuple, graph.edges().tolist())) == edges_after(rows[:done])
        assert np.array_equal(graph.apply(rows[done:]), right[done:])
    require_graph(graph, rows)


def test_a_call_of_few_rounds_is_answered_by_recomputing():
    path = np.arange(9_999)[:, None] + [0, 1]
    graph = DynamicConnectivity.from_edges(path, backend="offline")
    parts = (DELETE, path), (QUERY, path[:1]), (INSERT, path), (QUERY, path[:1])
    graph.apply(np.concatenate([np.insert(p, 0, op, axis=1) for op, p in parts] * 2), effects=False)
    assert graph.counters()["offline_visits"] == 0


def test_the_scratch_follows_the_graph_and_not_the_call():
    n, graph = 2000, DynamicConnectivity(2000, "offline")
    rows = np.tile([(INSERT, 0, 1), (QUERY, 0, 1), (DELETE, 0, 1), (QUERY, 0, 1)], (100_000, 1))
    assert graph.apply(rows, effects=False).sum() == 100_000
    assert len(graph._structure.window.events) < 10 * n


def test_a_call_is_answered_in_shorter_windows_if_memory_is_refused(monkeypatch):
    def reserve(window, rows, granted=TimeWindow.reserve):
        if rows > 500:
            raise MemoryError
        granted(window, rows)

    monkeypatch.setattr(TimeWindow, "reserve", reserve)
    rows = stream(300, 0.7, 7000)
    assert np.array_equal(DynamicConnectivity(300, "offline").apply(rows), right_results(300, rows))


def test_without_effects_a_span_that_has_no_query_left_is_not_halved():
    rows = stream(300, 0.7, 4000)
    rows = rows[(rows[:, 0] != QUERY) | (np.arange(len(rows)) % 10 == 0)]
    visits = []
    for effects in (False, True):
        graph = DynamicConnectivity(300, "offline")
        graph.apply(rows, effects=effects)
        visits.append(graph.counters()["offline_visits"])
    assert 0 < visits[0] < 0.85 * visits[1]
