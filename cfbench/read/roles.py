"""Which columns of a table are the ends of its edges, or else a question.

Headings decide first. Otherwise the ends are the first two columns that can hold ids, as in SNAP's
and KONECT's files, unless two other columns are more alike and the first two give reason for doubt.
"""

import itertools
from collections.abc import Collection, Iterable

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.read import words
from cfbench.read.open import BadFileError
from cfbench.read.reading import shorten
from cfbench.read.sample import FEWEST_ROWS, TableSample, ValueKind, number
from cfbench.read.signatures import REPLAY
from cfbench.read.words import ColumnPair

DIGITS = frozenset(("0", "1", "2", "+1", "-1"))  # that may be operations
_USUAL_EXTRAS = 2  # columns that could be ids too: a weight and a time
_FAR = 1000  # times the largest id, as Unix times are


def flag(pair: ColumnPair) -> str:
    return f"--columns {pair[0] + 1},{pair[1] + 1}"


def ask_which(table: TableSample, doubt: str, *pairs: ColumnPair) -> BadFileError:
    edges = ([shorten(cell) for c in pair for cell in table.cells(c)[:1]] for pair in pairs)
    readings = {
        flag(p): f"{' -- '.join(edge)} is an edge" for p, edge in zip(pairs, edges, strict=True)
    }
    first = words_of(table, 0)
    if first <= words.OPERATIONS.keys() or (first <= DIGITS and len(first) <= 2):
        readings["--workload replay"] = "column 1 inserts and deletes edges"
    if any(column.kind is ValueKind.FRACTION for column in table.columns[:2]):
        readings["--knn K"] = "each row is a point"
    return table.ask(doubt, readings)


def _doubt(table: TableSample, doubt: str, *pairs: ColumnPair) -> None:
    """A weak reason against the last pair. It gives a question, or with --format a warning."""
    if not table.is_declared:
        raise ask_which(table, doubt, *pairs)
    advice = [*(f"{flag(p)} to read those" for p in pairs[:-1]), f"{flag(pairs[-1])} to confirm"]
    table.warnings.append(f"{doubt}; give {', or '.join(advice)} the ones that were read")


def choose_ends(table: TableSample, taken: Collection[int] = ()) -> ColumnPair:
    """`taken` are columns that are known to be something else."""
    free = [c for c in range(max(len(table.columns), 2 + len(taken))) if c not in taken]
    first = free[0], free[1]
    if len(free) > 2 and (headed := _headed_ends(table, first, taken)):
        return headed
    _refuse_vertices(table)
    pair = first if len(free) == 2 else _by_values(table, free)
    kinds = {
        table.columns[c].kind for c in pair if c < len(table.columns) and table.columns[c].cells
    }
    if pair == first and table.headings_are_sure and words.lack_an_end(*map(table.heading, pair)):
        doubt = f"by their headings, columns {pair[0] + 1} and {pair[1] + 1} are not both ids"
        raise table.ask(doubt, {flag(pair): "they are", "another file": "this has no edges"})
    if kinds == {ValueKind.WORD, ValueKind.FRACTION}:  # both would pass for names
        _doubt(table, "fractions are seldom ids", pair)
    return pair


def _headed_ends(
    table: TableSample, first: ColumnPair, taken: Collection[int]
) -> ColumnPair | None:
    sure = words.named_ends(table.headings)
    pair = sure or words.named_ends(table.headings, loosely=True)
    if pair is None or pair[0] in taken or pair[1] in taken:
        return None
    if pair == first or pair[1] >= len(table.columns):
        is_short = len(table.headings) < len(table.columns)  # R gives its first column no heading
        return None if is_short else pair
    kinds = {table.columns[c].kind for c in pair}
    if ValueKind.TIME in kinds or (ValueKind.FRACTION in kinds and not sure):
        return None  # an edge lasts `from` one time `to` another
    is_rivalled = pair[0] > first[1] and (table.alike(first) or not table.headings_are_sure)
    is_explained = any(not _may_be_end(table, c) or table.columns[c].counts_rows for c in first)
    if is_rivalled and not is_explained and not (sure and table.headings_are_sure):
        raise ask_which(table, "two pairs of columns look like ids", pair, first)
    return pair


