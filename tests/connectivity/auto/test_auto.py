"""static and auto against the twin: every switch, refused rows in large batches, and threads."""

import numpy as np
import pytest
from twin import true_labels

from cfbench import DELETE, INSERT, QUERY, DynamicConnectivity, UpdateError
from cfbench.connectivity.auto.halves import SLICE
from cfbench.parallel.team import Team


class Pool:
    """A graph's edges, of which the first `present` are in the structure under test."""

    def __init__(self, backend, n, density, skew=1, threads=1):
        self.n, self.rng = n, np.random.default_rng(n)
        ends = (n * self.rng.random((int(density * n), 2)) ** [skew, 1]).astype(np.int32)
        ends = np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]]), axis=0)
        self.edges, self.present = self.rng.permutation(self.rng.permutation(n)[ends]), 0
        self.graph = DynamicConnectivity(n, backend, threads=threads)

    def shuffle(self, edges):
        edges[:] = edges[self.rng.permutation(len(edges))]

    def arriving(self, k):
        self.shuffle(self.edges[self.present :])
        self.present += k
        return self.edges[self.present - k : self.present].copy()

    def leaving(self, k):
        self.shuffle(self.edges[: self.present])
        self.present -= k
        return self.edges[self.present : self.present + k].copy()

    def labels(self):
        return true_labels(self.n, self.edges[: self.present])

    def queries(self, k):
        pairs, labels = self.rng.integers(0, self.n, (k, 2)), self.labels()
        return pairs, labels[pairs[:, 0]] == labels[pairs[:, 1]]

    def churn(self, k, rounds, queries=5):
        """By the _many calls."""
        for _ in range(rounds):
            self.graph.delete_many(self.leaving(k))
            self.graph.insert_many(self.arriving(k))
            pairs, right = self.queries(queries)
            assert (self.graph.connected_many(pairs) == right).all()

    def stream(self, sizes, effects):
        """The same rounds in one call of apply. Effects are checked by their number in each run."""
        runs, before = [], self.labels().max()
        for k in sizes:
            for op, rows in (DELETE, self.leaving), (INSERT, self.arriving):
                pairs, after = rows(k), self.labels().max()
                runs.append((op, pairs, abs(after - before) * effects))
                before = after
            runs.append((QUERY, *self.queries(k)))
        ops = np.concatenate([np.insert(pairs, 0, op, axis=1) for op, pairs, _ in runs])
        ends = np.cumsum([len(pairs) for _, pairs, _ in runs])
        given = np.split(self.graph.apply(ops, effects=effects), ends[:-1])
        for (op, _, right), answers in zip(runs, given, strict=True):
            assert np.array_equal(answers if op == QUERY else answers.sum(), right)

    def verify(self):
        labels = self.labels()
        assert np.array_equal(self.graph.component_labels(), labels)
        assert self.graph.num_components == labels.max() + 1
        assert self.graph.component_size(0) == (labels == labels[0]).sum()
        found, wanted = self.graph.edges(), np.sort(self.edges[: self.present])
        assert np.array_equal(np.sort(found @ [self.n, 1]), np.sort(wanted @ [self.n, 1]))

    def switches(self):
        counters = self.graph.counters()
        return counters["forest_builds"], counters["forest_drops"]


