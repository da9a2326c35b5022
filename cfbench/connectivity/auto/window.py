"""Answering a window of a mixed stream offline, by halving over time (Eppstein's contraction).

Every row asks whether its ends are connected by the other edges that are there at its time. That
is a query's answer, and an update merges or splits components exactly if they are not.

A span of rows has its own small graph, in which the edges that are there throughout the span are
contracted. That settles each row whose ends are now equal, or have an end that nothing else
touches. The other rows stay, with at most as many vertices as the span had rows, and are halved.
So k rows take O(k log k) unions and other steps, and the halves are rewritten in place.
"""

from cfbench.connectivity.auto.union_find import UnionFind
from cfbench.connectivity.edges.hashing import scramble
from cfbench.connectivity.operations import INSERT, QUERY
from cfbench.connectivity.structure import Answers, Ops, ends_at, op_at
from cfbench.jit.bits import choose
from cfbench.jit.compiled import inline
from cfbench.jit.memory import I32, U8, Array, Struct, packed
from cfbench.parallel.threads import PerThread, Thread

MOST_ROWS = 1 << 28

# The partner of an update whose edge was inserted before the window, or is deleted after it.
_BEFORE, _AFTER = -1, MOST_ROWS

# What touches a vertex: a bit for any queries, and a count of edges that stops at two.
_ASKED, _ONE_EDGE, _TWO_EDGES = 1, 2, 4
_NEEDED = _ASKED + _ONE_EDGE  # with less, no path that a row asks for can use the vertex
_UNNEEDED = -1  # in place of a vertex's new number
_EMPTY = -1  # a slot of the hash table

_BLOCK = 128  # events that are gathered without a branch on each


@packed
class Event(Struct):
    """A row. Its partner is the time of the update at the other end of its edge's life: later for
    an insertion, earlier for a deletion, and its own time for a query."""

    u: I32
    v: I32
    time: I32
    partner: I32


@packed
class QueuedEvent(Struct):
    index: I32
    slot: I32  # where its search of the hash table begins


@packed
class TimeSpan(Struct):
    start: I32
    stop: I32
    vertices: I32


