"""Writing files so that a crash, a full disk or a second process does no harm."""

import errno
import hashlib
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from cfbench import progress
from cfbench.errors import CfbenchError
from cfbench.host.locks import Lock, is_at, try_lock

_FIRST_PAUSE_SECONDS = 0.01
_LONGEST_PAUSE_SECONDS = 1.0  # a cluster's file server is shared by many
_LONGEST_NAME = 60
_FOLDERS = re.compile(
    r"""(?<=['"]) ([A-Za-z]:)? [/\\] [^'"]* [/\\] (?=[^'"]*['"])  # in quotes, spaces belong to it
    | (?<![\w.]) ([A-Za-z]:)? ([/\\] [^/\\\s'":]+)+ [/\\]""",
    re.VERBOSE,
)


def safe_name(text: str) -> str:
    """One harmless path component for a user's text. Different texts get different names."""
    plain = re.sub(r"[^A-Za-z0-9._-]+", "_", text).strip("._-")[:_LONGEST_NAME]
    if plain and plain == text:
        return plain
    digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
    return f"{plain or 'name'}-{digest[:8]}"


def disk_full(path: Path) -> CfbenchError:
    return CfbenchError(f"The disk that holds {path} is full; free some space and run this again.")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write path into a user error. Other errors pass through."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise disk_full(path) from error
        if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST):
            raise CfbenchError(
                f"Cannot write {path} ({error.strerror}); choose a folder that you can write to."
            ) from error
        raise


def _acquire(path: Path) -> Lock | None:
    with writing(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        return try_lock(path)


@contextmanager
def file_lock(path: Path, waiting: str = "") -> Iterator[None]:
    """Hold the lock file path against other threads, processes and nodes. Not re-entrant.

    If another holds it, says `waiting` once and waits. The file is removed on release.
    """
    pause = _FIRST_PAUSE_SECONDS
    while (lock := _acquire(path)) is None:
        if waiting:
            progress.note(waiting)
            waiting = ""
        time.sleep(pause)
        pause = min(1.5 * pause, _LONGEST_PAUSE_SECONDS)
    with lock:
        yield


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A seekable file that replaces path, whole, if the block succeeds. Makes the folder.

    The temporary name is fixed, so what a killed writer leaves is cleared by the next.
    """
    partial = path.with_name(f".{path.name}.partial")
    with file_lock(path.with_name(f".{path.name}.writing")), writing(path):
        partial.unlink(missing_ok=True)  # its writer may only be suspended, and write again
        is_ours = True
        try:
            with partial.open("x+b") as file:
                try:
                    yield file
                    file.flush()
                    os.fsync(file.fileno())
                finally:
                    is_ours = is_at(partial, file.fileno())
            if not is_ours:
                raise CfbenchError(
                    f"Another process took over {path} while this one stood still; run this again."
                )
            partial.replace(path)
        except BaseException:
            if is_ours:
                partial.unlink(missing_ok=True)
            raise


def write_text(path: Path, text: str) -> None:
    """Replace path atomically with text in UTF-8."""
    with atomic_write(path) as file:
        file.write(text.encode(errors="replace"))


def without_folders(text: str) -> str:
    """Each absolute path in text cut to its last part, for what gets published."""
    return _FOLDERS.sub("", text)
