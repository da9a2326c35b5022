"""cf-batch: batches of every size, on several threads."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pytest
import shapes
from twin import Twinned, true_labels

from cfbench import DynamicConnectivity, UpdateError
from cfbench.connectivity.batch import batch, contraction
from cfbench.connectivity.structure import FULL
from cfbench.parallel import team

SLICE = 4096  # rows, more than a thread claims at once


@pytest.fixture(autouse=True)
def threads_for_small_batches(monkeypatch):
    monkeypatch.setattr(batch, "ROWS_PER_THREAD", 1)
    monkeypatch.setattr(batch, "SMALL_BATCH", 2)
    monkeypatch.setattr("cfbench.parallel.threads.SHORT_LOOP", 0)


def random_graph(rng, n, draws, skew=1):
    ends = np.column_stack((n * rng.random(draws) ** skew, n * rng.random(draws))).astype(np.int32)
    return rng.permutation(np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]]), axis=0))


def edge_set(edges):
    return set(map(tuple, np.sort(edges).tolist()))


@pytest.mark.parametrize("size", [1, 2, 7, 1000, 10**6])
@pytest.mark.parametrize("skew", [1, 4])
def test_batches_of_one_size(size, skew):
    rng, twins = np.random.default_rng(size), Twinned(500, "cf-batch", threads=1 + (size > 2))
    edges = random_graph(rng, 500, 1400, skew)
    for update in (twins.insert_many, twins.delete_many):
        order = rng.permutation(edges).tolist()
        for start in range(0, len(order), size):
            update(order[start : start + size])
            if start % 500 < size:
                twins.verify()
    twins.verify()


@pytest.mark.parametrize("threads", [1, 8])
@pytest.mark.parametrize("hubs", [1, 2, 64])
def test_one_batch_splits_a_centre_into_many_fragments(hubs, threads):
    """The centre is a path of 64 vertices, and 64 satellites hang from the first few of them."""
    twins, (_, path) = Twinned(128, "cf-batch", threads=threads), shapes.path(64)
    twins.insert_many(path)
    twins.insert_many([(v % hubs, v) for v in range(64, 128)])
    twins.insert_many([(v, 127 - v) for v in range(hubs + 1, 64, 9)])
    twins.delete_many(path[1:] if hubs < 64 else path)
    twins.verify()
    assert twins.graph.num_components > 50
    assert twins.graph.counters()["restores_uncrowded"] >= 1


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("hubs", [1, 3])
def test_searches_and_tables_of_hubs_are_divided_among_threads(hubs, threads):
    """Large tables grow and shrink, and searches meet long runs of self-loops and stale bits."""
    rng, twins = np.random.default_rng(hubs), Twinned(700, "cf-batch", threads=threads)
    spokes = [(hub, v) for hub in range(hubs) for v in range(hubs, 700)]
    edges = rng.permutation(spokes + shapes.path(700)[1][hubs:])
    for update in (twins.insert_many, twins.delete_many):
        for part in np.array_split(rng.permutation(edges), 3):
            update(part.tolist())
            twins.verify()


@pytest.mark.parametrize("threads", [1, 3])
def test_contraction_by_coins_alone_takes_few_rounds(threads, monkeypatch):
    monkeypatch.setattr(contraction, "GREEDY_ROUNDS", 0)
    for n, edges in shapes.wheel(600), shapes.grid(25):
        twins = Twinned(n, "cf-batch", threads=threads)
        twins.insert_many(edges)
        twins.delete_many(edges[::2])
        twins.verify()
        assert twins.graph.counters()["rounds"] < 60 * np.log2(n) ** 2


@pytest.mark.parametrize("seed", range(12))
def test_answers_are_the_same_on_1_2_and_8_threads(seed):
    rng, n = np.random.default_rng(seed), (300, 3000, 12_000)[seed % 3]
    edges = random_graph(rng, n, n * (1 + seed % 4), 1 + seed % 5)
    graphs = [DynamicConnectivity(n, "cf-batch", threads=threads) for threads in (1, 2, 8)]
    present = np.zeros(len(edges), bool)
    for turn in range(6):
        chosen = (present == turn % 2) & (rng.random(len(edges)) < rng.uniform(0.05, 0.9))
        present ^= chosen
        labels, pairs = true_labels(n, edges[present].tolist()), rng.integers(0, n, (9000, 2))
        for graph in graphs:
            (graph.delete_many if turn % 2 else graph.insert_many)(edges[chosen])
            assert np.array_equal(graph.component_labels(), labels)
            assert np.array_equal(graph.connected_many(pairs), np.equal(*labels[pairs].T))
            assert (graph.num_edges, graph.num_components) == (present.sum(), labels.max() + 1)
    if n == 300:
        for graph in graphs:
            graph.check_invariants()


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("row", [1, 700, 3 * SLICE + 5])
@pytest.mark.parametrize("fault", ["repeat", "range", "loop"])
@pytest.mark.parametrize("method", ["insert_many", "delete_many"])
def test_exactly_the_rows_before_a_bad_one_are_applied(method, fault, row, threads):
    n, edges = 900, random_graph(np.random.default_rng(row), 900, 4 * SLICE)
    rows = edges.copy()
    rows[row] = {"repeat": rows[row // 2, ::-1], "range": (3, n), "loop": (5, 5)}[fault]
    rows[row + 900] = (-1, 0)
    outcomes = []
    for graph in (DynamicConnectivity(n), DynamicConnectivity(n, "cf-batch", threads=threads)):
        if method == "delete_many":
            graph.insert_many(edges)
        with pytest.raises(UpdateError) as refusal:
            getattr(graph, method)(rows)
        assert refusal.value.applied == row
        outcomes.append((str(refusal.value), edge_set(graph.edges()), graph.num_components))
        graph.delete_many(graph.edges())
        assert graph.num_components == n
    assert outcomes[0] == outcomes[1]


def test_a_query_out_of_range_is_named():
    pairs = np.zeros((5 * SLICE, 2), np.int32)
    pairs[[SLICE + 7, 3 * SLICE], 1] = 9
    with pytest.raises(UpdateError, match=f"row {SLICE + 7}: vertex 9"):
        DynamicConnectivity(9, "cf-batch", threads=4).connected_many(pairs)


@pytest.mark.parametrize("threads", [1, 8])
@pytest.mark.parametrize("can_grow", [False, True])
def test_a_batch_makes_room_or_stops_at_the_row_that_has_none(can_grow, threads, monkeypatch):
    rows = np.random.default_rng(0).permutation(list(combinations(range(60), 2))).astype(np.int32)
    structure = batch.create(60, 300, threads)
    if not can_grow:
        monkeypatch.setattr(structure.edges, "enlarge", lambda: False)
    applied = structure.insert_many(rows)
    assert 300 <= applied == structure.edges.count
    assert (structure.refusal != FULL) == (applied == len(rows)) == can_grow
    structure.check()


def test_churn_on_threads_does_not_grow_the_pools():
    rng, graph = np.random.default_rng(0), DynamicConnectivity(4000, "cf-batch", threads=4)
    for _ in range(20):
        edges = random_graph(rng, 4000, 12_000, 2)
        graph.insert_many(edges)
        graph.delete_many(edges[::2])
        graph.delete_many(edges[1::2])
    assert graph._structure.forest.stock.unused < 3 * 4000
    assert graph._structure.edges.arena.top < 3 * 4000


def test_two_structures_at_once_from_two_threads():
    def labels_agree(seed):
        edges = random_graph(np.random.default_rng(seed), 20_000, 30_000)
        graph = DynamicConnectivity(20_000, "cf-batch", threads=3)
        for _ in range(3):
            graph.delete_many(graph.edges())
            graph.insert_many(edges)
            graph.delete_many(edges[:15_000])
        expected = true_labels(20_000, edges[15_000:].tolist())
        return np.array_equal(graph.component_labels(), expected)

    with ThreadPoolExecutor(2) as pool:
        assert all(pool.map(labels_agree, range(2)))


def test_a_thread_that_cannot_start_leaves_the_structure_as_it_was(monkeypatch):
    twins, (_, edges) = Twinned(64, "cf-batch", threads=4), shapes.cycle(64)
    start, started = threading.Thread.start, []

    def start_only_one(thread):
        if started:
            raise RuntimeError("can't start new thread")
        started.append(thread)
        start(thread)

    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", start_only_one)
        with pytest.raises(RuntimeError, match="can't start"):
            twins.insert_many(edges)
    started[0].join(60)
    assert not started[0].is_alive()
    twins.verify()
    twins.insert_many(edges)
    twins.verify()


def test_threads_serve_calls_that_follow_at_once_and_end_when_none_does(monkeypatch):
    twins, (_, edges) = Twinned(64, "cf-batch", threads=3), shapes.cycle(64)
    before = set(threading.enumerate())
    with monkeypatch.context() as patch:
        patch.setattr(team, "_LINGER_YIELDS", 300_000)  # so that no delay of the test ends them
        twins.insert_many(edges)
        helpers = set(threading.enumerate()) - before
        twins.delete_many(edges)
        assert len(helpers) == 2 and set(threading.enumerate()) - before == helpers
    twins.insert_many(edges)
    for helper in helpers:
        helper.join(60)
        assert not helper.is_alive()
    twins.delete_many(edges)
    twins.verify()


def depth(n, *batches):
    """The most counted steps on the critical path of a batch, and the work of all."""
    structure, depths = batch.create(n, n, 1), [0]
    meter = structure.start_meter()
    for inserting, edges in batches:
        rows = np.ascontiguousarray(edges, np.int32)
        assert (structure.insert_many if inserting else structure.delete_many)(rows) == len(rows)
        depths.append(structure.counted_work() - meter.saved_steps)
    return np.diff(depths).max(), structure.counted_work()


@pytest.mark.parametrize("shape", ["path", "star", "wheel"])
def test_depth_grows_no_faster_than_log_cubed(shape):
    per_log_cubed = []
    for scale in (10, 16):
        n, edges = getattr(shapes, shape)(1 << scale)
        longest, work = depth(n, (True, edges), (False, edges[::2]), (False, edges[1::2]))
        per_log_cubed.append(longest / scale**3)
    assert 0 < per_log_cubed[1] < per_log_cubed[0] and longest < work / 100
    with pytest.raises(ValueError, match="one thread"):
        batch.create(n, n, 2).start_meter()


def test_fetching_all_edges_of_one_hub_is_not_sequential():
    """The centre is two stars, and all satellites hang from the hub of the smaller."""
    size = 1 << 15
    stars = [(int(v % 4 == 0), v) for v in range(2, size)]
    satellites = [(1, v) for v in range(size, 2 * size)]
    structure = batch.create(2 * size, 2 * size, 1)
    for edges in stars, [(0, 1)], satellites:
        structure.insert_many(np.array(edges, np.int32))
    meter, before = structure.start_meter(), structure.counted_work()
    structure.delete_many(np.array([(0, 1), satellites[-1]], np.int32))
    assert structure.counters()["edges_fetched"] >= size - 1
    assert structure.counted_work() - before - meter.saved_steps < size // 4


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_interrupts_leave_each_batch_whole_or_undone():
    rng, graph = np.random.default_rng(0), DynamicConnectivity(300, "cf-batch", threads=2)
    edges, interrupts = random_graph(rng, 300, 200), 0
    graph.insert_many(edges)
    labels = graph.component_labels()
    handler = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        while interrupts < 300:
            try:
                signal.setitimer(signal.ITIMER_REAL, rng.uniform(1e-6, 1e-3), 2)  # if one is lost
                while True:
                    (graph.delete_many if graph.num_edges else graph.insert_many)(edges)
            except KeyboardInterrupt:
                interrupts += 1
            assert graph.num_edges in (0, len(edges))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
    graph.insert_many(edges[graph.num_edges :])
    assert np.array_equal(graph.component_labels(), labels)
    graph.check_invariants()
