"""Matrix Market: a square sparse matrix, each of whose entries is an edge."""

import itertools
import re

from cfbench.graphs.edges import EdgeList
from cfbench.graphs.formats.declared import (
    Declaration,
    counts,
    read_declared_edges,
    significant_lines,
)
from cfbench.graphs.scan import Layout
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text


def _banner(text: Text) -> str:
    lines = (line.lower() for line in text.sample[:100])
    return next((line for line in lines if re.match(r"\s*%+\s*matrixmarket", line)), "")


def matches(text: Text) -> bool:
    return bool(_banner(text))


def read(text: Text, options: ReadOptions) -> EdgeList:
    line, words = next(significant_lines(text), (1, []))
    if "array" in _banner(text).split():
        raise text.error("this is a dense matrix; save it in coordinate form", 1)
    size = counts(words)
    if not size or len(size) != 3 or _is_entry(text, size):
        raise text.error("the size line 'ROWS COLUMNS ENTRIES' is missing; add it", line)
    rows, columns, entries = size
    if rows != columns:
        cause = f"a {rows} by {columns} matrix is not a graph's adjacency matrix; give a square one"
        raise text.error(cause, line)
    return read_declared_edges(text, Declaration("mtx", line, rows, entries), Layout())


def _is_entry(text: Text, size: list[int]) -> bool:
    """Whether it is an entry with a whole weight: more entries follow, most beyond its bounds."""
    rows, columns, entries = size
    below = [counts(words[:2]) for _, words in itertools.islice(significant_lines(text), 1, 500)]
    beyond = sum(ids[0] > rows or ids[-1] > columns for ids in below if ids)
    return 2 * beyond > len(below) > entries
