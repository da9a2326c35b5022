"""Streams of updates as text: `+ u v`, DynGraphLab's `1 u v` and KONECT's `u v +1 time`."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.read import roles, rows, times, words
from cfbench.read.counts import counts_of
from cfbench.read.edges import MAX_VERTICES
from cfbench.read.events import Events
from cfbench.read.file import InputFile
from cfbench.read.ids import VertexIds
from cfbench.read.options import StreamKeys
from cfbench.read.sample import TableSample, is_most, is_number
from cfbench.read.scan import FieldRows
from cfbench.read.sniff import sniff
from cfbench.read.timeline import gather_events
from cfbench.read.words import ColumnPair

Vocabulary = dict[str, int]  # the operation of each word, in lower case

WHICH_DIGIT = {
    "replay:insert=1": "1 inserts and 0 deletes",
    "replay:insert=0": "0 inserts and 1 deletes (either makes 2 a query)",
}
_VERBS = {"insert": INSERT, "delete": DELETE, "query": QUERY}
_SIGNS = {"+1": INSERT, "1": INSERT, "-1": DELETE}
_DYNGRAPHLAB = re.compile(r"#\s*(\d{1,18})\s+(\d{1,18})", re.ASCII)
_OWN = re.compile(r"# cfbench workload: vertices=(\d{1,18}) operations=(\d{1,18}) build=(\d{1,18})")


class _Counts(NamedTuple):
    """What the top of the file declares."""

    line: int = 0
    vertices: int | None = None
    operations: int = 0
    build: int = 0


def read(file: InputFile, keys: StreamKeys) -> Events:
    syntax, counts = sniff(file), _read_counts(file)
    table = syntax.table
    chosen = rows.chosen_ends(file, table)
    op = _find_op(file, keys, chosen, counts)
    operations = _OperationColumn(op, _vocabulary(file, op, keys))
    ends = chosen or _find_ends(table, op, keys, is_known=bool(syntax.konect or counts.vertices))
    rows.sniff_rows(file)
    time = times.declared_time(table, keys, (op, *ends))
    is_konect = op == 2 and table.width > 3 and "+" not in operations.vocabulary and 3 not in ends
    if time is None and keys.time is None and is_konect and not table.headings:
        time = 3
    column = None if time is None else times.TimeColumn(file, table, time, keys)
    ids = rows.ids_like(file, ends, in_order=True)
    if counts.vertices and file.options.ids in (None, "raw"):
        ids = VertexIds(file)
        ids.limit = counts.vertices
    readers = [operations.add, *([column.add] if column else [])]
    rows.read_rows(file, ends, ids, table.lines[0] - 1, readers, has_tags=False)
    events = gather_events(file, ids, ids.limit and counts.vertices, operations.codes(), column)
    events.times = None
    _hold_to_counts(counts, events)
    if operations.vocabulary == _SIGNS and keys.insert is None and "dynamic" not in syntax.konect:
        _refuse_signed_network(file, events)
    if time is None and keys.time is None:
        events.notes += _ignored_times(table, (op, *ends))
    if table.width > 3 + bool(syntax.konect) and not is_text_workload(file):
        order = "in the file's order" if time is None else f"sorted by the times in {time + 1}"
        events.remark = (
            f"ids in columns {ends[0] + 1} and {ends[1] + 1}, operations in {op + 1}, {order}"
        )
    return events


def is_headed_as_updates(file: InputFile) -> bool:
    """Whether the first line is that of a dynamic KONECT network or a DynGraphLab stream."""
    syntax = sniff(file)
    has_digits = syntax.table.width == 3 and roles.words_of(syntax.table, 0) <= roles.DIGITS
    return "dynamic" in syntax.konect or (has_digits and _is_dyngraphlab(file))


def is_text_workload(file: InputFile) -> bool:
    return _OWN.match(file.sample[0]) is not None


def _is_dyngraphlab(file: InputFile) -> bool:
    return _DYNGRAPHLAB.fullmatch(file.sample[0].strip()) is not None


def _read_counts(file: InputFile) -> _Counts:
    """Drops a row of counts from the sample."""
    syntax, top, counts = sniff(file), file.sample[0].strip(), _Counts()
    table, is_open = syntax.table, file.options.skip_lines is None
    if found := _OWN.fullmatch(top) or (is_open and _DYNGRAPHLAB.fullmatch(top)):
        counts = _Counts(1, *map(int, found.groups()))
    elif (
        is_open and len(first := counts_of(table.head[0])) == 2 < table.width and not syntax.konect
    ):
        counts = _Counts(table.lines[0], *first)
        table.drop_first()
    if counts.vertices is not None and not 0 < counts.vertices <= MAX_VERTICES:
        cause = f"the header counts {counts.vertices:,} vertices, not 1 to {MAX_VERTICES:,}"
        raise file.error(f"{cause}; correct it", counts.line)
    return counts


def _own_words(keys: StreamKeys) -> Vocabulary:
    given = {INSERT: keys.insert, DELETE: keys.delete, QUERY: keys.query}
    return {word.lower(): op for op, text in given.items() if text for word in text.split("/")}


def _known_words(vocabulary: Vocabulary) -> str:
    lists = {verb: [w for w in vocabulary if vocabulary[w] == op] for verb, op in _VERBS.items()}
    known = ", ".join(f"{verb} ({' '.join(lists[verb])})" for verb in lists if lists[verb])
    return f"the known words, which {known}; replay:insert=WORD,delete=WORD names others"


def _find_op(file: InputFile, keys: StreamKeys, ends: ColumnPair | None, counts: _Counts) -> int:
    syntax = sniff(file)
    table = syntax.table
    if keys.op is not None:
        if keys.op > table.width or keys.op - 1 in (ends or ()):
            raise table.error(f"column {keys.op} cannot be the operation; check 'op' and --columns")
        return keys.op - 1
    if max(table.widths) > 2 and not ends and (syntax.konect or counts.vertices):
        return 2 if syntax.konect else 0
    taken = ends or words.named_ends(table.headings, loosely=True) or ()
    columns = [c for c in range(len(table.columns)) if c not in taken and table.width > 2]
    own = {} if keys.insert in ("0", "1") and not keys.delete else _own_words(keys)
    vocabulary = words.OPERATIONS | own

    def rank(c: int) -> tuple[bool, ...]:
        seen = roles.words_of(table, c) & vocabulary.keys()
        inserts = INSERT in map(vocabulary.get, seen)
        is_letters = all(len(word) == 1 and word.isalpha() for word in seen)  # which may be names
        return bool(seen & own.keys()), inserts, not is_letters, c == 0, c == 2

    if found := [c for c in columns if _holds(table, c, set(vocabulary))]:
        return max(found, key=rank)
    found = [c for c in columns if _holds(table, c, set(roles.DIGITS))]
    headed = [c for c in found or columns if words.OPERATION_HEADING.fullmatch(table.heading(c))]
    found = headed or _likeliest_digits(table, found, keys)
    if not found:
        raise table.ask(
            f"no column holds {_known_words(words.OPERATIONS)}",
            {
                "replay:op=N": "column N holds the operations",
                "the workload window or churn": "it lists edges",
            },
        )
    if len(found) > 1:
        readings = {f"replay:op={c + 1}": f"column {c + 1} is" for c in found[:4]}
        raise table.ask("it is not certain which column is the operation", readings)
    return found[0]


def _holds(table: TableSample, column: int, known: set[str]) -> bool:
    """A stray is let through, so that its line is reported, but not among a few small ids."""
    cells = [cell.lower() for cell in table.cells(column)]
    strays = [cell for cell in cells if cell not in known]
    is_typo = len(cells) > 20 * len(strays) or not any(map(is_number, cells))
    return 2 * len(strays) < len(cells) and (not strays or is_typo)


def _likeliest_digits(table: TableSample, columns: list[int], keys: StreamKeys) -> list[int]:
    """Small ids and weights are digits too. The operation is that whose deletions find edges."""
    if len(columns) < 2:
        return columns
    deletions = {c: {"0", "1", "-1"} - {keys.insert or table.cells(c)[0]} for c in columns}
    proven = [c for c in columns if roles.deletions_find_edges(table, c, deletions[c])]
    usual = [c for c in columns if c in (0, 2) and table.cells(c)[0] not in deletions[c]]
    return proven or usual or columns


def _find_ends(table: TableSample, op: int, keys: StreamKeys, is_known: bool) -> ColumnPair:
    beside = (1, 2) if op == 0 else (0, 1) if op == 2 else None
    if is_known and beside:
        return beside
    ends = roles.choose_ends(table, {op, keys.time - 1} if isinstance(keys.time, int) else {op})
    is_free = table.width > 3 + isinstance(keys.time, int) and not table.headings
    if is_free and not beside and not table.alike(ends):
        last = [c for c in range(table.width) if c != op][-2:]
        doubt = f"column {op + 1} is the operation, but it is not certain which hold the ids"
        raise roles.ask_which(table, doubt, (last[0], last[1]), ends)
    return ends


def _vocabulary(file: InputFile, op: int, keys: StreamKeys) -> Vocabulary:
    syntax, own = sniff(file), _own_words(keys)
    table, cells = syntax.table, syntax.table.cells(op)
    if not is_most(cell in roles.DIGITS for cell in cells) and not syntax.konect:
        return words.OPERATIONS | own
    if keys.insert and (keys.delete or keys.insert not in ("0", "1")):
        return own
    is_weight = op > 0 and "0" not in cells and keys.insert is None
    if syntax.konect or is_weight or {"+1", "-1"} & set(cells):
        if keys.insert == "0":
            raise table.error("its operations are +1 and -1, so 0 inserts nothing; drop insert=0")
        return _SIGNS | own
    if keys.insert is not None:
        signs = (
            _SIGNS if keys.insert == "1" else {}
        )  # a sample of only 1 leaves open how it deletes
        return {"0": DELETE, "1": DELETE, "2": QUERY} | signs | own
    if _is_dyngraphlab(file) and cells[0] == "1":
        return {"1": INSERT, "0": DELETE} | own
    raise table.ask("it is not certain which digit inserts", WHICH_DIGIT)


class _OperationColumn:
    def __init__(self, column: int, vocabulary: Vocabulary) -> None:
        self._column, self.vocabulary = column, vocabulary
        self._codes = bytearray()

    def add(self, block: FieldRows) -> None:
        """A pass for each spelling that occurs."""
        cells = block.column(self._column)
        codes = np.full(len(cells), -1, np.int8)
        while (is_unread := codes < 0).any():
            word = cells.text(int(is_unread.argmax()))
            is_word = cells.like(int(is_unread.argmax()))
            if word.lower() not in self.vocabulary:
                cells.refuse(
                    is_word, f"the operation {{}} is none of {_known_words(self.vocabulary)}"
                )
            codes += is_word.view(np.int8) * np.int8(self.vocabulary[word.lower()] + 1)
        self._codes += codes.data

    def codes(self) -> NDArray[np.int8]:
        return np.frombuffer(self._codes, np.int8)


def _hold_to_counts(counts: _Counts, events: Events) -> None:
    """A file may be cut down by hand. DynGraphLab's own hold more than their headers say."""
    listed = len(events.ops) + sum(events.dropped.values())
    if listed < counts.operations:
        cause = f"the header counts {counts.operations:,} operations, but the file lists {listed:,}"
        events.notes.append(f"{cause}; it may be cut short")
    events.build = int(np.append(events.ops[: counts.build] != INSERT, True).argmax())


