"""A mixed stream in memory: putting queries among its updates, and writing it to a file."""

import itertools
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cfbench.errors import CfbenchError
from cfbench.jit.kernel import kernel
from cfbench.workloads import workload
from cfbench.workloads.draws import State, below
from cfbench.workloads.spec import MAX_ROWS
from cfbench.workloads.workload import INSERT, QUERY, MixedWorkload, Pairs, Rows

Positions = NDArray[np.int64]

# Where the stages end, in thousandths. The first are short, so that a backend that is far too
# slow for the whole stream still finishes some.
_STAGE_ENDS = (1, 3, 10, 30, *range(100, 1001, 100))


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


def check_length(rows: int) -> None:
    if rows > MAX_ROWS:
        raise CfbenchError(
            f"The workload would have {rows:,} operations, and at most {MAX_ROWS:,} can be "
            "checked; ask for fewer operations or queries, or take a smaller graph."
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
    check_length(build + len(updates) + queries)
    rows = np.empty((build + len(updates) + queries, 3), np.int32)
    rows[:build, 0], rows[:build, 1:] = INSERT, first_graph
    _weave(state, vertices, updates, pauses, np.require(likely, np.int32, ["C", "W"]), rows[build:])
    return Stream(vertices, rows, build)


@kernel
def _weave(
    state: State, vertices: int, updates: Rows, pauses: Positions, likely: Pairs, rows: Rows
) -> None:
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


def write_stream(stream: Stream, path: Path) -> MixedWorkload:
    """Write a workload file of version 2."""
    ops = stream.rows[:, 0]
    bounds = sorted({0, stream.build, *(stream.build + _stage_ends(ops[stream.build :])).tolist()})
    sizes = (stream.vertices, _most_edges(stream.rows), len(bounds) - 1)
    with path.open("wb") as file:
        file.write(workload.HEADER.pack(workload.MAGIC, workload.MIXED_VERSION, *sizes))
        for start, end in itertools.pairwise(bounds):
            kind = workload.MIXED_KINDS.index("build" if start < stream.build else "mixed")
            queries = np.count_nonzero(ops[start:end] == QUERY)
            file.write(workload.STAGE_HEADER.pack(kind, end - start - queries, queries))
            file.write(stream.rows[start:end].data)
    written = workload.open_any(path)
    assert isinstance(written, MixedWorkload)
    return written


def _stage_ends(ops: NDArray[np.int32]) -> Positions:
    """A stage ends where a run of queries does, or without queries any run: no batch is cut."""
    is_query = ops == QUERY
    is_end = is_query[:-1] & ~is_query[1:] if is_query.any() else ops[:-1] != ops[1:]
    ends = np.append(np.flatnonzero(is_end) + 1, len(ops))
    return ends[np.searchsorted(ends, [len(ops) * end // 1000 for end in _STAGE_ENDS])]


@kernel
def _most_edges(rows: Rows) -> int:
    present = most = 0
    for i in range(len(rows)):
        if rows[i, 0] != QUERY:
            present += 1 if rows[i, 0] == INSERT else -1
            most = max(most, present)
    return most
