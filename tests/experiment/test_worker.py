"""The worker's own loop around a known structure: its memory figure and its batches."""

import subprocess
import sys

import numpy as np
import pytest

from cfbench.experiment.records import Limits
from cfbench.experiment.supervise import Launch, supervise
from cfbench.workloads.kinds.staged import generate_workload

MIB = 2**20

# The worker, around a structure that holds a known number of MiB for a moment. Before its baseline
# the process peaks higher than that, and then leaves freed heap behind, as a compiler would.
WORKER = """
import sys
import numpy as np
from cfbench.experiment import worker

class Known:
    def __init__(self, n, **options):
        [bytes([1]) * 4096 for _ in range(int(sys.argv[1]) * 256)]
        self.batches = []
    def insert_many(self, pairs):
        self.batches.append(len(pairs))
    delete_many = run = len
    def connected_many(self, pairs):
        return np.zeros(len(pairs), bool)
    def counters(self):
        return {"height": 0, "largest": max(self.batches), "inserted": sum(self.batches)}

def warm_up(backend, threads):
    freed = [bytes([1]) * 4096 for _ in range(150 * 256)]
    worker.pinned = freed[-1]

worker._Measured, worker.warm_up = Known, warm_up
worker.main(*sys.argv[2:])
"""


def work(folder, mebibytes=0, backend="cf-lca", edges=1, batch_size=0):
    path = np.stack([np.arange(edges), np.arange(edges) + 1], axis=1)
    workload = generate_workload(folder / "workload", edges + 1, path, 1, 1000, 0)
    arguments = map(str, (mebibytes, backend, workload.path, folder / "answers"))
    launch = Launch(
        (sys.executable, "-c", WORKER, *arguments), {"CFBENCH_BATCH_SIZE": str(batch_size)}
    )
    outcome = supervise(launch, Limits(120, 2**40), stages=2)
    assert outcome.status == "ok", outcome.cause
    return outcome.reports


def growth(reports):
    return (reports.peak_rss - reports.baseline_rss) / MIB


def test_an_allocation_of_known_size_is_measured_even_under_a_large_parent(tmp_path):
    assert growth(work(tmp_path, 64)) == pytest.approx(64, abs=3)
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


def test_the_worker_imports_neither_pandas_nor_matplotlib():
    script = "import sys, cfbench.experiment.worker; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numba" in modules and not {"pandas", "matplotlib"} & set(modules)
