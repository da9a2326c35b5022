"""The public class, as a user calls it."""

import copy
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import MagicMock

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array, csr_matrix
from twin import true_labels

from cfbench import INSERT, QUERY, CfbenchError, DynamicConnectivity, UpdateError
from cfbench.connectivity.registry import BACKENDS
from cfbench.host.reservation import enlarge
from cfbench.jit import memory, tiers
from cfbench.parallel.team import NotStartedError

EDGES = [(0, 1), (1, 2), (0, 2), (4, 5)]


def edge_set(graph):
    return set(map(tuple, graph.edges().tolist()))


@pytest.fixture(params=BACKENDS)
def graph(request):
    return DynamicConnectivity.from_edges(EDGES, 7, request.param)


def test_what_a_graph_says_of_itself(graph):
    assert (graph.num_vertices, graph.num_edges, graph.num_components) == (7, 4, 4)
    assert [graph.component_size(v) for v in range(7)] == [3, 3, 3, 1, 2, 2, 1]
    assert graph.component_labels().tolist() == [0, 0, 0, 1, 2, 2, 3]
    assert graph.component_labels().dtype == true_labels(7, EDGES).dtype
    assert edge_set(graph) == set(EDGES)
    assert [graph.has_edge(*e) for e in [(2, 1), (1, 4), (3, 3)]] == [True, False, False]
    assert graph.connected(np.int8(2), 0) is True
    assert graph.connected(2, 3) is False
    summary = f"<DynamicConnectivity {graph.backend}: 7 vertices, 4 edges, 4 components>"
    assert repr(graph) == summary


@pytest.mark.parametrize(
    ("call", "pair", "message"),
    [
        ("insert", (0, 7), "vertex 7 is out of range"),
        ("insert", (-1, 3), "vertex -1 is out of range"),
        ("insert", (3, 2**32 + 4), "vertex 4294967300 is out of range"),
        ("insert", (3, 3), "self-loop"),
        ("insert", (2, 1), r"\(2, 1\) is already present"),
        ("delete", (1, 4), r"\(1, 4\) is not present"),
        ("delete", (1, 1), "self-loop"),
        ("delete", (-(2**40), 1), "out of range"),
    ],
)
def test_a_refused_update_changes_nothing_more(graph, call, pair, message):
    with pytest.raises(UpdateError, match=message):
        getattr(graph, call)(*pair)
    assert edge_set(graph) == set(EDGES)

    first, last = ((3, 6), (5, 6)) if call == "insert" else ((0, 1), (4, 5))
    with pytest.raises(UpdateError, match=f"row 1: .*{message}.*applied") as refusal:
        getattr(graph, f"{call}_many")([first, pair, last])
    assert refusal.value.applied == 1
    assert edge_set(graph) == set(EDGES) ^ {first}
    graph.check_invariants()


def test_an_edge_repeated_within_a_batch(graph):
    with pytest.raises(UpdateError, match=r"row 2: .*already"):
        graph.insert_many([(3, 6), (2, 3), (6, 3), (5, 6)])
    with pytest.raises(UpdateError, match=r"row 1: .*not present"):
        graph.delete_many([(3, 6), (6, 3), (2, 3)])
    assert edge_set(graph) == {*EDGES, (2, 3)}
    graph.check_invariants()


def test_wild_rows_that_prefetching_reads_ahead(graph):
    rows = np.random.default_rng(0).integers(-(2**31), 2**31, (500, 2), np.int32)
    for call in (graph.insert_many, graph.delete_many, graph.connected_many):
        with pytest.raises(UpdateError, match=r"row 0: .*out of range"):
            call(rows)
    graph.check_invariants()


def test_queries_out_of_range(graph):
    for call in (graph.connected, graph.has_edge, lambda _, v: graph.component_size(v)):
        with pytest.raises(UpdateError, match="vertex 7 is out of range"):
            call(0, 7)
    with pytest.raises(UpdateError, match="row 700: vertex 18446744073709551615"):
        graph.connected_many(np.array([(0, 1)] * 700 + [(0, 2**64 - 1)], np.uint64))


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", ">i4", "u4", "i8", "u8"])
def test_any_integer_array(dtype):
    backwards = np.asfortranarray(np.array(EDGES, dtype))[::-1, ::-1]
    backwards.flags.writeable = False
    graph = DynamicConnectivity(6)
    graph.insert_many(backwards)
    assert edge_set(graph) == set(EDGES)


@pytest.mark.parametrize(
    "rows",
    [
        pd.DataFrame(EDGES, dtype="Int64"),
        pd.DataFrame(EDGES).astype({0: "uint64"}),
        [(np.uint64(u), np.int64(v)) for u, v in EDGES],
        np.array(EDGES, object),
        np.ma.masked_less(EDGES, 0),
        list(np.ma.masked_less(EDGES, 0)),
        memoryview(np.array(EDGES)),
    ],
)
def test_integers_in_any_table(rows):
    assert edge_set(DynamicConnectivity.from_edges(rows)) == set(EDGES)


