"""A table's syntax: its delimiter, and the titles and header above its rows.

A line is skipped only if it cannot be a row. If it may be one, the user is asked.
"""

import enum
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from cfbench.read import punctuation, words
from cfbench.read.file import InputFile
from cfbench.read.options import DELIMITERS
from cfbench.read.sample import (
    FEWEST_ROWS,
    SAMPLE_ROWS,
    Cells,
    TableSample,
    filled,
    is_most,
    is_number,
    is_value,
    name_pattern,
)
from cfbench.read.scan import Scanner, is_comment

_MOST_TITLE_LINES = 30
_JUDGED_ROWS, _JUDGED_COLUMNS, _SCORED_CHARACTERS = 100, 12, 1000
_FILLED = re.compile(r'[^\s,;|"]')
_GLUED = re.compile(r"\d[;\t| ]+[-+]?\d+$")  # two numbers, which another delimiter separates
_UNIT = re.compile(r"\W*|\(.*\)|\[.*\]")
_COMMENT_MARK = re.compile(r"(?i)^\s*[#%]+ *((columns|fields|format)\s*:\s*)?")
_KONECT = re.compile(r"%\s*(sym|asym|bip)\b\s*(\w*)")


@dataclass(frozen=True)
class Syntax:
    delimiter: str
    table: TableSample
    header_line: int  # 0 if there is none
    may_be_header: bool  # of the table's first row
    is_listed: bool  # punctuation set lists of neighbours apart
    is_ratings: bool  # in MovieLens's form, so users and films may share ids
    konect: tuple[str, ...]  # the two words that open a KONECT file, such as asym and dynamic

    @property
    def skip_lines(self) -> int:
        return self.table.lines[0] - 1


class _Line(enum.Enum):
    """What a line at the top is."""

    ROW = enum.auto()
    TITLE = enum.auto()
    HEADER = enum.auto()
    NAMED_HEADER = enum.auto()  # its words prove it, so that no other header follows
    HEADER_OR_ROW = enum.auto()


def sniff(file: InputFile) -> Syntax:
    if file.table is None:
        file.table = _sniff(file)
    return file.table


def sniff_layout(file: InputFile) -> Syntax | None:
    """None if the table is known to have an edge in each row."""
    return None if file.options.columns or sniff(file).is_ratings else sniff(file)


def _sniff(file: InputFile) -> Syntax:
    is_ratings = punctuation.split_double_colons(file)
    is_listed = not (file.options.columns or file.options.knn) and punctuation.simplify(file)
    lines = _first_lines(file, has_tags=False)
    konect = found.groups() if (found := _KONECT.match(file.sample[0])) else ()
    delimiter = _choose_delimiter(file, lines, bool(konect))
    rows = _split(file, delimiter, lines)
    if not is_most(row and is_value(row[0]) for row in rows):
        tagged = _first_lines(file, has_tags=True)  # `#tag` is a name if one stands among the rows
        if any(is_comment(file.sample[n - 1]) for n in tagged if n > lines[0]):
            lines, rows = tagged, _split(file, delimiter, tagged)
    if all(len(row) > 3 and not row[-1] and all(row[1:-1]) for row in rows):
        # A delimiter at the end of each line would spoil a square.
        file.rewrite(lambda data: data.replace(f"{delimiter}\n".encode(), b"\n"))
        rows = _split(file, delimiter, lines)
    start, header_line, may_be_header = _find_top(file, lines, rows, delimiter)
    body = {line: row for line, row in zip(lines[start:], rows[start:], strict=True) if row}
    if not body:
        raise file.error("there is a header but no edges", lines[-1])
    header = _split(file, delimiter, [header_line])[0] if header_line else []
    table = _sample(file, delimiter, header, body, lines[-1])
    return Syntax(delimiter, table, header_line, may_be_header, is_listed, is_ratings, konect)


def _split(
    file: InputFile, delimiter: str, lines: list[int], longest: int | None = None
) -> list[Cells]:
    texts = [punctuation.without_attributes(file.sample[n - 1])[:longest] for n in lines]
    return [*Scanner(file, delimiter).split(texts)]


