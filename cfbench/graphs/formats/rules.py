"""What a table is, and which of its columns hold the ids: one table of rules, RULES.

A rule looks at the evidence of profile.py and shapes.py. It gives a Choice if that is clear, a
Refusal with the flag for each reading if two are plausible, or None. The first answer stands.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

from cfbench.graphs.formats import headings, shapes
from cfbench.graphs.formats.profile import Kind, Pair, Table, filled, whole
from cfbench.graphs.formats.table import is_number
from cfbench.graphs.signatures import REPLAY

_FEWEST_ROWS = 8  # in fewer, a pattern is as likely chance
_FIRST_TWO = (0, 1)


class Choice(NamedTuple):
    format: str = "edges"
    columns: Pair = _FIRST_TWO


class Refusal(NamedTuple):
    cause: str


Verdict = Choice | Refusal | None


def _flag(pair: Pair) -> str:
    return f"--columns {pair[0] + 1},{pair[1] + 1}"


def _either(evidence: str, pair: Pair, other: Pair = _FIRST_TWO) -> Refusal:
    return Refusal(f"{evidence}; give {_flag(pair)} if the ids stand there, or else {_flag(other)}")


def _or_edges(what: str, format: str) -> Refusal:
    return Refusal(
        f"this may be {what}; give --format {format} if it is, "
        "or --columns 1,2 if each line is one edge"
    )


def update_stream(table: Table) -> Verdict:
    if (column := shapes.operation_column(table)) is None:
        return None
    cause = f"column {column + 1} is an operation, so this is a stream of updates and no graph"
    return Refusal(f"{cause}; {REPLAY}")


def labelled_matrix(table: Table) -> Verdict:
    """The first column repeats the header, which may pass for a row if the labels are numbers."""
    for labels, rows in ((table.headings, table.head), (table.head[0], table.head[1:])):
        if len(rows) > 1 and len(labels) > 1 and (found := shapes.cells(rows, True)):
            is_square = found.rows == found.width or not table.is_whole
            has_zeros = found.width > 3 or (found.zeros > 0 and not is_number(labels[0]))
            if is_square and has_zeros and shapes.labels_agree(labels[-found.width :], rows):
                return Choice("matrix")
    return None


def bare_matrix(table: Table) -> Verdict:
    """A square of numbers, perhaps with labels on one side."""
    is_counted = [whole(field) for field in table.head[0][:3]] in ([0, 1, 2], [1, 2, 3])
    for has_row_labels, top in ((False, 0), (True, 0), (False, 1))[: 2 + is_counted]:
        found = shapes.cells(table.head[top:], has_row_labels)
        if found is None or found.width < 3:
            continue
        if not (found.rows == found.width if table.is_whole else found.rows < found.width):
            continue
        is_small = found.width < 5
        if has_row_labels and (is_small or len(table.columns[0].distinct) < len(table.rows)):
            continue
        if found.is_binary or (not is_small and found.zeros > 1 / 3):
            return Choice("matrix")
        if (
            found.is_symmetric_or_hollow
            and not (top and is_small)
            and not shapes.as_lists(table).is_symmetric
        ):
            return _or_edges("an adjacency matrix", "matrix") if is_small else Choice("matrix")
    return None


def oblong_matrix(table: Table) -> Verdict:
    """Rows of little but zeros give no edges as ids, and a square matrix was ruled out above."""
    has_labels = max(table.widths) > 5 or (bool(table.headings) and not table.heading(0))
    is_labelled = has_labels and len(table.columns[0].distinct) == len(table.rows)
    rows = [[shapes.number(field) for field in row[is_labelled:][:60]] for row in table.head[:60]]
    flat = list(itertools.chain(*rows))
    is_matrix = set(flat) == {0, 1} or (max(table.widths) > 5 and 2 * flat.count(0) > len(flat))
    has_ids = len({row[0] for row in rows if row} - {0, 1}) > len(rows) / 2 or table.alike((0, 1))
    is_headed = headings.named_ends(table.headings) is not None
    if len(rows) < 4 - is_labelled or None in flat or not is_matrix or has_ids or is_headed:
        return None
    return Refusal(
        "this looks like a matrix, but an adjacency matrix is square, with the same labels on both "
        "sides; give such a one, or --columns 1,2 if each line is one edge"
    )


def edge_rows(table: Table) -> Verdict:
    """A 2 x m array: one line of sources, and one of targets."""
    width = len(filled(table.head[0]))
    if not table.is_whole or len(table.widths) > 1 or len(table.head) not in (2, 3):
        return None
    ends = [filled(row)[:1000] for row in table.head[:2]]
    is_numbers = all(whole(field) is not None for row in ends for field in row[1:])
    if len(table.head) == 3:
        cause = "three long lines are neither edges nor a 2 x m array; remove the third, "
        is_long = is_numbers and width >= 2 * _FEWEST_ROWS
        return Refusal(f"{cause}or give --columns 1,2 if each is one edge") if is_long else None
    is_linked = len(set(ends[0]) & set(ends[1])) > 1 and not any(map(str.__eq__, *ends))
    if width >= _FEWEST_ROWS and (is_numbers or is_linked) and not table.headings:
        return Choice("edge-rows")
    if width > 4 and is_linked and not table.headings:
        return Choice("edge-rows")
    is_plausible = is_linked or (is_numbers and width > 4)
    return _or_edges("a 2 x m array of edges", "edge-rows") if is_plausible else None


def interactions(table: Table) -> Verdict:
    """SIF under another name: a relation in column 2, and then any number of neighbours."""
    if len(table.widths) == 1 or 2 in table.widths or table.headings:
        return None
    ends = {field for row in table.rows for field in (row[0], *row[2:3])}
    relations = {row[1] for row in table.rows if len(filled(row)) > 1}
    later = {field for row in table.rows for field in row[3:]}
    is_few = 3 * len(relations) <= len(table.rows) and relations.isdisjoint(ends)
    if not is_few or any(map(is_number, relations)) or not (later & ends or 1 in table.widths):
        return None
    return Refusal(
        "this may be SIF, with a name, a relation and neighbours on each line; give --format sif "
        "if it is, or --columns 1,3 if each line is one edge"
    )


def weighted_lists(table: Table) -> Verdict:
    if len(table.widths) < 3 or not shapes.has_weighted_neighbours(table):
        return None
    return Refusal(
        "these look like adjacency lists with a weight joined to each neighbour; "
        "remove the weights, and give --format adjlist"
    )


def adjacency_lists(table: Table) -> Verdict:
    """Each line is a vertex and then its neighbours, so the later fields are ids too."""
    if headings.named_ends(table.headings) or not table.columns[0].may_hold_ids:
        return None
    is_ragged = len(table.widths) > 1
    if not is_ragged and len({row[0] for row in table.head}) < len(table.head):
        return None
    lists = shapes.as_lists(table)
    if lists.counts_neighbours and is_ragged and not lists.is_symmetric and len(table.head) > 3:
        return Refusal("each line counts its neighbours before it lists them; remove the counts")
    if lists.has_distinct_heads and (lists.is_symmetric or (table.is_listed and is_ragged)):
        return Choice("adjlist")
    if lists.known < (0.9 if table.columns[0].kind is Kind.WHOLE else 0.3):
        return None
    doubt = _or_edges("adjacency lists, each a vertex and its neighbours", "adjlist")
    if table.columns[0].kind is Kind.WORD:
        doubt = Refusal(f"{doubt.cause}; names that hold the delimiter need quotes")
    if not is_ragged:  # as many neighbours each, as in a k-NN graph
        pairs = itertools.pairwise(range(1, len(table.columns)))
        is_regular = min(table.widths) > 3 and not table.headings and all(map(table.alike, pairs))
        return doubt if is_regular else None
    if not lists.has_distinct_heads:
        is_sets = len(table.widths - {1}) > 3 and len(table.columns) > 2 and table.alike((1, 2))
        return doubt if is_sets or table.is_listed else None
    may_be_weighted = len({width % 2 for width in table.widths}) == 1
    is_clear = len(table.widths) > 2 and len(table.head) > 4 and not may_be_weighted
    return Choice("adjlist") if is_clear else doubt


def headed_ends(table: Table) -> Verdict:
    """The header has words such as `source` and `target`."""
    sure = headings.named_ends(table.headings)
    pair = sure or headings.loosely_named_ends(table.headings)
    if len(table.headings) < len(table.columns) and pair == _FIRST_TWO:
        return None  # the column with no heading may be the first, as R writes it
    if pair is None or pair == _FIRST_TWO or pair[1] >= len(table.columns):
        return pair and Choice(columns=pair)
    if Kind.TIME in (table.columns[c].kind for c in pair):
        return None  # an edge lasts `from` one date `to` another
    if not sure and Kind.FRACTION in (table.columns[c].kind for c in pair):
        return None
    others = [c for c in _FIRST_TWO if c not in pair]
    is_explained = any(_is_no_id(table, c) or table.columns[c].counts_rows for c in others)
    is_rivalled = len(others) == 2 and (table.alike(_FIRST_TWO) or not table.headings_are_sure)
    if is_rivalled and not is_explained and not (sure and table.headings_are_sure):
        return _either("both the first two columns and two later ones look like ids", pair)
    return Choice(columns=pair)


def vertex_table(table: Table) -> Verdict:
    """Each line describes another vertex, as in Gephi's `Id,Label`."""
    heads = table.headings or table.head[0]
    if len(heads) < 2 or not headings.describe_a_vertex(heads[0], heads[1]):
        return None
    if len(table.columns[0].distinct) < 0.9 * len(table.columns[0].values):
        return None
    return Refusal(
        "this looks like a table of vertices, not of edges; give the file that has the edges, "
        "or name the two columns of ids with --columns if each line is one edge"
    )


