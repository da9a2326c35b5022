"""What every backend is to the public class: checked loops over batches, and counters."""

from typing import Annotated

import numpy as np
from numba import types
from numpy.typing import NDArray

from cfbench.connectivity.edges import edge_sets
from cfbench.connectivity.edges.edge_sets import ABSENT, EdgeSets
from cfbench.connectivity.edges.words import level_of, neighbour_of
from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.kernel import helper

Pairs = Annotated[NDArray[np.int32], types.int32[:, ::1]]
Ops = Annotated[NDArray[np.int32], types.int32[:, ::1]]  # rows of (op, u, v)
Answers = Annotated[NDArray[np.bool_], types.boolean[::1]]
Labels = Annotated[NDArray[np.int32], types.int32[::1]]

# How an update ends. With any but OK it has changed nothing.
OK = edge_sets.ADDED
DUPLICATE = edge_sets.DUPLICATE
FULL = edge_sets.FULL
MISSING = 3
OUT_OF_RANGE = 4
SELF_LOOP = 5
UNKNOWN_OP = 6
LARGE = 7  # a deletion that the backend's delete_many would run on its threads

_FAR, _NEAR = 16, 8  # how many rows ahead the two stages of prefetching look
_BLOCK = 64  # rows of a mixed stream, which walk together if all are queries


@helper
def pair_at(pairs: Pairs, row: int) -> tuple[int, int]:
    """Uncompiled, NumPy's int32 would overflow in what is computed from a vertex."""
    return int(pairs[row, 0]), int(pairs[row, 1])


@helper
def ends_at(rows: Pairs | Ops, row: int) -> tuple[int, int]:
    """The two vertices of a row of either kind."""
    last = rows.shape[1] - 1
    return int(rows[row, last - 1]), int(rows[row, last])


@helper
def op_at(ops: Ops, row: int) -> tuple[int, int, int]:
    return int(ops[row, 0]), int(ops[row, 1]), int(ops[row, 2])


@helper
def _are_queries(ops: Ops, start: int, stop: int) -> bool:
    while start < stop and ops[start, 0] == QUERY:
        start += 1
    return start == stop


