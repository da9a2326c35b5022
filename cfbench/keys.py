"""Names of the form `kind:key=value,...`, and the braces that sweep them.

Generators, workloads and users' classes are all named so. It imports nothing heavy.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from cfbench.config import suggestion
from cfbench.errors import CfbenchError

T = TypeVar("T")

_NUMBER = re.compile(
    r"([+-]?(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:e[+-]?\d{1,2})?)([km]?)", re.ASCII
)
_MULTIPLIERS = {"": 1, "k": 10**3, "m": 10**6}
_RANGE = re.compile(
    r"(-?\d{1,18}|[a-zA-Z])\.\.(-?\d{1,18}|[a-zA-Z])(?:\.\.(-?\d{1,18}))?", re.ASCII
)
_MAX_DEPTH = 50  # of braces


class Key(NamedTuple):
    """How one key's value is read."""

    read: Callable[[str], object]  # gives None for a bad value
    wanted: str  # what a good value is, to follow "give"


def split(name: str) -> tuple[str, dict[str, str]]:
    """The kind of a generator or workload, and its values as text. Case and spaces are ignored."""
    kind, _, settings = name.lower().replace(" ", "").partition(":")
    return kind, _split_settings(settings, name)


def split_class(name: str) -> tuple[str, str, dict[str, str]] | None:
    """The file, the class and the values in `mine.py:Mine:limit=8`, if name has that form."""
    match = re.fullmatch(r"(.*?\.py):([^\W\d]\w*)(?::(.*))?", name, re.DOTALL)
    return match and (match[1], match[2], _split_settings(match[3] or "", name))


def _split_settings(settings: str, name: str) -> dict[str, str]:
    """The values in `key=value,...`, as text. Errors begin with name."""
    given: dict[str, str] = {}
    for setting in filter(str.strip, settings.split(",")):
        key, _, value = map(str.strip, setting.partition("="))
        if key in given:
            raise CfbenchError(f"{name}: '{key}' is given twice; give it once.")
        given[key] = value
    return given


def join(kind: str, values: Mapping[str, object]) -> str:
    """The inverse of split."""
    settings = ",".join(f"{key}={value}" for key, value in values.items())
    return f"{kind}:{settings}" if settings else kind


def parse(
    name: str,
    kinds: Mapping[str, type[T]],
    noun: str,
    keys_of: Callable[[type[T], Mapping[str, str]], Mapping[str, Key]],
) -> T:
    """The instance of one of kinds that name describes. noun is "a generator" or the like.

    keys_of(cls, given) gives the keys of a kind, which may depend on the others given. It and
    the constructor refuse by a ValueError, whose text completes the message.
    """
    kind, given = split(name)
    if kind not in kinds:
        raise CfbenchError(f"'{kind}' is not {noun}; {suggestion(kind, kinds)}")
    try:
        keys = keys_of(kinds[kind], given)
        return kinds[kind](**{key: _value(key, text, keys) for key, text in given.items()})
    except ValueError as error:
        raise CfbenchError(f"{name}: {error}{'.' * (str(error)[-1] not in '.?')}") from None


def _value(key: str, text: str, keys: Mapping[str, Key]) -> Any:
    if key not in keys:
        advice = suggestion(key, keys) if keys else "it has no keys"
        raise ValueError(f"unknown key '{key}'; {advice}")
    if (value := keys[key].read(text)) is None:
        raise ValueError(f"'{key}' is '{text}'; give {keys[key].wanted}")
    return value


def number(text: str) -> int | float | None:
    """A number such as 0.5, 1e6 or 200k. It is an int if it is whole."""
    if not (match := _NUMBER.fullmatch(text.replace("_", ""))):
        return None
    value = Decimal(match[1]) * _MULTIPLIERS[match[2]]
    return int(value) if value == int(value) else float(value)


def count_braces(text: str) -> int:
    """How many words expand_braces gives, at a cost that depends only on the length of text."""
    return _count(_parse_braces(text))


def expand_braces(text: str) -> Iterator[str]:
    """The words that bash makes of `{a,b}`, `{1..9}` and `{12..20..2}`, in the same order.

    Other braces are ordinary characters. So is a backslash, which Windows has in its paths.
    """
    return _expand(_parse_braces(text))


@dataclass(frozen=True)
class _Range:
    values: range
    spell: Callable[[int], str]


# A word is the product of its parts. A tuple is a choice among words.
_Word = list["str | _Range | tuple[_Word, ...]"]


def _parse_braces(text: str) -> _Word:
    open_braces: list[list[_Word]] = [[[]]]  # the choices so far in each; the first is the text
    for token in filter(None, re.split(r"([{},])", text)):
        is_inside = len(open_braces) > 1
        if token == "{":
            open_braces.append([[]])
            if len(open_braces) > _MAX_DEPTH:
                raise CfbenchError(f"'{text:.60}' has too many braces in one another; use fewer.")
        elif token == "," and is_inside:
            open_braces[-1].append([])
        elif token == "}" and is_inside:
            closed = _closed(open_braces.pop())
            open_braces[-1][-1] += closed
        else:
            open_braces[-1][-1].append(token)
    word = open_braces[0][0]
    for first, *others in open_braces[1:]:  # never closed
        word += ["{", *first, *(part for other in others for part in (",", *other))]
    return word


def _closed(choices: Sequence[_Word]) -> _Word:
    """What stands between a pair of braces, as parts of a word."""
    if len(choices) > 1:
        return [tuple(choices)]
    match choices[0]:
        case [str(text)] if found := _range(text):
            return [found]
    return ["{", *choices[0], "}"]


def _range(text: str) -> _Range | None:
    match = _RANGE.fullmatch(text)
    if not match or match[1].isalpha() != match[2].isalpha():
        return None
    ends, step = (match[1], match[2]), abs(int(match[3] or 1)) or 1
    first, last = (ord(end) if end.isalpha() else int(end) for end in ends)
    values = range(first, last + 1, step) if first <= last else range(first, last - 1, -step)
    width = max(map(len, ends)) if any(re.match(r"-?0\d", end) for end in ends) else 0
    return _Range(values, chr if ends[0].isalpha() else lambda value: str(value).zfill(width))


def _count(word: _Word) -> int:
    return math.prod(
        len(part.values) if isinstance(part, _Range) else sum(map(_count, part))
        for part in word
        if not isinstance(part, str)
    )


def _expand(word: _Word) -> Iterator[str]:
    return map("".join, itertools.product(*map(_alternatives, word)))


def _alternatives(part: str | _Range | tuple[_Word, ...]) -> Iterator[str]:
    if isinstance(part, _Range):
        return map(part.spell, part.values)
    if isinstance(part, str):
        return iter([part])
    return itertools.chain.from_iterable(map(_expand, part))
