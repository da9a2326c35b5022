"""Telling whoever waits that code is being compiled. Importing this loads no compiler."""

import contextlib
import gc
import logging
import sys
import time
from collections.abc import Callable, Iterator

_NOTICE = (
    "cfbench: compiling for first use, which can take some seconds. The result is kept, and "
    "`cfbench compile` does all of it ahead of time."
)
_PATIENCE = 1.0  # seconds of compiling, in a row, that need no notice
_PAUSE = 2.0  # seconds without compiling that end a wait

_listeners: list[list[Callable[[], object]]] = []  # each holds its callback until that is called


class _Wait:
    depth = 0  # of nested compilations, which Numba's lock keeps in one thread
    began = 0.0
    ended = -_PAUSE
    is_announced = False


@contextlib.contextmanager
def on_first_compilation(callback: Callable[[], object]) -> Iterator[None]:
    """Within the block, call callback before anything is compiled, in place of any notice."""
    _listeners.append([callback])
    try:
        yield
    finally:
        _listeners.pop()


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Also pauses the garbage collector, which would take a twentieth of the time."""
    if not _Wait.depth and time.monotonic() - _Wait.ended >= _PAUSE:
        _Wait.began, _Wait.is_announced = time.monotonic(), False
    note_work()
    collects = gc.isenabled()
    _Wait.depth += 1
    try:
        gc.disable()
        yield
    finally:
        _Wait.depth, _Wait.ended = _Wait.depth - 1, time.monotonic()
        if collects:
            gc.enable()


def note_work() -> None:
    """Call this before each step of the compiler that may be long."""
    if _listeners:
        if _listeners[-1]:
            _listeners[-1].pop()()
    elif not _Wait.is_announced and time.monotonic() - _Wait.began >= _PATIENCE:
        _Wait.is_announced = True
        if "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty()):
            print(_NOTICE, file=sys.stderr)
        else:
            logging.getLogger("cfbench").warning(_NOTICE)
