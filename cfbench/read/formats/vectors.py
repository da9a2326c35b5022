"""TEXMEX points: each is its dimension as an i32, and then floats (fvecs) or bytes (bvecs)."""

import numpy as np

from cfbench.read.edges import EdgeList, PointSet
from cfbench.read.file import InputFile
from cfbench.read.formats import arrays


def read(file: InputFile) -> EdgeList | PointSet:
    is_bytes = file.options.format == "bvecs" or file.name.endswith(".bvecs")
    source = arrays.ArraySource(file, "bvecs" if is_bytes else "fvecs")
    if file.options.knn is None:
        raise source.error("this file holds points; give --knn K to join each to its K nearest")
    data = file.content.seekable_file().read()
    dimension = int.from_bytes(data[:4], "little")
    size = 4 + dimension * (1 if is_bytes else 4)
    if not dimension or len(data) % size:
        cause = f"its {len(data):,} bytes are no whole number of points of dimension {dimension:,}"
        raise source.error(f"{cause}; get a complete copy")
    rows = np.frombuffer(data, [("d", "<i4"), ("x", "u1" if is_bytes else "<f4", (dimension,))])
    if (is_other := rows["d"] != dimension).any():
        raise source.error(f"point {is_other.argmax() + 1:,} has another dimension than the first")
    return arrays.from_array(source, rows["x"])


def matches(file: InputFile) -> bool:
    """By the name, or by a dimension that recurs after each point."""
    if file.name.endswith((".fvecs", ".bvecs")):
        return True
    first = file.content.peek(4)
    size = 4 + 4 * int.from_bytes(first, "little")
    if not 8 < size <= 1 << 16 or len(head := file.content.peek(4 * size)) < 4 * size:
        return False
    is_floats = any(head[at] for at in range(7, size, 4))  # small integers end in a zero byte
    return is_floats and all(head[at : at + 4] == first for at in range(size, 4 * size, size))