@pytest.mark.parametrize(
    ("rows", "error", "message"),
    [
        (np.ma.masked_equal([(0, 1), (1, 2)], 2), ValueError, "masked is a missing value"),
        (np.ma.masked_equal(np.int32([(0, 1), (1, 2)]), 2), ValueError, "masked is a missing"),
        (list(np.ma.masked_equal([(0, 1), (1, 2)], 2)), ValueError, "masked is a missing value"),
        ([(0, 1), np.ma.masked_equal((1, 2), 2)], ValueError, "masked is a missing value"),
        (pd.DataFrame([(0, 1), (1, None)], dtype="Int64"), ValueError, "<NA> is a missing value"),
        ([(0, 1), (1, None)], ValueError, "None is a missing value"),
        ([(0, 1), (1, 2, 0)], ValueError, r"expected rows of shape \(k, 2\), not \(1, 2, 0\)"),
        ([(0, 1), 2], ValueError, "expected rows"),
        ([(0, 1), (np.uint64(1), 2.0)], TypeError, "vertices are integers"),
        ([(0, 1), (np.uint64(1), -(2**64) + 2)], UpdateError, "vertex -18446744073709551614 is"),
    ],
)
def test_a_bad_row_is_named(rows, error, message):
    graph = DynamicConnectivity(3)
    with pytest.raises(error, match=f"^row 1: {message}"):
        graph.insert_many(rows)
    assert graph.num_edges == (error is UpdateError)


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (lambda g: g.insert_many([0, 1]), ValueError, r"shape \(k, 2\)"),
        (lambda g: g.insert_many([(0, 1, 2)]), ValueError, r"shape \(k, 2\)"),
        (lambda g: g.insert_many([(0.5, 1)]), TypeError, "float64"),
        (lambda g: g.connected_many([("0", "1")]), TypeError, "integers"),
        (lambda g: g.insert(0.0, 1), TypeError, "integer"),
        (lambda g: DynamicConnectivity(-1), ValueError, "n must be"),
        (lambda g: DynamicConnectivity(2**40), ValueError, "n must be"),
        (lambda g: DynamicConnectivity(3, "cf"), ValueError, "choose from cf-lca"),
        (lambda g: DynamicConnectivity(3, threads=2), ValueError, "use the backend cf-batch"),
        (lambda g: DynamicConnectivity(3, "cf-batch", threads=0), ValueError, "threads must"),
        (lambda g: g.from_edges([(0, 0), (0, 3)], 3), UpdateError, "row 1: vertex 3"),
        (lambda g: g.from_scipy(np.eye(2)), TypeError, "sparse matrix"),
        (lambda g: g.from_scipy(coo_array((2, 3))), ValueError, "square"),
        (lambda g: g.from_file("no such file"), CfbenchError, "no such file"),
    ],
)
def test_bad_arguments(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt(DynamicConnectivity(3))


@pytest.mark.parametrize("backend", BACKENDS)
def test_no_vertices(backend):
    graph = DynamicConnectivity.from_edges([], backend=backend)
    graph.check_invariants()
    assert (graph.num_components, len(graph.component_labels()), len(graph.edges())) == (0, 0, 0)


def test_constructors_drop_loops_and_repeats(tmp_path):
    messy = [*EDGES, (1, 0), (3, 3), (4, 5)]
    rows, columns = zip(*messy, strict=True)
    matrix = csr_matrix((np.ones(len(messy)), (rows, columns)), (6, 6))
    (tmp_path / "edges.txt").write_text("".join(f"{10 * u} {10 * v}\n" for u, v in messy))
    read = DynamicConnectivity.from_file(tmp_path / "edges.txt", "hdt")
    for graph in DynamicConnectivity.from_edges(messy), read.from_scipy(matrix), read:
        assert (graph.num_vertices, edge_set(graph)) == (6, set(EDGES))
    assert pickle.loads(pickle.dumps(read)).vertex_ids.tolist() == [0, 10, 20, 30, 40, 50]


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g))]
)
def test_a_copy_is_independent(graph, clone):
    other = clone(graph)
    other.delete(4, 5)
    other.check_invariants()
    assert (other.backend, other.num_vertices) == (graph.backend, 7)
    assert (edge_set(graph), edge_set(other)) == (set(EDGES), set(EDGES[:3]))


def test_neighbours_components_and_bridges(graph):
    graph.insert_many([(2, 3), (6, 2), (4, 2)])
    assert [graph.neighbors(v).tolist() for v in (2, 3)] == [[0, 1, 3, 4, 6], [2]]
    graph.delete(4, 2)
    assert [graph.component(v).tolist() for v in (6, 5)] == [[0, 1, 2, 3, 6], [4, 5]]
    for call in graph.neighbors, graph.component, lambda v: graph.is_bridge(0, v):
        with pytest.raises(UpdateError, match="vertex 7 is out of range"):
            call(7)


