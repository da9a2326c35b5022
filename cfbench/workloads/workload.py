"""The workload files of docs/formats.md: their layout, and reading them through a fixed buffer.

Version 1 holds the staged workload as pairs, and version 2 a mixed stream as rows of (op, u, v).
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np
from numpy.typing import NDArray

from cfbench.errors import CfbenchError

MAGIC = b"CFBWORK\n"
VERSION = 1
MIXED_VERSION = 2
HEADER = struct.Struct("<8s4Q")  # magic, version, vertices, edges, stages
STAGE_HEADER = struct.Struct("<3Q")  # kind, updates, queries
KINDS: tuple[Literal["insert"], Literal["delete"]] = ("insert", "delete")
MIXED_KINDS: tuple[Literal["build"], Literal["mixed"]] = ("build", "mixed")
INSERT, DELETE, QUERY = 0, 1, 2
PAIR_BYTES = 8
ROW_BYTES = 12
BUFFER_PAIRS = 1 << 16

Pairs = NDArray[np.int32]  # (k, 2)
Rows = NDArray[np.int32]  # (k, 3)


@dataclass(frozen=True)
class Span:
    """Consecutive pairs or rows of the file."""

    offset: int
    count: int

    def chunks(self, file: BinaryIO, buffer: Pairs) -> Iterator[Pairs]:
        """Those in order, as views of buffer, each valid until the next."""
        file.seek(self.offset)
        for start in range(0, self.count, len(buffer)):
            chunk = buffer[: min(len(buffer), self.count - start)]
            if file.readinto(chunk.data) != chunk.nbytes:  # type: ignore[attr-defined]
                raise _damaged(file.name)
            yield chunk


@dataclass(frozen=True)
class WorkloadStage:
    kind: Literal["insert", "delete"]
    updates: Span
    queries: Span
    first_answer: int  # the number of queries in earlier stages


@dataclass(frozen=True)
class Workload:
    path: Path
    vertices: int
    edges: int
    stages: tuple[WorkloadStage, ...]

    @property
    def queries(self) -> int:
        return sum(stage.queries.count for stage in self.stages)


@dataclass(frozen=True)
class MixedStage:
    kind: Literal["build", "mixed"]  # "build" inserts the first graph, and is timed apart
    rows: Span
    updates: int
    queries: int


@dataclass(frozen=True)
class MixedWorkload:
    path: Path
    vertices: int
    edges: int  # the most that are present at once
    stages: tuple[MixedStage, ...]


def pair_buffer(pairs: int = BUFFER_PAIRS) -> Pairs:
    """A buffer whose pages are already resident."""
    return np.ones((max(pairs, 1), 2), np.int32)


def row_buffer(rows: int = BUFFER_PAIRS) -> Rows:
    """A buffer whose pages are already resident."""
    return np.ones((max(rows, 1), 3), np.int32)


def open_any(path: Path) -> Workload | MixedWorkload:
    """Read the headers of a file of either version, and none of its pairs or rows."""
    with path.open("rb") as file:
        try:
            magic, version, vertices, edges, count = HEADER.unpack(file.read(HEADER.size))
            found: Workload | MixedWorkload
            if (magic, version) == (MAGIC, VERSION):
                found = Workload(path, vertices, edges, tuple(_stages(file, count)))
            elif (magic, version) == (MAGIC, MIXED_VERSION):
                found = MixedWorkload(path, vertices, edges, tuple(_mixed_stages(file, count)))
            else:
                raise _damaged(path)
        except (struct.error, IndexError, ValueError) as error:
            raise _damaged(path) from error
        if file.tell() != path.stat().st_size:
            raise _damaged(path)
    return found


def open_workload(path: Path) -> Workload:
    """As open_any, for a file that must be of version 1."""
    if not isinstance(found := open_any(path), Workload):
        raise CfbenchError(f"{path} is a mixed workload; give a staged one.")
    return found


def _stages(file: BinaryIO, count: int) -> Iterator[WorkloadStage]:
    answers = 0
    for _ in range(count):
        kind, updates, queries = STAGE_HEADER.unpack(file.read(STAGE_HEADER.size))
        first = Span(file.tell(), updates)
        second = Span(first.offset + updates * PAIR_BYTES, queries)
        yield WorkloadStage(KINDS[kind], first, second, answers)
        answers += queries
        file.seek(second.offset + queries * PAIR_BYTES)


def _mixed_stages(file: BinaryIO, count: int) -> Iterator[MixedStage]:
    for _ in range(count):
        kind, updates, queries = STAGE_HEADER.unpack(file.read(STAGE_HEADER.size))
        rows = Span(file.tell(), updates + queries)
        yield MixedStage(MIXED_KINDS[kind], rows, updates, queries)
        file.seek(rows.offset + rows.count * ROW_BYTES)


def scratch_bytes(edges: int, stages: int, queries: int) -> int:
    """Disk taken by a workload, with the oracle's answers and one backend's."""
    stage = STAGE_HEADER.size + queries * (PAIR_BYTES + 2)
    return HEADER.size + 2 * edges * PAIR_BYTES + 2 * stages * stage


def _damaged(path: object) -> CfbenchError:
    return CfbenchError(f"{path} is not a whole workload of version 1 or 2; generate it again.")