def _is_no_id(table: Table, column: int) -> bool:
    """By its heading or by its kind. pandas and R leave the heading of their row labels empty."""
    is_unheaded = column == 0 and not table.heading(0) and all(map(table.heading, (1, 2)))
    is_headed = headings.names_no_id(table.heading(column))
    return is_unheaded or is_headed or not table.columns[column].may_hold_ids


def no_id_first(table: Table) -> Verdict:
    """One of the first two columns is plainly something else, such as a date."""
    rest = [c for c in range(len(table.columns)) if not _is_no_id(table, c)]
    if len(rest) < 2 or (pair := (rest[0], rest[1])) == _FIRST_TWO:
        return None
    intruder = int(rest[0] == 0)
    if table.columns[0].kind is table.columns[1].kind is Kind.TIME and table.overlap(_FIRST_TWO):
        return _either("the dates in columns 1 and 2 may be an interval or the vertices", pair)
    if len(rest) > 2 and table.alike(later := (rest[1], rest[2])):
        if table.columns[rest[0]].counts_rows:
            return Choice(columns=later)
        if table.shared(later) > 2 * table.shared(pair):
            return _either(f"column {intruder + 1} holds no ids", later, pair)
    is_row_label = intruder == 0 and bool(table.headings) and not table.heading(0)
    is_impossible = not table.columns[intruder].may_hold_ids
    is_alone = len(rest) == 2 and len({table.columns[c].kind for c in pair}) == 1
    is_sign = is_impossible and len(table.columns[intruder].distinct) == 1
    if not table.columns[intruder].distinct:  # if every other id is missing, that is an error
        return Choice(columns=pair) if intruder == 0 and table.alike(pair) else None
    if table.alike(pair) or is_row_label or is_sign:
        return Choice(columns=pair)
    if table.columns[intruder].kind is Kind.FRACTION or not (
        is_impossible or table.headings_are_sure
    ):
        return None  # the scanner refuses fractions, and points to --knn as well
    if is_alone and (intruder == 0 or is_impossible):
        return Choice(columns=pair)
    return _either(f"column {intruder + 1} seems to hold no ids", pair)


