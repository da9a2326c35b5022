"""Point sets: a table with a row for each point."""

import math
import re

import numpy as np

from cfbench.read import words
from cfbench.read.edges import Floats, PointSet
from cfbench.read.file import InputFile, decode
from cfbench.read.reading import Reading
from cfbench.read.rows import sniff_rows
from cfbench.read.sample import NEGATIVE, TableSample, is_number, is_value
from cfbench.read.scan import Fields, Scanner
from cfbench.read.sniff import sniff

LARGEST = 1e150  # squares must not overflow
_MISSING = {"", "-", ".", "-nan", *map(str.lower, words.MISSING_VALUES)}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")  # 1,234: a thousand or a little over one?
_MINUS_SIGNS = re.compile("|".join("\u2212\u2012\u2013\u2014\ufe63\uff0d").encode())
_DECORATED = re.compile(r"[^\w\s']{0,2} ?\d[\d.,' ]*[^\w\s]{0,2}")  # as $1.50 and 12% are


def matches(file: InputFile) -> bool:
    return file.options.knn is not None


def read(file: InputFile) -> PointSet:
    file.rewrite(lambda data: data if data.isascii() else _MINUS_SIGNS.sub(b"-", data))
    syntax = sniff(file)
    table = syntax.table
    if syntax.may_be_header and not all(map(is_value, table.head[0])):
        table.headings = table.drop_first()  # a point has no word for a coordinate
    else:
        sniff_rows(file)
    columns, notes = _choose_columns(table, file.options.column_indices())
    has_commas = _has_decimal_commas(table, columns)
    blocks, last = [], ("", 0)
    for rows in Scanner(file, syntax.delimiter).rows(syntax.skip_lines):
        cause = f"the row {{}} has no column {columns[-1] + 1}; write ? for a missing value"
        rows.refuse(rows.widths <= columns[-1], cause)
        blocks.append(
            np.column_stack([_coordinates(rows.column(c), c, has_commas) for c in columns])
        )
        last = rows[-1:].column(0).text(0), int(rows.lines[-1])
    if words.SUMMARY.fullmatch(last[0]) and not np.isnan(blocks[-1][-1]).any():
        notes.append(f"line {last[1]} was read as a point; remove it if it is a summary")
    headings = [table.heading(c) for c in columns] if table.headings else []
    reading = Reading("points", [c + 1 for c in columns], headings, syntax.skip_lines)
    return complete_points(file, np.concatenate(blocks), reading, notes)


def complete_points(
    file: InputFile, points: Floats, reading: Reading, notes: list[str]
) -> PointSet:
    """Those rows that have no NaN."""
    rows, k = np.flatnonzero(~np.isnan(points).any(axis=1)), file.options.knn or 0
    if len(rows) <= k:
        cause = f"{len(rows)} complete rows are too few for {k} neighbours each"
        raise file.error(f"{cause}; lower --knn or check --columns")
    incomplete = len(points) - len(rows)
    return PointSet(points[rows] if incomplete else points, rows, incomplete, notes, reading)


def _with_sign(cell: str) -> str:
    found = NEGATIVE.fullmatch(cell)
    return f"-{found[1] or found[2]}" if found else cell


def _vote(cell: str) -> int:
    """For or against its column. A number in apostrophes is a label."""
    is_coordinate = is_number(_with_sign(cell)) and cell[0] != "'"
    return is_coordinate or -(cell.lower() not in _MISSING)


def _choose_columns(table: TableSample, chosen: list[int] | None) -> tuple[list[int], list[str]]:
    """Those in which numbers outnumber words, and a warning for each that nearly is one."""
    if chosen:
        if chosen[-1] >= max(map(len, table.rows)):
            raise table.error(
                f"there is no column {chosen[-1] + 1}; check --columns and --delimiter"
            )
        return chosen, []
    has_index = bool(table.headings) and not table.heading(0) and all(table.headings[1:])
    columns, notes = [], []
    for c in range(has_index and table.width > 1, table.width):
        cells = [row[c] for row in table.head if c < len(row)]
        if sum(map(_vote, cells)) > 0:
            columns.append(c)
        elif 4 * sum(bool(_DECORATED.fullmatch(x)) and x.count(".") < 2 for x in cells) > len(
            cells
        ):
            notes.append(f"column {c + 1} is no coordinate, as it holds more than plain numbers")
    if not columns:
        raise table.error("no column holds numbers; check --delimiter")
    return columns, notes


def _has_decimal_commas(table: TableSample, columns: list[int]) -> bool:
    cells = [_with_sign(row[c]) for row in table.head for c in columns if c < len(row)]
    commas = [cell for cell in cells if "," in cell]
    if not commas or any("." in cell and is_number(cell) for cell in cells):
        return False
    if all(map(_GROUPED.fullmatch, commas)):
        cause = f"the comma in {commas[0]} may mark decimals or thousands"
        raise table.error(f"{cause}; save the file with a decimal point and no digit groups")
    return True


def _coordinates(cells: Fields, column: int, has_commas: bool) -> Floats:
    """NaN where one is missing."""
    texts = [text.replace(b",", b".") for text in cells.texts()] if has_commas else cells.texts()
    try:
        values = np.array(list(map(float, texts)))
    except ValueError:
        values = np.array(list(map(_coordinate, texts)))
    cause = f"{{}} in column {column + 1} is not a plain, finite number"
    cells.refuse(np.abs(values) >= LARGEST, f"{cause}; correct it, or choose other --columns")
    return values


def _coordinate(text: bytes) -> float:
    """Infinite if it is no number."""
    try:
        return float(_with_sign(cell := decode(text)))
    except ValueError:
        return math.nan if cell.lower() in _MISSING else math.inf
