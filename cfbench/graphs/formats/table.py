"""Splitting a table's first lines into fields, for edge lists and point sets."""

import csv
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from cfbench.graphs.scan import ERROR_VALUE
from cfbench.graphs.spec import DELIMITERS, ReadOptions
from cfbench.graphs.text import Text, decode

_SAMPLE_ROWS = 500
_SCORED_CHARACTERS = 10_000  # of each line
# Anything that a person would call a number, with digit groups or a decimal comma too.
_NUMBER = re.compile(r"[-+]?((\d+|\d{1,3}([,' ]\d{3})+)([.,]\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_ATTRIBUTES = re.compile(r"\s\{.*\}\s*$")  # as networkx writes them after an edge
_FILLED = re.compile(r'[^\s,;|"]')
_COMMENT = re.compile(rf"""\s*"?(?!{ERROR_VALUE}(?:[\s,;|"]|$))[#%]""")


class Row(NamedTuple):
    line: int
    fields: list[str]


def is_number(field: str) -> bool:
    is_digits = field.isascii() and field.isdecimal()
    return len(field) < 400 and (is_digits or _NUMBER.fullmatch(field) is not None)


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_summary(field: str) -> bool:
    """Whether it opens a row that a spreadsheet's user adds below the data."""
    return re.fullmatch(r"(?i)(grand )?(totals?|sum|mean|average):?", field) is not None


def is_data(line: str) -> bool:
    return _FILLED.search(line) is not None and not is_comment(line)


def split_row(line: str, delimiter: str) -> list[str]:
    """The fields, without the attributes that networkx writes after an edge."""
    bare = _ATTRIBUTES.sub("", line) if "}" in line[-3:] else line
    return split(bare if bare is line or _FILLED.search(bare) else line, delimiter)


def split(line: str, delimiter: str) -> list[str]:
    """The fields, without quotes and padding."""
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    if '"' not in line:
        return line.split() if delimiter == " " else [f.strip() for f in line.split(delimiter)]
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a field beyond the csv module's limit
        fields = [field.strip('"') for field in line.split(delimiter)]
    return [field.strip() for field in fields]


def rows_of(text: Text, skip_lines: int, delimiter: str) -> Iterator[Row]:
    """Every row of data, split in Python."""
    for block in text.blocks(skip_lines):
        for number, line in enumerate(block.data.split(b"\n"), block.first_line):
            if is_data(decoded := decode(line)):
                yield Row(number, split(decoded, delimiter))


def sample_rows(
    text: Text, options: ReadOptions, score: Callable[[list[Row]], float]
) -> tuple[str, list[Row]]:
    """The delimiter under which the first rows score best, and those rows. Earlier wins a tie."""
    lines = []
    for number, line in enumerate(text.sample, 1):
        if number > (options.skip_lines or 0) and is_data(line):
            lines.append((number, line))
            if len(lines) == _SAMPLE_ROWS:
                break
    if not lines:
        cause = "there is nothing but comments and blank lines" if text.sample else "it is empty"
        if options.skip_lines:
            cause = f"no data follows the {options.skip_lines} lines that --skip-lines passes over"
        raise text.error(cause, max(len(text.sample), 1))
    delimiters = [DELIMITERS[options.delimiter]] if options.delimiter else [*DELIMITERS.values()]

    def rows(delimiter: str, longest: int | None = None) -> list[Row]:
        return [Row(number, split_row(line[:longest], delimiter)) for number, line in lines]

    # All that occur nowhere score alike, so the first stands for them.
    joined = "".join(line[:_SCORED_CHARACTERS] for _, line in lines)
    absent = [d for d in delimiters if d != " " and d not in joined]
    delimiters = [d for d in delimiters if d not in absent[1:]]
    best = max(delimiters, key=lambda delimiter: score(rows(delimiter, _SCORED_CHARACTERS)))
    return best, rows(best)
