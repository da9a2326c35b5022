"""DynamicGraph: named nodes, parallel edges, stable component ids and trials."""

import copy
import operator
import os
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Any, Self

import numpy as np

from cfbench.connectivity.engine import Engine
from cfbench.connectivity.structure import FULL
from cfbench.library.base import GraphBase
from cfbench.library.edge_lists import absent, add_edges, ends_of, fill, items_of, rows_of
from cfbench.library.store import NoEdgeError, Store
from cfbench.library.trial import Trial
from cfbench.library.views import EdgeView, Merge, NodeView, NotFoundError, Split

_event = tuple.__new__  # a third of the time of calling the class


class DynamicGraph(GraphBase):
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
    __slots__ = ("_store",)
    _PICKLE_VERSION = 1

    def __init__(self, backend: str = "auto", *, threads: int = 1) -> None:
        """Start with no nodes."""
        if not isinstance(backend, str):
            raise TypeError(
                f"backend is a name, not {type(backend).__name__}; "
                "to start from a graph, use from_edges or from_networkx"
            )
        self._store = Store(backend, operator.index(threads))
        GraphBase.__init__(self)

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
        if (repeats := read.dropped.get("repeats", 0)) not in (0, len(read.edges)):
            warnings.warn(
                f"{path} repeats a pair {repeats:,} times, and from_file gives each pair one edge; "
                "to keep parallel edges, pass the pairs to from_edges",
                stacklevel=2,
            )
        graph._store.step(fill, graph._store, read.labels().tolist(), read.edges)
        return graph

    # Updates

    def add_node(self, node: Hashable) -> None:
        """Add a node as a component of its own, unless it is there."""
        with self._lock:
            if node not in self._store.vertex:
                self._store.add_node(node)

    def add_nodes_from(self, nodes: Iterable[Hashable]) -> None:
        distinct = dict.fromkeys(nodes)
        with self._lock:
            store = self._store
            store.step(store.add_nodes, absent(store, distinct))

    def remove_node(self, node: Hashable) -> None:
        """Remove a node with all its edges. The largest piece that remains keeps the id."""
        with self._lock:
            self._store.step(self._store.remove_node, self._vertex(node))

    def add_edge(self, a: Hashable, b: Hashable) -> Merge | None:
        """Add an edge, and its nodes if they are new. Returns a Merge if it joins two components.

        The larger keeps its id, and of two that are equally large, the one with the lower id.
        """
        with self._lock:
            store = self._store
            u, v = store.vertex.get(a), store.vertex.get(b)
            if u is None:
                u, v = store.add_node(a), store.vertex.get(b)
            if v is None:
                v = store.add_node(b)
            outcome = store.native.add(u, v)
            if outcome[3] < 0:
                outcome = store.retry("add", u, v)
        return _event(Merge, outcome) if outcome[3] else None

    def remove_edge(self, a: Hashable, b: Hashable) -> Split | None:
        """Remove one edge between a and b. Returns a Split if that splits their component.

        The larger part keeps the id, and of two that are equally large, a's.
        """
        with self._lock:
            store = self._store
            try:
                u, v = store.vertex[a], store.vertex[b]
            except KeyError:
                raise self._no_edge(a, b) from None
            outcome = store.native.remove(u, v)
            if outcome[3] < 0:
                if outcome[3] != -FULL:
                    raise self._no_edge(a, b)
                outcome = store.retry("remove", u, v)
        return _event(Split, outcome) if outcome[3] else None

    def add_edges_from(self, edges: Iterable[Any]) -> None:
        """Add an edge for each pair of nodes, in one step.

        Of the components that become one, the largest keeps its id, or the lowest id of a tie.
        """
        ends = ends_of(edges)
        with self._lock:
            self._store.step(add_edges, self._store, ends)

    def remove_edges_from(self, edges: Iterable[Any]) -> None:
        """Remove an edge for each pair of nodes, in one step, or none if any is missing.

        Of the pieces of a component, the largest keeps its id, or of a tie the one named first.
        """
        ends = ends_of(edges)
        with self._lock:
            store = self._store
            try:
                store.step(store.remove_rows, rows_of(store, ends))
                return
            except KeyError:
                row = next(i for i, end in enumerate(ends) if end not in store.vertex) // 2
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
            self._store = Store(self.backend, self.threads, self._store.core.leaders.next_id)

    def trial(self) -> AbstractContextManager[Self]:
        """A block for `with`, whose changes are all undone when it ends in any way, ids included.

        Trials nest. Other threads wait until the block has ended.
        """
        return Trial(self)

    # Components

    def connected(self, a: Hashable, b: Hashable) -> bool:
        """Whether a path joins a and b. A node is connected to itself."""
        with self._lock:
            store = self._store
            try:
                return store.native.connected(store.vertex[a], store.vertex[b])
            except KeyError:
                raise _no_node(b if a in store.vertex else a) from None

    def is_bridge(self, a: Hashable, b: Hashable) -> bool:
        """Whether removing one edge between a and b would split their component."""
        with self._lock:
            store = self._store
            try:
                u, v = store.vertex[a], store.vertex[b]
            except KeyError:
                raise self._no_edge(a, b) from None
            answer = store.native.is_bridge(u, v)
            if answer == -FULL:
                answer = store.retry("is_bridge", u, v)
            if answer < 0:
                raise self._no_edge(a, b)
        return answer == 1

    def component_id(self, node: Hashable) -> int:
        """A number that changes only when the node is in the smaller part of a merge or split."""
        with self._lock:
            return self._store.native.id_and_size(self._vertex(node))[0]

    def component_size(self, node: Hashable) -> int:
        with self._lock:
            return self._store.native.id_and_size(self._vertex(node))[1]

    def component(self, node: Hashable) -> set[Any]:
        """The nodes connected to this one, itself included."""
        with self._lock:
            return set(self._store.nodes.named(self._store.component(self._vertex(node))))

    def components(self) -> list[set[Any]]:
        """Every component, in the order of their first nodes."""
        with self._lock:
            return [set(self._store.nodes.named(part)) for part in self._store.components()]

    @property
    def num_components(self) -> int:
        with self._lock:
            return self._store.native.components()

    @property
    def largest_component_size(self) -> int:
        """0 for a graph with no nodes."""
        with self._lock:
            return self._store.native.largest()

    # Nodes and edges

    def has_edge(self, a: Hashable, b: Hashable) -> bool:
        """False also if either node is missing."""
        with self._lock:
            store = self._store
            u, v = store.vertex.get(a), store.vertex.get(b)
            return u is not None and v is not None and store.native.count(u, v) > 0

    def neighbors(self, node: Hashable) -> list[Any]:
        """Each node that shares an edge with this one, once. It is itself last if it has a loop."""
        with self._lock:
            store, v = self._store, self._vertex(node)
            return [*store.nodes.named(store.neighbours(v) + [v] * self.has_edge(node, node))]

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
            return len(self._store.vertex)

    def __contains__(self, node: object) -> bool:
        with self._lock:
            try:
                return node in self._store.vertex
            except TypeError:  # it is not hashable
                return False

    def __iter__(self) -> Iterator[Any]:
        with self._lock:
            return iter(self._store.ranked_nodes())

    def __repr__(self) -> str:
        with self._lock:
            return (
                f"<DynamicGraph {self.backend}: {len(self):,} nodes, {len(self.edges):,} edges, "
                f"{self.num_components:,} components>"
            )

    # Copying

    def copy(self) -> Self:
        """An independent graph with the same nodes, edges and ids."""
        return copy.copy(self)

    def _pickled_fields(self) -> dict[str, Any]:
        return {
            "nodes": self._store.ranked_nodes(),
            "edges": self._store.ranked_edges().astype("<i4").tobytes(),
            "ids": self._store.ranked_ids().astype("<i8").tobytes(),
            "next_id": self._store.core.leaders.next_id,
        }

    def _init_from_pickle(self, fields: dict[str, Any]) -> None:
        DynamicGraph.__init__(self, fields["backend"], threads=fields["threads"])
        store = self._store
        store.step(fill, store, fields["nodes"], np.frombuffer(fields["edges"], "<i4"))
        store.rename(np.frombuffer(fields["ids"], "<i8").reshape(-1, 2), fields["next_id"])

    @property
    def _engine(self) -> Engine:
        return self._store.engine

    def _count_edges(self) -> int:
        with self._lock:
            return self._store.core.counts.edges

    def _has_pair(self, pair: object) -> bool:
        ends = items_of(pair)
        return len(ends) == 2 and all(end in self for end in ends) and self.has_edge(*ends)

    def _list_edges(self) -> Iterator[tuple[Any, Any]]:
        with self._lock:
            nodes, ranks = self._store.ranked_nodes(), self._store.ranked_edges()
        ends = map(nodes.__getitem__, ranks.ravel().tolist())
        return zip(ends, ends, strict=True)

    def _vertex(self, node: Hashable) -> int:
        v = self._store.vertex.get(node)
        if v is None:
            raise _no_node(node)
        return v

    def _no_edge(self, a: Hashable, b: Hashable) -> NotFoundError:
        causes = [f": {_no_node(node)}" for node in (a, b) if node not in self]
        return NotFoundError(f"edge ({a!r}, {b!r}) is not in the graph{''.join(causes[:1])}")


def _no_node(node: Hashable) -> NotFoundError:
    return NotFoundError(f"node {node!r} is not in the graph")
