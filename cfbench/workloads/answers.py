"""Checking a backend's answers file against the right one."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from cfbench.workloads.workload import QUERY, MixedWorkload, Rows, Workload, pair_buffer, row_buffer

_TOO_MANY = "the answers file holds more answers than there are queries"


def find_wrong_answer(
    workload: Workload | MixedWorkload, expected: Path, given: Path, stages: int
) -> str:
    """Describe the first wrong or missing answer of the first `stages` stages, or return "".

    `given` holds a byte for each query, and `expected` of a mixed workload one for each row.
    """
    given.touch()
    if isinstance(workload, Workload):
        return _check_staged(workload, expected, given, stages)
    return _check_mixed(workload, expected, given, stages)


def _check_staged(workload: Workload, expected: Path, given: Path, stages: int) -> str:
    buffer = pair_buffer()
    with workload.path.open("rb") as source, expected.open("rb") as right, given.open("rb") as got:
        for number, stage in enumerate(workload.stages[:stages], start=1):
            for queries in stage.queries.chunks(source, buffer):
                truth, answers = right.read(len(queries)), got.read(len(queries))
                if len(answers) < len(truth):
                    return f"answers of stage {number} are missing from the answers file"
                if answers != truth:
                    i = next(i for i in range(len(truth)) if answers[i] != truth[i])
                    u, v = queries[i]
                    return (
                        f"after stage {number}, connected({u}, {v}) "
                        f"was answered {answers[i]} but is {truth[i]}"
                    )
        if stages == len(workload.stages) and got.read(1):
            return _TOO_MANY
    return ""


def _check_mixed(workload: MixedWorkload, expected: Path, given: Path, stages: int) -> str:
    buffer, done = row_buffer(), 0
    with workload.path.open("rb") as source, expected.open("rb") as right, given.open("rb") as got:
        for number, stage in enumerate(workload.stages[:stages], start=1):
            for rows in stage.rows.chunks(source, buffer):
                if wrong := _compare_rows(rows, done, right, got):
                    return f"in stage {number}, {wrong}"
                done += len(rows)
        if stages == len(workload.stages) and got.read(1):
            return _TOO_MANY
    return ""


def _compare_rows(rows: Rows, done: int, right: BinaryIO, got: BinaryIO) -> str:
    asked = np.flatnonzero(rows[:, 0] == QUERY)
    truth = np.frombuffer(right.read(len(rows)), np.uint8)[asked]
    answers = np.frombuffer(got.read(len(asked)), np.uint8)
    if len(wrong := np.flatnonzero(answers != truth[: len(answers)])):
        i = wrong[0]
        u, v = rows[asked[i], 1:]
        return (
            f"operation {done + asked[i] + 1}, connected({u}, {v}), "
            f"was answered {answers[i]} but is {truth[i]}"
        )
    return "answers are missing from the answers file" if len(answers) < len(truth) else ""
