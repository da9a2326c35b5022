"""Cases from and to the files of `--from` and `--out`."""

import io
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from cfbench.check.case import Case
from cfbench.connectivity.operations import QUERY
from cfbench.errors import CfbenchError
from cfbench.files import atomic_write, writing
from cfbench.read.options import ReadOptions, StreamKeys
from cfbench.workloads.export import write_text
from cfbench.workloads.workload import MAGIC, open_workload

_TEXT_START = b"# cfbench workload:"
_FIRST_PREFIX = 1 << 17
_PREFIX_GROWTH = 4


def cases_of_file(path: Path) -> Iterator[tuple[str, Case]]:
    """The file's stream, handed over in each of the ways in which it may have failed.

    The paper's workload has 20 million queries, so ever longer beginnings of it come first.
    """
    whole = _read(path)
    length = _FIRST_PREFIX
    while length < len(whole.rows) // 2:
        yield path.name, whole.with_rows(whole.rows[:length])
        length *= _PREFIX_GROWTH
    whole = whole.with_rows(whole.rows)
    yield path.name, whole
    yield path.name, replace(whole, long_stages=True)
    yield path.name, replace(whole, long_stages=True, staged=not whole.staged)


def _read(path: Path) -> Case:
    if not _beginning(path).startswith(MAGIC):
        return _read_text(path)
    workload = open_workload(path)
    rows = workload.all_rows()
    if len(rows) and not (
        rows.min() >= 0 and rows[:, 0].max() <= QUERY and rows[:, 1:].max() < workload.vertices
    ):
        raise CfbenchError(f"{path} has operations that are out of range; generate it again.")
    return Case(workload.vertices, rows, staged=not workload.mixed)


def _read_text(path: Path) -> Case:
    from cfbench.read.reader import read_updates  # which takes long to import

    events = read_updates(path, ReadOptions(), StreamKeys())
    return Case(events.vertices, np.insert(events.ends, 0, events.ops, axis=1))


def _beginning(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(len(_TEXT_START))
    except OSError as error:
        raise CfbenchError(f"Cannot read {path} ({error.strerror}); check the path.") from error


def require_replaceable(path: Path) -> None:
    """Called before the search, so that its result is not lost to a mistyped name."""
    if not path.parent.is_dir():
        raise CfbenchError(f"There is no folder {path.parent}; give another --out.")
    start = _beginning(path) if path.exists() else b""
    if start and not start.startswith((MAGIC, _TEXT_START)):
        raise CfbenchError(f"{path} exists and is no workload; give another --out.")


def as_text(case: Case) -> str:
    """With its right answers, in the form that the workload `replay` reads."""
    text = io.BytesIO()
    with tempfile.TemporaryDirectory(prefix="cfbench-") as folder:
        (expected := Path(folder, "expected")).write_bytes(case.answers.tobytes())
        write_text(case.write(Path(folder, "workload")), expected, text)
    return text.getvalue().decode()


def save(case: Case, path: Path) -> None:
    if path.suffix == ".bin":
        with writing(path):
            case.write(path)
    else:
        with atomic_write(path) as file:
            file.write(as_text(case).encode())
