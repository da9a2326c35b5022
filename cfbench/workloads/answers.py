"""Checking a backend's answers file against the right one. Both hold a byte for each query."""

from pathlib import Path

import numpy as np

from cfbench.connectivity.operations import QUERY
from cfbench.workloads.workload import Workload, WorkloadStage

_BLOCK_BYTES = 1 << 20


def find_wrong_answer(workload: Workload, expected: Path, given: Path, stages: int) -> str:
    """Describe the first wrong or missing answer of the first `stages` stages, or return ""."""
    given.touch()
    rows_before = 0
    with expected.open("rb") as right, given.open("rb") as got:
        for number, stage in enumerate(workload.stages[:stages], start=1):
            for start in range(0, stage.queries, _BLOCK_BYTES):
                count = min(_BLOCK_BYTES, stage.queries - start)
                truth, answers = right.read(count), got.read(count)
                if answers != truth[: len(answers)]:
                    i = next(i for i, answer in enumerate(answers) if answer != truth[i])
                    row, u, v = _find_query(workload, stage, start + i)
                    return (
                        f"in stage {number}, operation {rows_before + row + 1}, "
                        f"connected({u}, {v}), was answered {answers[i]} but is {truth[i]}"
                    )
                if len(answers) < count:
                    return f"answers of stage {number} are missing from the answers file"
            rows_before += stage.operations
        if stages == len(workload.stages) and got.read(1):
            return "the answers file holds more answers than there are queries"
    return ""


def _find_query(workload: Workload, stage: WorkloadStage, index: int) -> tuple[int, int, int]:
    """The row within the stage, and the vertices, of its query with this index."""
    done = 0
    for rows in workload.rows(stage):
        asked = np.flatnonzero(rows[:, 0] == QUERY)
        if index < len(asked):
            _, u, v = rows[asked[index]].tolist()
            return done + int(asked[index]), u, v
        done, index = done + len(rows), index - len(asked)
    raise IndexError("the stage has fewer queries than its header says")
