"""Resizing the tables of the edge sets, and compacting their arena, by parallel loops.

An insertion first counts the halves that each vertex is to get, so that a table grows once a batch.
"""

from cfbench.connectivity.edges.arena import _RUN, BUCKET
from cfbench.connectivity.edges.concurrent import ConcurrentEdgeSets
from cfbench.jit.bits import bit_count
from cfbench.jit.compiled import inline
from cfbench.jit.memory import I32, I64, U8, Array, Struct, packed
from cfbench.parallel.atomics import (
    address_of,
    exchange,
    fetch_add,
    fetch_or,
)
from cfbench.parallel.lists import List
from cfbench.parallel.loops import parallel_for
from cfbench.parallel.scan import PrefixSums
from cfbench.parallel.threads import PerThread

_SMALL = 2  # buckets that one step rehashes
_PARTS = 16  # into which a step divides more
_WAVES = 8  # of a compaction
_AHEAD = 8


@packed
class Move(Struct):
    """A vertex's new table."""

    first: I64
    buckets: I32  # or _STAYS
    vertex: I32


_STAYS = -1


@packed
class Leftover(Struct):
    """Buckets of a vertex's old table."""

    start: I64
    stop: I64
    summary: I64  # from this bucket on they have no entries
    vertex: I32


Moves = List[Move]
Leftovers = List[Leftover]


