"""Dates and times of day, however they are spelled."""

import calendar
import datetime
import functools
import re
from typing import NamedTuple

_LONGEST = 60
_CLOCK = re.compile(
    r"(?i)(?:^|[T\s_,:])(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?:\s?([AP])\.?M\.?)?"
    r"(?:\s?(?:Z|UTC|GMT))?(?:\s?([-+])(\d\d):?(\d\d)?(?:\s\([^()]+\))?)?",
    re.ASCII,
)
_FILLER = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b")
_PACKED = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[012])([012]\d|3[01])T?(?:(\d\d)(\d\d)?(\d\d)?)?")
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}


class DateParts(NamedTuple):
    day: tuple[str, ...]  # day, month and year in the file's order; none for a time of day
    seconds: int = 0  # since its midnight in UTC
    nanos: int = 0


def is_packed_date(text: str) -> bool:
    """As in 20240331."""
    return _PACKED.fullmatch(text) is not None


def is_date(text: str, loosely: bool = False) -> bool:
    """Loosely, also 2024-03 and 31.3.24, which may as well be codes."""
    found = None if text.isdecimal() else split_date(text)
    if found is None or all(_midnight(found.day, order) is None for order in ("dmy", "mdy", "ymd")):
        return False
    is_full = len(found.day) == 3 and ("/" in text or max(map(len, found.day)) > 2)
    return loosely or is_full or ":" in text


def split_date(text: str) -> DateParts | None:
    if len(text) > _LONGEST or not text.isascii():
        return None
    if packed := _PACKED.fullmatch(text):
        hour, minute, second = (int(part or 0) for part in packed.groups()[3:])
        return DateParts(packed.groups()[:3], 3600 * hour + 60 * minute + second)
    seconds = nanos = 0
    if clock := _CLOCK.search(text):
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        if hour > (12 if clock[5] else 24) or minute > 59 or second > 60:
            return None
        if clock[5]:
            hour = hour % 12 + 12 * (clock[5] in "Pp")
        zone = 60 * int(clock[7] or 0) + int(clock[8] or 0)
        seconds = 3600 * hour + 60 * (minute + (zone if clock[6] == "-" else -zone)) + second
        nanos = int((clock[4] or "").ljust(9, "0"))
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    day = tuple(re.findall(r"[^-/.,\s]+", _FILLER.sub("", text).lower()))
    is_decimal = len(day) == 2 and "." in text
    return DateParts(day, seconds, nanos) if (day or clock) and not is_decimal else None


def unix_seconds(date: DateParts, order: str) -> int | None:
    """The order, such as "dmy", counts only where the spelling leaves it open."""
    midnight = _midnight(date.day, order)
    return None if midnight is None else midnight + date.seconds


@functools.lru_cache(maxsize=1 << 16)
def _midnight(parts: tuple[str, ...], order: str) -> int | None:
    if not parts:
        return 0
    if len(parts) == 2:  # a month and its year
        parts = (*sorted(parts, key=lambda part: not (len(part) == 4 and part.isdecimal())), "1")
        if len(parts[0]) != 4:
            return None
    if len(parts) != 3:
        return None
    if parts[0] in _MONTHS:
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1] in _MONTHS:
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    century = {4: "", 2: "20" if year < "69" else "19"}.get(len(year))
    try:
        date = datetime.date(int(f"{century}{year}"), _MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return calendar.timegm(date.timetuple())