def test_a_bridge_is_an_edge_whose_deletion_would_split():
    source = nx.gnm_random_graph(300, 420, seed=1)
    source.add_edges_from((0, v) for v in range(1, 60))
    graph, bridges = DynamicConnectivity.from_edges(source.edges), set(nx.bridges(source))
    assert {edge for edge in source.edges if graph.is_bridge(*edge)} == bridges
    assert edge_set(graph) == set(source.edges)
    graph.check_invariants()
    with pytest.raises(UpdateError, match=r"\(0, 299\) is not present"):
        graph.is_bridge(0, 299)


def test_spare_vertices_show_nowhere(graph):
    graph.delete(0, 1)
    assert graph.add_vertices(1) == range(7, 8)
    graph.insert(7, 6)
    for call in graph.insert, graph.connected, graph.has_edge:
        with pytest.raises(UpdateError, match="vertex 8 is out of range for 8 vertices"):
            call(0, 8)
    for call in graph.connected_many, graph.insert_many, graph.delete_many:
        with pytest.raises(UpdateError, match="row 1: vertex 9 is out of range"):
            call(np.array([(3, 4), (9, 1)], np.int32))
    assert graph.component_labels().tolist() == [0, 0, 0, 1, 2, 2, 3, 3]
    assert (graph.num_components, graph.counters()["deletions"]) == (4, 2)
    assert copy.copy(graph).num_vertices == 8
    assert graph.add_vertices(2) == range(8, 10)
    graph.insert_many([(9, 1)])
    assert (graph.num_components, graph.component_size(9)) == (5, 4)


def test_an_op_is_not_taken_for_a_spare_vertex():
    graph = DynamicConnectivity(0)
    for _ in range(3):
        graph.add_vertices(1)
    assert graph.apply([(QUERY, 2, 2), (INSERT, 0, 1)]).tolist() == [True, True]
    with pytest.raises(UpdateError, match="row 0: vertex 3 is out of range"):
        graph.apply([(QUERY, 0, 3)])


