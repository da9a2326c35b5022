"""A mixed workload while it is made: putting queries among its updates, and writing its file."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.errors import CfbenchError
from cfbench.host.memory import allocatable_memory
from cfbench.jit.kernel import kernel
from cfbench.units import format_bytes
from cfbench.workloads import workload
from cfbench.workloads.draws import State, below
from cfbench.workloads.values import MAX_ROWS
from cfbench.workloads.workload import Pairs, Rows, Workload

Positions = NDArray[np.int64]

# Where the stages end, in thousandths. The first are short, so that a backend that is far too
# slow for the whole stream still finishes some.
_STAGE_ENDS = (1, 3, 10, 30, *range(100, 1001, 100))

# The least that making and solving a stream take.
_BYTES_PER_ROW = 36
_BYTES_PER_VERTEX = 12


@dataclass(frozen=True)
class Stream:
    """Every insertion is of an absent edge and every deletion of a present one, with u < v."""

    vertices: int
    rows: Rows
    build: int = 0  # so many rows at the start insert the first graph
    dropped: dict[str, int] = field(default_factory=dict)  # lines of the input, by the reason


def count_queries(updates: int, share: Fraction) -> int:
    """How many queries make up that share of all operations."""
    return round(updates * share / (1 - share))


def check_size(vertices: int, rows: int) -> None:
    """Refuse a stream whose answers cannot be computed here, before any of it is allocated."""
    advice = "ask for fewer operations or queries, or take a smaller graph"
    if rows > MAX_ROWS:
        raise CfbenchError(
            f"The workload would have {rows:,} operations, and at most {MAX_ROWS:,} can be "
            f"checked; {advice}."
        )
    needed, free = _BYTES_PER_ROW * rows + _BYTES_PER_VERTEX * vertices, allocatable_memory()
    if needed > free:
        raise CfbenchError(
            f"A workload of {rows:,} operations on {vertices:,} vertices needs at least "
            f"{format_bytes(needed)} of memory, and {format_bytes(free)} is free; {advice}."
        )


def with_queries(
    state: State,
    vertices: int,
    first_graph: Pairs,
    updates: Rows,
    pauses: Positions,
    share: Fraction,
    likely: Pairs,
) -> Stream:
    """The stream that builds first_graph and then makes the updates, with queries at the pauses.

    A pause is a number of updates made, and they ascend. A query is two random vertices, or as
    often one of the `likely` pairs, so that both answers occur in a sparse graph too.
    """
    build, queries = len(first_graph), count_queries(len(updates), share) if len(pauses) else 0
    check_size(vertices, build + len(updates) + queries)
    rows = np.empty((build + len(updates) + queries, 3), np.int32)
    rows[:build, 0], rows[:build, 1:] = INSERT, first_graph
    likely = np.require(likely, np.int32, ["C", "W"])
    _interleave_queries(state, vertices, updates, pauses, likely, rows[build:])
    return Stream(vertices, rows, build)


def write_stream(
    stream: Stream, path: Path, ends: Iterable[int] | None = None, staged: bool = False
) -> Workload:
    """Write a workload file of version 2. `ends` chooses the rows at which its stages end.

    With `staged` it is of version 1, so each stage must be updates of one kind and then queries.
    """
    version = workload.STAGED_VERSION if staged else workload.MIXED_VERSION
    ops, kinds = stream.rows[:, 0], workload.STAGE_KINDS[version]
    if ends is None:
        ends = (stream.build + _stage_ends(ops[stream.build :])).tolist()
    bounds = sorted({0, stream.build, *ends, len(ops)})
    sizes = (stream.vertices, _most_edges(ops), len(bounds) - 1)
    with path.open("wb") as file:
        file.write(workload.HEADER.pack(workload.MAGIC, version, *sizes))
        for start, end in itertools.pairwise(bounds):
            if staged:
                kind = kinds.index("delete" if ops[start] == DELETE else "insert")
            else:
                kind = kinds.index("build" if start < stream.build else "mixed")
            queries = np.count_nonzero(ops[start:end] == QUERY)
            file.write(workload.STAGE_HEADER.pack(kind, end - start - queries, queries))
            file.write(np.ascontiguousarray(stream.rows[start:end, 1 if staged else 0 :]).data)
    return workload.open_workload(path)


def _stage_ends(ops: NDArray[np.int32]) -> Positions:
    """A stage ends where a run of queries does, or without queries any run: no batch is cut."""
    is_query = ops == QUERY
    is_end = is_query[:-1] & ~is_query[1:] if is_query.any() else ops[:-1] != ops[1:]
    ends = np.append(np.flatnonzero(is_end) + 1, len(ops))
    return ends[np.searchsorted(ends, [len(ops) * end // 1000 for end in _STAGE_ENDS])]


def _most_edges(ops: NDArray[np.int32]) -> int:
    changes = (ops == INSERT).view(np.int8) - (ops == DELETE).view(np.int8)
    return int(np.cumsum(changes, dtype=np.int32).max(initial=0))


@kernel
def _interleave_queries(
    state: State, vertices: int, updates: Rows, pauses: Positions, likely: Pairs, rows: Rows
) -> None:
    """Fill rows with the updates, and with queries that are spread evenly over the pauses."""
    queries = len(rows) - len(updates)
    made = asked = 0
    for pause in range(len(pauses) + 1):
        while made < (pauses[pause] if pause < len(pauses) else len(updates)):
            for column in range(3):
                rows[made + asked, column] = updates[made, column]
            made += 1
        while pause < len(pauses) and asked < queries * made // pauses[-1]:
            row = rows[made + asked]
            if len(likely) and below(state, 2):
                pair = below(state, len(likely))
                row[1], row[2] = likely[pair, 0], likely[pair, 1]
            else:
                row[1], row[2] = below(state, vertices), below(state, vertices)
            row[0] = QUERY
            asked += 1