def _refuse_vertices(table: TableSample) -> None:
    """Each row describes another vertex, as in Gephi's `Id,Label`."""
    heads = table.headings or table.head[0]
    if len(heads) > 1 and words.describe_a_vertex(heads[0], heads[1]):
        ids = table.columns[0]
        if len(ids.distinct) >= 0.9 * len(ids.cells):
            readings = {"another file": "it is", flag((0, 1)): "each row is an edge"}
            raise table.ask("this looks like a table of vertices", readings)


def _may_be_end(table: TableSample, c: int) -> bool:
    """By its values and its heading. pandas and R leave the heading of their row labels empty."""
    column, heading = table.columns[c], table.heading(c)
    if c == 1 and len(heading) == 1 and table.overlap((0, 1)):  # as in `s t` and `v w`
        return True
    is_row_label = c == 0 and not heading and all(map(table.heading, (1, 2)))
    return column.may_hold_ids and not is_row_label and not words.names_no_id(heading)


def _by_values(table: TableSample, free: list[int]) -> ColumnPair:
    first = free[0], free[1]
    candidates = [c for c in free if _may_be_end(table, c)]
    if len(candidates) < 2 or not table.columns[first[1]].cells:
        return first  # reading them shows what is wrong
    usual = candidates[0], candidates[1]
    for rival in _rivals(table, candidates):
        displaced = [c for c in usual if c not in rival]
        if all(_is_suspect(table, c, usual, rival) for c in displaced):
            if all(_is_explained(table, c, rival) for c in displaced):
                return rival
            doubt = f"columns {rival[0] + 1} and {rival[1] + 1} are alike"
            raise ask_which(table, f"{doubt}, and column {displaced[0] + 1} is not", rival, usual)
    if usual != first:
        return _after_intruder(table, first, candidates)
    _check_evidence(table, usual, candidates)
    return usual


def _rivals(table: TableSample, candidates: list[int]) -> Iterable[ColumnPair]:
    """The pairs that are alike, unless the first two columns are so beyond doubt."""
    usual = candidates[0], candidates[1]
    first = table.columns[usual[0]]
    is_sure = table.overlap(usual) or (first.pattern and table.alike(usual))
    if is_sure and not _numbers_rows(table, usual):
        return []
    pairs = [p for p in itertools.combinations(candidates[:6], 2) if p != usual and table.alike(p)]

    def rank(pair: ColumnPair) -> tuple[bool, bool, float]:
        return table.columns[pair[0]].counts_rows, pair[0] > usual[1], -table.shared(pair)

    return sorted(pairs, key=rank)


def _numbers_rows(table: TableSample, pair: ColumnPair) -> bool:
    """Whether the first column counts the rows, and the second does not follow it as on a path."""
    first, second = (table.columns[c] for c in pair)
    steps = [v - u for u, v in zip(first.numbers, second.numbers, strict=False)] or [0]
    return first.counts_rows and not (steps[0] and steps.count(steps[0]) > 0.7 * len(steps))


def _has_few_values(table: TableSample, c: int, rival: ColumnPair) -> bool:
    return 3 * len(table.columns[c].distinct) <= min(len(table.columns[e].distinct) for e in rival)


