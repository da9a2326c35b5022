"""Edge lists: SNAP, KONECT and CSV, with numbers or names for ids."""

import dataclasses
import re

import numpy as np

from cfbench.graphs.edges import MAX_VERTICES, EdgeList, Pairs
from cfbench.graphs.formats import counts, headings, named_edges, sides, top
from cfbench.graphs.formats.late_deletions import LateDeletions
from cfbench.graphs.formats.layout import Plan
from cfbench.graphs.formats.profile import Column, Kind
from cfbench.graphs.formats.table import Row, is_summary, split_row
from cfbench.graphs.scan import ERROR_VALUE, Int64s, scan_pairs
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Block, Text, decode

_ERROR_CELL = re.compile(rf'{ERROR_VALUE}(?=[\s,;|"])'.encode())


def read(text: Text, plan: Plan, options: ReadOptions, is_respelled: bool = False) -> EdgeList:
    """Raises RespelledError if ids must be compared as text; call again with is_respelled."""
    text.rewrite(lambda block: _without_repeated_header(text, plan, block))
    if not plan.layout.names:
        text.rewrite(lambda block: _checked_for_error_cells(text, plan, block))
    deletions = LateDeletions(text, plan) if options.columns is None else None
    if plan.layout.names or is_respelled:
        may_be_merged = not plan.layout.names and _may_be_merged(text, plan, options)
        graph = named_edges.read(text, plan, options, _is_bipartite(text, options), may_be_merged)
    else:
        graph = _read_numbers(text, plan, options)
    _refuse_summary(text, plan)
    if deletions:
        deletions.check(graph)
    graph.notes += _odd_columns(plan) if options.columns is None else []
    graph.reading = graph.reading or plan.reading(_first_row(text, plan))
    if _is_bipartite(text, options):
        graph.reading = dataclasses.replace(graph.reading, remark=sides.KEPT_APART)
    return graph


def _refuse_summary(text: Text, plan: Plan) -> None:
    """If the ids are not in the first column, the sums below them pass for an edge."""
    data = text.last_block.data
    start = data.rfind(b"\n", 0, len(data.rstrip(b"\n\t ,;|"))) + 1
    fields = split_row(decode(data[start:]).partition("\n")[0], plan.delimiter)
    is_label = plan.layout.first > 0 and not any(is_summary(r.fields[0]) for r in plan.rows[:-1])
    if fields and is_summary(fields[0]) and is_label:
        raise text.error("this is a summary and no edge; remove it", text.last_block.line_at(start))


def _odd_columns(plan: Plan) -> list[str]:
    """A warning if no better column was found than one that seems to hold times."""
    for c in (plan.layout.first, plan.layout.second):
        heading = "".join(top.ends(plan.header, (c, c))[:1]) if plan.header else ""
        fields = (end for row in plan.rows[:20] for end in top.ends(row, (c, c)))
        if headings.names_time(heading) or Column(fields, 0).kind is Kind.TIME:
            return [f"column {c + 1} was read as ids, but seems to hold times"]
    return []


def _is_bipartite(text: Text, options: ReadOptions) -> bool:
    """KONECT numbers each side of a bipartite graph from 1."""
    return options.ids == "bipartite" or re.match(r"%\s*bip\b", text.sample[0]) is not None


def _may_be_merged(text: Text, plan: Plan, options: ReadOptions) -> bool:
    is_open = options.ids is None and not _is_bipartite(text, options)
    return is_open and (plan.is_ratings or _has_two_kinds(text, plan))


def _has_two_kinds(text: Text, plan: Plan) -> bool:
    """A header need not be as wide as the rows: one heading may cover many features."""
    above = "".join(text.sample[: plan.skip_lines][-1:])
    header = plan.header or Row(plan.skip_lines, split_row(above, plan.delimiter))
    heads = top.ends(header, (plan.layout.first, plan.layout.second))
    return len(heads) == 2 and headings.name_two_kinds(*heads)


def _refuse_shared_ids(text: Text, plan: Plan, seen: list[list[Int64s]]) -> None:
    """User 1 and film 1 would become one vertex. Each side has the ids of each block."""
    shared = np.intersect1d(np.concatenate(seen[0]), np.concatenate(seen[1]))
    if len(shared):
        raise text.error(sides.shared_id(shared[0]), plan.skip_lines or 1)


