"""Offsets and then targets: the binary `.bin` of GBBS and PASGAL."""

import struct
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from cfbench.jit.kernel import adaptive_kernel
from cfbench.read.edges import EdgeList, Integers, PairBuffer
from cfbench.read.file import InputFile
from cfbench.read.formats.declared import check_size
from cfbench.read.open import BadFileError, Content
from cfbench.read.reading import Reading, spelled
from cfbench.read.scan import Int64s

_HEADER = struct.Struct("<3Q")  # vertices, arcs, bytes
_STEP = 1 << 18


class NumberSource(Protocol):
    """The numbers of a file in order."""

    def take(self, count: int, what: str) -> Iterator[Integers]:
        """So many, in pieces."""

    def error(self, cause: str, index: int) -> BadFileError:
        """An error at the number of this index in the latest piece."""


class _Binary:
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
        position = self._start + index * self._width
        return BadFileError(f"{self._content.label}, byte {position}", cause)


def matches(file: InputFile) -> bool:
    head = file.content.peek(_HEADER.size)
    if len(head) < _HEADER.size:
        return False
    n, m, size = _HEADER.unpack(head)
    return size == _byte_count(n, m) or (file.name.endswith(".bin") and b"\0\0\0" in head)


def _byte_count(n: int, m: int) -> int:
    return _HEADER.size + 8 * (n + 1) + 4 * m


def read(file: InputFile) -> EdgeList:
    content = file.content
    head = content.read(_HEADER.size)
    n, m, size = _HEADER.unpack(head.ljust(_HEADER.size, b"\0"))
    check_size(file, None, n, m)
    if size != _byte_count(n, m):
        cause = f"{n:,} vertices and {m:,} arcs do not take the {size:,} bytes that the header says"
        raise file.error(f"{cause}, so this is no binary CSR file")
    graph = read_arcs(_Binary(content), n, m, n + 1, "bin")
    # A directed GBBS file goes on with its in-edges: the same graph, under the same n and m.
    if content.read(16) not in (b"", head[:16]):
        raise file.error(f"it is longer than the {size:,} bytes that it declares")
    return graph


def _read_offsets(numbers: NumberSource, n: int, m: int, stored: int) -> Int64s:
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


def read_arcs(numbers: NumberSource, n: int, m: int, stored_offsets: int, format: str) -> EdgeList:
    offsets = _read_offsets(numbers, n, m, stored_offsets)
    pairs = PairBuffer()
    for targets in numbers.take(m, "arcs"):
        if targets.max() >= n:
            at = int((targets >= n).argmax())
            raise numbers.error(f"the id {targets[at]} is outside the range 0 to {n - 1}", at)
        arcs = np.empty((len(targets), 2), np.int32)
        source = int(np.searchsorted(offsets, pairs.count, "right")) - 1
        kept = _expand(offsets, source, pairs.count, targets, arcs)
        pairs.add(*arcs[:kept].T)
        pairs.count += len(targets) - kept
    reading = Reading(format, first_edge=spelled(pairs.first()))
    graph = pairs.on_range(n)
    graph.reading = reading
    return graph


@adaptive_kernel(seconds_per_item=5e-7)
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
