"""A hash of what some modules do, which keys both compiled code and stored results.

It reads syntax trees, so comments, docstrings and layout do not count. Nor do the invariant
checkers, which no measured or compiled call reaches: modules and functions named `check`.
"""

import ast
import functools
import hashlib
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

_SOURCE_ROOT = Path(__file__).resolve().parents[1]
_CHECKERS = ("check", "check_invariants")
_PARSING = threading.Lock()  # in Python 3.11, two threads that parse at once can fail


class _Source(NamedTuple):
    digest: str
    imports: tuple[Path, ...]


def code_digest(*modules: str, without: Iterable[str] = ()) -> str:
    """Covers these modules of cfbench, and all that they import from it at top level.

    The modules named in `without` are neither covered nor followed.
    """
    return files_digest(map(_required_file, modules), map(_required_file, without))


def files_digest(files: Iterable[Path], without: Iterable[Path] = ()) -> str:
    """The same for source files, which may lie outside cfbench."""
    digests = sorted(_read(file).digest for file in covered_files(files, without))
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:16]


def covered_files(files: Iterable[Path], without: Iterable[Path] = ()) -> set[Path]:
    covered: set[Path] = set()
    pending, skipped = list(files), set(without)
    while pending:
        file = pending.pop()
        if file not in covered and file not in skipped and file.is_file():
            covered.add(file)
            pending += _read(file).imports
    return covered


def _file_of(module: str) -> Path | None:
    base = _SOURCE_ROOT.joinpath(*module.split("."))
    return next(filter(Path.is_file, (base.with_suffix(".py"), base / "__init__.py")), None)


def _required_file(module: str) -> Path:
    if not (file := _file_of(module)):
        raise ModuleNotFoundError(module)
    return file


@functools.cache
def _read(file: Path) -> _Source:
    with _PARSING:
        tree = ast.parse(file.read_bytes())
    words: list[str] = []
    _spell(tree, words)
    imports = [_imported_files(node) for node in tree.body if isinstance(node, ast.ImportFrom)]
    digest = hashlib.sha256(" ".join(words).encode()).hexdigest()
    return _Source(digest, tuple(file for files in imports for file in files))


def _imported_files(node: ast.ImportFrom) -> Iterator[Path]:
    if node.module and node.module.partition(".")[0] == "cfbench" and not _is_ignored(node):
        for alias in node.names:
            if file := _file_of(f"{node.module}.{alias.name}") or _file_of(node.module):
                yield file


def _is_ignored(node: object) -> bool:
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant)  # a docstring
    if isinstance(node, ast.ImportFrom):
        return (node.module or "").rpartition(".")[2] in _CHECKERS
    return isinstance(node, ast.FunctionDef) and node.name in _CHECKERS


def _spell(node: object, words: list[str]) -> None:
    """Unlike ast.dump, this omits empty fields, which differ between versions of Python."""
    if not isinstance(node, ast.AST):
        words.append(repr(node))
        return
    words.append(type(node).__name__)
    for field in node._fields:
        value = getattr(node, field, None)
        for child in value if isinstance(value, list) else [value]:
            if child is not None and not _is_ignored(child):
                words.append(field)
                _spell(child, words)
    words.append(")")
