"""The times of single operations of a mixed stream, taken in passes of their own.

A clock around each operation would slow the stream and stop its prefetching, so the totals come
from another process. Here the stream runs twice, each time on a fresh structure, and an operation
counts with the lesser of its two times: the structure's spikes recur, and the system's do not.
"""

import gc
import itertools
import statistics
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.experiment.driver import BatchReader, report, rows_a_call
from cfbench.workloads.workload import Pairs, Rows, Workload

_PASSES = 2
_EMPTY_CALLS = 1001
_QUANTILES = {"median_s": 0.5, "p99_s": 0.99, "p999_s": 0.999, "slowest_s": 1.0}


class Timed(Protocol):
    def insert_many(self, edges: Pairs) -> None: ...

    def seconds_for(self, rows: Rows) -> float:
        """Run the rows, and return the time of that call."""


class _RowTimes(NamedTuple):
    """An element for each row."""

    seconds: NDArray[np.float32]  # of the call that it was in
    sharing: NDArray[np.int32]  # how many rows that call had
    ops: NDArray[np.int8]


def same_op_runs(rows: Rows) -> Iterator[tuple[int, int]]:
    """The start and the end of each run of rows that have the same operation."""
    changes = np.flatnonzero(np.diff(rows[:, 0], prepend=-1, append=-1))
    return itertools.pairwise(changes.data)


def _time_rows(subject: Timed, rows: Rows, times: _RowTimes, first: int, batches: bool) -> None:
    seconds, sharing = times.seconds[first:], times.sharing[first:]
    times.ops[first : first + len(rows)] = rows[:, 0]
    cells = seconds.data
    for start, end in same_op_runs(rows) if batches else itertools.pairwise(range(len(rows) + 1)):
        cells[start] = subject.seconds_for(rows[start:end])  # type: ignore[call-overload]
        if end - start > 1:
            seconds[start:end], sharing[start:end] = seconds[start], end - start


def _one_pass(subject: Timed, workload: Workload, most_rows: int, batches: bool) -> _RowTimes:
    count, done = sum(stage.operations for stage in workload.stages) - workload.first_edges, 0
    times = _RowTimes(
        np.zeros(count, np.float32), np.ones(count, np.int32), np.ones(count, np.int8)
    )
    with workload.path.open("rb") as source:
        reader = BatchReader(workload, source, most_rows)
        for stage in workload.stages:
            for batch in reader.batches(*stage.sections):
                if stage.kind == "build":
                    subject.insert_many(batch)
                else:
                    _time_rows(subject, batch, times, done, batches)
                    done += len(batch)
    # What a call costs with no rows is the price of timing, and not of an operation.
    no_rows = np.empty((0, 3), np.int32)
    times.seconds[:] -= statistics.median(subject.seconds_for(no_rows) for _ in range(_EMPTY_CALLS))
    return times


def _summary(seconds: NDArray[np.float32], sharing: NDArray[np.int32]) -> dict[str, float]:
    """Each row of a batch waits for all of it, but in the mean it has only its share."""
    points = np.quantile(seconds, list(_QUANTILES.values()), method="inverted_cdf")
    summary = dict(zip(_QUANTILES, points.clip(0).tolist(), strict=True))
    return summary | {"mean_s": max(float(np.mean(seconds / sharing)), 0), "batch": sharing.max()}


def measure_latency(
    create: Callable[[int], Timed], workload: Workload, batch_size: int | None, batches: bool
) -> None:
    """With batches, each run of rows that have the same operation is one call."""
    most_rows = rows_a_call(workload, batch_size)
    seconds, sharing, ops = _one_pass(create(workload.vertices), workload, most_rows, batches)
    for _ in range(_PASSES - 1):
        gc.collect()  # the last pass's structure
        again = _one_pass(create(workload.vertices), workload, most_rows, batches)
        np.minimum(seconds, again.seconds, out=seconds)
    if len(seconds):
        report("latency", **_summary(seconds, sharing))
    for op in (INSERT, DELETE, QUERY):
        if (chosen := ops == op).any():
            report("latency", op=op, **_summary(seconds[chosen], sharing[chosen]))
