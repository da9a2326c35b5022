"""The user's files that a backend's code version covers."""

import csv
import glob
import json
import os
import site
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[1]


def matching_files(folder: Path, pattern: str) -> list[Path]:
    """What a `sources` entry stands for: a file, all in a folder, or what a wildcard matches."""
    pattern = os.path.expanduser(pattern)  # noqa: PTH111
    names = [pattern] if (folder / pattern).exists() else _matches(folder, pattern)
    files = []
    for path in (folder / name for name in names):
        files += [path / name for name in _matches(path, "**")] if path.is_dir() else [path]
    return sorted({f for f in files if f.is_file() and "__pycache__" not in f.parts})


def _matches(folder: Path, pattern: str) -> list[str]:
    """Unlike Path.glob, this takes absolute patterns and skips hidden files."""
    return glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207


def relative_name(path: Path, folder: Path) -> str:
    with suppress(ValueError):  # Windows has no path from one drive to another
        return Path(os.path.relpath(path, folder)).as_posix()
    return str(path)


def users_files(names: Iterable[object]) -> set[Path]:
    """Those that are files, and not of Python, cfbench or a package from an index."""
    kinds = ("stdlib", "platstdlib", "purelib", "platlib")
    installed = [*map(sysconfig.get_path, kinds), *site.getsitepackages(), site.USER_SITE]
    folders = [Path(folder).resolve() for folder in installed if folder]
    paths = {Path(name).resolve() for name in names if isinstance(name, str | os.PathLike)}
    files = {p for p in paths if os.path.isfile(p) and not p.is_relative_to(_PACKAGE)}  # noqa: PTH113
    return {
        file
        for file in files
        if not (around := [folder for folder in folders if file.is_relative_to(folder)])
        or any(file in _installed_directly(folder) for folder in around)
    }


@cache
def _installed_directly(folder: Path) -> set[Path]:
    """The files that `pip install PATH` or `URL` put there. They change without a new version.

    Such a package has a direct_url.json (PEP 610). So have many of conda's, from their builds.
    """
    files = set()
    for origin in folder.glob("*.dist-info/direct_url.json"):
        with suppress(OSError, ValueError):
            is_editable = json.loads(origin.read_bytes()).get("dir_info", {}).get("editable")
            installer = origin.with_name("INSTALLER")
            if not is_editable and not (installer.exists() and b"conda" in installer.read_bytes()):
                rows = csv.reader(origin.with_name("RECORD").read_text("utf-8").splitlines())
                files |= {folder / row[0] for row in rows if row}
    return files


def module_files() -> Iterator[object]:
    for module in list(sys.modules.values()):
        yield getattr(module, "__dict__", {}).get("__file__")  # getattr would wake a lazy module


def on_loading(callback: Callable[[object], None]) -> None:
    """From now on, pass callback the name of each file of code that this process loads.

    That includes what sys.modules never lists, such as a library opened by ctypes. It slows some
    built-in functions and cannot be undone, so it is not for a process that is measured.
    """

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "exec":
            callback(getattr(arguments[0], "co_filename", None))
        elif event == "ctypes.dlopen":
            callback(arguments[0])
        elif event in ("import", "compile"):  # an extension; a file that may fail to compile
            callback(arguments[1])

    sys.addaudithook(hook)
