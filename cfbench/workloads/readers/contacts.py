"""Edge lists whose lines are contacts in time, such as SNAP's `u v time`.

The graph reader has said where the ids are. The time's column is taken from the workload's keys,
else from a header, else from the values.
"""

import dataclasses
import itertools
import re
from fractions import Fraction
from typing import Literal, Protocol

from cfbench import progress
from cfbench.graphs.formats.punctuation import part_double_colons
from cfbench.graphs.reading import Reading
from cfbench.graphs.signatures import REPLAY
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text
from cfbench.workloads.events import Events
from cfbench.workloads.readers.sample import (
    DATE,
    NUMBER,
    TIME_HEADING,
    Sample,
    is_most,
    take_sample,
)
from cfbench.workloads.readers.table import Layout, read_events
from cfbench.workloads.readers.updates import is_headed_as_updates

Ends = tuple[int, int]

_UNIX_FROM, _MILLISECONDS_FROM = 1e8, 1e11  # 1973 in seconds, and in milliseconds
_PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[012])([012]\d|3[01])(\d\d){0,3}")


class TimeKeys(Protocol):
    """The keys of a window that say how to read its times."""

    @property
    def span(self) -> Fraction | None: ...

    @property
    def time(self) -> int | Literal["none"] | None: ...

    @property
    def unit(self) -> Fraction | None: ...


def read_contacts(text: Text, reading: Reading, spec: TimeKeys, options: ReadOptions) -> Events:
    part_double_colons(text, options)
    if reading.headings:
        _drop_repeated_header(text, reading.skipped_lines)
    sample = take_sample(text, dataclasses.replace(options, skip_lines=reading.skipped_lines))
    ends = reading.columns[0] - 1, reading.columns[1] - 1
    if is_headed_as_updates(sample) and not options.columns:
        raise text.error(f"this is a stream of insertions and deletions; {REPLAY}", 1)
    time = _time_column(sample, spec, ends)
    layout = Layout(
        sample.skip_lines,
        sample.delimiter,
        ends,
        width=None if time is None else sample.width,  # a missing field would shift the time
        has_names=sample.has_names(ends),
        is_raw=options.ids == "raw",
        is_bipartite=sample.is_bipartite(),
        time=time,
        date_fields=0 if time is None else sample.date_fields(time),
    )
    unit = _unit(sample, spec, layout)
    events = read_events(text, layout)
    order = "no times, so the file's order counts" if time is None else f"times in {time + 1}"
    progress.note(f"{text.label}: ids in columns {ends[0] + 1} and {ends[1] + 1}, {order}.")
    return dataclasses.replace(events, tick=events.tick * unit)


def _drop_repeated_header(text: Text, line: int) -> None:
    """Files that were joined each bring their header."""
    header = f"\n{text.sample[line - 1]}\n".encode()
    top = text.sample[:line]
    text.rewrite(lambda block: (b"\n" + block.data).replace(header, b"\n\n")[1:], and_sample=True)
    text.sample[:line] = top


def _time_column(sample: Sample, spec: TimeKeys, ends: Ends) -> int | None:
    if spec.time is None:
        time = _find_time(sample, spec, ends, sample.headings())
    else:
        time = None if spec.time == "none" else spec.time - 1
    if time is None and spec.span is not None:
        raise sample.error(
            "'span' needs times, and {} seems to have none; name their column with time=N, or "
            "give events=N in its place"
        )
    if time is not None and time not in sample.columns():
        raise sample.error(f"there is no column {time + 1}; check 'time' and --delimiter")
    if time is not None and time in ends:
        raise sample.error(f"column {time + 1} cannot be both an id and the time; give --columns")
    return time


def _find_time(sample: Sample, spec: TimeKeys, ends: Ends, headings: list[str]) -> int | None:
    if sample.konect()[0]:
        return 3 if sample.width > 3 else None
    if named := [column for column, word in enumerate(headings) if TIME_HEADING.fullmatch(word)]:
        if len(named) > max(sample.date_fields(named[0]), 1):
            raise _which_time(sample, named)
        return named[0]
    others = [column for column in sample.columns() if column not in ends]
    found = [c for c in others if _is_calendar(sample, c)]
    others = [c for c in others if len(set(sample.column(c))) > 1]
    found = found or [c for c in others if _is_like_time(sample, c)]
    numeric = [c for c in others if sample.is_mostly(c, NUMBER) or _has_digits(sample, c)]
    if len(found) == 1 and (_is_calendar(sample, found[0]) or not headings):
        return found[0]
    if not (found or headings or sample.options.columns) and others:
        _refuse_time_as_id(sample, ends)
    if not found and spec.span is not None and numeric == [2] and not headings:
        return 2  # to ask for a span is to say that there are times
    if found or (numeric and not headings):
        raise _which_time(sample, found or numeric)
    return None


def _refuse_time_as_id(sample: Sample, ends: Ends) -> None:
    """In `time user item` no two columns are alike, so the first two pass for the ids."""
    first, second = (set(sample.column(end)) for end in ends)
    is_apart = 3 * len(first & second) < min(len(first), len(second))
    if ends[0] == 0 and is_apart and _is_like_time(sample, 0):
        raise sample.error(
            "column 1 may be the time or an id; name the ids with --columns 2,3 or --columns 1,2"
        )


def _which_time(sample: Sample, columns: list[int]) -> Exception:
    choices = " or ".join(f"time={column + 1}" for column in columns[:4])
    return sample.error(
        f"it is not certain which column holds the time, if any; add {choices} to the workload, "
        "or time=none to keep the file's order"
    )


def _has_digits(sample: Sample, column: int) -> bool:
    """As dates have that are not in ISO's form, which must not pass for labels."""
    return sample.is_mostly(column, re.compile(r".*\d[/.:-]\d.*"))


def _numbers(sample: Sample, column: int) -> list[float]:
    values = sample.column(column) if sample.is_mostly(column, NUMBER) else []
    return [float(value) for value in values if NUMBER.fullmatch(value)]


def _is_calendar(sample: Sample, column: int) -> bool:
    """Dates, or numbers as large as Unix times."""
    is_large = is_most(number >= _UNIX_FROM for number in _numbers(sample, column))
    return is_large or sample.is_mostly(column, DATE)


def _is_like_time(sample: Sample, column: int) -> bool:
    """Real logs step back now and then."""
    pairs = list(itertools.pairwise(_numbers(sample, column)))
    rises, falls = sum(a < b for a, b in pairs), sum(a > b for a, b in pairs)
    return rises > 10 * falls or _is_calendar(sample, column)


def _unit(sample: Sample, spec: TimeKeys, layout: Layout) -> Fraction:
    """The seconds in one unit of the file's times."""
    if spec.span is None or layout.time is None or layout.date_fields:
        return Fraction(1)
    if spec.unit is None and all(map(_PACKED_DATE.fullmatch, sample.column(layout.time))):
        raise sample.error(
            "the times seem to be dates such as 20240331, between which no span can be measured; "
            "write them as 2024-03-31, or add unit=s to the workload if they are seconds"
        )
    if spec.unit is None and max(_numbers(sample, layout.time), default=0) >= _MILLISECONDS_FROM:
        raise sample.error(
            "the times are too large for Unix seconds; add unit=ms, unit=us, unit=ns or unit=s "
            "to the workload"
        )
    return Fraction(spec.unit or 1)
