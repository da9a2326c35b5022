"""What the words of a header say about its columns."""

import re

from cfbench.graphs.formats.profile import Fields, Pair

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
    rf"t|ts|{_TIME}|day|year|epoch|step|frame|snapshot|w|weight|score"
    r"|index|idx|row(id|no|number)?|edge(id|no|index)|unnamed0|op|operation|action|layer(id)?"
    r"|(edge|rel|relation|interaction)?type|relation(ship)?(id)?|rel|predicate|interaction|label"
)
_OWN_ID = re.compile(r"(node|vertex)?(id|name)|node|vertex")
_MEASURE = r"weight|score|count|frequency|(in|out)?degree|pagerank"
_ATTRIBUTE = re.compile(
    rf"(node|vertex)?(label|name|title|type|class|category|group|community|cluster|{_MEASURE})"
    r"|(first|last|full)name|description|gender|sex|age|lat(itude)?|lon(gitude)?"
)
_ROW_LABEL = re.compile(r"id|no|nr|edge")


def _plain(heading: str) -> str:
    """`:START_ID(User)` and `Start id` are both `startid`."""
    return re.sub(r"\(.*\)$|[\W_]", "", heading[:100].lower())


def _find(headings: Fields, vocabulary: tuple[tuple[str, str], ...]) -> Pair | None:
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


def named_ends(headings: Fields) -> Pair | None:
    """The columns that are headed as the two ends of an edge."""
    return _find(headings[:100], _ENDS[:4]) or _numbered_ends(headings[:100])


def loosely_named_ends(headings: Fields) -> Pair | None:
    """The same for words such as `start` and `end`, which need other evidence."""
    return _find(headings[:100], _ENDS[4:] + _LOOSE_ENDS)


def _numbered_ends(headings: Fields) -> Pair | None:
    words = list(map(_plain, headings))
    for first, word in enumerate(words):
        found = re.fullmatch(f"((?:{_VERTEX})(?:id)?)([1a])(id|name)?", word)
        partner = found and found[1] + {"1": "2", "a": "b"}[found[2]] + (found[3] or "")
        if partner in words[first + 1 :] and len(word) > 2:
            return first, words.index(partner, first + 1)
    return None


def are_numbered(headings: Fields) -> bool:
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
    return _OTHER.fullmatch(_plain(heading)) is not None


def names_time(heading: str) -> bool:
    return re.fullmatch(_TIME, _plain(heading)) is not None


def is_no_prose(words: Fields) -> bool:
    """Whether a comment's words are headings: all but the shortest have a known meaning."""
    pair = named_ends(words) or loosely_named_ends(words)
    others = [word for word in words if not names_no_id(word)]
    is_terse = all(len(word) <= 2 or word[-1].isdigit() for word in others)
    is_joined = pair is not None and "to" in words and len(words) > 4  # edges from one to another
    return (pair is not None and not is_joined) or (len(others) < len(words) and is_terse)


def may_name_rows(heading: str) -> bool:
    return _ROW_LABEL.fullmatch(_plain(heading)) is not None
