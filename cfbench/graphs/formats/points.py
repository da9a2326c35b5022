"""Point sets: a table with a row for each point, read as its k-nearest-neighbour graph."""

import array
import math
import re
from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cfbench.graphs.edges import EdgeList
from cfbench.graphs.formats.table import Row, is_comment, is_number, is_summary, sample_rows, split
from cfbench.graphs.knn import Floats, knn_graph
from cfbench.graphs.reading import Reading, shorten
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Block, Text

_MISSING = {"", "?", "-", ".", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}
LARGEST = 1e150  # squares must not overflow
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")  # 1,234: a thousand or a little over one?
_MINUS_SIGNS = "\u2212\u2012\u2013\u2014\ufe63\uff0d"
# As accountants write -1.5, in a field of its own: (1.5) or 1.5-.
_AMOUNT = r"(\d+(?:[.,]\d+)*|\.\d+)"
_NEGATIVE = re.compile(rf"\({_AMOUNT}\)|{_AMOUNT}-")
_DECORATED = re.compile(r"[^\w\s]{0,2} ?\d[\d.,' ]*[^\w\s]{0,2}")  # as $1.50 and 12% are


def read(text: Text, options: ReadOptions) -> EdgeList:
    text.rewrite(_with_plain_minus, and_sample=True)
    delimiter, rows = sample_rows(text, options, lambda rows: _score(list(map(_signed, rows))))
    rows = list(map(_signed, rows))
    columns = options.column_indices() or _numeric_columns(text, rows)
    first = rows[0] if options.skip_lines is not None else _first_point(text, rows, columns)
    if options.columns is None and _has_index(rows, first):
        columns = [column for column in columns if column] or columns
    decimal_comma = _has_decimal_comma(text, rows[rows.index(first) :], columns)
    coordinates = array.array("d")
    is_complete = bytearray()
    last = first
    for block in text.blocks(first.line - 1):
        for number, line in block.lines():
            fields = split(line, delimiter)
            if any(fields) and (not is_comment(line) or fields[0].lower() in _MISSING):
                if '"' in line and _leaves_quote_open(line, delimiter):
                    cause = f"a quote is not closed in {shorten(line)}"
                    raise text.error(f"{cause}, and a field cannot span lines; correct it", number)
                last = Row(number, fields)
                point = _point(text, last, columns, decimal_comma)
                coordinates.extend(point)
                is_complete.append(bool(point))
    points = np.frombuffer(coordinates).reshape(-1, len(columns))
    mask = np.frombuffer(is_complete, np.bool_)
    graph = graph_of(points, mask, options, lambda cause: text.error(cause, text.last_line))
    graph.reading = _reading(text, delimiter, first, columns)
    if options.columns is None:
        graph.notes += _columns_left_out(
            rows[rows.index(first) :], columns, _has_index(rows, first)
        )
    if is_complete[-1] and is_summary(last.fields[0]):
        graph.notes.append(f"line {last.line} was read as a point; remove it if it is a summary")
    return graph


def graph_of(
    points: Floats,
    is_complete: NDArray[np.bool_],
    options: ReadOptions,
    error: Callable[[str], Exception],
) -> EdgeList:
    """The k-NN graph of points, which are those rows of a file that are complete."""
    assert options.knn is not None
    if len(points) <= options.knn:
        cause = f"{len(points)} complete rows are too few for {options.knn} neighbours each"
        raise error(f"{cause}; lower --knn or check --columns")
    graph = knn_graph(points, options.knn)
    graph.dropped["incomplete_rows"] = len(is_complete) - len(points)
    graph.ids = np.flatnonzero(is_complete)
    return graph


def _with_plain_minus(block: Block) -> bytes:
    data = block.data
    for sign in "" if data.isascii() else _MINUS_SIGNS:
        data = data.replace(sign.encode(), b"-")
    return data


def _with_sign(field: str) -> str:
    found = _NEGATIVE.fullmatch(field) if field[-1:] in ")-" else None
    return f"-{found[1] or found[2]}" if found else field


def _signed(row: Row) -> Row:
    return Row(row.line, list(map(_with_sign, row.fields)))


def _leaves_quote_open(line: str, delimiter: str) -> bool:
    gap = re.escape(delimiter)
    rest = re.sub(rf'(^|{gap})\s*"(?:[^"]|"")*"(?!")', r"\1", line)
    return re.search(rf'(^|{gap})\s*"', rest) is not None


