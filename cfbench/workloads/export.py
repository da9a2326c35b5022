"""A workload and its right answers as text."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.operations import QUERY
from cfbench.jit.kernel import adaptive_kernel, helper
from cfbench.workloads.workload import Rows, Workload

Bytes = NDArray[np.uint8]

_SYMBOLS = tuple(b"+-?")
_SPACE, _LF, _ZERO = b" \n0"
_LONGEST_LINE = len(f"+ {2**31} {2**31} 1\n")


def write_text(workload: Workload, expected: Path, file: BinaryIO) -> None:
    """Lines of `+ u v`, `- u v` and `? u v answer`, under a header that `replay` recognises."""
    total = sum(stage.operations for stage in workload.stages)
    sizes = f"vertices={workload.vertices} operations={total} build={workload.first_edges}"
    file.write(f"# cfbench workload: {sizes}\n".encode())
    with expected.open("rb") as right:
        for rows in workload.rows():
            answers = np.fromfile(right, np.uint8, np.count_nonzero(rows[:, 0] == QUERY))
            text = np.empty(len(rows) * _LONGEST_LINE, np.uint8)
            file.write(text[: _format_rows(rows, answers, text)].data)


@adaptive_kernel(seconds_per_item=2e-7)
def _format_rows(rows: Rows, answers: Bytes, text: Bytes) -> int:
    at = asked = 0
    for i in range(len(rows)):
        text[at] = _SYMBOLS[rows[i, 0]]
        at = _format_number(rows[i, 2], text, _format_number(rows[i, 1], text, at + 1))
        if rows[i, 0] == QUERY:
            at = _format_number(answers[asked], text, at)
            asked += 1
        text[at] = _LF
        at += 1
    return at


@helper
def _format_number(value: int, text: Bytes, at: int) -> int:
    """Write a space and the digits, and return where they end."""
    text[at] = _SPACE
    value, last = int(value), at + 1
    while 10 ** (last - at) <= value:
        last += 1
    for place in range(last, at, -1):
        text[place] = _ZERO + value % 10
        value //= 10
    return last + 1
