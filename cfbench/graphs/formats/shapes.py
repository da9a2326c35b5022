"""Evidence that a table is no list of edges: a matrix, adjacency lists, or a stream of updates."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cfbench.graphs.formats.profile import Fields, Kind, Pair, Table, filled, whole
from cfbench.graphs.formats.table import is_number

_CORNER = 60  # the rows and columns of a matrix that are looked at
_INSERT_WORDS = {"add", "added", "insert", "ins", "link", "connect", "create"}
_DELETE_WORDS = {"delete", "deleted", "del", "remove", "removed", "rem", "cut", "disconnect"}
_INSERT_SIGNS, _DELETE_SIGNS = {"+", "a", "i", "up"}, {"-", "d", "r", "down"}
_QUERIES = {"q", "query", "connected", "conn"}
_WEIGHTED = re.compile(r"\d+[:,][-+]?[\d.]+")
DELETIONS = {"1": {"-1"}, "+1": {"-1"}} | dict.fromkeys(_INSERT_WORDS, _DELETE_WORDS)


class Cells(NamedTuple):
    """The top left corner of what may be a matrix, without its labels."""

    values: list[list[float]]
    has_row_labels: bool
    rows: int  # that were sampled
    width: int

    @property
    def zeros(self) -> float:
        flat = list(itertools.chain(*self.values))
        return flat.count(0) / len(flat)

    @property
    def is_binary(self) -> bool:
        return set(itertools.chain(*self.values)) <= {0, 1}

    @property
    def is_symmetric_or_hollow(self) -> bool:
        square = range(min(len(self.values), len(self.values[0])))
        is_symmetric = all(self.values[i][j] == self.values[j][i] for i in square for j in square)
        return is_symmetric or not any(self.values[i][i] for i in square)


def number(field: str) -> float | None:
    """A cell of a matrix. One that is empty is 0."""
    word = field.lower()
    if word in ("", "false", "true"):
        return float(word == "true")
    try:
        return float(field.replace(",", ".")) if is_number(field) else None
    except ValueError:  # digit groups
        return None


def cells(rows: list[Fields], has_row_labels: bool) -> Cells | None:
    """None unless the rows are equally wide and hold numbers."""
    if len({len(row) for row in rows}) != 1 or len(rows[0]) <= has_row_labels:
        return None
    values = [[number(field) for field in row[has_row_labels:][:_CORNER]] for row in rows[:_CORNER]]
    numbers = [[value for value in row if value is not None] for row in values]
    width = len(rows[0]) - has_row_labels
    return Cells(numbers, has_row_labels, len(rows), width) if numbers == values else None


def labels_agree(labels: Fields, rows: Sequence[Fields]) -> bool:
    """Whether the rows are labelled as the columns are, as far as they go."""
    return len(rows) <= len(labels) and all(
        label in (row[0], f"X{row[0]}", f"V{row[0]}")  # R makes names of numbers
        for label, row in zip(labels, rows, strict=False)
    )


class Lists(NamedTuple):
    """The rows, taken as a vertex and its neighbours."""

    has_distinct_heads: bool
    is_symmetric: bool  # every neighbour whose row was seen lists the vertex in turn
    known: float  # of the fields beyond the second, the share that fits among the ids
    counts_neighbours: bool  # the first or second field is the length of the list


def as_lists(table: Table) -> Lists:
    rows = [filled(row) for row in table.head]
    if len(rows) > 2 and len(rows[0]) <= 2 and rows[0][0] in {row[0] for row in rows[1:]}:
        rows = rows[1:]  # it may hold the counts
    lists = {row[0]: set(row[1:]) for row in rows}
    inner = [(u, v) for u, near in lists.items() for v in near if v in lists and u != v]
    is_symmetric = len(inner) >= 4 and all(u in lists[v] for u, v in inner)
    if table.is_whole:
        is_symmetric &= all(near <= lists.keys() for near in lists.values())
    counts = any(all(row[c : c + 1] == [str(len(row) - c - 1)] for row in rows) for c in (0, 1))
    return Lists(len(lists) == len(rows), is_symmetric, _known(table), counts)


def _known(table: Table) -> float:
    ids = {field for row in table.rows for field in row[:2]}
    extras = [field for row in table.rows for field in row[2:_CORNER] if field]
    if table.columns[0].kind is not Kind.WHOLE:
        return sum(field in ids for field in extras) / max(len(extras), 1)
    numbers = [value for value in map(whole, ids) if value is not None]
    low, high = min(numbers), max(numbers)
    # A sample of a large file's first lists says little of the largest id.
    high += (high - low + 2) * (1 if table.is_whole else 100)
    fits = sum(value is not None and low <= value <= high for value in map(whole, extras))
    return fits / max(len(extras), 1)


def has_weighted_neighbours(table: Table) -> bool:
    """As in `1 2:0.5 3:7`."""
    later = (field for row in table.head for field in row[1:_CORNER] if field)
    return table.columns[0].kind is Kind.WHOLE and all(map(_WEIGHTED.fullmatch, later))


def spell_one_thing(table: Table, pair: Pair) -> bool:
    """Whether the values of two columns recur, and always together, as a code and its number do."""
    pairs = set(table.pairs(pair))
    fewest = min(len({u for u, _ in pairs}), len({v for _, v in pairs}))
    # Several codes may lack a number.
    return 2 * len(pairs) <= len(table.rows) and 4 * len(pairs) <= 5 * fewest


def operation_column(table: Table) -> int | None:
    """A column that says whether to insert or to delete, by its words or by what it does."""
    for c, column in enumerate(table.columns):
        tokens = {str(value).lower() for value in column.distinct} - _QUERIES
        if not 1 <= len(tokens) <= 2:
            continue
        if tokens <= _INSERT_WORDS | _DELETE_WORDS and tokens & _DELETE_WORDS:
            return c
        if c == 0 and tokens in ({"+"}, {"+", "-"}, {"insert"}, {"add"}):
            return c
        if tokens <= _INSERT_SIGNS | _DELETE_SIGNS or tokens == {"1", "-1"}:
            deletions = tokens & (_DELETE_SIGNS | {"-1"})
        else:  # elsewhere, 0 and 1 are a weight or a label
            deletions = tokens if tokens == {"0", "1"} and c == 0 else set()
        others = [o for o, other in enumerate(table.columns[:5]) if len(other.distinct) > 2]
        for deletion, pair in itertools.product(deletions, itertools.pairwise(others)):
            if len(tokens) == 2 and _replays(table.every_row(), c, deletion, pair):
                return c
    return None


def may_be_operations(table: Table, column: int) -> bool:
    tokens = {str(value).lower() for value in table.columns[column].distinct}
    return tokens <= {"0", "1", "-1"} | _INSERT_SIGNS | _DELETE_SIGNS | _INSERT_WORDS | _QUERIES


def _replays(rows: Iterable[Fields], column: int, deletion: str, pair: Pair) -> bool:
    """Whether deletions find their edge present, and insertions find it absent."""
    present: set[tuple[str, str]] = set()
    hits = misses = repeats = 0
    for row in (row for row in rows if len(row) > max(column, *pair)):
        edge, operation = (row[pair[0]], row[pair[1]]), row[column].lower()
        if operation == deletion:
            # In a later column, -1 may be a sign, by which v answers what u thinks of v.
            edge = edge if edge in present or column > pair[1] else edge[::-1]
            hits, misses = hits + (edge in present), misses + (edge not in present)
            present.discard(edge)
        elif operation not in _QUERIES and operation != "?":
            repeats += edge in present
            present.add(edge)
        if misses > 20 + hits:
            return False
    return hits > 9 * misses and repeats <= hits
