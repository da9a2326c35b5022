"""A table's column of times: finding it, and reading it exactly."""

import re
import warnings
from fractions import Fraction

import numpy as np

from cfbench.read import dates, words
from cfbench.read.decimals import COMMA, MAY_BE_GROUPED, NANOS, NO_NUMBER
from cfbench.read.file import InputFile
from cfbench.read.options import DATE_ORDERS, StreamKeys
from cfbench.read.sample import TableSample, is_most, is_number, number
from cfbench.read.scan import EMPTY, FieldRows, Fields, Int64s

_UNIX_FROM, _MILLISECONDS_FROM = 1e8, 1e11  # 1973 in seconds, and in milliseconds
_UNITS = {"year": "365d", "month": "30d", "week": "7d", "hour": "1h", "date": "1d"}
_SERIAL_DAYS = range(30_000, 60_000)  # as spreadsheets count the years 1982 to 2064
_YEARS = range(1800, 2101)
_REST_OF_DATE = re.compile(r"(?i)\d\d?:\d\d.*|[AP]M|UTC|GMT|[-+]\d\d:?[03]0")
_MEANINGS = {"dmy": "the day comes first", "mdy": "the month does", "ymd": "the year does"}


def date_columns(table: TableSample, column: int) -> int:
    """0 if it holds no dates. The hour, PM and the zone may stand in the next columns."""
    if not is_most(dates.is_date(cell, loosely=True) for cell in table.cells(column)):
        return 0
    count = 1
    while is_most(map(_REST_OF_DATE.fullmatch, table.cells(column + count))):
        if count == 1 and ":" in "".join(table.cells(column)):
            break
        count += 1
    return count


def is_calendar(table: TableSample, column: int) -> bool:
    """Dates, or numbers as large as Unix times."""
    is_large = is_most(n >= _UNIX_FROM for n in table.columns[column].numbers)
    return (is_large and is_numeric(table, column)) or date_columns(table, column) > 0


def is_numeric(table: TableSample, column: int) -> bool:
    return is_most(map(is_number, table.cells(column)))


def is_rising(table: TableSample, column: int) -> bool:
    """Real logs step back now and then."""
    rises, falls = table.columns[column].steps
    return is_numeric(table, column) and rises > 10 * falls


def may_be_times(table: TableSample, column: int) -> bool:
    """By its values or by a heading such as `year`, whatever their order."""
    own = table.columns[column]
    is_years = len(own.distinct) > 1 and all(value in _YEARS for value in own.numbers)
    is_headed = words.LOOSE_TIME_HEADING.fullmatch(table.heading(column))
    return is_calendar(table, column) or (is_numeric(table, column) and bool(is_years or is_headed))


def other_columns(table: TableSample, taken: tuple[int, ...]) -> list[int]:
    """Those not taken, and not the later part of a date."""
    columns = [c for c in range(len(table.columns)) if c not in taken]
    parts = {c + more for c in columns for more in range(1, date_columns(table, c))}
    return [c for c in columns if c not in parts]


def declared_time(table: TableSample, keys: StreamKeys, taken: tuple[int, ...]) -> int | None:
    """The column that the key `time` names, or else the one that is headed as the time."""
    if isinstance(keys.time, int):
        if keys.time > table.width:
            raise table.error(f"there is no column {keys.time}; check 'time' and --delimiter")
        if keys.time - 1 in taken:
            raise table.error(
                f"column {keys.time} cannot be the time too; check 'time' and --columns"
            )
        return keys.time - 1
    headed = [
        c for c in other_columns(table, taken) if words.TIME_HEADING.fullmatch(table.heading(c))
    ]
    if len(headed) > 1 and keys.time is None:
        raise which_time(table, headed)
    return headed[0] if headed and keys.time is None else None


def which_time(table: TableSample, columns: list[int]) -> Exception:
    readings = {f"time={c + 1}": f"column {c + 1} does" for c in columns[:4]}
    doubt = "a key of the workload must say which column holds the time"
    return table.ask(doubt, readings | {"time=none": "the file's order counts"})


