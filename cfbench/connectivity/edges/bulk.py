"""Reading and rewriting the edge sets a vertex at a time, for the backends that work in bulk."""

from cfbench.connectivity.edges.arena import BUCKET, NO_ROOM
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.edges.words import (
    ALL,
    COUNT,
    FILL,
    HOME,
    LEVEL_MASK,
    TAG_BITS,
    TOMBSTONE,
    footprint_of,
    level_of,
    make_entry,
    neighbour_of,
)
from cfbench.jit.bits import bit_length, choose, lowest_bit
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import Array

NO_LEVEL = 0

_WHOLE_BUCKET, _WHOLE_HOME = (1 << BUCKET) - 1, (1 << HOME) - 1  # a bit for each slot
_AHEAD = 16  # vertices


def enlarge_for(edges: EdgeSets, count: int) -> None:
    """Reserve what size_tables needs for so many edges, if the system grants it."""
    enlarge_by(edges, min(edges.n, 2 * count // HOME) + count // 6)


def enlarge_by(edges: EdgeSets, buckets: int) -> None:
    while edges.arena.top + buckets > edges.arena.limit and edges.enlarge():
        pass


class BulkEdges(Compiled):
    """The entries of a bucket that a search finds are its hits: a bit for each slot."""

    sets: EdgeSets
    skipped_level: int  # whose edges are no hits

    def __init__(self, sets: EdgeSets) -> None:
        self.sets, self.skipped_level = sets, NO_LEVEL

    @inline
    def first_below(self, u: int, bound: int) -> tuple[int, int]:
        """The start of u's home or first bucket, and below for it. It takes no branch."""
        has_table = self.sets._buckets(u) != 0
        start = choose(has_table, self.sets._table(u), u * HOME)
        return start, self.below(start, bound) & choose(has_table, _WHOLE_BUCKET, _WHOLE_HOME)

    @inline
    def below(self, start: int, bound: int) -> int:
        """The hits of the bucket at start whose neighbour is below bound."""
        limit = max(bound << TAG_BITS, TOMBSTONE + 1)
        hits = self.sets.words.select(start, BUCKET, ALL, TOMBSTONE + 1, limit)
        return hits & ~self.of_level(start, self.skipped_level)

    @inline
    def of_level(self, start: int, level: int) -> int:
        return self.sets.words.select(start, BUCKET, LEVEL_MASK, 2 * level, 2 * level + 1)

    @inline
    def first_neighbour(self, start: int, hits: int) -> int:
        """With no hit, some number."""
        return neighbour_of(self.sets.words[start + lowest_bit(hits | 1 << BUCKET - 1)])

    @inline
    def last_neighbour(self, start: int, hits: int) -> int:
        return neighbour_of(self.sets.words[start + bit_length(hits | 1) - 1])

    def has_any(self, u: int) -> bool:
        return self.sets.words.select(u * HOME, HOME, ALL, 0, 1) != _WHOLE_HOME

    def later_buckets(self, u: int) -> int:
        return max(self.sets._buckets(u) - 1, 0)

    def has_many_tables(self) -> bool:
        """Enough that it pays to prefetch them."""
        return self.sets.arena.top * 8 > self.sets.arena.bottom * 9

    def prefetch_slots(self, u: int) -> None:
        self.sets.words.prefetch(choose(self.sets._buckets(u) != 0, self.sets._table(u), 0))

    def level_all(self, level: int) -> None:
        """Make every edge a non-tree edge of this level. O(n + m)."""
        sets, words = self.sets, self.sets.words
        for u in range(sets.n):
            self.prefetch_slots(min(u + _AHEAD, sets.n - 1))
            start, stop = sets.slots(u)
            for slot in range(start, stop):
                word = words[slot]
                entry = make_entry(neighbour_of(word), level, False)
                words[slot] = entry if level_of(word) else word
            for bucket in range(start, stop if stop - start > BUCKET else start, BUCKET):
                entries = self.of_level(bucket, level)
                if entries:  # one entry of each bucket tells the table's summary
                    sets.relabel(u, bucket + lowest_bit(entries), level, False)

    def size_tables(self, arriving: Array[int]) -> None:
        """Give each vertex of an empty graph the table for so many entries, and zero arriving."""
        sets = self.sets
        for u in range(sets.n):
            count, arriving[u] = arriving[u], 0
            if count > HOME and sets._buckets(u) == 0:
                buckets = (count + count // 8) // FILL + 1
                first = sets.arena.allocate(footprint_of(buckets))
                if first != NO_ROOM:
                    sets._set_table(u, first, buckets, 0)

    def trim_tables(self) -> None:
        """Shrink the tables that got under half of the entries that they were sized for."""
        sets = self.sets
        for u in range(sets.n):
            buckets, count = sets._buckets(u), sets.words[u * HOME + COUNT]
            if buckets and (count < HOME or 2 * count < FILL * (buckets - 1)):
                sets._rebuild(u, count)
