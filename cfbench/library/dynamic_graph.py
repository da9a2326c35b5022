"""DynamicGraph: named nodes, parallel edges, stable component ids, weights and trials."""

import copy
import operator
import os
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Any, Self

import numpy as np

from cfbench.connectivity.structure import FULL
from cfbench.library import snapshot
from cfbench.library.arguments import distinct_nodes, ends_of, items_of
from cfbench.library.events import Merge, Split
from cfbench.library.ranking import NO_LEADER
from cfbench.library.store import NoEdgeError, Store
from cfbench.library.undo import Trial, UndoingGraph
from cfbench.library.views import EdgeView, NodeView, NotFoundError
from cfbench.library.weights import Weight, read_weight

_event = tuple.__new__  # a third of the time of calling the class


class DynamicGraph(UndoingGraph):
    """The connected components of an undirected graph whose nodes and edges come and go.

    Nodes are any hashable values. Parallel edges are counted, and self-loops are allowed. Threads
    may share an instance. A call that is refused changes nothing.

    >>> graph = DynamicGraph.from_edges([("a", "b"), ("b", "c")])
    >>> graph.remove_edge("b", "c")
    Split(kept_id=0, new_id=3, kept_size=2, new_size=1)
    >>> graph.connected("a", "c")
    False
    """

    __module__ = "cfbench"  # the name that pickles store
    __slots__ = ()
    _PICKLE_VERSION = 2

    def __init__(self, backend: str = "auto", *, threads: int = 1) -> None:
        """Start with no nodes."""
        if not isinstance(backend, str):
            raise TypeError(
                f"backend is a name, not {type(backend).__name__}; "
                "to start from a graph, use from_edges or from_networkx"
            )
        UndoingGraph.__init__(self, Store(backend, operator.index(threads)))

    @classmethod
    def from_edges(cls, edges: Iterable[Any], backend: str = "auto", *, threads: int = 1) -> Self:
        """The graph of these pairs of nodes. A pair that comes twice has two edges."""
        graph = cls(backend, threads=threads)
        graph.add_edges_from(edges)
        return graph

    @classmethod
    def from_networkx(cls, source: Any, backend: str = "auto", *, threads: int = 1) -> Self:
        """The nodes and edges of any networkx graph, without attributes or directions."""
        if not hasattr(source, "is_multigraph"):
            raise TypeError(f"expected a networkx graph, not {type(source).__name__}")
        graph = cls(backend, threads=threads)
        graph.add_nodes_from(source)
        graph.add_edges_from(source.edges())
        return graph

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        backend: str = "auto",
        *,
        threads: int = 1,
        **options: Any,
    ) -> Self:
        """The graph in any file that `cfbench info` reads, whose flags are the options.

        The nodes are the file's own ids or names. Many formats list each edge from both ends, so
        a pair has one edge however often it comes, and self-loops are left out.
        """
        from cfbench.graphs.read import read_graph  # most users of the class read no file

        graph, read = cls(backend, threads=threads), read_graph(os.fspath(path), **options)
        if repeats := read.parallel:
            warnings.warn(
                f"{path} repeats a pair {repeats:,} times, and from_file gives each pair one edge; "
                "to keep parallel edges, pass the pairs to from_edges",
                stacklevel=2,
            )
        graph._change(snapshot.fill, read.labels().tolist(), read.edges)
        return graph

    # Updates

    def add_node(self, node: Hashable) -> None:
        """Add a node as a component of its own, unless it is there."""
        with self._lock:
            if self._scopes or node not in self._store.vertex:
                self._change(Store.add_node, node)

    def add_nodes_from(self, nodes: Iterable[Hashable]) -> None:
        distinct = distinct_nodes(nodes)
        with self._lock:
            self._change(Store.add_nodes, distinct)

    def remove_node(self, node: Hashable, *, events: bool = False) -> list[Split] | None:
        """Remove a node with its edges and weights. The largest piece that remains keeps the id.

        With events, returns a Split for each other piece that remains.
        """
        with self._lock:
            return self._change(Store.remove_vertices, [self._vertex(node)], events)

    def remove_nodes_from(
        self, nodes: Iterable[Hashable], *, events: bool = False
    ) -> list[Split] | None:
        """remove_node for all of these in one step, or for none if any is missing."""
        distinct = distinct_nodes(nodes)
        with self._lock:
            return self._change(Store.remove_vertices, [*map(self._vertex, distinct)], events)

    def add_edge(self, a: Hashable, b: Hashable) -> Merge | None:
        """Add an edge, and its nodes if they are new. Returns a Merge if it joins two components.

        The larger keeps its id, and of two that are equally large, the one with the lower id.
        """
        with self._lock:
            store = self._claim() if self._scopes else self._store
            u, v = store.vertex.get(a), store.vertex.get(b)
            if u is None or v is None:
                outcome = self._change(Store.add_edge, a, b)
            elif (outcome := store.native.add(u, v))[3] < 0:
                outcome = store.retry("add", u, v)
        return _event(Merge, outcome) if outcome[3] else None

    def remove_edge(self, a: Hashable, b: Hashable) -> Split | None:
        """Remove one edge between a and b. Returns a Split if that splits their component.

        The larger part keeps the id, and of two that are equally large, a's.
        """
        with self._lock:
            store = self._claim() if self._scopes else self._store
            u, v = store.vertex.get(a), store.vertex.get(b)
            if u is None or v is None:
                raise self._no_edge(a, b)
            outcome = store.native.remove(u, v)
            if outcome[3] < 0:
                if outcome[3] != -FULL:
                    raise self._no_edge(a, b)
                outcome = store.retry("remove", u, v)
        return _event(Split, outcome) if outcome[3] else None

    def add_edges_from(self, edges: Iterable[Any], *, events: bool = False) -> list[Merge] | None:
        """Add an edge for each pair of nodes, in one step.

        Of the components that become one, the largest keeps its id, or the lowest id of a tie.
        With events, returns a Merge for each of the others.
        """
        ends = ends_of(edges)
        with self._lock:
            return self._change(Store.add_edges, ends, events)

    def remove_edges_from(
        self, edges: Iterable[Any], *, events: bool = False
    ) -> list[Split] | None:
        """Remove an edge for each pair of nodes, in one step, or none if any is missing.

        Of the pieces of a component, the largest keeps its id, or of a tie the one named first.
        With events, returns a Split for each of the others.
        """
        ends = ends_of(edges)
        with self._lock:
            try:
                return self._change(Store.remove_edges, ends, events)
            except NoEdgeError as error:
                row = error.args[0]
            a, b = ends[2 * row : 2 * row + 2]
            cause = self._no_edge(a, b)
            if self.has_edge(a, b):
                cause = NotFoundError(f"earlier rows take every edge between {a!r} and {b!r}")
            raise NotFoundError(f"row {row}: {cause}; nothing was removed")

    def clear(self) -> None:
        """Remove every node and edge. The ids that were used stay used."""
        with self._lock:
            store = self._settled() if self._settled().engine.failure else self._claim()
            self._replace_store(Store(self.backend, self.threads, store.core.leaders.next_id))

    def trial(self) -> AbstractContextManager[Self]:
        """A block for `with`, whose changes are all undone when it ends in any way, ids included.

        Trials nest. Other threads wait until the block has ended.
        """
        return Trial(self)

    # Components

    def connected(self, a: Hashable, b: Hashable) -> bool:
        """Whether a path joins a and b. A node is connected to itself."""
        with self._lock:
            store = self._claim() if self._scopes else self._store
            u, v = store.vertex.get(a), store.vertex.get(b)
            if u is None or v is None:
                raise _no_node(a if u is None else b)
            return store.native.connected(u, v)

    def path(self, a: Hashable, b: Hashable) -> list[Any] | None:
        """The nodes of a shortest path from a to b, or None if there is none."""
        with self._lock:
            u, v, store = self._vertex(a), self._vertex(b), self._store
            if not store.native.connected(u, v):
                return None
            return [*store.nodes.named(store.engine.reach.path(u, v))]

    def is_bridge(self, a: Hashable, b: Hashable) -> bool:
        """Whether removing one edge between a and b would split their component."""
        with self._lock:
            store = self._claim() if self._scopes else self._store
            u, v = store.vertex.get(a), store.vertex.get(b)
            if u is None or v is None:
                raise self._no_edge(a, b)
            answer = store.native.is_bridge(u, v)
            if answer == -FULL:
                answer = store.retry("is_bridge", u, v)
            if answer < 0:
                raise self._no_edge(a, b)
        return answer == 1

    def component_id(self, node: Hashable) -> int:
        """A number that changes only when the node is in the smaller part of a merge or split."""
        with self._lock:
            v = self._vertex(node)
            return self._store.native.id_and_size(v)[0]

    def component_size(self, node: Hashable) -> int:
        with self._lock:
            v = self._vertex(node)
            return self._store.native.id_and_size(v)[1]

    def component(self, node: Hashable) -> set[Any]:
        """The nodes connected to this one, itself included."""
        with self._lock:
            return self._claim().component(self._vertex(node))

    def members(self, component_id: int) -> set[Any]:
        """The nodes of the component that has this id now."""
        with self._lock:
            store, id = self._claim(), operator.index(component_id)
            was_used = 0 <= id < store.core.leaders.next_id
            leader = store.ranking.leader_with(id) if was_used else NO_LEADER
            if leader == NO_LEADER:
                raise NotFoundError(f"no component has the id {component_id}")
            return store.component(leader)

    def components(self) -> list[set[Any]]:
        """Every component, in the order of their first nodes."""
        with self._lock:
            return self._claim().components()

    def largest_components(self, k: int) -> list[tuple[int, int]]:
        """The id and size of the k largest, or of all if there are fewer. Ties go by lowest id."""
        if (k := operator.index(k)) < 0:
            raise ValueError(f"k must be 0 or more, not {k}")
        with self._lock:
            store = self._claim()
            rows = np.empty((min(k, store.core.leaders.components), 2), np.int64)
            store.ranking.list_largest(rows)
        return [(id, size) for id, size in rows.tolist()]

    @property
    def num_components(self) -> int:
        with self._lock:
            store = self._settled() if self._scopes else self._store
            store.engine.require_sound()
            return store.core.leaders.components

    @property
    def largest_component_size(self) -> int:
        """0 for a graph with no nodes."""
        with self._lock:
            return (self._claim() if self._scopes else self._store).ranking.largest_size()

    # Weights

    def set_weight(self, node: Hashable, value: Weight, name: Hashable = "weight") -> None:
        """Give a node an int or a finite float under this name.

        The first weight moves the graph to a cluster forest that keeps sums, whatever its backend.
        That takes as long as adding all its edges to cf-lca.
        """
        value = read_weight(value)
        with self._lock:
            self._change(Store.set_weight, self._vertex(node), value, name)

    def weight(self, node: Hashable, name: Hashable = "weight") -> Weight:
        """0 unless it has been set."""
        with self._lock:
            return self._claim().weight(self._vertex(node), name)

    def component_weight(self, node: Hashable, name: Hashable = "weight") -> Weight:
        """The exact sum over the node's component: an int, or with any float the nearest float."""
        with self._lock:
            v = self._vertex(node)
            return self._store.component_weight(v, name)

    # Nodes and edges

    def has_edge(self, a: Hashable, b: Hashable) -> bool:
        """False also if either node is missing."""
        with self._lock:
            store = self._claim() if self._scopes else self._store
            u, v = store.vertex.get(a), store.vertex.get(b)
            return u is not None and v is not None and store.native.count(u, v) > 0

    def neighbors(self, node: Hashable) -> list[Any]:
        """Each node that shares an edge with this one, once. It is itself last if it has a loop."""
        with self._lock:
            v, store = self._vertex(node), self._store
            return [*store.nodes.named(store.neighbours(v) + [v] * self.has_edge(node, node))]

    def degree(self, node: Hashable) -> int:
        """The number of its edges, parallel ones included. A self-loop counts twice."""
        with self._lock:
            v = self._vertex(node)
            return self._store.core.counts.degrees[v]

    @property
    def nodes(self) -> NodeView:
        """In the order in which they were added."""
        return NodeView(self.__len__, self.__contains__, self.__iter__)

    @property
    def edges(self) -> EdgeView:
        """Pairs of nodes in the order of the nodes, each once for every edge that it has."""
        return EdgeView(self._count_edges, self._has_pair, self._list_edges)

    def __len__(self) -> int:
        with self._lock:
            return len(self._settled().vertex)

    def __contains__(self, node: object) -> bool:
        with self._lock:
            vertex = self._settled().vertex
            try:
                return node in vertex
            except TypeError:  # it is not hashable
                return False

    def __iter__(self) -> Iterator[Any]:
        with self._lock:
            return iter(snapshot.ranked_nodes(self._settled()))

    def __repr__(self) -> str:
        with self._lock:
            return (
                f"<DynamicGraph {self.backend}: {len(self):,} nodes, {len(self.edges):,} edges, "
                f"{self.num_components:,} components>"
            )

    # Copying

    def copy(self) -> Self:
        """An independent graph with the same nodes, edges, ids and weights."""
        return copy.copy(self)

    def _pickled_fields(self) -> dict[str, Any]:
        return snapshot.fields_of(self._claim())

    def _init_from_pickle(self, fields: dict[str, Any]) -> None:
        DynamicGraph.__init__(self, fields["backend"], threads=fields["threads"])
        self._change(snapshot.restore, fields)

    def _count_edges(self) -> int:
        with self._lock:
            return self._settled().core.counts.edges

    def _has_pair(self, pair: object) -> bool:
        ends = items_of(pair)
        return len(ends) == 2 and all(end in self for end in ends) and self.has_edge(*ends)

    def _list_edges(self) -> Iterator[tuple[Any, Any]]:
        with self._lock:
            store = self._claim()
            nodes, ranks = snapshot.ranked_nodes(store), snapshot.ranked_edges(store)
        ends = map(nodes.__getitem__, ranks.ravel().tolist())
        return zip(ends, ends, strict=True)

    def _vertex(self, node: Hashable) -> int:
        """It also claims the store."""
        v = (self._claim() if self._scopes else self._store).vertex.get(node)
        if v is None:
            raise _no_node(node)
        return v

    def _no_edge(self, a: Hashable, b: Hashable) -> NotFoundError:
        causes = [f": {_no_node(node)}" for node in (a, b) if node not in self]
        return NotFoundError(f"edge ({a!r}, {b!r}) is not in the graph{''.join(causes[:1])}")


def _no_node(node: Hashable) -> NotFoundError:
    return NotFoundError(f"node {node!r} is not in the graph")