def test_adding_vertices_one_by_one_rebuilds_seldom():
    graph, sizes = DynamicConnectivity(1), set()
    for v in range(1, 1000):
        assert graph.add_vertices(1) == range(v, v + 1)
        graph.insert(v, v // 2)
        sizes.add(graph._structure.n)
    assert (len(sizes), graph.num_components) == (10, 1)
    for count in -1, 2**29:
        with pytest.raises(ValueError, match="count must be from 0"):
            graph.add_vertices(count)


@pytest.mark.parametrize(("limit", "backend"), [("engine", "cf-lca"), ("hdt.euler_tours", "hdt")])
def test_growth_near_the_limit_of_vertices_rebuilds_seldom(monkeypatch, limit, backend):
    monkeypatch.setattr(f"cfbench.connectivity.{limit}.MAX_VERTICES", 1000)
    graph, sizes = DynamicConnectivity(600, backend), set()
    for _ in range(400):
        graph.add_vertices(1)
        sizes.add(graph._structure.n)
    assert len(sizes) <= 8
    with pytest.raises(ValueError, match="1,000"):
        graph.add_vertices(1)


def test_an_error_pickled_by_a_release_opens():
    stored = b"ccfbench.connectivity.dynamic\nUpdateError\n(Vrefused\ntR(dVapplied\nI3\nsb."
    error = pickle.loads(stored)
    assert (type(error), str(error), error.applied) == (UpdateError, "refused", 3)


def test_clear_keeps_the_vertices(graph):
    assert graph.connected(0, 1)
    graph.clear()
    assert (graph.num_components, graph.num_edges, graph.connected(0, 1)) == (7, 0, False)


@pytest.mark.parametrize(
    "form", [iter, set, dict.fromkeys, lambda e: map(iter, e), lambda e: [*map(frozenset, e)]]
)
def test_a_batch_is_any_iterable_of_pairs(form):
    graph = DynamicConnectivity.from_edges(form(EDGES))
    assert graph.connected_many(form(EDGES)).all()
    graph.delete_many(form(EDGES))
    graph.insert_many(form([]))
    graph.insert_many(form(EDGES[:2]))
    assert edge_set(graph) == set(EDGES[:2])


@pytest.mark.parametrize("vertex", [0.0, "0", None, np.float32(0), 2**64, -(2**70)])
def test_a_repeated_call_checks_its_vertices_as_the_first_does(vertex):
    graph = DynamicConnectivity(3)
    for call in graph.insert, graph.connected, graph.has_edge, graph.delete:
        call(np.uint8(1), 2)
        with pytest.raises(UpdateError if isinstance(vertex, int) else TypeError):
            call(1, vertex)
    assert graph.num_edges == 0


@pytest.mark.parametrize("mode", [tiers.ALWAYS, tiers.NEVER])
def test_only_a_compiled_call_goes_without_the_lock(mode):
    """Another thread could run between two lines of one that is Python."""
    with tiers.using(mode):
        graph = DynamicConnectivity(2)
        graph.connected(0, 1)
        graph._lock = lock = MagicMock()
        assert not graph.connected(0, 1)
    assert lock.__enter__.called == (mode == tiers.NEVER)


def test_single_calls_wait_for_another_thread():
    graph = DynamicConnectivity(20_002)
    path = np.arange(2, 20_001)[:, None] + [0, 1]

    def in_batches():
        for _ in range(8):
            graph.insert_many(path)
            graph.add_vertices(3000)
            graph.delete_many(path)

    with ThreadPoolExecutor(1) as pool:
        batches = pool.submit(in_batches)
        while not batches.done():
            graph.insert(0, 1)
            assert graph.component_size(2) in (1, 20_000)
            graph.delete(0, 1)
    assert (batches.result(), graph.num_edges, graph.num_components) == (None, 0, 44_002)


@pytest.mark.parametrize("error", [IndexError, NotStartedError, TimeoutError, KeyboardInterrupt])
@pytest.mark.parametrize("module", ["cfbench.connectivity.structure", "a_signal_handler"])
def test_only_a_batch_that_fails_halfway_breaks_the_graph(error, module):
    code = {"__name__": module, "error": error}
    exec("def fail(rows): raise error", code)
    graph = DynamicConnectivity.from_edges(EDGES)
    assert graph.connected(0, 1)
    graph._engine.native.delete_many = code["fail"]
    with pytest.raises(error):
        graph.delete_many(EDGES)
    is_broken = error is IndexError and module.startswith("cfbench")
    for call in graph.edges, lambda: graph.connected(0, 1), lambda: graph.num_edges:
        with pytest.raises(RuntimeError, match="broken") if is_broken else nullcontext():
            call()
    graph.clear()
    assert not graph.connected(0, 1)


def test_a_pickle_of_version_1_opens():
    graph = pickle.loads((Path(__file__).parent / "fixtures" / "graph-v1.pickle").read_bytes())
    assert (graph.backend, graph.num_vertices, edge_set(graph)) == ("cf-root", 7, set(EDGES))


@pytest.mark.parametrize("backend", ["cf-lca", "hdt", "dtree", "cf-blocked", "cf-batch"])
def test_threads_may_share_a_graph(backend):
    graph = DynamicConnectivity(4000, backend)

    def build_and_cut(first):
        path = np.arange(first, first + 999)[:, None] + [0, 1]
        for _ in range(10):
            graph.insert_many(path)
            assert graph.connected(first, first + 999)
            graph.delete_many(path)
            assert not graph.connected_many(path).any()
        graph.insert_many(path)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(build_and_cut, range(0, 4000, 1000)))
    assert graph.num_components == 4
    graph.check_invariants()


@pytest.mark.parametrize("backend", BACKENDS)
def test_running_out_of_room_is_an_error_that_leaves_the_graph_sound(backend, monkeypatch):
    def reserve_little(region, size):
        if size > 30_000:
            raise MemoryError
        return enlarge(region, size)

    monkeypatch.setattr(memory, "enlarge", reserve_little)
    graph = DynamicConnectivity(150, backend)
    clique = np.column_stack(np.triu_indices(150, 1))
    with pytest.raises(MemoryError, match="no memory left") as refusal:
        graph.insert_many(clique)
    assert f"the {graph.num_edges} rows before" in str(refusal.value)
    assert graph.num_edges >= 500
    graph.check_invariants()
    graph.delete_many(clique[: graph.num_edges])
    assert graph.num_components == 150


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="limits address space as Linux does")
def test_many_graphs_fit_under_a_limit_on_address_space():
    code = """
import resource, psutil, cfbench
cfbench.DynamicConnectivity(2).insert(0, 1)
limit = psutil.Process().memory_info().vms + (2 << 30)
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
graphs = [cfbench.DynamicConnectivity(n) for n in [100_000] * 20 + [100] * 2000]
for graph in graphs:
    graph.insert(0, 99)
print(sum(graph.num_edges for graph in graphs))
"""
    assert run_python(code).stdout == "2020\n"


def test_the_library_loads_neither_pandas_nor_matplotlib():
    code = """
import sys, cfbench
assert "numba" not in sys.modules
cfbench.DynamicConnectivity(2).insert(0, 1)
print({"pandas", "matplotlib"} & sys.modules.keys())
"""
    assert run_python(code).stdout == "set()\n"
