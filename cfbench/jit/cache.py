"""The disk cache of compiled kernels: one checked file for each function, signature and CPU type.

Numba's own cache is keyed by the time stamp of one file, so it misses an edit to a callee in
another. It lies in site-packages, which may be read-only. And it keeps an index beside the code,
so processes that write at once can be handed each other's.
"""

import atexit
import contextlib
import functools
import hashlib
import os
import pickle
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.registry import cpu_target

from cfbench.code_digest import covered_files, files_digest
from cfbench.jit.tiers import IMPORTED_AT

_COMPILER_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
_STALE_SECONDS = 30 * 24 * 3600
_CHECKSUM_BYTES = hashlib.sha256().digest_size


# Where kernels are kept


@functools.cache
def _chosen_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    default = Path(home or os.path.expanduser("~/.cache")) / "cfbench"  # noqa: PTH111
    return Path(os.environ.get("CFBENCH_CACHE_DIR") or default).absolute()


@functools.cache
def _private_temporary() -> Path | None:
    """A lasting folder in the temporary one, unless another user could plant code in it."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"cfbench-cache-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


def _folders() -> Iterator[Path]:
    """A kernel is loaded from the first of these that has it, and saved in the first that can."""
    yield _chosen_folder()
    if spare := _private_temporary():
        yield spare


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def cache_folder() -> Path:
    """Where new kernels go: CFBENCH_CACHE_DIR or the user's cache, or else the temporary folder."""
    return next(filter(_is_writable, _folders()), _chosen_folder())


@functools.cache
def cache_environment() -> dict[str, str]:
    """The variables with which child processes find these kernels, and each other's."""
    folder = _chosen_folder()
    if not any(map(_is_writable, _folders())):
        with contextlib.suppress(OSError):
            folder = Path(tempfile.mkdtemp(prefix="cfbench-"))
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return {"CFBENCH_CACHE_DIR": str(folder)}


@functools.cache
def _mark_used(version: Path) -> None:
    """Note the use of this version of a module's kernels, and remove versions long unused."""
    with contextlib.suppress(OSError):  # it is read-only, or another process is removing them too
        os.utime(version)
        for other in version.parent.glob(f"{version.name.rpartition('-')[0]}-*"):
            if time.time() - other.stat().st_mtime > _STALE_SECONDS:
                shutil.rmtree(other)


# What tells kernels apart


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@functools.cache
def _file_digest(file: Path) -> str:
    versions = (numba.__version__, llvmlite.__version__, sys.version)
    settings = [getattr(numba.config, name, None) for name in _COMPILER_SETTINGS]
    compiler = Path(__file__).with_name("dispatch.py")  # which kernels import only when called
    if not _is_what_was_imported(file, compiler):
        return _digest(uuid.uuid4())
    return _digest(files_digest([file, compiler]), versions, settings)


def _is_what_was_imported(*files: Path) -> bool:
    """After an upgrade or an edit, a running process must share no code with any other."""
    changes = (file.stat().st_mtime for file in covered_files(files))
    return all(map(Path.is_file, files)) and not any(
        IMPORTED_AT < t <= time.time() for t in changes
    )


def source_digest(module: str) -> str:
    """Changes with the module's source, that of what it imports from cfbench, or the compiler."""
    return _file_digest(Path(sys.modules[module].__file__ or ""))


# The files


def _checksum(entry: Path, content: bytes) -> bytes:
    """Covers the names too, so that no file can stand in for another."""
    return hashlib.sha256(os.fsencode(f"{entry.parent.name}/{entry.name}") + content).digest()


def _read(entry: Path) -> bytes | None:
    """None if the entry is absent or damaged. Damaged machine code would crash the process."""
    try:
        stored = entry.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if checksum == _checksum(entry, content) else None


def _write(entry: Path, content: bytes) -> bool:
    """Whether it worked. Needs no lock, since every writer of an entry has the same kernel."""
    partial = entry.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(_checksum(entry, content) + content)
        partial.replace(entry)
    except OSError:
        with contextlib.suppress(OSError):
            partial.unlink()
        return False
    return True


def _entries(function: Callable[..., Any], key: tuple[Any, ...]) -> Iterator[Path]:
    """The places for one kernel. The magic tuple names the system, the CPU and its features."""
    code = function.__code__
    file = Path(code.co_filename)
    version = f"{file.parent.name}.{file.stem}-{_file_digest(file)}"
    closure = [serialize.dumps(cell.cell_contents) for cell in function.__closure__ or ()]
    machine = cpu_target.target_context.codegen().magic_tuple()
    digest = _digest(function.__module__, code.co_qualname, closure, key, machine)
    return (folder / version / f"{code.co_name.strip('<>')}-{digest}.nbc" for folder in _folders())


def has(function: Callable[..., Any], key: tuple[Any, ...]) -> bool:
    """The key tells apart the kernels of one function: it is their argument types."""
    return any(map(os.path.isfile, _entries(function, key)))


def load(function: Callable[..., Any], key: tuple[Any, ...]) -> Any:
    for entry in _entries(function, key):
        if content := _read(entry):
            _mark_used(entry.parent)
            return pickle.loads(content)
    return None


def save(function: Callable[..., Any], key: tuple[Any, ...], kernel: object) -> None:
    content = serialize.dumps(kernel)
    for entry in _entries(function, key):
        if _write(entry, content):
            _mark_used(entry.parent)
            return
