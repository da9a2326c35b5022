"""Holding Ctrl-C back while Numba works, since it does not survive an exception at every point."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

_held: list[Callable[[], object]] = []  # the handler's calls that are due


@contextlib.contextmanager
def held_back() -> Iterator[None]:
    """The handler of SIGINT runs at the next call of deliver, or when the block ends."""
    handler = signal.getsignal(signal.SIGINT)
    if not (callable(handler) and _is_main_thread()):
        yield
        return
    try:
        signal.signal(signal.SIGINT, lambda *given: _held.append(lambda: handler(*given)))
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        deliver()


def deliver() -> None:
    """Call this where an exception does no harm."""
    if _held and _is_main_thread():
        handle = _held[0]
        _held.clear()
        handle()


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
