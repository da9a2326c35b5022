"""Edge lists: SNAP, KONECT and CSV, with numbers or names for ids."""

import re
from typing import NamedTuple

import numpy as np

from cfbench.connectivity.operations import DELETE, INSERT
from cfbench.read import counts, roles, rows, words
from cfbench.read.edges import EdgeList
from cfbench.read.file import InputFile
from cfbench.read.ids import KEPT_APART, VertexIds
from cfbench.read.reading import Reading
from cfbench.read.scan import FieldRows
from cfbench.read.signatures import REPLAY
from cfbench.read.sniff import sniff
from cfbench.read.times import TimeColumn
from cfbench.read.words import ColumnPair

_CLAIM = re.compile(r"(?m)(?:^#.{0,200}\bEdges: |^% (?=\d+ \d+ \d+\s*$))(\d{1,19})")


class ListedEdges(NamedTuple):
    ids: VertexIds
    declared: counts.VertexRange | None  # by a line of counts, unless --ids overrules it
    reading: Reading


def matches(file: InputFile) -> bool:
    return True


def read(file: InputFile) -> EdgeList:
    ends = find_ends(file)
    ids, declared, reading = read_edges(file, ends, rows.ids_like(file, ends))
    if declared and declared.n:
        graph = ids.graph_on_range(declared.n, declared.first_id)
    else:
        graph = ids.graph(rows.first_side_id(file))
    graph.reading = reading
    return graph


def find_ends(file: InputFile) -> ColumnPair:
    syntax = sniff(file)
    ends = rows.chosen_ends(file, syntax.table)
    if ends is None and not syntax.is_ratings:
        syntax.table.is_declared = bool(file.options.format)
        roles.refuse_updates(syntax.table)
        ends = roles.choose_ends(syntax.table)
    rows.sniff_rows(file)
    return ends or (0, 1)


def read_edges(
    file: InputFile, ends: ColumnPair, ids: VertexIds, times: TimeColumn | None = None
) -> ListedEdges:
    """What a graph and a window of contacts both read."""
    table, is_bipartite = sniff(file).table, rows.first_side_id(file) is not None
    needed = table.width if times else ends[1] + 1
    top = None if is_bipartite else counts.find_counts(file, needed, ids.names is not None)
    skip_lines = table.lines[top.rows if top and not top.may_be_edge else 0] - 1
    deletions = _LateDeletions(file, ends)
    rows.read_rows(file, ends, ids, skip_lines, [deletions.add, *([times.add] if times else [])])
    deletions.check(ids)
    declared = top and counts.settle(table, top, ids)
    if top and declared and top.may_be_edge:
        ids.pairs.drop_first()
        if times:
            times.drop_first()
    first = top.rows if top and declared else 0
    ids.notes += _shortfall(file, skip_lines, ids.pairs.count + sum(ids.dropped.values()))
    headings = [table.heading(c) for c in ends]
    reading = Reading(
        "edges",
        columns=[c + 1 for c in ends],
        headings=headings if all(headings) else [],
        skipped_lines=table.lines[first] - 1,
        first_edge=[table.head[first][c] for c in ends if c < len(table.head[first])],
        remark=KEPT_APART if is_bipartite else "counts above the edges" * bool(declared),
    )
    return ListedEdges(ids, declared if file.options.ids is None else None, reading)


def _shortfall(file: InputFile, skip_lines: int, listed: int) -> list[str]:
    """A warning if a SNAP or KONECT comment counts more edges. Excerpts are common, so no error."""
    claim = _CLAIM.search("\n".join(file.sample[:skip_lines]))
    # One short is normal: SNAP's enwiki-2013 runs its first edge into the comment above.
    if claim and listed + (listed > 10**8) < int(claim[1]):
        return [f"its header counts {int(claim[1]):,} edges, but it lists only {listed:,}"]
    return []


class _LateDeletions:
    """Watches a column that says `+1` or `add` in all the first rows, for a stream may start so."""

    def __init__(self, file: InputFile, ends: ColumnPair) -> None:
        self._file, self._ends = file, ends
        self._column, self._words = 0, list[str]()
        self._count = self._line = 0
        if file.is_all_sampled or file.options.columns:
            return
        table = sniff(file).table
        for c in sorted(set(range(min(table.width, 5))) - set(ends), reverse=True):
            word, *others = roles.words_of(table, c)
            if not others and word in ("1", "+1"):
                self._column, self._words = c, ["-1"]
            elif not others and words.OPERATIONS.get(word) == INSERT:
                known = [word for word, op in words.OPERATIONS.items() if op == DELETE]
                self._column, self._words = (
                    c,
                    [*known, *map(str.upper, known), *map(str.title, known)],
                )

    def add(self, block: FieldRows) -> None:
        if self._words and not (column := block.column(self._column)).is_plain:
            lines = column.lines[column.among(self._words)]
            self._count, self._line = self._count + len(lines), self._line or int(lines[:1].sum())

    def check(self, ids: VertexIds) -> None:
        """Each deletion repeats an edge, as a sign seldom does. The sample was judged before."""
        if self._line <= len(self._file.sample):
            return
        edges = np.sort(ids.pairs.as_listed(), axis=1)
        edges = edges[np.lexsort(edges.T)]
        if self._count <= (edges[1:] == edges[:-1]).all(axis=1).sum():
            raise self._file.error(
                f"column {self._column + 1} seems to delete an edge here; if this is a stream of "
                f"updates, {REPLAY}; if each line is an edge, give {roles.flag(self._ends)}",
                self._line,
            )
