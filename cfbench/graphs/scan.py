"""The compiled scanners behind every text format, and the errors that they report.

A block always ends in a line feed, which stops every loop here: none needs a bounds check.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfbench.graphs.edges import MAX_VERTICES
from cfbench.graphs.reading import shorten as shorten
from cfbench.graphs.text import Block, Text
from cfbench.jit.kernel import kernel

Bytes = NDArray[np.uint8]
Int64s = NDArray[np.int64]

INT64_MAX = 2**63 - 1
NOT_INTEGER = -INT64_MAX - 1
_LF, _TAB, _SPACE, _QUOTE, _APOSTROPHE, _HASH, _PERCENT = b"\n\t \"'#%"
_ZERO, _NINE, _PLUS, _MINUS, _POINT, _COMMA, _SEMICOLON, _LOWER_E, _UPPER_E = b"09+-.,;eE"
_SAFE_DIGITS = 18  # cannot overflow
_ROUNDED_FROM = 10**11  # spreadsheets write larger numbers as 1.23457E+11, losing digits
_OK, _MISSING, _NOT_ID, _OUT_OF_RANGE, _WRONG_TAG, _OPEN_QUOTE, _RESPELLED = range(7)
# What a spreadsheet shows in a cell whose formula failed, in English and some other languages.
ERROR_VALUES = (
    *("#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"),
    *("#ERROR!", "#NV", "#WERT!", "#BEZUG!", "#ZAHL!", "#N/D", "#N/B", "#VALEUR!", "#VALOR!"),
)
ERROR_VALUE = f"(?:{'|'.join(map(re.escape, ERROR_VALUES))})"
# And what R, pandas, Python and databases write where there is no value.
MISSING_VALUES = frozenset(
    (
        *ERROR_VALUES,
        *[r"NA", r"N/A", r"n/a", r"<NA>", r"NaN", r"nan", r"NULL", r"null", r"None", r"\N", r"?"],
    )
)


class RespelledError(Exception):
    """An id is padded with zeros unlike the others, so one number may have two spellings."""


class Layout(NamedTuple):
    """Where the two ids stand in a line."""

    first: int = 0  # columns, from 0
    second: int = 1
    delimiter: int = _SPACE  # a space stands for any run of spaces and tabs
    comments: tuple[int, ...] = (0,) * 5  # letters that open a comment, as # and % always do
    tags: tuple[int, int] = (0, 0)  # if set, every line starts with one of these letters
    low: int = -INT64_MAX
    high: int = INT64_MAX
    decimals: bool = True  # whether 1.000 is one; if not, it may be a thousand and is refused
    names: bool = False  # give start << 32 | end of each id, not its value
    padding: int = 0  # if set, zeros pad every id to this many digits and no further


def scan_pairs(text: Text, skip_lines: int, layout: Layout) -> Iterator[tuple[Block, Int64s]]:
    """Each block with its (k, 2) ids, in a buffer that the next block overwrites."""
    out = np.empty((0, 2), np.int64)
    for block in text.blocks(skip_lines):
        if len(out) <= len(block.data) // 4:
            out = np.empty((len(block.data) // 3 + 1, 2), np.int64)
        count, fault, start, end = _scan_pairs(block.array, layout, out)
        if fault == _RESPELLED:
            raise RespelledError
        if fault:
            found = shorten(block.data[start:end].decode(errors="replace"))
            raise text.error(_explain(fault, found, layout), block.line_at(start))
        yield block, out[:count]


def _explain(fault: int, found: str, layout: Layout) -> str:
    if fault == _NOT_ID and found.strip("'") in MISSING_VALUES:
        return f"{found} is a missing value and no id; remove the row or fill it in"
    columns = f"{layout.first + 1} and {layout.second + 1}"
    cause, advice = {
        _MISSING: (
            f"an edge needs two ids, in columns {columns}, but the line is {found}",
            ", or check --delimiter, or give --format adjlist if a vertex may stand alone",
        ),
        _NOT_ID: (
            f"the id {found} is not a plain whole number of up to 64 bits",
            ", or give --ids names if it is a name, --columns if the ids stand elsewhere, "
            "or --knn for points",
        ),
        _OUT_OF_RANGE: (f"the id {found} is outside the range {layout.low} to {layout.high}", ""),
        _WRONG_TAG: (f"expected an edge or a comment, but the line is {found}", ""),
        _OPEN_QUOTE: (f"a quote is not closed in {found}, and a field cannot span lines", ""),
    }[fault]
    is_edge_list = layout.high >= MAX_VERTICES - 1  # the other formats declare their range
    return f"{cause}; correct it{advice * is_edge_list}"


def scan_integers(block: Block) -> tuple[Int64s, Int64s]:
    """Every field of a block, and the line of each, counted from the block's first.

    A field that is no integer gives NOT_INTEGER. Comment lines give no fields.
    """
    values, lines = np.empty((2, len(block.data) // 2), np.int64)
    count = _scan_integers(block.array, values, lines)
    return values[:count], lines[:count]


@kernel
def _integer(data: Bytes, start: int, end: int) -> int:
    """The value of 12, '12', -12, 12.0, 12,0 or 1.2e+01; NOT_INTEGER for all else."""
    if end - start > 2 and data[start] == _APOSTROPHE and data[end - 1] == _APOSTROPHE:
        start, end = start + 1, end - 1
    sign = -1 if data[start] == _MINUS else 1
    at = start + (data[start] == _MINUS or data[start] == _PLUS)
    # The number is value * 10 ** (zeros + exponent), where value does not end in 0.
    value = zeros = exponent = digits = points = 0
    while at < end and data[at] != _LOWER_E and data[at] != _UPPER_E:
        digit = int(data[at]) - _ZERO
        at += 1
        if digit + _ZERO == _POINT or digit + _ZERO == _COMMA:
            points += 1
            continue
        if not 0 <= digit <= 9:
            return NOT_INTEGER
        digits, zeros, exponent = digits + 1, zeros + 1, exponent - points
        if digit:
            value, zeros = _shifted(value, zeros), 0
            if value < 0 or value > INT64_MAX - digit:
                return NOT_INTEGER
            value += digit
    if digits == 0 or points > 1:
        return NOT_INTEGER
    if at < end:
        direction = -1 if data[at + 1] == _MINUS else 1
        at += 1 + (data[at + 1] == _MINUS or data[at + 1] == _PLUS)
        if not 0 < end - at <= 3:
            return NOT_INTEGER
        power = 0
        for i in range(at, end):
            if not _ZERO <= data[i] <= _NINE:
                return NOT_INTEGER
            power = 10 * power + int(data[i]) - _ZERO
        exponent += direction * power
    if value and zeros + exponent < 0:
        return NOT_INTEGER
    value = _shifted(value, zeros + exponent)
    if value < 0 or (exponent > 0 and value >= _ROUNDED_FROM):
        return NOT_INTEGER
    return sign * value


@kernel
def _shifted(value: int, places: int) -> int:
    """value * 10 ** places, or -1 if that overflows."""
    for _ in range(places):
        if value > INT64_MAX // 10:
            return -1
        value *= 10
    return value


@kernel
def _is_padding(byte: int, delimiter: int) -> bool:
    return byte == _SPACE or (byte == _TAB and delimiter != _TAB)


@kernel
def _field(data: Bytes, at: int, delimiter: int) -> tuple[int, int, int]:
    """The start and end of the field at `at` without quotes and padding, and where the next is.

    The end is -1 if a quote is not closed.
    """
    while _is_padding(data[at], delimiter):
        at += 1
    start = at
    if data[at] == _QUOTE:
        at += 1
        while data[at] != _QUOTE or data[at + 1] == _QUOTE:
            if data[at] == _LF:
                return start, -1, at
            at += 2 if data[at] == _QUOTE else 1
    closing = at
    while data[at] != _LF and data[at] != delimiter and (data[at] != _TAB or delimiter != _SPACE):
        at += 1
    end = at
    while end > start and _is_padding(data[end - 1], delimiter):
        end -= 1
    if closing > start and closing == end - 1:
        start, end = start + 1, end - 1
        while start < end and data[start] == _SPACE:
            start += 1
        while start < end and data[end - 1] == _SPACE:
            end -= 1
    return start, end, at + (data[at] != _LF)


@kernel
def _is_comment(data: Bytes, at: int, layout: Layout) -> bool:
    if data[at] == _HASH or data[at] == _PERCENT:  # but #tag can be a name
        return not layout.names or data[at + 1] <= _SPACE or data[at + 1] == data[at]
    return data[at] in layout.comments


@kernel
def _whole_digits(data: Bytes, start: int, end: int) -> int:
    """The length of a number up to its decimal mark or exponent."""
    at = start + 1
    while at < end and _ZERO <= data[at] <= _NINE:
        at += 1
    return at - start


@kernel
def _is_respelled(first_byte: int, length: int, padding: int) -> bool:
    return padding > 0 and (length < padding or (length > padding and first_byte == _ZERO))


@kernel
def _scan_line(data: Bytes, line: Any, layout: Layout) -> tuple[int, int, int, int]:
    """Any line, at leisure: (_OK, u, v, 1), (_OK, 0, 0, 0) if it is no edge, or a fault's span."""
    stop = line
    while data[stop] != _LF:
        stop += 1
    u = v = found = column = filled = 0
    at = line
    while at < stop:
        start, end, at = _field(data, at, layout.delimiter)
        if column == 0 and _is_comment(data, start, layout):
            return _OK, 0, 0, 0
        if end < 0:
            if layout.delimiter == _SPACE and found == 2:
                break
            return _OPEN_QUOTE, line, stop, 0
        filled += end > start
        if end > start and column == 0 and layout.tags[0]:
            if end > start + 1 or data[start] not in layout.tags:
                return _WRONG_TAG, line, stop, 0
        elif end > start and (column == layout.first or column == layout.second):
            value = start << 32 | end if layout.names else _integer(data, start, end)
            is_grouped = end - start > 4 and data[end - 4] in (_POINT, _COMMA)
            if value == NOT_INTEGER or (is_grouped and not (layout.decimals or layout.names)):
                return _NOT_ID, start, end, 0
            if not layout.low <= value <= layout.high:
                return _OUT_OF_RANGE, start, end, 0
            if _is_respelled(data[start], _whole_digits(data, start, end), layout.padding):
                return _RESPELLED, start, end, 0
            u, v, found = v, value, found + 1
        column += 1
    if filled and found < 2:
        return _MISSING, line, stop, 0
    return _OK, u, v, found // 2


