"""Checking a backend's answers file against the right one."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from cfbench.workloads import oracle
from cfbench.workloads.workload import QUERY, MixedWorkload, Rows, Workload, row_buffer

_CALLS = ("insert", "delete", "connected")
_MEANINGS = (" (whether it merged two components)", " (whether it split a component)", "")


def find_wrong_answer(
    workload: Workload | MixedWorkload,
    expected: Path,
    given: Path,
    stages: int,
    every_row: bool = False,
) -> str:
    """Describe the first wrong or missing answer of the first `stages` stages, or return "".

    `given` holds a byte for each query. With every_row, it holds one for each update of a mixed
    workload too, as `expected` always does.
    """
    if isinstance(workload, Workload):
        return oracle.find_wrong_answer(workload, expected, given, stages)
    given.touch()
    buffer, done = row_buffer(), 0
    with workload.path.open("rb") as source, expected.open("rb") as right, given.open("rb") as got:
        for number, stage in enumerate(workload.stages[:stages], start=1):
            for rows in stage.rows.chunks(source, buffer):
                if wrong := _compare_rows(rows, done, right, got, every_row):
                    return f"in stage {number}, {wrong}"
                done += len(rows)
        if stages == len(workload.stages) and got.read(1):
            asked = "operations" if every_row else "queries"
            return f"the answers file holds more answers than there are {asked}"
    return ""


def _compare_rows(rows: Rows, done: int, right: BinaryIO, got: BinaryIO, every_row: bool) -> str:
    asked = np.flatnonzero((rows[:, 0] == QUERY) | every_row)
    truth = np.frombuffer(right.read(len(rows)), np.uint8)[asked]
    answers = np.frombuffer(got.read(len(asked)), np.uint8)
    if len(wrong := np.flatnonzero(answers != truth[: len(answers)])):
        i = wrong[0]
        op, u, v = rows[asked[i]]
        return (
            f"operation {done + asked[i] + 1}, {_CALLS[op]}({u}, {v}), "
            f"was answered {answers[i]} but is {truth[i]}{_MEANINGS[op]}"
        )
    return "answers are missing from the answers file" if len(answers) < len(truth) else ""
