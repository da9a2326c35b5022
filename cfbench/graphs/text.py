"""Text as people save it, turned into blocks of whole UTF-8 lines that end in a line feed."""

import codecs
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cfbench.graphs.unpack import BadFileError, Content, DamagedError

BLOCK_BYTES = 1 << 20
MAX_LINE_BYTES = 1 << 28
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's mark, which is its prefix
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Marks left by concatenation, the end-of-file byte of DOS, page breaks, and no-break spaces.
_LITTER = {codecs.BOM_UTF8: b"", b"\x1a": b"", b"\f": b"", "\xa0".encode(): b" "}
_CONTROL = re.compile(rb"[\x02-\x08\x0e-\x19]")  # no text has these


def _lines(data: bytes) -> list[str]:
    lines = data.decode(errors="replace").split("\n")
    del lines[-1]
    return lines


@dataclass(frozen=True)
class Block:
    data: bytes
    first_line: int

    @property
    def array(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.data, np.uint8)

    def line_at(self, position: int) -> int:
        return self.first_line + self.data.count(b"\n", 0, position)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line with its number."""
        return enumerate(_lines(self.data), self.first_line)


class Text:
    """A text file, read once. `sample` is its start, for telling its format and layout."""

    def __init__(self, content: Content) -> None:
        self.label = content.label
        self.name = content.name
        self.last_line = 0  # of those read so far
        self.last_block = Block(b"", 1)
        self._blocks = self._split(_utf8_chunks(content))
        head = list(itertools.islice(self._blocks, 3))  # an unended last line is a block too
        self.is_all_sampled = len(head) < 3
        sampled = head if self.is_all_sampled else head[:1]
        self.sample = _lines(b"".join(block.data for block in sampled))
        self._blocks = itertools.chain(head, self._blocks)

    def error(self, cause: str, line: int | None = None) -> BadFileError:
        return BadFileError(self.label, cause, line)

    def rewrite(self, change: Callable[[Block], bytes], and_sample: bool = False) -> None:
        """Pass each block that is still to be read through change, which must keep its lines."""
        self._blocks = (Block(change(block), block.first_line) for block in self._blocks)
        if and_sample:
            sample = Block("".join(f"{line}\n" for line in self.sample).encode(), 1)
            self.sample = _lines(change(sample))

    def blocks(self, skip_lines: int = 0) -> Iterator[Block]:
        """All but the first skip_lines lines."""
        for block in self._blocks:
            if block.first_line > skip_lines:
                yield block
                continue
            rest = block.data.split(b"\n", min(skip_lines + 1 - block.first_line, len(block.data)))
            if rest[-1]:
                yield Block(rest[-1], skip_lines + 1)

    def _split(self, chunks: Iterator[bytes]) -> Iterator[Block]:
        pending = bytearray()
        try:
            for chunk in chunks:
                # A final CR waits, as the LF that belongs to it may open the next chunk.
                end = chunk.rfind(b"\n") + 1 or chunk.rstrip(b"\r").rfind(b"\r") + 1
                if end:
                    yield self._block(b"".join((pending, memoryview(chunk)[:end])))
                    pending.clear()
                pending += memoryview(chunk)[end:]
                if len(pending) > MAX_LINE_BYTES:
                    raise DamagedError(f"the line is longer than {MAX_LINE_BYTES >> 20} MiB")
        except DamagedError as error:
            raise self.error(str(error), self.last_line + 1) from error
        if pending:
            yield self._block(bytes(pending if pending.endswith(b"\r") else pending + b"\n"))

    def _block(self, data: bytes) -> Block:
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n")
            if b"\r" in data:  # CR CR LF, from translating twice, is one line end too
                data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not data.isascii() or b"\x1a" in data or b"\f" in data:
            for litter, replacement in _LITTER.items():
                data = data.replace(litter, replacement)
        block = Block(data, self.last_line + 1)
        if block.first_line == 1 and len(_CONTROL.findall(data[:256])) > 3:
            raise self.error("this is no text, nor in any binary format that is known here")
        if b"\0" in data:
            cause = "there is a NUL byte, which no text has; give a graph in a known format"
            raise self.error(cause, block.line_at(data.index(b"\0")))
        self.last_block = block
        self.last_line += int(np.count_nonzero(block.array == ord("\n")))
        return block


def decode(data: bytes) -> str:
    """As UTF-8 in its composed form, or else as a code page of one byte."""
    try:
        return unicodedata.normalize("NFC", data.decode())
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or else by the zero bytes of ASCII characters."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for zeros, others, encoding in (
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) // 2 and 0 not in others:
            return encoding
    return None


def _utf8_chunks(content: Content) -> Iterator[bytes]:
    """Code pages of one byte pass unchanged: digits and separators are the same in all."""
    encoding = _wide_encoding(content.peek(256))
    chunks = iter(lambda: content.read(BLOCK_BYTES), b"")
    if encoding is None:
        yield from chunks
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(chunks, encoding))
    except UnicodeError as error:
        raise DamagedError(f"its {encoding.upper()} text is cut short or damaged") from error
