"""A structure as Python drives it: made, enlarged, run over rows, and replaced by a larger one.

Nothing here checks a caller's arguments or takes a lock.
"""

import functools
import importlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.reach import Reach
from cfbench.connectivity.registry import BACKENDS
from cfbench.connectivity.structure import FULL, Pairs, Structure
from cfbench.jit.compiled import Natives
from cfbench.parallel.team import NotStartedError

MAX_VERTICES = 1 << 29  # node indices are int32, and a forest has up to 3n nodes
MAX_THREADS = 256

_FIRST_ROOM = 8  # edges, beside those that fit in the homes
_NO_MEMORY = "there is no memory left for more edges"

# What a structure's own code may raise. Any other exception is a signal handler's, and comes only
# where Ctrl-C can: before a batch or after it.
_FAILURES = (ArithmeticError, AssertionError, LookupError, MemoryError, RuntimeError, ValueError)


class Engine:
    failure: str | None = None  # what stopped a batch halfway

    def __init__(self, n: int, backend: str, threads: int) -> None:
        self.backend, self.threads = backend, threads
        self.structure = _create(n, backend, threads)
        self.native = Natives(self.structure)

    @functools.cached_property
    def reach(self) -> Reach:
        return Reach(self.structure.edges)

    def require_sound(self) -> None:
        if self.failure:
            raise RuntimeError(f"this graph is broken, since a batch failed with {self.failure}")

    def note(self, error: BaseException) -> None:
        """An exception that has come out of a batch."""
        if isinstance(error, _FAILURES) and not isinstance(error, NotStartedError):
            self.failure = repr(error)

    def resume(self, batch: Callable[..., int], row: int, rows: Pairs, *rest: Any) -> int:
        """Go on from a refused row, for as long as only room is lacking and there is more."""
        while row < len(rows) and self.structure.refusal == FULL and self.structure.edges.enlarge():
            row += batch(*(a[row:] if isinstance(a, np.ndarray) else a for a in (rows, *rest)))
        return row

    def run_all(self, batch: Callable[..., int], rows: Pairs) -> None:
        """For updates that cannot be refused, but for want of memory."""
        try:
            done = self.resume(batch, batch(rows), rows)
        except BaseException as error:
            self.note(error)
            raise
        if done < len(rows):
            raise MemoryError(_NO_MEMORY)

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

    def with_room(self, n: int) -> "Engine":
        """The same edges on n vertices or more: twice the present number, if that is more."""
        try:
            larger = Engine(max(n, 2 * self.structure.n), self.backend, self.threads)
        except ValueError:  # beyond the backend's limit, which n may still be within
            larger = Engine(n, self.backend, self.threads)
        if self.structure.edges.count:
            larger.run_all(larger.native.insert_many, self.edges())
        return larger


def _create(n: int, name: str, threads: int) -> Structure:
    if name not in BACKENDS:
        raise ValueError(f"there is no backend {name!r}; choose from {', '.join(BACKENDS)}")
    if not 0 <= n <= MAX_VERTICES:
        raise ValueError(f"n must be from 0 to {MAX_VERTICES:,}, not {n:,}")
    backend = BACKENDS[name]
    if not 1 <= threads <= MAX_THREADS:
        raise ValueError(f"threads must be from 1 to {MAX_THREADS}, not {threads}")
    if threads > 1 and not backend.parallel:
        raise ValueError(f"{name} runs on one thread; use the backend cf-batch or auto for more")
    options: dict[str, Any] = backend.options | ({"threads": threads} if backend.parallel else {})
    return _module(backend.module).create(n, _FIRST_ROOM, **options)


@functools.cache
def _module(name: str) -> Any:
    return importlib.import_module(f"cfbench.connectivity.{name}")
