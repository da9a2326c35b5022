"""Reading and rewriting the edge sets a vertex at a time, for the backends that work in bulk."""

from cfbench.connectivity.edges.arena import BUCKET
from cfbench.connectivity.edges.edge_sets import (
    _ALL,
    _HOME,
    _TAG_BITS,
    _TOMBSTONE,
    EdgeSets,
    level_of,
    neighbour_of,
)
from cfbench.jit.bits import lowest_bit
from cfbench.jit.compiled import inline
from cfbench.jit.team import share



class BulkEdges(EdgeSets):
    """A view of edge sets. It keeps no count of its own."""

    def __init__(self, whole: EdgeSets) -> None:
        share(self, whole)

    @inline
    def first_below(self, u: int, bound: int) -> tuple[int, int]:
        """The start of u's home or first bucket, and below for it. It takes no branch."""
        spilled = -int(self._buckets(u) != 0)
        start = u * _HOME ^ (u * _HOME ^ self._table(u)) & spilled
        return start, self.below(start, bound) & (spilled | (1 << _HOME) - 1)

    @inline
    def below(self, start: int, bound: int) -> int:
        """A bit for each entry of the bucket at start whose neighbour is below bound."""
        limit = max(bound << _TAG_BITS, _TOMBSTONE + 1)
        return self.words.select(start, BUCKET, _ALL, _TOMBSTONE + 1, limit)

    @inline
    def lowest_neighbour(self, start: int, hits: int) -> int:
        """The neighbour at the lowest bit of hits. With none, some number."""
        return neighbour_of(self.words[start + lowest_bit(hits | 1 << BUCKET - 1)])

    def has_any(self, u: int) -> bool:
        return self.words.select(u * _HOME, _HOME, _ALL, 0, 1) != (1 << _HOME) - 1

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
                    word >> _TAG_BITS << _TAG_BITS | level << 1 if level_of(word) else word
                )
            for bucket in range(start, stop if stop - start > BUCKET else start, BUCKET):
                entries = self.below(bucket, self.n)
                if entries:  # one entry of each bucket tells the table's summary
                    self.relabel(u, bucket + lowest_bit(entries), level, False)
