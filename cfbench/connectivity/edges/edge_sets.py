"""The edges of every vertex, by neighbour and by level, in about five bytes an entry.

An edge is an entry at both endpoints: the neighbour, the level and the tree mark in one word.
A vertex keeps all its levels in one set, so finding an edge takes one probe and pushing it down
rewrites it in place. Up to four entries lie in the vertex's home. More go to a hash table of
buckets that are searched by one vector comparison. A large table is followed by a summary: a
binary heap of level bitmaps over groups of buckets, set eagerly and cleared lazily, which finds
an edge of a given level in amortised O(log degree).

A slot is an entry's index in words. Slots stay valid until the next add or remove.
"""

from cfbench.connectivity.edges.arena import BUCKET, BUCKET_BITS, MAX_BUCKETS, NO_ROOM, Arena
from cfbench.connectivity.edges.hashing import draw_seed, scramble
from cfbench.connectivity.edges.words import (
    ALL,
    COUNT,
    EMPTY,
    FILL,
    FIRST,
    GROUP,
    HOME,
    LEVEL_MASK,
    NARROW_VERTICES,
    SHORT,
    SPARE,
    SPARSE,
    SPILLED,
    TAG_BITS,
    TOMBSTONE,
    footprint_of,
    group_of,
    groups_of,
    level_of,
    make_entry,
    neighbour_of,
    spare_mask,
)
from cfbench.jit.bits import lowest_bit
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I64, U32, Array, Capacity

ABSENT = -1  # no slot, no entry
TAKEN = 31  # the level of an edge that a search holds; real levels are 1 to 30

# What add returns.
ADDED = 0
DUPLICATE = 1
FULL = 2

_CACHED_BUCKETS = 1 << 12
_DOUBLED_BUCKETS = 1 << 14  # a larger arena grows by a quarter, to spare address space