def operation_first(table: Table) -> Verdict:
    """As above, but no deletion in the sample proves it."""
    if len(table.rows) < 5 or not (shapes.may_be_operations(table, 0) and table.alike((1, 2))):
        return None
    is_star = table.columns[0].kind is Kind.WHOLE and not table.repeats(_FIRST_TWO)
    is_star &= len(table.rows) < 10 * _FEWEST_ROWS  # few leaves may be like their weights
    if is_star and not (table.shared((1, 2)) > 0.7 and table.avoids_loops((1, 2))):
        return None
    return Refusal(
        f"column 1 may be an operation; if this is a stream of updates, {REPLAY}; "
        "if it is a label, give --columns 2,3, and if it holds ids, --columns 1,2"
    )


def row_number_first(table: Table) -> Verdict:
    """Column 1 counts the rows. So do the children of a tree, and the vertices of a path."""
    if not table.columns[0].counts_rows:
        return None
    first, second, third = table.columns[:3]
    doubt = _either("the first column may number the rows", (1, 2))
    if second.kind is third.kind is Kind.WORD and table.alike((1, 2)):
        return Choice(columns=(1, 2))
    if headings.may_name_rows(table.heading(0)):
        is_clear = table.alike((1, 2)) and table.strays(0, (1, 2)) > 0.5
        return Choice(columns=(1, 2)) if is_clear else doubt
    if not second.kind is third.kind is Kind.WHOLE:
        return None
    steps = [v - u for u, v in zip(first.wholes, second.wholes, strict=False)]
    is_path = steps[0] != 0 and steps.count(steps[0]) > 0.7 * len(steps)
    if is_path or 4 * table.loops((1, 2)) > len(table.rows):
        return None
    if table.alike((1, 2)):
        is_clear = table.strays(0, (1, 2)) > 0.5 and table.avoids_loops((1, 2))
        return Choice(columns=(1, 2)) if is_clear and len(table.rows) >= _FEWEST_ROWS else doubt
    # The top of a large sorted list has few sources, each with many targets.
    sources, targets = (len(set(column.wholes[: len(table.head)])) for column in (second, third))
    is_grouped = second.is_ordered and 2 * sources < targets
    is_beyond = third.span[0] > 1000 * first.span[1]  # as times are
    is_sparse = first.span[1] > 2 * second.span[1] and len(table.rows) >= _FEWEST_ROWS
    return doubt if is_grouped and is_sparse and not is_beyond else None


