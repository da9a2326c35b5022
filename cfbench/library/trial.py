"""The block of `with graph.trial():`, which ends by undoing, whenever Ctrl-C comes."""

import functools
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from cfbench.library.store import Mark, Store


class _Exit:
    """An __exit__ that cannot be skipped.

    Ctrl-C can stop a Python method before its first line. But a with statement then drops the
    callable that it looked up, and nothing else holds this one, so its end calls the method again.
    """

    def __get__(self, trial: "Trial | None", owner: type) -> Callable[..., None]:
        if trial is None:
            return Trial.close
        close = functools.partial(trial.close)
        if trial.start is None:
            trial.watch = weakref.ref(close, trial.close)
        return close


class Trial:
    """It holds the graph's lock, so that no other thread sees its changes or has its own undone."""

    def __init__(self, graph: Any) -> None:
        self._graph = graph
        self.start: tuple[Store, Mark] | None = None  # exactly while it holds the lock
        self.watch: Any = None

    def __enter__(self) -> Any:
        graph = self._graph
        if self.start is not None:
            raise RuntimeError("this trial is open already; call trial() again to nest another")
        with graph._lock:
            store = graph._store
            self.start = store, store.mark()
            graph._lock.acquire()  # at once, and no signal is handled until it has returned
            try:
                store.begin()
            except BaseException:
                self.close()
                raise
        return graph

    def close(self, *_: object) -> None:
        if self.start is not None:
            store, mark = self.start
            self._graph._store = store  # which clear replaces
            try:
                store.roll_back(mark)
            finally:
                if store.has_returned(mark):
                    self.start = None
                    self._graph._lock.release()
        self.watch = None

    if TYPE_CHECKING:

        def __exit__(self, *exception: object) -> None: ...
    else:
        __exit__ = _Exit()
