"""Streams of updates as text: `+ u v`, DynGraphLab's `1 u v` and KONECT's `u v +1 time`."""

import dataclasses
import re
from collections.abc import Iterable

import numpy as np

from cfbench import progress
from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.graphs.edges import MAX_VERTICES
from cfbench.graphs.formats import sides
from cfbench.graphs.formats.headings import (
    is_no_prose,
    loosely_named_ends,
    name_two_kinds,
    named_ends,
    names_no_id,
)
from cfbench.workloads.events import Events
from cfbench.workloads.readers.sample import NUMBER, TIME_HEADING, Sample, is_most, is_value
from cfbench.workloads.readers.table import Layout, read_events

Ends = tuple[int, int]

_WORDS = (
    {"+": INSERT, "-": DELETE, "?": QUERY}
    | dict.fromkeys(("insert", "ins", "i", "add", "link"), INSERT)
    | dict.fromkeys(("delete", "del", "d", "remove", "rem", "cut"), DELETE)
    | dict.fromkeys(("query", "q", "conn"), QUERY)
)
_SIGNS = {"+1": INSERT, "-1": DELETE, "1": INSERT}
_OP_HEADING = re.compile(r"(?i)op|operation|action|event|type|change|update")
_DIGITS = ("0", "1", "2")
_DYNGRAPHLAB = re.compile(r"#\s*(\d{1,18})\s+(\d{1,18})", re.ASCII)
_OWN = re.compile(r"# cfbench workload: vertices=(\d{1,18}) operations=(\d{1,18}) build=(\d{1,18})")


@dataclasses.dataclass(frozen=True)
class _Header:
    """What the top of the file says."""

    line: int = 0
    vertices: int | None = None
    operations: int = 0
    build: int = 0
    is_dyngraphlab: bool = False
    is_own: bool = False


def read_updates(sample: Sample, insert: int | None) -> Events:
    """`insert` is the digit that inserts, if the user has said so."""
    header = _read_header(sample)
    headings = _headings(sample)
    named = sample.chosen_ends() or _name_ends(headings)
    op = _find_op(sample, header, named)
    words = _words(sample, op, header, insert)
    ends = named or _ends_beside(sample, op, headings)
    _refuse_shared_ids(sample, headings, ends)
    time = _time_column(sample, headings, (op, *ends), has_words="+" in words)
    is_raw = sample.options.ids == "raw" or (sample.options.ids is None and bool(header.vertices))
    layout = Layout(
        sample.skip_lines,
        sample.delimiter,
        ends,
        width=None if "+" in words and time is None else sample.width,
        has_names=not is_raw and sample.has_names(ends),
        is_raw=is_raw,
        vertices=header.vertices if is_raw else None,
        is_bipartite=sample.is_bipartite(),
        op=op,
        words=words,
        time=time,
        date_fields=0 if time is None else sample.date_fields(time),
    )
    events = read_events(sample.text, layout)
    if sample.width > 3 + bool(sample.konect()[0]) and not header.is_own:
        order = "in the file's order" if time is None else f"sorted by the times in {time + 1}"
        progress.note(
            f"{sample.text.label}: ids in columns {ends[0] + 1} and {ends[1] + 1}, operations in "
            f"{op + 1}, {order}."
        )
    _check_count(sample, header, events)
    if words is _SIGNS and insert is None and sample.konect()[1] != "dynamic":
        _refuse_signed_network(sample, events)
    return dataclasses.replace(events, build=header.build, times=None)


def is_headed_as_updates(sample: Sample) -> bool:
    """Whether the first line is that of a dynamic KONECT network or a DynGraphLab stream."""
    has_digits = sample.width == 3 and set(sample.column(0)) <= set(_DIGITS)
    has_counts = _DYNGRAPHLAB.fullmatch(sample.text.sample[0].strip()) is not None
    return sample.konect()[1] == "dynamic" or (has_counts and has_digits)


def _headings(sample: Sample) -> list[str]:
    """A comment counts only if it is surely no prose."""
    headings = [] if sample.konect()[0] else sample.headings()
    is_comment = bool(headings) and sample.comments()[-1][0] in "#%"
    return [] if is_comment and not is_no_prose(headings) else headings


