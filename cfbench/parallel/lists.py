"""Lists of records that the turns of a parallel_for add to: pack, and group by level.

A loop begins with look, take or turn, which says how many records it has, and reads them by at.
"""

from typing import Any, Generic, TypeVar

from numpy.typing import NDArray

from cfbench.jit.bits import bit_length, lowest_bit
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import Array, Capacity
from cfbench.parallel import cells
from cfbench.parallel.steps import Crew, PerThread

Item = TypeVar("Item")

_HELD = 256  # records that a thread gathers before it takes room for them


class Borrowed(Array[int]):
    """A caller's array, where the steps of a loop can reach it."""

    def __init__(self, element: Any) -> None:
        super().__init__(element, 1)

    def borrow(self, array: NDArray[Any]) -> None:
        """For a contiguous array of this element, which the caller keeps alive. Runs in Python."""
        self.address = array.ctypes.data
        self._items = (self.ctype * array.size).from_address(self.address)
        for words, slot in self._fields:
            words[slot : slot + 2] = self.address, array.size


class Extent(Compiled):
    """What all views of a list share."""

    count: int
    readable: int  # records in the present loop
    reads_back: bool
    writes_back: bool
    levels: int  # of an agenda: a bit for each that has a record
    due: int


class List(Generic[Item], PerThread):
    """In a shared loop the records come in no fixed order."""

    extent: Extent
    front: Array[Item]
    back: Array[Item]  # only a list that turns has room here
    held: Array[Item]
    held_count: int

    def __init__(self, crew: Crew, item: Any, length: int | Capacity, turns: bool = False) -> None:
        self.crew = crew
        self.extent = Extent()
        self.front = Array(item, length)
        self.back = Array(item, length) if turns else self.front
        self.furnish(self)

    def furnish(self, source: "List[Item]") -> None:
        self.held = Array(source.front.ctype, _HELD)

    @inline
    def count(self) -> int:
        """Between loops."""
        return self.extent.count

    @inline
    def look(self) -> int:
        """For a loop that leaves the list as it is."""
        extent = self.extent
        extent.readable, extent.reads_back = extent.count, extent.writes_back
        return extent.count

    @inline
    def take(self) -> int:
        """For a loop that empties the list, and adds nothing to it."""
        count, self.extent.count = self.look(), 0
        return count

    @inline
    def turn(self) -> int:
        """For a loop that empties the list, and adds the records of the next round."""
        count = self.take()
        self.extent.writes_back = not self.extent.writes_back
        return count

    @inline
    def at(self, index: int) -> Item:
        return (self.back if self.extent.reads_back else self.front)[index]

    @inline
    def ahead(self, index: int, distance: int) -> Item:
        """A later record of this loop, to prefetch for."""
        return self.at(min(index + distance, self.extent.readable - 1))

    @inline
    def add(self) -> Item:
        """A record for the caller to fill, before it adds another."""
        if self.crew.is_shared:
            if self.held_count == _HELD:
                self.flush()
            self.held_count += 1
            return self.held[self.held_count - 1]
        extent = self.extent
        extent.count += 1
        return (self.back if extent.writes_back else self.front)[extent.count - 1]

    def flush(self) -> None:
        if self.held_count:
            first = cells.add(self.crew, self.extent, "count", self.held_count)
            items = self.back if self.extent.writes_back else self.front
            for index in range(self.held_count):
                cells.assign(items[first + index], self.held[index])
            self.held_count = 0


class Agenda(List[Item]):
    """Records with a field `level`, from 0 to 62, that are taken a level at a time.

    Each loop reads them all, and passes on those of other levels: O(1) for each record and level.
    """

    def __init__(self, crew: Crew, item: Any, length: int | Capacity) -> None:
        super().__init__(crew, item, length, turns=True)

    @inline
    def post(self, level: int) -> Item:
        """add, at this level."""
        if not self.extent.levels >> level & 1:
            cells.set_bits(self.crew, self.extent, "levels", 1 << level)
        item = self.add()
        item.level = level  # type: ignore[attr-defined]
        return item

    def lowest(self) -> int:
        """64 if it is empty."""
        return lowest_bit(self.extent.levels)

    def highest(self) -> int:
        """-1 if it is empty."""
        return bit_length(self.extent.levels) - 1

    def turn_to(self, level: int) -> int:
        """For a loop whose step begins with is_due."""
        extent = self.extent
        if not extent.levels >> level & 1:
            return 0
        extent.levels &= ~(1 << level)
        extent.due = level
        return self.turn()

    @inline
    def is_due(self, index: int) -> bool:
        item = self.at(index)
        if item.level == self.extent.due:  # type: ignore[attr-defined]
            return True
        cells.assign(self.add(), item)
        return False

    def clear(self) -> None:
        self.extent.count = self.extent.levels = 0