def _first_row(text: Text, plan: Plan) -> Row:
    """Among names, it may start with #, and so not have been sampled."""
    line = text.sample[plan.skip_lines] if plan.skip_lines < len(text.sample) else ""
    if plan.layout.names and re.match(r'\s*"?[#%][^\s#%]', line):
        return Row(plan.skip_lines + 1, split_row(line, plan.delimiter))
    return plan.rows[0] if plan.rows else Row(plan.skip_lines + 1, [])


def _without_repeated_header(text: Text, plan: Plan, block: Block) -> bytes:
    """Files that were joined each bring their header."""
    if plan.header is None:
        return block.data
    line = text.sample[plan.header.line - 1]
    word = max(re.findall(r"[A-Za-z]+", line), key=len, default="").encode()
    if not word:  # as pandas heads unnamed columns: ,0,1
        return block.data.replace(f"\n{line}\n".encode(), b"\n\n") if line[0] == "," else block.data
    if word[:1] not in block.data:  # which is quick, and true of numbers
        return block.data
    if block.data.count(word) <= line.encode().count(word) * (block.first_line <= plan.header.line):
        return block.data
    # Letters outside ASCII are left open, as the sample does not keep their encoding.
    pattern = re.sub(r"[^\0-\x7f]+", "[\x80-\xff]+", re.escape(line.strip())).encode("latin-1")
    return re.sub(rb"(?m)^[ \t]*" + pattern + rb"[ \t]*$", b"", block.data)


def _checked_for_error_cells(text: Text, plan: Plan, block: Block) -> bytes:
    """The scanner would take a row that starts with one for a comment."""
    for found in _ERROR_CELL.finditer(block.data) if b"#" in block.data else ():
        before = block.data[block.data.rfind(b"\n", 0, found.start()) + 1 : found.start()]
        if not before.strip(b' \t"') and (line := block.line_at(found.start())) > plan.skip_lines:
            cause = f"{found[0].decode()} is a spreadsheet's error value"
            raise text.error(f"{cause}; remove the row or fill it in", line)
    return block.data


def _read_numbers(text: Text, plan: Plan, options: ReadOptions) -> EdgeList:
    layout, is_bipartite = plan.layout, _is_bipartite(text, options)
    is_raw = options.ids == "raw" and not is_bipartite
    if is_raw:
        layout = layout._replace(low=0, high=MAX_VERTICES - 1)
    elif is_bipartite:
        layout = layout._replace(low=0 if options.ids == "bipartite" else 1)
    may_be_merged = _may_be_merged(text, plan, options)
    seen: list[list[Int64s]] = [[], []]
    candidate = None if is_bipartite else counts.candidate(plan, options)
    pairs, held = Pairs(), np.empty((0, 2), np.int64)
    for _, ids in scan_pairs(text, counts.lines_above(plan, candidate), layout):
        if is_bipartite:
            ids[:, 1] = layout.low - 1 - ids[:, 1]  # the least id becomes -1
        if may_be_merged:
            for side, column in zip(seen, ids.T, strict=True):
                side.append(np.unique(column))
        if candidate and candidate.may_be_edge and not len(held):
            held, ids = ids[:1].copy(), ids[1:]
        pairs.add(ids)
    if seen[0]:
        _refuse_shared_ids(text, plan, seen)
    declared = candidate and counts.settle(text, plan, candidate, pairs)
    if not declared:
        pairs.add(held)
    if is_raw:
        graph = pairs.on_range(pairs.largest + 1)
    elif declared and declared.n and options.ids is None:
        graph = pairs.on_range(declared.n, declared.first_id)
    else:
        graph = pairs.on_distinct_ids()
    if candidate and declared:
        graph.reading = counts.reading(plan, candidate)
    graph.notes += _shortfall(text, plan.skip_lines, pairs.count)
    return graph


def _shortfall(text: Text, skip_lines: int, listed: int) -> list[str]:
    """A warning if a SNAP or KONECT comment counts more edges. Excerpts are common, so no error."""
    comments = "\n".join(text.sample[:skip_lines])
    claim = re.search(r"(?m)(?:^#.*\bEdges: |^% (?=\d+ \d+ \d+\s*$))(\d{1,19})", comments)
    # One short is normal: SNAP's enwiki-2013 runs its first edge into the comment above.
    if claim and listed + (listed > 10**8) < int(claim[1]):
        return [f"its header counts {int(claim[1]):,} edges, but it lists only {listed:,}"]
    return []
