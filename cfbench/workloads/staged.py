"""The paper's workload: insert the edges in one random order, delete them in another, and query.

The random numbers are SplitMix64 (Steele, Lea and Flood, 2014), written here so that a seed gives
the same bytes with every NumPy. The only large allocation is one copy of the edges.
"""

from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from cfbench.jit.kernel import kernel
from cfbench.workloads import workload
from cfbench.workloads.workload import Pairs

State = NDArray[np.uint64]  # one element


@kernel
def _below(state: State, bound: int) -> int:
    """A random integer in [0, bound). The bias of the modulus is at most bound / 2^64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) % np.uint64(bound))  # type: ignore[return-value]


@kernel
def _shuffle(state: State, items: NDArray[np.int64]) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = _below(state, i + 1)
        items[i], items[j] = items[j], items[i]


@kernel
def _draw_queries(state: State, vertices: int, present: Pairs, queries: Pairs) -> None:
    """Half are present edges, if there are any, at random places among the random pairs."""
    edges_left = len(queries) // 2 if len(present) else 0
    for i in range(len(queries)):
        if _below(state, len(queries) - i) < edges_left:
            edges_left -= 1
            edge = _below(state, len(present))
            queries[i, 0], queries[i, 1] = present[edge, 0], present[edge, 1]
        else:
            queries[i, 0] = _below(state, vertices)
            queries[i, 1] = _below(state, vertices)


def _write_queries(file: BinaryIO, state: State, vertices: int, present: Pairs, count: int) -> None:
    buffer = workload.pair_buffer()  # its length is part of what a seed means
    for start in range(0, count, len(buffer)):
        chunk = buffer[: count - start]
        _draw_queries(state, vertices, present, chunk)
        file.write(chunk.data)


def generate_workload(
    path: Path, vertices: int, edges: Pairs, stages: int, queries: int, seed: int
) -> workload.Workload:
    """Write the workload of distinct edges (u < v) to path. O(edges + stages * queries)."""
    order = np.array(edges, np.int32, order="C")
    state = np.array([seed], np.uint64)
    queries = queries if vertices else 0
    with path.open("wb") as file:
        file.write(
            workload.HEADER.pack(workload.MAGIC, workload.VERSION, vertices, len(order), 2 * stages)
        )
        for code, kind in enumerate(workload.KINDS):
            _shuffle(state, order.reshape(-1).view(np.int64))
            for stage in range(stages):
                start, end = (len(order) * i // stages for i in (stage, stage + 1))
                file.write(workload.STAGE_HEADER.pack(code, end - start, queries))
                file.write(order[start:end].data)
                present = order[:end] if kind == "insert" else order[end:]
                _write_queries(file, state, vertices, present, queries)
    return workload.open_workload(path)
