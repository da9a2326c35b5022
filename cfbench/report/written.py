"""Writing a plot's files, and removing those of earlier plots without touching anyone else's."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from cfbench import progress
from cfbench.files import atomic_write, file_lock, write_text, writing

# A line for each file that a plot wrote, as sha256sum prints them. It is the only proof of whose
# a file is: a name proves nothing, and a file that was edited since belongs to the user.
_LIST = "plot-checksums"
_LINE = re.compile(r"^([0-9a-f]{64})  ((?:figures|tables)/[\w-][\w.-]*)$", re.MULTILINE)
_OUR_NAMES = re.compile(
    r"figures/(overview|claims|density|speedup|(stages|sweep|throughput)-.+|streams.*)\.(png|pdf)"
    r"|tables/(raw|relative|datasets|ablation|counters|streams|latency|hardness)\.(csv|md|tex)"
)


class File(NamedTuple):
    name: str  # from the results folder, with / between the parts
    content: bytes

    def write(self, results_dir: Path) -> Path:
        with atomic_write(results_dir / self.name) as file:
            file.write(self.content)
        return results_dir / self.name


def replace_plot(results_dir: Path, files: Iterable[File]) -> Iterator[Path]:
    """Yields each file as it is written. Then removes what only earlier plots wrote."""
    with file_lock(results_dir / ".plotting", "Waiting for another plot in this folder."):
        listed, fresh = _read_list(results_dir), set()
        try:
            for file in files:
                path = file.write(results_dir)
                listed[file.name] = _checksum(file.content)
                fresh.add(file.name)
                yield path
            for name in sorted(listed.keys() - fresh):
                _remove_if_unchanged(results_dir / name, listed[name])
                del listed[name]
        finally:
            lines = (f"{listed[name]}  {name}\n" for name in sorted(listed))
            write_text(results_dir / _LIST, "".join(lines))
    _warn_of_leftovers(results_dir, fresh)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_list(results_dir: Path) -> dict[str, str]:
    try:
        text = (results_dir / _LIST).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return {}
    return {name: checksum for checksum, name in _LINE.findall(text)}


def _remove_if_unchanged(path: Path, checksum: str) -> None:
    with writing(path):
        if path.is_file() and not path.is_symlink() and _checksum(path.read_bytes()) == checksum:
            path.unlink()
            progress.note(f"Removed {path}, which only an earlier plot wrote.")


def _warn_of_leftovers(results_dir: Path, fresh: set[str]) -> None:
    paths = (path for folder in ("figures", "tables") for path in (results_dir / folder).glob("*"))
    names = {path.relative_to(results_dir).as_posix() for path in paths}
    if left := sorted(filter(_OUR_NAMES.fullmatch, names - fresh)):
        progress.warn(
            f"These files in {results_dir} are not from this plot, and were kept because they "
            f"may be yours: {', '.join(left)}."
        )
