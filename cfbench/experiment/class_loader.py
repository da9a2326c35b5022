"""Importing a user's class in a worker, and refusing what cannot be a backend."""

import importlib
import importlib.util
import inspect
import itertools
import json
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from cfbench.config import suggestion
from cfbench.experiment.class_adapter import ClassAdapter
from cfbench.experiment.classes import ClassEntry, parse_class
from cfbench.experiment.driver import report


def import_name(file: Path) -> tuple[Path, str]:
    """The folder to import it from, and its module's name: within its package, if it has one."""
    packages = list(itertools.takewhile(lambda f: (f / "__init__.py").is_file(), file.parents))
    names = [*(package.name for package in reversed(packages)), file.stem]
    if packages and not any("." in name for name in names):
        return packages[-1].parent, ".".join(names)
    return file.parent, file.stem


def _import(file: Path) -> ModuleType:
    """With its folder on the path, as Python would run it."""
    sys.dont_write_bytecode = True  # a .pyc hides an edit of equal length within the same second
    root, name = import_name(file)
    sys.path.insert(0, str(file.parent))
    if root != file.parent:
        sys.path.insert(1, str(root))
        return importlib.import_module(name)
    name = f"_{name}_" if name in sys.modules else name
    spec: Any = importlib.util.spec_from_file_location(name, file)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def load_class(target: str, describes: bool) -> Callable[[int], ClassAdapter]:
    """What makes an instance on n vertices. With `describes`, it reports the label and methods."""
    _, entry = parse_class(target, Path())
    cls, parameters = _find_class(entry), entry.parameters()
    _check_parameters(cls, entry)

    def create(n: int) -> ClassAdapter:
        adapter = ClassAdapter(cls(n, **parameters))
        if missing := adapter.missing_methods():
            _refuse(f"{entry.attribute} has no method {missing[0]}(u, v); add it.")
        if describes:
            report("label", json.dumps(_label(adapter.instance, entry)))
            report("methods", json.dumps(" ".join(adapter.methods)))
        return adapter

    return create


def _find_class(entry: ClassEntry) -> Any:
    module = _import(entry.file)
    if callable(cls := getattr(module, entry.attribute, None)):
        return cls
    own = [n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__]
    advice = suggestion(entry.attribute, own) if own else "it defines none."
    _refuse(f"{entry.file.name} has no class {entry.attribute}; {advice}")


def _check_parameters(cls: Any, entry: ClassEntry) -> None:
    try:
        signature = inspect.signature(cls, follow_wrapped=False)
    except (TypeError, ValueError):  # a class of an extension module may have none
        return
    try:
        signature.bind(0, **entry.parameters())
    except TypeError as error:
        call = ", ".join(["n", *(f"{key}={text}" for key, text in entry.settings)])
        _refuse(f"{entry.attribute}({call}) does not fit {entry.attribute}{signature}: {error}.")


def _label(instance: object, entry: ClassEntry) -> str:
    """One that all instances share gets the parameters, so that those of a sweep differ."""
    label = getattr(instance, "label", None)
    if not isinstance(label, str):
        return ""  # many a structure keeps its components' labels under this name
    if label and entry.settings and label is getattr(type(instance), "label", None):
        return f"{label} ({', '.join(map('='.join, entry.settings))})"
    return label


def _refuse(reason: str) -> NoReturn:
    report("refused", json.dumps(reason))
    sys.exit(reason)