def half_full(*args, **options):
    pool = Pool(*args, **options)
    pool.graph.insert_many(pool.arriving(len(pool.edges) // 2))
    return pool


@pytest.mark.parametrize(("density", "skew"), [(2.2, 1), (9, 3)])
def test_small_batches_build_the_forest_and_large_ones_drop_it(density, skew):
    pool = half_full("auto", 1500, density, skew)
    for turn in range(1, 4):
        pool.churn(1, 40 * turn)
        assert pool.switches() == (turn, turn - 1)
        pool.graph.check_invariants()
        pool.churn(pool.present * 3 // 4, 2 * turn)
        assert pool.switches() == (turn, turn)
        pool.verify()
        pool.graph.check_invariants()


def test_single_calls_switch_both_ways():
    pool = half_full("auto", 600, 3)
    for _ in range(30):
        pool.graph.delete(*pool.leaving(1)[0])
        pool.verify()
    assert pool.switches() == (1, 0)
    for u, v in pool.leaving(pool.present - 100):
        pool.graph.delete(u, v)
    assert pool.switches() == (1, 1)
    pool.verify()


@pytest.mark.parametrize("effects", [False, True])
@pytest.mark.parametrize("threads", [1, 3])
def test_short_streams_build_the_forest_and_a_long_one_drops_it(effects, threads):
    pool = half_full("auto", 6000, 3, threads=threads)
    for _ in range(30):
        pool.stream([1, 2], effects)
    assert pool.switches() == (1, 0)
    pool.stream([1] * 40 + [7000, 3000, 7000] + [2] * 40, effects)
    assert pool.switches() == (1, 1)
    pool.verify()
    pool.graph.check_invariants()


def test_a_stream_of_small_rounds_takes_one_recomputation():
    pool = half_full("auto", 6000, 3)
    pool.stream([1] * 40, effects=False)
    assert pool.graph.counters()["recomputations"] == 1


def test_many_queries_between_updates_are_answered_from_labels_beside_the_forest():
    pool = half_full("auto", 1500, 3)
    pool.churn(1, 30)
    before = pool.graph.counters()["recomputations"]
    pool.churn(1, 3, queries=20_000)
    pool.churn(1, 3)
    assert pool.graph.counters()["recomputations"] == before + 3
    assert pool.switches() == (1, 0)


def test_static_recomputes_only_when_a_query_follows_a_deletion():
    graph = DynamicConnectivity(5, "static")
    graph.connected(0, 1)
    rows = [(INSERT, 0, 1), (QUERY, 0, 1), (DELETE, 0, 1), (INSERT, 0, 2), (DELETE, 0, 2)]
    graph.apply([*rows, (QUERY, 0, 1), (QUERY, 0, 2), (INSERT, 3, 4), (QUERY, 3, 4)], effects=False)
    assert graph.counters()["recomputations"] == 2


@pytest.mark.parametrize("threads", [1, 2, 5, 8])
@pytest.mark.parametrize(("density", "skew"), [(2.5, 1), (8, 4)])
def test_large_batches_on_threads(threads, density, skew):
    pool = Pool("auto", 20_000, density, skew, threads)
    for _ in range(2):
        pool.graph.insert_many(pool.arriving(len(pool.edges) // 2))
        pairs, right = pool.queries(40_000)
        assert (pool.graph.connected_many(pairs) == right).all()
    pool.verify()
    pool.graph.delete_many(pool.leaving(pool.present // 2))
    pool.churn(17_000, 1, queries=17_000)
    pool.verify()
    pool.graph.delete_many(pool.leaving(pool.present))
    assert pool.graph.num_components == pool.n


@pytest.mark.parametrize("threads", [1, 2, 8])
@pytest.mark.parametrize("row", [0, 5, SLICE + 9, 2 * SLICE, 19_999])
@pytest.mark.parametrize("call", ["insert_many", "delete_many"])
def test_a_refused_row_inside_a_large_batch_leaves_exactly_the_rows_before_it(threads, row, call):
    pool = half_full("auto", 6000, 8, 4, threads)
    pool.verify()
    inserting = call == "insert_many"
    rows = pool.arriving(20_000) if inserting else pool.leaving(20_000)[::-1]
    repeated = rows[row // 2, ::-1] if row else pool.edges[0 if inserting else -1]
    rows[row] = [repeated, (3, 3), repeated, (0, pool.n)][(row + threads) % 4]
    with pytest.raises(UpdateError) as refusal:
        getattr(pool.graph, call)(rows)
    assert refusal.value.applied == row
    pool.present += row - len(rows) if inserting else len(rows) - row
    pool.verify()
    if row == SLICE + 9:
        pool.graph.check_invariants()


def test_a_refused_deletion_puts_back_the_levels_that_a_forest_gave():
    path = np.arange(17_000)[:, None] + [0, 1]
    graph = DynamicConnectivity.from_edges(path, backend="auto", threads=2)
    for v in range(100):
        graph.delete(v, v + 1)
        assert not graph.connected(v, v + 1)
    path[101] = 0, 2
    graph._structure.rental.regret = graph._structure.rental.switch_price()
    with pytest.raises(UpdateError, match="row 1:"):
        graph.delete_many(path[100:])
    assert graph.counters()["forest_drops"] == 1
    graph.check_invariants()


@pytest.mark.parametrize("threads", [1, 4])
def test_a_query_out_of_range_inside_a_large_batch_is_named(threads):
    pairs = np.zeros((40_000, 2), np.int32)
    pairs[[15_000, 35_000], 1] = 9
    with pytest.raises(UpdateError, match="row 15000: vertex 9"):
        DynamicConnectivity(9, "auto", threads=threads).connected_many(pairs)


def test_a_refused_load_keeps_no_room_for_the_rows_that_never_came():
    clique = np.column_stack(np.triu_indices(300, 1))
    clique[10] = clique[0]
    graph = DynamicConnectivity(300, "static")
    with pytest.raises(UpdateError):
        graph.insert_many(clique)
    arena = graph._structure.edges.arena
    assert arena.top - arena.bottom - arena.garbage <= 2
    graph.check_invariants()


def test_dense_components_without_a_giant_are_known_to_be_costly_to_recompute():
    """Few of their edges need a union, but all are read."""
    clique = np.column_stack(np.triu_indices(150, 1))
    edges = np.concatenate([clique + 150 * part for part in range(20)])
    graph, rng = DynamicConnectivity.from_edges(edges, backend="auto"), np.random.default_rng(0)
    for _ in range(40):
        batch = rng.choice(edges, 400, replace=False)
        graph.delete_many(batch)
        graph.connected(0, 1)
        graph.insert_many(batch)
    assert graph.counters()["recomputations"] < 25


def test_a_short_stream_starts_no_thread(monkeypatch):
    graph = DynamicConnectivity(100_000, "auto", threads=2)
    monkeypatch.delattr(Team, "run")
    assert graph.apply([(INSERT, 0, 1), (QUERY, 0, 1)]).all()
