"""Lock files that hold on any file system, and that a holder's death never leaves stuck.

Cluster file systems may lack the system's own locks, or keep them apart on each node. So the lock
is the file's existence: whoever creates it holds it. What remains is to tell that a holder has
died, and there are two ways:

- It holds the system's lock too, if there is one, and signs the file with the place where that
  lock is seen. To a process in the same place, a free system lock proves it dead.
- It touches the file every few seconds. To all others, a long silence says that it is dead.

The package filelock has neither rule. Its FileLock relies on the system's locks, and its lease
expires a holder that is only suspended, and only for a process that has watched it all that time.
"""

import errno
import functools
import os
import platform
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

HEARTBEAT_SECONDS = 5.0
PATIENCE_SECONDS = 60.0

# Windows refuses to read a locked file, and NFS calls one that was just removed stale.
_IN_USE_OR_GONE = (errno.ENOENT, errno.EACCES if sys.platform == "win32" else errno.ESTALE)
_CAN_REMOVE_OPEN_FILES = sys.platform != "win32"


if sys.platform == "win32":
    import msvcrt

    def _system_lock(descriptor: int, shared: bool) -> bool | None:
        os.lseek(descriptor, 0, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError as error:
            return False if isinstance(error, PermissionError) else None
        return True

else:
    import fcntl

    def _system_lock(descriptor: int, shared: bool) -> bool | None:
        """Whether we got it, or None if the file system has no locks."""
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except OSError as error:
            return False if isinstance(error, BlockingIOError) else None
        return True


@functools.cache
def _node() -> str:
    """Containers have host names of their own, but share the kernel and its locks."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip()
    except OSError:
        return platform.node()


def _place(descriptor: int) -> bytes:
    """Two mounts of one remote folder may keep their locks apart, even on one node."""
    return f"{_node()} {os.fstat(descriptor).st_dev}\n".encode()


def is_at(path: Path, descriptor: int) -> bool:
    """Whether path still names this open file."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError:
        return False


class Lock:
    """A held lock file. Raises FileExistsError if there is one already."""

    def __init__(self, path: Path) -> None:
        self._path = path
        flags = os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        self._descriptor = os.open(path, flags, 0o666)
        if _system_lock(self._descriptor, shared=False):
            with suppress(OSError):  # on a full disk the heartbeat must do
                os.write(self._descriptor, _place(self._descriptor))
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._descriptor if os.utime in os.supports_fd else self._path)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._released.set()
        self._heart.join()
        is_ours = is_at(self._path, self._descriptor)  # unless we were given up for dead
        if not _CAN_REMOVE_OPEN_FILES:  # which also keeps us from removing a successor's
            os.close(self._descriptor)
        if is_ours:
            with suppress(OSError):
                self._path.unlink()
        if _CAN_REMOVE_OPEN_FILES:
            os.close(self._descriptor)


def _silence(path: Path, descriptor: int) -> float:
    """Seconds since the last heartbeat, by the file system's clock, since ours may be off."""
    with tempfile.TemporaryFile(dir=path.parent) as probe:
        return os.fstat(probe.fileno()).st_mtime - os.fstat(descriptor).st_mtime


def _is_abandoned(path: Path, patience: float) -> bool:
    try:
        with path.open("rb", buffering=0) as file:
            descriptor = file.fileno()
            if file.read() != _place(descriptor) and _silence(path, descriptor) < patience:
                return False
            # A holder removes the file before it lets go, so a free lock counts only if it stays.
            return _system_lock(descriptor, shared=True) is not False and is_at(path, descriptor)
    except OSError as error:
        if error.errno in _IN_USE_OR_GONE:
            return False
        raise


def try_lock(path: Path, patience: float = PATIENCE_SECONDS) -> Lock | None:
    """The lock, to release by a `with`, or None if another has it.

    A holder that cannot be proved dead or alive loses it after `patience` seconds of silence.
    """
    with suppress(FileExistsError):
        return Lock(path)
    if not _is_abandoned(path, patience):
        return None
    # One at a time, or the second to find it abandoned would remove the first one's new lock.
    if (clearing := try_lock(path.with_name(f"{path.name}~"))) is None:
        return None
    with clearing, suppress(FileExistsError):
        if _is_abandoned(path, patience):
            _remove_unless_open(path)
        return Lock(path)
    return None


def _remove_unless_open(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        if _CAN_REMOVE_OPEN_FILES:
            raise
