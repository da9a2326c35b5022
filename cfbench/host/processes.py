"""Child processes that never outlive their parent, even one that is killed outright."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

_RESCAN_SECONDS = 0.5

# The guard waits for the end of its stdin, which comes however the parent ends. On POSIX it leads
# the process group that the child joins, so it takes the child's own children along.
_GUARD = """
import os, signal, sys
child = sys.stdin.read()
if os.name == "posix":
    os.killpg(0, signal.SIGKILL)
elif child:
    os.kill(int(child), signal.SIGTERM)
"""


class StartError(Exception):
    """The command could not be started."""


class ProcessTree:
    """A child and its descendants."""

    def __init__(self, child: subprocess.Popen[bytes]) -> None:
        self.child = child
        self._root = psutil.Process(child.pid)
        self._members = {self._root}
        self._scanned = 0.0

    def _scan(self) -> None:
        self._scanned = time.monotonic()
        with suppress(psutil.Error):
            self._members.update(self._root.children(recursive=True))
        self._members = {member for member in self._members if member.is_running()}

    def rss(self) -> int:
        """The resident bytes of all of them. Finding descendants is dear, so that lags a little."""
        if time.monotonic() - self._scanned > _RESCAN_SECONDS:
            self._scan()
        total = 0
        for member in self._members:
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    def kill(self) -> None:
        self._scan()
        for member in self._members:
            with suppress(psutil.Error):
                member.kill()
        self.child.wait()


@contextmanager
def guarded(
    command: Sequence[str],
    environment: Mapping[str, str],
    folder: Path | None,
    stdin: int = subprocess.DEVNULL,
) -> Iterator[ProcessTree]:
    """Run command, with stdout and stderr piped, until the block or this process ends."""
    posix = os.name == "posix"
    with subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _GUARD],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        process_group=0 if posix else None,
    ) as guard:
        try:
            child = subprocess.Popen(
                command,
                env=environment,
                cwd=folder,
                stdin=stdin,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                process_group=guard.pid if posix else None,
            )
        except OSError as error:
            raise StartError(f"cannot start {command[0]} ({error.strerror})") from error
        tree = ProcessTree(child)
        try:
            if not posix and guard.stdin:
                guard.stdin.write(str(child.pid).encode())
            yield tree
        finally:
            tree.kill()


def describe_exit(status: int) -> str:
    if status >= 0:
        return f"exit status {status}"
    with suppress(ValueError):
        return f"killed by {signal.Signals(-status).name}"
    return f"killed by signal {-status}"
