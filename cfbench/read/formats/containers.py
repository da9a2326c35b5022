"""Binary files of arrays, opened by their own libraries. arrays.py says what the arrays are.

Nothing is ever unpickled.
"""

import io
import itertools
import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from cfbench.errors import CfbenchError
from cfbench.read.edges import EdgeList, PointSet
from cfbench.read.file import InputFile
from cfbench.read.formats import arrays, matlab
from cfbench.read.open import DamagedError, optional_module

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"  # of Arrow
_CSR_PARTS = ("indices", "indptr", "shape")


@contextmanager
def _opening(file: InputFile, format: str) -> Iterator[arrays.ArraySource]:
    """The libraries raise errors of any class for a broken file."""
    try:
        yield arrays.ArraySource(file, format, file.content.member)
    except (CfbenchError, MemoryError, DamagedError):
        raise
    except Exception as error:
        if "allow_pickle" in str(error):
            cause = "it holds pickled objects, which are never opened since they can run code"
            raise file.error(f"{cause}; save arrays of numbers") from error
        found = " ".join(str(error).split()).rstrip(".")[:120] or type(error).__name__
        cause = f"this {format} file is truncated or damaged ({found}); get a fresh copy"
        if isinstance(error, NotImplementedError) or "cannot be applied to" in found:
            cause = f"this {format} file uses something that its library cannot read ({found})"
            cause += "; export its edges as CSV"
        elif file.options.format == format:
            cause = f"it cannot be read as {format} ({found}); check --format"
        raise file.error(cause) from error


def _read_array(stream: IO[bytes], size: int) -> arrays.AnyArray:
    """NumPy allocates what the header promises, so that is first held to the stream's size."""
    npy = np.lib.format
    is_first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(stream)
    promised, held = math.prod(shape) * dtype.itemsize, size - stream.tell()
    if held < promised and not dtype.hasobject:
        raise ValueError(f"it is cut short after {held:,} of its array's {promised:,} bytes")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def read_npy(file: InputFile) -> EdgeList | PointSet:
    with _opening(file, "npy") as source:
        stream = file.content.seekable_file()
        size = stream.seek(0, io.SEEK_END)
        stream.seek(0)
        array = _read_array(stream, size)
        if stream.read(1):
            raise source.error("more follows the first array; save each in a file of its own")
        return arrays.from_array(source, array)


def read_npz(file: InputFile) -> EdgeList | PointSet:
    with _opening(file, "npz") as source:
        saved = _read_archive(stream := file.content.seekable_file())
        if {"format", "shape", "data"} <= saved.keys():
            from scipy import sparse  # slow to import, and most graphs do without

            saved.clear()
            stream.seek(0)
            return arrays.from_array(source, sparse.load_npz(stream))
        return arrays.from_named(source, _with_matrices(saved))


def _read_archive(stream: IO[bytes]) -> dict[str, Any]:
    """Its arrays. Names of vertices are often pickled beside the graph, and those are left out."""
    found, pickled = {}, None
    with zipfile.ZipFile(stream) as archive:
        if (broken := archive.testzip()) is not None:  # NumPy stops short of the checksums
            raise zipfile.BadZipFile(f"{broken} has a wrong checksum")
        for entry in archive.infolist():
            try:
                with archive.open(entry) as member:
                    found[entry.filename.removesuffix(".npy")] = _read_array(
                        member, entry.file_size
                    )
            except ValueError as error:
                if "allow_pickle" not in str(pickled := error):
                    raise
    if pickled and not found:
        raise pickled
    return found


def _with_matrices(found: dict[str, Any]) -> dict[str, Any]:
    """Graph-learning data sets keep a CSR matrix as adj_indices, adj_indptr and adj_shape."""
    for prefix in [name.removesuffix("indptr") for name in found if name.endswith("indptr")]:
        if all(prefix + part in found for part in _CSR_PARTS):
            from scipy import sparse

            indices, indptr, shape = (found.pop(prefix + part) for part in _CSR_PARTS)
            parts = (np.ones(len(indices), bool), indices, indptr)
            found[prefix.rstrip("_.") or "matrix"] = sparse.csr_array(parts, tuple(shape))
    return found


