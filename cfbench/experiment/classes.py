"""How a user's class is named as a backend: FILE.py:CLASS, or FILE.py:CLASS:key=value,..."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cfbench import keys
from cfbench.config import suggestion
from cfbench.errors import CfbenchError

_MAX_SWEPT = 10_000
_CONSTANTS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True)
class ClassEntry:
    file: Path  # absolute
    attribute: str
    settings: tuple[tuple[str, str], ...] = ()  # the constructor's keywords, as they were written

    def written(self, file: object) -> str:
        """Its name, with the file spelled so."""
        return keys.join(f"{file}:{self.attribute}", dict(self.settings))

    def parameters(self) -> dict[str, object]:
        return {key: _literal(text) for key, text in self.settings}


def _literal(text: str) -> object:
    if text.lower() in _CONSTANTS:
        return _CONSTANTS[text.lower()]
    with suppress(ValueError):
        if "." in text:
            return float(text)
    return text if (number := keys.number(text)) is None else number


def split_backends(listed: str, folder: Path, known: Sequence[str]) -> Iterator[str]:
    """The backends in `cf-lca,mine.py:Mine:limit={4,8},depth=2`. Paths count from folder."""
    if listed in known or _is_one_class(listed, folder):
        yield listed  # a name or a file may hold commas and braces
    elif keys.count_braces(listed) > _MAX_SWEPT:
        raise CfbenchError(f"'{listed}' sweeps over {_MAX_SWEPT:,} backends; give fewer values.")
    else:
        for word in keys.expand_braces(listed):
            yield from map(str.strip, re.split(r",(?!\s*\w+\s*=)", word))


def _is_one_class(listed: str, folder: Path) -> bool:
    file, _, attribute = listed.rpartition(":")
    with suppress(OSError):  # a long list is too long for a file's name
        return attribute.isidentifier() and (folder / file).is_file()
    return False


def parse_class(written: str, folder: Path, known: Sequence[str] = ()) -> tuple[str, ClassEntry]:
    """Its name and entry. Records get published, so the name holds no folder outside this one."""
    if not (parts := keys.split_class(written)):
        raise _not_a_class(written, known)
    text, attribute, settings = parts
    for key, value in settings.items():
        if not key.isidentifier() or not value:
            raise CfbenchError(f"{written}: '{key}' is no parameter; write one as in limit=8.")
    file, base = (folder / Path(text).expanduser()).resolve(), folder.resolve()
    if not file.is_file():
        raise CfbenchError(f"There is no file {folder / text}; check the backend '{written}'.")
    entry = ClassEntry(file, attribute, tuple(sorted(settings.items())))
    shown = file.relative_to(base).as_posix() if file.is_relative_to(base) else file.name
    return entry.written(shown), entry


def _not_a_class(written: str, known: Sequence[str]) -> CfbenchError:
    if written.endswith(".py") or ".py:" in written:
        example = f"{written.partition('.py')[0]}.py:Mine"
        return CfbenchError(f"'{written}' names no class; add its name, as in {example}.")
    hint = "a class is written as mine.py:Mine." if ":" in written else suggestion(written, known)
    return CfbenchError(f"There is no backend '{written}'; {hint}")
