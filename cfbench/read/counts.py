"""Counts above the edges: `n m`, `n n m`, or n and m on lines of their own.

A line of two counts looks like an edge, so only the rest of the file can tell which it is.
"""

from typing import NamedTuple

import numpy as np

from cfbench.read import words
from cfbench.read.edges import MAX_VERTICES, Integers
from cfbench.read.file import InputFile
from cfbench.read.ids import VertexIds
from cfbench.read.sample import FEWEST_ROWS, Cells, TableSample, filled
from cfbench.read.sniff import sniff

_FEWEST_FOR_COUNTS = 4  # among fewer edges, one looks like the counts too often by chance


class CountLines(NamedTuple):
    """The numbers at the top that may be counts."""

    rows: int
    numbers: list[int]
    may_be_edge: bool  # then the row is read as one, until `settle` knows better


class VertexRange(NamedTuple):
    """The vertices that counts declare."""

    n: int | None  # None if they are just the ids that occur
    first_id: int = 0


def counts_of(row: Cells) -> list[int]:
    """Its cells, if all are counts."""
    is_counts = all(c.isascii() and c.isdecimal() and len(c) < 19 for c in filled(row))
    return list(map(int, filled(row))) if is_counts else []


def find_counts(file: InputFile, needed: int, has_names: bool) -> CountLines | None:
    """None also if the user or a header says where the edges start. An edge has `needed` cells."""
    table = sniff(file).table
    is_headed = table.headings_are_sure and words.named_ends(table.headings, loosely=True)
    if file.options.skip_lines is not None or is_headed or len(table.head) < 2:
        return None
    first, second = map(counts_of, table.head[:2])
    if len(first) == 1:
        is_both = len(second) == 1 and len(table.head) > 2
        return CountLines(1 + is_both, first + second * is_both, False)
    is_unlike_names = has_names and len(table.head[0]) != len(table.head[1])
    return (
        CountLines(1, first, len(first) >= needed and not is_unlike_names)
        if 2 <= len(first) <= 3
        else None
    )


def settle(table: TableSample, top: CountLines, ids: VertexIds) -> VertexRange | None:
    """What the top declares, given all the rows that were read, or None if it is an edge."""
    below = ids.pairs.as_listed()[top.may_be_edge :]
    listed = len(below) + ids.dropped.get("incomplete_rows", 0)
    if ids.names is not None:
        n, m = top.numbers[0], top.numbers[-1]
        if not top.may_be_edge and not set(top.numbers) <= {len(ids.names), listed}:
            raise _misfit(table, top, listed)
        if top.may_be_edge and m == listed >= _FEWEST_FOR_COUNTS and n >= len(ids.names) - 2:
            raise _edge_or_counts(table)
        return None if top.may_be_edge else VertexRange(None)
    if not top.may_be_edge:
        return _check_counts(table, top, below, listed)
    if listed < _FEWEST_FOR_COUNTS or not len(below):
        return None
    n, *middle, m = top.numbers
    if middle in ([], [n]) and m == listed and (declared := _vertices(n, below)):
        is_tight = n <= min(2 * int(below.max()), 2 * m)  # else most vertices would be isolated
        if len(table.head[0]) != len(table.head[1]) or (is_tight and not _falls(table)):
            return declared
    elif not _is_near_counts(top.numbers, below, listed):
        return None
    if listed >= FEWEST_ROWS:
        raise _edge_or_counts(table)
    return None


def _vertices(n: int, below: Integers) -> VertexRange | None:
    """The ids are 1 to n, or 0 to n - 1, or else any n numbers."""
    first_id = int(below.min() > 0)
    if below.min() >= 0 and int(below.max()) < first_id + n <= MAX_VERTICES:
        return VertexRange(n, first_id)
    return VertexRange(None) if n <= below.size and n == len(np.unique(below)) else None


def _falls(table: TableSample) -> bool:
    """A path that is listed backwards opens with its counts, too."""
    keys = [(len(row[0]), row[0]) for row in table.head]
    return keys == sorted(keys, reverse=True) and len(set(keys)) > 2


def _is_near_counts(numbers: list[int], below: Integers, listed: int) -> bool:
    """Counts that are swapped, a little off, halved or doubled, or those of an oblong matrix."""
    largest = int(below.max())
    if len(numbers) == 3:
        return numbers[2] == listed and largest <= max(numbers[:2]) <= largest + 1
    n, m = sorted(numbers)
    is_close = largest <= n <= largest + 1 and m > n + 1 and m <= 2 * listed <= 4 * m
    return is_close or numbers == [largest, listed]  # on the ids 0 to n


def _check_counts(table: TableSample, top: CountLines, below: Integers, listed: int) -> VertexRange:
    """The top is no edge, so it must agree with the file."""
    first, last = top.numbers[0], top.numbers[-1]
    if len(top.numbers) == 1:
        declared = _vertices(first, below)
        if declared and (declared.n is None or first == int(below.max()) + 1 - declared.first_id):
            return declared
        if first == listed:
            return VertexRange(None)
    else:
        for n, m in ((first, last), (last, first)):
            if listed in (m, 2 * m) and (declared := _vertices(n, below)):
                return declared
    raise _misfit(table, top, listed)


def _edge_or_counts(table: TableSample) -> Exception:
    line = table.lines[0]
    readings = {
        f"--skip-lines {line}": "it holds counts",
        f"--skip-lines {line - 1}": "it is an edge",
    }
    return table.ask("this may be an edge or the counts of vertices and edges", readings)


def _misfit(table: TableSample, top: CountLines, m: int) -> Exception:
    claim = " and ".join(map(str, top.numbers))
    return table.error(
        f"an edge needs two ids, and as counts {claim} would not fit the {m:,} edges below; "
        f"get a complete copy, or give --skip-lines {table.lines[top.rows - 1]} if none is missing"
    )
