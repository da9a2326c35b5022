"""Space for the neighbour tables: allocation at the top, and compaction to reuse what is freed.

In the paper's workload all tables grow together, so freed blocks are too small for later
requests, and free lists would strand about as much memory as is live. Compaction copies
sequentially, and O(1) words per word freed.
"""

from cfbench.jit.bits import bit_count
from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import U32, Array

BUCKET_BITS = 4
BUCKET = 1 << BUCKET_BITS  # words: the unit of allocation, one cache line of 32-bit words
NO_ROOM = -1
MAX_BUCKETS = 2**32 - 1  # so that a word can name one

_RUN_BITS = 5
_RUN = 1 << _RUN_BITS  # buckets per word of the bitmap
_LIVE_PER_GARBAGE = 5


class Arena(Compiled):
    """Hands out runs of buckets, by index, from bottom up to limit."""

    words: Array[int]
    bottom: int
    top: int
    limit: int
    garbage: int  # freed buckets below top
    freed: Array[int]  # a bit per bucket
    freed_before: Array[int]  # per word of freed; valid during a compaction

    def __init__(self, words: Array[int], bottom: int) -> None:
        self.words = words
        self.bottom = self.top = bottom
        self.limit = len(words) // BUCKET
        self.freed = Array(U32, self.limit // _RUN + 1, growing=True)
        self.freed_before = Array(U32, self.limit // _RUN + 1)

    def enlarge(self, limit: int) -> None:
        """Runs in Python."""
        self.words.grow(limit * BUCKET)
        self.freed.grow(limit // _RUN + 1)
        self.freed_before.grow(limit // _RUN + 1)
        self.limit = limit

    def allocate(self, buckets: int) -> int:
        """The first of so many zeroed buckets, or NO_ROOM."""
        first = self.top
        if first + buckets > self.limit:
            return NO_ROOM
        self.top += buckets
        for word in range(first * BUCKET, self.top * BUCKET):
            self.words[word] = 0
        return first

    def free(self, first: int, buckets: int) -> None:
        for bucket in range(first, first + buckets):
            self.set_freed(bucket >> _RUN_BITS, 1 << (bucket & _RUN - 1))
        self.garbage += buckets

    def set_freed(self, run: int, bits: int) -> None:
        self.freed[run] |= bits

    def is_wasteful(self) -> bool:
        """Whether the garbage pays for a compaction, which also reads all below bottom."""
        return self.garbage * (_LIVE_PER_GARBAGE + 1) > self.top

    def plan_compaction(self) -> None:
        total = 0
        for run in range(self.top // _RUN + 1):
            self.freed_before[run] = total
            total += bit_count(self.freed[run])

    def destination(self, bucket: int) -> int:
        """Where the planned compaction puts a live bucket."""
        earlier = self.freed[bucket >> _RUN_BITS] & ((1 << (bucket & _RUN - 1)) - 1)
        return bucket - self.freed_before[bucket >> _RUN_BITS] - bit_count(earlier)

    def compact(self) -> None:
        """Slide the live buckets down, in order."""
        target = self.bottom
        for bucket in range(self.bottom, self.top):
            self.words.copy(target * BUCKET, bucket * BUCKET, BUCKET)
            target += 1 - (self.freed[bucket >> _RUN_BITS] >> (bucket & _RUN - 1) & 1)
        for run in range(self.top // _RUN + 1):
            self.freed[run] = 0
        self.top = target
        self.garbage = 0