def _ignored_times(table: TableSample, taken: tuple[int, ...]) -> list[str]:
    """A warning if a column looks like a time, unless it is seen to rise throughout."""
    for c in times.other_columns(table, taken):
        cells, falls = table.columns[c].cells, table.columns[c].steps[1]
        is_iso = all(cell[4:5] == "-" for cell in cells)
        is_sorted = cells == sorted(cells) if is_iso else times.is_numeric(table, c) and not falls
        if times.may_be_times(table, c) and not (is_sorted and table.is_whole):
            state = "is out of order" if falls else "may be out of order"
            return [
                f"column {c + 1} looks like a time, and {state}; the file's order counts, so give "
                f"replay:time={c + 1} to sort by it, or replay:time=none to confirm that order"
            ]
    return []


def _refuse_signed_network(file: InputFile, events: Events) -> None:
    """There -1 marks a foe. In a stream, even one that lists both directions, half find an edge."""
    syntax, deletions = sniff(file), events.is_edge() & (events.ops == DELETE)
    idle, total = np.count_nonzero(deletions & ~events.is_change()), np.count_nonzero(deletions)
    if 3 * idle > 2 * total or {"signed", "multisigned"} & set(syntax.konect):
        doubt = f"+1 and -1 may be the signs of edges ({idle:,} of {total:,} deletions are idle)"
        raise syntax.table.ask(doubt, {"replay:insert=1": "they are updates"})
