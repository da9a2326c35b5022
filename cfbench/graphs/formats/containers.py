"""Binary files of arrays, opened by their own libraries. arrays.py says what the arrays are.

Nothing is ever unpickled.
"""

import itertools
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from cfbench.errors import CfbenchError
from cfbench.graphs.edges import EdgeList
from cfbench.graphs.extras import optional_module
from cfbench.graphs.formats import arrays, matlab
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.unpack import BadFileError, Content, DamagedError

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_CSR_PARTS = ("indices", "indptr", "shape")


@contextmanager
def _opening(content: Content, format: str, options: ReadOptions) -> Iterator[arrays.Source]:
    """The libraries raise errors of any class for a broken file."""
    try:
        yield arrays.Source(content.label, format, options, content.member)
    except (CfbenchError, MemoryError, DamagedError):
        raise
    except Exception as error:
        if "allow_pickle" in str(error):
            cause = "it holds pickled objects, which are never opened since they can run code"
            raise BadFileError(content.label, f"{cause}; save arrays of numbers") from error
        found = " ".join(str(error).split()).rstrip(".")[:120] or type(error).__name__
        cause = f"this {format} file is truncated or damaged ({found}); get a fresh copy"
        if isinstance(error, NotImplementedError) or "cannot be applied to" in found:
            cause = f"this {format} file uses something that its library cannot read ({found})"
            cause += "; export its edges as CSV"
        elif options.format == format:
            cause = f"it cannot be read as {format} ({found}); check --format"
        raise BadFileError(content.label, cause) from error


def read_npy(content: Content, options: ReadOptions) -> EdgeList:
    with _opening(content, "npy", options) as source:
        file = content.seekable_file()
        array = np.lib.format.read_array(file, allow_pickle=False)
        if file.read(1):
            raise source.error("more follows the first array; save each in a file of its own")
        return arrays.from_array(source, array)


def read_npz(content: Content, options: ReadOptions) -> EdgeList:
    from scipy import sparse  # slow to import, and most graphs do without

    with _opening(content, "npz", options) as source:
        with zipfile.ZipFile(file := content.seekable_file()) as archive:
            if (broken := archive.testzip()) is not None:  # numpy stops short of the checksums
                raise zipfile.BadZipFile(f"{broken} has a wrong checksum")
        file.seek(0)
        saved = np.load(file, allow_pickle=False)
        if {"format", "shape", "data"} <= set(saved):
            file.seek(0)
            return arrays.from_array(source, sparse.load_npz(file))
        return arrays.from_named(source, _named_arrays(saved) or dict(saved))


def _named_arrays(saved: Any) -> dict[str, Any]:
    """Graph-learning data sets keep a CSR matrix as adj_indices, adj_indptr and adj_shape."""
    from scipy import sparse

    found = dict(_without_pickles(saved))
    for prefix in [name.removesuffix("indptr") for name in found if name.endswith("indptr")]:
        if all(prefix + part in found for part in _CSR_PARTS):
            indices, indptr, shape = (found.pop(prefix + part) for part in _CSR_PARTS)
            parts = (np.ones(len(indices), bool), indices, indptr)
            found[prefix.rstrip("_.") or "matrix"] = sparse.csr_array(parts, tuple(shape))
    return found


def _without_pickles(saved: Any) -> Iterator[tuple[str, Any]]:
    """Names of vertices are often pickled beside the graph."""
    for name in saved:
        try:
            yield name, saved[name]
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise


def read_mat(content: Content, options: ReadOptions) -> EdgeList:
    if content.peek(520)[512:] == HDF5_SIGNATURE:  # version 7.3
        return read_hdf5(content, options, "mat")
    with _opening(content, "mat", options) as source:
        saved = np.load(matlab.as_npz(content.seekable_file()), allow_pickle=False)
        return arrays.from_named(source, _named_arrays(saved))


