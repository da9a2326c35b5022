"""DynamicGraph, as a user calls it."""

import copy
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from networkx_twin import Twinned, assert_same

from cfbench import CfbenchError, DynamicConnectivity, DynamicGraph, Merge, Split, UpdateError
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.registry import BACKENDS
from cfbench.jit import tiers

TESTS = Path(__file__).parents[1]


@pytest.fixture
def graph():
    """A triangle with a tail, two parallel edges, and a node with a loop."""
    return DynamicGraph.from_edges(map(tuple, ["ab", "bc", "ca", "cd", "xy", "yx", "zz"]))


def state(graph):
    return list(graph.edges), [(node, graph.component_id(node)) for node in graph]


@pytest.mark.parametrize(("names", "seed"), [(4, 0), (12, 1), (30, 2), (90, 3)])
def test_every_call_agrees_with_networkx(names, seed):
    twins = Twinned("auto", names, seed)
    twins.run(400)
    twins.graph._claim().engine.structure.check()


@pytest.mark.parametrize("backend", BACKENDS)
def test_every_backend_agrees_and_finds_its_ids_without_a_scan(backend):
    """Uncompiled, which takes a tenth of the time of compiling them all."""
    with tiers.using(tiers.NEVER):
        twins = Twinned(backend, 24, 5)
        twins.run(80)
        store = twins.graph._claim()
        store.engine.structure.check()
        counters = store.engine.structure.counters()
        switches = counters.get("forest_builds", 0) + counters.get("forest_drops", 0)
        assert store.core.leaders.rewrites <= switches
        twins.weighted = True
        twins.run(20)
        assert twins.graph._claim().weights


def test_events_and_ties():
    graph = DynamicGraph()
    assert graph.add_edge("a", "b") == Merge(kept_id=0, lost_id=1, kept_size=1, lost_size=1)
    assert graph.add_edge("c", "b") == Merge(0, 2, 2, 1)
    assert [graph.add_edge("b", "c"), graph.add_edge("c", "c")] == [None, None]
    assert graph.remove_edge("c", "b") is None
    assert graph.remove_edge("c", "b") == Split(kept_id=0, new_id=3, kept_size=2, new_size=1)
    assert graph.remove_edge("b", "a") == Split(0, 4, 1, 1)
    assert [graph.component_id(node) for node in "abc"] == [4, 0, 3]


def test_the_events_of_a_bulk_call_follow_one_another():
    graph = DynamicGraph.from_edges([("hub", "a"), ("a", "b"), ("x", "y")])
    merges = graph.add_edges_from([("new", "hub"), ("hub", "x"), ("a", "hub")], events=True)
    assert merges == [Merge(0, 5, 3, 1), Merge(0, 3, 4, 2)]
    assert graph.remove_edges_from([("a", "hub")], events=True) == []
    assert graph.remove_node("hub", events=True) == [Split(0, 7, 3, 2), Split(0, 8, 2, 1)]
    assert (graph.members(7), graph.members(8)) == ({"x", "y"}, {"new"})
    assert graph.remove_nodes_from([], events=True) == graph.add_edges_from([], events=True) == []


def test_a_node_that_is_removed_never_takes_the_id():
    graph = DynamicGraph.from_edges([(0, 1), (1, 2)])
    assert graph.remove_nodes_from([0, 1, 0], events=True) == []
    assert graph.largest_components(5) == [(0, 1)]


def test_paths_are_shortest():
    source = nx.random_geometric_graph(400, 0.08, seed=1)
    graph = DynamicGraph.from_networkx(source)
    for a in range(0, 400, 40):
        lengths = nx.shortest_path_length(source, a)
        for b in source:
            path = graph.path(a, b)
            assert (path and len(path) - 1) == lengths.get(b)
            assert not path or ((path[0], path[-1]) == (a, b) and nx.is_path(source, path))


