"""The evidence about a table: what its sampled columns hold, and how they overlap.

Nothing is decided here; rules.py does that. Each fact is worked out when it is first asked for.
"""

import enum
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from cfbench.graphs.formats.table import is_number
from cfbench.graphs.scan import MISSING_VALUES

MOST_COLUMNS = 12  # that are profiled
_FEWEST_SHARED = 3  # values that two columns of numbers must share to be alike
_FEWEST_FOR_RANGE = 20  # distinct values, before their range means anything
_WHOLE = re.compile(r"([-+]?\d{1,40})([.,]0*)?", re.ASCII)
_MONTH = r"(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z.]*"
_TIME = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d"
    rf"|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})"
    r"([T _]\d\d?:\d\d.*)?|\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?"
)

Pair = tuple[int, int]  # of columns, from 0
Fields = Sequence[str]


class Kind(enum.Enum):
    WHOLE = "whole numbers"
    FRACTION = "fractions"
    TIME = "dates or times"
    WORD = "words"


def whole(field: str) -> int | None:
    """The value of 12, '12', 12.0 or 1.2e+01."""
    if field.isascii() and field.isdecimal() and len(field) <= 40:
        return int(field)
    if found := _WHOLE.fullmatch(field := field.strip("'")):
        return int(found[1])
    if "e" in field.lower() and is_number(field) and re.fullmatch(r"[-+.\deE]+", field):
        return int(value) if (value := float(field)).is_integer() else None
    return None


def shape(name: str) -> str:
    """What names such as v12 and v345, or two hashes, have in common."""
    return re.sub(r"[0-9a-f]{6,}|\d+", "\0", name)


class Column:
    def __init__(self, fields: Iterable[str], leading: int) -> None:
        """The first `leading` fields are those of consecutive rows."""
        self._fields = [f for f in fields if f and f not in MISSING_VALUES]
        self._leading = leading

    @cached_property
    def wholes(self) -> list[int]:
        return [value for value in map(whole, self._fields) if value is not None]

    @cached_property
    def kind(self) -> Kind:
        """That of nine fields in ten, so that a broken row changes nothing."""
        enough = max(0.9 * len(self._fields), 1)
        if len(self.wholes) >= enough:
            return Kind.WHOLE
        if sum(is_number(field.strip("'")) for field in self._fields) >= enough:
            return Kind.FRACTION
        is_time = sum(_TIME.fullmatch(field) is not None for field in self._fields) >= enough
        return Kind.TIME if is_time else Kind.WORD

    @property
    def may_hold_ids(self) -> bool:
        """An arrow between the ids, or any other constant sign, is no id either."""
        is_sign = len(self.distinct) == 1 and not any(map(str.isalnum, self._fields[0]))
        return self.kind in (Kind.WHOLE, Kind.WORD) and bool(self._fields) and not is_sign

    @cached_property
    def values(self) -> Sequence[int | str]:
        return self.wholes if self.kind is Kind.WHOLE else self._fields

    @cached_property
    def distinct(self) -> set[int | str]:
        return set(self.values)

    @cached_property
    def span(self) -> tuple[int, int]:
        """The least and the greatest of its whole numbers."""
        return min(self.wholes, default=0), max(self.wholes, default=0)

    @cached_property
    def pattern(self) -> str | None:
        """The shape of nearly all its words, if they are numbered and have one."""
        if self.kind is not Kind.WORD or len(self.distinct) < 3:
            return None
        common, count = Counter(map(shape, self._fields)).most_common(1)[0]
        return common if count >= 0.8 * len(self._fields) and "\0" in common else None

    @cached_property
    def is_ordered(self) -> bool:
        """Whether its numbers rise or fall. A clock may step back now and then."""
        steps = [b - a for a, b in itertools.pairwise(self.wholes) if a != b]
        rises = sum(step > 0 for step in steps)
        is_steady = bool(steps) and 50 * min(rises, len(steps) - rises) <= len(steps)
        return self.kind is Kind.WHOLE and is_steady

    @cached_property
    def counts_rows(self) -> bool:
        head = self.wholes[: self._leading]
        is_run = len(head) > 2 and head == list(range(head[0], head[0] + len(head)))
        return is_run and head[0] in (0, 1) and len(self.distinct) == len(self._fields)


@dataclass
class Table:
    """The rows below any title and header, as far as they were sampled."""

    head: list[Fields]  # the first rows
    spread: list[Fields] = field(default_factory=list)  # later ones, evenly spaced
    headings: Fields = ()
    is_whole: bool = False  # whether head is all that there is
    is_listed: bool = False  # whether punctuation set lists of neighbours apart
    headings_are_sure: bool = True  # those from a comment may be prose
    every_row: Callable[[], Iterable[Fields]] = tuple  # of the sample, which is slow

    @cached_property
    def rows(self) -> list[Fields]:
        return self.head + self.spread

    @cached_property
    def widths(self) -> set[int]:
        """Spreadsheets pad short rows with empty fields, which do not count."""
        return {len(filled(row)) for row in self.rows}

    @cached_property
    def columns(self) -> list[Column]:
        """Those that most rows have."""
        width = sorted(map(len, self.rows))[len(self.rows) // 2]
        return [
            Column((row[c] for row in self.rows if c < len(row)), len(self.head))
            for c in range(min(width, MOST_COLUMNS))
        ]

    def heading(self, column: int) -> str:
        return self.headings[column] if column < len(self.headings) else ""

    def shared(self, pair: Pair) -> float:
        """Of the values in either column, the share that is in both."""
        a, b = (self.columns[c].distinct for c in pair)
        return len(a & b) / max(len(a | b), 1)

    def overlap(self, pair: Pair) -> bool:
        """Whether two columns share more values than chance gives. Words never meet by chance."""
        a, b = (self.columns[c] for c in pair)
        both = len(a.distinct & b.distinct)
        if a.kind is b.kind is Kind.WHOLE:
            return both >= _FEWEST_SHARED and self.shared(pair) >= 0.4
        return both >= 2 and self.shared(pair) >= 0.02

    def alike(self, pair: Pair) -> bool:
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
        return a.kind is b.kind is Kind.WHOLE and is_varied and 4 * gap <= high - low

    def strays(self, column: int, pair: Pair) -> float:
        """The share of a column's values that do not fit among those of the pair."""
        own, a, b = (self.columns[c] for c in (column, *pair))
        known = a.distinct | b.distinct
        strays = own.distinct - known
        is_complete = 8 * len(known) <= 2 * len(self.rows)  # then few ids can have been missed
        if own.kind is a.kind is Kind.WHOLE and not is_complete:
            low, high = min(a.span[0], b.span[0]), max(a.span[1], b.span[1])
            slack = 2 * (high - low) // len(known)
            strays = {value for value in strays if not low - slack <= int(value) <= high + slack}
        return len(strays) / max(len(own.distinct), 1)

    def pairs(self, pair: Pair) -> list[tuple[str, str]]:
        return [(row[pair[0]], row[pair[1]]) for row in self.rows if len(row) > max(pair)]

    def loops(self, pair: Pair) -> int:
        return sum(u == v for u, v in self.pairs(pair))

    def repeats(self, pair: Pair) -> int:
        return len(pairs := self.pairs(pair)) - len(set(pairs))

    def avoids_loops(self, pair: Pair) -> bool:
        """Whether two columns agree far less often than unrelated ones would, as ids do."""
        return 4 * self.loops(pair) * len(self.columns[pair[0]].distinct) <= len(self.rows)


def filled(row: Fields) -> Fields:
    """Without the empty fields at its end."""
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]
