"""The allowance of memory and processor time of a container or a batch job: a control group.

A process belongs to one group, and the limit of every group above that binds it too.
"""

import re
import signal
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_PROC = Path("/proc")
_UNLIMITED = 2**62  # version 1 says "no limit" with a number just under 2**63


class _Files(NamedTuple):
    """What a version of control groups calls things."""

    limits: tuple[str, ...]
    usage: str
    file_cache: tuple[str, ...]  # rows of memory.stat
    events: str


_FILES = {
    "cgroup": _Files(
        ("memory.limit_in_bytes",),
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
        "memory.oom_control",
    ),
    # A group over memory.high is not killed, but slowed until its times mean nothing.
    "cgroup2": _Files(
        ("memory.max", "memory.high"),
        "memory.current",
        ("active_file", "inactive_file"),
        "memory.events",
    ),
}


def _text(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""


def _number(file: Path, row: str = "") -> int | None:
    found = re.search(rf"^{row} ?(\d+)$", _text(file), re.MULTILINE)
    return int(found[1]) if found else None


class _Group(NamedTuple):
    folder: Path
    files: _Files

    def limit(self) -> int:
        limits = (_number(self.folder / name) for name in self.files.limits)
        return min((limit for limit in limits if limit is not None), default=_UNLIMITED)

    def cores(self) -> float | None:
        """Both versions give the time that the group may use, and then the period."""
        names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        found = re.match(
            r"(\d+)\s+([1-9]\d*)", "".join(_text(self.folder / name) for name in names)
        )
        return int(found[1]) / int(found[2]) if found else None

    def used(self) -> int:
        """Without cached files, which the kernel drops before it kills anything."""
        cached = (_number(self.folder / "memory.stat", row) or 0 for row in self.files.file_cache)
        return max((_number(self.folder / self.files.usage) or 0) - sum(cached), 0)


def _membership(controller: str) -> tuple[str, PurePosixPath]:
    """The type of the file system that has this controller, and our group's path in it."""
    listing = _text(_PROC / "self/cgroup")
    pattern = rf"^\d+:(?:[^:\n]*,)?{controller}(?:,[^:\n]*)?:(.*)"
    if found := re.search(pattern, listing, re.MULTILINE):
        return "cgroup", PurePosixPath(found[1])
    found = re.search(r"^0::(.*)", listing, re.MULTILINE)
    return "cgroup2", PurePosixPath(found[1] if found else "/")


def _mounts(kind: str, controller: str) -> Iterator[tuple[str, Path]]:
    """For each mount of that type, the group at its top and where it is mounted."""
    pattern = rf"^\S+ \S+ \S+ (\S+) (\S+) .* - {kind} \S+ (\S+)$"
    for top, place, options in re.findall(pattern, _text(_PROC / "self/mountinfo"), re.MULTILINE):
        if kind == "cgroup2" or controller in options.split(","):
            yield _unescaped(top), Path(_unescaped(place))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path)


def _groups(controller: str = "memory") -> list[_Group]:
    """Our group, and then those above it as far as they are mounted. A container sees few."""
    kind, ours = _membership(controller)
    for top, place in _mounts(kind, controller):
        if ours.is_relative_to(top) and ".." not in ours.parts:
            below = ours.relative_to(top)
            return [_Group(place / path, _FILES[kind]) for path in (below, *below.parents)]
    return []


def _limited() -> list[_Group]:
    return [group for group in _groups() if group.limit() < _UNLIMITED]


def memory_limit() -> int | None:
    """The tightest limit on this process and its companions, in bytes."""
    return min((group.limit() for group in _limited()), default=None)


def memory_left() -> int | None:
    """How many more bytes they may take before some limit is reached. None if there is none."""
    return min((max(group.limit() - group.used(), 0) for group in _limited()), default=None)


def core_quota() -> float | None:
    """The tightest limit on processor time, in cores."""
    return min(filter(None, (group.cores() for group in _groups("cpu"))), default=None)


def oom_kills() -> int:
    """How often the kernel has killed for memory: in our group, or if that is unknown, anywhere."""
    files = [*(group.folder / group.files.events for group in _groups()), _PROC / "vmstat"]
    counts = (_number(file, "oom_kill") for file in files)
    return next((count for count in counts if count is not None), 0)


def was_killed_for_memory(exit_status: int, kills_before: int) -> bool:
    """Whether the kernel ended a child that started when oom_kills() was kills_before.

    A shell around the victim reports its signal as an exit status of 128 more.
    """
    kill = getattr(signal, "SIGKILL", 9)
    return exit_status in (-kill, 128 + kill) and oom_kills() > kills_before