def test_a_path_is_sought_from_both_ends():
    """Between two far leaves of a binary tree. One search alone finds over half of it."""
    graph = DynamicGraph.from_edges((v // 2, v) for v in range(2, 2**12))
    assert len(graph.path(2**11, 2**12 - 1)) == 23
    reach = graph._engine.reach
    assert sum(np.count_nonzero(side.found.view()) for side in (reach.near, reach.far)) < 400


@pytest.mark.parametrize("bits", [8, 14])
def test_ranks_and_ids_take_logarithmic_work(bits):
    """Each match counts a step. The worst case changes the leader that wins all of them."""
    graph = DynamicGraph.from_edges((v, v + 1) for v in range(0, 2**bits, 2))
    graph.largest_components(1)
    ranking = graph._store.core.leaders.ranking
    start = ranking.steps
    for v in range(2, 202, 2):
        graph.add_edge(0, v)
        assert graph.largest_components(3)[0] == (0, 4)
        assert graph.members(graph.remove_edge(0, v).new_id) == {v, v + 1}
    assert 3 * bits < (ranking.steps - start) / 100 < 12 * bits


def test_cutting_a_long_path_in_the_middle_needs_no_scan():
    graph = DynamicGraph.from_edges((v, v + 1) for v in range(19_999))

    def work_after_cuts():
        for _ in range(300):
            assert graph.remove_edge(9_999, 10_000)[2:] == (10_000, 10_000)
            assert graph.largest_component_size == 10_000
            assert graph.add_edge(10_000, 9_999).kept_id == 0
        return graph._store.core.leaders.rewrites, graph._store.engine.structure.recomputations

    assert work_after_cuts() == work_after_cuts()


def test_a_bulk_call_is_one_batch_and_keeps_the_largest_id():
    graph = DynamicGraph.from_edges([("small", 0), *((v, v + 1) for v in range(1, 5000))])
    large = graph.component_id(1)
    graph.add_edges_from([(0, 1), *((-v, "small") for v in range(1, 4000))])
    assert graph.component_id("small") == large
    recomputations = graph._store.engine.structure.recomputations
    graph.remove_edges_from([(0, 1), *((v, v + 1) for v in range(3000, 5000))])
    assert graph.component_id("small") == large != graph.component_id(1)
    assert graph._store.engine.structure.recomputations == recomputations + 1


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda g: g.remove_node("q"), "^node 'q' is not in the graph$"),
        (lambda g: g.remove_edge("a", "d"), r"^edge \('a', 'd'\) is not in the graph$"),
        (lambda g: g.remove_edge("a", "q"), r"edge \('a', 'q'\).*node 'q'"),
        (lambda g: g.remove_edge("a", "a"), r"edge \('a', 'a'\)"),
        (lambda g: g.is_bridge("a", "x"), r"edge \('a', 'x'\)"),
        (lambda g: g.is_bridge("q", "x"), "node 'q'"),
        (lambda g: g.connected("a", None), "node None"),
        (lambda g: g.component_id("q"), "node 'q'"),
        (lambda g: g.component_size("q"), "node 'q'"),
        (lambda g: g.component("q"), "node 'q'"),
        (lambda g: g.neighbors("q"), "node 'q'"),
        (lambda g: g.degree("q"), "node 'q'"),
        (lambda g: g.path("a", "q"), "node 'q'"),
        (lambda g: g.weight("q"), "node 'q'"),
        (lambda g: g.set_weight("q", 1), "node 'q'"),
        (lambda g: g.component_weight("q"), "node 'q'"),
        (lambda g: g.remove_nodes_from("cq"), "node 'q'"),
        (lambda g: g.members(1), "^no component has the id 1$"),
        (lambda g: g.members(-1), "the id -1"),
        (lambda g: g.members(2**64), "the id 18446744073709551616"),
        (lambda g: g.remove_edges_from([("c", "d"), ("a", "d")]), r"row 1: edge \('a', 'd'\)"),
        (lambda g: g.remove_edges_from([("c", "d"), ("a", "q")]), "row 1: .*node 'q'"),
        (lambda g: g.remove_edges_from([("x", "y")] * 3), "row 2: earlier rows take every edge"),
    ],
)
def test_what_is_missing_is_named_and_nothing_changes(graph, attempt, message):
    before = state(graph)
    with pytest.raises(UpdateError, match=message) as refusal:
        attempt(graph)
    assert isinstance(refusal.value, KeyError)
    assert state(graph) == before


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (lambda g: g.add_edge("new", []), TypeError, "unhashable"),
        (lambda g: g.add_edges_from([("new", 1), (2, [])]), TypeError, "unhashable"),
        (lambda g: g.add_edges_from([("new", 1), (1, 2, 3)]), ValueError, r"row 1: .*\(1, 2, 3\)"),
        (lambda g: g.add_edges_from(("ab", "cd")), ValueError, "row 0: an edge is a pair"),
        (lambda g: g.add_edges_from((1, 2)), ValueError, "row 0: an edge is a pair"),
        (lambda g: g.add_edges_from(np.ones((2, 3))), ValueError, "row 0: an edge is a pair"),
        (lambda g: g.add_edges_from((v, 1 / v) for v in (1, 0)), ZeroDivisionError, "zero"),
        (lambda g: g.add_edges_from(nx.grid_2d_graph(2, 2)), TypeError, "pass its edges"),
        (lambda g: g.remove_edges_from(g), TypeError, "pass its edges"),
        (lambda g: g.largest_components(-1), ValueError, "0 or more"),
        (lambda g: g.largest_components(1.5), TypeError, "integer"),
        (lambda g: g.members("a"), TypeError, "integer"),
        (lambda g: DynamicGraph([(1, 2)]), TypeError, "use from_edges"),
        (lambda g: DynamicGraph("fast"), ValueError, "choose from"),
        (lambda g: g.from_networkx([(1, 2)]), TypeError, "networkx graph"),
        (lambda g: g.from_file("no such file"), CfbenchError, "no such file"),
    ],
)
def test_bad_arguments_change_nothing(graph, attempt, error, message):
    before = state(graph)
    with pytest.raises(error, match=message):
        attempt(graph)
    assert state(graph) == before