def _reading(text: Text, delimiter: str, first: Row, columns: list[int]) -> Reading:
    above = [line for line in text.sample[: first.line - 1] if line.strip()]
    header = split(above[-1].lstrip("#%"), delimiter) if above else []
    headings = [header[c] for c in columns] if len(header) == len(first.fields) else []
    return Reading("points", [c + 1 for c in columns], headings, first.line - 1)


def _columns_left_out(rows: list[Row], columns: list[int], has_index: bool) -> list[str]:
    """A warning for each column that was no coordinate, though it has much of one."""
    notes = []
    for c in sorted(set(range(has_index, len(rows[0].fields))) - set(columns)):
        fields = [row.fields[c] for row in rows if c < len(row.fields)]
        amounts = [
            f for f in fields if _DECORATED.fullmatch(f) and f[0] != "'" and f.count(".") < 2
        ]
        if 4 * len(amounts) > len(fields):
            notes.append(f"column {c + 1} is no coordinate, as it holds more than plain numbers")
    return notes


def _score(rows: list[Row]) -> float:
    """The numbers in the rows, less the fields that are numbers glued by another delimiter.

    Splitting 1,5;2,5 at the commas finds two numbers too, but leaves the telltale 5;2.
    """
    fields = [field for row in rows[-50:] for field in row.fields]
    numbers = sum(is_number(field) and " " not in field for field in fields)
    glued = sum(not is_number(f) and bool(re.search(r"\d[;\t| ]+[-+]?\d+$", f)) for f in fields)
    return numbers - len(rows[-1].fields) * glued / 2 if numbers else -math.inf


def _numeric_columns(text: Text, rows: list[Row]) -> list[int]:
    """Those in which numbers outnumber words."""
    votes: Counter[int] = Counter()
    for _, fields in rows[min(len(rows) // 2, 30) :]:
        for column, field in enumerate(fields):
            votes[column] += is_number(field) or -(field.lower() not in _MISSING)
    columns = sorted(column for column, count in votes.items() if count > 0)
    if not columns:
        raise text.error("no column holds numbers; check --delimiter", rows[-1].line)
    return columns


def _first_point(text: Text, rows: list[Row], columns: list[int]) -> Row:
    """The first row that is no title and no header."""
    for row in rows:
        fields = [row.fields[column] for column in columns if column < len(row.fields)]
        numbers = sum(map(is_number, fields))
        words = sum(not is_number(field) and field.lower() not in _MISSING for field in fields)
        is_pandas_header = row.fields == ["", *map(str, range(len(row.fields) - 1))]
        is_whole = len(fields) == len(columns) and any(fields)
        if is_whole and not is_pandas_header and (not words or numbers > words):
            return row
    widest = max(len(row.fields) for row in rows)
    cause = f"the rows have {widest} columns, and not all that were chosen hold numbers"
    raise text.error(f"{cause}; check --columns and --delimiter", rows[-1].line)


def _has_index(rows: list[Row], first: Row) -> bool:
    """Whether the header leaves the first column unnamed, as pandas and R do for row labels."""
    above = rows[: rows.index(first)]
    return bool(above) and not above[-1].fields[0] and all(above[-1].fields[1:])


def _has_decimal_comma(text: Text, rows: list[Row], columns: list[int]) -> bool:
    fields = [(line, row[c]) for line, row in rows for c in columns if c < len(row)]
    commas = [(line, field) for line, field in fields if "," in field]
    if not commas or any("." in field for _, field in fields if is_number(field)):
        return False
    if all(_GROUPED.fullmatch(field) for _, field in commas):
        line, field = commas[0]
        cause = f"the comma in {field} may mark decimals or thousands"
        raise text.error(f"{cause}; save the file with a decimal point and no digit groups", line)
    return True


def _accountants_value(field: str) -> float:
    try:
        return float(_with_sign(field))
    except ValueError:
        return math.nan


def _point(text: Text, row: Row, columns: list[int], decimal_comma: bool) -> list[float]:
    """The row's coordinates, or none if one is missing."""
    if len(row.fields) <= columns[-1]:
        cause = f"the row has {len(row.fields)} columns, and column {columns[-1] + 1} is needed"
        raise text.error(f"{cause}; write ? for a missing value", row.line)
    point = []
    for column in columns:
        field = row.fields[column]
        try:
            value = float(field.replace(",", ".") if decimal_comma else field)
        except ValueError:
            value = _accountants_value(field.replace(",", ".") if decimal_comma else field)
        if abs(value) < LARGEST:
            point.append(value)
        elif field.lower() not in _MISSING:
            cause = f"{shorten(field)} in column {column + 1} is not a plain, finite number"
            raise text.error(f"{cause}; correct it, or choose other --columns", row.line)
    return point if len(point) == len(columns) else []
