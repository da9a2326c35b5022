"""Reading any file: as a graph or points, as contacts, or as updates."""

import importlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cfbench import progress
from cfbench.connectivity.operations import DELETE, INSERT
from cfbench.read import contacts, updates
from cfbench.read.edges import MAX_VERTICES, EdgeList, PointSet
from cfbench.read.events import Events
from cfbench.read.file import InputFile
from cfbench.read.formats import (
    EDGE_TABLE,
    EDGE_TABLE_NAMES,
    FORMATS,
    LAYOUTS,
    SIGNED_FORMATS,
    FileFormat,
    zeppelin,
)
from cfbench.read.ids import KEPT_APART
from cfbench.read.open import check_is_file, open_content
from cfbench.read.options import ReadOptions, StreamKeys
from cfbench.read.signatures import is_zeppelin

_ANYWHERE = ("format", "member", "ids")  # the options that every format takes


def read_file(path: Path, options: ReadOptions) -> EdgeList | PointSet:
    """Points if options.knn is set. Raises CfbenchError if the file is broken or ambiguous."""
    with open_file(path, options) as file:
        format = detect_format(file)
        name = format.names.partition(" ")[0] or format.module
        _refuse_options(file, (*_ANYWHERE, *format.options), f"the {name} format")
        found = getattr(_module(format), format.reader)(file)
    if options.ids == "bipartite" and not (found.reading and KEPT_APART in found.reading.remark):
        raise file.error("--ids bipartite applies only to edge lists and matrices; leave it out")
    if isinstance(found, EdgeList) and not 0 < found.n <= MAX_VERTICES:
        raise file.error(f"it has {found.n:,} vertices, not 1 to {MAX_VERTICES:,}")
    return found


def read_contacts(path: Path, options: ReadOptions, keys: StreamKeys) -> Events | None:
    """The rows of an edge list in the order of time, or None for a graph in any other format."""
    with open_file(path, options) as file:
        return contacts.read(file, keys) if detect_format(file) is EDGE_TABLE else None


def read_updates(path: Path, options: ReadOptions, keys: StreamKeys) -> Events:
    """The updates and queries of a file."""
    with open_file(path, options) as file:
        if is_zeppelin(file.content.peek(32)):
            _refuse_options(
                file, ("member", *["ids"] * (options.ids == "distinct")), "a binary stream"
            )
            events = zeppelin.read(file, keys)
        else:
            is_table = options.format in (None, *EDGE_TABLE_NAMES)
            _refuse_options(file, (*_ANYWHERE[not is_table :], *EDGE_TABLE.options), "a stream")
            for format in (format for format in SIGNED_FORMATS if _matches(format, file)):
                cause = f"this is in the format {format.names.split()[0]}, and no table of updates"
                raise file.error(f"{cause}; save the updates as text, or take another workload")
            events = updates.read(file, keys)
            if updates.is_text_workload(file):  # which may be cut down to a single query
                return events
    if not events.has_update(INSERT):
        raise file.error("none of its lines inserts an edge; check its columns")
    if not events.has_update(DELETE):
        events.notes.append("it deletes no edge; if it lists contacts, a window would delete some")
    return events


@contextmanager
def open_file(path: Path, options: ReadOptions) -> Iterator[InputFile]:
    check_is_file(path)
    with (
        progress.bar(f"Reading {path.name}", path.stat().st_size, "B") as bar,
        open_content(path, options.member, lambda at: bar.update(at - bar.n)) as content,
    ):
        yield InputFile(content, options)
        content.drain()


def detect_format(file: InputFile) -> FileFormat:
    name = file.options.format
    if name is None:
        return next(format for format in FORMATS if _matches(format, file))
    named = next(format for format in FORMATS if name in format.names.split())
    if name not in LAYOUTS:
        return named
    # A layout holds for arrays and points too, and for the formats that have no name of their own.
    others = (format for format in FORMATS if "knn" in format.options or not format.names)
    return next((format for format in others if _matches(format, file)), named)


def _module(format: FileFormat) -> Any:
    return importlib.import_module(f"cfbench.read.formats.{format.module}")


def _matches(format: FileFormat, file: InputFile) -> bool:
    if format.signature is not None:
        return re.match(format.signature, file.content.peek(1024), re.DOTALL) is not None
    return _module(format).matches(file)


def _refuse_options(file: InputFile, allowed: tuple[str, ...], what: str) -> None:
    for option in sorted(file.options.options().keys() - set(allowed)):
        raise file.error(f"--{option.replace('_', '-')} does not apply to {what}; leave it out")
