"""The measured process of a built-in backend. It speaks the protocol of docs/backends.md.

    python -m cfbench.experiment.worker BACKEND WORKLOAD ANSWERS

With BACKEND alone it only compiles, since the compiler's freed heap would hide later growth.
"""

import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from time import perf_counter
from typing import Any, BinaryIO

from cfbench.connectivity.dynamic import Connectivity, warm_up
from cfbench.connectivity.registry import BACKENDS
from cfbench.experiment.compilation import on_first_compilation
from cfbench.host.memory import peak_rss, take_baseline
from cfbench.workloads.workload import BUFFER_PAIRS, Pairs, Workload, open_workload, pair_buffer


def _report(event: str, **values: float) -> None:
    print("cfbench", event, *(f"{name}={value}" for name, value in values.items()), flush=True)


def _timed(
    operation: Callable[[Pairs], Any], batches: Iterable[Pairs], answers: BinaryIO | None = None
) -> float:
    """Seconds spent in operation alone, without the reading and writing around it."""
    seconds = 0.0
    for batch in batches:
        start = perf_counter()
        result = operation(batch)
        seconds += perf_counter() - start
        if answers:
            answers.write(result.data)
    return seconds


def _buffer_pairs(backend: str, workload: Workload) -> int:
    """A parallel backend gets whole batches; the others, whatever the fixed buffer holds."""
    if not BACKENDS[backend].parallel:
        return BUFFER_PAIRS
    longest = max(max(stage.updates.count, stage.queries.count) for stage in workload.stages)
    return min(int(os.environ.get("CFBENCH_BATCH_SIZE", 0)) or longest, longest)


def measure(
    backend: str, threads: int, workload: Workload, source: BinaryIO, answers: BinaryIO
) -> None:
    buffer = pair_buffer(_buffer_pairs(backend, workload))
    _report("ready", baseline_rss=take_baseline())

    start = perf_counter()
    structure = Connectivity(workload.vertices, backend=backend, threads=threads)
    _report("built", construct_s=perf_counter() - start, peak_rss=peak_rss())

    fullest = [stage for stage in workload.stages if stage.kind == "insert"][-1]
    height = 0
    for stage in workload.stages:
        update = structure.insert_many if stage.kind == "insert" else structure.delete_many
        update_s = _timed(update, stage.updates.chunks(source, buffer))
        query_s = _timed(structure.connected_many, stage.queries.chunks(source, buffer), answers)
        answers.flush()
        _report("stage", update_s=update_s, query_s=query_s, peak_rss=peak_rss())
        if stage is fullest or stage is workload.stages[-1]:
            counters = structure.counters()
            height = max(height, counters["height"])  # the last graph is empty
            _report("counters", **counters | {"height": height})


def main(backend: str, *files: str) -> None:
    threads = int(os.environ.get("CFBENCH_THREADS", 1))
    with on_first_compilation(lambda: _report("compiling")):
        warm_up(backend, threads=threads)
        if files:
            workload = open_workload(Path(files[0]))
            with workload.path.open("rb") as source, Path(files[1]).open("wb") as answers:
                measure(backend, threads, workload, source, answers)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except MemoryError:
        _report("out_of_memory")
        raise
