"""The slowest operations of a mixed stream, timed in passes of their own.

A clock around each operation would slow the stream and stop its prefetching, so the totals come
from another process. Here the stream runs twice, each time on a fresh structure, and an operation
counts with the lesser of its two times: the structure's spikes recur, and the system's do not.
"""

import gc
import itertools
import statistics
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from cfbench.experiment.driver import call_rows, first_edges, report
from cfbench.workloads.workload import MixedWorkload, Pairs, Rows, pair_buffer, row_buffer

_PASSES = 2
_EMPTY_CALLS = 1001


class Timed(Protocol):
    def insert_many(self, edges: Pairs) -> None: ...

    def seconds_for(self, rows: Rows) -> float:
        """Run the rows, and return the time of that call."""


def like_runs(rows: Rows) -> Iterator[tuple[int, int]]:
    """The start and the end of each run of rows that have the same operation."""
    changes = np.flatnonzero(np.diff(rows[:, 0], prepend=-1, append=-1))
    return itertools.pairwise(changes.data)


def _time_chunk(subject: Timed, rows: Rows, times: NDArray[np.float32], batches: bool) -> int:
    """Fill in the time of each row's call. Returns the most rows that shared one."""
    cells, longest = times.data, 1
    for start, end in like_runs(rows) if batches else itertools.pairwise(range(len(rows) + 1)):
        cells[start] = subject.seconds_for(rows[start:end])  # type: ignore[call-overload]
        if end - start > 1:
            times[start:end] = times[start]
            longest = max(longest, end - start)
    return longest


def _one_pass(
    subject: Timed, workload: MixedWorkload, rows_a_call: int, batches: bool
) -> tuple[NDArray[np.float32], int]:
    buffer, done, longest = row_buffer(rows_a_call), 0, 1
    times = np.zeros(sum(s.rows.count for s in workload.stages if s.kind == "mixed"), np.float32)
    with workload.path.open("rb") as source:
        for stage in workload.stages:
            chunks = stage.rows.chunks(source, buffer)
            if stage.kind == "build":
                for edges in first_edges(chunks, pair_buffer(rows_a_call)):
                    subject.insert_many(edges)
                continue
            for rows in chunks:
                longest = max(longest, _time_chunk(subject, rows, times[done:], batches))
                done += len(rows)
    # What a call costs with no rows is the price of timing, and not of an operation.
    times -= statistics.median(subject.seconds_for(buffer[:0]) for _ in range(_EMPTY_CALLS))
    return times, longest


def measure_latency(
    create: Callable[[int], Timed], workload: MixedWorkload, batch_size: int | None, batches: bool
) -> None:
    """With batches, each run of like operations is one call, and all of them wait for its end."""
    rows_a_call, passes = call_rows(workload, batch_size), []
    for _ in range(_PASSES):
        gc.collect()  # the last pass's structure
        times, longest = _one_pass(create(workload.vertices), workload, rows_a_call, batches)
        passes.append(times)
    if len(times := np.minimum.reduce(passes).clip(0)):
        p999 = np.quantile(times, 0.999, method="inverted_cdf")
        report("latency", slowest_s=float(times.max()), p999_s=float(p999), batch=longest)
