"""Running one backend process to its end or to a limit."""

import os
import shlex
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from cfbench.experiment.protocol import PREFIX, ProtocolError, Reports
from cfbench.experiment.records import Limits, Status
from cfbench.host import cgroup
from cfbench.host.processes import ProcessTree, StartError, describe_exit, guarded
from cfbench.units import format_bytes, format_seconds

KILLED_FOR_MEMORY = "the system killed it for want of memory"

_POLL_SECONDS = 0.05
_LONGEST_LINE = 1 << 16
_LOG_BYTES = 1 << 20  # the last ones are kept
_DRAIN_SECONDS = 2  # a daemon that left the process group may hold the pipes for ever

# Settings of the allocator, the compiler and thread pools change the figures. Dask's nanny sets
# several of them, so none is inherited.
_UNINHERITED_PREFIXES = ("MALLOC_", "GLIBC_TUNABLES", "NUMBA_", "OMP_", "DASK_", "PYTHONMALLOC")
_UNINHERITED_SUFFIXES = (
    "_NUM_THREADS",
    "CFBENCH_THREADS",
    "CFBENCH_BATCH_SIZE",
    "CFBENCH_MIXED",
    "CFBENCH_LOOKAHEAD",
    "CFBENCH_LATENCY",
)


@dataclass(frozen=True)
class Launch:
    command: tuple[str, ...]
    environment: dict[str, str]  # added to what is inherited
    folder: Path | None = None


@dataclass(frozen=True)
class Outcome:
    status: Status
    cause: str
    reports: Reports
    log: str = ""  # the command and its stderr


class _Output:
    """Reads a child's two pipes on threads, so that it never blocks on them."""

    def __init__(self, stdout: IO[bytes] | None, stderr: IO[bytes] | None) -> None:
        self._lines: deque[bytes] = deque()
        self._errors = bytearray()
        self._error_bytes = 0
        self._threads = [
            threading.Thread(target=read, args=(pipe,), daemon=True)
            for read, pipe in ((self._read_reports, stdout), (self._read_errors, stderr))
        ]
        for thread in self._threads:
            thread.start()

    def _read_reports(self, pipe: IO[bytes]) -> None:
        with pipe:
            while line := pipe.readline(_LONGEST_LINE):
                if line.startswith(PREFIX):
                    self._lines.append(line)

    def _read_errors(self, pipe: IO[bytes]) -> None:
        with pipe:
            while line := pipe.readline(_LONGEST_LINE):
                self._error_bytes += len(line)
                self._errors += line
                del self._errors[:-_LOG_BYTES]

    def finish(self, killed: bool) -> None:
        for thread in self._threads:
            thread.join(_DRAIN_SECONDS)
        if killed and self._lines and not self._lines[-1].endswith(b"\n"):
            self._lines.pop()  # cut short

    def drain_into(self, reports: Reports) -> None:
        while self._lines:
            reports.add(self._lines.popleft())

    def stderr(self) -> str:
        lost = self._error_bytes - len(self._errors)
        gap = f"[{format_bytes(lost)} left out]\n" if lost > 0 else ""
        return gap + bytes(self._errors).decode(errors="replace")


def _inherited() -> dict[str, str]:
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(_UNINHERITED_PREFIXES) and not name.endswith(_UNINHERITED_SUFFIXES)
    }


def _over_memory(rss: int, limits: Limits) -> tuple[Status, str]:
    limit = format_bytes(limits.memory_bytes)
    return "out_of_memory", f"it reached {format_bytes(rss)}, over the limit of {limit}"


def _watch(
    tree: ProcessTree, limits: Limits, reports: Reports, tick: Callable[[], None]
) -> tuple[Status, str] | None:
    """Wait for the child to exit (None), or to reach a limit."""
    deadline = time.monotonic() + limits.timeout_s
    while tree.child.poll() is None:
        tick()
        if (rss := max(tree.rss(), reports.peak_rss)) > limits.memory_bytes:
            reports.peak_rss = rss
            return _over_memory(rss, limits)
        reports.seen_rss = max(reports.seen_rss, rss)
        if time.monotonic() > deadline:
            reports.peak_rss = rss
            return "timeout", f"it passed the limit of {format_seconds(limits.timeout_s)}"
        time.sleep(_POLL_SECONDS)
    return None


def _judge(exit_status: int, stderr: str, reports: Reports, limits: Limits) -> tuple[Status, str]:
    """The status of a child that ended by itself."""
    if reports.peak_rss > limits.memory_bytes:
        return _over_memory(reports.peak_rss, limits)
    if reports.out_of_memory:
        return "out_of_memory", "an allocation failed"
    if exit_status:
        last_words = [line.strip()[:300] for line in stderr.strip().split("\n")[-1:] if line]
        if "Fatal Python error" in stderr:
            last_words = []  # a dump of the stack, which ends with a list of modules
        return "crashed", ": ".join([describe_exit(exit_status), *last_words])
    if reports.finished < reports.stages_due:
        return "crashed", f"it exited after {reports.finished} of {reports.stages_due} stages"
    return "ok", ""


def _killed(reports: Reports) -> tuple[Status, str]:
    reports.peak_rss = max(reports.peak_rss, reports.seen_rss)
    limit = cgroup.memory_limit()
    allowance = f"; its container or job may use {format_bytes(limit)}" if limit else ""
    return "out_of_memory", KILLED_FOR_MEMORY + allowance


def supervise(
    launch: Launch,
    limits: Limits,
    on_tick: Callable[[Reports], None] = lambda reports: None,
    stages: int = 0,
    mixed: bool = False,
    first_graphs: int = 0,
) -> Outcome:
    """Run a backend that owes `stages` stages. on_tick is called often; it may raise to stop."""
    reports, kills_before = Reports(stages, mixed, first_graphs), cgroup.oom_kills()
    log = f"$ {shlex.join(launch.command)}\n"

    def tick() -> None:
        output.drain_into(reports)
        on_tick(reports)

    try:
        with guarded(launch.command, _inherited() | launch.environment, launch.folder) as tree:
            output = _Output(tree.child.stdout, tree.child.stderr)
            stopped = _watch(tree, limits, reports, tick)
        output.finish(killed=stopped is not None)
        tick()
    except StartError as error:
        return Outcome("crashed", str(error), reports)
    except ProtocolError as error:
        output.finish(killed=True)
        return Outcome("crashed", str(error), reports, log + output.stderr())
    exit_status, stderr = tree.child.returncode, output.stderr()
    if not stopped and cgroup.was_killed_for_memory(exit_status, kills_before):
        stopped = _killed(reports)
    return Outcome(
        *(stopped or _judge(exit_status, stderr, reports, limits)), reports, log + stderr
    )
