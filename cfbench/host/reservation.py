"""Address space that costs memory only where it is touched.

Linux enlarges a region by moving its pages, not their content, so growth cannot inflate the peak.
Elsewhere the pages in use are copied. Only Linux is tested.
"""

import contextlib
import mmap
import sys

_HUGE_PAGE = 2 << 20
_MAP_NORESERVE = getattr(mmap, "MAP_NORESERVE", 0x4000 if sys.platform == "linux" else 0)


def reserve(size: int, growing: bool = False) -> mmap.mmap:
    """At least size zero bytes, aligned to a page. Raises MemoryError if the system refuses."""
    try:
        region = _map(_rounded(size))
    except (OSError, OverflowError) as error:
        raise MemoryError(f"the system refused {size:,} bytes of address space") from error
    # The start keeps small pages, so that a pool that is barely used stays small. But Linux
    # moves only a region whose pages are all of one kind.
    _ask_for_huge_pages(region, 0 if growing else _HUGE_PAGE // 2)
    return region


def enlarge(region: mmap.mmap, size: int) -> mmap.mmap:
    """A growing region with zeros added, perhaps at another address. Raises as reserve does."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError, BufferError):  # the second while a view is alive
            region.resize(_rounded(size))
            _ask_for_huge_pages(region, 0)
            return region
    larger = reserve(size, growing=True)
    zeros = bytes(mmap.PAGESIZE)
    for start in range(0, len(region), mmap.PAGESIZE):
        if (page := region[start : start + mmap.PAGESIZE]) != zeros:
            larger[start : start + mmap.PAGESIZE] = page
    return larger


def _rounded(size: int) -> int:
    """Linux aligns a whole number of huge pages, which can then move without being split."""
    unit = _HUGE_PAGE if size > 2 * _HUGE_PAGE else mmap.PAGESIZE
    return -(-max(size, 1) // unit) * unit


def _ask_for_huge_pages(region: mmap.mmap, start: int) -> None:
    if len(region) > 2 * _HUGE_PAGE and hasattr(mmap, "MADV_HUGEPAGE"):
        with contextlib.suppress(OSError):
            region.madvise(mmap.MADV_HUGEPAGE, start)


def _map(size: int) -> mmap.mmap:
    if sys.platform == "win32":
        return mmap.mmap(-1, size)
    return mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _MAP_NORESERVE)
