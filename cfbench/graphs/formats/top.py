"""The top of a table: its title, its header, and the line at which its edges start.

A line is passed over only if it cannot be an edge. If it may be one, the user is asked.
"""

import itertools
import re
from collections import Counter
from typing import NamedTuple

from cfbench.graphs.formats import headings
from cfbench.graphs.formats.profile import MOST_COLUMNS, Pair, shape
from cfbench.graphs.formats.table import Row, is_comment, is_number, split
from cfbench.graphs.reading import shorten
from cfbench.graphs.scan import MISSING_VALUES, Layout
from cfbench.graphs.text import Text

MOST_TITLE_LINES = 30
_UNIT = re.compile(r"\W+|\(.*\)|\[.*\]")
_HASHTAG = re.compile(r"""\s*"?[#%][^\s#%]""")
_COMMENT_MARK = re.compile(r"(?i)^\s*[#%]+ *((columns|fields|format)\s*:\s*)?")


class Top(NamedTuple):
    """A first parting of header and body, made before the columns of the ids are known."""

    header: Row | None  # with a field for each column of the body
    body: list[Row]
    is_named: bool = False  # its words prove that it is a header
    is_comment: bool = False


def is_numeric(field: str) -> bool:
    return is_number(field.strip("'"))


def ends(row: Row, columns: Pair) -> list[str]:
    return [row.fields[c] for c in columns if c < len(row.fields) and row.fields[c]]


def count_numeric(row: Row, columns: Pair) -> int:
    return sum(map(is_numeric, ends(row, columns)))


def find_header(text: Text, rows: list[Row], delimiter: str, skip_lines: int | None) -> Top:
    if skip_lines is not None:
        above = text.sample[skip_lines - 1] if skip_lines else ""
        last = Row(skip_lines, split(above, delimiter))
        if is_comment(above) or not above.strip():
            return _commented_header(text, rows, delimiter)
        words = [field for field in last.fields if field and not is_numeric(field)]
        is_header = (words or not last.fields[0]) and not _recurs(words, rows, but=last)
        return Top(_aligned(last, rows) if is_header else None, rows)
    for index, row in enumerate(rows[:MOST_TITLE_LINES]):
        if count_numeric(row, (0, 1)) == 2:
            break
        if _is_named(row, below := rows[index + 1 :]):
            return Top(_aligned(row, below) or row, below, is_named=True)
    start = _first_usual(rows)
    header = _aligned(rows[start - 1], rows[start:]) if start else None
    if header and not all(map(is_numeric, header.fields)):
        return Top(header, rows[start:])
    return _commented_header(text, rows[start:], delimiter)


def _is_named(row: Row, below: list[Row]) -> bool:
    fields = row.fields
    if len(fields) > 2 and not fields[0] and all(fields[1:3]) and below and below[0].fields[0]:
        return True  # pandas leaves the heading of its index empty
    pair = headings.named_ends(fields) or headings.loosely_named_ends(fields)
    words = [fields[c] for c in pair] if pair else list(filter(headings.names_no_id, fields[:2]))
    if not pair or max(map(len, words)) == 1:  # `t a b` and `i j` may be edges among letters
        width = len(below[0].fields) if below else 3  # alone, `u v` is an edge
        is_fit = len(fields) == width >= (2 if pair else 3)
        has_letters = any(len(f) == 1 and f.isalpha() for r in below for f in r.fields[:3])
        if not is_fit or has_letters or any(map(is_numeric, fields)):
            return False
        words = words and fields
    return bool(words) and not _recurs(words, below, but=row)


def _aligned(header: Row, body: list[Row]) -> Row | None:
    """With a field for each column. R heads all but its row labels, which count from 1."""
    if not body or len(header.fields) == len(body[-1].fields):
        return header
    if len(header.fields) + 1 != len(body[-1].fields):
        return None
    labels = [row.fields[0] for row in body]
    is_counted = len(body) > 2 and labels == [str(i + 1) for i in range(len(body))]
    is_matrix = len(body) > 1 and labels == header.fields[: len(labels)]
    return Row(header.line, ["", *header.fields]) if is_counted or is_matrix else None


