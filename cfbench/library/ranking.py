"""The leaders of the components, in order of size and by id.

A tournament over the vertices finds the largest, and a chained hash table finds an id. An update
only notes the vertices that it has changed, and the next question brings both up to date in
O(log n) for each. So a graph that nobody asks pays next to nothing.
"""

from typing import Annotated

import numpy as np
from numba import types
from numpy.typing import NDArray

from cfbench.connectivity.edges.hashing import draw_seed, scramble
from cfbench.jit.compiled import Compiled, brief
from cfbench.jit.memory import I32, I64, U8, Array, Struct, packed

IdsAndSizes = Annotated[NDArray[np.int64], types.int64[:, ::1]]

NO_LEADER = -1


@packed
class Leader(Struct):
    id: I64
    size: I32  # 0 unless this vertex is a leader
    is_changed: U8


class Ranking(Compiled):
    """winners, first and next hold a vertex plus one, or 0 for none."""

    n: int
    parts: Array[Leader]  # by vertex
    changed: Array[int]
    changes: int
    winners: Array[int]  # node 1 is the root, and node n + v the leaf of v
    first: Array[int]  # by bucket
    next: Array[int]  # by vertex
    bucket: Array[int]  # by vertex: the one that it is in, plus one
    seed: int
    steps: int  # counted work: matches played and links followed

    def __init__(self, n: int) -> None:
        self.n = n
        self.parts = Array(Leader, n)
        self.changed = Array(I32, n)
        self.winners = Array(I32, 2 * n)
        self.first, self.next, self.bucket = Array(I32, n), Array(I32, n), Array(I32, n)
        self.seed = draw_seed()

    def copy_from(self, smaller: "Ranking") -> None:
        """Into a new one. Runs in Python."""
        parts = self.parts.view()
        parts[: smaller.n] = smaller.parts.view()
        parts["is_changed"][: smaller.n] = parts["size"][: smaller.n] != 0
        leaders = np.flatnonzero(parts["is_changed"])
        self.changed.view()[: len(leaders)], self.changes = leaders, len(leaders)

    def items_held(self) -> int:
        return self.changes

    def note_change(self, v: int) -> None:
        if not self.parts[v].is_changed:
            self.parts[v].is_changed = 1
            self.changed[self.changes] = v
            self.changes += 1

    def outranks(self, a: int, b: int) -> bool:
        """Whether a's component is larger than b's, or as large with a lower id."""
        first, second = self.parts[a], self.parts[b]
        return first.size > second.size or (first.size == second.size and first.id < second.id)

    # Questions

    @brief
    def largest_size(self) -> int:
        self._refresh()
        return self.parts[self.winners[1] - 1].size if self.winners[1] else 0

    @brief
    def list_largest(self, rows: IdsAndSizes) -> None:
        """Fill in rows, which are no more than the components. O(log n) each."""
        self._refresh()
        for row in range(len(rows)):
            v = self.winners[1] - 1
            rows[row, 0], rows[row, 1] = self.parts[v].id, self.parts[v].size
            self._play(v, False)
            self.note_change(v)  # so that it plays again

    @brief
    def leader_with(self, id: int) -> int:
        """Or NO_LEADER. Expected O(1)."""
        self._refresh()
        v = self.first[self._hash(id)] - 1
        while v != NO_LEADER and self.parts[v].id != id:
            self.steps += 1
            v = self.next[v] - 1
        return v

    # Catching up

    def _refresh(self) -> None:
        for index in range(self.changes):
            v = self.changed[index]
            part = self.parts[v]
            part.is_changed = 0
            self._play(v, part.size != 0)
            self._unlink(v)
            if part.size:
                self._link(v, self._hash(part.id))
        self.changes = 0

    def _play(self, v: int, takes_part: bool) -> None:
        """Replay the matches above v, up to one that another vertex wins as it did before."""
        winners, node = self.winners, self.n + v
        winners[node] = v + 1 if takes_part else 0
        while node > 1:
            self.steps += 1
            winner, rival = winners[node], winners[node ^ 1]
            if winner == 0 or (rival != 0 and self.outranks(rival - 1, winner - 1)):
                winner = rival
            node >>= 1
            if winners[node] == winner and winner != v + 1:
                return
            winners[node] = winner

    def _hash(self, id: int) -> int:
        return scramble(id, self.seed) * self.n >> 32

    def _link(self, v: int, bucket: int) -> None:
        self.next[v], self.first[bucket], self.bucket[v] = self.first[bucket], v + 1, bucket + 1

    def _unlink(self, v: int) -> None:
        bucket, self.bucket[v] = self.bucket[v] - 1, 0
        if bucket < 0:
            return
        before = self.first[bucket] - 1
        if before == v:
            self.first[bucket] = self.next[v]
            return
        while self.next[before] != v + 1:
            self.steps += 1
            before = self.next[before] - 1
        self.next[before] = self.next[v]
