"""Any column against any setting: which results make a line, and which lines share a panel."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cfbench import keys
from cfbench.errors import CfbenchError
from cfbench.files import safe_name
from cfbench.report.cells import BYTES, SECONDS, status_text
from cfbench.report.columns import columns, graph_keys, key_columns, workload_keys
from cfbench.report.grouping import pool_seeds
from cfbench.report.lines import Panel, Point, Quantity, line_picture
from cfbench.report.markup import printable
from cfbench.report.model import (
    ALL_METRICS,
    OPERATION,
    PEAK,
    PERCENTILES,
    QUERY,
    STREAM,
    UPDATE,
    Group,
    Row,
    Sample,
    Series,
    bucket,
    workload_label,
)
from cfbench.report.style import Picture

SPEEDUP = "speedup"  # a column for --y alone
_SIZES = ("vertices", "edges")
_PARALLEL = ("threads", "batch_size")  # settings that a sequential backend lacks
_RUN = ("stages", "queries")
_SEEDS = ("seed", "graph.seed")
_PERCENTILES = tuple(metric.key for metric in PERCENTILES)
_MOST_PANELS, _MOST_PANELS_UNASKED = 60, 12
_CAPTION = "Medians, with error bars over the repeats and seeds."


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
        generator, made_by_workload = (
            graph_keys(group)[0],
            group.name == workload_label(group.workload),
        )
        return {
            "machine": found["machine"][:8],
            "workload": workload_keys(group)[0],
            **{name: str(found[name]) for name in (*_RUN, "seed")},
            "generator": generator,
            "graph": "" if generator or made_by_workload else group.graph.name,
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
        value = None if name in _PARALLEL and not self.parallel else self.columns.get(name)
        if name == "batch_size" and self.parallel and not value and not self.group.mixed:
            stage = self.row.worst.parameters  # a whole stage is one batch
            return max(
                1, stage.queries if y == QUERY.key else -(-self.group.graph.edges // stage.stages)
            )
        return value if _is_number(value) else None

    def y(self, name: str, per: str | None) -> Sample | None:
        metric, row = ALL_METRICS.get(name), self.row
        if not (row.ok or (self.is_drawn and metric is OPERATION)):
            return None
        if metric:
            sample = row.samples.get(metric)
        elif all(name in record.counters for record in row.records):
            sample = Sample.of(record.counters[name] for record in row.records)
        else:
            sample = Sample.of([self.columns[name]]) if _is_number(self.columns.get(name)) else None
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
            del values[x.removeprefix("backend.")]
            backend = keys.join(f"{file}:{name}", values)
            return replace(series, backend=backend, name=keys.join(name, values))
        return replace(series, threads=1, batch_size=None)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _results(groups: list[Group], x: str = "") -> list[Result]:
    groups = groups if x in _SEEDS else pool_seeds(groups)
    return [Result(group, row) for group in groups for row in group.rows.values()]


def _x_names(results: list[Result]) -> list[str]:
    names = dict.fromkeys(name for result in results for name in result.settings if "." in name)
    return [n for n in (*_SIZES, *_PARALLEL, *names, *_RUN) if any(r.x(n) for r in results)]


def _facets(results: list[Result], x: str) -> list[list[Result]]:
    """The results of each panel. Those that lack x stay only if x is a setting of backends."""
    if x not in _PARALLEL and not x.startswith("backend."):
        results = [result for result in results if result.x(x) is not None]
    names = dict.fromkeys(name for result in results for name in result.settings if name != x)
    names = {name: None for name in names if not name.startswith("backend.")}
    # Settings that may follow x along a line come last, and those of size very last.
    order = sorted(names, key=lambda name: (_may_follow(name, x), _is_size(name)))
    facets = [results]
    for name in order:
        facets = [part for facet in facets for part in _split(facet, name, x)]
    for name in _PARALLEL:
        facets = [part for facet in facets for part in _split_parallel(facet, name, x)]
    return [facet for facet in facets if _xs(facet, x)]


def _is_size(name: str) -> bool:
    sizes = ("scale", "rows", "cols", "n", "m", "points", "vertices", "count", "fingerprint")
    return name.rpartition(".")[2] in sizes


def _may_follow(name: str, x: str) -> bool:
    if x in _SIZES:
        return name in ("generator", "graph", "fingerprint") or "." in name
    of_graph = x.startswith("graph.") and name.startswith("graph.")
    return of_graph or name == "fingerprint" or (name, x) == ("workload.ops", "workload.batch")


def _xs(results: list[Result], x: str) -> set[float]:
    return {value for result in results if (value := result.x(x)) is not None}


def _split(results: list[Result], name: str, x: str) -> list[list[Result]]:
    """By a setting, unless it only follows x: a graph's name and rows change with its edges."""
    parts = list(bucket(results, lambda result: result.settings.get(name)).values())
    if len(parts) == 1 or not _may_follow(name, x):
        return parts
    points = {(r.row.series, r.x(x), r.settings.get(name)) for r in results}
    if len({point[:2] for point in points}) < len(points):
        return parts  # or a line would have two values at one x
    same_graph = len({result.group.identity for result in results}) == 1
    has_lines = any(len(_xs(part, x)) > 1 for part in parts)
    if x in _SIZES and name.startswith("workload.") and not _is_size(name):
        return parts
    return parts if has_lines and not same_graph else [results]


