"""Counts above the edges: `n m`, `n n m`, or n and m on lines of their own.

A line of two counts looks like an edge, so only the rest of the file can tell which it is.
"""

import itertools
from typing import NamedTuple

from cfbench.graphs.edges import MAX_VERTICES, Pairs
from cfbench.graphs.formats import headings
from cfbench.graphs.formats.layout import Plan
from cfbench.graphs.formats.profile import filled
from cfbench.graphs.formats.table import Row
from cfbench.graphs.reading import Reading
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text

_FEWEST_FOR_COUNTS = 4  # among fewer edges, one looks like the counts too often by chance
_FEWEST_FOR_DOUBT = 8  # and among fewer than these, one comes near them too often


class Candidate(NamedTuple):
    """The numbers at the top that may be counts."""

    rows: list[Row]
    numbers: list[int]
    may_be_edge: bool


class Declared(NamedTuple):
    """The vertices that the counts declare."""

    n: int | None  # None if they are just the ids that occur
    first_id: int = 0


def candidate(plan: Plan, options: ReadOptions) -> Candidate | None:
    """None also if the user or a header has said where the edges start."""
    words = plan.header.fields if plan.header and plan.header.line == plan.skip_lines else []
    is_headed = headings.named_ends(words) or headings.loosely_named_ends(words)
    if options.skip_lines is not None or is_headed:
        return None

    def numbers(row: Row) -> list[int]:
        fields = filled(row.fields)
        is_counts = all(f.isascii() and f.isdecimal() and len(f) < 19 for f in fields)
        return list(map(int, fields)) if is_counts else []

    lone = list(itertools.takewhile(lambda row: len(numbers(row)) == 1, plan.rows[:2]))
    if lone and len(plan.rows) > len(lone):
        return Candidate(lone, [numbers(row)[0] for row in lone], False)
    if len(plan.rows) > 1 and 2 <= len(first := numbers(plan.rows[0])) <= 3:
        return Candidate(plan.rows[:1], first, len(first) > plan.layout.second)
    return None


def lines_above(plan: Plan, top: Candidate | None) -> int:
    """Those that are surely no edges."""
    return top.rows[-1].line if top and not top.may_be_edge else plan.skip_lines


def reading(plan: Plan, top: Candidate) -> Reading:
    return plan.reading(plan.rows[len(top.rows)], "counts above the edges")


def check_names(text: Text, top: Candidate, n: int, m: int) -> None:
    """Refuse unless the top is an edge, or agrees with the n names and m edges that were read."""
    if top.may_be_edge:
        if m > _FEWEST_FOR_COUNTS and top.numbers[-1] == m - 1 and top.numbers[0] >= n - 2:
            raise _edge_or_counts(text, top)
    elif not set(top.numbers) <= {n, m}:
        raise _misfit(text, top, m)


def settle(text: Text, plan: Plan, top: Candidate, below: Pairs) -> Declared | None:
    """What the top declares, given all the edges below it, or None if it is an edge."""
    if not top.may_be_edge:
        return _settle_counts(text, top, below)
    if below.count < _FEWEST_FOR_COUNTS:
        return None
    n, *middle, m = top.numbers
    is_square = middle in ([], [n])
    if is_square and m == below.count and (declared := _vertices(n, below)):
        is_narrow = len(plan.rows[0].fields) != len(plan.rows[1].fields)
        is_tight = n <= min(2 * below.largest, 2 * m)  # else most vertices would be isolated
        if is_narrow or (is_tight and not _continues_order(plan)):
            return declared
        if below.count >= _FEWEST_FOR_DOUBT:
            raise _edge_or_counts(text, top)
    elif below.count >= _FEWEST_FOR_DOUBT and _is_near_counts(top.numbers, below):
        raise _edge_or_counts(text, top)
    return None


def _vertices(n: int, below: Pairs) -> Declared | None:
    """The ids are 1 to n, or 0 to n - 1, or else any n numbers."""
    first_id = int(below.least > 0)
    if below.least >= 0 and below.largest < first_id + n <= MAX_VERTICES:
        return Declared(n, first_id)
    return Declared(None) if n <= 2 * below.count and n == below.count_ids() else None


def _continues_order(plan: Plan) -> bool:
    """A path that is listed backwards opens with its counts, too."""
    sources = [row.fields[plan.layout.first] for row in plan.rows]
    keys = [(len(source), source) for source in sources]
    return keys == sorted(keys, reverse=True) and len(set(keys)) > 2


def _is_near_counts(numbers: list[int], below: Pairs) -> bool:
    """Counts that are swapped, a little off, halved or doubled, or those of an oblong matrix."""
    if len(numbers) == 3:
        rows, columns, m = numbers
        return m == below.count and below.largest <= max(rows, columns) <= below.largest + 1
    n, m = sorted(numbers)
    is_vertex_count = below.largest <= n <= below.largest + 1
    is_exact = numbers[1] == below.count and numbers[0] == below.largest  # on the ids 0 to n
    return is_exact or (is_vertex_count and m > n + 1 and m <= 2 * below.count <= 4 * m)


def _edge_or_counts(text: Text, top: Candidate) -> Exception:
    line = top.rows[0].line
    return text.error(
        f"this may be an edge or the counts of vertices and edges; give --skip-lines {line} "
        f"to pass over it, or --skip-lines {line - 1} to read it as an edge",
        line,
    )


def _settle_counts(text: Text, top: Candidate, below: Pairs) -> Declared:
    """The top is no edge, so it must agree with the file."""
    if len(top.numbers) == 1:
        (count,), declared = top.numbers, _vertices(top.numbers[0], below)
        if declared and (declared.n is None or count == below.largest + 1 - declared.first_id):
            return declared
        if count == below.count:
            return Declared(None)
    else:
        first, last = top.numbers[0], top.numbers[-1]
        for n, m in ((first, last), (last, first)):
            if below.count in (m, 2 * m) and (declared := _vertices(n, below)):
                return declared
    raise _misfit(text, top, below.count)


def _misfit(text: Text, top: Candidate, m: int) -> Exception:
    claim = " and ".join(map(str, top.numbers))
    return text.error(
        f"an edge needs two ids, and as counts {claim} would not fit the {m:,} edges below; "
        f"get a complete copy, or give --skip-lines {top.rows[-1].line} if none is missing",
        top.rows[0].line,
    )
