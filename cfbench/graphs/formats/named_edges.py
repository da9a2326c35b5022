"""Edge lists whose ids are compared as text: names, and numbers that zeros pad unevenly."""

import re

from cfbench.graphs.edges import EdgeList
from cfbench.graphs.formats import counts, sides, top
from cfbench.graphs.formats.layout import Plan
from cfbench.graphs.formats.names import MISSING_NAMES, Names, judge_missing
from cfbench.graphs.formats.table import Row
from cfbench.graphs.reading import shorten
from cfbench.graphs.scan import scan_pairs
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text

_SECOND_SIDE = b"\n"  # ends a name of a bipartite graph's second side; no name holds it


def read(
    text: Text, plan: Plan, options: ReadOptions, is_bipartite: bool, may_be_merged: bool
) -> EdgeList:
    _refuse_split_names(text, plan, options)
    is_numbers = not plan.layout.names
    if is_numbers:  # then #tag is a comment
        text.rewrite(lambda block: re.sub(rb'(?m)^[ \t]*"?[#%].*', b"", block.data))
    candidate = counts.candidate(plan, options)
    found, missing = Names(), dict[str, int]()
    left, right = set[bytes](), set[bytes]()
    layout = plan.layout._replace(names=True, padding=0)
    for block, spans in scan_pairs(text, counts.lines_above(plan, candidate), layout):
        data, places = block.data, spans.ravel().tolist()
        ends = [data[span >> 32 : span & 0xFFFFFFFF] for span in places]
        if may_be_merged:
            left.update(ends[::2])
            right.update(ends[1::2])
        if is_bipartite:
            ends[1::2] = [end + _SECOND_SIDE for end in ends[1::2]]
        found.add_edges(ends)
        for name in (name + side for name in MISSING_NAMES for side in (b"", _SECOND_SIDE)):
            if name in found.numbers and (plain := name.decode().strip()) not in missing:
                missing[plain] = block.line_at(places[ends.index(name)] >> 32)
    if shared := left & right:
        raise text.error(sides.shared_id(min(shared).decode("latin-1")), plan.skip_lines or 1)
    if candidate:
        counts.check_names(text, candidate, len(found.numbers), found.pairs.count)
    if is_bipartite:
        names = found.numbers
        found.numbers = {_side_name(name, names, is_numbers): i for name, i in names.items()}
    graph = found.graph(numbers_by_value=is_numbers)
    judge_missing(text, graph, missing, options)
    if candidate and not candidate.may_be_edge:
        graph.reading = counts.reading(plan, candidate)
    return graph


def _side_name(name: bytes, others: dict[bytes, int], is_number: bool) -> bytes:
    """On the second side, a number is negated, and a name is marked if the first has it too."""
    plain = name.removesuffix(_SECOND_SIDE)
    if plain != name and is_number:
        return b"-" + plain
    return plain + b" (second side)" if plain != name and plain in others else plain


def _refuse_split_names(text: Text, plan: Plan, options: ReadOptions) -> None:
    """Names that hold the delimiter fall apart, which leaves open brackets or uneven rows."""
    if options.columns or options.delimiter:
        return
    broken = [row for row in plan.rows if _has_open_bracket(row, plan)]
    if 2 * len(broken) <= len(plan.rows):
        broken = _overlong(plan.rows) if plan.delimiter == " " else []
    if broken:
        raise text.error(
            f"the names in {shorten(text.sample[broken[0].line - 1])} seem to hold the delimiter; "
            "put them in quotes, or give --columns 1,2 if they do not",
            broken[0].line,
        )


def _has_open_bracket(row: Row, plan: Plan) -> bool:
    ends = top.ends(row, (plan.layout.first, plan.layout.second))
    return any(sum(map(end.count, "([{")) != sum(map(end.count, ")]}")) for end in ends)


def _overlong(rows: list[Row]) -> list[Row]:
    """Rows of three words or more, the last of which is an id in a row of two."""
    ids = {field for row in rows if len(row.fields) == 2 for field in row.fields}
    ids = {id for id in ids if not top.is_numeric(id)}  # a number may be a weight
    return [row for row in rows if len(row.fields) > 2 and row.fields[-1] in ids]
