"""The evidence about a table: what its sampled columns hold, and how they overlap.

Nothing is decided here. Each fact is worked out when it is first asked for.
"""

import enum
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from cfbench.read.dates import is_date
from cfbench.read.open import BadFileError
from cfbench.read.words import MISSING_VALUES, ColumnPair

SAMPLE_ROWS = 500  # from the top, and as many again from further down
FEWEST_ROWS = 8  # in fewer, a pattern is as likely chance
_MOST_COLUMNS = 32  # that are profiled
_FEWEST_SHARED = 3  # values that two columns of numbers must share to overlap
_FEWEST_FOR_RANGE = 20  # distinct values, before their range means anything
_ROWS_SHOWN, _CHARACTERS_SHOWN = 4, 90
_NUMBER = re.compile(
    r"'?[-+]?((\d++|\d{1,3}([,' ]\d{3})+)([.,]\d*)?|\.\d+|[Ii]nf(inity)?)([eE][-+]?\d+)?'?",
    re.ASCII,
)

# As accountants write -1.5: (1.5) or 1.5-.
NEGATIVE = re.compile(r"\((\d++(?:[.,]\d++)*+|\.\d++)\)|(\d++(?:[.,]\d++)*+|\.\d++)-")

Cells = Sequence[str]  # of a row


class ValueKind(enum.Enum):
    WHOLE = enum.auto()
    FRACTION = enum.auto()
    TIME = enum.auto()
    WORD = enum.auto()


def is_number(cell: str) -> bool:
    """Anything that a person would call one, with digit groups or a decimal comma too."""
    return len(cell) < 400 and (
        (cell.isascii() and cell.isdecimal()) or bool(_NUMBER.fullmatch(cell))
    )


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or bool(NEGATIVE.fullmatch(cell))


def number(cell: str) -> float | None:
    """Roughly, as evidence. A whole number is an int."""
    if not is_number(cell):
        return None
    try:
        value = int(cell) if cell.isdecimal() else float(cell.strip("'").replace(",", "."))
    except ValueError:  # digit groups
        return None
    return int(value) if value % 1 == 0 else value


def name_pattern(name: str) -> str:
    """What names such as v12 and v345, or two hashes, have in common."""
    return re.sub(r"[0-9a-f]{6,}|\d+", "\0", name)


def filled(row: Cells) -> Cells:
    """Without the empty cells with which spreadsheets pad its end."""
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]


def is_most(flags: Iterable[object]) -> bool:
    counts = Counter(map(bool, flags))
    return counts[True] > counts[False]


class ColumnProfile:
    def __init__(self, cells: Iterable[str], leading: int) -> None:
        """The first `leading` cells are those of consecutive rows."""
        self.cells = [cell for cell in cells if cell and cell not in MISSING_VALUES]
        self._leading = leading

    @cached_property
    def numbers(self) -> list[float]:
        return [value for value in map(number, self.cells) if value is not None]

    @cached_property
    def kind(self) -> ValueKind:
        """That of nine cells in ten, so that a broken row changes nothing."""
        enough = max(0.9 * len(self.cells), 1)
        if sum(isinstance(value, int) for value in self.numbers) >= enough:
            return ValueKind.WHOLE
        if sum(map(is_number, self.cells)) >= enough:
            return ValueKind.FRACTION
        return ValueKind.TIME if sum(map(is_date, self.cells)) >= enough else ValueKind.WORD

    @cached_property
    def distinct(self) -> set[float] | set[str]:
        return set(self.numbers) if self.kind is ValueKind.WHOLE else set(self.cells)

    @property
    def is_sign(self) -> bool:
        """As an arrow between the ids is."""
        return len(self.distinct) == 1 and not any(map(str.isalnum, self.cells[0]))

    @property
    def may_hold_ids(self) -> bool:
        is_fit = self.kind in (ValueKind.WHOLE, ValueKind.WORD)
        return is_fit and bool(self.cells) and not self.is_sign

    @cached_property
    def span(self) -> tuple[float, float]:
        return min(self.numbers, default=0), max(self.numbers, default=0)

    @cached_property
    def pattern(self) -> str | None:
        """That of nearly all its words, if they are numbered and have one."""
        if self.kind is not ValueKind.WORD or len(self.distinct) < 3:
            return None
        common, count = Counter(map(name_pattern, self.cells)).most_common(1)[0]
        return common if count >= 0.8 * len(self.cells) and "\0" in common else None

    @cached_property
    def steps(self) -> tuple[int, int]:
        """How often its numbers rise, and how often they fall."""
        pairs = list(itertools.pairwise(self.numbers))
        return sum(a < b for a, b in pairs), sum(a > b for a, b in pairs)

    @property
    def is_ordered(self) -> bool:
        """Whether its whole numbers rise or fall. A clock may step back now and then."""
        return self.kind is ValueKind.WHOLE and 50 * min(self.steps) < sum(self.steps)

    @cached_property
    def counts_rows(self) -> bool:
        head = self.numbers[: self._leading]
        is_run = len(head) > 2 and any(head == list(range(a, a + len(head))) for a in (0, 1))
        return is_run and len(self.distinct) == len(self.cells)