def _split_parallel(results: list[Result], name: str, x: str) -> list[list[Result]]:
    """A sequential backend has no such setting, and so it is in every part."""
    parts = bucket((r for r in results if r.parallel), lambda result: result.columns[name])
    sequential = [result for result in results if not result.parallel]
    return [results] if name == x or not parts else [sequential + p for p in parts.values()]


def _title(facet: list[Result], results: list[Result], x: str) -> str:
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
    for name in ("machine", *_RUN):
        if (
            name in shared
            and len({r.settings[name] for r in results if r.group.mixed == first.group.mixed}) > 1
        ):
            parts.append(f"{name} {shared[name]}")
    if parallel := next((result.row.series for result in facet if result.parallel), None):
        parts += [f"{parallel.threads} threads"] * (x != "threads" and parallel.threads > 1)
        parts += [f"batch {parallel.batch_size or 0:,}"] * (
            x != "batch_size" and bool(parallel.batch_size)
        )
    return ", ".join(filter(None, parts))


def _quantity(name: str, per: str | None = None) -> Quantity:
    metric, suffix = ALL_METRICS.get(name), f" per {per}" if per else ""
    if metric:
        return Quantity(name, metric.title + suffix, BYTES if metric is PEAK else SECONDS)
    return Quantity(name, name.rpartition(".")[2].replace("_", " ") + suffix)


def _panel(facet: list[Result], title: str, x: str, y: str, per: str | None) -> Panel:
    panel, column = Panel(title, _quantity(x), _quantity(y, per), {}), y
    if y == SPEEDUP:
        column = (OPERATION if facet[0].group.mixed else UPDATE).key
        panel.y = Quantity(y, "speed-up" if facet[0].group.mixed else "speed-up of updates")
    for series, results in bucket(facet, lambda result: result.line(x)).items():
        points = [
            Point(result.x(x, y), sample, not result.row.ok)
            for result in results
            if (sample := result.y(column, per))
        ]
        if points := _speedups(points) if y == SPEEDUP else points:
            panel.lines[series] = points
        if y.endswith(_PERCENTILES) and any(r.row.tail_is_of_batches for r in results):
            panel.remarks[series] = "percentiles of batches"
        if ended := {status_text(r.row.status) for r in results if not r.is_drawn}:
            panel.lines.setdefault(series, [])
            panel.remarks[series] = "missing: " + ", ".join(sorted(ended))
    texts = {value: r.settings.get(x) or str(value) for r in facet if (value := r.x(x)) is not None}
    in_words = x != "workload.batch" and any(keys.number(t) is None for t in texts.values())
    if in_words or (len(texts) <= 8 and max(texts) < 100):
        panel.ticks = texts
    return panel