class EdgeSets(Compiled):
    n: int
    count: int  # edges
    seed: int
    tables_made: int
    extra_probes: int  # buckets that find has read after its first
    words: Array[int]  # the n homes, then the arena
    arena: Arena

    def __init__(self, n: int, max_edges: int) -> None:
        """Reserve address space for at least max_edges edges."""
        homes = -(-n * HOME // BUCKET)
        tables = min(homes // 4 + min(n, max_edges) + max_edges // 2 + 4, MAX_BUCKETS - homes)
        self.n = n
        self.seed = draw_seed()
        word = U32 if n <= NARROW_VERTICES else I64
        self.words = Array(word, (homes + tables) * BUCKET, growing=True)
        self.arena = Arena(self.words, homes)
        self._capacity = Capacity(len(self.words) // 2)

    def items_held(self) -> int:
        return self.n + self.count

    def max_edges(self) -> Capacity:
        """No more edges than this fit: the length for scratch arrays. Runs in Python."""
        return self._capacity

    def enlarge(self) -> bool:
        """Make more room after FULL, or as much of it as the system grants. Runs in Python."""
        limit = self.arena.limit
        more = min(limit if limit < _DOUBLED_BUCKETS else limit // 4, MAX_BUCKETS - limit)
        while more > limit // 16:
            try:
                self._capacity.raise_to((limit + more) * BUCKET // 2)
                self.arena.enlarge(limit + more)
                return True
            except MemoryError:
                more //= 2
        return False

    # Edges

    @inline
    def add(self, u: int, v: int, level: int, tree: bool) -> int:
        """Returns ADDED, or DUPLICATE or FULL with no edge changed. Amortised O(1) expected."""
        if self.find(u, v) != ABSENT:
            return DUPLICATE
        if not (self.make_room(u) and self.make_room(v)):
            return FULL
        self._put(u, make_entry(v, level, tree))
        self._put(v, make_entry(u, level, tree))
        self.count += 1
        return ADDED

    @inline
    def remove(self, u: int, v: int) -> int:
        """The entry that u had for the edge, or ABSENT. Amortised O(1) expected."""
        slot = self.find(u, v)
        if slot == ABSENT:
            return ABSENT
        entry = self.words[slot]
        self._erase(u, slot)
        self._erase(v, self.find(v, u))
        self.count -= 1
        return entry

    @inline
    def add_half(self, u: int, v: int, level: int) -> int:
        """add, at u alone and with no tree mark. The count is the caller's to keep."""
        if self.find(u, v) != ABSENT:
            return DUPLICATE
        if not self.make_room(u):
            return FULL
        self._put(u, make_entry(v, level, False))
        return ADDED

    @inline
    def remove_half(self, u: int, v: int) -> None:
        """For a half that is there."""
        self._erase(u, self.find(u, v))

    @inline
    def find(self, u: int, v: int) -> int:
        """The slot of v among u's entries, or ABSENT."""
        low, high = make_entry(v, 1, False), make_entry(v + 1, 0, False)
        buckets = self._buckets(u)
        if buckets == 0:
            hits = self.words.select(u * HOME, HOME, ALL, low, high)
            return u * HOME + lowest_bit(hits) if hits else ABSENT
        table, bucket = self._table(u), self._hash(u, v, buckets)
        for _ in range(buckets):
            start = table + bucket * BUCKET
            hits = self.words.select(start, BUCKET, ALL, low, high)
            if hits:
                return start + lowest_bit(hits)
            if self._has_empty(start):
                break
            self.extra_probes += 1
            bucket = bucket + 1 if bucket + 1 < buckets else 0
        return ABSENT

    @inline
    def find_level(self, u: int, level: int) -> int:
        """The slot of some edge of u at this level, or ABSENT. Amortised O(log degree)."""
        buckets = self._buckets(u)
        if buckets == 0:
            hits = self.words.select(u * HOME, HOME, LEVEL_MASK, 2 * level, 2 * level + 1)
            return u * HOME + lowest_bit(hits) if hits else ABSENT
        if buckets <= GROUP:
            return self._scan(self._table(u), buckets, level)
        return self._descend_summary(self._table(u), buckets, level)

    def entry(self, slot: int) -> int:
        return self.words[slot]

    @inline
    def relabel(self, u: int, slot: int, level: int, tree: bool) -> None:
        """Rewrite u's half of an edge. The caller does the same for the other half."""
        self.words[slot] = make_entry(neighbour_of(self.words[slot]), level, tree)
        if self._buckets(u) > GROUP:
            self._summarise(u, slot)

    def take(self, slot: int) -> None:
        """Hide half an edge from find_level until it is relabelled. It keeps its tree mark."""
        self.words[slot] |= TAKEN << 1

    def slots(self, u: int) -> tuple[int, int]:
        """A range of O(1 + degree) slots with all of u's entries. The others have level 0."""
        buckets = self._buckets(u)
        if buckets == 0:
            return u * HOME, (u + 1) * HOME
        return self._table(u), self._table(u) + buckets * BUCKET

    def prefetch_home(self, u: int) -> None:
        self.words.prefetch(u * HOME)

    @inline
    def prefetch_entry(self, u: int, v: int) -> None:
        """Reads u's home, so call prefetch_home some time before.

        Degrees cannot be predicted, so masks stand in for branches: a needless address is 0.
        """
        buckets = self._buckets(u)
        table, bucket = self._table(u) & -int(buckets > 0), self._hash(u, v, buckets)
        self.words.prefetch(table + bucket * BUCKET)
        leaf = table + buckets * BUCKET + groups_of(buckets) + group_of(bucket)
        self.words.prefetch(leaf & -int(buckets > GROUP))

    @inline
    def prefetch_edge(self, u: int, v: int) -> None:
        """prefetch_entry, for both halves."""
        if self._buckets(u) | self._buckets(v):
            self.prefetch_entry(u, v)
            self.prefetch_entry(v, u)

    def fits_in_cache(self) -> bool:
        """Whether the graph is so small that prefetching would only cost."""
        return self.arena.top < _CACHED_BUCKETS

    # One vertex's set

    def _buckets(self, u: int) -> int:
        """0 while the entries are in the home."""
        word = self.words[u * HOME]
        return word >> TAG_BITS if word & (LEVEL_MASK | 1) == SPILLED else 0

    def _table(self, u: int) -> int:
        return self.words[u * HOME + FIRST] * BUCKET

    def _spare(self, u: int) -> int:
        return self.words[u * HOME + SPARE] & spare_mask(self._buckets(u))

    def _hash(self, u: int, neighbour: int, buckets: int) -> int:
        """The first bucket to probe. Each new table has a new salt, so the order in which one
        table lists its entries says nothing about their places in the next."""
        salt = self.words[u * HOME + SPARE] | spare_mask(buckets)  # odd
        return scramble(neighbour * salt, self.seed) * buckets >> 32

    def _has_empty(self, start: int) -> bool:
        """No probe goes past a bucket with an empty slot."""
        return self.words.select(start, BUCKET, ALL, EMPTY, EMPTY + 1) != 0

    @inline
    def make_room(self, u: int) -> bool:
        """For one more entry. False if the arena is full."""
        return self._has_room(u) or self._grow(u)

    def keep_room(self, u: int) -> bool:
        """After True, u has room to lose an edge and get it back."""
        return self._buckets(u) == 0 or self.make_room(u)

    def _has_room(self, u: int) -> bool:
        if self._buckets(u) == 0:
            return self.words.select(u * HOME, HOME, ALL, EMPTY, EMPTY + 1) != 0
        return self._spare(u) > 0

    @inline
    def _put(self, u: int, entry: int) -> None:
        """Needs room."""
        home, buckets = u * HOME, self._buckets(u)
        if buckets == 0:
            vacant = self.words.select(home, HOME, ALL, EMPTY, EMPTY + 1)
            self.words[home + lowest_bit(vacant)] = entry
            return
        table, bucket = self._table(u), self._hash(u, neighbour_of(entry), buckets)
        while True:
            vacant = self.words.select(table + bucket * BUCKET, BUCKET, LEVEL_MASK, 0, 1)
            if vacant:
                break
            bucket = bucket + 1 if bucket + 1 < buckets else 0
        slot = table + bucket * BUCKET + lowest_bit(vacant)
        self.words[home + SPARE] -= (self.words[slot] == EMPTY) | (buckets > SHORT)
        self.words[home + COUNT] += 1
        self.words[slot] = entry
        if buckets > GROUP:
            self._summarise(u, slot)

    @inline
    def _erase(self, u: int, slot: int) -> None:
        home, buckets = u * HOME, self._buckets(u)
        if buckets == 0:
            self.words[slot] = EMPTY
            return
        unprobed = buckets == 1 or self._has_empty(slot & -BUCKET)
        self.words[slot] = EMPTY if unprobed else TOMBSTONE
        self.words[home + SPARE] += unprobed & (buckets <= SHORT)
        self.words[home + COUNT] -= 1
        if self.words[home + COUNT] < SPARSE * buckets:
            self._rebuild(u, self.words[home + COUNT])  # with no room, the table stays as it is

    def _grow(self, u: int) -> bool:
        count = self.words[u * HOME + COUNT] if self._buckets(u) else HOME
        return self._rebuild(u, count + 1)

    def _rebuild(self, u: int, count: int) -> bool:
        """Move u's entries to a set that suits count of them. False if the arena is full."""
        home, words = u * HOME, self.words
        buckets = 0 if count < HOME else (count + count // 3) // FILL + 1
        first = self._allocate(footprint_of(buckets))
        if first == NO_ROOM:
            return False
        old_buckets = self._buckets(u)
        start, stop = self.slots(u)
        if old_buckets == 0:  # a full home goes to one bucket, which has no order
            words.copy(first * BUCKET, home, HOME)
            self._set_table(u, first, buckets, HOME)
            return True
        self._set_table(u, first, buckets, words[home + COUNT] if buckets else 0)
        for bucket in range(start, stop, BUCKET):
            entries = words.select(bucket, BUCKET, LEVEL_MASK, 1, LEVEL_MASK + 1)
            while entries:
                entry = words[bucket + lowest_bit(entries)]
                if buckets:
                    self._stack(u, first * BUCKET, buckets, entry)
                else:
                    self._put(u, entry)
                entries &= entries - 1
        self._seal(first * BUCKET, buckets)
        self.arena.free(start // BUCKET, footprint_of(old_buckets))
        return True

    @inline
    def _stack(self, u: int, table: int, buckets: int, entry: int) -> None:
        """_put, while a new table is filled. A bucket's last word counts its entries until it
        takes one itself: a vector read of a word just written would stall."""
        words, bucket = self.words, self._hash(u, neighbour_of(entry), buckets)
        while level_of(words[table + bucket * BUCKET + BUCKET - 1]):
            bucket = bucket + 1 if bucket + 1 < buckets else 0
        start = table + bucket * BUCKET
        filled = words[start + BUCKET - 1] >> TAG_BITS
        words[start + BUCKET - 1] = filled + 1 << TAG_BITS
        words[start + filled] = entry
        if buckets > GROUP:
            leaf = groups_of(buckets) + group_of(bucket)
            words[table + buckets * BUCKET + leaf] |= 1 << level_of(entry)

    def _seal(self, table: int, buckets: int) -> None:
        """After _stack: remove the counts, and complete the summary from its leaves."""
        words, summary = self.words, table + buckets * BUCKET
        for last in range(table + BUCKET - 1, summary, BUCKET):
            words[last] &= -int(level_of(words[last]) != 0)
        for node in range(groups_of(buckets) - 1, 0, -1):
            words[summary + node] = words[summary + 2 * node] | words[summary + 2 * node + 1]

    def _set_table(self, u: int, first: int, buckets: int, count: int) -> None:
        """With no buckets, empty the home."""
        home = u * HOME
        self.words[home] = buckets << TAG_BITS | SPILLED if buckets else EMPTY
        self.words[home + FIRST] = first if buckets else EMPTY
        self.words[home + COUNT] = count
        self.tables_made += 1
        salt = scramble(self.tables_made * self.n + u, self.seed) & ~spare_mask(buckets)
        spare = (buckets - 1) * FILL + BUCKET - count
        self.words[home + SPARE] = salt | spare if buckets else EMPTY

    def _allocate(self, buckets: int) -> int:
        self.tidy()
        return self.arena.allocate(buckets)

    def tidy(self) -> None:
        """Compact the arena if that is due."""
        arena = self.arena
        if arena.is_wasteful():
            arena.plan_compaction()
            for u in range(self.n):
                if self._buckets(u):
                    first = u * HOME + FIRST
                    self.words[first] = arena.destination(self.words[first])
            arena.compact()

    # Summaries. Node 1 is the root, and node groups + g covers group g.

    def _summarise(self, u: int, slot: int) -> None:
        table, buckets = self._table(u), self._buckets(u)
        summary, bit = table + buckets * BUCKET, 1 << level_of(self.words[slot])
        node = groups_of(buckets) + group_of(slot - table >> BUCKET_BITS)
        while node and not self.words[summary + node] & bit:
            self.words[summary + node] |= bit
            node >>= 1

    def _descend_summary(self, table: int, buckets: int, level: int) -> int:
        words, summary, groups = self.words, table + buckets * BUCKET, groups_of(buckets)
        bit = 1 << level
        node = 1 if words[summary + 1] & bit else 0
        while node:
            if node >= groups:
                first = (node - groups) * GROUP
                slot = self._scan(table + first * BUCKET, min(GROUP, buckets - first), level)
                if slot != ABSENT:
                    return slot
            elif (words[summary + 2 * node] | words[summary + 2 * node + 1]) & bit:
                node = 2 * node if words[summary + 2 * node] & bit else 2 * node + 1
                continue
            words[summary + node] &= ~bit
            node >>= 1
        return ABSENT

    def _scan(self, start: int, buckets: int, level: int) -> int:
        for bucket in range(start, start + buckets * BUCKET, BUCKET):
            hits = self.words.select(bucket, BUCKET, LEVEL_MASK, 2 * level, 2 * level + 1)
            if hits:
                return bucket + lowest_bit(hits)
        return ABSENT