@kernel
def _scan_pairs(data: Bytes, layout: Layout, out: Int64s) -> tuple[int, int, int, int]:
    """Fill out, and return how many rows, with the first fault and its span."""
    tagged = layout.tags[0] != 0
    plain = not layout.names and layout.first == tagged and layout.second == tagged + 1
    delimiter = layout.delimiter
    other = _TAB if delimiter == _SPACE else delimiter
    one = np.uint64(1)  # unsigned positions spare Numba's test for negative indices
    at, count = np.uint64(0), 0
    while at < len(data):
        line = at
        # Nearly every line is digits, a delimiter, digits, and its end or another delimiter.
        is_plain = plain
        if tagged:
            is_plain = plain and data[at] in layout.tags and data[at + one] == _SPACE
            at += np.uint64(2 * is_plain)
        u = v = 0
        for column in range(2 * is_plain):
            start, u, v = at, v, 0
            while _ZERO <= data[at] <= _NINE:
                v = 10 * v + (int(data[at]) - _ZERO)
                at += one
            is_delimited = data[at] == delimiter or data[at] == other
            is_ended = is_delimited or (column == 1 and data[at] == _LF)
            if not (is_ended and 0 < at - start <= _SAFE_DIGITS and layout.low <= v <= layout.high):
                is_plain = False
                break
            is_plain &= not _is_respelled(data[start], int(np.int64(at - start)), layout.padding)
            at += np.uint64(is_delimited)
        while data[at] != _LF:
            is_plain &= data[at] != _QUOTE
            at += one
        at += one
        rows = 1
        if not is_plain:
            fault, u, v, rows = _scan_line(data, np.int64(line), layout)
            if fault:
                return count, fault, u, v
        out[count, 0], out[count, 1] = u, v
        count += rows
    return count, _OK, 0, 0


@kernel
def _ends_integer(byte: int) -> bool:
    return byte <= _SPACE or byte in (_COMMA, _SEMICOLON, _QUOTE)


@kernel
def _scan_integers(data: Bytes, values: Int64s, lines: Int64s) -> int:
    at = count = line = 0
    while at < len(data):
        if _ends_integer(data[at]):
            line += data[at] == _LF
            at += 1
        elif data[at] == _PERCENT or data[at] == _HASH:
            while data[at] != _LF:
                at += 1
        else:
            start, value = at, 0
            while _ZERO <= data[at] <= _NINE:
                value = 10 * value + (int(data[at]) - _ZERO)
                at += 1
            if at - start > _SAFE_DIGITS or not _ends_integer(data[at]):
                while not _ends_integer(data[at]):
                    at += 1
                value = _integer(data, start, at)
            values[count], lines[count] = value, line
            count += 1
    return count