class TimeWindow(PerThread):
    """Each thread has its own."""

    n: int
    seed: int
    start: int  # its rows, among those of the call
    stop: int
    vertices: int  # after the edges that are there throughout are contracted
    events: Array[Event]
    effects: bool  # whether updates want answers
    early: UnionFind  # for the first half of a span; before, for the window and for pairing
    late: UnionFind
    touches: Array[int]
    block: Array[QueuedEvent]
    spans: Array[TimeSpan]  # a stack of those that are still to be halved
    depth: int
    visits: int  # of an event by a span

    def __init__(self, n: int, seed: int, thread: Thread) -> None:
        self.n, self.seed, self.thread = n, seed, thread
        self.init_view(self)

    def init_view(self, original: "TimeWindow") -> None:
        self.events, self.touches = Array(Event, 0), Array(U8, 0)
        self.early, self.late = UnionFind(0), UnionFind(0)
        self.block = Array(QueuedEvent, _BLOCK)
        self.spans = Array(TimeSpan, MOST_ROWS.bit_length() + 1)

    def reserve(self, rows: int) -> None:
        """Address space for a window of so many rows. Runs in Python."""
        self.early.parent.grow(max(2 * rows + 1, self.n))
        self.late.parent.grow(rows)
        self.touches.grow(max(rows, self.n))
        self.events.grow(rows)

    def open(self, start: int, stop: int, lasting: UnionFind, effects: bool) -> None:
        """For valid rows, and the components by the edges that are there throughout them."""
        self.start, self.stop, self.effects = start, stop, effects
        self.vertices = lasting.number_components(self.n, self.early.parent)

    def solve(self, ops: Ops, answers: Answers) -> None:
        """Answer the rows that the window was opened for, if it was."""
        start, stop, self.stop = self.start, self.stop, self.start
        if start < stop:
            self._solve(ops[start:stop], answers[start:stop])

    def _solve(self, ops: Ops, answers: Answers) -> None:
        self._prune(0, self._load(ops, answers), self.early.parent, self.vertices)
        if self.depth:
            self._pair(ops, self.spans[0].stop)
        while self.depth:
            self.depth -= 1
            span = self.spans[self.depth]
            start, stop, vertices = span.start, span.stop, span.vertices
            middle = (start + stop) // 2
            early = self._contract_half(self.early, start, middle, middle, stop, vertices)
            late = self._contract_half(self.late, middle, stop, start, middle, vertices)
            self._reduce(middle, stop, self.late.parent, late, answers)
            self._reduce(start, middle, self.early.parent, early, answers)
            self.visits += stop - start

    def _load(self, ops: Ops, answers: Answers) -> int:
        """Make events of the rows that are no loops, and return their number."""
        n, numbers, kept = self.n, self.early.parent, 0
        self.visits += len(ops)
        for time in range(len(ops)):
            op, u, v = op_at(ops, time)
            if 0 <= u < n and 0 <= v < n:  # unless another thread writes to the rows
                partner = choose(op == QUERY, time, choose(op == INSERT, _AFTER, _BEFORE))
                kept += self._keep_unless_loop(kept, numbers[u], numbers[v], time, partner, answers)
        return kept

    # Pairing

    def _pair(self, ops: Ops, count: int) -> None:
        """With a hash table of each edge's latest insertion, which is under half full."""
        events, block, table, slots = self.events, self.block, self.early.parent, 2 * count + 1
        for slot in range(slots):
            table[slot] = _EMPTY
        for first in range(0, count, _BLOCK):
            updates = 0
            for index in range(first, min(first + _BLOCK, count)):
                event, queued = events[index], block[updates]
                queued.index, queued.slot = index, self._hash(self._edge(ops, event), slots)
                table.prefetch(queued.slot)
                updates += event.partner != event.time
            for place in range(updates):
                events.prefetch(table[block[place].slot])
            for place in range(updates):
                self._match(ops, block[place].index, block[place].slot, slots)

    @inline
    def _match(self, ops: Ops, index: int, slot: int, slots: int) -> None:
        """Enter an insertion in the table, or pair a deletion with the one that is there."""
        events, table = self.events, self.early.parent
        event = events[index]
        is_insertion = event.partner == _AFTER
        while table[slot] != _EMPTY:
            insertion = events[table[slot]]
            may_match = (insertion.u == event.u) | (insertion.u == event.v)  # spares a cache miss
            if may_match and self._edge(ops, insertion) == self._edge(ops, event):
                if not is_insertion:
                    event.partner, insertion.partner = insertion.time, event.time
                break
            slot = slot + 1 if slot + 1 < slots else 0
        table[slot] = choose(is_insertion, index, table[slot])

    @inline
    def _edge(self, ops: Ops, event: Event) -> int:
        """A key for the edge of an event's row, as it was before any contraction."""
        u, v = ends_at(ops, event.time)
        return min(u, v) * self.n + max(u, v)

    @inline
    def _hash(self, edge: int, slots: int) -> int:
        return scramble(edge, self.seed) * slots >> 32

    # Halving

    def _contract_half(
        self, sets: UnionFind, start: int, stop: int, other: int, other_stop: int, vertices: int
    ) -> int:
        """Number the components of the edges that are there throughout a half, and count them.

        Each of those edges has an event in the other half, and a partner on the far side.
        """
        events, block = self.events, self.block
        is_early = start < other
        low = _BEFORE if is_early else events[stop - 1].time + 1
        high = events[start].time if is_early else _AFTER + 1
        sets.reset(vertices)
        for first in range(other, other_stop, _BLOCK):
            count = 0
            for index in range(first, min(first + _BLOCK, other_stop)):
                block[count].index, partner = index, events[index].partner
                count += (low <= partner) & (partner < high)
            for place in range(count):
                event = events[block[place].index]
                sets.unite(event.u, event.v, False)
        return sets.number_components(vertices, sets.parent)

    def _reduce(
        self, start: int, stop: int, numbers: Array[int], vertices: int, answers: Answers
    ) -> None:
        """Rename the ends of a half's events by its contraction, and drop those that it settles."""
        events, kept = self.events, start
        for index in range(start, stop):
            event = events[index]
            u, v = numbers[event.u], numbers[event.v]
            kept += self._keep_unless_loop(kept, u, v, event.time, event.partner, answers)
        self._prune(start, kept, numbers, vertices)

    @inline
    def _keep_unless_loop(
        self, index: int, u: int, v: int, time: int, partner: int, answers: Answers
    ) -> bool:
        """The row gets the answer that is right if no later span sees it."""
        is_query = partner == time
        answers[time] = (is_query ^ (u != v)) & (is_query | self.effects)
        self._write(index, u, v, time, partner)
        return u != v

    def _prune(self, start: int, stop: int, numbers: Array[int], vertices: int) -> None:
        """Drop the events at vertices that are not needed, and put the rest on the stack."""
        if stop - start < 2:
            return
        vertices = self._number_needed(start, stop, numbers, vertices)
        stop, queries = self._drop_unneeded(start, stop, numbers)
        if stop - start >= 2 and (self.effects or queries):
            span = self.spans[self.depth]
            span.start, span.stop, span.vertices = start, stop, vertices
            self.depth += 1

    @inline
    def _number_needed(self, start: int, stop: int, numbers: Array[int], vertices: int) -> int:
        """Returns how many vertices are needed. An edge with both events here counts once."""
        events, touches, last = self.events, self.touches, self.events[stop - 1].time
        for v in range(vertices):
            touches[v] = 0
        for index in range(start, stop):
            event = events[index]
            u, v, time, partner = event.u, event.v, event.time, event.partner
            asked = _ASKED * (partner == time)
            edge = _ONE_EDGE * ((partner < time) | (partner > last))
            touches[u] = min(touches[u] + edge, _TWO_EDGES) | asked
            touches[v] = min(touches[v] + edge, _TWO_EDGES) | asked
        count = 0
        for v in range(vertices):
            numbers[v] = choose(touches[v] >= _NEEDED, count, _UNNEEDED)
            count += touches[v] >= _NEEDED
        return count

    @inline
    def _drop_unneeded(self, start: int, stop: int, numbers: Array[int]) -> tuple[int, int]:
        """Returns the new stop, and how many of the events before it are queries."""
        events, kept, queries = self.events, start, 0
        for index in range(start, stop):
            event = events[index]
            u, v, time, partner = numbers[event.u], numbers[event.v], event.time, event.partner
            self._write(kept, u, v, time, partner)
            is_kept = (u != _UNNEEDED) & (v != _UNNEEDED)
            kept += is_kept
            queries += is_kept & (partner == time)
        return kept, queries

    @inline
    def _write(self, index: int, u: int, v: int, time: int, partner: int) -> None:
        event = self.events[index]
        event.u, event.v, event.time, event.partner = u, v, time, partner