def _name_ends(headings: list[str]) -> Ends | None:
    return named_ends(headings) or loosely_named_ends(headings)


def _ends_beside(sample: Sample, op: int, headings: list[str]) -> Ends:
    """The two columns that are left by the headings, or else the others of the first three."""
    left = [c for c, word in enumerate(headings) if c != op and not _names_no_id(word)]
    if len(left) != 2:
        left = [c for c in range(3) if c != op][:2]
        is_plain = op in (0, 2) or (op == 1 and sample.width == 3)
        if not is_plain or (
            sample.width > 3 and headings and any(_names_no_id(headings[c]) for c in left)
        ):
            raise sample.error(
                f"column {op + 1} is the operation, but it is not certain which hold the ids; "
                "name them with --columns"
            )
    return left[0], left[1]


def _refuse_shared_ids(sample: Sample, headings: list[str], ends: Ends) -> None:
    if sample.options.ids or max(ends) >= len(headings):
        return
    shared = set(sample.column(ends[0])) & set(sample.column(ends[1]))
    if shared and name_two_kinds(headings[ends[0]], headings[ends[1]]):
        raise sample.error(sides.shared_id(min(shared)))


def _names_no_id(heading: str) -> bool:
    return names_no_id(heading) or TIME_HEADING.fullmatch(heading) is not None


def _time_column(
    sample: Sample, headings: list[str], used: tuple[int, int, int], has_words: bool
) -> int | None:
    """That which is headed so, or else KONECT's fourth. `used` are the operation and the ids."""
    if not headings:
        is_konect = used[0] == 2 and sample.width > 3 and not has_words and 3 not in used
        return 3 if is_konect else None
    named = [c for c, word in enumerate(headings) if c not in used and TIME_HEADING.fullmatch(word)]
    if named and len(named) > max(sample.date_fields(named[0]), 1):
        raise sample.error(
            f"column {named[0] + 1} or column {named[1] + 1} may be the time by which the updates "
            "are sorted; give the other another heading"
        )
    return named[0] if named else None


def _op_columns(
    sample: Sample, words: set[str], ends: Ends | None, usual: Iterable[int]
) -> list[int]:
    """The columns that hold hardly anything but those words. Known ids rule two out."""
    candidates = [c for c in sample.columns() if c not in ends] if ends else usual
    return [c for c in candidates if sample.width > 2 and _holds(sample, c, words)]


def _holds(sample: Sample, column: int, words: set[str]) -> bool:
    """One stray is let through, so that its line is reported, but not among a few small ids."""
    values = [value.lower() for value in sample.column(column)]
    strays = [value for value in values if value not in words]
    is_typo = len(values) > 20 * len(strays) or not any(map(NUMBER.fullmatch, values))
    return is_most(value in words for value in values) and (not strays or is_typo)


def _read_header(sample: Sample) -> _Header:
    """Drops a row of counts or of headings from the sample."""
    top = sample.text.sample[0].strip()
    header = _Header()
    if match := _OWN.fullmatch(top):
        header = _Header(1, int(match[1]), int(match[2]), int(match[3]), is_own=True)
    elif (match := _DYNGRAPHLAB.fullmatch(top)) and sample.options.skip_lines is None:
        header = _Header(1, int(match[1]), int(match[2]), is_dyngraphlab=True)
    elif sample.options.skip_lines is None and not sample.konect()[0]:
        first = sample.rows[0]
        if len(first) == 2 < sample.width and all(re.fullmatch("[0-9]{1,18}", f) for f in first):
            header = _Header(sample.lines[0], *map(int, sample.drop_header()))  # type: ignore[arg-type]
        elif _is_heading(sample):
            sample.drop_header()
    if header.vertices is not None and not 0 < header.vertices <= MAX_VERTICES:
        cause = f"the header counts {header.vertices:,} vertices, not 1 to {MAX_VERTICES:,}"
        raise sample.text.error(f"{cause}; correct it", header.line)
    return header