def _is_suspect(table: TableSample, c: int, usual: ColumnPair, rival: ColumnPair) -> bool:
    """Whether a column of the usual pair may be a row number, a time, a layer or a relation."""
    own, source = table.columns[c], table.columns[usual[0]]
    if own.counts_rows and (rival[0] > usual[1] or c == usual[0]):
        return _numbers_rows(table, (c, rival[0])) or table.strays(c, rival) >= 0.5
    is_stranger = table.strays(c, rival) >= 0.5
    if rival[0] > usual[1]:  # two ids may be followed by something of each
        is_coded = source.kind is not table.columns[usual[1]].kind  # as by a code and its number
        is_few = len(own.distinct) < min(len(table.columns[e].distinct) for e in rival)
        return is_stranger and (own.is_ordered or (is_few and is_coded))
    if is_stranger:
        # The top of a sorted list has few sources, which may be like the weights, and many targets.
        is_far = own.span[0] > _FAR * source.span[1] and own.span[1] < 2 * own.span[0]
        is_target = source.is_ordered and len(own.distinct) > len(source.distinct) and not is_far
        is_target &= c == usual[1] and not own.is_ordered
        return not is_target and (
            rival[0] > c or table.overlap(rival) or own.is_ordered or own.kind is ValueKind.WORD
        )
    if len(table.rows) < FEWEST_ROWS or not _has_few_values(table, c, rival):
        return False
    if own.is_ordered and not table.overlap(rival):
        return False  # the sources of a sorted list
    return table.has_repeats(usual) or table.avoids_loops(rival)


def _is_explained(table: TableSample, c: int, rival: ColumnPair) -> bool:
    """Whether a suspect is plainly a row number, a time or a relation."""
    own, end = table.columns[c], table.columns[rival[0]]
    if own.kind is ValueKind.WORD and len(own.distinct) == 1 and end.kind is ValueKind.WHOLE:
        return True
    is_enough = len(table.rows) >= FEWEST_ROWS and table.avoids_loops(rival)
    if not is_enough and end.kind is not ValueKind.WORD:
        return False
    if own.kind is ValueKind.WORD:
        is_few = len(own.distinct) == 1 or 3 * len(own.distinct) <= len(table.rows)
        return is_few and all(len(own.distinct) < len(table.columns[e].distinct) for e in rival)
    if own.counts_rows:
        return table.strays(c, rival) > 0.5 or rival[0] > c + 1
    return own.is_ordered and table.strays(c, rival) >= 0.75


def _after_intruder(table: TableSample, first: ColumnPair, candidates: list[int]) -> ColumnPair:
    """One of the first two columns seems to be something else, such as a date."""
    pair = candidates[0], candidates[1]
    c = first[0] if first[0] != pair[0] else first[1]
    intruder = table.columns[c]
    if intruder.kind is ValueKind.TIME and table.overlap(first):
        raise ask_which(table, "the dates may be an interval or the vertices", pair, first)
    is_row_label = bool(table.headings) and not table.heading(c)
    if table.alike(pair) or is_row_label or intruder.is_sign:
        return pair
    if intruder.may_hold_ids and not table.headings_are_sure:
        return first
    is_alone = len(candidates) == 2 and len({table.columns[e].kind for e in pair}) == 1
    is_plain = intruder.kind is ValueKind.TIME or (intruder.may_hold_ids and c == first[0])
    if is_alone and is_plain:
        return pair
    pairs = [pair, first] if intruder.may_hold_ids else [pair]
    raise ask_which(table, f"column {c + 1} seems to hold no ids", *pairs)


def _check_evidence(table: TableSample, pair: ColumnPair, candidates: list[int]) -> None:
    """No two other columns are alike. Ask even so, if only their place speaks for the first two."""
    first, second = (table.columns[c] for c in pair)
    rest = [c for c in candidates[2:] if table.columns[c].kind in (first.kind, second.kind)]
    if not rest:
        return
    third, later, outer = table.columns[rest[0]], (pair[1], rest[0]), (pair[0], rest[0])
    is_few = len(table.rows) >= FEWEST_ROWS and _has_few_values(table, pair[1], outer)
    if first.counts_rows and second.kind is third.kind:
        # Row numbers may stand before a sorted list, whose top has few sources.
        is_sorted = is_few and second.is_ordered and third.span[0] <= _FAR * first.span[1]
        if words.ROW_HEADING.fullmatch(table.heading(pair[0])):
            raise ask_which(table, "the first column may number the rows", later, pair)
        if is_sorted:
            _doubt(table, "the first column may number the rows", later, pair)
    if table.alike(pair) or words.name_two_kinds(*map(table.heading, pair)):
        return
    for word, others in ((first, later), (second, outer)):
        is_constant = word.kind is ValueKind.WORD and len(word.distinct) == 1 < len(word.cells)
        if is_constant and {table.columns[c].kind for c in others} == {ValueKind.WHOLE}:
            _doubt(table, f"{shorten(word.cells[0])} may be a tag", others, pair)
    is_unexplained = second.kind is ValueKind.WORD and not (table.headings or first.pattern)
    if is_few and is_unexplained and first.kind is third.kind:
        raise ask_which(table, "the second column may be a relation", outer, pair)
    is_linked = bool(first.distinct & second.distinct) and table.avoids_loops(pair)
    if len(rest) > _USUAL_EXTRAS and not (is_linked or table.is_declared):
        raise ask_which(table, "nothing shows which columns hold the ids", pair, later, outer)