@pytest.mark.parametrize(
    "edges",
    [
        np.array([(1, 2), (2, 3)]),
        pd.DataFrame({"to": [1, 2], "of": [2, 3]}),
        [frozenset((1, 2)), iter((2, 3))],
        nx.path_graph([1, 2, 3]).edges(data=True),
    ],
)
def test_edges_in_any_form(edges):
    graph = DynamicGraph.from_edges(edges)
    assert list(graph.edges) == [(1, 2), (2, 3)]
    assert {type(node) for node in graph} == {int}


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"record": ["a", "b", "c"], "link": ["x", None, None]}),
        pd.DataFrame({"record": [1, 2, 3], "link": pd.array([7, None, None], "Int64")}),
        np.array([("a", 1.5), ("b", None)], object),
        np.array([(1, 2), (np.nan, 3)]),
        np.array([("2020", "2021"), ("2022", "NaT")], "M8[ns]"),
        np.ma.masked_equal([(1, 2), (3, -1)], -1),
    ],
)
def test_an_empty_cell_is_not_a_node(graph, table):
    before = state(graph)
    with pytest.raises(ValueError, match=r"row 1: .* is a missing value"):
        graph.add_edges_from(table)
    assert state(graph) == before
    graph.add_edges_from(table[:1])
    assert graph.has_edge(*np.asarray(table)[0])


@pytest.mark.parametrize(
    "table",
    [
        np.rec.fromrecords([("a", "x"), ("b", None)]),
        np.rec.fromrecords([(1, 2.0), (3, np.nan)]),
        np.ma.array([(1, 2), (3, 4)], "i4,i4", mask=[(0, 0), (0, 1)]),
        pd.DataFrame([("a", "x", {}), ("b", None, {})]),
        pd.DataFrame([("a", 1, {}), ("b", pd.NA, {})]),
        pd.Series([("a", "x"), (None, "b")]),
        pa.table({"from": ["a", "b"], "to": ["x", None]}),
    ],
)
def test_an_empty_cell_is_not_a_node_in_a_table_of_any_shape(table):
    with pytest.raises(ValueError, match=r"row 1: .* is a missing value"):
        DynamicGraph.from_edges(table)
    assert len(DynamicGraph.from_edges(table[:1])) == 2


