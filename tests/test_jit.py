"""The kernel cache, and the two debugging modes of compiled classes."""

import os
import subprocess
import sys

import pytest

SAMPLE = """
from cfbench.jit.compiled import Compiled, native
from cfbench.jit.memory import U8, Array

class Sample(Compiled):
    items: Array[int]
    reads: int

    def read(self, index: int) -> int:
        self.reads += 1
        return self.items[index] + 1000

sample = Sample()
sample.items = Array(U8, 4)
sample.items[3] = 255
"""


def python(folder, code, **environment):
    (folder / "sample.py").write_text(code)
    environment = os.environ | {"CFBENCH_CACHE_DIR": str(folder / "cache")} | environment
    command = [sys.executable, folder / "sample.py"]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_python_and_compiled_code_share_memory_and_a_damaged_cache_heals(tmp_path):
    code = SAMPLE + "print(native(sample.read)(3), sample.read(3), sample.reads)"
    assert python(tmp_path, code).stdout == "1255 1255 2\n"
    entries = list((tmp_path / "cache").rglob("*.nbc"))
    assert len(entries) == 1
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:40])
    assert python(tmp_path, code).stdout == "1255 1255 2\n"
    assert all(entry.stat().st_size > 40 for entry in entries)


@pytest.mark.parametrize("index", [-1, 4])
def test_bounds_are_checked_on_request(tmp_path, index):
    result = python(tmp_path, SAMPLE + f"native(sample.read)({index})", NUMBA_BOUNDSCHECK="1")
    assert "IndexError" in result.stderr


def test_every_backend_runs_uncompiled(tmp_path):
    code = """
import numpy as np, cfbench
from cfbench.connectivity.registry import BACKENDS
edges = np.random.default_rng(0).integers(0, 40, (150, 2))
for backend in BACKENDS:
    graph = cfbench.DynamicConnectivity.from_edges(edges, 40, backend)
    graph.delete_many(graph.edges()[:100])
    graph.check_invariants()
    print(graph.component_labels().tolist(), graph.connected_many(edges).tolist())
"""
    result = python(tmp_path, code, NUMBA_DISABLE_JIT="1")
    assert result.returncode == 0, result.stderr
    assert len(set(result.stdout.splitlines())) == 1
    assert not list(tmp_path.rglob("*.nbc"))