class Structure(Compiled):
    """A backend implements the methods that raise NotImplementedError, and may replace any other.

    The loops check each row as they read it, so another thread that writes to the batch cannot
    make them corrupt memory. They stop at the first bad row and return how many rows came before.
    """

    n: int
    edges: EdgeSets
    components: int
    refusal: int  # why the last batch stopped early
    # Whether a batch may prefetch for later rows and interleave the walks of its queries. Without,
    # each operation ends before the next is read. It may be changed between calls.
    lookahead: bool

    deletions: int
    nontree_deletions: int  # those that needed no search
    edges_fetched: int
    edges_pushed: int

    def __init__(self, n: int, max_edges: int) -> None:
        self.n = self.components = n
        self.edges = EdgeSets(n, max_edges)
        self.lookahead = True

    def insert(self, u: int, v: int) -> int:
        """For two distinct vertices: OK, DUPLICATE or FULL."""
        raise NotImplementedError

    def delete(self, u: int, v: int) -> int:
        """For two distinct vertices: OK or MISSING."""
        raise NotImplementedError

    @inline
    def try_delete(self, u: int, v: int) -> int:
        """delete, for a caller that can also deal with LARGE."""
        return self.delete(u, v)

    def representative(self, v: int) -> int:
        """A non-negative int32 that v shares with exactly its component, until the next call that
        updates or queries.

        The library indexes a table by it, so it is below 4n + 64, plus 1,024 a thread. This call
        and component_size change no representative, and an update changes only those of its
        endpoints' components.
        """
        raise NotImplementedError

    def connected(self, u: int, v: int) -> bool:
        """For two vertices in range."""
        return self.representative(u) == self.representative(v)

    def refresh(self) -> None:
        """Make components current, in a backend that defers work."""

    def component_size(self, v: int) -> int:
        raise NotImplementedError

    def height(self) -> int:
        """The most steps that a query takes from a vertex to its root."""
        raise NotImplementedError

    def check(self) -> None:
        """Raise InvariantError unless the structure is sound. Runs in Python."""
        raise NotImplementedError

    def counters(self) -> dict[str, int]:
        """Runs in Python."""
        names = ("deletions", "nontree_deletions", "edges_fetched", "edges_pushed")
        return {name: getattr(self, name) for name in names}

    def prefetch_far(self, v: int) -> None:
        """Prefetch what an update at v reads first."""

    def prefetch_near(self, v: int) -> None:
        """Prefetch what it reads next, using what prefetch_far has brought."""

    def prefetch_row(self, op: int, u: int, v: int) -> None:
        """The same for both vertices of a row, in a backend that tells the operations apart."""
        self.prefetch_near(u)
        self.prefetch_near(v)

    def insert_many(self, pairs: Pairs) -> int:
        for row in range(len(pairs)):
            self.prefetch_rows(pairs, row, INSERT, INSERT)
            u, v = pair_at(pairs, row)
            self.refusal = self.check_edge(u, v) or self.insert(u, v)
            if self.refusal:
                return row
        return len(pairs)

    def delete_many(self, pairs: Pairs) -> int:
        for row in range(len(pairs)):
            self.prefetch_rows(pairs, row, DELETE, DELETE)
            u, v = pair_at(pairs, row)
            self.refusal = self.check_edge(u, v) or self.try_delete(u, v)
            if self.refusal:
                return row
            self.deletions += 1
        return len(pairs)

    def connected_many(self, pairs: Pairs, answers: Answers) -> int:
        """Answer the rows before the first that is out of range, and return their number."""
        if self.lookahead:
            return self.answer_queries(pairs, answers)
        return self.answer_in_turn(pairs, answers)

    def apply(self, ops: Ops, answers: Answers, effects: bool) -> int:
        """Answer each query, and with effects say of each update whether it merged or split."""
        for start in range(0, len(ops), _BLOCK):
            stop = min(start + _BLOCK, len(ops))
            if self.lookahead and _are_queries(ops, start, stop):
                done = start + self.answer_queries(ops[start:stop], answers[start:stop])
                self.refusal = OK if done == stop else OUT_OF_RANGE
            else:
                done = self.apply_rows(ops, answers, effects, start, stop)
            if self.refusal:
                return done
        return len(ops)

    def apply_rows(self, ops: Ops, answers: Answers, effects: bool, start: int, stop: int) -> int:
        """One by one. Returns the row that is refused, or stop."""
        for row in range(start, stop):
            if row + _FAR < len(ops):
                self.prefetch_rows(ops, row, ops[row + _FAR, 0], ops[row + _NEAR, 0])
            op, u, v = op_at(ops, row)
            before = self.components
            self.refusal = self.check_op(op, u, v) or self.update(op, u, v)
            if self.refusal:
                return row
            changed = effects & (self.components != before)
            answers[row] = self.connected(u, v) if op == QUERY else changed
        return stop

    def answer_queries(self, rows: Pairs, answers: Answers) -> int:
        """connected_many, for rows of either kind. A backend may interleave their walks."""
        return self.answer_in_turn(rows, answers)

    def answer_in_turn(self, rows: Pairs, answers: Answers) -> int:
        for row in range(len(rows)):
            u, v = ends_at(rows, row)
            if not self.in_range(u, v):
                return row
            answers[row] = self.connected(u, v)
        return len(rows)

    @inline
    def update(self, op: int, u: int, v: int) -> int:
        """For a checked row. A query is no update, and gives OK."""
        if op == INSERT:
            return self.insert(u, v)
        if op == DELETE:
            if self.delete(u, v) != OK:
                return MISSING
            self.deletions += 1
        return OK

    def check_op(self, op: int, u: int, v: int) -> int:
        if op == QUERY:
            return OK if self.in_range(u, v) else OUT_OF_RANGE
        return self.check_edge(u, v) if op in (INSERT, DELETE) else UNKNOWN_OP

    def in_range(self, u: int, v: int) -> bool:
        return 0 <= u < self.n and 0 <= v < self.n

    def check_edge(self, u: int, v: int) -> int:
        if not self.in_range(u, v):
            return OUT_OF_RANGE
        return SELF_LOOP if u == v else OK

    @inline
    def prefetch_rows(self, rows: Pairs, row: int, far_op: int, near_op: int) -> None:
        """Prefetch for two rows to come, whose operations are given."""
        if row + _FAR >= len(rows) or not self.lookahead or self.edges.fits_in_cache():
            return
        for end in ends_at(rows, row + _FAR):
            self.edges.prefetch_home(end & -int(far_op != QUERY))
            self.prefetch_far(end)
        u, v = ends_at(rows, row + _NEAR)
        if self.in_range(u, v):
            if near_op != QUERY:
                self.edges.prefetch_edge(u, v)
            self.prefetch_row(near_op, u, v)

    def has_edge(self, u: int, v: int) -> bool:
        return self.edges.find(u, v) != ABSENT

    def list_edges(self, pairs: Pairs) -> None:
        """Fill pairs, which has a row per edge, with u < v, in order of u."""
        row = 0
        for u in range(self.n):
            start, stop = self.edges.slots(u)
            for slot in range(start, stop):
                entry = self.edges.entry(slot)
                if level_of(entry) and u < neighbour_of(entry):
                    pairs[row, 0], pairs[row, 1] = u, neighbour_of(entry)
                    row += 1

    def list_representatives(self, labels: Labels) -> None:
        for v in range(self.n):
            labels[v] = self.representative(v)
