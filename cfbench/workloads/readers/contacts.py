"""Edge lists whose lines are contacts in time, such as SNAP's `u v time`.

The columns are taken from the user's options, else from a header, else from the values.
"""

import dataclasses
import itertools
import re
from fractions import Fraction

from cfbench import progress
from cfbench.workloads.events import Events
from cfbench.workloads.readers.sample import DATE, NUMBER, Sample, is_most, is_value
from cfbench.workloads.readers.table import Layout, read_events
from cfbench.workloads.readers.updates import WORDS, count_date_fields, op_columns
from cfbench.workloads.spec import Window

Ends = tuple[int, int]

_TIME = re.compile(r"(?i)t|ts|day|when|created.?at|(.*[ _.-]|unix|date)?(time|date)(.?stamp)?s?")
_ID = r"(?i)({})([ _.-]?(node|vertex|id|name))*"
_SOURCE = re.compile(_ID.format("source|src|from|sender|u|(id|node|user).?1"))
_TARGET = re.compile(_ID.format("target|tgt|dst|dest|destination|to|receiver|v|(id|node|user).?2"))
_SOME_OVERLAP = 0.3
_UNIX_FROM, _MILLISECONDS_FROM = 1e8, 1e11  # 1973 in seconds, and in milliseconds
_PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[012])([012]\d|3[01])(\d\d){0,3}")


def read_contacts(sample: Sample, spec: Window) -> Events:
    headings = _headings(sample)
    if sample.width < 2:
        raise sample.error("{} is not two ids; correct it, or check --delimiter and --skip-lines")
    _refuse_updates(sample)
    time = _named_time(sample, spec, headings)
    ends = sample.chosen_ends() or _find_ends(sample, headings, time)
    if time is None and spec.time is None:
        time = _find_time(sample, spec, ends, headings)
    if time in ends:
        raise sample.error(f"column {time + 1} cannot be both an id and the time; check --columns")
    if time is None and spec.span is not None:
        raise sample.error(
            "'span' needs times, and {} seems to have none; name their column with time=N, or "
            "give events=N in its place"
        )
    layout = Layout(
        sample.skip_lines,
        sample.delimiter,
        ends,
        sample.width,
        has_names=sample.has_names(ends),
        is_raw=sample.options.ids == "raw",
        is_bipartite=sample.konect()[0] == "bip",
        time=time,
        date_fields=0 if time is None else count_date_fields(sample, time),
    )
    unit = _unit(sample, spec, layout)
    events = read_events(sample.text, layout)
    _refuse_count_line(sample, events)
    order = "no times, so the file's order counts" if time is None else f"times in {time + 1}"
    progress.note(f"{sample.text.label}: ids in columns {ends[0] + 1} and {ends[1] + 1}, {order}.")
    return dataclasses.replace(events, tick=events.tick * unit)


def _headings(sample: Sample) -> list[str]:
    """Those of a header, which is dropped from the sample, or of a comment that is like one."""
    first = sample.rows[0]
    if sample.options.skip_lines is None:
        if sample.has_heading_over_numbers() or (_where(_SOURCE, first) and _where(_TARGET, first)):
            return sample.drop_header()
        others = {field for row in sample.rows[1:] for field in row}
        if others and others.isdisjoint(first) and not any(map(is_value, first)):
            raise _contact_or(sample, "a header")
    for comment in sample.comments()[-1:]:
        words = re.split(r"[\s,;|]+", comment.lstrip("#% \t"))
        if len(words) == sample.width and _where(_TIME, words):
            return words
    return []


def _where(pattern: re.Pattern[str], headings: list[str]) -> list[int]:
    return [column for column, heading in enumerate(headings) if pattern.fullmatch(heading)]


def _refuse_updates(sample: Sample) -> None:
    """A weight of 1 in every line is no operation."""
    ops = op_columns(sample, {*WORDS, "0", "1", "+1", "-1"})
    is_stream = 0 in ops or any({"-", "+1", "-1"} & set(sample.column(op)) for op in ops)
    kind = sample.konect()[1]
    if not sample.chosen_ends() and (kind == "dynamic" if kind else is_stream):
        raise sample.error(
            "this seems to be a stream of insertions and deletions; give --workload replay, or "
            "name the ids with --columns to read every line as a contact"
        )