@pytest.mark.parametrize(
    "column",
    [
        np.array([1.5, np.nan]),
        np.ma.masked_equal([1.5, 2], 2),
        pd.Series([1.5, None], dtype="Float64"),
        pa.array([1.5, None]),
    ],
)
def test_a_column_of_nodes_is_read_as_one_of_edges_is(column):
    graph = DynamicGraph()
    graph.add_nodes_from(column[:1])
    for call in graph.add_nodes_from, graph.remove_nodes_from:
        with pytest.raises(ValueError, match=r"row 1: .* is a missing value"):
            call(column)
        with pytest.raises(TypeError, match="one column of nodes"):
            call(pd.DataFrame({1.5: [1.5]}))  # a loop over it gives the names of its columns
    assert repr(graph.nodes) == "NodeView([1.5])"


def test_equal_values_are_one_node():
    graph = DynamicGraph.from_edges([(1, 2), (1.0, 2), (True, np.int64(2))])
    assert repr(graph.edges) == "EdgeView([(1, 2), (1, 2), (1, 2)])"


def test_views_answer_in_and_equality_for_anything(graph):
    assert [[] in graph, [] in graph.nodes] == [False, False]
    assert not any(item in graph.edges for item in ["ab", 5, ("a", "b", "c"), ("a", [])])
    assert all(item in graph.edges for item in [["b", "a"], np.array(["a", "b"])])
    pairs = [(b, a) for a, b in graph.edges][::-1]
    assert graph.edges == graph.copy().edges == pairs == DynamicGraph.from_edges(pairs).edges
    assert all(graph.edges != other for other in [set(pairs), pairs[1:], [1], "ab", None])


def test_a_subclass_may_list_its_nodes_in_another_order():
    class Sorted(DynamicGraph):
        def __iter__(self):
            return iter(sorted(super().__iter__()))

    graph = Sorted.from_edges([("z", "y"), ("z", "a"), ("b", "c")])
    assert list(graph.edges) == [("z", "y"), ("z", "a"), ("b", "c")]
    assert state(graph.copy()) == state(graph)


@pytest.mark.parametrize(("base", "size"), [(DynamicGraph, ()), (DynamicConnectivity, (2, "auto"))])
def test_a_copy_keeps_the_slots_of_a_subclass(base, size):
    class Named(base):
        __slots__ = ("name", "unset")

    graph = Named(*size)
    graph.name, graph.owner = "grid", "me"
    clone = copy.deepcopy(graph)
    assert (clone.name, vars(clone), hasattr(clone, "unset")) == ("grid", {"owner": "me"}, False)


def test_views_follow_the_graph_and_outlast_changes(graph):
    nodes, edges = graph.nodes, graph.edges
    assert repr(graph) == "<DynamicGraph auto: 7 nodes, 7 edges, 3 components>"
    assert (nodes == set("abcdxyz"), nodes() & {"a", 1}, ("b", "a") in edges()) == (1, {"a"}, 1)
    assert graph.neighbors("c") + graph.neighbors("z") == list("abdz")
    for edge in edges:
        graph.remove_edge(*edge)
    assert (len(edges), graph.num_components) == (0, 7)
    for node in nodes:
        graph.remove_node(node)
    assert (list(nodes), graph.largest_component_size) == ([], 0)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph, nx.MultiDiGraph])
def test_from_networkx(kind):
    source = kind([(1, 2), (2, 1), (2, 3), (3, 3)])
    source.add_node("alone")
    graph = DynamicGraph.from_networkx(source)
    assert (list(graph), len(graph.edges)) == (list(source), len(source.edges))
    assert graph.is_bridge(1, 2) == (kind is nx.Graph)


def test_from_file_keeps_the_ids_and_warns_of_parallel_edges(tmp_path):
    path = tmp_path / "edges.txt"
    path.write_text("10 20\n20 10\n70 20\n20 70\n")
    assert list(DynamicGraph.from_file(path).edges) == [(10, 20), (20, 70)]
    path.write_text("10 20\n10 20\n70 20\n")
    with pytest.warns(UserWarning, match="pass the pairs to from_edges"):
        assert DynamicGraph.from_file(path).component(70) == {10, 20, 70}
    path = tmp_path / "every line doubled.csv"
    path.write_text("from,to\nplant,town\nplant,town\ntown,mill\ntown,mill\n")
    with pytest.warns(UserWarning, match="repeats a pair 2 times"):
        assert len(DynamicGraph.from_file(path).edges) == 2


