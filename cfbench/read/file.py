"""An open file. Its text, however it was saved, comes as blocks of whole UTF-8 lines."""

import codecs
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cfbench.read.open import BadFileError, Content, DamagedError
from cfbench.read.options import ReadOptions
from cfbench.read.signatures import refuse_known

BLOCK_BYTES = 1 << 18  # so that its fields stay in the processor's cache
_SAMPLE_BLOCKS = 4  # or the whole file, if it has at most twice as many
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


class TextBlock(NamedTuple):
    data: bytes  # ends in a line feed
    first_line: int
    lines: int


class InputFile:
    """Read once, either as `content` or as `blocks`. `sample` has its first lines."""

    def __init__(self, content: Content, options: ReadOptions) -> None:
        self.content, self.options = content, options
        self.name = content.name.lower()
        self.last_line = 0  # of those read so far
        self.table: Any = None  # what `sniff` found
        self._blocks = self._cut(_utf8_chunks(content))

    def error(self, cause: str, line: int | None = None) -> BadFileError:
        return BadFileError(self.content.label, cause, line)

    @cached_property
    def _head(self) -> list[TextBlock]:
        if self.options.format is None:
            refuse_known(self.content)
        head = list(itertools.islice(self._blocks, 2 * _SAMPLE_BLOCKS + 1))
        self._blocks = itertools.chain(head, self._blocks)
        return head

    @property
    def is_all_sampled(self) -> bool:
        return len(self._head) <= 2 * _SAMPLE_BLOCKS

    @cached_property
    def sample(self) -> list[str]:
        sampled = self._head if self.is_all_sampled else self._head[:_SAMPLE_BLOCKS]
        return as_lines(b"".join(block.data for block in sampled))

    def rewrite(self, change: Callable[[bytes], bytes], and_sample: bool = True) -> None:
        """Pass each block that is still to be read through change, which must keep its lines."""
        sample = self.sample
        self._blocks = (block._replace(data=change(block.data)) for block in self._blocks)
        if and_sample:
            self.sample = as_lines(change(as_bytes(sample)))

    def blocks(self, skip_lines: int = 0) -> Iterator[TextBlock]:
        """All but the first skip_lines lines."""
        for block in self._blocks if self._head else ():
            skipped = max(skip_lines + 1 - block.first_line, 0)
            if skipped < block.lines:
                rest = block.data.split(b"\n", skipped)[-1]
                yield TextBlock(rest, block.first_line + skipped, block.lines - skipped)

    def _cut(self, chunks: Iterator[bytes]) -> Iterator[TextBlock]:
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

    def _block(self, data: bytes) -> TextBlock:
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n")
            if b"\r" in data:  # CR CR LF, from translating twice, is one line end too
                data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not data.isascii() or b"\x1a" in data or b"\f" in data:
            for litter, replacement in _LITTER.items():
                data = data.replace(litter, replacement)
        first_line = self.last_line + 1
        if first_line == 1 and len(_CONTROL.findall(data[:256])) > 3:
            raise self.error("this is no text, nor in any binary format that is known here")
        if b"\0" in data:
            cause = "there is a NUL byte, which no text has; give a graph in a known format"
            raise self.error(cause, first_line + data.count(b"\n", 0, data.index(b"\0")))
        lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        self.last_line += lines
        return TextBlock(data, first_line, lines)


def as_lines(data: bytes) -> list[str]:
    """`as_bytes` gives the same bytes back, even if they are no UTF-8."""
    return data.decode(errors="surrogateescape").split("\n")[:-1]


def as_bytes(lines: list[str]) -> bytes:
    return "\n".join([*lines, ""]).encode(errors="surrogateescape")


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
