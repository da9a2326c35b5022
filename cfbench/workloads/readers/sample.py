"""The first lines of a text file as a table of strings, from which its layout is told."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from cfbench.graphs.formats.table import split
from cfbench.graphs.reading import shorten
from cfbench.graphs.spec import DELIMITERS, ReadOptions
from cfbench.graphs.text import Block, Text
from cfbench.workloads.readers import fields

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d.*)?", re.ASCII)
TIME_HEADING = re.compile(
    r"(?i)t|ts|day|when|created.?at|(.*[ _.-]|unix|date)?(time|date)(.?stamp)?s?"
)
_HOUR = re.compile(r"\d\d:\d\d.*", re.ASCII)
_LINES = 5000
_COLUMNS = 32
_KONECT = re.compile(r"%\s*(sym|asym|bip)\b\s*(\w*)")


@dataclass
class Sample:
    text: Text
    options: ReadOptions
    delimiter: str
    rows: list[list[str]]  # without comments and blank lines
    lines: list[int]  # the number of each
    widths: list[int]  # how many fields each has; a row keeps only the first few

    @property
    def width(self) -> int:
        """That of most rows."""
        return Counter(reversed(self.widths)).most_common(1)[0][0]

    @property
    def skip_lines(self) -> int:
        return self.lines[0] - 1

    def columns(self) -> range:
        return range(min(self.width, _COLUMNS))

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows if index < len(row)]

    def is_mostly(self, index: int, pattern: re.Pattern[str]) -> bool:
        """A few broken lines do not change what a column is. They are reported when it is read."""
        return is_most(map(pattern.fullmatch, self.column(index)))

    def date_fields(self, index: int) -> int:
        """0 if the column holds no dates, 2 if their hours stand in the next, and else 1."""
        return self.is_mostly(index, DATE) * (1 + self.is_mostly(index + 1, _HOUR))

    def comments(self) -> list[str]:
        """The lines above the first row."""
        return [line.strip() for line in self.text.sample[: self.skip_lines] if line.strip()]

    def headings(self) -> list[str]:
        """The words of the line above the first row, a comment or not, if it heads every column."""
        line = "".join(self.comments()[-1:]).lstrip("#%")
        words = split(line, self.delimiter)
        is_header = len(words) == self.width and not any(map(is_value, words))
        return words if is_header else []

    def konect(self) -> tuple[str, str]:
        """The two words that open a KONECT file, such as asym and dynamic, or empty ones."""
        match = _KONECT.match(self.text.sample[0])
        return (match[1], match[2]) if match else ("", "")

    def is_bipartite(self) -> bool:
        return self.options.ids == "bipartite" or self.konect()[0] == "bip"

    def drop_header(self) -> list[str]:
        if len(self.rows) == 1:
            raise self.error("there is a header but nothing below it")
        del self.lines[0], self.widths[0]
        return self.rows.pop(0)

    def has_heading_over_numbers(self) -> bool:
        """Whether the first row is all words, and some column below it is numbers or dates."""
        first, below = self.rows[0], self.rows[1:]
        return not any(map(is_value, first)) and any(
            is_most(is_value(row[c]) for row in below if c < len(row)) for c in range(len(first))
        )

    def chosen_ends(self) -> tuple[int, int] | None:
        """Those of --columns."""
        chosen = self.options.column_indices()
        if chosen and chosen[1] not in self.columns():
            raise self.error(f"there is no column {chosen[1] + 1}; check --columns and --delimiter")
        return (chosen[0], chosen[1]) if chosen else None

    def has_names(self, ends: tuple[int, int]) -> bool:
        """Whether ids are compared as text: most of a column are words, or some are like 007."""
        if self.options.ids is not None:
            return self.options.ids == "names"
        is_text = re.compile(r"0\d+|\d{19,}").fullmatch
        return any(any(map(is_text, self.column(c))) or not self.is_mostly(c, NUMBER) for c in ends)

    def error(self, cause: str) -> Exception:
        """About the first row, for which {} stands."""
        found = shorten(self.text.sample[self.skip_lines])
        return self.text.error(cause.replace("{}", found, 1), self.lines[0])


def is_most(flags: Iterable[object]) -> bool:
    counts = Counter(map(bool, flags))
    return counts[True] > counts[False]


def is_value(field: str) -> bool:
    return bool(NUMBER.fullmatch(field) or DATE.fullmatch(field))


def take_sample(text: Text, options: ReadOptions) -> Sample:
    skip = options.skip_lines or 0
    block = Block("".join(f"{line}\n" for line in text.sample[skip:][:_LINES]).encode(), skip + 1)
    if options.delimiter:
        return _split(text, options, block, DELIMITERS[options.delimiter])
    spaced = _split(text, options, block, " ")
    for delimiter in "\t;,|":
        if delimiter.encode() in block.data:
            sample = _split(text, options, block, delimiter)
            if sample.width > 1 and not _has_spaced_numbers(sample):
                return sample
    return spaced


def _has_spaced_numbers(sample: Sample) -> bool:
    """As in `1 2<tab>5` or `1 2 0,5`, where it is the space that parts the columns."""
    spaced = re.compile(r"([-+?]|-?[\d.]+)\s+[-+]?[\d.]+(\s.*)?")
    return any(sample.is_mostly(c, spaced) for c in sample.columns())


def _split(text: Text, options: ReadOptions, block: Block, delimiter: str) -> Sample:
    spans, widths = fields.split(block, delimiter, options.ids == "names", _COLUMNS)
    if not len(spans):
        cause = "there is nothing but comments and blank lines" if text.sample else "it is empty"
        raise text.error(f"{cause}; check the file and --skip-lines", max(len(text.sample), 1))
    rows, lines, line, at = [], [], block.first_line, 0
    for row, width in zip(spans.tolist(), widths.tolist(), strict=True):
        line, at = line + block.data.count(b"\n", at, row[0][0]), row[0][0]
        rows.append([block.data[start:end].decode() for start, end in row[: max(width, 0)]])
        lines.append(line)
    return Sample(text, options, delimiter, rows, lines, widths.tolist())