def _named_time(sample: Sample, spec: Window, headings: list[str]) -> int | None:
    if isinstance(spec.time, int):
        if spec.time - 1 not in sample.columns():
            raise sample.error(f"there is no column {spec.time}; check 'time' and --delimiter")
        return spec.time - 1
    named = _where(_TIME, headings) if spec.time is None else []
    if len(named) > 1 and count_date_fields(sample, named[0]) < 2:
        raise _which_time(sample, named)
    return named[0] if named else None


def _find_ends(sample: Sample, headings: list[str], time: int | None) -> Ends:
    sources, targets = _where(_SOURCE, headings), _where(_TARGET, headings)
    if len(sources) == len(targets) == 1:
        return sources[0], targets[0]
    taken = [] if time is None else range(time, time + max(count_date_fields(sample, time), 1))
    free = [column for column in sample.columns() if column not in taken]
    if len(free) < 2:
        raise sample.error("{} is not two ids and a time; check 'time' and --delimiter")
    if dates := count_date_fields(sample, free[0]):
        free = free[dates:] if len(free) - dates >= 2 else free
    if len(free) == 2 or dates or sample.konect()[0]:
        return free[0], free[1]
    if ends := _ends_by_shared_values(sample, free, has_time=time is not None):
        return ends
    a, b, c = (column + 1 for column in free[:3])
    raise sample.error(
        f"it is not certain which columns hold the ids; name them, as in --columns {a},{b} or "
        f"--columns {b},{c}"
    )


def _ends_by_shared_values(sample: Sample, free: list[int], has_time: bool) -> Ends | None:
    """The two columns of ids share many values, and others share them only by chance.

    A first column that ascends is an id by which the file is sorted, a time, or the row's number.
    """
    a, b, c = (set(sample.column(column)) for column in free[:3])
    ab, bc, ac = (len(x & y) / len(x | y) for x, y in ((a, b), (b, c), (a, c)))
    is_apart = len(a & b) < _SOME_OVERLAP * min(len(a), len(b))
    timelike = [column for column in free if _is_like_time(sample, column)]
    if is_apart and max(bc, ac) >= _SOME_OVERLAP:
        is_time_first = free[0] in timelike and free[2] not in timelike and bc >= _SOME_OVERLAP
        return (free[1], free[2]) if is_time_first else None
    is_time_later = has_time or not set(timelike) <= set(free[:2])
    is_id = (
        free[0] not in timelike
        or ab > 2 * bc
        or (is_time_later and ab >= max(bc, _SOME_OVERLAP))
        or (free[2] in timelike and bc < _SOME_OVERLAP and not _is_calendar(sample, free[0]))
    )
    return (free[0], free[1]) if is_id else None


def _find_time(sample: Sample, spec: Window, ends: Ends, headings: list[str]) -> int | None:
    if sample.konect()[0]:
        return 3 if sample.width > 3 else None
    others = [column for column in sample.columns() if column not in ends]
    found = [c for c in others if _is_calendar(sample, c)]
    others = [c for c in others if len(set(sample.column(c))) > 1]
    found = found or [c for c in others if _is_like_time(sample, c)]
    numeric = [c for c in others if sample.is_mostly(c, NUMBER) or _has_digits(sample, c)]
    if len(found) == 1 and (_is_calendar(sample, found[0]) or not headings):
        return found[0]
    if not found and spec.span is not None and numeric == [2] and not headings:
        return 2  # to ask for a span is to say that there are times
    if found or (numeric and not headings):
        raise _which_time(sample, found or numeric)
    return None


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


def _unit(sample: Sample, spec: Window, layout: Layout) -> Fraction:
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


def _refuse_count_line(sample: Sample, events: Events) -> None:
    """Some lists open with `n m` or `n n m`, which would pass for a contact."""
    first, below = sample.rows[0], len(events.ops) - 1
    if sample.options.skip_lines is not None or below < 4 or not first[0].isdecimal():
        return
    if first[-1] == str(below) and first[0] == first[-2] and events.vertices <= int(first[0]) + 2:
        raise _contact_or(sample, "the counts of vertices and edges")


def _contact_or(sample: Sample, other: str) -> Exception:
    return sample.error(
        f"{{}} may be a contact or {other}; give --skip-lines {sample.lines[0]} to pass over it, "
        f"or --skip-lines {sample.skip_lines} to read it"
    )
