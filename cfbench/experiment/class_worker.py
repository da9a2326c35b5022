"""The measured process of a user's Python class.

python -m cfbench.experiment.class_worker FILE:CLASS WORKLOAD ANSWERS    measure a workload
python -m cfbench.experiment.class_worker FILE:CLASS WORKLOAD            time its operations
python -m cfbench.experiment.class_worker FILE:CLASS                     list what it loads
"""

import importlib
import importlib.util
import itertools
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from time import perf_counter
from types import ModuleType
from typing import Any

import numpy as np

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.experiment.classes import parse_class
from cfbench.experiment.driver import Answers, measure, report, reporting
from cfbench.experiment.latency import measure_latency, same_op_runs
from cfbench.experiment.sources import module_files, on_loading, users_files
from cfbench.workloads.workload import BUFFER_PAIRS, Pairs, Rows, open_workload

_CALLS = ("insert", "delete", "connected")  # by their operation's number


class _Adapter:
    """A user's instance as a Subject. It uses the widest calls that the instance has."""

    def __init__(self, instance: object) -> None:
        self._single: list[Any] = [getattr(instance, name, None) for name in _CALLS]
        self._many: list[Any] = [getattr(instance, f"{name}_many", None) for name in _CALLS]
        self._apply = getattr(instance, "apply", None)
        self.takes_batches = any([self._apply, *self._many])
        for name, single, many in zip(_CALLS, self._single, self._many, strict=True):
            if not (single or many or self._apply):
                sys.exit(f"{type(instance).__name__} has no method {name}(u, v); add it")

    def insert_many(self, edges: Pairs) -> None:
        self._like(INSERT, edges)

    def delete_many(self, edges: Pairs) -> None:
        self._like(DELETE, edges)

    def connected_many(self, pairs: Pairs) -> Answers:
        return _answers(self._like(QUERY, pairs), len(pairs), "connected_many")

    def run(self, rows: Rows) -> Answers:
        if self._apply:
            return _answers(self._apply(rows), len(rows), "apply")
        if not self.takes_batches:
            return self._one_by_one(rows)
        answers = np.zeros(len(rows), np.bool_)
        for start, end in same_op_runs(rows):
            op, pairs = int(rows[start, 0]), np.ascontiguousarray(rows[start:end, 1:])
            if end - start == 1 and self._single[op]:
                answers[start:end] = self._one_by_one(rows[start:end])
            elif op == QUERY:
                answers[start:end] = self.connected_many(pairs)
            else:
                self._like(op, pairs)
        return answers

    def seconds_for(self, rows: Rows) -> float:
        call = self.run if len(rows) else self._one_by_one  # a user's code need not take no rows
        start = perf_counter()
        call(rows)
        return perf_counter() - start

    def check_returns(self, u: int, v: int) -> None:
        """Of a connected pair. A missing `return` would otherwise pass for the answer no."""
        is_used = self._single[QUERY] and not (self._apply or self._many[QUERY])
        if is_used and self._single[QUERY](u, v) is None:
            sys.exit("connected returned None for the ends of an edge; return True or False")

    def counters(self) -> dict[str, int]:
        return {}

    def _like(self, op: int, pairs: Pairs) -> Any:
        if self._many[op]:
            return self._many[op](pairs)
        if self._apply:
            return self.run(np.insert(pairs, 0, op, axis=1))
        cells = iter(pairs.reshape(-1).data)  # Python's integers, without a list of them all
        results = map(self._single[op], cells, cells)
        if op == QUERY:
            return np.fromiter(results, np.bool_, len(pairs))
        for _ in results:
            pass
        return None

    def _one_by_one(self, rows: Rows) -> Answers:
        cells, calls, answers = iter(rows.reshape(-1).data), self._single, bytearray(len(rows))
        for row, op, u, v in zip(itertools.count(), cells, cells, cells):
            result = calls[op](u, v)
            if op == QUERY and result:
                answers[row] = 1
        return np.frombuffer(answers, np.bool_)


def _answers(result: Any, rows: int, method: str) -> Answers:
    answers = np.asarray(list(result) if isinstance(result, Iterator) else result, np.bool_)
    if answers.shape != (rows,):
        given = f"shape {answers.shape}" if answers.ndim else f"{result!r:.40}"
        sys.exit(f"{method} returned {given} for {rows} rows; return a bool for each row")
    return np.ascontiguousarray(answers)


def _import(file: Path) -> ModuleType:
    """As Python would run it, with its folder on the path; and as part of its package, if any."""
    packages = list(itertools.takewhile(lambda f: (f / "__init__.py").is_file(), file.parents))
    sys.path.insert(0, str(file.parent))
    if packages and not any("." in part for part in (file.stem, *(p.name for p in packages))):
        sys.path.insert(1, str(packages[-1].parent))
        return importlib.import_module(".".join([*(p.name for p in packages[::-1]), file.stem]))
    name = f"_{file.stem}_" if file.stem in sys.modules else file.stem
    spec: Any = importlib.util.spec_from_file_location(name, file)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _load(target: str) -> Callable[[int], _Adapter]:
    _, entry = parse_class(target, Path())
    file, attribute, parameters = entry.file, entry.attribute, entry.parameters()
    module = _import(file)
    if not callable(cls := getattr(module, attribute, None)):
        own = [
            n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        sys.exit(f"{Path(file).name} has no class {attribute}; it has {', '.join(own) or 'none'}")
    return lambda n: _Adapter(cls(n, **parameters))


def _try_out(subject: _Adapter) -> None:
    """Use each call once, so that lazy imports and compiling fall outside the measurement."""
    path = np.array([(0, 1), (1, 2)], np.int32)
    subject.insert_many(path.copy())
    subject.connected_many(path.copy())
    subject.check_returns(0, 1)
    subject.delete_many(path.copy())
    subject.run(np.array([(op, 0, 1) for op in (INSERT, QUERY, DELETE, QUERY)], np.int32))


def _report_files(names: Iterable[object]) -> None:
    for path in sorted(users_files(names)):
        report("loaded", json.dumps(str(path)))


def main(target: str, *files: str) -> None:
    sys.dont_write_bytecode = True  # a .pyc hides an edit of equal length within the same second
    with reporting():
        if not files:
            on_loading(lambda name: _report_files([name]))
        create = _load(target)
        _try_out(trial := create(3))
        batches = trial.takes_batches
        del trial
        workload = open_workload(Path(files[0])) if files else None
        if workload and files[1:]:
            measure(create, workload, Path(files[1]), BUFFER_PAIRS)
        elif workload and workload.mixed:
            measure_latency(create, workload, BUFFER_PAIRS, batches)
        _report_files(module_files())


if __name__ == "__main__":
    main(*sys.argv[1:])
