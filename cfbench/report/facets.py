"""Which results of a sweep make a line, and which lines make a facet: a panel for each y."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from cfbench import keys
from cfbench.report.columns import columns, graph_keys, key_columns, workload_keys
from cfbench.report.grouping import pool_seeds
from cfbench.report.model import (
    ALL_METRICS,
    OPERATION,
    QUERY,
    Group,
    Row,
    Sample,
    Series,
    bucket,
    workload_label,
)

SIZES = ("vertices", "edges")
PARALLEL = ("threads", "batch_size")  # settings that a sequential backend lacks
_RUN = ("stages", "queries")
SEEDS = ("seed", "graph.seed")


@dataclass(eq=False)
class Result:
    """A row, with all that was set for it and measured of it."""

    group: Group
    row: Row

    @functools.cached_property
    def columns(self) -> dict[str, Any]:
        return columns(self.group, self.row)

    @functools.cached_property
    def settings(self) -> dict[str, str]:
        """As they were written, the most general first."""
        group, found = self.group, self.columns
        generator, _ = graph_keys(group)
        return {
            "machine": found["machine"][:8],
            "workload": workload_keys(group)[0],
            **{name: str(found[name]) for name in (*_RUN, "seed")},
            "generator": generator,
            "graph": "" if generator or group.made_by_workload else group.graph.name,
            **{name: key.text for name, key in key_columns(group, self.row).items()},
            "fingerprint": found["fingerprint"][:8],
        }

    @property
    def parallel(self) -> bool:
        return self.row.worst.backend.parallel

    @property
    def is_drawn(self) -> bool:
        """A stream that timed out still has a time per operation, from the part that it did."""
        return self.row.ok or (self.row.status == "timeout" and OPERATION in self.row.samples)

    def x(self, name: str, y: str = "") -> float | None:
        value = None if name in PARALLEL and not self.parallel else self.columns.get(name)
        if name == "batch_size" and self.parallel and not value and not self.group.mixed:
            run = self.row.worst.parameters  # a whole stage is one batch
            updates = -(-self.group.graph.edges // run.stages)
            return max(1, run.queries if y == QUERY.key else updates)
        return value if is_number(value) else None

    def y(self, name: str, per: str | None) -> Sample | None:
        metric, row = ALL_METRICS.get(name), self.row
        if not (row.ok or (self.is_drawn and metric is OPERATION)):
            return None
        if metric:
            sample = row.samples.get(metric)
        elif all(name in record.counters for record in row.records):
            sample = Sample.of(record.counters[name] for record in row.records)
        else:
            sample = Sample.of([self.columns[name]]) if is_number(self.columns.get(name)) else None
        count = {None: 1, "edge": self.group.graph.edges, "operation": self._operations(name)}[per]
        return Sample(*(value / count for value in sample)) if sample and count else None

    def _operations(self, column: str) -> int:
        """Those that the column's time is of."""
        work = self.row.worst.workload
        counts = {"insert_s": work.insertions, "delete_s": work.deletions, "query_s": work.queries}
        counts |= {"update_s": work.insertions + work.deletions, "build_s": work.first_edges}
        return counts.get(column, work.operations)

    def line(self, x: str) -> Series:
        series = self.row.series
        if x.startswith("backend.") and x in self.columns:
            file, name, values = keys.split_class(series.backend) or ("", "", {})
            label = series.name.removesuffix(keys.join("", values)[1:]).rstrip(":, ")
            del values[x.removeprefix("backend.")]
            backend = keys.join(f"{file}:{name}", values)
            return replace(series, backend=backend, name=keys.join(label, values))
        return replace(series, threads=1, batch_size=None)


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def results_of(groups: list[Group], x: str = "") -> list[Result]:
    groups = groups if x in SEEDS else pool_seeds(groups)
    return [Result(group, row) for group in groups for row in group.rows.values()]


def _setting_names(results: list[Result]) -> list[str]:
    return list(dict.fromkeys(name for result in results for name in result.settings))


