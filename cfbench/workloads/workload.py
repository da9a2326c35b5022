"""The workload file of docs/formats.md: its layout, and reading it through a fixed buffer."""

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
HEADER = struct.Struct("<8s4Q")  # magic, version, vertices, edges, stages
STAGE_HEADER = struct.Struct("<3Q")  # kind, updates, queries
KINDS: tuple[Literal["insert"], Literal["delete"]] = ("insert", "delete")
PAIR_BYTES = 8
BUFFER_PAIRS = 1 << 16

Pairs = NDArray[np.int32]


@dataclass(frozen=True)
class Span:
    """Consecutive pairs of the file."""

    offset: int
    count: int

    def chunks(self, file: BinaryIO, buffer: Pairs) -> Iterator[Pairs]:
        """The pairs in order, as views of buffer, each valid until the next."""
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


def pair_buffer(pairs: int = BUFFER_PAIRS) -> Pairs:
    """A buffer whose pages are already resident."""
    return np.ones((max(pairs, 1), 2), np.int32)


def open_workload(path: Path) -> Workload:
    """Read the headers, and none of the pairs."""
    with path.open("rb") as file:
        try:
            magic, version, vertices, edges, count = HEADER.unpack(file.read(HEADER.size))
            if (magic, version) != (MAGIC, VERSION):
                raise _damaged(path)
            stages, answers = [], 0
            for _ in range(count):
                kind, updates, queries = STAGE_HEADER.unpack(file.read(STAGE_HEADER.size))
                first = Span(file.tell(), updates)
                second = Span(first.offset + updates * PAIR_BYTES, queries)
                stages.append(WorkloadStage(KINDS[kind], first, second, answers))
                answers += queries
                file.seek(second.offset + queries * PAIR_BYTES)
        except (struct.error, IndexError) as error:
            raise _damaged(path) from error
        if file.tell() != path.stat().st_size:
            raise _damaged(path)
    return Workload(path, vertices, edges, tuple(stages))


def scratch_bytes(edges: int, stages: int, queries: int) -> int:
    """Disk taken by a workload, with the oracle's answers and one backend's."""
    stage = STAGE_HEADER.size + queries * (PAIR_BYTES + 2)
    return HEADER.size + 2 * edges * PAIR_BYTES + 2 * stages * stage


def _damaged(path: object) -> CfbenchError:
    return CfbenchError(f"{path} is not a whole workload of version {VERSION}; generate it again.")
