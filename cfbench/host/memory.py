"""A process's resident memory and its high-water mark, and what the machine has free.

Linux keeps the mark from counters that each processor updates in batches, so it may be off by a
megabyte for every processor that the process has visited. Walking the page tables is exact. So the
peak is the greatest exact reading, raised by however far the mark says that memory has fallen.
"""

import ctypes
import gc
import mmap
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from cfbench.host import cgroup

_SELF = Path("/proc/self")
_NO_HUGE_PAGES = getattr(mmap, "MADV_NOHUGEPAGE", 15)
_ANONYMOUS_MAPPING = re.compile(rb"^(\w+)-(\w+) rw-p \w+ \S+ 0 *(?:\[.*\])?$", re.MULTILINE)


@dataclass
class _Watch:
    peak: int = 0
    old_mark: int = 0  # until the mark passes this, it tells of the time before the baseline


_watch = _Watch()


def _read(name: str) -> bytes:
    try:
        return (_SELF / name).read_bytes()
    except OSError:
        return b""


def _field(text: bytes, name: str) -> int:
    """In bytes, or 0 where the system lacks it, as gVisor does several."""
    found = re.search(rb"^%b:\s*(\d+) kB" % name.encode(), text, re.MULTILINE)
    return int(found[1]) * 1024 if found else 0


def _other_mark() -> int:
    """Second best, since it cannot be reset and may be the parent's."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def _readings() -> tuple[int, int, int]:
    """The resident bytes now, the high-water mark, and how far they are below it."""
    status = _read("status")
    counted = _field(status, "VmRSS") or psutil.Process().memory_info().rss
    mark = _field(status, "VmHWM") or _other_mark()
    return _field(_read("smaps_rollup"), "Rss") or counted, mark, max(mark - counted, 0)


def _settle_heap() -> None:
    """Give back the freed heap, and keep it given back.

    Where huge pages are `always` on, the kernel would fill the holes again in the background.
    """
    libc = ctypes.CDLL(None)
    for low, high in _ANONYMOUS_MAPPING.findall(_read("maps")):
        start, length = int(low, 16), int(high, 16) - int(low, 16)
        libc.madvise(ctypes.c_void_p(start), ctypes.c_size_t(length), _NO_HUGE_PAGES)
    with suppress(AttributeError):  # only glibc has it
        libc.malloc_trim(0)


def take_baseline() -> int:
    """This process's RSS now, from which peak_rss starts anew. Call it before making any pool.

    Freed heap that stayed resident would hide later growth, and an earlier peak would add to it.
    """
    gc.collect()
    if sys.platform == "linux":
        _settle_heap()
        with suppress(OSError):
            (_SELF / "clear_refs").write_text("5")  # resets the mark
    _watch.peak, _watch.old_mark, _ = _readings()
    return _watch.peak


def peak_rss() -> int:
    """This process's greatest RSS since the baseline, in bytes. Keep the call outside timers.

    Where the mark cannot be reset, a lower peak than the old one counts only if a call sees it.
    """
    resident, mark, fallen = _readings()
    _watch.peak = max(_watch.peak, resident + (fallen if mark > _watch.old_mark else 0))
    return _watch.peak


def current_rss() -> int:
    """This process's RSS now, in bytes. Keep the call outside timers."""
    return _readings()[0]


def available_memory() -> int:
    """What the machine has free, or what a container or a batch job has left if that is less."""
    free, left = psutil.virtual_memory().available, cgroup.memory_left()
    return free if left is None else min(free, left)


def allocatable_memory() -> int:
    """available_memory, or what `ulimit -v` leaves to this process if that is less."""
    process = psutil.Process()
    limit = process.rlimit(psutil.RLIMIT_AS)[0] if hasattr(process, "rlimit") else -1
    left = limit - process.memory_info().vms if limit > 0 else sys.maxsize
    return max(min(available_memory(), left), 0)
