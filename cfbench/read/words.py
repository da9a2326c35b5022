"""The words that files use: for missing values, for operations, and in headers."""

import re
from collections.abc import Sequence

from cfbench.connectivity.operations import DELETE, INSERT, QUERY

ColumnPair = tuple[int, int]  # from 0

# What a spreadsheet shows in a cell whose formula failed, in English and some other languages.
_ERROR_VALUES = (
    *("#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"),
    *("#ERROR!", "#NV", "#WERT!", "#BEZUG!", "#ZAHL!", "#N/D", "#N/B", "#VALEUR!", "#VALOR!"),
)
ERROR_VALUE = f"(?:{'|'.join(map(re.escape, _ERROR_VALUES))})"
# And what R, pandas, Python and databases write where there is no value.
MISSING_VALUES = frozenset(
    (*_ERROR_VALUES, "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NULL", "null", "None", r"\N", "?")
)

OPERATIONS = {
    word: op
    for op, words in (
        (INSERT, "+ a i add added ins insert inserted link connect create created up on open"),
        (
            DELETE,
            "- d r del delete deleted rem remove removed cut unlink disconnect down off close",
        ),
        (QUERY, "? q query conn connected"),
    )
    for word in words.split()
}
# These may as well label the edges of a graph, as in a signed or a regulatory network.
MAY_BE_LABELS = frozenset(
    ("+", "-", "a", "i", "d", "r", "up", "down", "on", "off", "open", "close")
)

_AFFIX = r"(?:node|vertex|id|name|idx|index|label|no|key|user|account|address)*"
# Words for an edge's two ends. The first pair found wins, since later ones have other uses too.
_ENDS = (
    ("source|src|from|origin|sender", "target|tgt|trg|dst|dest|destination|to|receiver|recipient"),
    ("subject|subj", "object|obj"),
    ("citing", "cited"),
    ("caller", "callee"),
    ("u", "v"),
    ("i", "j"),
    ("tail", "head"),
    ("rows?", "cols?|columns?"),
)
_STARTS, _STOPS = "start|source|src|from|origin|sender|tail", f"end|head|{_ENDS[0][1]}"
_PLACE = "(?:station|airport|stop|city|country|zone|location)(?:code)?"
_LOOSE_ENDS = (  # of an edge, but as often of an interval or a route
    (_STARTS, _STOPS),
    (f"(?:{_STARTS}){_PLACE}", f"(?:{_STOPS}){_PLACE}"),
    (".*interactora", ".*interactorb"),
    ("home(?:team)?", "away(?:team)?"),
)
_RATER = re.compile(r"(user|customer|reviewer)(id|idx)?")
_RATED = re.compile(r"(item|movie|product|book|song|track|artist|anime|business|game)(id|idx)?")
_ID_SPACE = re.compile(r"\w*:(?:START|END)_ID\((\w+)\)|(\w+)\.id")  # of Neo4j and LDBC
_NUMBERED = re.compile(r"([a-z]+?)([1a])\n\1([2b])")  # id_1 and id_2
_VERTEX = r"node|vertex|id|user|person|protein|gene|author|actor|entity|interactor|n|v|u|p"
_TIME = r"(unix)?time(stamp|step)?|date(time)?"
_OTHER = re.compile(
    rf"t|ts|{_TIME}|day|year|epoch|step|frame|snapshot|onset|terminus|w|weight|score"
    r"|index|idx|row(id|no|number)?|edge(id|no|index)|unnamed0|op|operation|action|layer(id)?"
    r"|(edge|rel|relation|interaction)?type|relation(ship)?(id)?|rel|predicate|interaction|label"
)
TIME_HEADING = re.compile(
    r"(?i)t|ts|day|when|created.?at|(.*[ _.-]|unix|date)?(time|date)(.?stamp)?s?"
)
# These head the time only if no other column does.
LOOSE_TIME_HEADING = re.compile(
    r"(?i)(.*[ _.-])?(year|month|week|hour|start(ed)?|begin|onset|since|created|sent|epoch"
    r"|(time)?step|frame|snapshot|tick|period|wave)([ _.-]?(at|on|utc))?"
)
DATE_LIKE = re.compile(r"\d[/.:-]\d")
ROW_HEADING = re.compile(r"(?i)id|no\.?|nr\.?|edge")
OPERATION_HEADING = re.compile(r"(?i)op|operation|action|event|type|change|update")
SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|mean|average):?")  # opens a row below the data
_OWN_ID = re.compile(r"(node|vertex)?(id|name)|node|vertex")
_MEASURE = r"weight|score|count|frequency|(in|out)?degree|pagerank"
_ATTRIBUTE = re.compile(
    rf"(node|vertex)?(label|name|title|type|class|category|group|community|cluster|{_MEASURE})"
    r"|(first|last|full)name|description|gender|sex|age|lat(itude)?|lon(gitude)?"
)


