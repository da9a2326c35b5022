"""How DynamicConnectivity makes a single call without its lock.

Compiled single calls keep the GIL, so they are atomic. They run only while a gate is open, and
whoever does anything else with the structure takes the lock and closes the gate first.
"""

import functools
import sys
from collections import Counter
from collections.abc import Callable

from cfbench.connectivity.engine import Engine
from cfbench.connectivity.structure import FULL, OUT_OF_RANGE, Pairs
from cfbench.jit.compiled import Natives, is_compiled, native
from cfbench.library.single_calls import CLOSED, SingleCalls


def _not_yet(*vertices: object) -> int:
    return -OUT_OF_RANGE


class Gate:
    """It holds all that add_vertices and clear replace, so that they do it in one step.

    A single call is tried first through the attribute of its name. If that gives a negative
    number, it is made again under the lock by `call`, which sets the attribute and opens the gate.
    """

    def __init__(self, engine: Engine, n: int, past_work: Counter[str] | None = None) -> None:
        self.engine, self.n, self.past_work = engine, n, past_work
        self.has_spares = n < engine.structure.n
        self.is_open = False  # True whenever the gate is, and quicker to read
        not_yet: Callable[..., int] = _not_yet
        self.insert = self.delete = self.connected = self.has_edge = not_yet
        self.component_size = self.num_components = self.is_bridge = not_yet

    @functools.cached_property
    def _unlocked(self) -> SingleCalls:
        return SingleCalls(self.engine.structure)

    @functools.cached_property
    def _locked(self) -> tuple[SingleCalls, Natives]:
        """These may run as Python, which is not atomic, so they have a gate of their own."""
        calls = SingleCalls(self.engine.structure)
        return calls, Natives(calls)

    def close(self) -> None:
        if self.is_open:
            self._unlocked.gate = CLOSED
            self.is_open = False

    def call(self, name: str, vertices: tuple[int, ...]) -> int:
        """Under the lock, with the gate closed. The result is as in SingleCalls."""
        calls, natives = self._locked
        calls.gate = self.n
        while True:
            method = getattr(natives, name)
            result = method(*vertices)
            if result != -FULL or not self.engine.structure.edges.enlarge():
                break
        if getattr(self, name) is _not_yet and _is_atomic(method):
            setattr(self, name, native(getattr(self._unlocked, name)))
        self.is_open = True
        self._unlocked.gate = self.n
        return result

    def without_spares(self, rows: Pairs) -> Pairs:
        """A copy, so that no other thread can write a spare vertex into it later."""
        rows = rows.copy()
        self._locked[1].hide_spares(rows, self.n)
        return rows


def _is_atomic(method: Callable[..., int]) -> bool:
    return is_compiled(method) and getattr(sys, "_is_gil_enabled", lambda: True)()
