"""Streams of updates as text: `+ u v`, DynGraphLab's `1 u v` and KONECT's `u v +1 time`."""

import dataclasses
import re

import numpy as np

from cfbench import progress
from cfbench.graphs.edges import MAX_VERTICES
from cfbench.workloads.events import Events
from cfbench.workloads.readers.sample import NUMBER, Sample, is_most
from cfbench.workloads.readers.table import Layout, read_events
from cfbench.workloads.workload import DELETE, INSERT, QUERY

_WORDS = (
    {"+": INSERT, "-": DELETE, "?": QUERY}
    | dict.fromkeys(("insert", "ins", "i", "add", "link"), INSERT)
    | dict.fromkeys(("delete", "del", "d", "remove", "rem", "cut"), DELETE)
    | dict.fromkeys(("query", "q", "conn"), QUERY)
)
_SIGNS = {"+1": INSERT, "-1": DELETE, "1": INSERT}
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
    op = _find_op(sample, header)
    words = _words(sample, op, header, insert)
    first, second = [c for c in range(3) if c != op][:2]
    ends = sample.chosen_ends() or (first, second)
    is_konect = op == 2 and sample.width > 3 and "+" not in words and 3 not in ends
    is_raw = sample.options.ids == "raw" or (sample.options.ids is None and bool(header.vertices))
    layout = Layout(
        sample.skip_lines,
        sample.delimiter,
        ends,
        width=None if "+" in words else sample.width,
        has_names=not is_raw and sample.has_names(ends),
        is_raw=is_raw,
        vertices=header.vertices if is_raw else None,
        is_bipartite=sample.konect()[0] == "bip",
        op=op,
        words=words,
        time=3 if is_konect else None,
        date_fields=sample.date_fields(3) if is_konect else 0,
    )
    if is_konect and not sample.konect()[0]:
        progress.note(f"{sample.text.label}: the updates are sorted by the times in column 4.")
    if sample.width > layout.reach() and not header.is_own:
        progress.note(f"{sample.text.label}: the columns after {layout.reach()} are not read.")
    events = read_events(sample.text, layout)
    _check_count(sample, header, events)
    if words is _SIGNS and insert is None and sample.konect()[1] != "dynamic":
        _refuse_signed_network(sample, events)
    return dataclasses.replace(events, build=header.build, times=None)


def is_headed_as_updates(sample: Sample) -> bool:
    """Whether the first line is that of a dynamic KONECT network or a DynGraphLab stream."""
    has_digits = sample.width == 3 and set(sample.column(0)) <= set(_DIGITS)
    has_counts = _DYNGRAPHLAB.fullmatch(sample.text.sample[0].strip()) is not None
    return sample.konect()[1] == "dynamic" or (has_counts and has_digits)


def _op_columns(sample: Sample, words: set[str]) -> list[int]:
    """The columns that hold hardly anything but those words. --columns rules two out."""
    chosen = sample.chosen_ends()
    candidates = [c for c in sample.columns() if c not in chosen] if chosen else [0, 2]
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
        elif sample.has_heading_over_numbers() and first[0].lower() not in _WORDS:
            sample.drop_header()
    if header.vertices is not None and not 0 < header.vertices <= MAX_VERTICES:
        cause = f"the header counts {header.vertices:,} vertices, not 1 to {MAX_VERTICES:,}"
        raise sample.text.error(f"{cause}; correct it", header.line)
    return header


def _find_op(sample: Sample, header: _Header) -> int:
    if sample.konect()[0] and sample.width > 2 and not sample.chosen_ends():
        return 2
    if header.vertices and sample.width > 2 and not sample.chosen_ends():
        return 0
    found = _op_columns(sample, set(_WORDS))[:1] or _op_columns(sample, {*_SIGNS, *_DIGITS})
    if not found:
        raise sample.error(
            "{} is not an update such as '+ u v', '1 u v' or 'u v +1 time'; give --columns if "
            "the ids stand elsewhere, or the workload window or churn for a list of edges"
        )
    if len(found) > 1:
        raise sample.error(
            f"column {found[0] + 1} or column {found[1] + 1} may be the operation; name the two "
            "columns of the ids, as in --columns 2,3 or --columns 1,2"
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
