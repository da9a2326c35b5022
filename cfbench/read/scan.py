"""The one tokenizer. It cuts a block of text into rows of fields, which can then be converted.

A block ends in a line feed, which stops every loop here, so none needs a bounds check.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfbench.jit.kernel import adaptive_kernel, helper
from cfbench.read.decimals import INT64_MAX, NOT_INTEGER, NOT_WHOLE, parse_decimals
from cfbench.read.edges import Mask
from cfbench.read.file import InputFile, TextBlock, as_bytes, decode
from cfbench.read.open import BadFileError
from cfbench.read.reading import shorten
from cfbench.read.words import ERROR_VALUE

Int64s = NDArray[np.int64]

# Each field gets a key. That of a plain number (up to 18 digits, no sign, no leading zero) is its
# value. That of another short field is the complement of its bytes, so that words can be compared
# without Python.
EMPTY, _LONG, _OPEN_QUOTE = -1, -(2**62), -(2**62) - 1
_PLAIN_DIGITS, _SHORT_BYTES = 18, 7
_INDEX = 2**31 - 1  # as a mask, it spares the hot loop Numba's test for a negative index
_LF, _TAB, _SPACE, _QUOTE, _ZERO, _NINE = b'\n\t "09'
_COMMENT = re.compile(rf"""\s*"?(?!{ERROR_VALUE}(?:[\s,;|"]|$))[#%]""")
_TAG = re.compile(r"""\s*"?[#%][^\s#%]""")


def is_comment(line: str, has_tags: bool = False) -> bool:
    """`#N/A` is a value. With has_tags, `#word` is a name."""
    return bool(_COMMENT.match(line)) and not (has_tags and _TAG.match(line))


class _Tokens(NamedTuple):
    """The fields of a block. One more follows them, which is empty and stands for absent ones."""

    file: InputFile
    data: bytes
    starts: NDArray[np.int32]
    ends: NDArray[np.int32]
    keys: Int64s


class Fields:
    """Some fields of a block, such as a column, with the line of each."""

    def __init__(self, tokens: _Tokens, index: Int64s | slice, lines: Int64s) -> None:
        self._tokens, self._index, self.lines = tokens, index, lines
        self.keys = (
            tokens.keys[index].copy() if isinstance(index, slice) else tokens.keys.take(index)
        )

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, chosen: Any) -> "Fields":
        index = np.r_[self._index] if isinstance(self._index, slice) else self._index
        return Fields(self._tokens, index[chosen], self.lines[chosen])

    def spans(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        return self._tokens.starts[self._index], self._tokens.ends[self._index]

    def texts(self) -> list[bytes]:
        data, (starts, ends) = self._tokens.data, self.spans()
        return [data[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]

    def text(self, at: int) -> str:
        return decode(self[at : at + 1].texts()[0])

    def first_bytes(self) -> NDArray[np.uint8]:
        return np.frombuffer(self._tokens.data, np.uint8)[self.spans()[0]]

    def like(self, at: int) -> Mask:
        """Which fields are spelled as this one is."""
        is_like = self.keys == self.keys[at]
        if self.keys[at] == _LONG:
            text = self[at : at + 1].texts()[0]
            is_like[is_like] = [other == text for other in self[is_like].texts()]
        return is_like

    @cached_property
    def is_plain(self) -> bool:
        return bool(self.keys.min(initial=0) >= 0)

    def among(self, words: Iterable[str]) -> Mask:
        """Which fields are one of the words."""
        found = np.zeros(len(self), np.bool_)
        keys = {word: _key(word, 0, len(word)) for word in map(str.encode, words)}
        for key in set(keys.values()) - {_LONG}:
            found |= self.keys == key
        if _LONG in keys.values():
            is_long = self.keys == _LONG
            found[is_long] = [text in keys for text in self[is_long].texts()]
        return found

    def decimals(self) -> tuple[Int64s, Int64s, Int64s]:
        """The whole part, the billionths and the flags of each, as parse_decimals gives them."""
        parts = np.zeros((3, len(self)), np.int64)
        parts[0] = self.keys
        if len(others := np.flatnonzero(self.keys < 0)):
            parts[:, others] = parse_decimals(self._tokens.data, *self[others].spans())
        return parts[0], parts[1], parts[2]

    def integers(self, refused: int = NOT_WHOLE) -> Int64s:
        """The value of each, or NOT_INTEGER if it has one of the refused flags."""
        if self.is_plain:
            return self.keys
        whole, _, flags = self.decimals()
        return np.where(flags & refused, NOT_INTEGER, whole)

    def refuse(self, is_bad: Mask, cause: str) -> None:
        """Raise for the first bad field, for which {} stands in the cause."""
        if is_bad.any():
            at = int(is_bad.argmax())
            cause = cause.replace("{}", shorten(self.text(at)), 1)
            raise self._tokens.file.error(cause, int(self.lines[at]))


@dataclass(frozen=True)
class FieldRows:
    """Lines of a block, in order. They are valid until the next block is read."""

    tokens: _Tokens
    firsts: Int64s  # the index of each row's first field
    widths: Int64s
    lines: Int64s

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, chosen: Any) -> "FieldRows":
        return FieldRows(self.tokens, self.firsts[chosen], self.widths[chosen], self.lines[chosen])

    @cached_property
    def least_width(self) -> int:
        return int(self.widths.min(initial=_INDEX))

    def column(self, column: int) -> Fields:
        """It is empty in rows that are too short."""
        width, firsts = self.least_width, self.firsts
        if len(self) and column < width and firsts[-1] - firsts[0] == width * (len(self) - 1):
            evenly = slice(firsts[0] + column, firsts[-1] + column + 1, width)  # spares a gather
            return Fields(self.tokens, evenly, self.lines)
        index = firsts + column
        if width <= column:
            index[self.widths <= column] = len(self.tokens.keys) - 1
        return Fields(self.tokens, index, self.lines)

    def fields(self) -> tuple[Fields, Int64s, Int64s]:
        """All of them, with the row and the column of each."""
        rows = np.repeat(np.arange(len(self)), self.widths)
        columns = np.arange(len(rows)) - (np.cumsum(self.widths) - self.widths)[rows]
        return Fields(self.tokens, self.firsts[rows] + columns, self.lines[rows]), rows, columns

    def strings(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line and fields, for readers that go row by row."""
        texts = self.fields()[0].texts()
        words = list(map(bytes.decode if self.tokens.data.isascii() else decode, texts))
        ends = np.cumsum(self.widths).tolist()
        for line, width, end in zip(self.lines.tolist(), self.widths.tolist(), ends, strict=True):
            yield line, words[end - width : end]

    def text(self, row: int) -> str:
        data, start = self.tokens.data, int(self.tokens.starts[self.firsts[row]])
        return decode(data[data.rfind(b"\n", 0, start) + 1 : data.index(b"\n", start)])

    def error(self, row: int, cause: str) -> BadFileError:
        """About a row, for which {} stands in the cause."""
        cause = cause.replace("{}", shorten(self.text(row)), 1)
        return self.tokens.file.error(cause, int(self.lines[row]))

    def refuse(self, is_bad: Mask, cause: str) -> None:
        if is_bad.any():
            raise self.error(int(is_bad.argmax()), cause)


class Scanner:
    """A space as the delimiter stands for any run of spaces and tabs."""

    def __init__(self, file: InputFile, delimiter: str = " ", has_tags: bool = False) -> None:
        self._file, self._delimiter, self._has_tags = file, delimiter, has_tags
        self._bounds, self._keys = np.empty((2, 0), np.int32), np.empty(0, np.int64)

    def rows(self, skip_lines: int, used: int | None = None) -> Iterator[FieldRows]:
        """Each block's lines but comments and blank ones. Only the first `used` fields matter."""
        for rows in self.lines(skip_lines):
            rows = rows if rows.least_width else rows[rows.widths > 0]
            if b'"' in rows.tokens.data:
                is_open = rows.tokens.keys[rows.firsts + rows.widths - 1] == _OPEN_QUOTE
                if used == 0 or (used and self._delimiter == " "):  # free text may follow them
                    is_open &= rows.widths <= used
                cause = "a quote is not closed in {}, and a field cannot span lines; correct it"
                rows.refuse(is_open, cause)
            if len(rows):
                yield rows

    def lines(self, skip_lines: int) -> Iterator[FieldRows]:
        """Each block's lines but comments."""
        for block in self._file.blocks(skip_lines):
            rows = self._split(block)
            if b"#" in block.data or b"%" in block.data:
                heads = rows.column(0).first_bytes()
                is_data = ((heads != ord("#")) & (heads != ord("%"))) | (rows.widths == 0)
                for row in np.flatnonzero(~is_data).tolist():
                    is_data[row] = not is_comment(rows.text(row), self._has_tags)
                rows = rows[is_data]
            yield rows

    def strings(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line and fields, for formats in which a quote may stay open."""
        return (row for rows in self.rows(0, used=0) for row in rows.strings())

    def split(self, lines: list[str]) -> list[list[str]]:
        """The fields of some sampled lines."""
        rows = self._split(TextBlock(as_bytes(lines), 1, len(lines)))
        return [fields for _, fields in rows.strings()]

    def _split(self, block: TextBlock) -> FieldRows:
        data = block.data
        most = len(data) // (2 if self._delimiter == " " else 1) + 1
        if len(self._keys) < most:  # fresh memory for each block would cost a third more time
            self._bounds = np.empty((2, most + most // 8), np.int32)
            self._keys = np.empty(most + most // 8, np.int64)
        starts, ends, firsts = *self._bounds, np.zeros(block.lines + 1, np.int64)
        count = _tokenize(data, ord(self._delimiter), starts, ends, self._keys, firsts)
        starts[count], ends[count], self._keys[count] = 0, 0, EMPTY
        tokens = _Tokens(self._file, data, starts, ends, self._keys[: count + 1])
        lines = np.arange(block.first_line, block.first_line + block.lines)
        return FieldRows(tokens, firsts[:-1], firsts[1:] - firsts[:-1], lines)


def drop_inline_comments(file: InputFile) -> None:
    """For formats in which every field of a line counts."""
    comment = re.compile(rb"(?<=\d)[ \t]*+[#%].*")
    file.rewrite(lambda data: comment.sub(b"", data) if b"#" in data or b"%" in data else data)


@helper
def _key(data: bytes, start: int, end: int) -> int:
    is_plain = 0 < end - start <= _PLAIN_DIGITS and (data[start] != _ZERO or end == start + 1)
    value, at = 0, start
    while is_plain and at < end:
        is_plain = _ZERO <= data[at] <= _NINE
        value, at = 10 * value + data[at] - _ZERO, at + 1
    if is_plain:
        return value
    if end - start > _SHORT_BYTES:
        return _LONG
    packed = 0
    for at in range(start, end):
        packed = packed << 8 | data[at]
    return ~packed


@helper
def _field(data: bytes, at: int, delimiter: int, twin: int) -> tuple[int, int, int, int]:
    """Any field: its start and end without quotes and padding, its key, and where it stops."""
    tab = _SPACE if delimiter == _TAB else _TAB  # which pads, unless it delimits
    while data[at] == _SPACE or data[at] == tab:
        at += 1
    start = at
    if data[at] == _QUOTE:
        at += 1
        while data[at] != _QUOTE or data[at + 1] == _QUOTE:
            if data[at] == _LF:
                return start, at, _OPEN_QUOTE, at
            at += 2 if data[at] == _QUOTE else 1
    closing = at
    while data[at] != _LF and data[at] != delimiter and data[at] != twin:
        at += 1
    end = at
    while end > start and (data[end - 1] == _SPACE or data[end - 1] == tab):
        end -= 1
    if start < closing == end - 1:
        start, end = start + 1, end - 1
        while start < end and data[start] == _SPACE:
            start += 1
        while start < end and data[end - 1] == _SPACE:
            end -= 1
    return start, end, _key(data, start, end), at


@adaptive_kernel(seconds_per_item=5e-7)
def _tokenize(data: bytes, delimiter: int, starts: Any, ends: Any, keys: Any, firsts: Any) -> int:
    """Returns the number of fields. A line that has only empty ones gets none."""
    twin = _TAB if delimiter == _SPACE else delimiter
    at = count = line = 0
    while at < len(data):
        first, is_filled, byte = count, False, 0
        while byte != _LF:
            # Nearly every field is a plain number, or else one sign or letter.
            start, key, byte = at, 0, data[at & _INDEX]
            if _ZERO < byte <= _NINE:
                while _ZERO <= byte <= _NINE:
                    key, at = (10 * key + byte - _ZERO) & INT64_MAX, at + 1
                    byte = data[at & _INDEX]
            elif byte > _QUOTE and byte != delimiter:
                key, at = 0 if byte == _ZERO else -1 - byte, at + 1
                byte = data[at & _INDEX]
            is_ended = (byte == _LF) | (byte == delimiter) | (byte == twin)
            if is_ended and 0 < at - start <= _PLAIN_DIGITS:
                starts[count & _INDEX], ends[count & _INDEX], keys[count & _INDEX] = start, at, key
                count, is_filled = count + 1, True
            else:
                start, end, key, at = _field(data, start, delimiter, twin)
                starts[count], ends[count], keys[count] = start, end, key
                count += start < at or delimiter != _SPACE
                is_filled, byte = is_filled or key != EMPTY, data[at]
            at += 1
        count, line = count if is_filled else first, line + 1
        firsts[line & _INDEX] = count
    return count
