"""Edge lists whose rows are contacts in time, such as SNAP's `u v time`."""

from cfbench.connectivity.operations import INSERT
from cfbench.read import roles, rows, times, words
from cfbench.read.events import Events
from cfbench.read.file import InputFile
from cfbench.read.formats import table as edge_table
from cfbench.read.options import StreamKeys
from cfbench.read.sample import TableSample
from cfbench.read.signatures import REPLAY
from cfbench.read.sniff import sniff
from cfbench.read.timeline import gather_events
from cfbench.read.updates import is_headed_as_updates
from cfbench.read.words import ColumnPair


def read(file: InputFile, keys: StreamKeys) -> Events:
    if is_headed_as_updates(file) and not file.options.columns:
        raise file.error(f"this is a stream of insertions and deletions; {REPLAY}", 1)
    table, ends = sniff(file).table, edge_table.find_ends(file)
    time = times.declared_time(table, keys, ends)
    if time is None and keys.time is None:
        time = _find_time(file, table, keys, ends)
    if time is None and keys.has_span:
        cause = "'span' needs times, and these rows seem to have none"
        raise table.error(f"{cause}; name their column with time=N, or give events=N in its place")
    column = None if time is None else times.TimeColumn(file, table, time, keys)
    ids, declared, _ = edge_table.read_edges(file, ends, rows.ids_like(file, ends, True), column)
    events = gather_events(file, ids, declared.n if declared else None, times=column)
    if not events.has_update(INSERT):
        raise file.error("none of its lines joins two vertices; check its columns")
    order = "no times, so the file's order counts" if time is None else f"times in {time + 1}"
    events.remark = f"ids in columns {ends[0] + 1} and {ends[1] + 1}, {order}"
    return events


def _find_time(
    file: InputFile, table: TableSample, keys: StreamKeys, ends: ColumnPair
) -> int | None:
    """The one column of dates or Unix times, or headed as by `year`, or whose numbers rise."""
    if sniff(file).konect:
        return 3 if table.width > 3 else None
    others = times.other_columns(table, ends)
    calendar = [c for c in others if times.is_calendar(table, c)]
    others = [c for c in others if len(table.columns[c].distinct) > 1]
    likely = calendar or [c for c in others if times.may_be_times(table, c)]
    headed = [c for c in likely if words.LOOSE_TIME_HEADING.fullmatch(table.heading(c))]
    if len(found := headed or calendar) == 1:
        return found[0]
    rising = [c for c in others if times.is_rising(table, c)]
    if table.headings or calendar:
        doubtful = likely or rising
    elif len(rising) == 1:
        return rising[0]
    else:  # a number may as well be a weight
        doubtful = rising or [
            c for c in others if times.is_numeric(table, c) or _has_digits(table, c)
        ]
        if others and not (rising or file.options.columns):
            _refuse_time_as_id(table, ends)
        if keys.has_span and len(doubtful) == 1:  # to ask for a span is to say that there are times
            return doubtful[0]
    if doubtful:
        raise times.which_time(table, doubtful)
    return None


def _has_digits(table: TableSample, column: int) -> bool:
    """As dates of an unknown spelling have, which must not pass for labels."""
    return all(words.DATE_LIKE.search(cell) for cell in table.columns[column].cells)


def _refuse_time_as_id(table: TableSample, ends: ColumnPair) -> None:
    """In `time user item` no two columns are alike, so the first two pass for the ids."""
    first, second = (table.columns[end].distinct for end in ends)
    is_apart = 3 * len(first & second) < min(len(first), len(second))
    if ends[0] == 0 and is_apart and (times.is_rising(table, 0) or times.is_calendar(table, 0)):
        raise roles.ask_which(table, "column 1 may be the time or an id", (1, 2), ends)