@pytest.mark.parametrize(
    "clone", [DynamicGraph.copy, copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g))]
)
def test_a_copy_goes_on_as_the_original_would(clone):
    twins = Twinned("auto", 40, 7, weighted=True)
    twins.run(150)
    original, before = twins.graph, twins.model.copy()
    original.owner = "me"
    twins.graph = clone(original)
    twins.run(100)
    assert_same(original, before)
    assert twins.graph.owner == "me"


def test_a_pickle_of_version_1_opens(graph):
    graph.remove_edge("d", "c")
    stored = pickle.loads((TESTS / "library/fixtures/dynamic-graph-v1.pickle").read_bytes())
    assert state(stored) == state(graph)
    assert stored.remove_edges_from([("x", "y")] * 2) or stored.component_id("y") == 8


def test_a_trial_undoes_growth_and_clear(graph):
    before = state(graph)
    with ExitStack() as stack:
        stack.enter_context(graph.trial())
        graph.remove_node("c")
        graph.add_edges_from((v, "a") for v in range(30_000))
        graph.clear()
        graph.add_edge(1, 2)
    assert state(graph) == before
    assert graph.add_edge("new", "a") == Merge(0, 7, 4, 1)


def test_nodes_that_come_and_go_take_no_more_room():
    graph = DynamicGraph()
    for v in range(2000):
        graph.add_edge(v, v + 1)
        graph.add_edges_from([(v, -v - 1)])
        graph.remove_node(v)
        graph.remove_node(-v - 1)
    assert graph._store.engine.structure.n == DynamicGraph()._store.engine.structure.n
    assert graph._store.mark() == (0, 0)


def test_a_vacant_vertex_is_found_without_a_scan():
    """Popping from a set that was once large scans it, and from a dict or a list does not."""
    graph = DynamicGraph()
    graph.add_nodes_from(range(100))
    vertex = dict(graph._store.vertex)
    graph.remove_nodes_from([50, 7, 90, 20])
    for node in "abcd":
        graph.add_node(node)
    assert [graph._store.vertex[node] for node in "dcba"] == [vertex[v] for v in (50, 7, 90, 20)]


def test_other_threads_neither_see_a_trial_nor_lose_their_changes(graph):
    start = threading.Barrier(3)

    def cut():
        start.wait()
        for _ in range(2000):
            with graph.trial():
                assert graph.remove_edge("c", "d")

    def build(name):
        start.wait()
        for v in range(2000):
            graph.add_edge((name, v), "a")
            assert graph.connected((name, v), "d")

    with ThreadPoolExecutor(3) as pool:
        for job in pool.submit(cut), pool.submit(build, 1), pool.submit(build, 2):
            job.result()
    assert graph.component_size("d") == 4004


def test_running_out_of_memory_undoes_the_whole_call(monkeypatch):
    graph = DynamicGraph.from_edges((v, v + 1) for v in range(0, 200, 2))
    before = state(graph)
    monkeypatch.setattr(EdgeSets, "enlarge", lambda _: False)
    with pytest.raises(MemoryError, match="no memory left"):
        graph.add_edges_from(nx.complete_graph(200).edges)
    assert state(graph) == before


def test_a_batch_that_fails_halfway_ends_all_answers(graph, monkeypatch):
    monkeypatch.setattr(graph._engine.native, "insert_many", [].index)
    with pytest.raises(ValueError, match="in list"):
        graph.add_edges_from([("a", "x")])
    for call in graph.connected, graph.add_edge, lambda a, _: graph.component(a):
        with pytest.raises(RuntimeError, match="broken"):
            call("a", "x")
    graph.clear()
    assert graph.add_edge("a", "x") == Merge(7, 8, 1, 1)
    assert graph.connected("a", "x")


def test_so_does_one_inside_a_trial(graph, monkeypatch):
    monkeypatch.setattr(graph._engine.native, "insert_many", [].index)
    with graph.trial():
        with pytest.raises(ValueError, match="in list"):
            graph.add_edges_from([("a", "x")])
        for _ in range(2):  # the first call closes the batch's scope
            with pytest.raises(RuntimeError, match="broken"):
                graph.connected("a", "x")
