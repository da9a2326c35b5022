"""The critical path of parallel loops, measured on one thread."""

import platform
import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import I64, Array
from cfbench.parallel.builtins import builtin

_METERED_LOOPS = 1 << 20


def ticks() -> int:
    """A clock of no fixed unit."""
    return time.perf_counter_ns()


def _lower_ticks(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    """Only x86 lets every program read the cycle counter. Elsewhere C's coarser clock serves."""
    if platform.machine().lower() in ("x86_64", "amd64"):
        name, word = "llvm.readcyclecounter", ir.IntType(64)
    else:
        name, word = "clock", context.get_value_type(types.long_)
    clock = cgutils.get_or_insert_function(builder.module, ir.FunctionType(word, []), name)
    return builder.sext(builder.call(clock, []), ir.IntType(64))


builtin(ticks, lambda: types.int64(), _lower_ticks)


class Meter(Compiled):
    """The path is all that the leader does alone, and the longest chunk of each loop when loops
    are cut as finely as any number of threads would cut them."""

    is_on: bool
    spans: Array[int]  # ticks on that path, from the end of one shared loop to the end of the next
    count: int
    since: int
    saved_steps: int  # counted work that is not on that path

    def __init__(self) -> None:
        self.spans = Array(I64, 1)

    def start(self) -> None:
        """Runs in Python."""
        self.spans.grow(_METERED_LOOPS)
        self.is_on = True

    def resume(self) -> None:
        if self.is_on:
            self.since = ticks()

    def pause(self) -> None:
        if self.is_on:
            self.add(ticks() - self.since)
            self.count += 1

    def add(self, span: int) -> None:
        self.spans[self.count % _METERED_LOOPS] += span
