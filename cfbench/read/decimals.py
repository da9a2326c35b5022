"""Numbers such as -12, '12', 12.0, 12,5 and 1.2e+01, read exactly, for both ids and times."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfbench.jit.kernel import adaptive_kernel, helper

INT64_MAX = 2**63 - 1
NOT_INTEGER = -INT64_MAX - 1
NANOS = 10**9

# Flags.
NO_NUMBER = 1  # or one beyond 64 bits
FRACTION = 2
ROUNDED = 4  # spreadsheets write large numbers as 1.23457E+11, losing digits
MAY_BE_GROUPED = 8  # 1.000 and 1,234 may be thousands
COMMA = 16
PADDED = 32  # with a leading zero
NOT_WHOLE = NO_NUMBER | FRACTION | ROUNDED

_ROUNDED_FROM = 10**11
_ZERO, _NINE, _PLUS, _MINUS, _POINT, _COMMA, _APOSTROPHE, _LOWER_E, _UPPER_E = b"09+-.,'eE"


def parse_decimals(data: bytes, starts: Any, ends: Any) -> NDArray[np.int64]:
    """Three rows: the whole parts, the billionths (of the same sign), and the flags."""
    parts = np.zeros((3, len(starts)), np.int64)
    _parse_all(data, starts, ends, parts)
    return parts


@adaptive_kernel(seconds_per_item=2e-6)
def _parse_all(data: bytes, starts: Any, ends: Any, parts: Any) -> None:
    for i in range(len(starts)):
        start, end = int(starts[i]), int(ends[i])
        if end - start > 2 and data[start] == data[end - 1] == _APOSTROPHE:
            start, end = start + 1, end - 1
        sign = -1 if data[start] == _MINUS else 1
        start += data[start] == _MINUS or data[start] == _PLUS
        whole, nanos, parts[2, i] = _parse(data, start, end)
        parts[0, i], parts[1, i] = sign * whole, sign * nanos


@helper
def _parse(data: bytes, start: int, end: int) -> tuple[int, int, int]:
    stop, mark = start, -1
    while stop < end:
        if mark < 0 and (data[stop] == _POINT or data[stop] == _COMMA):
            mark = stop
        elif not _ZERO <= data[stop] <= _NINE:
            break
        stop += 1
    is_sound, exponent = _exponent(data, stop, end)
    if not is_sound or stop - start <= (mark >= 0):
        return 0, 0, NO_NUMBER
    flags = MAY_BE_GROUPED if start < mark == end - 4 and stop == end else 0
    flags |= COMMA if mark >= 0 and data[mark] == _COMMA else 0
    flags |= PADDED if data[start] == _ZERO and stop > start + 1 != mark else 0
    place = (stop if mark < 0 else mark) - start + exponent  # of the next digit; 1 is the units'
    whole = nanos = 0
    for at in range(start, stop + max(place, 0)):  # zeros follow, as far as the exponent needs
        if at == mark or (at >= stop and place <= 0):
            continue
        digit = data[at] - _ZERO if at < stop else 0
        if place > 0:
            if whole > (INT64_MAX - digit) // 10:
                return 0, 0, NO_NUMBER
            whole = 10 * whole + digit
            flags |= ROUNDED if at >= stop and whole >= _ROUNDED_FROM else 0
        elif digit:
            nanos += digit * 10 ** (8 + place) if place > -9 else 0
            flags |= FRACTION
        place -= 1
    return whole, nanos, flags


@helper
def _exponent(data: bytes, at: int, end: int) -> tuple[bool, int]:
    """Whether the text is empty or like e+09, and its value."""
    if at >= end:
        return True, 0
    if data[at] != _LOWER_E and data[at] != _UPPER_E:
        return False, 0
    sign = -1 if data[at + 1] == _MINUS else 1
    at += 1 + (data[at + 1] == _MINUS or data[at + 1] == _PLUS)
    is_sound, value = 0 < end - at <= 3, 0
    for position in range(at, min(end, at + 3)):
        is_sound &= _ZERO <= data[position] <= _NINE
        value = 10 * value + data[position] - _ZERO
    return is_sound, sign * value
