"""Work grouped by level and by cluster: what stands for the paper's semisort.

Threads post items to clusters. A cluster's items form a list, and the first to arrive queues the
cluster at its level. A sweep then deals out each level's clusters. A thread gathers consecutive
items for one cluster, and several clusters, before it touches anything that is shared.
"""

from cfbench.jit.atomics import exchange, fetch_add, fetch_or, load
from cfbench.jit.bits import lowest_bit
from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import I32, I64, Array, Record, record
from cfbench.jit.team import LINE, share

LEVELS = 32
END = 0  # of a list; item 0 is never used

_BLOCK = 256  # items that a thread takes at a time
_BUFFER = 32  # clusters that it queues at a time, and the most that it is dealt

# Counters, a cache line each.
_QUEUED, _DEALT = 0, LEVELS * LINE  # one per level
_BLOCKS, _BUSY_LEVELS = 2 * LEVELS * LINE, (2 * LEVELS + 1) * LINE


@record
class Item(Record):
    u: I32
    v: I32
    value: I32
    next: I64


@record
class Draft(Record):
    """What a thread has posted at one level and not yet shared."""

    cluster: I64
    first: I64  # END if no list is open
    last: I64
    buffered: I64


class Board(Compiled):
    """The part that all threads share."""

    items: Array[Item]
    head: Array[int]  # per cluster
    queue: Array[int]
    queue_start: Array[int]  # per level
    counters: Array[int]

    def __init__(self, n: int, nodes: int, items: int, threads: int) -> None:
        self.items = Array(Item, items + (threads + 1) * _BLOCK)
        self.head = Array(I64, nodes)
        self.counters = Array(I64, _BUSY_LEVELS + LINE)
        self.queue_start = Array(I64, LEVELS + 1)
        for level in range(LEVELS):  # a cluster has over 2^(level - 1) vertices
            self.queue_start[level + 1] = self.queue_start[level] + (2 * n >> level) + 1
        self.queue = Array(I32, self.queue_start[LEVELS])


class Groups(Board):
    """One thread's access to a board."""

    drafts: Array[Draft]
    buffers: Array[int]
    drafted: int  # a bit per level
    free_list: int
    unused: int  # in this thread's block
    start: int  # the part of the queue that was last dealt
    stop: int

    def __init__(self, board: Board) -> None:
        self.drafts = Array(Draft, LEVELS)
        self.buffers = Array(I32, LEVELS * _BUFFER)
        share(self, board)

    def post(self, cluster: int, level: int, u: int, v: int, value: int) -> None:
        draft, index = self.drafts[level], self._allocate()
        if draft.first == END or draft.cluster != cluster:
            self._close(level)
            draft.cluster, draft.last = cluster, index
            self.drafted |= 1 << level
            self.head.prefetch(cluster)
        item = self.items[index]
        item.u, item.v, item.value, item.next = u, v, value, draft.first
        draft.first = index

    def flush(self) -> None:
        """Share all that this thread has posted."""
        if self.drafted:
            fetch_or(self.counters, _BUSY_LEVELS, self.drafted)
        while self.drafted:
            self._close(lowest_bit(self.drafted))
            self._enqueue(lowest_bit(self.drafted))
            self.drafted &= self.drafted - 1

    def busy_levels(self) -> int:
        """A bit for each level that has had a group since the board was cleared."""
        return load(self.counters, _BUSY_LEVELS)

    def deal(self, level: int, threads: int) -> bool:
        """Claim the clusters in the queue from start to stop. False if none are left."""
        queued = self.counters[_QUEUED + level * LINE]
        count = max(1, min(_BUFFER, queued // (8 * threads)))
        first = fetch_add(self.counters, _DEALT + level * LINE, count)
        self.start = self.queue_start[level] + first
        self.stop = self.queue_start[level] + min(first + count, queued)
        return first < queued

    def has_items(self, cluster: int) -> bool:
        return self.head[cluster] != END

    def pop(self, cluster: int) -> Item:
        """One of a claimed cluster's items, valid until the next post."""
        index = self.head[cluster]
        item = self.items[index]
        self.head[cluster], item.next = item.next, self.free_list
        self.free_list = index
        return item

    def clear(self, is_leader: bool) -> None:
        """Every thread calls this, between two barriers, once all items are popped."""
        self.free_list = self.unused = END
        levels = self.busy_levels() if is_leader else 0
        if levels:
            self.counters[_BLOCKS] = self.counters[_BUSY_LEVELS] = 0
        while levels:
            offset = lowest_bit(levels) * LINE
            self.counters[_QUEUED + offset] = self.counters[_DEALT + offset] = 0
            levels &= levels - 1

    def _allocate(self) -> int:
        index = self.free_list
        if index != END:
            self.free_list = self.items[index].next
            return index
        if self.unused % _BLOCK == 0:
            self.unused = (fetch_add(self.counters, _BLOCKS, 1) + 1) * _BLOCK
        self.unused += 1
        return self.unused - 1

    def _close(self, level: int) -> None:
        draft = self.drafts[level]
        if draft.first == END:
            return
        earlier = exchange(self.head, draft.cluster, draft.first)
        self.items[draft.last].next, draft.first = earlier, END
        if earlier == END:
            self.buffers[level * _BUFFER + draft.buffered] = draft.cluster
            draft.buffered += 1
            if draft.buffered == _BUFFER:
                self._enqueue(level)

    def _enqueue(self, level: int) -> None:
        draft = self.drafts[level]
        first = fetch_add(self.counters, _QUEUED + level * LINE, draft.buffered)
        for index in range(draft.buffered):
            cluster = self.buffers[level * _BUFFER + index]
            self.queue[self.queue_start[level] + first + index] = cluster
        draft.buffered = 0
