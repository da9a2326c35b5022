"""An instance of a user's class, behind the calls that the driver makes."""

import inspect
import itertools
import math
import re
import sys
from collections.abc import Iterator, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.experiment.driver import Answers, report
from cfbench.experiment.latency import same_op_runs
from cfbench.experiment.protocol import METHODS
from cfbench.workloads.workload import Pairs, Rows

_ALL_METHODS = (*METHODS, *(f"{name}_many" for name in METHODS), "apply")


class ClassAdapter:
    """It uses the widest calls that the instance has."""

    def __init__(self, instance: object) -> None:
        self.instance = instance
        self.methods = [name for name in _ALL_METHODS if getattr(instance, name, None)]
        self._single: list[Any] = [getattr(instance, name, None) for name in METHODS]
        self._many: list[Any] = [getattr(instance, f"{name}_many", None) for name in METHODS]
        self._apply = getattr(instance, "apply", None)
        self.takes_batches = any([self._apply, *self._many])
        self._done = 0  # operations
        self._is_on_workload = True

    def missing_methods(self) -> list[str]:
        calls = zip(METHODS, self._single, self._many, strict=True)
        return [name for name, single, many in calls if not (single or many or self._apply)]

    def insert_many(self, edges: Pairs) -> None:
        self._same_op(INSERT, edges)

    def delete_many(self, edges: Pairs) -> None:
        self._same_op(DELETE, edges)

    def connected_many(self, pairs: Pairs) -> Answers:
        return _answers(self._same_op(QUERY, pairs), len(pairs), "connected_many")

    def run(self, rows: Rows) -> Answers:
        if self._apply:
            return _answers(self._batch(self._apply, rows), len(rows), "apply")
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
                self._same_op(op, pairs)
        return answers

    def seconds_for(self, rows: Rows) -> float:
        call = self.run if len(rows) else self._one_by_one  # a user's code need not take no rows
        start = perf_counter()
        call(rows)
        return perf_counter() - start

    def counters(self) -> dict[str, int]:
        """A class may use the name `counters` for something else, so other shapes are ignored."""
        given = getattr(self.instance, "counters", None)
        if inspect.ismethod(given) and not inspect.signature(given).parameters:
            given = given()
        return {
            re.sub(r"[\s=]+", "_", name): int(count)
            for name, count in (given.items() if isinstance(given, Mapping) else ())
            if name and isinstance(name, str) and isinstance(count, int | float | np.number)
            if 0 <= float(count) < math.inf
        }

    def try_out(self) -> None:
        """Use each call once, so that lazy imports and compiling fall outside the measurement."""
        self._is_on_workload = False
        path = np.array([(0, 1), (1, 2)], np.int32)
        self.insert_many(path.copy())
        self.connected_many(path.copy())
        is_used = self._single[QUERY] and not (self._apply or self._many[QUERY])
        if is_used and self._single[QUERY](0, 1) is None:  # it would pass for the answer no
            sys.exit("connected returned None for the ends of an edge; return True or False")
        self.delete_many(path.copy())
        self.run(np.array([(op, 0, 1) for op in (INSERT, QUERY, DELETE, QUERY)], np.int32))

    def _same_op(self, op: int, pairs: Pairs) -> Any:
        if self._many[op]:
            return self._batch(self._many[op], pairs)
        if self._apply:
            return self.run(np.insert(pairs, 0, op, axis=1))
        cells = iter(pairs.reshape(-1).data)  # Python's integers, without a list of them all
        results, answers = map(self._single[op], cells, cells), None
        try:
            if op == QUERY:
                answers = np.fromiter(results, np.bool_, len(pairs))
            for _ in results:
                pass
        except (Exception, SystemExit):
            row = len(pairs) - sum(1 for _ in cells) // 2 - 1
            self._report_failure(row, op, *pairs[row].tolist())
            raise
        self._done += len(pairs)
        return answers

    def _batch(self, call: Any, rows: Pairs | Rows) -> Any:
        self._done += len(rows)
        return call(rows)

    def _one_by_one(self, rows: Rows) -> Answers:
        cells, calls, answers = iter(rows.reshape(-1).data), self._single, bytearray(len(rows))
        for row, op, u, v in zip(itertools.count(), cells, cells, cells):
            try:
                result = calls[op](u, v)
            except (Exception, SystemExit):
                self._report_failure(row, op, u, v)
                raise
            if op == QUERY and result:
                answers[row] = 1
        self._done += len(rows)
        return np.frombuffer(answers, np.bool_)

    def _report_failure(self, row: int, op: int, u: int, v: int) -> None:
        if self._is_on_workload:
            report("failed", operation=self._done + row + 1, op=op, u=u, v=v)


def _answers(result: Any, rows: int, method: str) -> Answers:
    answers = np.asarray(list(result) if isinstance(result, Iterator) else result, np.bool_)
    if answers.shape != (rows,):
        given = f"shape {answers.shape}" if answers.ndim else f"{result!r:.40}"
        sys.exit(f"{method} returned {given} for {rows} rows; return a bool for each row")
    return np.ascontiguousarray(answers)
