"""Folders for workload files, which last only as long as the process that uses them."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cfbench.files import file_lock, writing
from cfbench.host.locks import try_lock

# A silent job on another node may only be suspended, and waiting for it costs nothing but disk.
_PATIENCE_SECONDS = 24 * 3600


def remove_abandoned(data_dir: Path) -> None:
    """A folder's lock is taken before it exists, so one that is unlocked is a killed process's."""
    for folder in {path.with_suffix("") for path in (data_dir / "workloads").glob("cfbench-*")}:
        with suppress(OSError):  # it is another user's
            if lock := try_lock(folder.with_suffix(".lock"), _PATIENCE_SECONDS):
                with lock:
                    shutil.rmtree(folder)


@contextmanager
def scratch_folder(data_dir: Path) -> Iterator[Path]:
    """A new folder in the data folder, since the system's temporary one may be held in memory."""
    folder = data_dir.resolve() / "workloads" / f"cfbench-{uuid.uuid4().hex}"
    with file_lock(folder.with_suffix(".lock")):
        try:
            with writing(folder):
                folder.mkdir()
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