def read_mat(file: InputFile) -> EdgeList | PointSet:
    if file.content.peek(520)[512:] == _HDF5_SIGNATURE:  # version 7.3
        return read_hdf5(file, "mat")
    with _opening(file, "mat") as source:
        saved = _read_archive(matlab.as_npz(file.content.seekable_file()))
        return arrays.from_named(source, _with_matrices(saved))


def read_hdf5(file: InputFile, format: str = "hdf5") -> EdgeList | PointSet:
    h5py = optional_module("h5py", "h5py", "hdf5", file.content.label)
    with _opening(file, format) as source, h5py.File(file.content.seekable_file()) as root:
        found: dict[str, Any] = {}
        # Only hard links are visited, so no other file is opened.
        root.visititems(lambda name, item: found.update(_hdf5_array(name, item, format == "mat")))
        return arrays.from_named(source, found)


def _hdf5_array(path: str, item: Any, is_matlab: bool) -> dict[str, Any]:
    from scipy import sparse

    name = path.replace("/", ".")
    if path.startswith("#") or name == matlab.ZEROS or "MATLAB_sparse" in item.parent.attrs:
        return {}
    if "MATLAB_sparse" in item.attrs:
        starts, rows = item["jc"][()], item["ir"][()] if "ir" in item else np.empty(0, int)
        parts = (np.ones(len(rows), bool), rows.astype(np.int64), starts.astype(np.int64))
        return {name: sparse.csc_array(parts, (int(item.attrs["MATLAB_sparse"]), len(starts) - 1))}
    is_array = hasattr(item, "dtype") and item.shape is not None and item.dtype.kind in "biufSV"
    if (
        not is_array
        or item.external
        or item.is_virtual
        or item.attrs.get("MATLAB_class") == b"char"
    ):
        return {}
    return {name: np.asarray(item[()]).T if is_matlab else np.asarray(item[()])}


def read_parquet(file: InputFile) -> EdgeList | PointSet:
    parquet = optional_module("pyarrow.parquet", "pyarrow", "parquet", file.content.label)
    with _opening(file, "parquet") as source:
        saved = parquet.ParquetFile(file.content.seekable_file(), page_checksum_verification=True)
        table = saved.read(use_threads=False)
        if table.num_rows != saved.metadata.num_rows:
            raise ValueError(f"it holds {table.num_rows:,} of {saved.metadata.num_rows:,} rows")
        return _from_arrow(source, table)


def read_arrow(file: InputFile) -> EdgeList | PointSet:
    ipc = optional_module("pyarrow.ipc", "pyarrow", "parquet", file.content.label)
    with _opening(file, "arrow") as source:
        is_stream, stream = file.content.peek(1) == b"\xff", file.content.seekable_file()
        table = (ipc.open_stream if is_stream else ipc.open_file)(stream).read_all()
        stream.seek(-len(_END_OF_STREAM), io.SEEK_END)
        if is_stream and stream.read() != _END_OF_STREAM:  # pyarrow takes any cut between batches
            raise ValueError("its stream has no end mark")
        return _from_arrow(source, table)


def _from_arrow(source: arrays.ArraySource, table: Any) -> EdgeList | PointSet:
    table.validate(full=True)
    columns: list[arrays.AnyArray] = []
    headings: list[str] = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if hasattr(column.type, "index_type"):  # categories, whose nulls to_numpy would fill in
            column = column.cast(column.type.value_type)
        values = column.to_numpy()
        is_vectors = source.file.options.knn and len(values) and isinstance(values[0], np.ndarray)
        if is_vectors and len({np.shape(vector) for vector in values}) > 1:
            raise source.error(f"the lists in the column '{name}' differ in length; correct them")
        parts = list(np.stack(values).T) if is_vectors else [values]
        columns += parts
        headings += itertools.repeat(name, len(parts))
    return arrays.from_frame(source, columns, headings)
