"""The one pass through a table's rows, for a graph, for contacts and for updates."""

import re
from collections.abc import Callable, Sequence

from cfbench.read import roles, words
from cfbench.read.file import InputFile, as_bytes
from cfbench.read.ids import DROP_MISSING, VertexIds
from cfbench.read.reading import shorten
from cfbench.read.sample import TableSample, ValueKind, is_most, is_number, is_value
from cfbench.read.scan import FieldRows, Scanner
from cfbench.read.sniff import Syntax, sniff
from cfbench.read.words import ColumnPair

ColumnReader = Callable[[FieldRows], None]


def sniff_rows(file: InputFile) -> Syntax:
    """The syntax, once it is certain that the first row is no header."""
    syntax = sniff(file)
    if syntax.may_be_header:
        table, skip = syntax.table, syntax.skip_lines
        is_mixed = not all(map(is_value, table.head[0][:2])) and all(
            map(is_number, table.head[-1][:2])
        )
        as_edge = "--ids names " * is_mixed + f"--skip-lines {skip}"
        readings = {f"--skip-lines {skip + 1}": "it is a header", as_edge: "it is an edge"}
        raise table.ask(f"{shorten(' '.join(table.head[0]))} may be a header or an edge", readings)
    return syntax


def chosen_ends(file: InputFile, table: TableSample) -> ColumnPair | None:
    """Those of --columns."""
    chosen = file.options.column_indices()
    if chosen and chosen[1] >= max(map(len, table.rows)):
        raise table.error(f"there is no column {chosen[1] + 1}; check --columns and --delimiter")
    return (chosen[0], chosen[1]) if chosen else None


def first_side_id(file: InputFile) -> int | None:
    """From which each side of a bipartite graph counts, or None for another graph."""
    if file.options.ids == "bipartite":
        return 0
    return 1 if "bip" in sniff(file).konect[:1] else None


def ids_like(file: InputFile, ends: ColumnPair, in_order: bool = False) -> VertexIds:
    """in_order is for streams, which number ids such as 007 as they first occur, like names."""
    pairs = sniff(file).table.pairs(ends)
    ids = VertexIds.like(file, list(pairs))
    if in_order and ids.padding:
        ids.padding = 1
        if any(len(id) > 18 and id.isdecimal() for pair in pairs for id in pair):
            ids.names = {}
    return ids


def read_rows(
    file: InputFile,
    ends: ColumnPair,
    ids: VertexIds,
    skip_lines: int,
    others: Sequence[ColumnReader] = (),
    has_tags: bool = True,
) -> None:
    """Give each row's ends to ids, and the row to the others. With has_tags, `#tag` is a name."""
    syntax = sniff(file)
    if ids.names is not None and not (file.options.columns or file.options.delimiter):
        _refuse_split_names(syntax, ends)
    if syntax.header_line:
        _drop_repeated_header(file, syntax.header_line)
    scanner = Scanner(file, syntax.delimiter, has_tags and ids.names is not None)
    last = "", 0
    for rows in scanner.rows(skip_lines, used=ends[1] + 1):
        last = rows[-1:].column(0).text(0), int(rows.lines[-1])
        sources, targets = rows.column(ends[0]), rows.column(ends[1])
        if (is_missing := ids.incomplete(sources, targets)) is not None:
            if not file.options.drop_missing:
                raise _missing_end(rows[is_missing], syntax.table, ends)
            rows, sources, targets = rows[~is_missing], sources[~is_missing], targets[~is_missing]
        for read in others:
            read(rows)
        ids.add(sources, targets)
    _refuse_summary(file, syntax.table, ends, *last)
    if not ids.pairs.count:
        raise file.error("no row has both ends of an edge", file.last_line)
    heads = map(syntax.table.heading, ends)
    may_be_merged = syntax.is_ratings or words.name_two_kinds(*heads)
    if may_be_merged and file.options.ids is None and first_side_id(file) is None:
        ids.refuse_shared_ids(skip_lines or 1)
    if not file.options.columns:
        ids.notes += syntax.table.warnings + _times_as_ids(syntax.table, ends)


def _missing_end(rows: FieldRows, table: TableSample, ends: ColumnPair) -> Exception:
    cause = (
        f"an edge needs two ids, in columns {ends[0] + 1} and {ends[1] + 1}, but the line is {{}}"
    )
    heads = table.cells(0)
    may_be_lists = rows.widths[0] == 1 and not table.headings and len(set(heads)) == len(heads)
    lists = ", or --format adjlist if each line is a vertex and its neighbours"
    return rows.error(0, f"{cause}; {DROP_MISSING}{lists * bool(may_be_lists and ends == (0, 1))}")


def _drop_repeated_header(file: InputFile, line: int) -> None:
    """Files that were joined each bring their header."""
    header = as_bytes([file.sample[line - 1]]).strip()
    pattern, rare = re.compile(rb"(?m)^[ \t]*" + re.escape(header) + rb"[ \t]*$"), max(header)

    def drop(data: bytes) -> bytes:
        return pattern.sub(b"", data) if rare in data and header in data else data

    file.rewrite(drop, and_sample=False)


def _refuse_summary(
    file: InputFile, table: TableSample, ends: ColumnPair, word: str, line: int
) -> None:
    """If the ids are not in the first column, the sums below them pass for an edge."""
    is_label = ends[0] > 0 and not any(words.SUMMARY.fullmatch(row[0]) for row in table.head[:-1])
    if is_label and words.SUMMARY.fullmatch(word):
        raise file.error("this is a summary and no edge; remove it", line)


def _times_as_ids(table: TableSample, ends: ColumnPair) -> list[str]:
    for c in (c for c in ends if c < len(table.columns)):
        if words.names_time(table.heading(c)) or table.columns[c].kind is ValueKind.TIME:
            return [f"column {c + 1} was read as ids, but seems to hold times"]
    return []


def _refuse_split_names(syntax: Syntax, ends: ColumnPair) -> None:
    """Names that hold the delimiter fall apart, which leaves open brackets or uneven rows."""
    table = syntax.table
    is_broken = is_most(
        any(sum(map(end.count, "([{")) != sum(map(end.count, ")]}")) for end in pair)
        for pair in table.pairs(ends)
    )
    if syntax.delimiter == " " and not is_broken:  # a longer row ends in an id of a shortest one
        ids = {row[c] for row in table.head if len(row) == ends[1] + 1 for c in ends}
        ids = {id for id in ids if not is_number(id)}  # a number may be a weight
        is_broken = any(len(row) > ends[1] + 1 and row[-1] in ids for row in table.head)
    if is_broken:
        doubt = "some names seem to hold the delimiter, and then they need quotes"
        raise table.ask(doubt, {roles.flag(ends): "none does"})