class TimeColumn:
    """Reads rows' times, each as a whole part and billionths."""

    def __init__(self, file: InputFile, table: TableSample, column: int, keys: StreamKeys) -> None:
        self._file, self._table, self._column = file, table, column
        self._dates = date_columns(table, column) or int(keys.dates is not None)
        self._unit = self._find_unit(keys)
        # Dates such as 05/03/2024 are read in each order that has not failed yet.
        orders = [keys.dates] if keys.dates else DATE_ORDERS if self._dates else [""]
        self._parts: dict[str, list[Int64s]] = {order: [] for order in orders}

    def _find_unit(self, keys: StreamKeys) -> Fraction:
        if self._dates or not keys.has_span or keys.unit:
            return Fraction(keys.unit if keys.unit and keys.has_span and not self._dates else 1)
        table, seconds = self._table, {"unit=s": "they are seconds"}
        cells = table.cells(self._column)
        if all(map(dates.is_packed_date, cells)):
            raise table.ask("the times seem to be dates", {"dates=ymd": "they are"} | seconds)
        if any((number(cell) or 0) >= _MILLISECONDS_FROM for cell in cells):
            units = {f"unit={u}": f"they are {u}" for u in ("ms", "us", "ns")}
            raise table.ask("the times are too large for Unix seconds", units | seconds)
        heading = table.heading(self._column).lower()
        word = next((word for word in _UNITS if word in heading), None)
        if word == "date" and not all((number(cell) or 0) // 1 in _SERIAL_DAYS for cell in cells):
            word = None
        if word:
            readings = {f"unit={_UNITS[word]}": "they do not"} | seconds
            raise table.ask(f"times headed '{word}' may not count seconds", readings)
        return Fraction(1)

    def add(self, rows: FieldRows) -> None:
        width = self._table.width  # a field more or less would shift the time
        is_longer = rows.widths > width
        if is_longer.any():  # but for a closing delimiter, or networkx's attributes
            extra = rows.column(width)
            is_longer = (extra.keys != EMPTY) & (extra.first_bytes() != ord("{"))
        cause = f"{{}} has not the {width} fields that the other lines have; correct it"
        rows.refuse((rows.widths < width) | is_longer, cause)
        times = rows.column(self._column)
        if self._dates:
            columns = (rows.column(self._column + more).texts() for more in range(self._dates))
            self._add_dates(times, list(map(b" ".join, zip(*columns, strict=True))))
            return
        whole, nanos, flags = times.decimals()
        is_grouped = flags & (MAY_BE_GROUPED | COMMA) == MAY_BE_GROUPED | COMMA
        cause = "the time {} is neither a plain number nor a date; correct it"
        times.refuse((flags & NO_NUMBER != 0) | is_grouped, cause)
        self._parts[""].append(np.array((whole, nanos)))

    def _add_dates(self, times: Fields, texts: list[bytes]) -> None:
        if (iso := _iso_dates(texts)) is not None:
            for parts in self._parts.values():
                parts.append(iso)
            return
        places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
        index = np.array([places[text] for text in texts], np.intp)
        split = [dates.split_date(text.decode(errors="replace")) for text in places]
        sound = 0  # so many rows are dates in one of the orders
        for order in list(self._parts):
            seconds = [date and dates.unix_seconds(date, order) for date in split]
            if None in seconds:
                sound = max(sound, int((index == seconds.index(None)).argmax()))
                del self._parts[order]
            else:
                nanos = [date.nanos for date in split if date]
                self._parts[order].append(np.array((seconds, nanos), np.int64)[:, index])
        if not self._parts:
            cause = "the time {} is no date, or spells it unlike those above; correct it"
            times.refuse(np.arange(len(texts)) == sound, cause)

    def drop_first(self) -> None:
        for parts in self._parts.values():
            parts[0] = parts[0][:, 1:]

    def ticks(self) -> tuple[Int64s, Fraction]:
        """Whole numbers from 0 that keep every difference exact, and the seconds in one."""
        first, *others = (np.concatenate(parts, axis=1) for parts in self._parts.values())
        if not all(np.array_equal(first, other) for other in others):
            readings = {f"dates={order}": _MEANINGS[order] for order in self._parts}
            doubt = "a key of the workload must say in which order the dates are"
            raise self._table.ask(doubt, readings)
        self._parts.clear()
        whole, nanos = first
        scale = NANOS // int(np.gcd.reduce(nanos, initial=NANOS))
        if (int(whole.max()) - int(whole.min()) + 2) * scale >= 2**62:
            raise self._file.error("the times lie too far apart for 62 bits; check their column")
        ticks = (whole - whole.min()) * scale + nanos // (NANOS // scale)
        return ticks - ticks.min(), self._unit / scale


def _iso_dates(texts: list[bytes]) -> Int64s | None:
    """By NumPy, which is quick. None if one is anything else; NumPy would take 'now' or '12'."""
    if not all(10 <= len(text) <= 40 and text[4:5] == b"-" == text[7:8] for text in texts):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that a time zone is applied, and then forgotten
        try:
            # Not by way of an array of bytes: a long one crashes NumPy if it has to warn or raise.
            micros = np.array(texts, "datetime64[us]").astype(np.int64)
        except ValueError:
            return None
    return np.array((micros // 10**6, micros % 10**6 * 1000))
