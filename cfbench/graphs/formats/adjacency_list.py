"""A vertex and its neighbours on each line, and the 2 x m array that has an edge in each column."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from cfbench.graphs.edges import EdgeList, Pairs
from cfbench.graphs.formats import headings
from cfbench.graphs.formats.layout import Plan
from cfbench.graphs.formats.names import Names, judge_missing
from cfbench.graphs.formats.profile import filled
from cfbench.graphs.formats.table import Row, rows_of
from cfbench.graphs.reading import Reading
from cfbench.graphs.scan import MISSING_VALUES, NOT_INTEGER, Int64s, scan_integers
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Block, Text


def read_lists(text: Text, plan: Plan, options: ReadOptions) -> EdgeList:
    if options.skip_lines is None:
        _refuse_counts(text, plan)
    graph = (
        _named_lists(text, plan, options)
        if _is_spelled(plan)
        else _numbered_lists(text, plan, options)
    )
    first = next((row.fields[:2] for row in plan.rows if len(filled(row.fields)) > 1), [])
    graph.reading = Reading("adjlist", skipped_lines=plan.skip_lines, first_edge=first)
    return graph


def _is_spelled(plan: Plan) -> bool:
    """Whether the ids must be compared as text: names, or numbers with leading zeros."""
    ids = (field for row in plan.rows for field in row.fields[:100])
    return plan.layout.names or any(id[:1] == "0" and id[1:].isdecimal() for id in ids)


def _refuse_counts(text: Text, plan: Plan) -> None:
    """`n` or `n m` above the lists would pass for a list."""
    first, *rest = (filled(row.fields) for row in plan.rows)
    heads = [int(row[0]) for row in rest if row[0].isdecimal() and len(row[0]) < 19]
    if len(first) > 2 or not all(field.isdecimal() and len(field) < 19 for field in first):
        return
    if len(heads) > 1 and heads == sorted(heads) and int(first[0]) >= heads[-1] > heads[0]:
        line = plan.rows[0].line
        raise text.error(
            f"this may be a list or the counts of vertices and edges; give --skip-lines {line} "
            f"to pass over it, or --skip-lines {line - 1} to read it as a list",
            line,
        )


def _integers(text: Text, skip_lines: int) -> Iterator[tuple[Int64s, Int64s]]:
    """Each block's numbers, with their lines."""
    for block in text.blocks(skip_lines):
        values, lines = scan_integers(Block(block.data.replace(b"|", b" "), block.first_line))
        if (is_bad := values == NOT_INTEGER).any():
            cause = "an id is not a plain whole number; correct it, or give --ids names"
            raise text.error(f"{cause} if it is a name", block.first_line + lines[is_bad.argmax()])
        yield values, lines + block.first_line


def _numbered_lists(text: Text, plan: Plan, options: ReadOptions) -> EdgeList:
    pairs, heads = Pairs(), 0
    for values, lines in _integers(text, plan.skip_lines):
        is_head = np.diff(lines, prepend=0) != 0
        # A vertex is paired with itself too, which keeps it if it has no neighbours.
        pairs.add(np.column_stack((values[is_head][np.cumsum(is_head) - 1], values)))
        heads += int(is_head.sum())
    graph = pairs.on_ids(options.ids == "raw", text.label)
    graph.dropped["self_loops"] -= heads
    return graph


def _named_lists(text: Text, plan: Plan, options: ReadOptions) -> EdgeList:
    found, missing = Names(), dict[str, int]()
    for line, fields in rows_of(text, plan.skip_lines, plan.delimiter):
        if not fields[0]:
            raise text.error("the list has no vertex in its first column; correct it", line)
        missing = dict.fromkeys(MISSING_VALUES.intersection(fields), line) | missing
        head, *neighbours = (field.encode() for field in fields if field)
        found.add_vertex(head)
        found.add_edges(end for neighbour in neighbours for end in (head, neighbour))
    graph = found.graph(numbers_by_value=options.ids != "names")
    judge_missing(text, graph, missing, options)
    return graph


def read_edge_rows(text: Text, plan: Plan, options: ReadOptions) -> EdgeList:
    rows = [Row(n, list(filled(row))) for n, row in rows_of(text, plan.skip_lines, plan.delimiter)]
    if len(rows) != 2 or len(rows[0].fields) != len(rows[1].fields):
        cause = "a 2 x m array needs two lines of equal length; correct it, or check --format"
        raise text.error(cause, rows[-1].line)
    labels = [row.fields[0] for row in rows]
    is_labelled = bool(headings.named_ends(labels) or headings.loosely_named_ends(labels))
    is_labelled |= plan.header is not None and not plan.header.fields[0]
    sources, targets = (row.fields[is_labelled:] for row in rows)
    for row in rows:
        if "" in row.fields:
            raise text.error("an id is missing; correct it", row.line)
    found = Names()
    found.add_edges(end.encode() for edge in zip(sources, targets, strict=True) for end in edge)
    graph = found.graph(numbers_by_value=options.ids != "names")
    missing = {id: row.line for row in rows for id in MISSING_VALUES.intersection(row.fields)}
    judge_missing(text, graph, missing, options)
    if options.ids == "raw" and graph.labels().dtype != object:
        pairs = Pairs()
        pairs.add(np.append(graph.labels()[graph.edges], [graph.labels()[[-1, -1]]], axis=0))
        graph = dataclasses.replace(pairs.on_ids(True, text.label), dropped=graph.dropped)
    graph.reading = Reading("edge-rows", [], [], plan.skip_lines, sources[:1] + targets[:1])
    return graph
