"""METIS: `n m [fmt [ncon]]`, then for each vertex a line of its neighbours, even if blank."""

import dataclasses
import re
from typing import NamedTuple

import numpy as np

from cfbench.read.edges import EdgeList, PairBuffer
from cfbench.read.file import InputFile
from cfbench.read.formats.declared import check_size, counts, ids_up_to, significant_lines
from cfbench.read.options import MAX_COLUMNS
from cfbench.read.reading import Reading, spelled
from cfbench.read.scan import FieldRows, Int64s, Scanner, drop_inline_comments

_SAMPLE_LINES = 5000
_OR_EDGES = " (if this is an edge list and not METIS, give --format edges)"
_OR_LISTS = (
    " (if this is not METIS, give --format adjlist for a vertex and its neighbours on each line, "
    "or --columns 1,2 for an edge on each)"
)


class _Header(NamedTuple):
    line: int
    n: int
    m: int
    leading: int  # the vertex's size and weights, before its neighbours
    stride: int  # 2 if a weight follows each neighbour
    may_be_multigraph: bool  # DIMACS10 writes fmt 100 for that, and means no sizes


def _header(file: InputFile) -> _Header | None:
    line, words = next(significant_lines(file), (1, []))
    numbers = counts(words)
    if not numbers or not 2 <= len(numbers) <= 4:
        return None
    n, m, fmt, ncon = [*numbers, 0, 0][:4]
    if not re.fullmatch("[01]{3}", flags := f"{fmt:03}") or ncon > MAX_COLUMNS:
        return None
    has_size, has_weights, has_edge_weights = map(int, flags)
    leading = has_size + has_weights * max(ncon, 1)
    return _Header(line, n, m, leading, 1 + has_edge_weights, flags == "100")


def matches(file: InputFile) -> bool:
    """METIS has no signature, so this asks whether the sample is more like it than an edge list.

    A broken METIS file must match too: as an edge list it would pass for a wrong graph.
    """
    is_table = file.options.are_for_a_table() or file.name.endswith(".adjlist")
    if is_table or (header := _header(file)) is None:
        return False
    lines = file.sample[header.line : header.line + _SAMPLE_LINES]
    rows = [line.split() for line in lines if not line.lstrip().startswith(("%", "#"))]
    widths = [len(row) for row in rows if row]
    is_named = file.name.endswith((".graph", ".metis"))
    is_whole = file.is_all_sampled and len(file.sample) <= header.line + _SAMPLE_LINES
    is_like_header = [width == len(file.sample[header.line - 1].split()) for width in widths]
    is_unlike_edges = 2 * sum(is_like_header) <= len(widths)
    headers = [header, header._replace(leading=0)][: 1 + header.may_be_multigraph]
    if any(_is_consistent(each, rows, is_whole, is_unlike_edges) for each in headers):
        if widths and all(is_like_header) and not is_named:
            cause = "this is valid both as METIS and as an edge list"
            raise file.error(f"{cause}; give --format metis or --format edges", header.line)
        return True
    is_ragged = len(set(widths)) > (1 if is_named else 3) or widths.count(1) > 1
    return is_ragged and len(widths) <= 2 * header.n and (is_named or _may_be_broken(header, rows))


def _may_be_broken(header: _Header, rows: list[list[str]]) -> bool:
    """Not if most ids are out of range, nor if the lines start with their rising vertices."""
    heads = counts([row[0] for row in rows if row]) or []
    ids = [id for row in rows for id in counts(row[header.leading :: header.stride]) or [0]]
    has_heads = len(heads) == len(rows) > 4 and heads == sorted(set(heads))
    return 2 * sum(1 <= id <= header.n for id in ids) >= len(ids) and not has_heads


def _advice(file: InputFile, header: _Header) -> str:
    lines = file.sample[header.line : header.line + _SAMPLE_LINES]
    is_ragged = len({len(line.split()) for line in lines if line.strip()}) > 1
    return _OR_LISTS if is_ragged else _OR_EDGES


