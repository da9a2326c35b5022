"""DynamicConnectivity: numbered vertices, a simple graph, and batches as arrays."""

import operator
import os
from collections import Counter
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity import structure
from cfbench.connectivity.engine import MAX_VERTICES, Engine
from cfbench.connectivity.structure import Pairs, Structure
from cfbench.library.arguments import GivenRows, RowsLike, read_rows
from cfbench.library.base import GraphBase, UpdateError
from cfbench.library.gate import Gate

_BOOL = np.dtype(np.bool_)


class DynamicConnectivity(GraphBase):
    """The connected components of a simple undirected graph on the vertices 0 to n - 1, under edge
    insertions and deletions. Threads may share an instance.

    >>> graph = DynamicConnectivity(3)
    >>> graph.insert(0, 1)
    >>> graph.connected(1, 0), graph.connected(1, 2)
    (True, False)
    """

    __module__ = "cfbench"  # the name that pickles store
    __slots__ = ("_state",)
    _PICKLE_VERSION = 1

    vertex_ids: NDArray[Any] | None = None
    """After from_file, the id or name that each vertex has in the file."""

    def __init__(self, n: int, backend: str = "cf-lca", *, threads: int = 1) -> None:
        """Start with no edges. "auto", "static" and "cf-batch" can use more than one thread."""
        GraphBase.__init__(self)
        n = operator.index(n)
        self._state = Gate(Engine(n, backend, operator.index(threads)), n)

    @classmethod
    def from_edges(
        cls, edges: RowsLike, n: int | None = None, backend: str = "cf-lca", *, threads: int = 1
    ) -> Self:
        """The graph of a (k, 2) integer array or an iterable, without self-loops and repeats.

        n defaults to the largest vertex plus one.
        """
        pairs, rows = read_rows(edges)
        least, most = (int(pairs.min()), int(pairs.max())) if len(pairs) else (0, -1)
        if n is None:
            n = max(most, 0) + 1 if len(pairs) else 0
        graph = cls(n, backend, threads=threads)
        if least < 0 or most >= n:
            graph.connected_many(pairs)  # raises, with the number of the first such row
        graph.insert_many(_simple(rows))
        return graph

    @classmethod
    def from_scipy(cls, matrix: Any, backend: str = "cf-lca", *, threads: int = 1) -> Self:
        """The graph with an edge for each stored entry of a square sparse matrix, in either
        triangle. As in scipy.sparse.csgraph, an explicit zero is an edge. Repeats are one edge."""
        if not hasattr(matrix, "tocoo"):
            raise TypeError(f"expected a scipy sparse matrix, not {type(matrix).__name__}")
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"an adjacency matrix is square, but this has shape {matrix.shape}")
        entries = matrix.tocoo()
        edges = np.column_stack((entries.row, entries.col))
        return cls.from_edges(edges, matrix.shape[0], backend, threads=threads)

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        backend: str = "cf-lca",
        *,
        threads: int = 1,
        **options: Any,
    ) -> Self:
        """The graph in any file that `cfbench info` reads, whose flags are the options.

        The vertices are renumbered from 0, and vertex_ids gives each one's id in the file.
        Raises CfbenchError, with file, line and cause, if the file is broken.
        """
        from cfbench.graphs.read import read_graph  # most users of the class read no file

        read = read_graph(os.fspath(path), **options)
        graph = cls(read.n, backend, threads=threads)
        graph.insert_many(read.edges)
        graph.vertex_ids = read.labels()
        return graph

    @property
    def num_vertices(self) -> int:
        return self._state.n

    @property
    def num_edges(self) -> int:
        with self._lock:
            self._engine.require_sound()
            return self._structure.edges.count

    @property
    def num_components(self) -> int:
        count = self._state.num_components()
        return count if count >= 0 else self._call_locked("num_components")

    # Single calls

    def insert(self, u: int, v: int) -> None:
        """Add the edge {u, v}, which must be absent."""
        if self._state.insert(u, v):
            self._call_locked("insert", u, v)

    def delete(self, u: int, v: int) -> None:
        """Remove the edge {u, v}, which must be present."""
        if self._state.delete(u, v):
            self._call_locked("delete", u, v)

    def connected(self, u: int, v: int) -> bool:
        """Whether a path joins u and v. A vertex is connected to itself."""
        answer = self._state.connected(u, v)
        return (answer if answer >= 0 else self._call_locked("connected", u, v)) == 1

    def has_edge(self, u: int, v: int) -> bool:
        answer = self._state.has_edge(u, v)
        return (answer if answer >= 0 else self._call_locked("has_edge", u, v)) == 1

    def is_bridge(self, u: int, v: int) -> bool:
        """Whether deleting the edge {u, v}, which must be present, would split its component."""
        answer = self._state.is_bridge(u, v)
        return (answer if answer >= 0 else self._call_locked("is_bridge", u, v)) == 1

    def component_size(self, v: int) -> int:
        """The number of vertices connected to v, itself included."""
        size = self._state.component_size(v)
        return size if size >= 0 else self._call_locked("component_size", v)

    def neighbors(self, v: int) -> NDArray[np.int32]:
        """The vertices that share an edge with v, in ascending order."""
        with self._lock:
            return np.sort(self._claim().engine.reach.neighbours(self._vertex(v)))

    def component(self, v: int) -> NDArray[np.int32]:
        """The vertices connected to v, itself included, in ascending order."""
        with self._lock:
            return np.sort(self._claim().engine.reach.component(self._vertex(v)))

    # Batches

    def insert_many(self, edges: RowsLike) -> None:
        """Insert each row of a (k, 2) integer array, or each pair of an iterable, in order.

        At a row that insert would refuse, raises with all earlier rows applied and no others.
        """
        given, rows = read_rows(edges)
        self._run("insert_many", given, rows)

    def delete_many(self, edges: RowsLike) -> None:
        """Delete each row of a (k, 2) integer array, or each pair of an iterable, in order.

        At a row that delete would refuse, raises with all earlier rows applied and no others.
        """
        given, rows = read_rows(edges)
        self._run("delete_many", given, rows)

    def connected_many(self, pairs: RowsLike) -> NDArray[np.bool_]:
        """The answer of connected for each row of a (k, 2) integer array, or of an iterable."""
        given, rows = read_rows(pairs)
        answers = np.empty(len(rows), _BOOL)
        with self._lock:
            state = self._claim()
            rows = state.without_spares(rows) if state.has_spares else rows
            row = state.engine.native.connected_many(rows, answers)
            if row < len(answers):
                cause = self._explain(structure.OUT_OF_RANGE, *given[row])
                raise UpdateError(f"row {row}: {cause}")
        return answers

    def apply(self, ops: RowsLike, *, effects: bool = True) -> NDArray[np.bool_]:
        """Run each row (op, u, v) of a (k, 3) integer array, or of an iterable, in order.

        op is cfbench.INSERT, DELETE or QUERY. Returns a bool per row: a query's answer, or whether
        the update merged or split components. With effects=False every update gives False, which
        spares "auto" and "static" some work. A bad row raises as in insert_many.
        """
        given, rows = read_rows(ops, columns=3)
        answers = np.empty(len(given), _BOOL)
        self._run("apply", given, rows, answers, bool(effects))
        return answers

    # The whole graph

    def add_vertices(self, count: int) -> range:
        """Add so many vertices with no edges, and return their numbers.

        When the structure is full, it is built anew with room for twice as many.
        """
        count = operator.index(count)
        with self._lock:
            state = self._claim()
            engine, n = state.engine, state.n + count
            if not 0 <= count <= MAX_VERTICES - state.n:
                most = MAX_VERTICES - state.n
                raise ValueError(f"count must be from 0 to {most:,}, not {count:,}")
            if n > engine.structure.n:
                work = Counter(engine.structure.counters())
                work.update(state.past_work)
                self._state = Gate(engine.with_room(n), n, work)
            else:
                state.n = n
            return range(n - count, n)

    def clear(self) -> None:
        """Delete every edge, and start the counters anew. The vertices stay."""
        with self._lock:
            state = self._state
            state.close()
            self._state = Gate(state.engine.without_edges(state.n), state.n)

    def edges(self) -> NDArray[np.int32]:
        """Every edge once, as a new (m, 2) array with u < v, in no promised order."""
        with self._lock:
            return self._claim().engine.edges()

    def component_labels(self) -> NDArray[np.int32]:
        """A label per vertex, from 0 in order of each component's lowest vertex: the same array
        as scipy's connected_components gives."""
        with self._lock:
            roots = self._claim().engine.representatives()[: self.num_vertices]
        _, first, labels = np.unique(roots, return_index=True, return_inverse=True)
        return np.argsort(np.argsort(first)).astype(np.int32)[labels]

    def counters(self) -> dict[str, int]:
        """The work done so far, and the present height. Takes O(n log n) time."""
        with self._lock:
            counters = Counter(self._claim().engine.counters())
            counters.update(self._state.past_work)
            return dict(counters)

    def check_invariants(self) -> None:
        """Raise AssertionError if the structure is corrupt. Slow: it reads all of it in Python."""
        with self._lock:
            self._claim().engine.structure.check()

    def __repr__(self) -> str:
        return (
            f"<DynamicConnectivity {self.backend}: {self.num_vertices:,} vertices, "
            f"{self.num_edges:,} edges, {self.num_components:,} components>"
        )

    def _pickled_fields(self) -> dict[str, Any]:
        return {"n": self.num_vertices, "edges": self.edges().astype("<i4", copy=False).tobytes()}

    def _init_from_pickle(self, fields: dict[str, Any]) -> None:
        n, backend, threads = fields["n"], fields["backend"], fields["threads"]
        DynamicConnectivity.__init__(self, n, backend, threads=threads)
        self.insert_many(np.frombuffer(fields["edges"], "<i4").reshape(-1, 2))

    # Under the lock

    @property
    def _engine(self) -> Engine:
        return self._state.engine

    @property
    def _structure(self) -> Structure:
        return self._engine.structure

    def _claim(self) -> Gate:
        """The state, for this thread alone."""
        state = self._state
        if state.is_open or state.engine.failure:
            state.close()
            state.engine.require_sound()
        return state

    def _call_locked(self, name: str, *vertices: int) -> int:
        with self._lock:
            vertices = tuple(map(self._vertex, vertices))
            result = self._claim().call(name, vertices)
            if result == -structure.LARGE:
                self._run("delete_many", *read_rows([vertices]))
            elif result < 0:
                raise _refusal(-result, self._explain(-result, *vertices), 0)
            return result

    def _run(self, name: str, given: GivenRows, rows: Pairs, *rest: Any) -> None:
        with self._lock:
            state = self._claim()
            rows = state.without_spares(rows) if state.has_spares else rows
            if (row := state.engine.run(name, rows, *rest)) < len(rows):
                raise self._refusal_of_row(self._structure.refusal, given, row)

    # Errors

    def _vertex(self, v: int) -> int:
        v = operator.index(v)
        if not 0 <= v < self.num_vertices:
            raise UpdateError(self._explain(structure.OUT_OF_RANGE, v, v))
        return v

    def _refusal_of_row(self, refusal: int, given: GivenRows, row: int) -> Exception:
        if refusal == structure.UNKNOWN_OP:
            cause = f"{given[row, 0]} is not INSERT (0), DELETE (1) or QUERY (2)"
        else:
            cause = self._explain(refusal, *given[row, -2:])
        earlier = "the row before it was" if row == 1 else f"the {row} rows before it were"
        outcome = f"{earlier} applied, and no others" if row else "nothing was changed"
        return _refusal(refusal, f"row {row}: {cause}; {outcome}", row)

    def _explain(self, refusal: int, u: int, v: int) -> str:
        n = self.num_vertices
        outside = v if 0 <= u < n else u
        return {
            structure.OUT_OF_RANGE: f"vertex {outside} is out of range for {n} vertices",
            structure.SELF_LOOP: f"({u}, {v}) is a self-loop",
            structure.DUPLICATE: f"edge ({u}, {v}) is already present",
            structure.MISSING: f"edge ({u}, {v}) is not present",
            structure.FULL: f"there is no memory left for edge ({u}, {v})",
        }[refusal]


def _refusal(refusal: int, message: str, applied: int) -> Exception:
    return MemoryError(message) if refusal == structure.FULL else UpdateError(message, applied)


def _simple(pairs: Pairs) -> Pairs:
    """Each edge that is no self-loop once, in ascending order, which is also quickest to insert."""
    u, v = pairs.T
    rows = np.empty(pairs.shape, "<i4")
    np.minimum(u, v, out=rows[:, 1])
    np.maximum(u, v, out=rows[:, 0])
    keys = rows.view("<i8")[:, 0]
    keys.sort()
    is_kept = rows[:, 0] != rows[:, 1]
    is_kept[1:] &= keys[1:] != keys[:-1]
    return rows if is_kept.all() else keys[is_kept].view("<i4").reshape(-1, 2)
