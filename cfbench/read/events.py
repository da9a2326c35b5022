"""The lines of a stream file as arrays, in the order in which they happen."""

import hashlib
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.operations import DELETE, QUERY
from cfbench.read.edges import Mask

_STEP = 1 << 16

Ends = NDArray[np.int32]  # (k, 2)


@dataclass
class Events:
    vertices: int
    ends: Ends
    ops: NDArray[np.int8]  # a contact counts as an INSERT
    times: NDArray[np.int64] | None = None  # ascending from 0, in ticks
    tick: Fraction = Fraction(1)  # in seconds
    build: int = 0  # so many events at the start insert a first graph
    dropped: dict[str, int] = field(default_factory=dict)  # rows of the file, by the reason
    notes: list[str] = field(default_factory=list)  # warnings
    remark: str = ""  # how the file was read, where that is worth saying

    def fingerprint(self) -> str:
        """The same for the same events, however their file was packed or laid out."""
        digest = hashlib.sha256(f"events {self.vertices} {self.tick} {self.build}".encode())
        for array in (self.ends, self.ops, self.times):
            digest.update(b"" if array is None else np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def is_edge(self) -> Mask:
        """Which events are neither a query nor a self-loop."""
        return (self.ops != QUERY) & (self.ends[:, 0] != self.ends[:, 1])

    def has_update(self, op: int) -> bool:
        """Whether one is no self-loop. It looks piece by piece, to spare time and memory."""
        pieces = (slice(at, at + _STEP) for at in range(0, len(self.ops), _STEP))
        return any(((self.ops[p] == op) & np.not_equal(*self.ends[p].T)).any() for p in pieces)

    def count_edges(self) -> int:
        keys = np.sort(_keys(self.ends[self.is_edge()]))
        return int(np.count_nonzero(np.diff(keys, prepend=-1)))

    def is_change(self) -> Mask:
        """Which events insert an absent edge or delete a present one, from the empty graph on."""
        updates = np.flatnonzero(self.is_edge())
        before = previous_event(self.ends[updates])
        ops = self.ops[updates]
        changes = np.zeros(len(self.ops), np.bool_)
        # After any update, needed or not, an edge is present exactly if that was an insertion.
        changes[updates] = ops != np.where(before < 0, DELETE, ops[before])
        return changes


def previous_event(ends: Ends) -> NDArray[np.intp]:
    """For each pair, the latest earlier one that is the same undirected edge, or -1."""
    keys = _keys(ends)
    order = np.argsort(keys, kind="stable")
    is_repeat = np.diff(keys[order]) == 0
    before = np.full(len(ends), -1, np.intp)
    before[order[1:][is_repeat]] = order[:-1][is_repeat]
    return before


def ordered(ends: Ends) -> Ends:
    """The same edges, with u <= v."""
    u, v = ends.T
    return np.column_stack((np.minimum(u, v), np.maximum(u, v)))


def _keys(ends: Ends) -> NDArray[np.int64]:
    return ordered(ends).view(np.int64).ravel()
