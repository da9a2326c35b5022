"""The process in which a class or a built-in backend is checked.

    python -m cfbench.check.worker BACKEND THREADS WORKLOAD ANSWERS

For each line on its stdin it runs the workload anew, so a stream does not cost a Python start.
"""

import os
import random
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cfbench import keys
from cfbench.connectivity.edges.hashing import fixed_seeds
from cfbench.connectivity.operations import INSERT, QUERY
from cfbench.experiment.class_loader import load_class
from cfbench.experiment.driver import Subject, report, reporting
from cfbench.experiment.protocol import TOTALS_DONE
from cfbench.jit.tiers import always_compile
from cfbench.jit.waits import on_first_compilation
from cfbench.workloads.workload import Rows, open_workload


def answer(subject: Subject, rows: Rows, staged: bool) -> NDArray[np.bool_]:
    """Run one stage by the calls that `cfbench run` would use. Returns its queries' answers."""
    is_query = rows[:, 0] == QUERY
    if not staged:
        return subject.run(rows.copy())[is_query]
    if len(edges := np.ascontiguousarray(rows[~is_query, 1:])):
        (subject.insert_many if rows[0, 0] == INSERT else subject.delete_many)(edges)
    pairs = np.ascontiguousarray(rows[is_query, 1:])
    return subject.connected_many(pairs) if len(pairs) else np.empty(0, np.bool_)


def _play(create: Callable[[int], Subject], workload_path: Path, answers_path: Path) -> None:
    """Nothing is measured, so all figures are reported as 0."""
    workload = open_workload(workload_path)
    rows, done = workload.all_rows(), 0
    times = {"seconds": 0} if workload.mixed else {"update_s": 0, "query_s": 0}
    with answers_path.open("wb", buffering=0) as answers:
        report("ready", baseline_rss=0)
        random.seed(0)  # so that a randomised structure fails the same way each time
        subject = create(workload.vertices)
        report("built", construct_s=0, peak_rss=0)
        for stage in workload.stages:
            part = rows[done : done + stage.operations]
            answers.write(answer(subject, part, not workload.mixed).tobytes())
            report("stage", **times, peak_rss=0)
            done += stage.operations


def _load(backend: str, threads: int) -> Callable[[int], Subject]:
    if keys.split_class(backend):
        return load_class(backend, describes=True)
    from cfbench.experiment.worker import BuiltinSubject, warm_up  # a class need not wait for it

    always_compile()  # and now, since a wait for the compiler would later look like a hang
    with on_first_compilation(lambda: report("compiling")):
        warm_up(backend, threads)
        BuiltinSubject(2, backend, threads).run(np.array([(INSERT, 0, 1)], np.int32))

    def create(n: int) -> Subject:
        with fixed_seeds():
            return BuiltinSubject(n, backend, threads)

    return create


def main(backend: str, threads: str, workload: str, answers: str) -> None:
    requests = os.fdopen(os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # a forgotten breakpoint() must not read them
    with reporting():
        create = _load(backend, int(threads))
        for _ in requests:
            _play(create, Path(workload), Path(answers))
            report(TOTALS_DONE)


if __name__ == "__main__":
    main(*sys.argv[1:])
