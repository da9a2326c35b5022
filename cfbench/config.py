"""Reading TOML, and checking tables of plain values against dataclasses."""

import codecs
import dataclasses
import difflib
import functools
import math
import re
import tomllib
import types
import typing
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, TypeVar

from cfbench.errors import CfbenchError

T = TypeVar("T")

_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    list: "a list",
    tuple: "a list",
    dict: "a table",
}
_MOST_LEVELS = 32
_hints = functools.cache(typing.get_type_hints)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's table. Takes UTF-8 and UTF-16, with a byte-order mark and any line ending."""
    try:
        data = path.read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if wide else "utf-8-sig")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        return _shallow(tomllib.loads(text))
    except OSError as error:
        raise CfbenchError(f"Cannot read {path} ({error.strerror}); check the path.") from error
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise CfbenchError(f"{path} is not UTF-8 text at line {line}; save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise CfbenchError(f"{path} is not valid TOML: {error}; {_advice(text, error)}") from error
    except RecursionError:
        raise CfbenchError(
            f"{path} nests lists or tables over {_MOST_LEVELS} deep; no key takes such a value."
        ) from None
    except ValueError as error:  # Python refuses to read a number of thousands of digits
        raise CfbenchError(f"{path} holds a number that is too long; correct it.") from error


def _shallow(table: dict[str, Any]) -> dict[str, Any]:
    level: list[Any] = [table]
    for _ in range(_MOST_LEVELS):
        nests = [item.values() if isinstance(item, dict) else item for item in level]
        level = [item for nest in nests for item in nest if isinstance(item, dict | list)]
    if level:
        raise RecursionError
    return table


def _advice(text: str, error: Exception) -> str:
    """What to do about the line that error names. Pasted text brings characters that look right."""
    place = re.search(r"at line (\d+), column (\d+)", str(error))
    if place is None:
        return "correct it."
    line = text.split("\n")[int(place[1]) - 1]
    found = line[int(place[2]) - 1 :][:1]
    if not found.isascii():
        return (
            f"type the {unicodedata.name(found, 'character').lower()} there again as plain ASCII."
        )
    hint = ", writing a path with / or in 'single quotes'" if "\\" in line else ""
    return f"correct {line.strip()!r:.80}{hint}."


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a sentence about an unknown word: the nearest choice, or else all of them."""
    by_lower = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(word.lower(), by_lower, n=1):
        return f"did you mean '{by_lower[close[0]]}'?"
    return f"choose from {', '.join(by_lower.values())}."


def from_table(cls: type[T], table: object, source: object, key: str = "") -> T:
    """Build the dataclass cls from table, refusing unknown, missing and mistyped keys by name.

    Fields may be bool, int, float, str, Any, Literal, list[X], tuple[X, ...], dict[str, X],
    dataclasses, and unions of those. Errors name source (a file) and key (the table's own).
    """
    try:
        return _convert(cls, table, key)
    except _Mismatch as error:
        raise CfbenchError(f"{source}: {error}") from None


class _Mismatch(Exception):
    pass


@functools.cache
def _shape(hint: Any) -> Any:
    """The plain type that stands for hint in TOML or JSON."""
    return dict if dataclasses.is_dataclass(hint) else typing.get_origin(hint) or hint


def _fits(hint: Any, value: object) -> bool:
    shape = _shape(hint)
    if shape is Literal:
        return value in typing.get_args(hint)
    if shape is float:
        return type(value) is int or (type(value) is float and math.isfinite(value))
    return shape is Any or type(value) is (list if shape is tuple else shape)


def _describe(hint: Any) -> str:
    if _shape(hint) is Literal:
        return " or ".join(map(repr, typing.get_args(hint)))
    return _KINDS[_shape(hint)]


def _convert(hint: Any, value: Any, key: str) -> Any:
    if type(value) is hint and _fits(hint, value):  # the usual case, which needs none of the rest
        return value
    is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    options = typing.get_args(hint) if is_union else (hint,)
    hint = next((option for option in options if _fits(option, value)), None)
    if hint is None:
        wanted = " or ".join(_describe(o) for o in options if o is not types.NoneType)
        raise _Mismatch(f"'{key or 'the file'}' must be {wanted}, not {value!r:.60}.")
    shape, inner = _shape(hint), typing.get_args(hint)
    prefix = f"{key}." if key else ""
    if dataclasses.is_dataclass(hint):
        return _build(hint, value, prefix)
    if shape in (list, tuple):
        return shape(_convert(inner[0], item, f"{key}[{i}]") for i, item in enumerate(value))
    if shape is dict:
        return {name: _convert(inner[1], item, prefix + name) for name, item in value.items()}
    return value


def _build(cls: Any, table: dict[str, Any], prefix: str) -> Any:
    fields = {field.name: field for field in dataclasses.fields(cls)}
    for name in table:
        if name not in fields:
            raise _Mismatch(f"unknown key '{prefix}{name}'; {suggestion(name, fields)}")
    for name, field in fields.items():
        if name not in table and field.default is field.default_factory is dataclasses.MISSING:
            raise _Mismatch(f"the key '{prefix}{name}' is missing; add it.")
    hints = _hints(cls)
    return cls(**{name: _convert(hints[name], item, prefix + name) for name, item in table.items()})
