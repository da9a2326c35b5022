"""Matrix Market: a square sparse matrix, each of whose entries is an edge."""

import itertools
import re

from cfbench.read.edges import EdgeList
from cfbench.read.file import InputFile
from cfbench.read.formats.declared import (
    Declaration,
    counts,
    read_declared_edges,
    significant_lines,
)


def _banner(file: InputFile) -> str:
    lines = (line.lower() for line in file.sample[:100])
    return next((line for line in lines if re.match(r"\s*%+\s*matrixmarket", line)), "")


def matches(file: InputFile) -> bool:
    return bool(_banner(file))


def read(file: InputFile) -> EdgeList:
    line, words = next(significant_lines(file), (1, []))
    if "array" in _banner(file).split():
        raise file.error("this is a dense matrix; save it in coordinate form", 1)
    size = counts(words)
    is_missing = not size or len(size) != 3 or _is_entry(file, size)
    if line > 1 and (is_missing or (size and size[0] != size[1])):
        # Network Repository puts the size line in a comment.
        above = counts(file.sample[line - 2].lstrip("% ").split()) or []
        if len(above) == 3 and above[0] == above[1]:
            line, size, is_missing = line - 1, above, False
    if is_missing or not size:
        cause = "the size line 'ROWS COLUMNS ENTRIES' is missing"
        raise file.error(f"{cause}; add it, or give --format edges to read the entries alone", line)
    rows, columns, entries = size
    if rows != columns:
        cause = f"a {rows} by {columns} matrix is not a graph's adjacency matrix; give a square one"
        raise file.error(cause, line)
    return read_declared_edges(file, Declaration("mtx", line, rows, entries))


def _is_entry(file: InputFile, size: list[int]) -> bool:
    """Whether it is an entry with a whole weight: more entries follow, most beyond its bounds."""
    rows, columns, entries = size
    below = [counts(words[:2]) for _, words in itertools.islice(significant_lines(file), 1, 500)]
    beyond = sum(ids[0] > rows or ids[-1] > columns for ids in below if ids)
    return 2 * beyond > len(below) > entries
