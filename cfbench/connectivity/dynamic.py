"""The public operations: argument checks, error messages and a lock around a compiled backend."""

import functools
import operator
import sys
import threading
from collections import Counter
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity import structure
from cfbench.connectivity.arguments import Integers, Rows, read_rows
from cfbench.connectivity.engine import MAX_VERTICES, Engine
from cfbench.connectivity.single_calls import CLOSED, SingleCalls
from cfbench.connectivity.structure import Pairs, Structure
from cfbench.jit.compiled import Natives

_BOOL = np.dtype(np.bool_)


class UpdateError(ValueError):
    """An update or query was refused.

    `applied` is how many rows of the batch took effect: exactly those before the refused one.
    It is 0 for a single update and for queries.
    """

    def __init__(self, message: str, applied: int = 0) -> None:
        super().__init__(message)
        self.applied = applied


def _not_yet(*vertices: object) -> int:
    return -structure.OUT_OF_RANGE


class _State:
    """All that add_vertices and clear replace, in one step that Ctrl-C cannot split.

    A single call is tried first with no lock, through the attribute of its name. If that gives a
    negative number, it is made again under the lock, which opens the gate and sets the attribute.
    """

    def __init__(self, engine: Engine, n: int, past_work: Counter[str] | None = None) -> None:
        self.engine, self.n, self.past_work = engine, n, past_work
        self.has_spares = n < engine.structure.n
        self.is_open = False  # True whenever the gate is, and quicker to read
        not_yet: Callable[..., int] = _not_yet
        self.insert = self.delete = self.connected = self.has_edge = not_yet
        self.component_size = self.num_components = self.is_bridge = not_yet

    @functools.cached_property
    def calls(self) -> SingleCalls:
        return SingleCalls(self.engine.structure)

    @functools.cached_property
    def native(self) -> Natives:
        return Natives(self.calls)