def words_of(table: TableSample, column: int) -> set[str]:
    return {cell.lower() for cell in table.cells(column)}


def refuse_updates(table: TableSample) -> None:
    """A stream of updates has a column that inserts and deletes, by its words or by its effect."""
    for c in range(len(table.columns) if table.width > 2 else 0):
        found = {row[c].lower() for row in table.rows if len(row) > max(c, 2)}  # not a count
        if found <= words.OPERATIONS.keys():
            changes = {word for word in found if words.OPERATIONS[word] != QUERY}
            deletions = {word for word in found if words.OPERATIONS[word] == DELETE}
            is_plain = bool(deletions - words.MAY_BE_LABELS)
            is_plain |= c == 0 and bool(changes) and changes <= {"+", "-", "insert", "add"}
            trials = [deletions] if deletions and deletions != changes else []
        else:  # in a later column, 0 and 1 are a weight or a label
            values = set(map(number, found)) if len(found) <= 3 else set()
            is_plain = False
            trials = (
                [{"-1"}] if values == {1, -1} else [{"0"}, {"1"}] * (values == {0, 1} and c == 0)
            )
        if is_plain or any(deletions_find_edges(table, c, trial) for trial in trials):
            cause = f"column {c + 1} is an operation, so this is a stream of updates and no graph"
            raise table.error(f"{cause}; {REPLAY}")
        if c == 0 and trials and _may_be_letters_of_updates(table, found):
            _doubt(table, "this may be a stream of updates", (1, 2), (0, 1))


def _may_be_letters_of_updates(table: TableSample, found: set[str]) -> bool:
    ops = {words.OPERATIONS.get(word) for word in found}
    is_apart = found.isdisjoint(words_of(table, 1)) and len(table.rows) > len(found)
    return {INSERT, DELETE} <= ops and is_apart and table.columns[1].kind is table.columns[2].kind


def deletions_find_edges(table: TableSample, op: int, deletions: set[str]) -> bool:
    """Whether some two columns are edges that are present when deleted and absent when inserted."""
    others = [c for c, column in enumerate(table.columns[:5]) if len(column.distinct) > 1]
    pairs = itertools.pairwise(c for c in others if c != op)
    return any(_replays(table, op, deletions, pair) for pair in pairs)


def _replays(table: TableSample, op: int, deletions: set[str], pair: ColumnPair) -> bool:
    present: set[tuple[str, str]] = set()
    hits = misses = repeats = 0
    for row in (row for row in table.every_row() if len(row) > max(op, *pair)):
        edge, word = (row[pair[0]], row[pair[1]]), row[op].lower()
        if word in deletions:
            # In a later column, -1 may be a sign, by which v answers what u thinks of v.
            edge = edge if edge in present or op > pair[1] else edge[::-1]
            hits, misses = hits + (edge in present), misses + (edge not in present)
            present.discard(edge)
        elif words.OPERATIONS.get(word) != QUERY:
            repeats += edge in present
            present.add(edge)
        if misses > 20 + hits:
            return False
    return hits > 9 * misses and repeats <= hits
