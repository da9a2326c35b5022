"""A thread's view of the edge sets, for loops whose steps may meet at one vertex.

Within a loop threads may all put halves, or all erase them, or all hide and search them, or all
relabel them. Tables are resized between such loops, by batch/tables.py.
"""

from cfbench.connectivity.edges.arena import BUCKET
from cfbench.connectivity.edges.edge_sets import ABSENT, TAKEN, EdgeSets
from cfbench.connectivity.edges.words import (
    ALL,
    COUNT,
    EMPTY,
    FILL,
    FIRST,
    GROUP,
    HOME,
    LEVEL_MASK,
    SHORT,
    SPARE,
    SPARSE,
    TOMBSTONE,
    footprint_of,
    groups_of,
    level_of,
    make_entry,
    neighbour_of,
)
from cfbench.jit.bits import bit_count, lowest_bit
from cfbench.jit.compiled import inline
from cfbench.jit.memory import Capacity
from cfbench.parallel.atomics import (
    address_of,
    compare_and_swap,
    fetch_add,
    fetch_or,
)
from cfbench.parallel.threads import PerThread, Thread

WHOLE = 1  # a part of a vertex's edges is a node of its summary, and this is the root
CLEARED = -2  # no slot yet, but a stale bit less


class ConcurrentEdgeSets(EdgeSets, PerThread):
    """It keeps no count of its own."""

    def __init__(self, whole: EdgeSets, thread: Thread) -> None:
        self.thread, self._whole = thread, whole
        for name in whole._slots:
            if name not in vars(self):  # a subclass may have an arena of its own
                setattr(self, name, getattr(whole, name))

    def max_edges(self) -> Capacity:
        return self._whole.max_edges()

    # Searching and relabelling

    def hide(self, u: int, v: int) -> int:
        """Give an edge's half at its lower end the level TAKEN. Returns the entry from before to
        the one thread that did so, and ABSENT to any other, or if there is no such edge."""
        slot = self.find(min(u, v), max(u, v))
        if slot == ABSENT:
            return ABSENT
        entry = fetch_or(self.words, slot, TAKEN << 1, self.thread.is_shared)
        return ABSENT if level_of(entry) == TAKEN else entry

    def hide_both(self, u: int, v: int) -> int:
        """hide, and hide the other half too."""
        self.take(self.find(max(u, v), min(u, v)))
        return self.hide(u, v)

    def label(self, u: int, v: int, level: int, tree: bool) -> None:
        self.relabel(u, self.find(u, v), level, tree)
        self.relabel(v, self.find(v, u), level, tree)

    def can_divide(self, u: int, part: int) -> bool:
        """Whether this part of u's edges is made of the parts 2 * part and 2 * part + 1."""
        return part < groups_of(self._buckets(u))

    def find_level_in(self, u: int, part: int, level: int) -> int:
        """find_level, which reads and clears only this part's nodes of the summary. It returns
        CLEARED after each stale bit, so that a call takes O(log degree) time."""
        buckets = self._buckets(u)
        if buckets <= GROUP:
            return self.find_level(u, level)
        words, table, groups, bit = self.words, self._table(u), groups_of(buckets), 1 << level
        summary = table + buckets * BUCKET
        node = part if words[summary + part] & bit else 0
        while node:
            if node >= groups:
                first = (node - groups) * GROUP
                slot = self._scan(table + first * BUCKET, min(GROUP, buckets - first), level)
                if slot != ABSENT:
                    return slot
                self.thread.steps += 1
            elif (words[summary + 2 * node] | words[summary + 2 * node + 1]) & bit:
                node = 2 * node if words[summary + 2 * node] & bit else 2 * node + 1
                continue
            words[summary + node] &= ~bit
            return CLEARED if node > part else ABSENT
        return ABSENT

    def _summarise(self, u: int, slot: int) -> None:
        table, buckets = self._table(u), self._buckets(u)
        summary, bit = table + buckets * BUCKET, 1 << level_of(self.words[slot])
        node = groups_of(buckets) + (slot - table) // (GROUP * BUCKET)
        while node and not self.words[summary + node] & bit:
            fetch_or(self.words, summary + node, bit, self.thread.is_shared)
            node >>= 1

    # Adding and removing halves

    def put(self, u: int, v: int, level: int, tree: bool) -> bool:
        """For a half that was absent, and has room. Of threads that put it, one gets True."""
        words, home, buckets = self.words, u * HOME, self._buckets(u)
        entry, low, high = (
            make_entry(v, level, tree),
            make_entry(v, 1, False),
            make_entry(v + 1, 0, False),
        )
        while buckets == 0:
            vacant = words.select(home, HOME, ALL, EMPTY, EMPTY + 1)
            if words.select(home, HOME, ALL, low, high):
                return False
            if (
                compare_and_swap(
                    words, home + lowest_bit(vacant), EMPTY, entry, self.thread.is_shared
                )
                == EMPTY
            ):
                return True
        table, bucket = self._table(u), self._hash(u, v, buckets)
        while True:
            start = table + bucket * BUCKET
            vacant = words.select(start, BUCKET, LEVEL_MASK, 0, 1)
            if words.select(start, BUCKET, ALL, low, high):
                return False
            if not vacant:
                bucket = bucket + 1 if bucket + 1 < buckets else 0
            elif self._fill(u, start + lowest_bit(vacant), entry):
                return True

    @inline
    def _fill(self, u: int, slot: int, entry: int) -> bool:
        thread, words = self.thread, self.words
        was = words[slot] & TOMBSTONE
        if compare_and_swap(words, slot, was, entry, thread.is_shared) != was:
            return False
        thread.tally(address_of(words, u * HOME + COUNT), 1)
        is_charged = was == EMPTY or self._buckets(u) > SHORT
        thread.tally(address_of(words, u * HOME + SPARE), -int(is_charged))
        if self._buckets(u) > GROUP:
            self._summarise(u, slot)
        return True

    def erase(self, u: int, v: int) -> bool:
        """For a half that is there. Returns whether u's table may have become sparse."""
        thread, words, home = self.thread, self.words, u * HOME
        slot, buckets = self.find(u, v), self._buckets(u)
        if buckets == 0:
            words[slot] = EMPTY
            return False
        unprobed = buckets == 1 or self._has_empty(slot - slot % BUCKET)
        words[slot] = EMPTY if unprobed else TOMBSTONE
        thread.tally(address_of(words, home + SPARE), int(unprobed and buckets <= SHORT))
        if buckets <= GROUP:
            return fetch_add(words, home + COUNT, -1, thread.is_shared) <= SPARSE * buckets
        thread.tally(address_of(words, home + COUNT), -1)
        return True

    # Resizing

    @inline
    def room(self, u: int) -> int:
        """How many halves can be put before u's table must grow."""
        if self._buckets(u):
            return self._spare(u)
        return bit_count(self.words.select(u * HOME, HOME, ALL, EMPTY, EMPTY + 1))

    def degree(self, u: int) -> int:
        return self.words[u * HOME + COUNT] if self._buckets(u) else HOME - self.room(u)

    def prefetch_table(self, u: int) -> None:
        self.words.prefetch(self.slots(u)[0])

    def is_sparse(self, u: int) -> bool:
        return self.degree(u) < SPARSE * self._buckets(u)

    def buckets_for(self, count: int) -> int:
        """0 stands for the home."""
        return 0 if count < HOME else (count + count // 3) // FILL + 1

    def footprint(self, buckets: int) -> int:
        return footprint_of(buckets)

    def move(self, u: int, first: int, buckets: int) -> tuple[int, int]:
        """Give u an empty table. Returns the first of its old buckets and how many had entries,
        which the caller must rehash; or (0, 0), with the home's entries moved."""
        old_buckets, old_first, home = self._buckets(u), self._table(u) // BUCKET, u * HOME
        a, b, c, d = (
            self.words[home],
            self.words[home + 1],
            self.words[home + 2],
            self.words[home + 3],
        )
        self._set_table(u, first, buckets, 0)
        if old_buckets:
            return old_first, old_buckets
        for entry in (a, b, c, d):
            if entry != EMPTY:
                self._put(u, entry)
        return 0, 0

    def rehash(self, u: int, bucket: int, is_alone: bool) -> None:
        """Put the entries of an old bucket. is_alone says that no other thread works on u."""
        entries = self.words.select(bucket * BUCKET, BUCKET, LEVEL_MASK, 1, LEVEL_MASK + 1)
        while entries:
            entry = self.words[bucket * BUCKET + lowest_bit(entries)]
            if is_alone:
                self._put(u, entry)
            else:
                self.put(u, neighbour_of(entry), level_of(entry), entry & 1 != 0)
            entries &= entries - 1

    def follow_compaction(self, u: int) -> None:
        if self._buckets(u):
            self.words[u * HOME + FIRST] = self.arena.destination(self.words[u * HOME + FIRST])
