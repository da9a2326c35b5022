"""The measured process of a built-in backend.

    python -m cfbench.experiment.worker BACKEND WORKLOAD ANSWERS    measure a workload
    python -m cfbench.experiment.worker BACKEND WORKLOAD            time a stream's operations
    python -m cfbench.experiment.worker BACKEND                     only compile

Compiling has a process of its own, since the compiler's freed heap would hide later growth.
"""

import functools
import os
import sys
from pathlib import Path
from time import perf_counter

import numpy as np

from cfbench.connectivity.edges.hashing import fixed_seeds
from cfbench.connectivity.engine import Engine
from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.connectivity.registry import BACKENDS
from cfbench.experiment.driver import Answers, measure, report, reporting
from cfbench.experiment.latency import measure_latency
from cfbench.jit.tiers import always_compile
from cfbench.jit.waits import on_first_compilation
from cfbench.workloads.workload import BUFFER_PAIRS, Pairs, Rows, open_workload


class BuiltinSubject:
    """A backend without the checks and the lock of the public classes: a workload is valid."""

    def __init__(self, n: int, backend: str, threads: int, lookahead: bool = True) -> None:
        self._engine = Engine(n, backend, threads, lookahead)

    def insert_many(self, edges: Pairs) -> None:
        self._engine.run_all("insert_many", edges)

    def delete_many(self, edges: Pairs) -> None:
        self._engine.run_all("delete_many", edges)

    def connected_many(self, pairs: Pairs) -> Answers:
        answers = np.empty(len(pairs), np.bool_)
        if self._engine.native.connected_many(pairs, answers) < len(pairs):
            raise ValueError("a query names a vertex that is out of range")
        return answers

    def run(self, rows: Rows) -> Answers:
        """Nobody asks whether an update merged or split: `static` would have to recompute."""
        answers = np.empty(len(rows), np.bool_)
        self._engine.run_all("apply", rows, answers, False)
        return answers

    def counters(self) -> dict[str, int]:
        return self._engine.counters()

    def seconds_for(self, rows: Rows) -> float:
        """Calls the compiled code directly, since `run` takes longer than most operations."""
        call, answers = self._engine.native.apply, np.empty(len(rows), np.bool_)
        start = perf_counter()
        if (done := call(rows, answers, False)) < len(rows):
            self.run(rows[done:])  # a pool has to grow
        return perf_counter() - start


def warm_up(backend: str, threads: int = 1) -> None:
    """Compile, or load from the cache, everything that a staged run calls."""
    subject, edge = BuiltinSubject(2, backend, threads), np.array([(0, 1)], np.int32)
    subject.insert_many(edge)
    subject.connected_many(edge)
    subject.delete_many(edge)
    subject.counters()


def main(backend: str, *files: str) -> None:
    always_compile()
    threads = int(os.environ.get("CFBENCH_THREADS", 1))
    lookahead, entry = os.environ.get("CFBENCH_LOOKAHEAD") != "0", BACKENDS[backend]
    batch_size: int | None = BUFFER_PAIRS
    if entry.parallel or entry.method == "looks ahead":
        batch_size = int(os.environ.get("CFBENCH_BATCH_SIZE", 0)) or None
    create = functools.partial(
        BuiltinSubject, backend=backend, threads=threads, lookahead=lookahead
    )
    with reporting(), fixed_seeds(), on_first_compilation(lambda: report("compiling")):
        warm_up(backend, threads=threads)
        if os.environ.get("CFBENCH_MIXED"):
            create(2).run(np.array([(op, 0, 1) for op in (INSERT, QUERY, DELETE, QUERY)], np.int32))
        workload = open_workload(Path(files[0])) if files else None
        if workload and files[1:]:
            # A staged workload's calls show no future, so only a backend that needs it counts them.
            ahead = entry.method == "looks ahead" and (workload.mixed or not entry.single_calls)
            measure(create, workload, Path(files[1]), batch_size, looks_ahead=ahead)
        elif workload and workload.mixed:
            measure_latency(create, workload, batch_size, batches=entry.parallel)


if __name__ == "__main__":
    main(*sys.argv[1:])
