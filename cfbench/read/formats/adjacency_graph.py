"""PBBS's AdjacencyGraph: the counts, the offsets and the targets of a CSR, as text."""

from collections.abc import Iterator

import numpy as np

from cfbench.read.edges import EdgeList, Integers
from cfbench.read.file import InputFile
from cfbench.read.formats.csr import read_arcs
from cfbench.read.formats.declared import check_size, significant_lines
from cfbench.read.open import BadFileError
from cfbench.read.scan import Scanner, drop_inline_comments

_WORDS = ("AdjacencyGraph", "WeightedAdjacencyGraph")


class _Decimal:
    """The numbers of a text file in order, however they are spread over lines."""

    def __init__(self, file: InputFile, skip_lines: int) -> None:
        self._file = file
        self._blocks = Scanner(file).rows(skip_lines)
        self._values = self._lines = np.empty(0, np.int64)
        self._start = self._end = 0

    def has_more(self) -> bool:
        while self._end == len(self._values) and (rows := next(self._blocks, None)):
            fields = rows.fields()[0]
            self._values, self._lines, self._end = fields.integers(), fields.lines, 0
        return self._end < len(self._values)

    def take(self, count: int, what: str) -> Iterator[Integers]:
        left = count
        while left:
            if not self.has_more():
                cause = f"the file ends among its {count:,} {what}; get a complete copy"
                raise self._file.error(cause, self._file.last_line)
            self._start, self._end = self._end, min(self._end + left, len(self._values))
            piece = self._values[self._start : self._end]
            if what != "weights" and piece.min() < 0:
                raise self.error("expected a whole number, 0 or more", int((piece < 0).argmax()))
            left -= len(piece)
            yield piece

    def error(self, cause: str, index: int) -> BadFileError:
        return self._file.error(cause, self.line(index))

    def line(self, index: int) -> int:
        return int(self._lines[self._start + index])


def matches(file: InputFile) -> bool:
    _, words = next(significant_lines(file), (1, [""]))
    return words[0] in _WORDS


def read(file: InputFile) -> EdgeList:
    line, words = next(significant_lines(file), (1, [""]))
    if words[0] not in _WORDS:
        raise file.error(f"expected the word {' or '.join(_WORDS)}", line)
    drop_inline_comments(file)
    numbers = _Decimal(file, line - 1)
    next(numbers.take(1, "weights"))  # the word, which like a weight need be no integer
    n, m = (int(next(numbers.take(1, "count"))[0]) for _ in range(2))
    check_size(file, numbers.line(0), n, m)
    graph = read_arcs(numbers, n, m, n, "adjacency")
    for _ in numbers.take(m if words[0] == _WORDS[1] else 0, "weights"):
        pass
    if numbers.has_more():
        next(numbers.take(1, "weights"))
        raise numbers.error(f"there is more than the {n:,} vertices and {m:,} arcs declared", 0)
    return graph
