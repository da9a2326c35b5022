"""Holding signals back from code that must not be left halfway: Numba, and methods run as Python.

Compiled code needs none of this, since Python's handlers run only between bytecodes.
"""

import _signal  # type: ignore[import-not-found]  # signal's wrappers take 30 times as long
import contextlib
import signal
import threading
from collections.abc import Callable
from typing import Any

_NUMBERS = sorted(map(int, signal.valid_signals()))

_due: list[tuple[Any, int, Any]] = []  # a handler and its arguments


class _StandIn:
    """Should a signal strike before a stand-in is taken down again, it passes later ones on."""

    def __init__(self, handler: Callable[..., object], is_holding: list[bool]) -> None:
        self.handler, self._is_holding = handler, is_holding

    def __call__(self, number: int, frame: Any) -> None:
        if not self._is_holding:
            _signal.signal(number, self.handler)
            self.handler(number, frame)
        elif all(number != due[1] for due in _due):
            _due.append((self.handler, number, frame))


def call_whole(function: Callable[..., Any], *arguments: Any) -> Any:
    """Signals' handlers run at the next call of deliver, or when the function has ended."""
    if not _is_main_thread():
        return function(*arguments)
    handlers = {n: handler for n in _NUMBERS if callable(handler := _signal.getsignal(n))}
    is_holding = [True]
    try:
        for number, handler in handlers.items():
            _signal.signal(number, _StandIn(handler, is_holding))
        return function(*arguments)
    finally:
        del is_holding[0]
        for number, handler in handlers.items():
            if isinstance(
                _signal.getsignal(number), _StandIn
            ):  # or a handler has installed another
                _signal.signal(number, handler)
        deliver()


def deliver() -> None:
    """Call this where an exception does no harm."""
    if _due and _is_main_thread():
        with contextlib.ExitStack() as calls:  # one that raises does not stop the others
            while _due:
                handler, *arguments = _due.pop()
                calls.callback(handler, *arguments)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
