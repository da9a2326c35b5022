"""A MATLAB file up to version 7, turned into an npz file by a process of its own.

scipy's reader can crash the interpreter on a damaged file, and here only that process dies.
"""

import io
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

ZEROS = "Problem.Zeros"  # SuiteSparse keeps there the stored zeros that Problem.A lacks


def as_npz(file: IO[bytes]) -> IO[bytes]:
    """Raises ValueError if the file cannot be read."""
    done = subprocess.run([sys.executable, "-P", __file__], input=file.read(), capture_output=True)
    if done.returncode == 0:
        return io.BytesIO(done.stdout)
    cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    if "MemoryError" in cause:
        raise MemoryError
    raise ValueError(cause if done.returncode == 1 else "scipy's reader crashed on it")


def _arrays(prefix: str, variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Those of numbers, also within structs. A sparse matrix gives the parts of its CSR form."""
    for name, value in ((prefix + name, value) for name, value in variables.items()):
        if name.startswith("__") or name == ZEROS:
            continue
        if hasattr(value, "tocsr"):
            if hasattr(value, "check_format"):
                value.check_format(full_check=True)
            rows = value.tocsr()
            yield from ((f"{name}.{p}", getattr(rows, p)) for p in ("indices", "indptr", "shape"))
        elif value.dtype.names and value.size == 1:
            yield from _arrays(f"{name}.", dict(zip(value.dtype.names, value.item(), strict=True)))
        elif value.dtype.kind in "biufc":
            yield name, value.ravel() if min(value.shape) == 1 and value.size != 2 else value


def _convert() -> None:
    from scipy.io import loadmat

    arrays = dict(_arrays("", loadmat(io.BytesIO(sys.stdin.buffer.read()))))
    with zipfile.ZipFile(sys.stdout.buffer, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


if __name__ == "__main__":
    _convert()