@dataclass
class TableSample:
    """The rows below any title and header, as far as they were sampled."""

    label: str  # of the file
    head: list[Cells]  # the first rows
    spread: list[Cells] = field(default_factory=list)  # later ones, evenly spaced
    headings: Cells = ()
    is_whole: bool = False  # whether head is all that there is
    headings_are_sure: bool = True  # those from a comment may be prose
    every_row: Callable[[], Iterable[Cells]] = tuple  # of the file's first megabytes, which is slow
    lines: Sequence[int] = ()  # of head's rows, in a text file
    is_declared: bool = False  # whether --format says that its rows are edges
    warnings: list[str] = field(default_factory=list)  # of the doubts that this overruled

    @cached_property
    def rows(self) -> list[Cells]:
        return self.head + self.spread

    @cached_property
    def widths(self) -> set[int]:
        return {len(filled(row)) for row in self.rows}

    @cached_property
    def width(self) -> int:
        """That of most rows."""
        return sorted(map(len, self.rows))[len(self.rows) // 2]

    @cached_property
    def columns(self) -> list[ColumnProfile]:
        return [
            ColumnProfile(self.cells(c), len(self.head))
            for c in range(min(self.width, _MOST_COLUMNS))
        ]

    @cached_property
    def may_open_with_counts(self) -> bool:
        """Whether the first row is short, and starts as a later one does."""
        first, *rest = self.head
        return len(rest) > 1 and len(filled(first)) <= 2 and any(first[0] == row[0] for row in rest)

    @cached_property
    def as_lists(self) -> dict[str, set[str]]:
        """The first rows, each taken as a vertex and its neighbours."""
        return {row[0]: set(filled(row)[1:]) for row in self.head[self.may_open_with_counts :]}

    @cached_property
    def are_symmetric_lists(self) -> bool:
        """Whether every neighbour whose row was seen lists the vertex in turn."""
        lists = self.as_lists
        inner = [(u, v) for u, near in lists.items() for v in near if v in lists and u != v]
        is_closed = not self.is_whole or all(near <= lists.keys() for near in lists.values())
        return is_closed and len(inner) >= 4 and all(u in lists[v] for u, v in inner)

    def drop_first(self) -> Cells:
        """For a row that proves to be none."""
        if len(self.head) == 1:
            raise self.error("there is a header but nothing below it")
        for fact in ("rows", "widths", "width", "columns"):
            vars(self).pop(fact, None)
        self.lines = self.lines[1:]
        return self.head.pop(0)

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows if column < len(row)]

    def heading(self, column: int) -> str:
        return self.headings[column] if column < len(self.headings) else ""

    def error(self, cause: str, rows: str = "") -> BadFileError:
        return BadFileError(self.label, cause, self.lines[0] if self.lines else None, rows)

    def ask(self, doubt: str, readings: dict[str, str]) -> BadFileError:
        """A question: the first rows, and for each reading its flags and when it is right."""
        choices = ", or ".join(f"{flags} if {when}" for flags, when in readings.items())
        rows = [self.headings] * bool(self.headings) + self.head[:_ROWS_SHOWN]
        shown = (" | ".join(row[:_CHARACTERS_SHOWN])[:_CHARACTERS_SHOWN] for row in rows)
        lines = "".join(f"\n  {repr(row)[1:-1]}" for row in shown)
        return self.error(f"{doubt}; give {choices}", f" The first rows are:{lines}")

    def shared(self, pair: ColumnPair) -> float:
        """Of the values in either column, the share that is in both."""
        a, b = (self.columns[c].distinct for c in pair)
        return len(a & b) / max(len(a | b), 1)

    def overlap(self, pair: ColumnPair) -> bool:
        """Whether two columns share more values than chance gives. Words never meet by chance."""
        a, b = (self.columns[c] for c in pair)
        both = len(a.distinct & b.distinct)
        if a.kind is b.kind is ValueKind.WHOLE:
            return both >= _FEWEST_SHARED and self.shared(pair) >= 0.4
        return both >= 2 and self.shared(pair) >= 0.02

    def alike(self, pair: ColumnPair) -> bool:
        """Whether two columns seem drawn from one set of ids.

        The sample of a large graph has few ids twice, so there ranges or patterns must agree.
        """
        if max(pair) >= len(self.columns):
            return False
        a, b = (self.columns[c] for c in pair)
        if not (a.may_hold_ids and b.may_hold_ids):
            return False
        if self.overlap(pair) or (a.pattern and a.pattern == b.pattern):
            return True
        low, high = min(a.span[0], b.span[0]), max(a.span[1], b.span[1])
        gap = abs(a.span[0] - b.span[0]) + abs(a.span[1] - b.span[1])
        is_varied = min(len(a.distinct), len(b.distinct)) >= _FEWEST_FOR_RANGE
        return a.kind is b.kind is ValueKind.WHOLE and is_varied and 4 * gap <= high - low

    def strays(self, column: int, pair: ColumnPair) -> float:
        """The share of a column's values that do not fit among those of the pair."""
        own, a, b = (self.columns[c] for c in (column, *pair))
        known = a.distinct | b.distinct
        strays = len(own.distinct - known)
        is_complete = 4 * len(known) <= len(self.rows)  # then few ids can have been missed
        if own.kind is a.kind is ValueKind.WHOLE and not is_complete:
            low, high = min(a.span[0], b.span[0]), max(a.span[1], b.span[1])
            slack = 2 * (high - low) // len(known)
            strays = sum(not low - slack <= value <= high + slack for value in set(own.numbers))
        return strays / max(len(own.distinct), 1)

    def pairs(self, pair: ColumnPair) -> list[tuple[str, str]]:
        return [(row[pair[0]], row[pair[1]]) for row in self.rows if len(row) > max(pair)]

    def has_repeats(self, pair: ColumnPair) -> bool:
        return len(pairs := self.pairs(pair)) > len(set(pairs))

    def avoids_loops(self, pair: ColumnPair) -> bool:
        """Whether two columns agree far less often than unrelated ones would, as ids do."""
        loops = sum(u == v for u, v in self.pairs(pair))
        return 4 * loops * len(self.columns[pair[0]].distinct) <= len(self.rows)
