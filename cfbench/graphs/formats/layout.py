"""From a text's sample to a plan for reading it: split, profile, decide, and find the top."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cfbench.graphs.formats import punctuation, rules, top
from cfbench.graphs.formats.profile import Fields, Pair, Table, filled
from cfbench.graphs.formats.table import Row, is_data, sample_rows, split_row
from cfbench.graphs.reading import Reading
from cfbench.graphs.scan import INT64_MAX, Layout
from cfbench.graphs.spec import EDGE_LIST_FORMATS, ReadOptions
from cfbench.graphs.text import Text

_SPREAD_ROWS = 500


@dataclass(frozen=True)
class Plan:
    format: str  # edges, adjlist, matrix or edge-rows
    layout: Layout
    rows: list[Row]  # the first below the title and header
    skip_lines: int
    header: Row | None = None
    is_ratings: bool = False  # in MovieLens's form, so users and films may share ids

    @property
    def delimiter(self) -> str:
        return chr(self.layout.delimiter)

    def reading(self, row: Row, remark: str = "") -> Reading:
        """Of an edge list whose first edge is this row."""
        columns = (self.layout.first, self.layout.second)
        headings = top.ends(self.header, columns) if self.header else []
        headings = headings if len(headings) == 2 else []
        numbers, edge = [c + 1 for c in columns], top.ends(row, columns)
        return Reading("edges", numbers, headings, row.line - 1, edge, remark)


class _Sample(NamedTuple):
    delimiter: str
    rows: list[Row]
    top: top.Top
    verdict: rules.Choice | rules.Refusal


def _judge(text: Text, options: ReadOptions, is_ratings: bool) -> _Sample:
    """The options overrule the rules."""
    chosen = options.column_indices()
    columns = (chosen[0], chosen[1]) if chosen else (0, 1)
    format = options.format
    if format is None and not chosen and text.name.endswith(".adjlist"):
        format = "adjlist"
    is_listed = not chosen and punctuation.simplify(text, options.skip_lines or 0)
    score = _score_lists if format == "adjlist" else lambda rows: _score(rows, columns)
    delimiter, rows = sample_rows(text, options, score)
    if _has_closing_delimiters(rows):
        text.rewrite(lambda block: block.data.replace(f"{delimiter}\n".encode(), b"\n"), True)
        rows = [Row(line, list(filled(fields))) for line, fields in rows]
    found = top.find_header(text, rows, delimiter, options.skip_lines)
    if not found.body:
        raise text.error("there is a header but no edges", rows[-1].line)
    verdict: rules.Choice | rules.Refusal = rules.Choice(columns=columns)
    if format is not None and format not in EDGE_LIST_FORMATS:
        verdict = rules.Choice(format)
    elif not chosen and not is_ratings:
        verdict = rules.decide(_table(text, found, delimiter, is_listed), format is not None)
    return _Sample(delimiter, rows, found, verdict)


def _has_closing_delimiters(rows: list[Row]) -> bool:
    """Whether a wide table ends each line with one, which would spoil a square."""
    return all(len(row.fields) > 3 and not row.fields[-1] and all(row.fields[1:-1]) for row in rows)


def make_plan(text: Text, options: ReadOptions) -> Plan:
    is_ratings = punctuation.part_double_colons(text, options)
    delimiter, rows, found, verdict = _judge(text, options, is_ratings)
    if isinstance(verdict, rules.Refusal):
        raise text.error(verdict.cause, found.body[0].line)
    format, columns = verdict
    is_open = options.ids in (None, "bipartite")  # whether they may be numbers or names
    names = options.ids == "names" or (is_open and _has_names(found.body, columns))
    layout = Layout(*columns, delimiter=ord(delimiter), names=names)
    if format != "edges":
        return Plan(format, layout, found.body, found.body[0].line - 1, found.header)
    skip_lines = options.skip_lines
    if skip_lines is None:
        skip_lines = top.lines_above_edges(text, found, rows, layout)
    body = [row for row in rows if row.line > skip_lines]
    layout = layout._replace(decimals=_has_decimals(body, columns))
    if is_open and not names:
        layout = layout._replace(padding=_padding(body, columns))
    header = top.header_above(found, rows, skip_lines)
    return Plan(format, layout, body, skip_lines, header, is_ratings)


def _table(text: Text, found: top.Top, delimiter: str, is_listed: bool) -> Table:
    first, last = found.body[0].line - 1, found.body[-1].line

    def rows_of(start: int, step: int = 1) -> Iterator[Fields]:
        lines = itertools.islice(text.sample, start, None, step)
        return (split_row(line, delimiter) for line in lines if is_data(line))

    is_whole = text.is_all_sampled and next(rows_of(last), None) is None
    # Rows of two fields leave nothing to decide.
    is_wide = any(len(row.fields) > 2 for row in found.body)
    step = max((len(text.sample) - last) // _SPREAD_ROWS, 1)
    headings = found.header.fields if found.header else []
    head, spread = [row.fields for row in found.body], rows_of(last, step) if is_wide else ()
    return Table(
        head=[row for row in head if row != headings] or list(head),
        spread=[row for row in spread if row != headings],
        headings=headings,
        is_whole=is_whole,
        is_listed=is_listed,
        headings_are_sure=not found.is_comment,
        every_row=lambda: rows_of(first),
    )


def _score(rows: list[Row], columns: Pair) -> float:
    """Two numbers in most rows beat two fields of any kind; a few broken rows change nothing."""
    delimited = sum(len(row.fields) > columns[1] for row in rows) / len(rows)
    if not delimited:
        return 0
    numeric = [top.count_numeric(row, columns) == 2 for row in rows]
    share = sum(numeric) / len(rows)
    if share > 0.5 and delimited == 1:
        return 4  # even with an empty field, an error that splitting at spaces would hide
    if share >= 0.5 or (numeric[-1] and len(rows) < 10):
        return 2 + share
    filled = sum(len(top.ends(row, columns)) == 2 for row in rows) / len(rows)
    torn = sum(any(end.count('"') % 2 for end in top.ends(row, columns)) for row in rows)
    return 1 - torn / len(rows) / 4 if filled >= 0.5 or delimited == 1 else filled


def _score_lists(rows: list[Row]) -> float:
    """Most vertices may stand alone."""
    return _score([row for row in rows if len(row.fields) > 1] or rows, (0, 1))


def _has_names(rows: list[Row], columns: Pair) -> bool:
    """Whether most rows have an id that is no number, or any has one too large for 64 bits."""
    ends = [top.ends(row, columns) for row in rows]
    if any(e.isdecimal() and len(e) < 400 and int(e) > INT64_MAX for pair in ends for e in pair):
        return True
    tail = ends[min(len(ends) // 2, top.MOST_TITLE_LINES) :]  # past any title
    return 2 * sum(not all(map(top.is_numeric, pair)) for pair in tail) > len(tail)


def _has_decimals(rows: list[Row], columns: Pair) -> bool:
    """Whether a column has a decimal mark in every id, which digit groups would not give it."""
    return any(
        all("." in end or "," in end for row in rows for end in top.ends(row, (column, column)))
        for column in columns
    )


def _padding(rows: list[Row], columns: Pair) -> int:
    """The width of the first id that has a leading zero, or else 1."""
    ends = (end for row in rows for end in top.ends(row, columns))
    return next((len(end) for end in ends if end[0] == "0" and end.isdecimal() and end != "0"), 1)
