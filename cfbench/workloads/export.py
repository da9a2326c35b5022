"""A workload and its right answers, in the forms that `cfbench workload` hands out."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from cfbench.jit.kernel import kernel
from cfbench.workloads.workload import (
    DELETE,
    INSERT,
    QUERY,
    MixedWorkload,
    Rows,
    Workload,
    pair_buffer,
    row_buffer,
)

Bytes = NDArray[np.uint8]

_SYMBOLS = tuple(b"+-?")
_SPACE, _LF, _ZERO = b" \n0"
_LONGEST_LINE = len(f"+ {2**31} {2**31} 1\n")


def count_operations(workload: Workload | MixedWorkload) -> dict[str, int]:
    """The insertions that build the first graph, and the later operations of each kind."""
    totals = np.zeros(3, np.int64)
    for rows in _rows(workload):
        totals += np.bincount(rows[:, 0], minlength=3)
    build = _build(workload)
    totals[INSERT] -= build
    kinds = ("insertions", "deletions", "queries")
    return {"build": build} | dict(zip(kinds, totals.tolist(), strict=True))


def write_answers(workload: Workload | MixedWorkload, expected: Path, file: BinaryIO) -> None:
    """A byte for each query: what a correct external program writes."""
    for rows, results in _with_results(workload, expected):
        file.write(results[rows[:, 0] == QUERY].data)


def write_text(workload: Workload | MixedWorkload, expected: Path, file: BinaryIO) -> None:
    """Lines of `+ u v`, `- u v` and `? u v answer`, under a header from which `replay` can tell."""
    total = sum(count_operations(workload).values())
    sizes = f"vertices={workload.vertices} operations={total} build={_build(workload)}"
    file.write(f"# cfbench workload: {sizes}\n".encode())
    for rows, results in _with_results(workload, expected):
        text = np.empty(len(rows) * _LONGEST_LINE, np.uint8)
        file.write(text[: _format_rows(rows, results, text)].data)


def _build(workload: Workload | MixedWorkload) -> int:
    if isinstance(workload, Workload):
        return 0
    return sum(stage.updates for stage in workload.stages if stage.kind == "build")


def _rows(workload: Workload | MixedWorkload) -> Iterator[Rows]:
    with workload.path.open("rb") as file:
        if isinstance(workload, MixedWorkload):
            buffer = row_buffer()
            for mixed in workload.stages:
                yield from mixed.rows.chunks(file, buffer)
            return
        buffer = pair_buffer()
        for stage in workload.stages:
            update = INSERT if stage.kind == "insert" else DELETE
            for op, span in ((update, stage.updates), (QUERY, stage.queries)):
                yield from (np.insert(pairs, 0, op, axis=1) for pairs in span.chunks(file, buffer))


def _with_results(
    workload: Workload | MixedWorkload, expected: Path
) -> Iterator[tuple[Rows, Bytes]]:
    """Chunks of rows, and a byte for each row that at a query is its answer."""
    with expected.open("rb") as file:
        for rows in _rows(workload):
            is_known = isinstance(workload, MixedWorkload) or rows[0, 0] == QUERY
            results = file.read(len(rows)) if is_known else bytes(len(rows))
            yield rows, np.frombuffer(results, np.uint8)


@kernel
def _format_rows(rows: Rows, results: Bytes, text: Bytes) -> int:
    at = 0
    for i in range(len(rows)):
        text[at] = _SYMBOLS[rows[i, 0]]
        at = _format_number(rows[i, 2], text, _format_number(rows[i, 1], text, at + 1))
        if rows[i, 0] == QUERY:
            at = _format_number(results[i], text, at)
        text[at] = _LF
        at += 1
    return at


@kernel
def _format_number(value: int, text: Bytes, at: int) -> int:
    """Write a space and the digits, and return where they end."""
    text[at] = _SPACE
    last = at + 1
    while 10 ** (last - at) <= value:
        last += 1
    for place in range(last, at, -1):
        text[place] = _ZERO + value % 10
        value //= 10
    return last + 1
