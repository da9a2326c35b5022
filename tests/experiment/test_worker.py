"""The worker's own loop around a known structure: its memory figure and its batches."""

import subprocess
import sys

import numpy as np
import pytest

from cfbench.connectivity.operations import QUERY
from cfbench.experiment.records import Limits
from cfbench.experiment.supervise import Launch, supervise
from cfbench.workloads.kinds.staged import generate_workload
from cfbench.workloads.stream import Stream, write_stream

MIB = 2**20

# The worker, around a structure that holds a known number of MiB for a moment. Before its baseline
# the process peaks higher than that, and then leaves freed heap behind, as a compiler would.
WORKER = """
import mmap, sys
import numpy as np
from cfbench.connectivity.registry import BACKENDS, Backend
from cfbench.experiment import worker

BACKENDS["future"] = Backend("future", "", "", "", method="looks ahead", single_calls=False)

class Known:
    def __init__(self, n, **options):
        on_the_heap = [bytes([1]) * 4096 for _ in range(int(sys.argv[1]) * 128)]
        np.frombuffer(mmap.mmap(-1, 1 + (int(sys.argv[1]) << 19)), np.uint8).fill(1)
        self.batches = []
    def insert_many(self, pairs):
        self.batches.append(len(pairs))
    delete_many = len
    def connected_many(self, pairs):
        return np.zeros(len(pairs), bool)
    def run(self, rows):
        self.insert_many(rows)
        return self.connected_many(rows)
    def counters(self):
        return {"height": 0, "largest": max(self.batches), "inserted": sum(self.batches)}

def warm_up(backend, threads):
    freed = [bytes([1]) * 4096 for _ in range(150 * 256)]
    worker.pinned = freed[-1]

worker.BuiltinSubject, worker.warm_up = Known, warm_up
worker.main(*sys.argv[2:])
"""


def work(folder, mebibytes=0, backend="cf-lca", edges=1, batch_size=0):
    path = np.stack([np.arange(edges), np.arange(edges) + 1], axis=1)
    workload = generate_workload(folder / "workload", edges + 1, path, 1, 1000, 0)
    return run_worker(workload, mebibytes, backend, batch_size)


def run_worker(workload, mebibytes, backend, batch_size=0):
    arguments = map(str, (mebibytes, backend, workload.path, workload.path.with_name("answers")))
    launch = Launch(
        (sys.executable, "-c", WORKER, *arguments), {"CFBENCH_BATCH_SIZE": str(batch_size)}
    )
    outcome = supervise(
        launch, Limits(120, 2**40), stages=len(workload.stages), mixed=workload.mixed
    )
    assert outcome.status == "ok", outcome.cause
    return outcome.reports


def growth(reports):
    return (reports.peak_rss - reports.baseline_rss) / MIB


def test_an_allocation_of_known_size_is_measured_even_under_a_large_parent(tmp_path):
    reports = work(tmp_path, 64)
    assert growth(reports) == pytest.approx(64, abs=3)
    assert reports.stages[0].rss - reports.baseline_rss < 40 * MIB  # the mapped half is gone
    ballast = np.ones(600 * MIB, np.uint8)
    assert growth(work(tmp_path, 64)) == pytest.approx(64, abs=3)
    del ballast


@pytest.mark.parametrize(
    ("backend", "batch_size", "largest"),
    [("cf-lca", 0, 65_536), ("cf-batch", 0, 3_000_000), ("cf-batch", 7_001, 7_001)],
)
def test_batches_have_their_size_and_are_not_counted(tmp_path, backend, batch_size, largest):
    reports = work(tmp_path, 0, backend, 3_000_000, batch_size)
    assert (reports.counters["largest"], reports.counters["inserted"]) == (largest, 3_000_000)
    assert growth(reports) < 2  # a stage is 23 MiB


def test_the_rows_of_a_backend_that_looks_ahead_count_as_its_memory(tmp_path):
    """It gets n + m rows, or 2^20 if that is more. Each takes 12 bytes, and one for its answer."""
    rows = np.tile(np.array([QUERY, 0, 1], np.int32), (3 * MIB, 1))
    for vertices, largest in ((2, MIB), (2 * MIB, 2 * MIB)):
        reports = run_worker(write_stream(Stream(vertices, rows), tmp_path / "w"), 0, "future")
        assert reports.counters["largest"] == largest
        assert growth(reports) == pytest.approx(12.5 * largest / MIB, abs=3)
    assert growth(work(tmp_path, 0, "future", MIB)) == pytest.approx(8, abs=2)  # staged, as pairs


def test_the_worker_imports_neither_pandas_nor_matplotlib():
    script = "import sys, cfbench.experiment.worker; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numba" in modules and not {"pandas", "matplotlib"} & set(modules)
