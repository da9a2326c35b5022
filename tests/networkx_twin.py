"""A DynamicGraph beside a networkx multigraph, with the rules for ids written out naively."""

import random
from collections import Counter
from fractions import Fraction

import networkx as nx
import pytest

from cfbench import DynamicGraph, Merge, Split

NAMES = ("weight", "load")
WEIGHTS = (0, 1, -7, 2**62 + 1, 0.0, 0.1, -1e16, 1e16, 2.5e-9)


class Model:
    def __init__(self):
        self.graph, self.ids, self.next_id = nx.MultiGraph(), {}, 0

    def copy(self):
        other = Model()
        other.graph, other.ids, other.next_id = self.graph.copy(), dict(self.ids), self.next_id
        return other

    def new_id(self):
        self.next_id += 1
        return self.next_id - 1

    def part(self, node):
        return nx.node_connected_component(self.graph, node)

    def add_nodes(self, nodes):
        for node in nodes:
            if node not in self.graph:
                self.graph.add_node(node)
                self.ids[node] = self.new_id()

    def add_edges(self, edges):
        """Returns the event of a single edge."""
        self.add_nodes(end for edge in edges for end in edge)
        sizes, event = Counter(self.ids.values()), None
        self.graph.add_edges_from(edges)
        for part in nx.connected_components(self.graph):
            ids = sorted({self.ids[node] for node in part}, key=lambda id: (-sizes[id], id))
            self.ids |= dict.fromkeys(part, ids[0])
            if len(ids) == 2:
                event = Merge(*ids, sizes[ids[0]], sizes[ids[1]])
        return event

    def remove_edges(self, edges):
        self.graph.remove_edges_from(edges)
        return self.rename([end for edge in edges for end in edge])

    def rename(self, ends):
        """Returns the event of a single edge."""
        pieces = list(dict.fromkeys(frozenset(self.part(end)) for end in ends))
        old = {piece: self.ids[next(iter(piece))] for piece in pieces}
        heirs, event = {}, None
        for piece in sorted(pieces, key=len, reverse=True):
            heirs.setdefault(old[piece], piece)
        for piece in pieces:
            if (heir := heirs[old[piece]]) != piece:
                self.ids |= dict.fromkeys(piece, self.new_id())
                event = Split(old[piece], self.next_id - 1, len(heir), len(piece))
        return event

    def remove_nodes(self, nodes):
        rows = [(w, v) for v in nodes for w in self.graph if w != v and w in self.graph[v]]
        order = {v: place for place, v in enumerate(dict.fromkeys(nodes))}
        rows += [(v, v) for v in nodes] if rows else []
        rows.sort(key=lambda row: (row[0] in order, order[row[1]]))
        self.graph.remove_edges_from(list(self.graph.edges(nodes)))
        self.rename([end for row in rows for end in row])
        self.graph.remove_nodes_from(nodes)
        self.ids = {node: self.ids[node] for node in self.graph}

    def weight(self, nodes, name):
        weights = [self.graph.nodes[node].get(name, 0) for node in nodes]
        total = sum(map(Fraction, weights))
        return float(total) if float in map(type, weights) else int(total)

    def clear(self):
        self.graph, self.ids = nx.MultiGraph(), {}


def assert_same(graph, model):
    twin = model.graph
    parts = list(nx.connected_components(twin))
    assert list(graph) == list(twin)
    assert Counter(map(frozenset, graph.edges)) == Counter(map(frozenset, twin.edges()))
    assert (len(graph), len(graph.edges)) == (len(twin), len(twin.edges))
    assert {node: graph.component_id(node) for node in graph} == model.ids
    assert graph.components() == parts
    assert graph.num_components == len(parts)
    assert graph.largest_component_size == max(map(len, parts), default=0)
    ranked = sorted(Counter(model.ids.values()).items(), key=lambda item: (-item[1], item[0]))
    assert graph.largest_components(2) == ranked[:2]
    assert graph.largest_components(len(twin) + 1) == ranked
    assert {node: graph.degree(node) for node in graph} == dict(twin.degree)
    for part in parts:
        node = next(iter(part))
        assert graph.members(model.ids[node]) == part
        for name in NAMES:
            assert repr(graph.component_weight(node, name)) == repr(model.weight(part, name))
            assert repr(graph.weight(node, name)) == repr(twin.nodes[node].get(name, 0))


def assert_followed(events, before, graph):
    """A table of the ids before a call, with its new nodes and without its removed ones, is right
    after each of the call's events has been applied to it."""
    table = dict(before)
    for event in events:
        sizes = Counter(table.values())
        if type(event) is Merge:
            table = {v: event.kept_id if id == event.lost_id else id for v, id in table.items()}
        else:
            assert {table[node] for node in graph.members(event.new_id)} == {event.kept_id}
            table |= dict.fromkeys(graph.members(event.new_id), event.new_id)
            sizes = Counter(table.values())
        assert (sizes[event[0]], sizes[event[1]]) == event[2:]
        assert event[2] >= event[3] > 0
    assert table == {node: graph.component_id(node) for node in graph}