class Connectivity:
    """The operations of cfbench.DynamicConnectivity.

    Threads may share an instance. A single call keeps the GIL. Any other holds the instance's
    lock, and its compiled code releases the GIL.
    """

    __slots__ = ("_lock", "_state")  # out of vars(), which subclasses pickle

    def __init__(self, n: int, backend: str = "cf-lca", *, threads: int = 1) -> None:
        """Start with no edges. "auto", "static" and "cf-batch" can use more than one thread."""
        n = operator.index(n)
        self._state = _State(Engine(n, backend, operator.index(threads)), n)
        self._lock = threading.RLock()

    @property
    def backend(self) -> str:
        return self._state.engine.backend

    @property
    def threads(self) -> int:
        return self._state.engine.threads

    @property
    def num_vertices(self) -> int:
        return self._state.n

    @property
    def num_edges(self) -> int:
        with self._lock:
            self._state.engine.require_sound()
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

    def insert_many(self, edges: Rows) -> None:
        """Insert each row of a (k, 2) integer array, or each pair of an iterable, in order.

        At a row that insert would refuse, raises with all earlier rows applied and no others.
        """
        given, rows = read_rows(edges)
        self._run("insert_many", given, rows)

    def delete_many(self, edges: Rows) -> None:
        """Delete each row of a (k, 2) integer array, or each pair of an iterable, in order.

        At a row that delete would refuse, raises with all earlier rows applied and no others.
        """
        given, rows = read_rows(edges)
        self._run("delete_many", given, rows)

    def connected_many(self, pairs: Rows) -> NDArray[np.bool_]:
        """The answer of connected for each row of a (k, 2) integer array, or of an iterable."""
        given, rows = read_rows(pairs)
        answers = np.empty(len(rows), _BOOL)
        with self._lock:
            state = self._claim()
            rows = _without_spares(state, rows) if state.has_spares else rows
            row = state.engine.native.connected_many(rows, answers)
            if row < len(answers):
                cause = self._explain(structure.OUT_OF_RANGE, *given[row])
                raise UpdateError(f"row {row}: {cause}")
        return answers

    def apply(self, ops: Rows, *, effects: bool = True) -> NDArray[np.bool_]:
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
                self._state = _State(engine.with_room(n), n, self._work())
            else:
                state.n = n
            return range(n - count, n)

    def clear(self) -> None:
        """Delete every edge, and start the counters anew. The vertices stay."""
        with self._lock:
            n = self._close().n
            self._state = _State(Engine(n, self.backend, self.threads), n)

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
            height = self._native.height()
            return {**self._work(), "height": height}

    def check_invariants(self) -> None:
        """Raise AssertionError if the structure is corrupt. Slow: it reads all of it in Python."""
        with self._lock:
            self._claim().engine.structure.check()

    # Under the lock

    @property
    def _structure(self) -> Structure:
        return self._state.engine.structure

    @property
    def _native(self) -> Natives:
        return self._claim().engine.native

    def _close(self) -> _State:
        """Keep single calls out, until one of them has had the lock."""
        state = self._state
        state.calls.gate = CLOSED
        state.is_open = False
        return state

    def _claim(self) -> _State:
        """The state, for this thread alone."""
        state = self._state
        if state.is_open or state.engine.failure:
            self._close().engine.require_sound()
        return state

    def _call_locked(self, name: str, *vertices: int) -> int:
        with self._lock:
            vertices = tuple(map(self._vertex, vertices))
            state = self._claim()
            call = getattr(state.native, name)
            if _brief_calls_are_atomic():
                setattr(state, name, call)
            while True:
                state.is_open, state.calls.gate = True, state.n
                if (result := call(*vertices)) >= 0:
                    return result
                if -result == structure.LARGE:
                    self._run("delete_many", *read_rows([vertices]))
                    return structure.OK
                if -result != structure.FULL or not self._close().engine.structure.edges.enlarge():
                    raise _refusal(-result, self._explain(-result, *vertices), 0)

    def _run(self, name: str, given: Integers, rows: Pairs, *rest: Any) -> None:
        with self._lock:
            state = self._claim()
            engine, rows = state.engine, _without_spares(state, rows) if state.has_spares else rows
            batch = getattr(engine.native, name)
            try:
                row = batch(rows, *rest) if rest else batch(rows)
                if row == len(rows) or (row := engine.resume(batch, row, rows, *rest)) == len(rows):
                    return
            except BaseException as error:
                engine.note(error)
                raise
            raise self._refusal_of_row(engine.structure.refusal, given, row)

    def _work(self) -> Counter[str]:
        work = Counter(self._structure.counters())
        work.update(self._state.past_work)
        return work

    # Errors

    def _vertex(self, v: int) -> int:
        v = operator.index(v)
        if not 0 <= v < self.num_vertices:
            raise UpdateError(self._explain(structure.OUT_OF_RANGE, v, v))
        return v

    def _refusal_of_row(self, refusal: int, given: Integers, row: int) -> Exception:
        if refusal == structure.UNKNOWN_OP:
            cause = f"{given[row, 0]} is not INSERT (0), DELETE (1) or QUERY (2)"
        else:
            cause = self._explain(refusal, *given[row, -2:])
        earlier = "the row before it was" if row == 1 else f"the {row} rows before it were"
        outcome = f"{earlier} applied, and no others"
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


def warm_up(backend: str, threads: int = 1) -> None:
    """Compile, or load from the cache, everything that a measured run calls."""
    graph = Connectivity(2, backend, threads=threads)
    graph.insert_many([(0, 1)])
    graph.connected_many([(0, 1)])
    graph.delete_many([(0, 1)])
    graph.counters()


def _brief_calls_are_atomic() -> bool:
    return not numba.config.DISABLE_JIT and getattr(sys, "_is_gil_enabled", lambda: True)()


def _without_spares(state: _State, rows: Pairs) -> Pairs:
    """A copy, so that no other thread can write a spare vertex into it later."""
    rows = rows.copy()
    state.native.hide_spares(rows, state.n)
    return rows


def _refusal(refusal: int, message: str, applied: int) -> Exception:
    return MemoryError(message) if refusal == structure.FULL else UpdateError(message, applied)
