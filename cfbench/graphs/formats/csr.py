"""Offsets and then targets: the binary `.bin` of GBBS and PASGAL, and AdjacencyGraph text."""

import struct
from collections.abc import Iterator

import numpy as np

from cfbench.graphs.edges import EdgeList, Integers, Pairs
from cfbench.graphs.formats.declared import check_size, significant_lines
from cfbench.graphs.reading import Reading, spelled
from cfbench.graphs.scan import Int64s, scan_integers
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text
from cfbench.graphs.unpack import BadFileError, Content
from cfbench.jit.kernel import kernel

_HEADER = struct.Struct("<3Q")  # vertices, arcs, bytes
_WORDS = ("AdjacencyGraph", "WeightedAdjacencyGraph")
_STEP = 1 << 18


class _Binary:
    """The numbers of a binary file in order."""

    def __init__(self, content: Content) -> None:
        self._content = content
        self._start = self._end = _HEADER.size
        self._width = 0

    def take(self, count: int, what: str) -> Iterator[Integers]:
        dtype = np.dtype("<i8" if what == "offsets" else "<u4")
        self._width = dtype.itemsize
        for done in range(0, count, _STEP):
            size = min(_STEP, count - done) * self._width
            data = self._content.read(size)
            self._start, self._end = self._end, self._end + len(data)
            if len(data) < size:
                cause = f"the file ends among its {count:,} {what}; get a complete copy"
                raise self.error(cause, len(data) // self._width)
            yield np.frombuffer(data, dtype)

    def error(self, cause: str, index: int) -> BadFileError:
        """An error at the number of this index in the latest piece."""
        position = self._start + index * self._width
        return BadFileError(f"{self._content.label}, byte {position}", cause)


class _Decimal:
    """The numbers of a text file in order, however they are spread over lines."""

    def __init__(self, text: Text, skip_lines: int) -> None:
        self._text = text
        self._blocks = text.blocks(skip_lines)
        self._values = self._lines = np.empty(0, np.int64)
        self._start = self._end = 0

    def has_more(self) -> bool:
        while self._end == len(self._values) and (block := next(self._blocks, None)):
            self._values, lines = scan_integers(block)
            self._lines, self._end = lines + block.first_line, 0
        return self._end < len(self._values)

    def take(self, count: int, what: str) -> Iterator[Integers]:
        left = count
        while left:
            if not self.has_more():
                cause = f"the file ends among its {count:,} {what}; get a complete copy"
                raise self._text.error(cause, self._text.last_line)
            self._start, self._end = self._end, min(self._end + left, len(self._values))
            piece = self._values[self._start : self._end]
            if what != "weights" and piece.min() < 0:
                raise self.error("expected a whole number, 0 or more", int((piece < 0).argmax()))
            left -= len(piece)
            yield piece

    def error(self, cause: str, index: int) -> BadFileError:
        return self._text.error(cause, self.line(index))

    def line(self, index: int) -> int:
        return int(self._lines[self._start + index])


def matches_binary(content: Content) -> bool:
    head = content.peek(_HEADER.size)
    if len(head) < _HEADER.size:
        return False
    n, m, size = _HEADER.unpack(head)
    return size == _byte_count(n, m) or (content.name.endswith(".bin") and b"\0\0\0" in head)


def _byte_count(n: int, m: int) -> int:
    return _HEADER.size + 8 * (n + 1) + 4 * m


def read_binary(content: Content, options: ReadOptions) -> EdgeList:
    head = content.read(_HEADER.size)
    n, m, size = _HEADER.unpack(head.ljust(_HEADER.size, b"\0"))
    check_size(content.label, None, n, m)
    if size != _byte_count(n, m):
        cause = f"{n:,} vertices and {m:,} arcs do not take the {size:,} bytes that the header says"
        raise BadFileError(content.label, f"{cause}, so this is no binary CSR file")
    graph = _read_arcs(_Binary(content), n, m, n + 1, "bin")
    # A directed GBBS file goes on with its in-edges: the same graph, under the same n and m.
    if content.read(16) not in (b"", head[:16]):
        raise BadFileError(content.label, f"it is longer than the {size:,} bytes that it declares")
    return graph


def matches_text(text: Text) -> bool:
    _, words = next(significant_lines(text), (1, [""]))
    return words[0] in _WORDS


def read_text(text: Text, options: ReadOptions) -> EdgeList:
    line, words = next(significant_lines(text), (1, [""]))
    if words[0] not in _WORDS:
        raise text.error(f"expected the word {' or '.join(_WORDS)}", line)
    numbers = _Decimal(text, line - 1)
    next(numbers.take(1, "weights"))  # the word, which like a weight need be no integer
    n, m = (int(next(numbers.take(1, "count"))[0]) for _ in range(2))
    check_size(text.label, numbers.line(0), n, m)
    graph = _read_arcs(numbers, n, m, n, "adjacency")
    for _ in numbers.take(m if words[0] == _WORDS[1] else 0, "weights"):
        pass
    if numbers.has_more():
        next(numbers.take(1, "weights"))
        raise numbers.error(f"there is more than the {n:,} vertices and {m:,} arcs declared", 0)
    return graph


def _read_offsets(numbers: _Binary | _Decimal, n: int, m: int, stored: int) -> Int64s:
    """All n + 1 offsets, of which the file stores the first `stored`."""
    offsets = bytearray()
    last = 0
    for piece in numbers.take(stored, "offsets"):
        is_bad = (np.diff(piece, prepend=last) < 0) | (piece < 0) | (piece > m)
        is_bad[0] |= not offsets and piece[0] != 0
        offsets += piece.astype(np.int64).data
        last = int(piece[-1])
        is_bad[-1] |= len(offsets) == 8 * (n + 1) and last != m
        if is_bad.any():
            raise numbers.error(f"the offsets do not rise from 0 to {m}", int(is_bad.argmax()))
    offsets += np.int64(m).tobytes()
    return np.frombuffer(offsets, np.int64)[: n + 1]


def _read_arcs(
    numbers: _Binary | _Decimal, n: int, m: int, stored_offsets: int, format: str
) -> EdgeList:
    offsets = _read_offsets(numbers, n, m, stored_offsets)
    pairs = Pairs()
    for targets in numbers.take(m, "arcs"):
        if targets.max() >= n:
            at = int((targets >= n).argmax())
            raise numbers.error(f"the id {targets[at]} is outside the range 0 to {n - 1}", at)
        arcs = np.empty((len(targets), 2), np.int32)
        source = int(np.searchsorted(offsets, pairs.count, "right")) - 1
        kept = _expand(offsets, source, pairs.count, targets, arcs)
        pairs.add(arcs[:kept])
        pairs.add_loops(len(targets) - kept)
    reading = Reading(format, first_edge=spelled(pairs.first()))
    graph = pairs.on_range(n)
    graph.reading = reading
    return graph


@kernel
def _expand(offsets: Int64s, source: int, first_arc: int, targets: Integers, arcs: Integers) -> int:
    """Pair each target with its source, leave out self-loops, and count the rest."""
    kept = 0
    for i in range(len(targets)):
        while offsets[source + 1] <= first_arc + i:
            source += 1
        if targets[i] != source:
            arcs[kept, 0], arcs[kept, 1] = source, targets[i]
            kept += 1
    return kept
