"""The data folder: where each file belongs in it, and whether a conversion is still good."""

import hashlib
import json
import shutil
from pathlib import Path

from cfbench.errors import CfbenchError
from cfbench.files import safe_name
from cfbench.graphs import store
from cfbench.read.open import unreadable
from cfbench.units import format_bytes

# Part of every stored name, so it must stay. The stored header tracks changes to the readers.
_READER_VERSION = 1
_LARGEST_HASHED_BYTES = 64 << 20


def _keyed_name(name: str, *key: object) -> str:
    digest = hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()
    return f"{safe_name(name)}-{digest[:12]}"


def store_path(data_dir: Path, name: str, *key: object) -> Path:
    """Where the graph belongs that key describes: its origin and the options that read it."""
    return data_dir / "store" / (_keyed_name(name, _READER_VERSION, *key) + store.SUFFIX)


def download_path(data_dir: Path, name: str, identity: str, file_name: str) -> Path:
    return data_dir / "downloads" / _keyed_name(name, identity) / file_name


def stamp(file: Path) -> str:
    """Changes whenever the file does: the hash of a small file, the metadata of a large one.

    No copy or restore preserves the change time, and no large file is rewritten within one tick.
    """
    try:
        status = file.stat()
        if status.st_size > _LARGEST_HASHED_BYTES:
            return f"{status.st_size} {status.st_ino} {status.st_mtime_ns} {status.st_ctime_ns}"
        return hashlib.sha256(file.read_bytes()).hexdigest()
    except OSError as error:
        raise unreadable(file, error) from error


def check_free_space(data_dir: Path, needed: int) -> None:
    existing = next(folder for folder in (data_dir / "_").absolute().parents if folder.exists())
    free = shutil.disk_usage(existing).free
    if needed > free:
        raise CfbenchError(
            f"This needs {format_bytes(needed)} of disk in {data_dir}, and {format_bytes(free)} "
            "is free; free some space or choose another --data-dir."
        )
