"""The paper's workload: insert the edges in one random order, delete them in another, and query.

The only large allocation is one copy of the edges.
"""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from cfbench.jit.kernel import kernel
from cfbench.workloads import workload
from cfbench.workloads.draws import State, below, seeded, shuffle
from cfbench.workloads.workload import Pairs


@kernel
def _draw_queries(state: State, vertices: int, present: Pairs, queries: Pairs) -> None:
    """Half are present edges, if there are any, at random places among the random pairs."""
    edges_left = len(queries) // 2 if len(present) else 0
    for i in range(len(queries)):
        if below(state, len(queries) - i) < edges_left:
            edges_left -= 1
            edge = below(state, len(present))
            queries[i, 0], queries[i, 1] = present[edge, 0], present[edge, 1]
        else:
            queries[i, 0] = below(state, vertices)
            queries[i, 1] = below(state, vertices)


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
    state = seeded(seed)
    queries = queries if vertices else 0
    with path.open("wb") as file:
        file.write(
            workload.HEADER.pack(workload.MAGIC, workload.VERSION, vertices, len(order), 2 * stages)
        )
        for code, kind in enumerate(workload.KINDS):
            shuffle(state, order)
            for stage in range(stages):
                start, end = (len(order) * i // stages for i in (stage, stage + 1))
                file.write(workload.STAGE_HEADER.pack(code, end - start, queries))
                file.write(order[start:end].data)
                present = order[:end] if kind == "insert" else order[end:]
                _write_queries(file, state, vertices, present, queries)
    return workload.open_workload(path)