class Twinned:
    """Makes random calls of every kind on both."""

    def __init__(self, backend, names, seed, weighted=False):
        self.graph, self.model = DynamicGraph(backend), Model()
        self.names = [(i, str(i), (i, "x"), i + 0.5)[i % 4] for i in range(names)]
        self.random = random.Random(seed)
        self.depth, self.weighted = 0, weighted

    def run(self, steps):
        calls = {self.add_edge: 10, self.remove_edge: 10, self.ask: 6, self.add_edges: 2}
        calls |= {self.remove_edges: 2, self.add_nodes: 1, self.remove_node: 2, self.refuse: 1}
        calls |= {self.trial: 1, self.clear: 0.1, self.remove_nodes: 1}
        calls |= {self.set_weight: 8 * self.weighted}
        for call in self.random.choices(list(calls), list(calls.values()), k=steps):
            call()
            if self.random.random() < 0.3:  # not always, since looking repairs wrong hints
                assert_same(self.graph, self.model)

    def pair(self):
        edges = self.edges(1)
        if edges and self.random.random() < 0.15:
            return edges[0]
        return tuple(self.random.choices(self.names, k=2))

    def edges(self, most):
        edges = list(self.model.graph.edges())
        chosen = self.random.sample(edges, min(most, len(edges)))
        return [edge[:: self.random.choice((1, -1))] for edge in chosen]

    def add_edge(self):
        edge = self.pair()
        event, expected = self.graph.add_edge(*edge), self.model.add_edges([edge])
        assert (type(event), event) == (type(expected), expected)

    def remove_edge(self):
        for edge in self.edges(1):
            event, expected = self.graph.remove_edge(*edge), self.model.remove_edges([edge])
            assert (type(event), event) == (type(expected), expected)

    def add_edges(self):
        edges = [self.pair() for _ in range(self.random.randrange(len(self.names) // 2))]
        self.model.add_nodes(end for edge in edges for end in edge)
        self.in_bulk(self.graph.add_edges_from, iter(edges), self.model.ids)
        self.model.add_edges(edges)

    def in_bulk(self, call, argument, ids):
        if self.random.random() < 0.5:
            assert_followed(call(argument, events=True), ids, self.graph)
        else:
            assert call(argument) is None

    def ids_without(self, nodes):
        return {node: id for node, id in self.model.ids.items() if node not in nodes}

    def set_weight(self):
        if (node := self.random.choice(self.names)) in self.model.graph:
            name, value = self.random.choice(NAMES), self.random.choice(WEIGHTS)
            self.graph.set_weight(node, value, name)
            self.model.graph.nodes[node][name] = value

    def remove_edges(self):
        edges = self.edges(self.random.randrange(len(self.names) // 2))
        self.in_bulk(self.graph.remove_edges_from, iter(edges), self.model.ids)
        self.model.remove_edges(edges)

    def add_nodes(self):
        first, *others = self.random.choices(self.names, k=4)
        self.graph.add_node(first)
        self.graph.add_nodes_from(others)
        self.model.add_nodes([first, *others])

    def remove_node(self):
        if (node := self.random.choice(self.names)) in self.model.graph:
            self.in_bulk(self.graph.remove_node, node, self.ids_without([node]))
            self.model.remove_nodes([node])

    def remove_nodes(self):
        nodes = [end for edge in self.edges(2) for end in edge][self.random.randrange(2) :]
        self.in_bulk(self.graph.remove_nodes_from, iter(nodes), self.ids_without(nodes))
        self.model.remove_nodes(nodes)

    def clear(self):
        self.graph.clear()
        self.model.clear()

    def refuse(self):
        edges = self.edges(5)
        with pytest.raises(KeyError, match="nothing was removed"):
            self.graph.remove_edges_from(
                [*edges, *edges * 50, ("no", "such")][: -1 if edges else 1]
            )

    def ask(self):
        graph, twin, (a, b) = self.graph, self.model.graph, self.pair()
        assert (a in graph, graph.has_edge(a, b)) == (a in twin, twin.has_edge(a, b))
        if a in twin and b in twin:
            part = self.model.part(a)
            assert (graph.component(a), graph.component_size(a)) == (part, len(part))
            assert graph.connected(a, b) is (b in part)
            assert Counter(graph.neighbors(a)) == Counter(twin.neighbors(a))
            if (path := graph.path(a, b)) is None:
                assert b not in part
            else:
                assert (path[0], path[-1], nx.is_path(twin, path)) == (a, b, True)
                assert len(path) == len(nx.shortest_path(twin, a, b))
        for edge in self.edges(1):
            assert graph.is_bridge(*edge) is bool(self.model.copy().remove_edges([edge]))

    def trial(self):
        if self.depth < 3:
            before, self.depth = self.model.copy(), self.depth + 1
            with pytest.raises(ZeroDivisionError), self.graph.trial():
                with self.graph.trial():
                    self.run(self.random.randrange(12))
                self.model = before.copy()
                self.run(self.random.randrange(12))
                raise ZeroDivisionError
            self.model, self.depth = before, self.depth - 1