def _is_consistent(
    header: _Header, rows: list[list[str]], is_whole: bool, is_unlike_edges: bool
) -> bool:
    """Whether the rows are the start of a valid file: in range, and symmetric as far as they go."""
    arcs = set()
    for u, row in enumerate(rows, 1):
        neighbours = counts(row[header.leading :: header.stride])
        if neighbours is None or (row and u > header.n):
            return False
        if any(v < u and (v, u) not in arcs for v in neighbours):
            return False
        arcs |= {(u, v) for v in neighbours}
    inner = {(u, v) for u, v in arcs if v <= len(rows)}
    if len(arcs) > 2 * header.m or any(not 1 <= v <= header.n for _, v in arcs):
        return False
    is_symmetric = all((u != v or header.may_be_multigraph) and (v, u) in inner for u, v in inner)
    if is_whole and not inner:
        return header.m == 0 and len(rows) >= header.n > 1
    return is_symmetric and (bool(inner) or is_unlike_edges)


def read(file: InputFile) -> EdgeList:
    header = _header(file)
    if header is None:
        line, _ = next(significant_lines(file), (1, []))
        raise file.error("expected the METIS header 'VERTICES EDGES [FMT [NCON]]'", line)
    check_size(file, header.line, header.n, header.m)
    pairs, sizes = PairBuffer(), []
    vertices, advice = 0, _advice(file, header)
    drop_inline_comments(file)
    for rows in Scanner(file).lines(header.line):
        owners = np.arange(vertices + 1, vertices + 1 + len(rows))
        pairs.add(*_arcs(header, rows, owners, advice))
        if header.may_be_multigraph:
            sizes.append(np.column_stack((owners, rows.column(0).integers()))[rows.widths > 0])
        vertices += len(rows)
    reading = Reading("metis", skipped_lines=header.line, first_edge=spelled(pairs.first()))
    if sizes and _add_if_neighbours(header, pairs, first := np.concatenate(sizes)):
        reading = Reading("metis", [], [], header.line, spelled(first[0]), "a DIMACS10 multigraph")
        return dataclasses.replace(pairs.on_range(header.n, first_id=1), reading=reading)
    # Editors strip the blank lines of isolated vertices from the end, so only the arcs count.
    promise = f"line {header.line} promises {header.m:,} edges, each listed at both ends"
    found = f"{promise}, but {vertices:,} lines hold {pairs.count:,} neighbours"
    if pairs.count < 2 * header.m:
        raise file.error(f"{found}; get a complete copy{advice}", file.last_line)
    graph = pairs.on_range(header.n, first_id=1)
    if len(graph.edges) > header.m and 2 * len(graph.edges) > pairs.count:
        cause = "some edges are listed at one end only; look for a stray or a missing line"
        raise file.error(cause + advice, file.last_line)
    if pairs.count > 2 * header.m:
        graph.notes.append(f"{found}; all were read")
    graph.reading = reading
    return graph


def _add_if_neighbours(header: _Header, pairs: PairBuffer, sizes: Int64s) -> bool:
    """Add each line's first number as a neighbour, if the counts and the symmetry need that.

    In a multigraph, m counts the entries or the edges, and a self-loop is listed once or twice.
    """
    if pairs.count >= 2 * header.m or not len(sizes):
        return False
    if sizes[:, 1].min() < 1 or sizes[:, 1].max() > header.n:
        return False
    listed = pairs.as_listed()
    entries = len(listed) + len(sizes)
    loops = sum(int((arcs[:, 0] == arcs[:, 1]).sum()) for arcs in (listed, sizes))
    from_ends, to_ends = listed.sum(axis=0, dtype=np.int64) + sizes.sum(axis=0)
    del listed  # the buffer cannot grow while it is viewed
    if from_ends != to_ends or 2 * header.m not in (entries, entries + loops, 2 * entries):
        return False
    pairs.add(*sizes.T)
    return True


def _arcs(header: _Header, rows: FieldRows, owners: Int64s, advice: str) -> tuple[Int64s, Int64s]:
    """The sources and the targets. owners has each row's vertex."""
    is_filled, listed = rows.widths > 0, rows.widths - header.leading
    cause = f"there are more lines than the {header.n:,} vertices"
    rows.refuse(is_filled & (owners > header.n), cause + advice)
    is_uneven = (listed < 0) | (listed % header.stride != 0)
    rows.refuse(is_filled & is_uneven, f"a weight that fmt declares is missing{advice}")
    fields, row, column = rows.fields()
    is_neighbour = (column >= header.leading) & ((column - header.leading) % header.stride == 0)
    return owners[row[is_neighbour]], ids_up_to(header.n, fields[is_neighbour], advice)
