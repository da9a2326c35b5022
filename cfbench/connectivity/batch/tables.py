"""Resizing the tables of the edge sets, and compacting their arena, by parallel loops.

An insertion first counts the halves that each vertex is to get, so that a table grows once a batch.
"""

from cfbench.connectivity.edges.arena import _RUN, BUCKET
from cfbench.connectivity.edges.concurrent import ConcurrentEdgeSets
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.jit.bits import bit_count
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, I64, U8, Array, Record, record
from cfbench.parallel import cells
from cfbench.parallel.lists import List
from cfbench.parallel.scan import Pass, Scan
from cfbench.parallel.steps import parallel_for

_SMALL = 2  # buckets that one turn rehashes
_PARTS = 16  # into which a turn divides more
_WAVES = 8  # of a compaction
_AHEAD = 8


@record
class Move(Record):
    """A vertex's new table."""

    first: I64
    buckets: I32  # or _STAYS
    vertex: I32


_STAYS = -1


@record
class Leftover(Record):
    """Buckets of a vertex's old table."""

    start: I64
    stop: I64
    summary: I64  # from this bucket on they have no entries
    vertex: I32


class Wave(Compiled):
    source: int
    target: int


class Tables(Scan):
    edges: ConcurrentEdgeSets
    arriving: Array[int]  # halves, per vertex; 0 between batches
    is_leaving: Array[int]  # per vertex: it is in moves, as its table may be sparse
    moves: List[Move]
    leftovers: List[Leftover]
    wave: Wave
    staging: Array[int]
    shortfall: int  # buckets that the arena lacked

    def set_up_tables(self, edges: EdgeSets) -> None:
        """Runs in Python."""
        self.sums, self.scan_pass, self.wave = edges.arena.freed_before, Pass(), Wave()
        self.arriving = Array(I32, edges.n)
        self.is_leaving = Array(U8, edges.n)
        self.moves = List(self.crew, Move, edges.n)
        self.leftovers = List(self.crew, Leftover, edges.max_edges(), turns=True)
        self.staging = Array(edges.words.ctype, edges.max_edges())

    def flush_tables(self) -> None:
        self.moves.flush()
        self.leftovers.flush()

    @inline
    def expect_half(self, u: int) -> None:
        room = self.edges.room(u)
        if self.arriving[u] > room:
            self.crew.tally(cells.counter(self.arriving, u), 1)
        elif cells.add(self.crew, self.arriving, u, 1) == room:
            self.moves.add().vertex = u

    @inline
    def expect_none(self, u: int) -> None:
        if self.arriving[u]:
            self.arriving[u] = 0

    def erase_half(self, u: int, v: int) -> None:
        may_shrink = self.edges.erase(u, v) and not self.is_leaving[u]
        if may_shrink and not cells.exchange(self.crew, self.is_leaving, u, 1):
            self.moves.add().vertex = u

    def resize_tables(self) -> bool:
        """Grow those that halves would overfill, and shrink the sparse. False, with no table
        changed, if the arena lacks room."""
        arena = self.edges.arena
        if self.moves.count() and arena.is_wasteful():
            self._compact()
        top = arena.top
        parallel_for(self.moves.look(), self._reserve)
        self.shortfall = arena.top - arena.limit
        if self.shortfall > 0:
            arena.top = top
            self.moves.take()
            return False
        parallel_for(arena.top - top, self._zero)
        parallel_for(self.moves.take(), self._move)
        while self.leftovers.count():
            parallel_for(self.leftovers.turn(), self._rehash_or_divide)
        return True

    def _reserve(self, index: int) -> None:
        edges, move = self.edges, self.moves.at(index)
        edges.prefetch_home(self.moves.ahead(index, _AHEAD).vertex)
        u, move.buckets = move.vertex, _STAYS
        if self.arriving[u] or edges.is_sparse(u):
            move.buckets = edges.buckets_for(edges.degree(u) + self.arriving[u])
            move.first = cells.add(self.crew, edges.arena, "top", edges.footprint(move.buckets))
        self.is_leaving[u] = 0

    def _zero(self, index: int) -> None:
        words, start = self.edges.words, (self.edges.arena.top - 1 - index) * BUCKET
        for word in range(start, start + BUCKET):
            words[word] = 0

    def _move(self, index: int) -> None:
        edges, move = self.edges, self.moves.at(index)
        edges.prefetch_home(self.moves.ahead(index, 2 * _AHEAD).vertex)
        edges.prefetch_table(self.moves.ahead(index, _AHEAD).vertex)
        if move.buckets != _STAYS:
            start, buckets = edges.move(move.vertex, move.first, move.buckets)
            stop = start + edges.footprint(buckets)
            if buckets <= _SMALL or not (self.crew.is_shared or self.crew.has_help):
                self._rehash(move.vertex, start, stop, start + buckets, True)
            else:
                self._divide_table(move.vertex, start, stop, start + buckets)

    def _rehash_or_divide(self, index: int) -> None:
        old = self.leftovers.at(index)
        if old.stop - old.start <= _SMALL:
            self._rehash(old.vertex, old.start, old.stop, old.summary, False)
        else:
            self._divide_table(old.vertex, old.start, old.stop, old.summary)

    def _divide_table(self, u: int, start: int, stop: int, summary: int) -> None:
        length = max((stop - start + _PARTS - 1) // _PARTS, _SMALL)
        for first in range(start, stop, length):
            part = self.leftovers.add()
            part.vertex, part.summary = u, summary
            part.start, part.stop = first, min(first + length, stop)

    def _rehash(self, u: int, start: int, stop: int, summary: int, is_alone: bool) -> None:
        arena = self.edges.arena
        for bucket in range(start, stop):
            if bucket < summary:
                self.edges.rehash(u, bucket, is_alone)
            cells.set_bits(self.crew, arena.freed, bucket // _RUN, 1 << bucket % _RUN)
        self.crew.tally(cells.counter(arena, "garbage"), stop - start)

    # Compaction

    def _compact(self) -> None:
        """Live buckets slide down in a few waves, each by way of the staging array."""
        arena, wave = self.edges.arena, self.wave
        runs, length = arena.top // _RUN + 1, (arena.top - arena.bottom) // _WAVES + 1
        parallel_for(runs, self._count_freed)
        self.scan(runs)
        parallel_for(self.edges.n, self._follow_compaction)
        for source in range(arena.bottom, arena.top, length):
            stop = min(source + length, arena.top)
            wave.source, wave.target = source, arena.destination(source)
            parallel_for(stop - source, self._gather)
            parallel_for(arena.destination(stop) - wave.target, self._scatter)
        arena.top, arena.garbage = arena.destination(arena.top), 0
        parallel_for(runs, self._forget_freed)

    def _count_freed(self, run: int) -> None:
        self.sums[run] = bit_count(self.edges.arena.freed[run - 1]) if run else 0

    def _follow_compaction(self, u: int) -> None:
        self.edges.follow_compaction(u)

    def _gather(self, index: int) -> None:
        arena, bucket = self.edges.arena, self.wave.source + index
        if not arena.freed[bucket // _RUN] >> bucket % _RUN & 1:
            place = arena.destination(bucket) - self.wave.target
            for word in range(BUCKET):
                self.staging[place * BUCKET + word] = arena.words[bucket * BUCKET + word]

    def _scatter(self, index: int) -> None:
        words, bucket = self.edges.words, self.wave.target + index
        for word in range(BUCKET):
            words[bucket * BUCKET + word] = self.staging[index * BUCKET + word]

    def _forget_freed(self, run: int) -> None:
        self.edges.arena.freed[run] = 0
