"""A workload file of docs/reference/formats.md: its layout, and reading it through a fixed buffer.

Version 1 stores the staged workload as pairs, and version 2 a mixed stream as rows of (op, u, v).
Either opens as a Workload, which holds only the headers.
"""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.errors import CfbenchError

# "build" inserts a mixed workload's first graph, and is timed apart from the "mixed" stages.
StageKind = Literal["insert", "delete", "build", "mixed"]
Pairs = NDArray[np.int32]  # (k, 2)
Rows = NDArray[np.int32]  # (k, 3)

MAGIC = b"CFBWORK\n"
STAGED_VERSION, MIXED_VERSION = 1, 2
HEADER = struct.Struct("<8s4Q")  # magic, version, vertices, edges, stages
STAGE_HEADER = struct.Struct("<3Q")  # kind, updates, queries
STAGE_KINDS: dict[int, tuple[StageKind, ...]] = {
    STAGED_VERSION: ("insert", "delete"),
    MIXED_VERSION: ("build", "mixed"),
}
PAIR_BYTES = 8
ROW_BYTES = 12
BUFFER_PAIRS = 1 << 16


@dataclass(frozen=True)
class Section:
    """Consecutive operations in the file."""

    offset: int
    count: int
    op: int | None  # of them all, or None if they alternate
    columns: int  # 2 for pairs, and 3 for rows

    @property
    def end(self) -> int:
        return self.offset + self.count * (PAIR_BYTES if self.columns == 2 else ROW_BYTES)

    def chunks(self, file: BinaryIO, buffer: Pairs | Rows) -> Iterator[Pairs | Rows]:
        return read_chunks(file, [self], buffer)

    def split(self, most: int) -> Iterator["Section"]:
        """Its parts, of at most so many operations."""
        offset = self.offset
        for start in range(0, self.count, most):
            yield (part := Section(offset, min(most, self.count - start), self.op, self.columns))
            offset = part.end


@dataclass(frozen=True)
class WorkloadStage:
    """What a backend does between two reports."""

    kind: StageKind
    updates: int
    queries: int
    sections: tuple[Section, ...]  # in version 1 the updates and the queries, and in 2 all rows

    @property
    def operations(self) -> int:
        return self.updates + self.queries


@dataclass(frozen=True)
class Workload:
    path: Path
    vertices: int
    edges: int  # the most that are present at once
    stages: tuple[WorkloadStage, ...]
    mixed: bool  # whether the file is of version 2

    @property
    def queries(self) -> int:
        return sum(stage.queries for stage in self.stages)

    @property
    def first_edges(self) -> int:
        return sum(stage.updates for stage in self.stages if stage.kind == "build")

    def rows(self, *stages: WorkloadStage) -> Iterator[Rows]:
        """The operations of these stages, or of all, in chunks. Each is valid until the next."""
        pairs, rows = pair_buffer(), row_buffer()
        with self.path.open("rb") as file:
            for section in (s for stage in stages or self.stages for s in stage.sections):
                if section.op is None or section.columns == 3:
                    yield from section.chunks(file, rows)
                    continue
                for chunk in section.chunks(file, pairs):
                    rows[: len(chunk), 0], rows[: len(chunk), 1:] = section.op, chunk
                    yield rows[: len(chunk)]

    def all_rows(self) -> Rows:
        """Every operation, in memory at once."""
        rows, done = np.empty((sum(stage.operations for stage in self.stages), 3), np.int32), 0
        for chunk in self.rows():
            rows[done : done + len(chunk)] = chunk
            done += len(chunk)
        return rows

    def count_operations(self) -> dict[str, int]:
        """The operations of each kind that follow the first graph."""
        insertions = sum(stage.updates for stage in self.stages if stage.kind == "insert")
        for stage in self.stages:
            if stage.kind == "mixed":
                insertions += sum(int((rows[:, 0] == INSERT).sum()) for rows in self.rows(stage))
        deletions = sum(stage.updates for stage in self.stages) - self.first_edges - insertions
        return {"insertions": insertions, "deletions": deletions, "queries": self.queries}


def pair_buffer(pairs: int = BUFFER_PAIRS) -> Pairs:
    """A buffer whose pages are already resident."""
    return np.ones((max(pairs, 1), 2), np.int32)


def row_buffer(rows: int = BUFFER_PAIRS) -> Rows:
    """A buffer whose pages are already resident."""
    return np.ones((max(rows, 1), 3), np.int32)


def read_chunks(
    file: BinaryIO, sections: Iterable[Section], buffer: Pairs | Rows
) -> Iterator[Pairs | Rows]:
    """The sections as if they were one, in views of buffer. Each is valid until the next."""
    filled = 0
    for section in sections:
        file.seek(section.offset)
        left = section.count
        while left:
            part = buffer[filled : filled + left]
            if file.readinto(part.data) != part.nbytes:  # type: ignore[attr-defined]
                raise _damaged(file.name)
            filled, left = filled + len(part), left - len(part)
            if filled == len(buffer):
                yield buffer
                filled = 0
    if filled:
        yield buffer[:filled]


def open_workload(path: Path) -> Workload:
    """Read the headers of a file of either version, and none of its operations."""
    with path.open("rb") as file:
        try:
            magic, version, vertices, edges, count = HEADER.unpack(file.read(HEADER.size))
            if magic != MAGIC or version not in STAGE_KINDS:
                raise _damaged(path)
            stages = tuple(_read_stage(file, version) for _ in range(count))
        except (struct.error, IndexError, ValueError) as error:
            raise _damaged(path) from error
        if file.tell() != path.stat().st_size:
            raise _damaged(path)
    return Workload(path, vertices, edges, stages, version == MIXED_VERSION)


def _read_stage(file: BinaryIO, version: int) -> WorkloadStage:
    code, updates, queries = STAGE_HEADER.unpack(file.read(STAGE_HEADER.size))
    kind = STAGE_KINDS[version][code]
    if version == MIXED_VERSION:
        sections = [Section(file.tell(), updates + queries, INSERT if kind == "build" else None, 3)]
    else:
        first = Section(file.tell(), updates, INSERT if kind == "insert" else DELETE, 2)
        sections = [first, Section(first.end, queries, QUERY, 2)]
    file.seek(sections[-1].end)
    return WorkloadStage(kind, updates, queries, tuple(sections))


def _damaged(path: object) -> CfbenchError:
    return CfbenchError(f"{path} is not a whole workload of version 1 or 2; generate it again.")
