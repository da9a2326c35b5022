"""The public operations: argument checks, error messages and a lock around a compiled backend."""

import importlib
import operator
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfbench.connectivity import structure
from cfbench.connectivity.registry import BACKENDS
from cfbench.connectivity.structure import Pairs, Structure
from cfbench.jit.compiled import native

MAX_VERTICES = 1 << 29  # node indices are int32, and a forest has up to 3n nodes
MAX_THREADS = 256

_FIRST_ROOM = 64  # edges, beside those that fit in the homes


class UpdateError(ValueError):
    """An update or query was refused.

    `applied` is how many rows of the batch took effect: exactly those before the refused one.
    It is 0 for a single update and for queries.
    """

    def __init__(self, message: str, applied: int = 0) -> None:
        super().__init__(message)
        self.applied = applied


class _Natives:
    """A structure's compiled methods, each compiled or loaded when first used."""

    def __init__(self, backend: Structure) -> None:
        self._backend = backend

    def __getattr__(self, name: str) -> Any:
        method = native(getattr(self._backend, name))
        setattr(self, name, method)
        return method


class Connectivity:
    """The operations of cfbench.DynamicConnectivity.

    Threads may share an instance: each call holds its lock, and compiled code releases the GIL.
    """

    # Slots keep the native state out of vars(), which subclasses pickle.
    __slots__ = (
        "_answer", "_backend", "_cells", "_lock", "_n", "_native", "_row", "_structure", "_threads",
    )  # fmt: skip

    def __init__(self, n: int, backend: str = "cf-lca", *, threads: int = 1) -> None:
        """Start with no edges. Only the backend "cf-batch" can use more than one thread."""
        self._n, self._backend, self._threads = operator.index(n), backend, operator.index(threads)
        self._structure = _create(self._n, backend, self._threads)
        self._native = _Natives(self._structure)
        self._lock = threading.RLock()
        # A single call is a batch of one row, which spares compiling everything twice.
        self._row = np.zeros((1, 2), np.int32)
        self._cells = self._row.reshape(2).data
        self._answer = np.zeros(1, np.bool_)

    @property
    def backend(self) -> str:
        return self._backend

    @property
    def threads(self) -> int:
        return self._threads

    @property
    def num_vertices(self) -> int:
        return self._n

    @property
    def num_edges(self) -> int:
        with self._lock:
            return self._structure.edges.count

    @property
    def num_components(self) -> int:
        with self._lock:
            self._native.refresh()
            return self._structure.components

    def insert(self, u: int, v: int) -> None:
        """Add the edge {u, v}, which must be absent."""
        self._update(self._native.insert_many, u, v)

    def delete(self, u: int, v: int) -> None:
        """Remove the edge {u, v}, which must be present."""
        self._update(self._native.delete_many, u, v)

    def connected(self, u: int, v: int) -> bool:
        """Whether a path joins u and v. A vertex is connected to itself."""
        u, v = self._vertex(u), self._vertex(v)
        with self._lock:
            self._cells[0], self._cells[1] = u, v
            self._native.connected_many(self._row, self._answer)
            return self._answer.item()

    def has_edge(self, u: int, v: int) -> bool:
        u, v = self._vertex(u), self._vertex(v)
        with self._lock:
            return self._native.has_edge(u, v)

    def component_size(self, v: int) -> int:
        """The number of vertices connected to v, itself included."""
        v = self._vertex(v)
        with self._lock:
            return self._native.component_size(v)

    def insert_many(self, edges: ArrayLike) -> None:
        """Insert each row of a (k, 2) integer array, in order.

        At a row that insert would refuse, raises with all earlier rows applied and no others.
        """
        self._update_many(self._native.insert_many, edges)

    def delete_many(self, edges: ArrayLike) -> None:
        """Delete each row of a (k, 2) integer array, in order.

        At a row that delete would refuse, raises with all earlier rows applied and no others.
        """
        self._update_many(self._native.delete_many, edges)

    def connected_many(self, pairs: ArrayLike) -> NDArray[np.bool_]:
        """The answer of connected for each row of a (k, 2) integer array."""
        given = integer_pairs(pairs)
        rows, answers = _narrow(given), np.empty(len(given), np.bool_)
        with self._lock:
            row = self._native.connected_many(rows, answers)
        if row < len(answers):
            raise UpdateError(f"row {row}: {self._explain(structure.OUT_OF_RANGE, *given[row])}")
        return answers

    def apply(self, ops: ArrayLike, *, effects: bool = True) -> NDArray[np.bool_]:
        """Run each row (op, u, v) of a (k, 3) integer array, in order.

        op is cfbench.INSERT, DELETE or QUERY. Returns a bool per row: a query's answer, or whether
        the update merged or split components. With effects=False every update gives False, which
        spares "auto" and "static" some work. A bad row raises as in insert_many.
        """
        given = integer_pairs(ops, columns=3)
        rows, answers = _narrow(given), np.empty(len(given), np.bool_)
        run, effects = self._native.apply, bool(effects)
        self._run_rows(lambda start: run(rows[start:], answers[start:], effects), given)
        return answers

    def edges(self) -> NDArray[np.int32]:
        """Every edge once, as a new (m, 2) array with u < v, in no promised order."""
        with self._lock:
            pairs = np.empty((self.num_edges, 2), np.int32)
            self._native.list_edges(pairs)
        return pairs

    def component_labels(self) -> NDArray[np.int32]:
        """A label per vertex, from 0 in order of each component's lowest vertex: the same array
        as scipy's connected_components gives."""
        roots = np.empty(self._n, np.int32)
        with self._lock:
            self._native.list_representatives(roots)
        _, first, labels = np.unique(roots, return_index=True, return_inverse=True)
        return np.argsort(np.argsort(first)).astype(np.int32)[labels]

    def counters(self) -> dict[str, int]:
        """The work done so far, and the present height. Takes O(n log n) time."""
        with self._lock:
            return self._structure.counters() | {"height": self._native.height()}

    def check_invariants(self) -> None:
        """Raise AssertionError if the structure is corrupt. Slow: it reads all of it in Python."""
        with self._lock:
            self._structure.check()

    def _vertex(self, v: int) -> int:
        v = operator.index(v)
        if not 0 <= v < self._n:
            raise UpdateError(self._explain(structure.OUT_OF_RANGE, v, v))
        return v

    def _update(self, apply: Callable[[Pairs], int], u: int, v: int) -> None:
        u, v = self._vertex(u), self._vertex(v)
        with self._lock:
            self._cells[0], self._cells[1] = u, v
            while not apply(self._row):
                if not self._make_room():
                    raise self._refusal(self._explain(self._structure.refusal, u, v), 0)

    def _update_many(self, apply: Callable[[Pairs], int], edges: ArrayLike) -> None:
        given = integer_pairs(edges)
        rows = _narrow(given)
        self._run_rows(lambda start: apply(rows[start:]), given)

    def _run_rows(self, run_from: Callable[[int], int], given: NDArray[np.integer[Any]]) -> None:
        with self._lock:
            row = run_from(0)
            while row < len(given) and self._make_room():
                row += run_from(row)
            if row < len(given):
                if self._structure.refusal == structure.UNKNOWN_OP:
                    cause = f"{given[row, 0]} is not INSERT (0), DELETE (1) or QUERY (2)"
                else:
                    cause = self._explain(self._structure.refusal, *given[row, -2:])
                outcome = f"the {row} rows before it were applied, and no others"
                raise self._refusal(f"row {row}: {cause}; {outcome}", row)

    def _make_room(self) -> bool:
        """Whether the refused row is worth another try."""
        return self._structure.refusal == structure.FULL and self._structure.edges.enlarge()

    def _refusal(self, message: str, applied: int) -> Exception:
        if self._structure.refusal == structure.FULL:
            return MemoryError(message)
        return UpdateError(message, applied)

    def _explain(self, refusal: int, u: int, v: int) -> str:
        outside = v if 0 <= u < self._n else u
        return {
            structure.OUT_OF_RANGE: f"vertex {outside} is out of range for {self._n} vertices",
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


def _create(n: int, name: str, threads: int) -> Structure:
    if name not in BACKENDS:
        raise ValueError(f"there is no backend {name!r}; choose from {', '.join(BACKENDS)}")
    if not 0 <= n <= MAX_VERTICES:
        raise ValueError(f"n must be from 0 to {MAX_VERTICES:,}, not {n:,}")
    backend = BACKENDS[name]
    if not 1 <= threads <= MAX_THREADS:
        raise ValueError(f"threads must be from 1 to {MAX_THREADS}, not {threads}")
    if threads > 1 and not backend.parallel:
        raise ValueError(f"{name} runs on one thread; use the backend cf-batch for more")
    options: dict[str, Any] = backend.options | ({"threads": threads} if backend.parallel else {})
    module = importlib.import_module(f"cfbench.connectivity.{backend.module}")
    return module.create(n, _FIRST_ROOM, **options)


def integer_pairs(pairs: ArrayLike, columns: int = 2) -> NDArray[np.integer[Any]]:
    array = np.asarray(pairs)
    if array.shape in ((0,), (0, columns)):
        return np.empty((0, columns), np.int32)
    if array.ndim != 2 or array.shape[1] != columns:
        raise ValueError(f"expected an array of shape (k, {columns}), not {array.shape}")
    if array.dtype.kind not in "iu":
        raise TypeError(f"vertices are integers of up to 64 bits, but this array has {array.dtype}")
    return array


def _narrow(pairs: NDArray[np.integer[Any]]) -> Pairs:
    """As contiguous int32, with no copy if it is that already. What is out of range stays so."""
    if not np.can_cast(pairs.dtype, np.int32):
        pairs = pairs.clip(-1 if pairs.dtype.kind == "i" else 0, MAX_VERTICES)
    # A view of its own, which no other thread can reshape between the checks and the call.
    return np.require(pairs, np.int32, ["C_CONTIGUOUS", "ALIGNED"]).reshape(pairs.shape)
