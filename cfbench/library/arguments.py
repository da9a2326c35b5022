"""From the rows that a caller gives to the array that compiled code takes on trust."""

import contextlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfbench.connectivity.engine import MAX_VERTICES
from cfbench.connectivity.structure import Pairs

Rows = ArrayLike | Iterable[Iterable[int]]
Integers = NDArray[np.integer[Any]]

_INT32 = np.dtype(np.int32)
_BEYOND = np.array(MAX_VERTICES, np.uint64)


def read_rows(given: Rows, columns: int = 2) -> tuple[Integers, Pairs]:
    """The rows as the caller wrote them, and as contiguous int32: the same array if they are that.

    Both are views of their own, which no other thread can reshape between the checks and the call.
    """
    array = np.asarray(given).view()
    if (
        array.dtype is _INT32
        and array.ndim == 2
        and array.shape[1] == columns
        and array.flags.carray
    ):
        return array, array
    array = _checked(given, array, columns)
    return array, _narrow(array)


def _checked(given: Rows, array: NDArray[Any], columns: int) -> Integers:
    if array.dtype == object and array.ndim < 2 and isinstance(given, Iterable):
        rows = list(given)  # a set or a generator, or rows that are such
        with contextlib.suppress(TypeError):
            array = np.asarray([tuple(row) for row in rows])  # type: ignore[arg-type]
    if array.shape in ((0,), (0, columns)):
        return np.empty((0, columns), np.int32)
    if array.ndim != 2 or array.shape[1] != columns:
        raise ValueError(f"expected an array of shape (k, {columns}), not {array.shape}")
    if array.dtype.kind not in "iu":
        raise TypeError(f"vertices are integers of up to 64 bits, but this array has {array.dtype}")
    return array


def _narrow(rows: Integers) -> Pairs:
    """What is out of range stays so."""
    if rows.itemsize < 4 or (rows.itemsize == 4 and rows.dtype.kind == "i"):
        return np.require(rows, np.int32, ["C_CONTIGUOUS", "ALIGNED"])
    unsigned = rows.astype(np.uint64)  # what was negative is now large
    return np.minimum(unsigned, _BEYOND, out=unsigned).astype(_INT32, order="C")
