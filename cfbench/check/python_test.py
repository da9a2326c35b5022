"""A failing case as a Python test of the user's class."""

import functools
import itertools
import keyword
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from cfbench.check.case import Case
from cfbench.check.worker import answer
from cfbench.connectivity.operations import QUERY
from cfbench.experiment.class_adapter import ClassAdapter
from cfbench.experiment.class_loader import import_name
from cfbench.experiment.classes import ClassEntry
from cfbench.experiment.sources import relative_name


class _Recorder:
    """Stands in for the user's instance, and writes down the calls that it gets."""

    def __init__(self, case: Case) -> None:
        self.lines: list[str] = []
        self._answers = iter(case.answers.tolist())

    def call(self, method: str, *arguments: Any) -> Any:
        if len(arguments) == 2:
            text = "graph.{}({}, {})".format(method, *arguments)
            if method == "connected":
                text = f"assert {text}" if next(self._answers) else f"assert not {text}"
            self.lines.append(text)
            return None
        rows = arguments[0].tolist()
        text = f"graph.{method}(np.array({rows}, np.int32))"
        if method in ("apply", "connected_many"):
            self.lines.append(f"answers = list({text})")
            for i, row in enumerate(rows):
                if method == "connected_many" or row[0] == QUERY:
                    self.lines.append(f"assert {'' if next(self._answers) else 'not '}answers[{i}]")
        else:
            self.lines.append(text)
        return np.zeros(len(rows), np.bool_)


def python_test(entry: ClassEntry, methods: tuple[str, ...], case: Case) -> str:
    """It makes the very calls that the check made, and runs from the current folder."""
    recorder = _Recorder(case)
    instance = SimpleNamespace(**{name: functools.partial(recorder.call, name) for name in methods})
    subject = ClassAdapter(instance)
    for start, end in itertools.pairwise([0, *case.stage_ends()]):
        answer(subject, case.rows[start:end], case.staged)
    keywords = "".join(f", {key}={value!r}" for key, value in entry.parameters().items())
    body = [f"graph = {entry.attribute}({case.vertices}{keywords})", *recorder.lines]
    imports = ["import numpy as np"] * any("np." in line for line in body)
    if re.search(rb"\b(import|from) random\b", entry.file.read_bytes()):
        imports, body = ["import random", *imports], ["random.seed(0)", *body]
    head = [*imports, *_import_lines(entry), "", "", f"def test_{entry.attribute.lower()}():"]
    return "\n".join([*head, *(f"    {line}" for line in body)])


def _import_lines(entry: ClassEntry) -> list[str]:
    root, module = import_name(entry.file)
    folders = [relative_name(f, Path.cwd()) for f in dict.fromkeys([entry.file.parent, root])]
    lines = [] if folders == ["."] else ["import sys", f"sys.path[:0] = {folders!r}"]
    if all(part.isidentifier() and not keyword.iskeyword(part) for part in module.split(".")):
        return [*lines, f"from {module} import {entry.attribute}"]
    path = relative_name(entry.file, Path.cwd())
    found = f"runpy.run_path({path!r})[{entry.attribute!r}]"
    return ["import runpy", *lines, f"{entry.attribute} = {found}"]
