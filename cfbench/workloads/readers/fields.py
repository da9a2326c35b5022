"""The compiled loops that cut a block of text into fields and convert them.

A block ends in a line feed, which stops every scan. A converter returns the index of the first
field that it cannot convert, or -1.
"""

import numpy as np
from numpy.typing import NDArray

from cfbench.graphs.text import Block
from cfbench.jit.kernel import kernel

Bytes = NDArray[np.uint8]
Int64s = NDArray[np.int64]
Spans = NDArray[np.int32]  # the last axis is a field's start and end

OPEN_QUOTE = -1
LONGEST_WORD = 7  # so that one fits in an int64
NANOS = 10**9
_LF, _TAB, _SPACE, _QUOTE, _HASH, _PERCENT = b'\n\t "#%'
_ZERO, _NINE, _PLUS, _MINUS, _POINT, _LOWER_E, _UPPER_E, _UPPER_A, _UPPER_Z = b"09+-.eEAZ"
_INT64_MAX = 2**63 - 1


def split(
    block: Block, delimiter: str, has_names: bool, columns: int
) -> tuple[Spans, NDArray[np.int32]]:
    """For each line that is no comment and not blank, its first fields and how many it has.

    A space as the delimiter stands for any run of spaces and tabs.
    """
    lines = block.data.count(b"\n")
    spans, widths = np.zeros((lines, columns, 2), np.int32), np.empty(lines, np.int32)
    count = _split_lines(block.array, ord(delimiter), has_names, spans, widths)
    return spans[:count], widths[:count]


@kernel
def _is_padding(byte: int, delimiter: int) -> bool:
    return byte == _SPACE or (byte == _TAB and delimiter != _TAB)


@kernel
def _is_comment(data: Bytes, at: int, has_names: bool) -> bool:
    is_name = has_names and data[at + 1] > _SPACE and data[at + 1] != data[at]  # as #tag is
    return (data[at] == _HASH or data[at] == _PERCENT) and not is_name


@kernel
def _split_line(data: Bytes, at: int, delimiter: int, spans: Spans) -> tuple[int, int]:
    """Fill spans with the first fields. Returns the number of all fields, and the line's end."""
    count = 0
    while True:
        while _is_padding(data[at], delimiter):
            at += 1
        if data[at] == _LF and delimiter == _SPACE:
            return count, at
        start = end = at
        is_quoted = data[at] == _QUOTE
        inside = False
        while data[at] != _LF:
            if is_quoted and data[at] == _QUOTE:
                inside = not inside
            is_gap = data[at] == delimiter or (data[at] == _TAB and delimiter == _SPACE)
            if is_gap and not inside:
                break
            at += 1
            if not _is_padding(data[at - 1], delimiter):
                end = at
        if inside:
            return OPEN_QUOTE, at
        if is_quoted and data[end - 1] == _QUOTE:
            start, end = start + 1, end - 1
        if count < len(spans):
            spans[count, 0], spans[count, 1] = start, end
        count += 1
        if data[at] == _LF:
            return count, at
        at += 1


@kernel
def _split_lines(
    data: Bytes, delimiter: int, has_names: bool, spans: Spans, widths: NDArray[np.int32]
) -> int:
    at = count = 0
    while at < len(data):
        first = at
        while data[first] == _SPACE or data[first] == _TAB or data[first] == delimiter:
            first += 1
        if data[first] == _LF or _is_comment(data, first, has_names):
            while data[at] != _LF:
                at += 1
        else:
            spans[count, 0, 0] = first
            widths[count], at = _split_line(data, at, delimiter, spans[count])
            count += 1
        at += 1
    return count


@kernel
def to_ids(data: Bytes, spans: Spans, ids: Int64s) -> int:
    """Whole numbers such as 12, -12 and 12.0. Not 012, which may be another vertex than 12."""
    for i in range(len(spans)):
        at, end = spans[i, 0], spans[i, 1]
        sign = -1 if data[at] == _MINUS else 1
        at += sign < 0
        if end - at > 2 and data[end - 2] == _POINT and data[end - 1] == _ZERO:
            end -= 2
        if at >= end or (data[at] == _ZERO and end - at > 1):
            return i
        value = 0
        for position in range(at, end):
            digit = int(data[position]) - _ZERO
            if not 0 <= digit <= 9 or value > (_INT64_MAX - digit) // 10:
                return i
            value = 10 * value + digit
        ids[i] = sign * value
    return -1


@kernel
def _exponent(data: Bytes, at: int, end: int) -> tuple[bool, int]:
    """Whether the text is empty or like e+09, and its value."""
    if at == end:
        return True, 0
    if data[at] != _LOWER_E and data[at] != _UPPER_E:
        return False, 0
    sign = -1 if data[at + 1] == _MINUS else 1
    at += 1 + (data[at + 1] == _MINUS or data[at + 1] == _PLUS)
    is_sound, value = 0 < end - at <= 3, 0
    for position in range(at, min(end, at + 3)):
        is_sound &= _ZERO <= data[position] <= _NINE
        value = 10 * value + int(data[position]) - _ZERO
    return is_sound, sign * value


@kernel
def to_times(data: Bytes, spans: Spans, times: Int64s) -> int:
    """Numbers such as 12, -1.5 and 1.2e9, exactly, each as a whole part and billionths."""
    for i in range(len(spans)):
        start, end = int(spans[i, 0]), int(spans[i, 1])
        sign = -1 if data[start] == _MINUS else 1
        start += data[start] == _MINUS or data[start] == _PLUS
        at, point = start, -1
        while at < end and (_ZERO <= data[at] <= _NINE or (data[at] == _POINT and point < 0)):
            point = at if data[at] == _POINT else point
            at += 1
        is_sound, places = _exponent(data, at, end)
        if not is_sound or at - start <= (point >= 0):
            return i
        places += (at if point < 0 else point) - start  # digits left of the point
        whole = nanos = 0
        for place in range(min(places, 0), places + 9):
            start += start == point and place >= 0
            digit = int(data[start]) - _ZERO if start < at and place >= 0 else 0
            start += place >= 0
            if place >= places:
                nanos = 10 * nanos + digit
            elif whole > (_INT64_MAX - digit) // 10:
                return i
            else:
                whole = 10 * whole + digit
        times[i, 0], times[i, 1] = sign * whole, sign * nanos
    return -1


@kernel
def to_ops(data: Bytes, spans: Spans, words: Int64s, codes: Int64s, ops: NDArray[np.int8]) -> int:
    """The code of each field's word. Words are in lower case, packed as big-endian integers."""
    for i in range(len(spans)):
        word = 0
        for at in range(spans[i, 0], min(spans[i, 1], spans[i, 0] + LONGEST_WORD + 1)):
            word = word << 8 | data[at] | (32 if _UPPER_A <= data[at] <= _UPPER_Z else 0)
        for known in range(len(words)):
            if words[known] == word:
                ops[i] = codes[known]
                break
        else:
            return i
    return -1


@kernel
def to_padded(data: Bytes, spans: Spans, padded: Bytes) -> int:
    """Copy each field to the start of a row of zeros. An empty or too long one is a fault."""
    for i in range(len(spans)):
        if not 0 < spans[i, 1] - spans[i, 0] <= padded.shape[1]:
            return i
        for at in range(spans[i, 0], spans[i, 1]):
            padded[i, at - spans[i, 0]] = data[at]
    return -1
