"""The paper's workload: insert the edges in one random order, delete them in another, and query.

It is written as it is drawn, so the only large allocation is one copy of the edges.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cfbench.jit.kernel import kernel
from cfbench.keys import Key
from cfbench.workloads import workload
from cfbench.workloads.draws import State, below, seeded, shuffle
from cfbench.workloads.kinds.base import Input, WorkloadSize, WorkloadSpec
from cfbench.workloads.workload import HEADER, PAIR_BYTES, STAGE_HEADER, Pairs, Workload


@dataclass(frozen=True)
class Staged(WorkloadSpec):
    """Its sizes are no keys: they come from --stages and --queries."""

    kind = "staged"
    needs = "graph"
    version = ""
    more_queries = "raise --queries"
    sparser = "raise --stages, or take a sparser graph"

    stages: int = 10  # of insertions, and as many of deletions
    queries: int = 1_000_000  # after each stage

    @classmethod
    def keys(cls, given: Mapping[str, str]) -> dict[str, Key]:
        if given:
            raise ValueError("it has no keys; give --stages and --queries")
        return {}

    def estimate(self, edges: int) -> WorkloadSize:
        return WorkloadSize(0, 2 * edges, 2 * self.stages * self.queries, self.stages)

    def disk_bytes(self, edges: int) -> int:
        size, headers = self.estimate(edges), HEADER.size + 2 * self.stages * STAGE_HEADER.size
        return headers + PAIR_BYTES * size.rows + 2 * size.queries

    def write(self, source: Input, seed: int, path: Path) -> dict[str, int]:
        generate_workload(path, source.n, source.edges, self.stages, self.queries, seed)
        return {}


def generate_workload(
    path: Path, vertices: int, edges: Pairs, stages: int, queries: int, seed: int
) -> Workload:
    """Write the workload of distinct edges (u < v) to path. O(edges + stages * queries)."""
    order, state = np.array(edges, np.int32, order="C"), seeded(seed)
    queries = queries if vertices else 0
    buffer = workload.pair_buffer()  # its length is part of what a seed means
    version = workload.STAGED_VERSION
    with path.open("wb") as file:
        file.write(HEADER.pack(workload.MAGIC, version, vertices, len(order), 2 * stages))
        for code, kind in enumerate(workload.STAGE_KINDS[version]):
            shuffle(state, order)
            for stage in range(stages):
                start, end = (len(order) * i // stages for i in (stage, stage + 1))
                file.write(STAGE_HEADER.pack(code, end - start, queries))
                file.write(order[start:end].data)
                present = order[:end] if kind == "insert" else order[end:]
                for done in range(0, queries, len(buffer)):
                    chunk = buffer[: queries - done]
                    _draw_queries(state, vertices, present, chunk)
                    file.write(chunk.data)
    return workload.open_workload(path)


@kernel
def _draw_queries(state: State, vertices: int, present: Pairs, queries: Pairs) -> None:
    """Half are present edges, if there are any, at random places among random pairs."""
    edges_left = len(queries) // 2 if len(present) else 0
    for i in range(len(queries)):
        if below(state, len(queries) - i) < edges_left:
            edges_left -= 1
            edge = below(state, len(present))
            queries[i, 0], queries[i, 1] = present[edge, 0], present[edge, 1]
        else:
            queries[i, 0] = below(state, vertices)
            queries[i, 1] = below(state, vertices)
