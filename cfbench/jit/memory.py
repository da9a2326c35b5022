"""Arrays and records that Python and compiled code share, byte for byte.

Elements of every width read as a plain int (int64 when compiled) and are cut to size when written.
"""

import ctypes
import functools
import typing
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from cfbench.host.reservation import enlarge, populate, reserve
from cfbench.jit.interrupts import call_whole

U8 = Annotated[int, ctypes.c_uint8]
I32 = Annotated[int, ctypes.c_int32]
U32 = Annotated[int, ctypes.c_uint32]
I64 = Annotated[int, ctypes.c_int64]

Element = TypeVar("Element")
Struct = ctypes.Structure

_SMALL = 12_288  # bytes. A mapping of its own would cost more time, and a whole page.
_MARGIN = 64  # bytes around a small array, so that it shares no cache line with another thread's


def _ctype(annotation: Any) -> Any:
    return annotation if isinstance(annotation, type) else annotation.__metadata__[0]


@functools.lru_cache(256)
def _array_type(ctype: Any, length: int) -> Any:
    """Making one takes ten times as long as making a small array."""
    return ctype * length


_dtype = functools.cache(np.dtype)


def _new_region(size: int, growing: bool) -> Any:
    """A signal handler's TimeoutError is an OSError, and must not pass for the system's refusal."""
    return bytearray(size + 2 * _MARGIN) if size <= _SMALL else call_whole(reserve, size, growing)


def _larger(region: Any, size: int) -> Any:
    """With the same content."""
    if not isinstance(region, bytearray):
        return enlarge(region, size)
    larger, content = _new_region(size, True), region[_MARGIN:-_MARGIN]
    start = _MARGIN if isinstance(larger, bytearray) else 0
    larger[start : start + len(content)] = content
    return larger


def packed(cls: type[Element]) -> type[Element]:
    """Lay out a subclass of Struct from its annotations: U8, I32, U32 or I64."""
    hints = typing.get_type_hints(cls, include_extras=True)
    cls._fields_ = [(name, _ctype(hint)) for name, hint in hints.items()]  # type: ignore[attr-defined]
    return cls


class Capacity:
    """A length that may be raised. Arrays of this length, or of this plus a constant, follow it.

    They are for scratch within one call: when they grow, they lose their content.
    """

    def __init__(self, length: int) -> None:
        self.length = length
        self._surplus = 0
        self._followers: list[tuple[Array[Any], int]] = []

    def __add__(self, surplus: int) -> "Capacity":
        larger = Capacity(self.length + surplus)
        larger._surplus, larger._followers = self._surplus + surplus, self._followers
        return larger

    def lead(self, follower: "Array[Any]") -> None:
        self._followers.append((follower, self._surplus))

    def raise_to(self, length: int) -> None:
        for follower, surplus in self._followers:
            follower.grow(length + surplus)
        self.length = length


class Array(Generic[Element]):
    """A zero-filled array of integers or records that takes memory only where it is touched.

    Compiled code has indexing, len, prefetch, copy and select, and checks bounds only under
    NUMBA_BOUNDSCHECK=1.
    """

    _items: Any  # a ctypes array
    _region: Any  # a bytearray with margins, or a mapping

    def __init__(self, element: Any, length: int | Capacity, growing: bool = False) -> None:
        """Only an array that is made as growing keeps its content when it grows."""
        if isinstance(length, Capacity):
            length.lead(self)
            length = length.length
        self.ctype = _ctype(element)
        self._growing = growing
        self._fields: list[tuple[Any, int]] = []
        self._region = _new_region(ctypes.sizeof(self.ctype) * length, growing)
        self._point(length)

    def bind(self, words: Any, slot: int) -> None:
        """Keep this array's address and length in two words of a struct."""
        self._fields.append((words, slot))
        words[slot], words[slot + 1] = self.address, len(self._items)

    def grow(self, length: int) -> None:
        """Runs in Python, and only while no compiled code uses the array: it may move."""
        if length > len(self):
            call_whole(self._move, length)

    def _move(self, length: int) -> None:
        old_length, size = len(self), ctypes.sizeof(self.ctype) * length
        self._items = None  # a region cannot move while it lends its buffer
        try:
            self._region = (
                _larger(self._region, size) if self._growing else _new_region(size, False)
            )
            self._point(length)
        except BaseException:
            self._point(old_length)
            raise

    def populate(self, length: int) -> None:
        """Say that so many elements from the start are about to be written. Runs in Python."""
        if type(self._region) is not bytearray:
            call_whole(populate, self._region, ctypes.sizeof(self.ctype) * length)

    def _point(self, length: int) -> None:
        start = _MARGIN if type(self._region) is bytearray else 0
        self._items = _array_type(self.ctype, length).from_buffer(self._region, start)
        self.address = ctypes.addressof(self._items)
        for words, slot in self._fields:
            words[slot : slot + 2] = self.address, length

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: int) -> Element:
        if index < 0:
            raise IndexError(index)
        return self._items[index]

    def __setitem__(self, index: int, value: int) -> None:
        if index < 0:
            raise IndexError(index)
        self._items[index] = value

    def prefetch(self, index: int) -> None:
        """Start loading an element into the cache. Any index is safe."""

    def copy(self, target: int, source: int, count: int) -> None:
        """Copy count integers within the array. The ranges may overlap."""
        self._items[target : target + count] = self._items[source : source + count]

    def select(self, start: int, lanes: int, mask: int, low: int, high: int) -> int:
        """A bit for each of the lanes elements from start with low <= element & mask < high.

        One vector comparison when compiled, so lanes must be a constant.
        """
        window = self._items[start : start + lanes]
        return sum(1 << lane for lane, item in enumerate(window) if low <= item & mask < high)

    def view(self) -> NDArray[Any]:
        """The same memory as a NumPy array, for Python code."""
        return np.frombuffer(self._items, _dtype(self.ctype))