def stranger_first(table: Table) -> Verdict:
    """Two later columns are alike, and one of the first two has values that are not theirs."""
    if table.overlap(_FIRST_TWO) or (table.columns[0].pattern and table.alike(_FIRST_TWO)):
        return None
    for pair in ((1, 2), (2, 3), (0, 2), (1, 3)):
        intruders = [c for c in _FIRST_TWO if c not in pair]
        if not table.alike(pair) or not all(_is_stranger(table, c, pair) for c in intruders):
            continue
        roles = [_role(table, c, pair) for c in intruders]
        if pair[1] == 3 and not all(roles):
            continue  # two ids, and then something of each
        if pair == (0, 2) and not all(roles) and _may_be_targets(table):
            continue
        is_words = table.columns[pair[0]].kind is Kind.WORD
        is_enough = is_words or (len(table.rows) >= _FEWEST_ROWS and table.avoids_loops(pair))
        if all(roles) and is_enough:
            return Choice(columns=pair)
        if table.overlap(pair) or all(roles) or is_words or pair == (1, 2):
            alike = f"columns {pair[0] + 1} and {pair[1] + 1} hold the same kind of value"
            return _either(f"{alike}, and column {intruders[0] + 1} another", pair)
    return None


def _may_be_targets(table: Table) -> bool:
    """The top of a sorted list has few sources, which may be like the weights, and many targets."""
    first, second = table.columns[:2]
    is_far = second.span[0] > 1000 * first.span[1] and second.span[1] < 2 * second.span[0]
    return first.is_ordered and len(second.distinct) > len(first.distinct) and not is_far


def _is_stranger(table: Table, column: int, pair: Pair) -> bool:
    """Row numbers are let off only beside another stranger, as they may be a tree's children."""
    is_counter = table.columns[column].counts_rows and pair[0] > 1
    return is_counter or table.strays(column, pair) >= 0.5


def _role(table: Table, column: int, pair: Pair) -> str | None:
    """What a column beside the pair of ids plainly is."""
    own, ids = table.columns[column], [table.columns[c] for c in pair]
    if own.counts_rows:
        return "a row number"
    if own.is_ordered and (table.strays(column, pair) >= 0.75 or own.kind is not ids[0].kind):
        return "a time"
    is_few = len(own.distinct) == 1 or 3 * len(own.distinct) <= len(table.rows)
    is_fewer = len(own.distinct) < min(len(end.distinct) for end in ids)
    return "a relation" if own.kind is Kind.WORD and is_few and is_fewer else None


