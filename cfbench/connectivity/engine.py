"""A structure as Python drives it: made, enlarged, run over rows, and replaced by a larger one.

Nothing here checks a caller's arguments or takes a lock.
"""

import functools
import importlib
import sys
from traceback import walk_tb
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.reach import Reach
from cfbench.connectivity.registry import BACKENDS
from cfbench.connectivity.structure import FULL, Pairs, Structure
from cfbench.jit.compiled import Natives
from cfbench.parallel import MAX_THREADS
from cfbench.parallel.team import NotStartedError

MAX_VERTICES = 1 << 29  # node indices are int32, and a forest has up to 3n nodes

FIRST_ROOM = 8  # edges, beside those that fit in the homes
_NO_MEMORY = "there is no memory left for more edges"
_OWN_PACKAGES = {"cfbench", *sys.stdlib_module_names}
_FAILURES = (ArithmeticError, AssertionError, LookupError, MemoryError, RuntimeError, ValueError)


class Engine:
    failure: str | None = None  # what stopped a batch halfway

    def __init__(self, n: int, backend: str, threads: int = 1, lookahead: bool = True) -> None:
        """Without lookahead, a sequential backend takes strictly one operation at a time."""
        _check(n, backend, threads)
        self.backend, self.threads, self.lookahead = backend, threads, lookahead
        self.structure = self._create(n)
        self.native = Natives(self.structure)
        if not lookahead:
            self.structure.lookahead = False

    def _create(self, n: int) -> Structure:
        backend = BACKENDS[self.backend]
        threads = {"threads": self.threads} if backend.parallel else {}
        return _module(backend.module).create(n, FIRST_ROOM, **backend.options, **threads)

    @functools.cached_property
    def reach(self) -> Reach:
        return Reach(self.structure.edges)

    def require_sound(self) -> None:
        if self.failure:
            raise RuntimeError(f"this graph is broken, since a batch failed with {self.failure}")

    def run(self, name: str, rows: Pairs, *rest: Any) -> int:
        """Call the structure's batch of this name, and give it room whenever it lacks some.

        Returns the number of rows done. If that is not all, structure.refusal says why.
        """
        try:
            batch = getattr(self.native, name)
            done = batch(rows, *rest) if rest else batch(rows)  # quicker with nothing to unpack
            while done < len(rows) and self.structure.refusal == FULL:
                if not self.structure.edges.enlarge():
                    break
                left = (a[done:] if isinstance(a, np.ndarray) else a for a in (rows, *rest))
                done += getattr(self.native, name)(*left)
        except _FAILURES as error:
            if is_internal(error) and not isinstance(error, NotStartedError):
                self.failure = repr(error)
            raise
        return done

    def run_all(self, name: str, rows: Pairs, *rest: Any) -> None:
        """run, for rows that are known to be valid."""
        if (done := self.run(name, rows, *rest)) < len(rows):
            if self.structure.refusal == FULL:
                raise MemoryError(_NO_MEMORY)
            raise ValueError(f"{self.backend} refused the row {rows[done].tolist()}")

    def counters(self) -> dict[str, int]:
        """The work done so far, and the present height. O(n log n)."""
        return self.structure.counters() | {"height": self.native.height()}

    def enlarge(self) -> None:
        if not self.structure.edges.enlarge():
            raise MemoryError(_NO_MEMORY)

    def edges(self) -> NDArray[np.int32]:
        pairs = np.empty((self.structure.edges.count, 2), np.int32)
        if len(pairs):
            self.native.list_edges(pairs)
        return pairs

    def representatives(self) -> NDArray[np.int32]:
        roots = np.empty(self.structure.n, np.int32)
        self.native.list_representatives(roots)
        return roots

    def with_room(self, n: int) -> Self:
        """The same graph on n vertices or more: twice the present number, if the backend can."""
        spare = max(min(2 * self.structure.n, MAX_VERTICES) - n, 0)
        while True:
            try:
                larger = self.without_edges(n + spare)
                break
            except ValueError as error:  # beyond the backend's own limit
                if not (spare and is_internal(error)):
                    raise
                spare //= 2
        larger.insert_edges_of(self)
        return larger

    def without_edges(self, n: int) -> Self:
        return type(self)(n, self.backend, self.threads, self.lookahead)

    def insert_edges_of(self, other: "Engine") -> None:
        if other.structure.edges.count:
            self.run_all("insert_many", other.edges())


def is_internal(error: BaseException) -> bool:
    """Whether our own code raised it, and no signal handler or other code of the user's.

    A handler runs only where Ctrl-C can act: before a batch or after it, and never halfway.
    """
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_tb(error.__traceback__))
    return {module.partition(".")[0] for module in modules} <= _OWN_PACKAGES


def _check(n: int, name: str, threads: int) -> None:
    if name not in BACKENDS:
        raise ValueError(f"there is no backend {name!r}; choose from {', '.join(BACKENDS)}")
    if not 0 <= n <= MAX_VERTICES:
        raise ValueError(f"n must be from 0 to {MAX_VERTICES:,}, not {n:,}")
    backend = BACKENDS[name]
    if not 1 <= threads <= MAX_THREADS:
        raise ValueError(f"threads must be from 1 to {MAX_THREADS}, not {threads}")
    if threads > 1 and not backend.parallel:
        raise ValueError(f"{name} runs on one thread; use the backend cf-batch or auto for more")


@functools.cache
def _module(name: str) -> Any:
    return importlib.import_module(f"cfbench.connectivity.{name}")
