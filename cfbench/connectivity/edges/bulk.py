"""Reading and rewriting the edge sets a vertex at a time, for the backends that work in bulk."""

from cfbench.connectivity.edges.arena import BUCKET
from cfbench.connectivity.edges.edge_sets import (
    _ALL,
    _HOME,
    _TAG_BITS,
    _TOMBSTONE,
    EdgeSets,
    level_of,
)
from cfbench.jit.bits import lowest_bit
from cfbench.jit.compiled import inline
from cfbench.jit.team import share

HOME_SLOTS = _HOME


class BulkEdges(EdgeSets):
    """A view of edge sets. It keeps no count of its own."""

    def __init__(self, whole: EdgeSets) -> None:
        share(self, whole)

    @inline
    def home_below(self, start: int, bound: int) -> int:
        """A bit for each slot of the home at start whose neighbour is below bound."""
        limit = max(bound << _TAG_BITS, _TOMBSTONE + 1)
        return self.words.select(start, _HOME, _ALL, _TOMBSTONE + 1, limit)

    @inline
    def bucket_below(self, start: int, bound: int) -> int:
        """The same for a bucket of a table."""
        limit = max(bound << _TAG_BITS, _TOMBSTONE + 1)
        return self.words.select(start, BUCKET, _ALL, _TOMBSTONE + 1, limit)

    def prefetch_slots(self, u: int) -> None:
        self.words.prefetch(self.slots(u)[0])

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
                entries = self.bucket_below(bucket, self.n)
                if entries:  # one entry of each bucket tells the table's summary
                    self.relabel(u, bucket + lowest_bit(entries), level, False)
