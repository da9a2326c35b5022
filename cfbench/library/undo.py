"""How a DynamicGraph's calls are made wholly or not at all, and how its trials are undone.

There is one mechanism for a refusal, an interrupt and the end of a trial. A change of several
steps first opens a scope, which marks the journal, and closes it last. While it runs it holds a
lock, which Python releases however the block ends. Every call begins by undoing the scopes that
are open and no longer running. No exception handler has to get that right, and an undoing that is
itself interrupted goes on at the next call.
"""

import functools
import weakref
from collections.abc import Callable, Generator
from threading import Lock
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Self, TypeVar

from cfbench.connectivity.engine import Engine
from cfbench.library.base import GraphBase
from cfbench.library.store import NOTHING_LOGGED, Mark, Store

Returned = TypeVar("Returned")
Scope = tuple[Callable[[], bool], Store, Mark]  # whether it is running, and what to return to

_NO_BLOCK = SimpleNamespace(gi_suspended=False)


class UndoingGraph(GraphBase):
    """All methods but _trial_block need the graph's lock."""

    __slots__ = ("_changing", "_scopes", "_store")

    def __init__(self, store: Store) -> None:
        GraphBase.__init__(self)
        self._store = store
        self._scopes: list[Scope] = []
        self._changing = Lock()  # if a call finds it held, then it has interrupted that change

    @property
    def _engine(self) -> Engine:
        return self._store.engine

    def _settled(self) -> Store:
        """The store, for reading a count: that is safe even in a signal handler."""
        scopes = self._scopes
        if scopes and not scopes[-1][0]() and not self._changing.locked():
            with self._changing:
                while scopes and not scopes[-1][0]():
                    _, store, mark = scopes[-1]
                    store.roll_back(mark)
                    self._store = store
                    if store.engine.failure and len(scopes) == 1:
                        break  # the scope stays, so that no call goes round _claim
                    scopes.pop()
        return self._store

    def _claim(self) -> Store:
        """The store, for any use. With no scopes, one compiled call may go round this."""
        if self._changing.locked():
            raise RuntimeError("this graph is in the middle of a change that this call interrupts")
        if self._scopes and (self._store.engine.failure or not self._scopes[-1][0]()):
            self._settled().engine.require_sound()
        return self._store

    def _change(self, work: Callable[..., Returned], *arguments: Any) -> Returned:
        """Do all of work(store, *arguments), or none of it."""
        scopes = self._scopes
        store = self._claim() if scopes or self._changing.locked() else self._store
        mark = store.mark() if scopes else NOTHING_LOGGED
        with self._changing:  # which keeps _settled away, so the scope needs no lock of its own
            scopes.append((_never, store, mark))
            store.begin()
            result = work(store, *arguments)
            store.commit(mark)
            scopes.pop()
        return result

    def _replace_store(self, store: Store) -> None:
        """For a settled graph, even a broken one."""
        self._store = store
        if self._scopes and not self._scopes[-1][0]():
            self._scopes.pop()

    def _trial_block(self) -> Generator[Self, None, None]:
        """It holds the graph's lock, so no other thread sees its changes or has its own undone."""
        running = Lock()
        with self._lock, running:
            store = self._claim()
            mark = store.mark() if self._scopes else NOTHING_LOGGED
            self._scopes.append((running.locked, store, mark))
            store.begin()
            yield self


def _never() -> bool:
    return False


class _Exit:
    """An __exit__ that cannot be skipped.

    Ctrl-C can stop a Python method before its first line. But a with statement then drops the
    callable that it looked up, and nothing else holds this one, so its end calls the method again.
    """

    def __get__(self, trial: "Trial | None", owner: type) -> Callable[..., None]:
        if trial is None:
            return Trial.close
        close = functools.partial(trial.close)
        if not trial.block.gi_suspended:
            trial.watch = weakref.ref(close, trial.close)
        return close


class Trial:
    """The block of `with graph.trial():`."""

    def __init__(self, graph: UndoingGraph) -> None:
        self._graph = graph
        self.block: Any = _NO_BLOCK  # it is suspended exactly while the trial is open
        self.watch: Any = None

    def __enter__(self) -> Any:
        if self.block.gi_suspended:
            raise RuntimeError("this trial is open already; call trial() again to nest another")
        self.block = self._graph._trial_block()
        return next(self.block)

    def close(self, *_: object) -> None:
        if self.block.gi_suspended:
            next(self.block, None)  # quicker than close(), which raises
        self.watch = None

    if TYPE_CHECKING:

        def __exit__(self, *exception: object) -> None: ...
    else:
        __exit__ = _Exit()
