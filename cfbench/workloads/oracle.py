"""The right answers to a staged workload, by a union-find that shares no code with any backend.

Union-find cannot delete, so the deletion stages are replayed backwards as insertions, from the
empty graph that they end with. It reads the same file as the backends do.
"""

from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from cfbench.jit.kernel import kernel
from cfbench.workloads.workload import Pairs, Workload, WorkloadStage, pair_buffer

Parents = NDArray[np.int32]  # a root holds minus its tree's size


@kernel
def _find(parent: Parents, vertex: int) -> int:
    while parent[vertex] >= 0:
        above = parent[vertex]
        if parent[above] >= 0:
            parent[vertex] = parent[above]
        vertex = parent[vertex]
    return vertex


@kernel
def _unite(parent: Parents, edges: Pairs) -> None:
    for i in range(len(edges)):
        large, small = _find(parent, edges[i, 0]), _find(parent, edges[i, 1])
        if large != small:
            if parent[large] > parent[small]:
                large, small = small, large
            parent[large] += parent[small]
            parent[small] = large


@kernel
def _answer(parent: Parents, queries: Pairs, answers: NDArray[np.uint8]) -> None:
    for i in range(len(queries)):
        answers[i] = _find(parent, queries[i, 0]) == _find(parent, queries[i, 1])


class _Replay:
    def __init__(self, vertices: int, source: BinaryIO, answers: BinaryIO) -> None:
        self._parent = np.full(vertices, -1, np.int32)
        self._buffer = pair_buffer()
        self._source = source
        self._answers = answers

    def clear(self) -> None:
        self._parent.fill(-1)

    def add_edges(self, stage: WorkloadStage) -> None:
        for edges in stage.updates.chunks(self._source, self._buffer):
            _unite(self._parent, edges)

    def answer(self, stage: WorkloadStage) -> None:
        self._answers.seek(stage.first_answer)
        for queries in stage.queries.chunks(self._source, self._buffer):
            answers = np.empty(len(queries), np.uint8)
            _answer(self._parent, queries, answers)
            self._answers.write(answers.data)


def write_expected(workload: Workload, path: Path) -> None:
    """Write the answers file that a correct backend writes."""
    with workload.path.open("rb") as source, path.open("wb") as answers:
        replay = _Replay(workload.vertices, source, answers)
        for stage in workload.stages:
            if stage.kind == "insert":
                replay.add_edges(stage)
                replay.answer(stage)
        replay.clear()
        for stage in reversed(workload.stages):
            if stage.kind == "delete":
                replay.answer(stage)
                replay.add_edges(stage)