def step_first(table: Table) -> Verdict:
    """An ordered column 1 may be a time step or a layer, even if it proves to be no stranger."""
    first, second, third = table.columns[:3]
    if not (first.is_ordered and second.kind is third.kind is Kind.WHOLE):
        return None
    is_far = (
        first.span[0] > 1000 * max(second.span[1], third.span[1]) and table.shared((1, 2)) > 0.3
    )
    is_few = 3 * len(first.distinct) <= len(second.distinct) and table.overlap((1, 2))
    # A sorted list of edges has neither, where two unrelated columns have both.
    is_unrelated = table.loops(_FIRST_TWO) + table.repeats(_FIRST_TWO) > 0
    if is_far or (is_few and (is_unrelated or (table.is_whole and table.avoids_loops((1, 2))))):
        return _either("column 1 may be a time or a layer", (1, 2))
    return None


def relation_between(table: Table) -> Verdict:
    """A few values between two columns of many, which need not overlap in a sample."""
    first, second, third = table.columns[:3]
    is_few = 4 * len(second.distinct) <= min(len(first.distinct), len(third.distinct))
    if not (is_few and first.kind is third.kind and third.may_hold_ids) or second.is_ordered:
        return None
    if (second.kind is Kind.WHOLE or first.pattern) and not table.alike((0, 2)):
        return None
    if second.kind is Kind.WORD and (table.overlap(_FIRST_TWO) or table.headings):
        return None
    return _either("column 2 has so few values that it may be a relation", (0, 2))


def one_thing_first(table: Table) -> Verdict:
    """Columns 1 and 2 are a code and its number, as the airline's are in a list of routes."""
    is_numbers = table.columns[0].kind is table.columns[1].kind is Kind.WHOLE
    if is_numbers or table.alike(_FIRST_TWO) or not shapes.spell_one_thing(table, _FIRST_TWO):
        return None
    later = filter(table.alike, itertools.combinations(range(2, len(table.columns)), 2))
    pair = max(
        later, key=lambda p: (table.columns[p[0]].kind is Kind.WORD, table.shared(p)), default=None
    )
    return pair and _either("columns 1 and 2 seem to name one thing in two ways", pair)


def one_end_only(table: Table) -> Verdict:
    """As in `Source,Weight`, where the rules above found no better column."""
    is_lacking = headings.lack_an_end(table.heading(0), table.heading(1))
    if not (is_lacking and table.headings_are_sure) or table.columns[0].kind is Kind.FRACTION:
        return None
    return Refusal(
        "by their headings, columns 1 and 2 are not both ids; give a file that has both ends of "
        "each edge, or name the two columns of ids with --columns"
    )


class Rule(NamedTuple):
    verdict: Callable[[Table], Verdict]
    is_about_shape: bool  # then it does not apply if the file is known to be a list of edges
    fewest_columns: int = 3  # that most rows have
    fewest_fields: int = 3  # in the widest row


RULES = (
    Rule(labelled_matrix, True),
    Rule(bare_matrix, True),
    Rule(edge_rows, True),
    Rule(oblong_matrix, True),
    Rule(update_stream, False),
    Rule(interactions, True, fewest_columns=1),
    Rule(weighted_lists, True, fewest_columns=1),
    Rule(adjacency_lists, True, fewest_columns=1),
    Rule(headed_ends, False),
    Rule(vertex_table, False, fewest_columns=2, fewest_fields=2),
    Rule(no_id_first, False),
    Rule(operation_first, False),
    Rule(row_number_first, False),
    Rule(stranger_first, False),
    Rule(one_thing_first, False, fewest_columns=4),
    Rule(step_first, False),
    Rule(relation_between, False),
    Rule(one_end_only, False, fewest_columns=2, fewest_fields=2),
)


def decide(table: Table, is_edge_list: bool = False) -> Choice | Refusal:
    """With no evidence to the contrary, the ids are in the first two columns."""
    widest = max(*table.widths, len(filled(table.headings)))
    for rule in (rule for rule in RULES if widest >= rule.fewest_fields):
        is_excluded = is_edge_list and rule.is_about_shape
        applies = len(table.columns) >= rule.fewest_columns and not is_excluded
        if applies and (verdict := rule.verdict(table)):
            return verdict
    return Choice()
