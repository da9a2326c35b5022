"""A stream to try a backend on, and a failure on one."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.operations import QUERY
from cfbench.experiment.records import Status
from cfbench.read.events import Events
from cfbench.workloads.offline import solve
from cfbench.workloads.stream import Stream, write_stream
from cfbench.workloads.workload import (
    BUFFER_PAIRS,
    Rows,
    Workload,
)

# A backend shows that it is alive only at the end of a stage, so most stages are short.
SHORT_STAGE = 256
_MOST_SHORT_STAGES = 400


@dataclass(frozen=True, eq=False)
class Case:
    """Every insertion is of an absent edge and every deletion of a present one."""

    vertices: int
    rows: Rows
    staged: bool = False  # whether it is handed over as the paper's workload is, in version 1
    long_stages: bool = False  # whether a call may get as many rows as in `cfbench run`

    @cached_property
    def answers(self) -> NDArray[np.bool_]:
        """The right one for each query."""
        return solve(self.vertices, self.rows)[self.is_query]

    @property
    def is_query(self) -> NDArray[np.bool_]:
        return self.rows[:, 0] == QUERY

    @property
    def is_ordered(self) -> bool:
        """Whether each update names its smaller end first, as those of `cfbench run` do."""
        return bool(np.all(self.is_query | (self.rows[:, 1] < self.rows[:, 2])))

    def ordered(self) -> "Case":
        rows, is_update = self.rows.copy(), ~self.is_query
        rows[is_update, 1:] = np.sort(rows[is_update, 1:])
        return replace(self, rows=rows)

    def with_rows(self, rows: Rows) -> "Case":
        """On those rows, less the self-loops and the updates that would change nothing."""
        rows = np.asarray(rows, np.int32)
        events = Events(self.vertices, rows[:, 1:], rows[:, 0].astype(np.int8))
        return replace(self, rows=rows[events.is_change() | (events.ops == QUERY)])

    def stage_ends(self) -> list[int]:
        """A stage of version 1 holds updates of one kind, and then queries."""
        short = max(SHORT_STAGE, len(self.rows) // _MOST_SHORT_STAGES)
        step = BUFFER_PAIRS if self.long_stages else short
        ends = {*range(step, len(self.rows), step), len(self.rows)}
        if self.staged:
            before, after = self.rows[:-1, 0], self.rows[1:, 0]
            ends.update((np.flatnonzero((before != after) & (after != QUERY)) + 1).tolist())
        return sorted(ends - {0})

    def write(self, path: Path) -> Workload:
        return write_stream(Stream(self.vertices, self.rows), path, self.stage_ends(), self.staged)


@dataclass(frozen=True)
class Failure:
    case: Case
    status: Status
    cause: str
    rows_needed: int  # the backend had failed by the end of so many rows
    stderr: str


def edge_keys(rows: Rows) -> NDArray[np.int64]:
    """For each row, a number that stands for its edge, whichever end comes first."""
    u, v = rows[:, 1].astype(np.int64), rows[:, 2].astype(np.int64)
    return np.minimum(u, v) << 32 | np.maximum(u, v)