def _plain(heading: str) -> str:
    """`:START_ID(User)` and `Start id` are both `startid`."""
    return re.sub(r"\(.*\)$|[\W_]", "", heading[:100].lower())


def _find(headings: Sequence[str], vocabulary: tuple[tuple[str, str], ...]) -> ColumnPair | None:
    words = list(map(_plain, headings))
    for ends in vocabulary:
        starts, stops = (
            [
                (c, found.groups())
                for c, word in enumerate(words)
                if (found := re.fullmatch(f"({_AFFIX})(?:{end})({_AFFIX})", word))
            ]
            for end in ends
        )
        # source_id goes with target_id, and not with target_name.
        pairs = [(a != b, c, d) for c, a in starts for d, b in stops if c != d]
        if pairs:
            _, first, second = min(pairs)
            return min(first, second), max(first, second)
    return None


def named_ends(headings: Sequence[str], loosely: bool = False) -> ColumnPair | None:
    """The columns that are headed as an edge's ends; loosely, by `start` and `end` too."""
    headings = headings[:100]
    sure = _find(headings, _ENDS[:4]) or _numbered_ends(headings)
    return sure or (_find(headings, _ENDS[4:] + _LOOSE_ENDS) if loosely else None)


def _numbered_ends(headings: Sequence[str]) -> ColumnPair | None:
    words = list(map(_plain, headings))
    for first, word in enumerate(words):
        found = re.fullmatch(f"((?:{_VERTEX})(?:id)?)([1a])(id|name)?", word)
        partner = found and found[1] + {"1": "2", "a": "b"}[found[2]] + (found[3] or "")
        if partner in words[first + 1 :] and len(word) > 2:
            return first, words.index(partner, first + 1)
    return None


def are_numbered(headings: Sequence[str]) -> bool:
    """Whether two headings differ only by 1 and 2, or by a and b."""
    return _NUMBERED.fullmatch("\n".join(map(_plain, headings))) is not None


def name_two_kinds(first: str, second: str) -> bool:
    """Whether they head the ids of different things, each of which has its own numbering."""
    a, b = (found and (found[1] or found[2]) for found in map(_ID_SPACE.fullmatch, (first, second)))
    if a and b:
        return a.rstrip("12") != b.rstrip("12") and not named_ends([a, b])
    orders = ((first, second), (second, first))
    return any(_RATER.fullmatch(_plain(u)) and _RATED.fullmatch(_plain(v)) for u, v in orders)


def describe_a_vertex(first: str, second: str) -> bool:
    """Whether they head a vertex and something about it, as `Id` and `Label` do."""
    a, b = _plain(first), _plain(second)
    return a != b and bool(_OWN_ID.fullmatch(a) and _ATTRIBUTE.fullmatch(b))


def lack_an_end(first: str, second: str) -> bool:
    """Whether one heads a weight, or what is no id beside an edge's end. `w` and `t` may be ids."""
    return any(
        re.fullmatch(_MEASURE, _plain(other))
        or (len(other) > 2 and names_no_id(other) and re.fullmatch("|".join(_ENDS[0]), _plain(end)))
        for end, other in ((first, second), (second, first))
    )


def names_no_id(heading: str) -> bool:
    """Whether it is a word for a time, a weight, a row number, an operation or a relation."""
    return bool(_OTHER.fullmatch(_plain(heading)) or TIME_HEADING.fullmatch(heading[:100]))


def names_time(heading: str) -> bool:
    return re.fullmatch(_TIME, _plain(heading)) is not None


def is_no_prose(words: Sequence[str]) -> bool:
    """Whether a comment's words are headings: all but the shortest have a known meaning."""
    pair = named_ends(words, loosely=True)
    others = [word for word in words if not names_no_id(word)]
    is_terse = all(len(word) <= 2 or word[-1].isdigit() for word in others)
    is_joined = pair is not None and "to" in words and len(words) > 4  # edges from one to another
    is_timed = len(words) > 2 and names_time(words[-1])
    return (
        (pair is not None and not is_joined) or (len(others) < len(words) and is_terse) or is_timed
    )