def x_names(results: list[Result]) -> list[str]:
    names = [name for name in _setting_names(results) if "." in name and name not in SEEDS]
    return [n for n in (*SIZES, *PARALLEL, *names, *_RUN) if x_values(results, n) - {0}]


def facets_of(results: list[Result], x: str) -> list[list[Result]]:
    """The results of each panel. Those that lack x stay only if x is a setting of backends."""
    if x not in PARALLEL and not x.startswith("backend."):
        results = [result for result in results if result.x(x) is not None]
    pooled = () if x in SEEDS else SEEDS
    names = [
        name
        for name in _setting_names(results)
        if name not in (x, *pooled) and not name.startswith("backend.")
    ]
    # Settings that may follow x along a line come last, and those of size very last.
    order = sorted(names, key=lambda name: (_may_follow(name, x), _is_size(name)))
    facets = [results]
    for name in order:
        facets = [part for facet in facets for part in _split(facet, name, x)]
    for name in PARALLEL:
        facets = [part for facet in facets for part in _split_parallel(facet, name, x)]
    return [facet for facet in facets if x_values(facet, x)]


def _is_size(name: str) -> bool:
    sizes = ("scale", "rows", "cols", "n", "m", "points", "vertices", "count", "fingerprint")
    return name.rpartition(".")[2] in sizes


def _may_follow(name: str, x: str) -> bool:
    """Whether a setting may change along a line, because it changes with x."""
    if _is_size(name):
        return x in SIZES or _is_size(x) or name == "fingerprint"
    if x in SIZES:
        return name == "generator" or name.startswith("graph")
    return (name, x) == ("workload.ops", "workload.batch")


def x_values(results: list[Result], x: str) -> set[float]:
    return {value for result in results if (value := result.x(x)) is not None}


def _split(results: list[Result], name: str, x: str) -> list[list[Result]]:
    """By a setting, unless it only follows x: a graph's name and rows change with its edges."""
    parts = list(bucket(results, lambda result: result.settings.get(name)).values())
    if len(parts) == 1 or not _may_follow(name, x):
        return parts
    points = {(r.row.series, r.x(x), r.settings.get(name)) for r in results}
    if len({point[:2] for point in points}) < len(points):
        return parts  # or a line would have two values at one x
    has_lines = any(len(x_values(part, x)) > 1 for part in parts)
    return parts if has_lines and name != "workload.ops" else [results]


def _split_parallel(results: list[Result], name: str, x: str) -> list[list[Result]]:
    """A sequential backend has no such setting, and so it is in every part."""
    parts = bucket((r for r in results if r.parallel), lambda result: result.columns[name])
    sequential = [result for result in results if not result.parallel]
    return [results] if name == x or not parts else [sequential + p for p in parts.values()]


def title_of(facet: list[Result], results: list[Result], x: str) -> str:
    """What the panel's results share."""
    first = facet[0]
    shared = {n: v for n, v in first.settings.items() if all(r.settings.get(n) == v for r in facet)}

    def spelled(owner: str, kind: str, shown: Sequence[str] | None = None) -> str:
        values = {n.removeprefix(owner): v for n, v in shared.items() if n.startswith(owner)}
        return keys.join(kind, {k: v for k, v in values.items() if shown is None or k in shown})

    parts = [first.group.name]
    if len({result.group.name for result in facet}) > 1:
        parts = [spelled("graph.", shared.get("generator", ""))]
    if first.group.mixed and parts != [workload_label(first.group.workload)]:
        unusual = {k for r in results for k in keys.split(workload_label(r.group.workload))[1]}
        parts.append(spelled("workload.", shared["workload"], list(unusual)))
    alike = [result for result in results if result.group.mixed == first.group.mixed]
    for name in ("machine", *_RUN):
        if name in shared and len({result.settings[name] for result in alike}) > 1:
            parts.append(f"{name} {shared[name]}")
    parallel = next((result.row.series for result in facet if result.parallel), Series(""))
    if x != "threads" and parallel.threads > 1:
        parts.append(f"{parallel.threads} threads")
    if x != "batch_size" and parallel.batch_size:
        parts.append(f"batch {parallel.batch_size:,}")
    return ", ".join(filter(None, parts))
