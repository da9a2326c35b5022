"""What both public classes share: the lock, the backend, the error, and the form of a pickle."""

import threading
from types import MemberDescriptorType
from typing import Any, ClassVar

from cfbench.connectivity.engine import Engine


class UpdateError(ValueError):
    """An update or query was refused.

    `applied` is how many rows of the batch took effect: exactly those before the refused one.
    It is 0 for a single update and for queries.
    """

    __module__ = "cfbench"  # the name that pickles store

    def __init__(self, message: str, applied: int = 0) -> None:
        super().__init__(message)
        self.applied = applied


class GraphBase:
    """A subclass keeps all its own state in slots, so vars() holds only what users put there."""

    __slots__ = ("__dict__", "__weakref__", "_lock")
    _PICKLE_VERSION: ClassVar[int]

    def __init__(self) -> None:
        self._lock = threading.RLock()

    @property
    def _engine(self) -> Engine:
        raise NotImplementedError

    def _pickled_fields(self) -> dict[str, Any]:
        """The graph and not the structure, so that a pickle outlives changes to the backends."""
        raise NotImplementedError

    def _init_from_pickle(self, fields: dict[str, Any]) -> None:
        raise NotImplementedError

    @property
    def backend(self) -> str:
        return self._engine.backend

    @property
    def threads(self) -> int:
        return self._engine.threads

    def __getstate__(self) -> dict[str, Any]:
        slots = {name: getattr(self, name) for name in _users_slots(self) if hasattr(self, name)}
        with self._lock:
            return {
                "version": self._PICKLE_VERSION,
                "backend": self.backend,
                "threads": self.threads,
                **self._pickled_fields(),
                "attributes": vars(self) | slots,
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > self._PICKLE_VERSION:
            raise ValueError("this pickle is from a later cfbench; upgrade to open it")
        self._init_from_pickle(state)
        slots = _users_slots(self)
        for name, value in state["attributes"].items():
            if name in slots:
                object.__setattr__(self, name, value)
            else:
                vars(self)[name] = value


def _users_slots(graph: GraphBase) -> list[str]:
    return [
        name
        for owner in type(graph).__mro__
        if owner.__module__.partition(".")[0] != "cfbench"
        for name, member in vars(owner).items()
        if isinstance(member, MemberDescriptorType)
    ]
