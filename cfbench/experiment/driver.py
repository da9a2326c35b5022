"""The measured side of the protocol: a workload fed to a structure, timed.

The workers for built-in backends and for users' classes share it, so both are measured alike.
"""

import faulthandler
import functools
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter, process_time
from typing import Any, BinaryIO, Protocol, TextIO

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.host.memory import current_rss, peak_rss, take_baseline
from cfbench.workloads.workload import (
    BUFFER_PAIRS,
    Pairs,
    Rows,
    Section,
    Workload,
    WorkloadStage,
    read_chunks,
    row_buffer,
)

Answers = NDArray[np.bool_]

_FEWEST_ROWS_AHEAD = 1 << 20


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


class BatchReader:
    """Reads the arguments of calls into one buffer, whose pages are resident from the start."""

    def __init__(self, workload: Workload, file: BinaryIO, most_rows: int) -> None:
        cells = np.ones(max(most_rows, 1) * (3 if workload.mixed else 2), np.int32)
        self._file, self._pairs = file, cells[: 2 * max(most_rows, 1)].reshape(-1, 2)
        self._rows = cells[: len(cells) // 3 * 3].reshape(-1, 3)
        self._part = row_buffer(min(most_rows, BUFFER_PAIRS) if workload.first_edges else 0)

    def batches(self, *sections: Section) -> Iterator[Pairs | Rows]:
        """Pairs of one section that has one operation, or else rows of several sections."""
        if sections[0].op is None:
            return read_chunks(self._file, sections, self._rows)
        (section,) = sections
        if section.columns == 2:
            return section.chunks(self._file, self._pairs)
        return map(self._without_ops, section.split(len(self._pairs)))

    def _without_ops(self, section: Section) -> Pairs:
        done = 0
        for rows in section.chunks(self._file, self._part):
            self._pairs[done : done + len(rows)] = rows[:, 1:]
            done += len(rows)
        return self._pairs[:done]


def rows_a_call(workload: Workload, batch_size: int | None) -> int:
    """The most rows of a call that stays within a stage. A batch_size of None is all of it."""
    longest = max((s.count for stage in workload.stages for s in stage.sections), default=1)
    return min(batch_size or longest, longest)


def _plan_calls(
    workload: Workload, batch_size: int | None, looks_ahead: bool
) -> tuple[int, list[list[WorkloadStage]]]:
    """The most rows of a call, and the stages that are timed together.

    A call that looks ahead costs about n + m, so short mixed stages share one.
    """
    if not looks_ahead:
        return rows_a_call(workload, batch_size), [[stage] for stage in workload.stages]
    wanted = batch_size or max(_FEWEST_ROWS_AHEAD, workload.vertices + workload.edges)
    groups: list[list[WorkloadStage]] = []
    most = 0
    for stage in workload.stages:
        last = groups[-1] if groups else []
        rows = sum(member.operations for member in (*last, stage))
        if last and last[-1].kind == stage.kind == "mixed" and rows <= wanted:
            last.append(stage)
            most = max(most, rows)
        else:
            groups.append([stage])
    return max(most, rows_a_call(workload, wanted)), groups


def _run_stages(
    subject: Subject, stages: Sequence[WorkloadStage], reader: BatchReader, answers: BinaryIO
) -> dict[str, float]:
    """Their times, under the protocol's names."""
    calls: dict[int | None, Callable[[Any], Any]] = {
        INSERT: subject.insert_many,
        DELETE: subject.delete_many,
        QUERY: subject.connected_many,
        None: subject.run,
    }

    def timed(*sections: Section) -> float:
        """Only the calls count, and not the reading and writing around them."""
        op, seconds = sections[0].op, 0.0
        for batch in reader.batches(*sections):
            start = perf_counter()
            results = calls[op](batch)
            seconds += perf_counter() - start
            if op in (QUERY, None):
                _write_answers(batch, results, answers)
            del results  # or two calls' results would count as memory
        answers.flush()
        return seconds

    sections = [section for stage in stages for section in stage.sections]
    if stages[0].kind in ("insert", "delete"):
        return {"update_s": timed(sections[0]), "query_s": timed(sections[1])}
    return {"seconds": timed(*sections), "stages": len(stages)}


def _write_answers(batch: Pairs | Rows, results: Answers, answers: BinaryIO) -> None:
    for start in range(0, len(batch), BUFFER_PAIRS):  # in parts, so as to add no memory
        part = slice(start, start + BUFFER_PAIRS)
        asked = slice(None) if batch.shape[1] == 2 else batch[part, 0] == QUERY
        answers.write(results[part][asked].data)


def measure(
    create: Callable[[int], Subject],
    workload: Workload,
    answers_path: Path,
    batch_size: int | None,
    looks_ahead: bool = False,
) -> None:
    """Make a structure by create(n), and run all of the workload on it.

    One that looks ahead gets as many rows at once as it needs, and they count as its memory.
    """
    most_rows, groups = _plan_calls(workload, batch_size, looks_ahead)
    with workload.path.open("rb") as source, answers_path.open("wb") as answers:
        reader = None if looks_ahead else BatchReader(workload, source, most_rows)
        report("ready", baseline_rss=take_baseline())
        reader = reader or BatchReader(workload, source, most_rows)

        start, processor_start = perf_counter(), process_time()
        subject = create(workload.vertices)
        report("built", construct_s=perf_counter() - start, peak_rss=peak_rss())

        fullest = [stage for stage in workload.stages if stage.kind == "insert"][-1:]
        height = 0
        for stages in groups:
            times = _run_stages(subject, stages, reader, answers)
            report("stage", **times, rss=current_rss(), peak_rss=peak_rss())
            if stages[-1] in (*fullest, workload.stages[-1]) and (counters := subject.counters()):
                if "height" in counters:  # the last staged graph is empty
                    height = counters["height"] = max(height, counters["height"])
                report("counters", **counters)
        report("load", cpu_share=(process_time() - processor_start) / (perf_counter() - start))
