"""Address space that costs memory only where it is touched.

Linux enlarges a region by moving its pages, not their content, so growth cannot inflate the peak.
Elsewhere the pages in use are copied. Only Linux is tested.

Huge pages make a large pool faster, but one byte touched then costs 2 MiB. So that this cost is
small and the same in every run, whatever the system's setting:

- The head of each region refuses them, and so a pool that is barely used stays small.
- A large region starts on a huge page's boundary, and so the steps fall at the same offsets.
- No part asks for them after it was touched, since the kernel would fill it up at a random time.
"""

import contextlib
import ctypes
import mmap
import sys
from collections.abc import Iterator

HUGE_PAGE = 2 << 20
SMALL_PAGED_HEAD = 2 * HUGE_PAGE
_MAP_NORESERVE = getattr(mmap, "MAP_NORESERVE", 0x4000 if sys.platform == "linux" else 0)
_MADV_POPULATE_WRITE = 23  # since Linux 5.14
_HAS_HUGE_PAGES = hasattr(mmap, "MADV_HUGEPAGE")
_ALIGNMENT_TRIES = 3


def reserve(size: int, growing: bool = False) -> mmap.mmap:
    """At least size zero bytes, aligned to a page. Raises MemoryError if the system refuses."""
    try:
        region = _map(_length(size))
    except (OSError, OverflowError) as error:
        raise MemoryError(f"the system refused {size:,} bytes of address space") from error
    _refuse_huge_pages(region)
    _ask_for_huge_pages(region, len(region) if growing else size)
    return region


def enlarge(region: mmap.mmap, size: int) -> mmap.mmap:
    """A growing region with zeros added, perhaps at another address. Raises as reserve does."""
    if _rounded(size) <= len(region):
        return region
    if sys.platform == "linux":
        _refuse_huge_pages(region)  # it moves only if it is all of one kind; its pages stay huge
        try:
            with _kept_from_growing_out_of_line(region, size):
                region.resize(_length(size))
            return region
        except (OSError, OverflowError, BufferError):  # the last while a view is alive
            pass
        finally:
            _ask_for_huge_pages(region, len(region))
    larger = reserve(size, growing=True)
    zeros = bytes(mmap.PAGESIZE)
    for start in range(0, len(region), mmap.PAGESIZE):
        if (page := region[start : start + mmap.PAGESIZE]) != zeros:
            larger[start : start + mmap.PAGESIZE] = page
    return larger


def populate(region: mmap.mmap, size: int) -> None:
    """Give memory to the first size bytes now, if the system can do that in one call.

    A page that is read before it is written faults twice, and interrupts every other thread.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            region.madvise(_MADV_POPULATE_WRITE, 0, size)


def _is_large(size: int) -> bool:
    return _HAS_HUGE_PAGES and size > SMALL_PAGED_HEAD


def _rounded(size: int) -> int:
    unit = HUGE_PAGE if _is_large(size) else mmap.PAGESIZE
    return -(-max(size, 1) // unit) * unit


def _length(size: int) -> int:
    """The length to map next. If size is large, it makes the mapping start on a huge page.

    Recent kernels align any whole number of huge pages. Older ones put a mapping at the top of a
    gap, where a longer one starts lower. Huge pages that move out of line are split.
    """
    length = _rounded(size)
    for _ in range(_ALIGNMENT_TRIES if _is_large(size) else 0):
        try:
            with _map(length) as trial:
                excess = _address(trial) % HUGE_PAGE
        except OSError:
            break
        if not excess:
            break
        length += excess
    return length


@contextlib.contextmanager
def _kept_from_growing_out_of_line(region: mmap.mmap, size: int) -> Iterator[None]:
    """A small region may start anywhere, and Linux would rather extend it there than move it."""
    if not _is_large(size) or _address(region) % HUGE_PAGE == 0:
        yield
        return
    libc = ctypes.CDLL(None)
    libc.mmap.restype = ctypes.c_void_p
    end, page = ctypes.c_void_p(_address(region) + len(region)), ctypes.c_size_t(mmap.PAGESIZE)
    # The address is only a hint, so what lies there already stays, and is as much in the way.
    obstacle = libc.mmap(end, page, 0, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS, -1, ctypes.c_long(0))
    try:
        yield
    finally:
        libc.munmap(ctypes.c_void_p(obstacle), page)


def _address(region: mmap.mmap) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(region))


def _refuse_huge_pages(region: mmap.mmap) -> None:
    if _HAS_HUGE_PAGES:
        with contextlib.suppress(OSError):
            region.madvise(mmap.MADV_NOHUGEPAGE)


def _ask_for_huge_pages(region: mmap.mmap, end: int) -> None:
    """For the whole huge pages between the head and end."""
    length = end // HUGE_PAGE * HUGE_PAGE - SMALL_PAGED_HEAD
    if _HAS_HUGE_PAGES and length > 0:
        region[0] |= 0  # Linux can rejoin the two parts only if it was written to while whole
        with contextlib.suppress(OSError):
            region.madvise(mmap.MADV_HUGEPAGE, SMALL_PAGED_HEAD, length)


def _map(size: int) -> mmap.mmap:
    if sys.platform == "win32":
        return mmap.mmap(-1, size)
    return mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _MAP_NORESERVE)