def _is_heading(sample: Sample) -> bool:
    """Whether the first row heads the others. Over names, only its lack of an operation tells."""
    first = [field.lower() for field in sample.rows[0]]
    if sample.has_heading_over_numbers():
        return first[0] not in _WORDS or _name_ends(first) is not None
    has_op = any(field in _WORDS for field in first if field != "i" or "j" not in first)
    return not has_op and not any(map(is_value, first)) and is_no_prose(first)


def _find_op(sample: Sample, header: _Header, ends: Ends | None) -> int:
    if sample.konect()[0] and sample.width > 2 and not sample.chosen_ends():
        return 2
    if header.vertices and sample.width > 2 and not sample.chosen_ends():
        return 0
    found = _op_columns(sample, set(_WORDS), ends, (0, 2, *sample.columns()))[:1]
    found = found or _op_columns(sample, {*_SIGNS, *_DIGITS}, ends, (0, 2))
    if ends and len(found) > 1 and (headings := _headings(sample)):
        found = [c for c in found if _OP_HEADING.fullmatch(headings[c])] or found
    if not found:
        raise sample.error(
            "{} is not an update such as '+ u v', '1 u v' or 'u v +1 time'; give --columns if "
            "the ids stand elsewhere, or the workload window or churn for a list of edges"
        )
    if len(found) > 1:
        advice = "name the two columns of the ids, as in --columns 2,3 or --columns 1,2"
        advice = "head the right one 'op'" if ends else advice
        raise sample.error(
            f"column {found[0] + 1} or column {found[1] + 1} may be the operation; {advice}"
        )
    return found[0]


def _words(sample: Sample, op: int, header: _Header, insert: int | None) -> dict[str, int]:
    """What each value of the operation's column means."""
    values = [value.lower() for value in sample.column(op)]
    if is_most(value in _WORDS for value in values):
        return _WORDS
    is_weight = op > 0 and "0" not in values and insert is None
    if sample.konect()[0] or is_weight or {"+1", "-1"} & set(values):
        if insert == 0:
            raise sample.error("its operations are +1 and -1, so 0 inserts nothing; drop insert=0")
        return _SIGNS
    if insert is not None:
        signs = _SIGNS if insert else {}  # a sample of nothing but 1 leaves open how it deletes
        return {str(insert): INSERT, str(1 - insert): DELETE, "2": QUERY} | signs
    if header.is_dyngraphlab and values[0] == "1":
        return {"1": INSERT, "0": DELETE}
    raise sample.error(ask_for_digit(values[0]))


def ask_for_digit(first: str) -> str:
    return (
        f"it is not certain which digit inserts (the first operation is {first}); give "
        "replay:insert=1 if 1 inserts and 0 deletes, or replay:insert=0 for the reverse. "
        "Either makes 2 a query"
    )


def _check_count(sample: Sample, header: _Header, events: Events) -> None:
    """DynGraphLab's own files hold more than their headers say, so only fewer is suspect."""
    listed, counted = len(events.ops), header.operations
    cause = f"the header counts {counted:,} operations, but the file lists {listed:,}"
    if header.is_own and listed != counted:
        raise sample.text.error(f"{cause}; if you edited it, correct the header", header.line)
    if header.build > listed or (events.ops[: header.build] != INSERT).any():
        cause = f"the first {header.build:,} operations are not all insertions"
        raise sample.text.error(f"{cause}; correct 'build'", header.line)
    if listed < counted:
        progress.warn(f"{sample.text.label}: {cause}; it may be cut short.")


def _refuse_signed_network(sample: Sample, events: Events) -> None:
    """There -1 marks a foe. In a stream, even one that lists both directions, half find an edge."""
    deletions = events.is_edge() & (events.ops == DELETE)
    idle, total = np.count_nonzero(deletions & ~events.is_change()), np.count_nonzero(deletions)
    if 3 * idle > 2 * total or sample.konect()[1] in ("signed", "multisigned"):
        raise sample.error(
            f"+1 and -1 may be the signs of edges and not updates ({idle:,} of {total:,} deletions "
            "would find no edge); give replay:insert=1 if they are updates"
        )