def _speedups(points: list[Point]) -> list[Point]:
    """Over the line's time at its least x, whose own range is left to its own error bar."""
    points = sorted(point for point in points if point.x is not None and point.y.low > 0)
    if len(points) < 2:
        return []
    first = points[0].y.median
    return [
        p._replace(y=Sample(*(first / t for t in (p.y.median, p.y.high, p.y.low)))) for p in points
    ]


def _picture(
    name: str,
    facets: list[list[Result]],
    x: str,
    ys: Sequence[str] = (),
    per: str | None = None,
    most: int = _MOST_PANELS,
) -> Picture:
    """A row of panels for each facet, or with one y a panel each."""
    results, rows = [result for facet in facets for result in facet], []
    for facet in facets[:most]:
        usual = (STREAM if per else OPERATION, PEAK)
        names = ys or [m.key for m in (usual if facet[0].group.mixed else (UPDATE, QUERY, PEAK))]
        row = [_panel(facet, _title(facet, results, x), x, y, per) for y in names]
        rows.append([panel for panel in row if panel.points] or row[:1])
    if not ys and sum(map(len, rows)) > most:
        rows = [row[:1] for row in rows]
    across = max(map(len, rows))
    rows = rows[: most // across]
    remark = f"It shows {len(rows)} of {len(facets)} settings." * (len(facets) > len(rows))
    across = across if across > 1 else min(3, math.ceil(math.sqrt(len(rows))))
    picture = line_picture(name, _CAPTION, [panel for row in rows for panel in row], across)
    return picture._replace(remark=remark)


def noticed_sweeps(groups: list[Group]) -> Iterator[Picture]:
    """One for each setting that took several values while the others stayed."""
    results, drawn = _results(groups), []
    for x in _x_names(results):
        if x in _SIZES or len(_xs(results, x)) < 2:
            continue
        facets = [facet for facet in _facets(results, x) if _has_a_line(facet, x)]
        if facets and (members := {frozenset(facet) for facet in facets}) not in drawn:
            drawn.append(members)  # rows and cols that grow together are one sweep
            yield _picture(f"sweep-{safe_name(x)}", facets, x, most=_MOST_PANELS_UNASKED)
            if x == "threads":
                yield _picture(SPEEDUP, facets, x, [SPEEDUP], most=_MOST_PANELS_UNASKED)


def _has_a_line(facet: list[Result], x: str) -> bool:
    return any(len(_xs(line, x)) > 1 for line in bucket(facet, lambda r: r.line(x)).values())


def chosen_sweep(groups: list[Group], x: str, ys: Sequence[str], per: str | None) -> Picture:
    """Refuses a column that these results have no numbers for."""
    results = _results(groups, x)
    if not _xs(results, x) or x not in (*_x_names(results), *_SEEDS):
        raise _unknown("--x", x, _x_names(results))
    results = [result for facet in _facets(results, x) for result in facet]
    numeric = {n: None for r in results for n, value in r.columns.items() if _is_number(value)}
    for y in ys:
        if y not in numeric and y != SPEEDUP:
            raise _unknown(
                "--y", y, [*(n for n in numeric if n[-4:] not in ("_min", "_max")), SPEEDUP]
            )
        if per and (y == SPEEDUP or (y in ALL_METRICS and not ALL_METRICS[y].least)):
            raise CfbenchError(f"{y} is not a total, so --per cannot divide it; leave out --per.")
    facets = _facets(list(dict.fromkeys(results)), x)
    having = [f for f in facets if any(_is_number(r.columns.get(y)) for r in f for y in ys)]
    name = "-".join([*ys, *(["per", per] if per else []), "by", x])
    return _picture(safe_name(name), having or facets, x, ys, per)


def _unknown(flag: str, name: str, names: Sequence[str]) -> CfbenchError:
    choices = printable(", ".join(names))
    return CfbenchError(
        f"These results have no numbers for {flag} '{name}'; choose from {choices}."
    )
