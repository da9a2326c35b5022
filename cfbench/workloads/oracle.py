"""The right answers to a staged workload, by a union-find that shares no code with any backend.

Union-find cannot delete, so the deletion stages are replayed backwards as insertions, from the
empty graph that they end with. It reads the same file as the backends do.
"""

import itertools
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from cfbench.jit.kernel import kernel
from cfbench.workloads.hardness import Hardness
from cfbench.workloads.workload import Pairs, Section, Workload, pair_buffer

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


class _UnionFind:
    def __init__(self, vertices: int, source: BinaryIO, answers: BinaryIO) -> None:
        self.parent = np.full(vertices, -1, np.int32)
        self.yes_answers = 0
        self._buffer = pair_buffer()
        self._source = source
        self._answers = answers

    def add_edges(self, updates: Section) -> None:
        for edges in updates.chunks(self._source, self._buffer):
            _unite(self.parent, edges)

    def answer(self, queries: Section, first_answer: int) -> None:
        self._answers.seek(first_answer)
        for pairs in queries.chunks(self._source, self._buffer):
            answers = np.empty(len(pairs), np.uint8)
            _answer(self.parent, pairs, answers)
            self._answers.write(answers.data)
            self.yes_answers += int(np.count_nonzero(answers))


def write_expected(workload: Workload, path: Path) -> Hardness:
    """Write the answers file that a correct backend writes."""
    firsts = itertools.accumulate((stage.queries for stage in workload.stages), initial=0)
    stages = list(zip(workload.stages, firsts, strict=False))
    with workload.path.open("rb") as source, path.open("wb") as answers:
        sets = _UnionFind(workload.vertices, source, answers)
        for stage, first_answer in stages:
            if stage.kind == "insert":
                updates, queries = stage.sections
                sets.add_edges(updates)
                sets.answer(queries, first_answer)
        merges, largest = int(np.count_nonzero(sets.parent >= 0)), -int(sets.parent.min(initial=0))
        sets.parent.fill(-1)
        for stage, first_answer in reversed(stages):
            if stage.kind == "delete":
                updates, queries = stage.sections
                sets.answer(queries, first_answer)
                sets.add_edges(updates)
    # Whatever the insertions merge, the deletions split.
    return Hardness.of(sets.yes_answers, workload.queries, merges, workload.edges, largest)