def _first_usual(rows: list[Row]) -> int:
    """The first row that is as wide as the later ones, and has numbers where they do."""
    later = rows[min(len(rows) // 2, MOST_TITLE_LINES) :][:50]
    widths = {len(row.fields) for row in later}
    numeric = [
        c
        for c in range(min(max(widths), MOST_COLUMNS))
        if all(is_numeric(row.fields[c]) for row in later if c < len(row.fields))
    ]
    for index, row in enumerate(rows[:MOST_TITLE_LINES]):
        fields = [row.fields[c] for c in numeric if c < len(row.fields)]
        words = sum(bool(f) and not (is_numeric(f) or f in MISSING_VALUES) for f in fields)
        has_word = 4 * words > len(fields)  # one bad cell among many makes no header
        is_odd = len(row.fields) not in widths and all(
            len(other.fields) == len(rows[-1].fields) for other in rows[index + 2 :]
        )
        is_narrow = is_odd and len(row.fields) < min(widths) and len(rows) > index + 4
        if not has_word and not is_narrow:
            return index
    return 0


def _commented_header(text: Text, body: list[Row], delimiter: str) -> Top:
    """The last comment above the body that has as many fields, and is no prose."""
    for number in range(body[0].line - 1, max(body[0].line - 5, 0), -1):
        if is_comment(line := text.sample[number - 1]):
            words = _COMMENT_MARK.sub("", line)
            for fields in (split(words, parting) for parting in (delimiter, ",", "\t", " ")):
                if len(fields) == len(body[-1].fields) and headings.is_no_prose(fields):
                    return Top(Row(number, fields), body, is_comment=True)
    return Top(None, body)


def header_above(top: Top, rows: list[Row], skip_lines: int) -> Row | None:
    """The header, now that the first edge is known."""
    if top.header and top.header.line <= skip_lines:
        return top.header
    above = [row for row in rows if row.line <= skip_lines]
    return _aligned(above[-1], rows[len(above) :]) if above else None


def lines_above_edges(text: Text, top: Top, rows: list[Row], layout: Layout) -> int:
    """Lines of counts are left to the reader, which alone can check them."""
    columns = (layout.first, layout.second)
    if top.header and top.is_named:
        has_units = all(map(_UNIT.fullmatch, ends(top.body[0], columns) or ["none"]))
        return top.body[0].line if has_units and not layout.names else top.header.line
    if layout.delimiter == ord(",") and _may_number_columns(rows):
        raise _header_or_edge(text, rows[0], f"--skip-lines {rows[0].line - 1}")
    if layout.names:
        return _lines_above_names(text, rows, columns, chr(layout.delimiter))
    return _lines_above_numbers(text, rows, columns)


def _may_number_columns(rows: list[Row]) -> bool:
    """pandas heads unnamed columns 0,1,2. That is a common edge too, so it must stand out."""
    first, below = rows[0].fields, [row.fields for row in rows[1:]]
    if first != list(map(str, range(len(first)))) or len(below) < 8:
        return False
    if any(len(fields) != len(first) for fields in below):
        return False
    ids = [id for fields in below for id in fields[:2]]
    is_apart = all(len(id) > 1 for id in ids)
    return is_apart or any(all("." in fields[c] for fields in below) for c in range(len(first)))


def _recurs(names: list[str], rows: list[Row], but: Row) -> bool:
    """Whether one of the names stands in a row that differs from `but`."""
    wanted = set(names)
    return any(row.fields != but.fields and not wanted.isdisjoint(row.fields) for row in rows)


def _lacks_an_end(row: Row, columns: Pair) -> bool:
    own = ends(row, columns)
    is_half = len(own) == 1 and is_numeric(own[0]) and len(row.fields) > columns[1]
    return is_half or not MISSING_VALUES.isdisjoint(own)


def _lines_above_numbers(text: Text, rows: list[Row], columns: Pair) -> int:
    for row, below in itertools.pairwise(rows[: MOST_TITLE_LINES + 1]):
        numeric = count_numeric(row, columns)
        is_numbers = numeric == 2 or all(is_numeric(field) for field in row.fields if field)
        if is_numbers or _lacks_an_end(row, columns):
            return row.line - 1
        is_last = count_numeric(below, columns) == 2
        is_edge_like = is_last if numeric else _recurs(ends(row, columns), rows, but=row)
        if is_edge_like and len(row.fields) == len(rows[-1].fields):
            raise _header_or_edge(text, row, f"--ids names --skip-lines {row.line - 1}")
    return rows[min(len(rows) - 1, MOST_TITLE_LINES)].line - 1


def _lines_above_names(text: Text, rows: list[Row], columns: Pair, delimiter: str) -> int:
    if any(map(_HASHTAG.match, text.sample[rows[0].line :])):  # then those above are names too
        lines = enumerate(text.sample[: rows[0].line], 1)
        rows = [Row(n, split(line, delimiter)) for n, line in lines if _HASHTAG.match(line)] + rows
    usual = Counter(len(row.fields) for row in reversed(rows)).most_common(1)[0][0]
    for index, row in enumerate(rows[:MOST_TITLE_LINES]):
        own, below = ends(row, columns), rows[index + 1 :]
        if not below or usual <= columns[1] or _recurs(own, below, but=row):
            break
        if _lacks_an_end(row, columns):
            break
        if len(own) < 2 or len(row.fields) != usual:
            # A title may be padded with empty fields. A lone word among words is half an edge.
            if not row.fields[0] or (delimiter == " " and len(row.fields) == 1):
                break
            continue
        if _is_heading(row, below):
            return row.line
        shapes = {shape(end) for other in below for end in ends(other, columns)}
        if all(shape(end) in shapes and shape(end) != end for end in own):
            break
        if headings.are_numbered(own):
            return row.line
        raise _header_or_edge(text, row, f"--skip-lines {row.line - 1}")
    return row.line - 1


def _is_heading(row: Row, below: list[Row]) -> bool:
    """Whether row has a word over a column of numbers."""
    return any(
        field and not is_numeric(field) and all(count_numeric(r, (c, c)) for r in below)
        for c, field in enumerate(row.fields)
    )


def _header_or_edge(text: Text, row: Row, for_edge: str) -> Exception:
    return text.error(
        f"{shorten(' '.join(row.fields))} may be a header or an edge; give --skip-lines {row.line} "
        f"to pass over it, or {for_edge} to read it as an edge",
        row.line,
    )
