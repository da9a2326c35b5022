"""Whether a call runs as Python or compiled. Importing this loads no compiler.

This is ski rental: code runs as Python until the time that it has spent there, with an
estimate of the next call's, reaches the price of its compiled code. So small work never waits, a
large call compiles at once, and a long loop loses no more than that price.
"""

import contextlib
import os
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

ALWAYS, AUTO, NEVER = "always", "auto", "never"

LOAD_SECONDS = 0.03  # the price of code that is in the cache
KERNEL_SECONDS, CLASS_SECONDS = 1.0, 2.0  # of compiling a kernel, and a class's usual methods


def _configured() -> str:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return NEVER
    chosen = os.environ.get("CFBENCH_JIT") or AUTO
    if chosen not in (ALWAYS, AUTO, NEVER):
        raise ValueError(f"CFBENCH_JIT must be {AUTO}, {ALWAYS} or {NEVER}, not {chosen!r}")
    return chosen


mode = _configured()
IMPORTED_AT = time.time()  # no module with compiled code is imported before this one


@contextlib.contextmanager
def using(chosen: str) -> Iterator[None]:
    """Another mode, for all threads. Instances keep the compiled methods that they have."""
    global mode
    before, mode = mode, chosen
    try:
        yield
    finally:
        mode = before


def always_compile() -> None:
    """For a process that is measured."""
    global mode
    mode = ALWAYS


def arrays_among(arguments: Iterable[Any]) -> Iterator[NDArray[Any]]:
    return (given for given in arguments if isinstance(given, np.ndarray))


class Budget:
    """The methods of a class share one, since they share most of their compiled code."""

    def __init__(self, compile_seconds: float) -> None:
        self.compile_seconds, self.spent = compile_seconds, 0.0


class Account:
    """Decides for one function."""

    def __init__(self, budget: Budget) -> None:
        self.is_loaded = False  # so that compiled code costs nothing more
        self._budget = budget
        self._is_cached: bool | None = None

    @property
    def is_settled(self) -> bool:
        """Whether every call is compiled from now on."""
        return mode == ALWAYS or (mode == AUTO and self.is_loaded)

    def warrants_compiling(self, estimate: float, is_cached: Callable[[], bool]) -> bool:
        cost = self._budget.spent + estimate
        if mode == AUTO and not self.is_loaded and cost >= LOAD_SECONDS:
            if self._is_cached is None:
                self._is_cached = is_cached()
            return self._is_cached or cost >= self._budget.compile_seconds
        return self.is_settled

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        try:
            return function(*arguments)
        finally:
            self._budget.spent += time.perf_counter() - start
