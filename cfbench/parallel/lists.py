"""Collections that the steps of a parallel loop add to: pack, and group by level.

Their items are integers or records. A loop may read one or add to it, but not both. On several
threads the items come in no fixed order.
"""

from typing import Any, Generic, TypeVar

import numpy as np
from llvmlite import ir
from numba import types

from cfbench.jit import lowering
from cfbench.jit.bits import bit_length, lowest_bit
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, I64, Array, Capacity
from cfbench.parallel.atomics import fetch_add, fetch_or
from cfbench.parallel.builtins import builtin
from cfbench.parallel.loops import parallel_for
from cfbench.parallel.threads import PerThread, Thread

Item = TypeVar("Item")

_GATHERED = 256  # items that a thread gathers before it takes room for them
_LEVELS = 64
_PAGE = 64  # items


class Length(Compiled):
    value: int


class List(Generic[Item], PerThread):
    """Give it to the loop that adds to it as an argument, or each item costs an atomic update."""

    items: Array[Item]
    length: Length
    is_gathering: bool
    gathered: Array[Item]
    gathered_count: int

    def __init__(self, thread: Thread, item: Any, capacity: int | Capacity) -> None:
        self.thread, self.items, self.length = thread, Array(item, capacity), Length()
        self.init_view(self)

    def init_view(self, original: "List[Item]") -> None:
        self.gathered = Array(original.items.ctype, _GATHERED)

    @inline
    def count(self) -> int:
        return self.length.value

    @inline
    def clear(self) -> None:
        self.length.value = 0

    @inline
    def at(self, index: int) -> Item:
        return self.items[index]

    @inline
    def ahead(self, index: int, distance: int) -> Item:
        """A later item, to prefetch for."""
        return self.items[min(index + distance, self.length.value - 1)]

    @inline
    def add(self) -> Item:
        """A record for the caller to fill, before it adds another."""
        return (self.gathered if self.is_gathering else self.items)[self._next_place()]

    @inline
    def append(self, item: Item) -> None:
        _store(self.gathered if self.is_gathering else self.items, self._next_place(), item)

    @inline
    def _next_place(self) -> int:
        if not self.is_gathering:
            return fetch_add(self.length, "value", 1, self.thread.is_shared)
        if self.gathered_count == _GATHERED:
            self._publish()
        self.gathered_count += 1
        return self.gathered_count - 1

    def begin_chunk(self) -> None:
        self.is_gathering = True

    def end_chunk(self) -> None:
        self.is_gathering = False
        if self.gathered_count:
            self._publish()

    def _publish(self) -> None:
        first = fetch_add(self.length, "value", self.gathered_count)
        for index in range(self.gathered_count):
            _store(self.items, first + index, self.gathered[index])
        self.gathered_count = 0


class Paging(Compiled):
    levels: int  # a bit for each that has an item
    unused: int  # the first page never handed out
    free_count: int


class Agenda(Generic[Item], PerThread):
    """Items that are posted at levels from 0 to 62, and taken a level at a time.

    Each thread fills a page for each level. An item costs O(1), however long it waits.
    """

    items: Array[Item]
    paging: Paging
    # For each thread and level
    open_page: Array[int]
    filled: Array[int]  # items in that page
    # For each level
    full_count: Array[int]
    full: Array[int]  # its k-th full page is at k * _LEVELS + level
    free: Array[int]

    def __init__(self, thread: Thread, item: Any, capacity: int | Capacity) -> None:
        open_pages = thread.most * _LEVELS
        self.thread, self.paging = thread, Paging()
        self.items = Array(item, capacity + open_pages * _PAGE)
        self.open_page, self.filled = Array(I32, open_pages), Array(I32, open_pages)
        self.full_count = Array(I64, _LEVELS)
        self.full, self.free = Array(I32, capacity + _LEVELS), Array(I32, capacity)
        self.open_page.view()[:] = np.arange(open_pages)
        self.paging.unused = open_pages

    @inline
    def is_empty(self) -> bool:
        return self.paging.levels == 0

    def lowest(self) -> int:
        """64 if it is empty."""
        return lowest_bit(self.paging.levels)

    def highest(self) -> int:
        """-1 if it is empty."""
        return bit_length(self.paging.levels) - 1

    @inline
    def add(self, level: int) -> Item:
        """A record for the caller to fill."""
        return self.items[self._next_place(level)]

    def append(self, level: int, item: Item) -> None:
        _store(self.items, self._next_place(level), item)

    def _next_place(self, level: int) -> int:
        own = self.thread.number * _LEVELS + level
        if self.filled[own] == 0:
            fetch_or(self.paging, "levels", 1 << level, self.thread.is_shared)
        elif self.filled[own] == _PAGE:
            rank = fetch_add(self.full_count, level, 1, self.thread.is_shared)
            self.full[rank * _LEVELS + level] = self.open_page[own]
            self.open_page[own], self.filled[own] = self._new_page(), 0
        self.filled[own] += 1
        return self.open_page[own] * _PAGE + self.filled[own] - 1

    def _new_page(self) -> int:
        paging, is_shared = self.paging, self.thread.is_shared
        top = fetch_add(paging, "free_count", -1, is_shared)
        if top > 0:
            return self.free[top - 1]
        fetch_add(paging, "free_count", 1, is_shared)
        return fetch_add(paging, "unused", 1, is_shared)

    def take(self, level: int, taken: List[Item]) -> None:
        """Move the items of a level to a list, in place of what it had. Between loops."""
        pages = self.full_count[level]
        parallel_for(pages, self._take_page, level, taken.items)
        self.paging.free_count += pages
        self.paging.levels &= ~(1 << level)
        self.full_count[level], count = 0, pages * _PAGE
        for own in range(level, len(self.filled), _LEVELS):
            self._copy(self.open_page[own], self.filled[own], taken.items, count)
            count += self.filled[own]
            self.filled[own] = 0
        taken.length.value = count
        if self.is_empty() and self.paging.unused > len(self.open_page):
            self._reset_pages()

    def _reset_pages(self) -> None:
        """An empty agenda must keep nothing in arrays that lose their content when they grow."""
        for own in range(len(self.open_page)):
            self.open_page[own] = own
        self.paging.unused, self.paging.free_count = len(self.open_page), 0

    def _take_page(self, rank: int, level: int, taken: Array[Item]) -> None:
        page = self.full[rank * _LEVELS + level]
        self._copy(page, _PAGE, taken, rank * _PAGE)
        self.free[self.paging.free_count + rank] = page

    def _copy(self, page: int, count: int, taken: Array[Item], first: int) -> None:
        for index in range(count):
            _store(taken, first + index, self.items[page * _PAGE + index])


def _store(array: Array[Item], index: int, item: Any) -> None:
    """array[index] = item, for a record too."""
    array[index] = item


def _type_store(array: Any, index: Any, item: Any) -> Any:
    is_record = isinstance(array.element, lowering.Pointer)
    return types.none(array, types.int64, array.element if is_record else types.int64)


def _lower_store(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    span, (array, index, item) = sig.args[0], args
    whole = ir.IntType(8 * span.stride)
    if isinstance(span.element, lowering.Pointer):
        item = builder.load(builder.bitcast(item, whole.as_pointer()), align=1)
    else:
        item = builder.trunc(item, whole)
    address = lowering.element_address(context, builder, span, array, index)
    builder.store(item, builder.bitcast(address, whole.as_pointer()), align=1)
    return context.get_dummy_value()


builtin(_store, _type_store, _lower_store)
