"""What the formats with a header share: holding a file to the counts that it declares."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cfbench.read.decimals import NOT_INTEGER
from cfbench.read.edges import MAX_EDGES, MAX_VERTICES, EdgeList, PairBuffer
from cfbench.read.file import InputFile
from cfbench.read.reading import Reading
from cfbench.read.scan import FieldRows, Fields, Int64s, Scanner


def significant_lines(file: InputFile, comments: str = "#%") -> Iterator[tuple[int, list[str]]]:
    """The numbers and words of the sampled lines that are neither blank nor comments."""
    for number, line in enumerate(file.sample, 1):
        if (words := line.split()) and words[0][0] not in comments:
            yield number, words


def counts(words: list[str]) -> list[int] | None:
    """The words as counts, if all are."""
    is_counts = all(word.isascii() and word.isdecimal() and len(word) < 1000 for word in words)
    return [int(word) for word in words] if is_counts else None


def check_size(file: InputFile, line: int | None, n: int, m: int) -> None:
    """Refuse an absurd header. No reader allocates by a header, so a lesser lie costs nothing."""
    for count, limit, what in ((n, MAX_VERTICES, "vertices"), (m, MAX_EDGES, "edges")):
        if count > limit:
            raise file.error(
                f"the header claims {count:,} {what}, and the limit is {limit:,}", line
            )
    if n == 0:
        raise file.error("the header declares no vertices", line)


def ids_up_to(n: int, fields: Fields, advice: str = "; correct it") -> Int64s:
    """Their values, which must lie from 1 to n."""
    if fields.keys.min(initial=1) >= 1 and fields.keys.max(initial=n) <= n:
        return fields.keys
    ids = fields.integers()
    fields.refuse(ids == NOT_INTEGER, f"the id {{}} is not a whole number{advice}")
    fields.refuse((ids < 1) | (ids > n), f"the id {{}} is outside the range 1 to {n}{advice}")
    return ids


class Declaration(NamedTuple):
    """A header that promises m lines of edges on the ids 1 to n."""

    format: str
    line: int
    n: int
    m: int
    comments: str = ""  # letters that open a comment, as # and % always do
    tags: str = ""  # if set, one of these letters stands before each edge
    may_be_doubled: bool = False  # whether m may count each edge at both its ends


def read_declared_edges(file: InputFile, header: Declaration) -> EdgeList:
    check_size(file, header.line, header.n, header.m)
    pairs, columns = PairBuffer(), [1, 2] if header.tags else [0, 1]
    reading = Reading(header.format, [c + 1 for c in columns], [], header.line)
    for rows in Scanner(file).rows(header.line, used=0):
        rows = _edge_lines(rows, header)
        if rows.least_width <= columns[1]:
            cause = "an edge needs two ids, but the line is {}; correct it"
            rows.refuse(rows.widths <= columns[1], cause)
        pairs.add(*(ids_up_to(header.n, rows.column(c)) for c in columns))
        if len(rows) and not reading.first_edge:
            edge = [rows.column(c).text(0) for c in columns]
            reading = Reading(header.format, reading.columns, [], int(rows.lines[0]) - 1, edge)
    listed = pairs.count
    found = f"line {header.line} promises {header.m:,} edges, but the file holds {listed:,}"
    graph = pairs.on_range(header.n, first_id=1)
    graph.reading = reading
    if header.may_be_doubled and 2 * listed == header.m > 0 and not graph.dropped["repeats"]:
        graph.notes.append(f"{found}; it was taken to count each edge twice, as some files do")
    elif listed < header.m:
        raise file.error(f"{found}; get a complete copy", file.last_line)
    elif listed > header.m:
        graph.notes.append(f"{found}; all were read")
    return graph


def _edge_lines(rows: FieldRows, header: Declaration) -> FieldRows:
    heads = rows.column(0)
    is_edge = heads.among(header.tags) if header.tags else heads.keys >= 0
    if is_edge.all():
        return rows
    is_comment = np.isin(heads.first_bytes(), list(header.comments.encode()))
    if header.tags:
        cause = "expected an edge or a comment, but the line is {}; correct it"
        rows.refuse(~is_edge & ~is_comment, cause)
    return rows[~is_comment]