def read_hdf5(content: Content, options: ReadOptions, format: str = "hdf5") -> EdgeList:
    h5py = optional_module("h5py", "h5py", "hdf5", content.label)
    with _opening(content, format, options) as source, h5py.File(content.seekable_file()) as file:
        found: dict[str, Any] = {}
        # Only hard links are visited, so no other file is opened.
        file.visititems(lambda name, item: found.update(_hdf5_array(name, item, format == "mat")))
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
    is_array = hasattr(item, "dtype") and item.shape and item.dtype.kind in "biufSV"
    if (
        not is_array
        or item.external
        or item.is_virtual
        or item.attrs.get("MATLAB_class") == b"char"
    ):
        return {}
    return {name: item[()].T if is_matlab else item[()]}


def read_parquet(content: Content, options: ReadOptions) -> EdgeList:
    parquet = optional_module("pyarrow.parquet", "pyarrow", "parquet", content.label)
    with _opening(content, "parquet", options) as source:
        file = parquet.ParquetFile(content.seekable_file(), page_checksum_verification=True)
        table = file.read(use_threads=False)
        if table.num_rows != file.metadata.num_rows:
            raise ValueError(f"it holds {table.num_rows:,} of {file.metadata.num_rows:,} rows")
        return _from_arrow(source, table)


def read_arrow(content: Content, options: ReadOptions) -> EdgeList:
    ipc = optional_module("pyarrow.ipc", "pyarrow", "parquet", content.label)
    with _opening(content, "arrow", options) as source:
        return _from_arrow(source, ipc.open_file(content.seekable_file()).read_all())


def _from_arrow(source: arrays.Source, table: Any) -> EdgeList:
    table.validate(full=True)
    columns: list[arrays.Array] = []
    headings: list[str] = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if hasattr(column.type, "index_type"):  # categories, whose nulls to_numpy would fill in
            column = column.cast(column.type.value_type)
        values = column.to_numpy()
        is_vectors = source.options.knn and len(values) and isinstance(values[0], np.ndarray)
        if is_vectors and len({np.shape(vector) for vector in values}) > 1:
            raise source.error(f"the lists in the column '{name}' differ in length; correct them")
        parts = list(np.stack(values).T) if is_vectors else [values]
        columns += parts
        headings += itertools.repeat(name, len(parts))
    return arrays.from_columns(source, columns, headings)


def read_vectors(content: Content, options: ReadOptions) -> EdgeList:
    """TEXMEX: each point is its dimension as an i32, and then floats (fvecs) or bytes (bvecs)."""
    is_bytes = options.format == "bvecs" or content.name.lower().endswith(".bvecs")
    source = arrays.Source(content.label, "bvecs" if is_bytes else "fvecs", options)
    if options.knn is None:
        raise source.error("this file holds points; give --knn K to join each to its K nearest")
    data = content.seekable_file().read()
    dimension = int.from_bytes(data[:4], "little")
    size = 4 + dimension * (1 if is_bytes else 4)
    if not dimension or len(data) % size:
        cause = f"its {len(data):,} bytes are no whole number of points of dimension {dimension:,}"
        raise source.error(f"{cause}; get a complete copy")
    rows = np.frombuffer(data, [("d", "<i4"), ("x", "u1" if is_bytes else "<f4", (dimension,))])
    if (is_other := rows["d"] != dimension).any():
        raise source.error(f"point {is_other.argmax() + 1:,} has another dimension than the first")
    return arrays.from_array(source, rows["x"])


def matches_vectors(content: Content) -> bool:
    """By the name, or by a dimension that recurs after each point."""
    if content.name.lower().endswith((".fvecs", ".bvecs")):
        return True
    first = content.peek(4)
    size = 4 + 4 * int.from_bytes(first, "little")
    if not 8 < size <= 1 << 16 or len(head := content.peek(4 * size)) < 4 * size:
        return False
    is_floats = any(head[at] for at in range(7, size, 4))  # small integers end in a zero byte
    return is_floats and all(head[at : at + 4] == first for at in range(size, 4 * size, size))
