"""Reading and rewriting the edge sets a vertex at a time, for the backends that work in bulk."""

from cfbench.connectivity.edges.arena import BUCKET, NO_ROOM
from cfbench.connectivity.edges.edge_sets import ABSENT, EdgeSets
from cfbench.connectivity.edges.shares import EdgeSetsShare
from cfbench.connectivity.edges.words import (
    ALL,
    COUNT,
    FILL,
    HOME,
    SHORT,
    SPARE,
    SPARSE,
    TAG_BITS,
    TOMBSTONE,
    footprint_of,
    level_of,
    neighbour_of,
)
from cfbench.jit.bits import lowest_bit
from cfbench.jit.compiled import inline
from cfbench.jit.memory import Array
from cfbench.parallel.team import share


def enlarge_for(edges: EdgeSets, count: int) -> None:
    """Reserve what size_tables needs for so many edges, if the system grants it."""
    enlarge_by(edges, min(edges.n, 2 * count // HOME) + count // 6)


def enlarge_by(edges: EdgeSets, buckets: int) -> None:
    while edges.arena.top + buckets > edges.arena.limit and edges.enlarge():
        pass


class BulkEdges(EdgeSets):
    """A view of edge sets. It keeps no count of its own."""

    def __init__(self, whole: EdgeSets) -> None:
        share(self, whole)

    @inline
    def first_below(self, u: int, bound: int) -> tuple[int, int]:
        """The start of u's home or first bucket, and below for it. It takes no branch."""
        spilled = -int(self._buckets(u) != 0)
        start = u * HOME ^ (u * HOME ^ self._table(u)) & spilled
        return start, self.below(start, bound) & (spilled | (1 << HOME) - 1)

    @inline
    def below(self, start: int, bound: int) -> int:
        """A bit for each entry of the bucket at start whose neighbour is below bound."""
        limit = max(bound << TAG_BITS, TOMBSTONE + 1)
        return self.words.select(start, BUCKET, ALL, TOMBSTONE + 1, limit)

    @inline
    def lowest_neighbour(self, start: int, hits: int) -> int:
        """The neighbour at the lowest bit of hits. With none, some number."""
        return neighbour_of(self.words[start + lowest_bit(hits | 1 << BUCKET - 1)])

    def has_any(self, u: int) -> bool:
        return self.words.select(u * HOME, HOME, ALL, 0, 1) != (1 << HOME) - 1

    def later_buckets(self, u: int) -> int:
        return max(self._buckets(u) - 1, 0)

    def prefetch_slots(self, u: int) -> None:
        self.words.prefetch(self._table(u) & -int(self._buckets(u) != 0))

    def level_all(self, level: int) -> None:
        """Make every edge a non-tree edge of this level. O(n + m)."""
        for u in range(self.n):
            self.prefetch_slots(min(u + 16, self.n - 1))
            start, stop = self.slots(u)
            for slot in range(start, stop):
                word = self.words[slot]
                self.words[slot] = (
                    word >> TAG_BITS << TAG_BITS | level << 1 if level_of(word) else word
                )
            for bucket in range(start, stop if stop - start > BUCKET else start, BUCKET):
                entries = self.below(bucket, self.n)
                if entries:  # one entry of each bucket tells the table's summary
                    self.relabel(u, bucket + lowest_bit(entries), level, False)

    def size_tables(self, arriving: Array[int]) -> None:
        """Give each vertex of an empty graph the table for so many entries, and zero arriving."""
        for u in range(self.n):
            count, arriving[u] = arriving[u], 0
            if count > HOME and self._buckets(u) == 0:
                buckets = (count + count // 8) // FILL + 1
                first = self.arena.allocate(footprint_of(buckets))
                if first != NO_ROOM:
                    self._set_table(u, first, buckets, 0)

    def trim_tables(self) -> None:
        """Shrink the tables that got under half of the entries that they were sized for."""
        for u in range(self.n):
            buckets, count = self._buckets(u), self.words[u * HOME + COUNT]
            if buckets and (count < HOME or 2 * count < FILL * (buckets - 1)):
                self._rebuild(u, count)


class OwnedEdges(EdgeSetsShare):
    """One thread's view. While it is held no table shrinks, so a lifted half can be put back."""

    is_held: bool
    is_shrink_due: bool

    def _allocate(self, buckets: int) -> int:
        if self.is_held:
            self.is_shrink_due = True
            return NO_ROOM
        self.arena.restock(buckets)
        return self.arena.allocate(buckets)

    @inline
    def prefetch_half(self, u: int, v: int) -> None:
        if self._buckets(u):
            self.prefetch_entry(u, v)

    @inline
    def lift_half(self, u: int, v: int) -> int:
        """Returns its entry, or ABSENT."""
        slot = self.find(u, v)
        if slot == ABSENT:
            return ABSENT
        entry = self.words[slot]
        self._erase(u, slot)
        return entry

    def restore_half(self, u: int, entry: int) -> None:
        if self._buckets(u) > SHORT:  # the table has counted this entry already
            self.words[u * HOME + SPARE] += 1
        self._put(u, entry)

    def shrink(self, u: int) -> None:
        count = self.words[u * HOME + COUNT]
        if count < SPARSE * self._buckets(u):
            self._rebuild(u, count)