class TableResizer(PerThread):
    edges: ConcurrentEdgeSets
    sums: PrefixSums
    arriving: Array[int]  # halves, per vertex; 0 between batches
    is_leaving: Array[int]  # per vertex: it is among the moves, as its table may be sparse
    leftovers: Leftovers
    next_leftovers: Leftovers
    staging: Array[int]
    shortfall: int  # buckets that the arena lacked

    def __init__(self, edges: ConcurrentEdgeSets) -> None:
        self.thread, self.edges, self.sums = edges.thread, edges, PrefixSums(edges.thread)
        self.arriving = Array(I32, edges.n)
        self.is_leaving = Array(U8, edges.n)
        self.leftovers = List(self.thread, Leftover, edges.max_edges())
        self.next_leftovers = List(self.thread, Leftover, edges.max_edges())
        self.staging = Array(edges.words.ctype, edges.max_edges())

    @inline
    def expect_half(self, u: int, moves: Moves) -> None:
        room = self.edges.room(u)
        if self.arriving[u] > room:
            self.thread.tally(address_of(self.arriving, u), 1)
        elif fetch_add(self.arriving, u, 1, self.thread.is_shared) == room:
            moves.add().vertex = u

    @inline
    def expect_none(self, u: int) -> None:
        if self.arriving[u]:
            self.arriving[u] = 0

    def erase_half(self, u: int, v: int, moves: Moves) -> None:
        may_shrink = self.edges.erase(u, v) and not self.is_leaving[u]
        if may_shrink and not exchange(self.is_leaving, u, 1, self.thread.is_shared):
            moves.add().vertex = u

    def resize(self, moves: Moves) -> bool:
        """Grow the tables that halves would overfill, and shrink the sparse. False, with no table
        changed, if the arena lacks room. Clears moves."""
        arena = self.edges.arena
        if moves.count() and arena.is_wasteful():
            self._compact()
        top = arena.top
        parallel_for(moves.count(), self._reserve, moves)
        self.shortfall = arena.top - arena.limit
        if self.shortfall > 0:
            arena.top = top
            moves.clear()
            return False
        parallel_for(arena.top - top, self._zero, top)
        leftovers, rest = self.leftovers, self.next_leftovers
        parallel_for(moves.count(), self._move, moves, leftovers)
        moves.clear()
        while leftovers.count():
            parallel_for(leftovers.count(), self._rehash_or_divide, leftovers, rest)
            leftovers.clear()
            leftovers, rest = rest, leftovers
        return True

    def _reserve(self, index: int, moves: Moves) -> None:
        edges, move = self.edges, moves.at(index)
        edges.prefetch_home(moves.ahead(index, _AHEAD).vertex)
        u, move.buckets = move.vertex, _STAYS
        if self.arriving[u] or edges.is_sparse(u):
            move.buckets = edges.buckets_for(edges.degree(u) + self.arriving[u])
            move.first = fetch_add(
                edges.arena, "top", edges.footprint(move.buckets), self.thread.is_shared
            )
        self.is_leaving[u] = 0

    def _zero(self, index: int, first: int) -> None:
        words, start = self.edges.words, (first + index) * BUCKET
        for word in range(start, start + BUCKET):
            words[word] = 0

    def _move(self, index: int, moves: Moves, leftovers: Leftovers) -> None:
        edges, move = self.edges, moves.at(index)
        edges.prefetch_home(moves.ahead(index, 2 * _AHEAD).vertex)
        edges.prefetch_table(moves.ahead(index, _AHEAD).vertex)
        if move.buckets != _STAYS:
            start, buckets = edges.move(move.vertex, move.first, move.buckets)
            stop = start + edges.footprint(buckets)
            if buckets <= _SMALL or not (self.thread.is_shared or self.thread.has_help()):
                self._rehash(move.vertex, start, stop, start + buckets, True)
            else:
                self._divide_table(move.vertex, start, stop, start + buckets, leftovers)

    def _rehash_or_divide(self, index: int, leftovers: Leftovers, rest: Leftovers) -> None:
        old = leftovers.at(index)
        if old.stop - old.start <= _SMALL:
            self._rehash(old.vertex, old.start, old.stop, old.summary, False)
        else:
            self._divide_table(old.vertex, old.start, old.stop, old.summary, rest)

    def _divide_table(self, u: int, start: int, stop: int, summary: int, parts: Leftovers) -> None:
        length = max((stop - start + _PARTS - 1) // _PARTS, _SMALL)
        for first in range(start, stop, length):
            part = parts.add()
            part.vertex, part.summary = u, summary
            part.start, part.stop = first, min(first + length, stop)

    def _rehash(self, u: int, start: int, stop: int, summary: int, is_alone: bool) -> None:
        arena = self.edges.arena
        for bucket in range(start, stop):
            if bucket < summary:
                self.edges.rehash(u, bucket, is_alone)
            fetch_or(arena.freed, bucket // _RUN, 1 << bucket % _RUN, self.thread.is_shared)
        self.thread.tally(address_of(arena, "garbage"), stop - start)

    # Compaction

    def _compact(self) -> None:
        """Live buckets slide down in a few waves, each by way of the staging array."""
        arena = self.edges.arena
        runs, length = arena.top // _RUN + 1, (arena.top - arena.bottom) // _WAVES + 1
        parallel_for(runs, self._count_freed)
        self.sums.scan(arena.freed_before, runs)
        parallel_for(self.edges.n, self._follow_compaction)
        for source in range(arena.bottom, arena.top, length):
            stop = min(source + length, arena.top)
            target = arena.destination(source)
            parallel_for(stop - source, self._gather, source, target)
            parallel_for(arena.destination(stop) - target, self._scatter, target)
        arena.top, arena.garbage = arena.destination(arena.top), 0
        parallel_for(runs, self._forget_freed)

    def _count_freed(self, run: int) -> None:
        arena = self.edges.arena
        arena.freed_before[run] = bit_count(arena.freed[run - 1]) if run else 0

    def _follow_compaction(self, u: int) -> None:
        self.edges.follow_compaction(u)

    def _gather(self, index: int, source: int, target: int) -> None:
        arena, bucket = self.edges.arena, source + index
        if not arena.freed[bucket // _RUN] >> bucket % _RUN & 1:
            place = arena.destination(bucket) - target
            for word in range(BUCKET):
                self.staging[place * BUCKET + word] = arena.words[bucket * BUCKET + word]

    def _scatter(self, index: int, target: int) -> None:
        words, bucket = self.edges.words, target + index
        for word in range(BUCKET):
            words[bucket * BUCKET + word] = self.staging[index * BUCKET + word]

    def _forget_freed(self, run: int) -> None:
        self.edges.arena.freed[run] = 0
