"""A process's resident memory and its high-water mark, and what the machine has free."""

import ctypes
import gc
import re
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from cfbench.host import cgroup


def _status_bytes(field: str) -> int:
    status = Path("/proc/self/status").read_bytes()
    return int(re.findall(field.encode() + rb":\s*(\d+) kB", status)[0]) * 1024


def take_baseline() -> int:
    """This process's RSS now, with freed heap given back and the high-water mark reset to it.

    Freed heap that stayed resident would hide later growth, and an earlier peak would add to it.
    """
    gc.collect()
    if sys.platform != "linux":
        return psutil.Process().memory_info().rss
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
    return _status_bytes("VmRSS")


def peak_rss() -> int:
    """This process's own high-water mark, in bytes."""
    if sys.platform == "linux":
        return _status_bytes("VmHWM")  # ru_maxrss would carry the parent's over fork and exec
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def available_memory() -> int:
    """What the machine has free, or what a container or a batch job has left if that is less."""
    free, left = psutil.virtual_memory().available, cgroup.memory_left()
    return free if left is None else min(free, left)