def _sample(
    file: InputFile, delimiter: str, header: Cells, body: dict[int, Cells], end: int
) -> TableSample:
    """body has the first rows by their lines, which go up to `end`."""

    def rows_from(skip: int, step: int = 1) -> Iterator[Cells]:
        lines = _data_lines(file, skip, step)
        while batch := list(itertools.islice(lines, SAMPLE_ROWS)):
            yield from (row for row in _split(file, delimiter, batch) if row and row != header)

    body = {line: row for line, row in body.items() if row != header} or body
    lines, head = list(body), list(body.values())
    headings = _aligned(header, head)
    commented = [] if headings else _commented_header(file, lines[0], head[-1], delimiter)
    is_wide = max(map(len, head)) > 2  # rows of two cells leave nothing to decide
    step = max((len(file.sample) - end) // SAMPLE_ROWS, 1)
    return TableSample(
        file.content.label,
        head,
        spread=list(rows_from(end, step)) if is_wide else [],
        headings=headings or commented,
        is_whole=file.is_all_sampled and next(_data_lines(file, end), None) is None,
        headings_are_sure=not commented,
        every_row=lambda: rows_from(lines[0] - 1),
        lines=lines,
    )


def _data_lines(file: InputFile, skip: int, step: int = 1, has_tags: bool = False) -> Iterator[int]:
    """The numbers of the sampled lines that are neither blank nor comments."""
    for at in range(skip, len(file.sample), step):
        if _FILLED.search(line := file.sample[at]) and not is_comment(line, has_tags):
            yield at + 1


def _first_lines(file: InputFile, has_tags: bool) -> list[int]:
    skip = file.options.skip_lines or 0
    if lines := list(itertools.islice(_data_lines(file, skip, 1, has_tags), SAMPLE_ROWS)):
        return lines
    cause = "there is nothing but comments and blank lines" if file.sample else "it is empty"
    if skip:
        cause = f"no data follows the {skip} lines that --skip-lines skips"
    raise file.error(cause, max(len(file.sample), 1))


def _choose_delimiter(file: InputFile, lines: list[int], is_konect: bool) -> str:
    """The one under which the first rows score best. A tab wins a tie, and a space loses it."""
    if file.options.delimiter:
        return DELIMITERS[file.options.delimiter]
    joined = "".join(file.sample[n - 1][:_SCORED_CHARACTERS] for n in lines)
    candidates = [d for d in DELIMITERS.values() if d in joined or d == " "]
    if len(candidates) == 1:
        return " "
    columns = [0, 1] if file.options.knn else file.options.column_indices() or [0, 1]
    is_lists = file.options.format == "adjlist" or file.name.endswith(".adjlist")
    scores = {}
    for delimiter in candidates:
        rows = _split(file, delimiter, lines, _SCORED_CHARACTERS)
        longer = [row for row in rows if len(row) > 1]  # in lists, most vertices may stand alone
        scores[delimiter] = _score(longer if is_lists and longer else rows, columns)
    if is_konect and scores[" "] > 2:  # which allows any white space
        return " "
    return max(candidates, key=scores.__getitem__)


def _score(rows: list[Cells], columns: list[int]) -> float:
    """Two numbers in most rows beat two cells of any kind; a few broken rows change nothing."""
    pairs = [[row[c] for c in columns] for row in rows if len(row) > columns[1]]
    if not pairs:
        return 0
    is_numeric = [is_number(v) and (is_number(u) or u in ("+", "-", "?")) for u, v in pairs]
    share = sum(is_numeric) / len(rows)
    if share > 0.5 and len(pairs) == len(rows):
        return 4  # even with an empty cell, an error that splitting at spaces would hide
    if share >= 0.5 or (is_numeric[-1] and len(rows) < 10):
        return 2 + share
    complete = sum(map(all, pairs)) / len(rows)
    torn = sum(
        any(c.count('"') % 2 or (_GLUED.search(c) and not is_value(c)) for c in pair)
        for pair in pairs
    )
    return 1 - torn / len(rows) / 4 if complete >= 0.5 or len(pairs) == len(rows) else complete


def _find_top(
    file: InputFile, lines: list[int], rows: list[Cells], delimiter: str
) -> tuple[int, int, bool]:
    """The index of the first row, the header's line or 0, and whether that row may be a header."""
    if (skip := file.options.skip_lines) is not None:
        above = file.sample[skip - 1] if skip and not is_comment(file.sample[skip - 1]) else ""
        cells = Scanner(file, delimiter).split([above])[0]
        names = [cell for cell in cells if not is_value(cell)]
        return (
            0,
            skip if names and not _recurs(list(filter(None, names)), rows, cells) else 0,
            False,
        )
    header_line = 0
    for index, row in enumerate(rows[: _MOST_TITLE_LINES + 1]):
        below = rows[index + 1 :]
        line = _classify(row, below, delimiter)
        if line is _Line.HEADER_OR_ROW and len(below) > 1 and not _recurs([*row], below, row):
            is_title = _classify(below[0], below[1:], delimiter).name.endswith("HEADER")
            line = _Line.TITLE if is_title else line
        if line is _Line.NAMED_HEADER:
            has_units = len(below) > 1 and all(map(_UNIT.fullmatch, below[0][:2]))
            has_units = has_units and (all(map(is_number, below[1][:2])) or not any(below[0][:2]))
            has_units = has_units and not any(map(is_value, below[0]))
            return index + 1 + has_units, lines[index], False
        if line in (_Line.ROW, _Line.HEADER_OR_ROW):
            return index, header_line, line is _Line.HEADER_OR_ROW and not header_line
        header_line = lines[index] if line is _Line.HEADER else 0
    return index, header_line, False


def _classify(row: Cells, below: list[Cells], delimiter: str) -> _Line:
    if not row:
        return _Line.TITLE
    if _has_index_heading(row, below):
        return _Line.NAMED_HEADER
    if all(map(is_number, row[:2])) or all(map(_is_no_word, row)):
        is_numbered = delimiter == "," and _may_number_columns(row, below)
        is_over_names = is_most(len(o) == len(row) and not any(map(is_value, o)) for o in below)
        is_apart = is_over_names and all(map(is_number, row)) and not _recurs([*row], below, row)
        return _Line.HEADER_OR_ROW if is_numbered or is_apart else _Line.ROW
    later = below[min(len(below) // 2, _MOST_TITLE_LINES) :][:_JUDGED_ROWS]
    above_values = [
        cell
        for c, cell in enumerate(row[:_JUDGED_COLUMNS])
        if is_most(is_value(other[c]) for other in later if c < len(other) and other[c])
    ]
    misfits = [cell for cell in above_values if not _is_no_word(cell)]
    if _is_named(row, below, bool(misfits)):
        return _Line.NAMED_HEADER
    if not below:
        return _Line.ROW
    is_as_wide = any(len(row) == len(other) for other in later)
    if _recurs(
        [cell for cell in row[:2] if cell and cell not in misfits and not is_value(cell)],
        below,
        row,
    ):
        return _Line.ROW
    if not misfits:
        return (
            _Line.ROW if any(above_values) and is_as_wide else _among_words(row, below, delimiter)
        )
    fits = sum(map(is_value, above_values))
    if not is_as_wide or not (fits or _recurs(misfits, below, row)):
        return _Line.HEADER
    return _Line.ROW if fits > len(misfits) else _Line.HEADER_OR_ROW


def _is_no_word(cell: str) -> bool:
    return not cell or cell in words.MISSING_VALUES or is_value(cell)


def _among_words(row: Cells, below: list[Cells], delimiter: str) -> _Line:
    """Nothing stands above a number, and the first two cells do not recur."""
    is_operation = any(len(c) != 1 or c in "+-?" for c in row if c.lower() in words.OPERATIONS)
    if is_operation or any(cell in words.MISSING_VALUES for cell in row[:2]) or not row[0]:
        return _Line.ROW
    width = sorted(map(len, below))[len(below) // 2]
    if len(row) != width or len(filled(row)) < 2:
        is_even = 4 * sum(len(other) == width for other in below) >= 3 * len(below) and width > 1
        is_half_an_edge = delimiter == " " and len(row) == 1
        return _Line.TITLE if is_even and not is_half_an_edge else _Line.ROW
    patterns = {name_pattern(cell) for other in below for cell in other[:2]}
    is_patterned = all(name_pattern(c) in patterns and name_pattern(c) != c for c in row[:2])
    if is_patterned or any(other[2:3] == row[2:3] != [] for other in below if other != row):
        return _Line.ROW
    return _Line.HEADER if words.are_numbered(row[:2]) else _Line.HEADER_OR_ROW


def _has_index_heading(row: Cells, below: list[Cells]) -> bool:
    """pandas leaves the heading of its index empty. The others are words, counted, or labels."""
    if len(row) < 3 or row[0] or not all(row[1:3]) or not (below and any(below[0][:1])):
        return False
    starts = (["0", "1"], ["1", "2"], [cell for other in below[:2] for cell in other[:1]])
    return row[1:3] in starts or not any(map(is_value, row[1:3]))


def _is_named(row: Cells, below: list[Cells], is_above_values: bool) -> bool:
    """Whether it has words such as `source` and `target`, or `time`, which are no names here."""
    pair = words.named_ends(row, loosely=True)
    names = [row[c] for c in pair] if pair else list(filter(words.names_no_id, row[:2]))
    if not pair or max(map(len, names)) == 1:  # `t a b` and `i j` may be edges among letters
        width = len(below[0]) if below else 3  # alone, `u v` is an edge
        has_letters = any(len(c) == 1 and c.isalpha() for other in below for c in other[:3])
        if len(row) != width or width < (2 if pair else 3) or has_letters:
            return False
        names = names and list(row)
    if any(map(is_number, names)) or not names:
        return False
    return (bool(pair) and is_above_values) or not _recurs(names, below, row)


def _may_number_columns(row: Cells, below: list[Cells]) -> bool:
    """pandas heads unnamed columns 0,1,2. That is a common edge too, so it must stand out."""
    if list(row) != [str(c) for c in range(len(row))] or len(below) < FEWEST_ROWS:
        return False
    if any(len(other) != len(row) for other in below):
        return False
    is_apart = all(len(cell) > 1 for other in below for cell in other[:2])
    return is_apart or any(all("." in other[c] for other in below) for c in range(len(row)))


def _recurs(names: list[str], rows: list[Cells], but: Cells) -> bool:
    wanted = set(names)
    return any(row != but and not wanted.isdisjoint(row) for row in rows)


def _aligned(header: Cells, body: list[Cells]) -> Cells:
    """With a cell for each column, if it can be. R heads all but its row labels."""
    if len(header) == len(body[-1]):
        return header
    labels = [row[0] for row in body]
    is_counted = len(body) > 2 and labels == [str(i + 1) for i in range(len(body))]
    is_matrix = len(body) > 1 and labels == list(header[: len(labels)])
    if len(header) + 1 == len(body[-1]) and (is_counted or is_matrix):
        return ["", *header]
    is_named = words.named_ends(header, loosely=True) or words.name_two_kinds(
        *[*header, "", ""][:2]
    )
    return header if is_named else []


def _commented_header(file: InputFile, first_line: int, row: Cells, delimiter: str) -> Cells:
    """The last comment above the rows that has as many cells, and is no prose."""
    for line in reversed(file.sample[max(first_line - 5, 0) : first_line - 1]):
        for gap in dict.fromkeys((delimiter, ",", "\t", " ")) if is_comment(line) else ():
            cells = Scanner(file, gap).split([_COMMENT_MARK.sub("", line)])[0]
            if len(cells) == len(row) and words.is_no_prose(cells):
                return cells
    return []
