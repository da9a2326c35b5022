"""Whether a call runs as Python or compiled. Importing this loads no compiler.

This is ski rental: a function runs as Python until the time that it has spent there, with an
estimate of the next call's, reaches the price of its compiled code. So small work never waits, a
large call compiles at once, and a long loop loses no more than that price.
"""

import contextlib
import os
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

ALWAYS, AUTO, NEVER = "always", "auto", "never"

LOAD_SECONDS = 0.03  # the price of code that is in the cache
COMPILE_SECONDS = 1.0  # and of code that is not


def _configured() -> str:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return NEVER
    chosen = os.environ.get("CFBENCH_JIT") or AUTO
    if chosen not in (ALWAYS, AUTO, NEVER):
        raise ValueError(f"CFBENCH_JIT must be {AUTO}, {ALWAYS} or {NEVER}, not {chosen!r}")
    return chosen


mode = _configured()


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


def largest_array(arguments: Iterable[Any]) -> int:
    return max((given.size for given in arguments if isinstance(given, np.ndarray)), default=0)


class Account:
    """The time that one function has spent as Python."""

    def __init__(self) -> None:
        self.is_loaded = False  # so that compiled code costs nothing more
        self._spent = 0.0
        self._is_cached: bool | None = None

    @property
    def is_settled(self) -> bool:
        """Whether every call is compiled from now on."""
        return mode == ALWAYS or (mode == AUTO and self.is_loaded)

    def warrants_compiling(self, estimate: float, is_cached: Callable[[], bool]) -> bool:
        cost = self._spent + estimate
        if mode == AUTO and not self.is_loaded and cost >= LOAD_SECONDS:
            if self._is_cached is None:
                self._is_cached = is_cached()
            return self._is_cached or cost >= COMPILE_SECONDS
        return self.is_settled

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        try:
            return function(*arguments)
        finally:
            self._spent += time.perf_counter() - start
