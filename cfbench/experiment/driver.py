"""The measured side of the protocol of docs/backends.md: a workload fed to a structure, timed.

The workers for built-in backends and for users' classes share it, so both are measured alike.
"""

import faulthandler
import functools
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter, process_time
from typing import Any, BinaryIO, Protocol, TextIO

import numpy as np
from numpy.typing import NDArray

from cfbench.host.memory import peak_rss, take_baseline
from cfbench.workloads.workload import (
    BUFFER_PAIRS,
    QUERY,
    MixedStage,
    MixedWorkload,
    Pairs,
    Rows,
    Workload,
    WorkloadStage,
    pair_buffer,
    row_buffer,
)

Answers = NDArray[np.bool_]


class Subject(Protocol):
    """What is measured."""

    def insert_many(self, edges: Pairs) -> None: ...

    def delete_many(self, edges: Pairs) -> None: ...

    def connected_many(self, pairs: Pairs) -> Answers: ...

    def run(self, rows: Rows) -> Answers:
        """A bool for each row of a mixed stream. Only those of the queries matter."""

    def counters(self) -> dict[str, int]: ...


@functools.cache
def _channel() -> TextIO:
    """The real stdout. Whatever else is printed goes to stderr, and so to the run's log."""
    channel = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return channel


def report(event: str, *words: str, **values: float) -> None:
    settings = (f"{name}={value}" for name, value in values.items())
    print("cfbench", event, *words, *settings, file=_channel(), flush=True)


@contextmanager
def reporting() -> Iterator[None]:
    """Around all that a worker does."""
    _channel()
    faulthandler.enable()
    try:
        yield
    except MemoryError:
        report("out_of_memory")
        raise


def call_rows(workload: Workload | MixedWorkload, batch_size: int | None) -> int:
    """The most rows of one call. A batch_size of None is a whole stage."""
    if isinstance(workload, Workload):
        counts = [max(stage.updates.count, stage.queries.count) for stage in workload.stages]
    else:
        counts = [stage.rows.count for stage in workload.stages]
    longest = max(counts, default=1)
    return min(batch_size or longest, longest)


def first_edges(chunks: Iterable[Rows], buffer: Pairs) -> Iterator[Pairs]:
    """The rows of a build stage, without their first column."""
    for rows in chunks:
        buffer[: len(rows)] = rows[:, 1:]
        yield buffer[: len(rows)]


class _Feeder:
    """Times the calls alone, without the reading and writing around them."""

    def __init__(self, source: BinaryIO, answers: BinaryIO, rows: int, mixed: bool) -> None:
        self._source, self._answers = source, answers
        self._pairs, self._rows = pair_buffer(rows), row_buffer(rows * mixed)

    def feed(self, subject: Subject, stage: WorkloadStage | MixedStage) -> dict[str, float]:
        """Run the stage, and return its times under the protocol's names."""
        if isinstance(stage, WorkloadStage):
            update = subject.insert_many if stage.kind == "insert" else subject.delete_many
            update_s = self._timed(update, stage.updates.chunks(self._source, self._pairs))
            queries = stage.queries.chunks(self._source, self._pairs)
            query_s = self._timed(subject.connected_many, queries, asks=True)
            return {"update_s": update_s, "query_s": query_s}
        chunks = stage.rows.chunks(self._source, self._rows)
        if stage.kind == "build":
            return {"seconds": self._timed(subject.insert_many, first_edges(chunks, self._pairs))}
        return {"seconds": self._timed(subject.run, chunks, asks=True)}

    def _timed(
        self, call: Callable[[Any], Any], batches: Iterable[Any], asks: bool = False
    ) -> float:
        seconds = 0.0
        for batch in batches:
            start = perf_counter()
            answers = call(batch)
            seconds += perf_counter() - start
            if asks:
                self._write(batch, answers)
        self._answers.flush()
        return seconds

    def _write(self, batch: Pairs | Rows, answers: Answers) -> None:
        for start in range(0, len(batch), BUFFER_PAIRS):  # in parts, so as to add no memory
            part = slice(start, start + BUFFER_PAIRS)
            asked = slice(None) if batch.shape[1] == 2 else batch[part, 0] == QUERY
            self._answers.write(answers[part][asked].data)


def measure(
    create: Callable[[int], Subject],
    workload: Workload | MixedWorkload,
    answers_path: Path,
    batch_size: int | None,
) -> None:
    """Make a structure by create(n), and run all of the workload on it."""
    with workload.path.open("rb") as source, answers_path.open("wb") as answers:
        mixed = isinstance(workload, MixedWorkload)
        feeder = _Feeder(source, answers, call_rows(workload, batch_size), mixed)
        report("ready", baseline_rss=take_baseline())

        start, processor_start = perf_counter(), process_time()
        subject = create(workload.vertices)
        report("built", construct_s=perf_counter() - start, peak_rss=peak_rss())

        fullest = [stage for stage in workload.stages if stage.kind == "insert"][-1:]
        height = 0
        for stage in workload.stages:
            report("stage", **feeder.feed(subject, stage), peak_rss=peak_rss())
            if stage in (*fullest, workload.stages[-1]) and (counters := subject.counters()):
                height = max(height, counters["height"])  # the last staged graph is empty
                report("counters", **counters | {"height": height})
        report("load", cpu_share=(process_time() - processor_start) / (perf_counter() - start))
