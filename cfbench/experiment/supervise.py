"""Running one backend process to its end or to a limit."""

import os
import shlex
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from cfbench.experiment.protocol import PREFIX, TOTALS_DONE, ProtocolError, Reports, plain_text
from cfbench.experiment.records import Limits, Status
from cfbench.host import cgroup
from cfbench.host.processes import StartError, describe_exit, guarded
from cfbench.units import format_bytes, format_seconds

KILLED_FOR_MEMORY = "the system killed it for want of memory"
LATENCY_TIME_FACTOR = 3  # of the time limit: two passes, and a clock around each operation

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
    latency_lost: str = ""  # the limit that a program met once its totals were done


class StalledError(Exception):
    """Raised by an on_tick to end a run as a timeout. Its text is the cause."""


class _Output:
    """Reads a child's two pipes on threads, so that it never blocks on them."""

    def __init__(self, stdout: IO[bytes] | None, stderr: IO[bytes] | None) -> None:
        self._lines: deque[bytes] = deque()
        self._errors = bytearray()
        self._error_bytes = 0
        self.news = threading.Event()  # set when there is something that should not wait a poll
        self.is_closed = False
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
                    if TOTALS_DONE.encode() in line:
                        self.news.set()
        self.is_closed = True
        self.news.set()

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
        return gap + plain_text(bytes(self._errors))


def _inherited() -> dict[str, str]:
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(_UNINHERITED_PREFIXES) and not name.endswith(_UNINHERITED_SUFFIXES)
    }


def _over_memory(rss: int, limits: Limits) -> tuple[Status, str]:
    limit = format_bytes(limits.memory_bytes)
    return "out_of_memory", f"it reached {format_bytes(rss)}, over the limit of {limit}"


def _over_time(timeout_s: float) -> tuple[Status, str]:
    return "timeout", f"it passed the limit of {format_seconds(timeout_s)}"


def _judge(exit_status: int, stderr: str, reports: Reports, limits: Limits) -> tuple[Status, str]:
    """The status of a child that ended by itself."""
    if reports.peak_rss > limits.memory_bytes:
        return _over_memory(reports.peak_rss, limits)
    if reports.out_of_memory:
        return "out_of_memory", "an allocation failed"
    place = "in operation {}, {}, ".format(*reports.failed_at) if reports.failed_at else ""
    if exit_status:
        last_words = [line.strip()[:300] for line in stderr.strip().split("\n")[-1:] if line]
        if "Fatal Python error" in stderr:
            last_words = []  # a dump of the stack, which ends with a list of modules
        return "crashed", place + ": ".join([describe_exit(exit_status), *last_words])
    if reports.finished < reports.stages_due:
        return (
            "crashed",
            f"{place}it exited after {reports.finished} of {reports.stages_due} stages",
        )
    return "ok", ""


def _killed(reports: Reports) -> tuple[Status, str]:
    reports.peak_rss = max(reports.peak_rss, reports.seen_rss)
    limit = cgroup.memory_limit()
    allowance = f"; its container or job may use {format_bytes(limit)}" if limit else ""
    return "out_of_memory", KILLED_FOR_MEMORY + allowance


class Supervised:
    """A backend's process, which lasts until `close`. Making one may raise StartError.

    One that `serves` takes one request after another on its stdin, and runs a workload for each.
    """

    def __init__(self, launch: Launch, serves: bool = False) -> None:
        self._command, self._serves = shlex.join(launch.command), serves
        self._kills_before, self._stack = cgroup.oom_kills(), ExitStack()
        environment = _inherited() | launch.environment
        stdin = subprocess.PIPE if serves else subprocess.DEVNULL
        tree = guarded(launch.command, environment, launch.folder, stdin)
        self._tree = self._stack.enter_context(tree)
        self._child = self._tree.child
        self._output = _Output(self._child.stdout, self._child.stderr)

    @property
    def is_running(self) -> bool:
        return self._child.poll() is None

    def close(self) -> None:
        self._stack.close()
        if self._child.stdin:
            with suppress(OSError):
                self._child.stdin.close()

    def request(self, line: str) -> None:
        assert self._child.stdin
        with suppress(OSError):  # it has ended, and follow will say how
            self._child.stdin.write(f"{line}\n".encode())
            self._child.stdin.flush()

    def follow(
        self, reports: Reports, limits: Limits, on_tick: Callable[[Reports], None]
    ) -> Outcome:
        """Wait for the end of its workload or for a limit. Only a server that did well runs on."""
        try:
            stopped = self._watch(reports, limits, on_tick)
            if self._serves and reports.totals_done:
                return Outcome("ok", "", reports, self._log())
            self.close()
            self._output.finish(killed=stopped is not None)
            self._output.drain_into(reports)
        except ProtocolError as error:
            self.close()
            self._output.finish(killed=True)
            stopped = "crashed", str(error)
        status, cause = stopped or self._judge_exit(reports, limits)
        if reports.totals_done and status != "crashed" and reports.peak_rss <= limits.memory_bytes:
            return Outcome("ok", "", reports, self._log(), latency_lost=cause)
        return Outcome(status, cause, reports, self._log())

    def _watch(
        self, reports: Reports, limits: Limits, on_tick: Callable[[Reports], None]
    ) -> tuple[Status, str] | None:
        """The limit that it reached, if any."""
        started = time.monotonic()
        while self.is_running:
            self._output.news.clear()
            self._output.drain_into(reports)
            if self._serves and reports.totals_done:
                break
            try:
                on_tick(reports)
            except StalledError as error:
                return "timeout", str(error)
            rss = max(self._tree.rss(), reports.peak_rss)
            timeout = limits.timeout_s * (1 + LATENCY_TIME_FACTOR * reports.totals_done)
            is_over_memory = rss > limits.memory_bytes
            if is_over_memory or time.monotonic() > started + timeout:
                if not reports.totals_done:
                    reports.peak_rss = rss
                return _over_memory(rss, limits) if is_over_memory else _over_time(timeout)
            if not reports.totals_done:
                reports.seen_rss = max(reports.seen_rss, rss)
            self._pause()
        return None

    def _pause(self) -> None:
        if not self._output.is_closed:
            self._output.news.wait(_POLL_SECONDS)
            return
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(_POLL_SECONDS)

    def _judge_exit(self, reports: Reports, limits: Limits) -> tuple[Status, str]:
        if cgroup.was_killed_for_memory(self._child.returncode, self._kills_before):
            return _killed(reports)
        return _judge(self._child.returncode, self._output.stderr(), reports, limits)

    def _log(self) -> str:
        return f"$ {self._command}\n{self._output.stderr()}"


def supervise(
    launch: Launch,
    limits: Limits,
    on_tick: Callable[[Reports], None] = lambda reports: None,
    stages: int = 0,
    mixed: bool = False,
    first_graphs: int = 0,
) -> Outcome:
    """Run a backend that owes `stages` stages. on_tick is called often; it may raise to stop."""
    reports = Reports(stages, mixed, first_graphs)
    try:
        with closing(Supervised(launch)) as process:
            outcome = process.follow(reports, limits, on_tick)
    except StartError as error:
        return Outcome("crashed", str(error), reports)
    on_tick(reports)
    return outcome
