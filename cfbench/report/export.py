"""`cfbench table`: a row per graph and backend, for people or for programs."""

import json
from collections.abc import Iterable
from typing import Any

from cfbench import progress
from cfbench.report.cells import SMALL_TO_TRUST
from cfbench.report.grouping import mixture_notes
from cfbench.report.markup import as_latex, as_markdown, csv_lines, printable
from cfbench.report.model import (
    BUILD,
    METRICS,
    OPERATION,
    PEAK,
    STREAM,
    TAIL,
    Group,
    Metric,
    Row,
    current,
)
from cfbench.report.tables import cause, results_tables
from cfbench.report.terminal import as_text

_STREAM_METRICS = (BUILD, STREAM, OPERATION, *TAIL)
_BUSY_BELOW = 0.8
_ENDINGS = {
    "wrong": "gave a wrong answer",
    "crashed": "crashed",
    "out_of_memory": "ran out of memory",
    "timeout": "timed out",
}
_MOST_NAMED = 6
_PARAMETERS = ("stages", "queries", "seed", "threads", "batch_size")


def export(groups: list[Group], form: str) -> str:
    """form is csv, json, markdown, latex or text."""
    if write := {"markdown": as_markdown, "latex": as_latex, "text": as_text}.get(form):
        return "\n".join(map(write, results_tables(groups, sizes=form == "markdown")))
    rows = [_fields(group, row) for group in groups for row in group.rows.values()]
    names = list(dict.fromkeys(name for row in rows for name in row))
    if form == "json":
        return json.dumps([dict.fromkeys(names) | row for row in rows], indent=1) + "\n"
    return csv_lines([names, *([row.get(name) for name in names] for row in rows)])


def _figure(row: Row, metric: Metric, statistic: str) -> float | None:
    if metric not in row.samples:
        return None
    value = getattr(row.samples[metric], statistic)
    return round(value) if metric is PEAK else round(value, 12 if metric is OPERATION else 9)


def _ranges(row: Row, metrics: Iterable[Metric]) -> dict[str, float | None]:
    return {
        f"{metric.key}_{suffix}": _figure(row, metric, statistic)
        for metric in metrics
        for suffix, statistic in (("min", "low"), ("max", "high"))
    }


def _latency_per(row: Row) -> str | None:
    if TAIL[0] not in row.samples:
        return None
    return "batch" if row.tail_is_of_batches else "operation"


def _fields(group: Group, row: Row) -> dict[str, Any]:
    record = row.worst
    counts = {
        "first_edges": record.workload.first_edges,
        "operations": record.operations,
        "dropped": sum(record.workload.dropped.values()),
    }
    fields = {
        "graph": group.graph.name,
        "backend": row.series.backend,
        "status": row.status,
        "vertices": group.graph.vertices,
        "edges": group.graph.edges,
        **{metric.key: _figure(row, metric, "median") for metric in METRICS},
        "repeats": len(row.records),
        "repeats_ok": len(row.finished),
        **_ranges(row, METRICS),
        "too_small": " ".join(m.key for m in (*METRICS, *_STREAM_METRICS) if row.too_small(m)),
        "stages_finished": 0 if group.mixed else len(record.stages),
        "cause": cause(row),
        **{key: getattr(record.parameters, key) for key in _PARAMETERS},
        "rebuild": group.graph.rebuild,
        "fingerprint": group.graph.fingerprint,
        "machine": record.machine.id,
        "code_version": record.backend.code_version,
        "current": group.current,
        "external": row.series.external,
        "workload": group.workload,
        **{metric.key: _figure(row, metric, "median") for metric in _STREAM_METRICS},
        **_ranges(row, _STREAM_METRICS),
        "latency_per": _latency_per(row),
        **{f"stream_{name}": count if group.mixed else None for name, count in counts.items()},
    }
    # An external backend names its own counters, and may not overwrite a column with one.
    return fields | {
        f"counter_{name}" if name in fields else name: value for name, value in row.counters.items()
    }


def cautions(groups: list[Group], *, beside_statuses: bool = False) -> list[str]:
    """What a reader should know of these results, for where no note can stand beside them."""
    small = dict.fromkeys(
        printable(group.graph.name)
        for group in groups
        if any(
            row.too_small(metric) for row in group.rows.values() for metric in (*METRICS, STREAM)
        )
    )
    note = f"Some values of {', '.join(small)} are too {SMALL_TO_TRUST} Use larger inputs."
    notes = [] if beside_statuses else _unfinished_notes(groups)
    notes += [*([note] if small else []), *_busy_note(groups)]
    return list(map(printable, notes + mixture_notes(groups)))


def _unfinished_notes(groups: list[Group]) -> list[str]:
    """Means and verdicts rest on the other runs, and must not look as if all had gone well."""
    runs = [
        (row.status, f"{row.series.label} on {group.label}")
        for group in current(groups)
        for row in group.rows.values()
        if row.status in _ENDINGS
    ]
    notes = []
    for status, ending in _ENDINGS.items():
        if names := [name for ended, name in runs if ended == status]:
            if len(names) > _MOST_NAMED:
                names[_MOST_NAMED - 1 :] = [f"and {len(names) - _MOST_NAMED + 1} more"]
            notes.append(f"Runs that {ending} are in no ratio: {'; '.join(names)}.")
    return notes


def _busy_note(groups: list[Group]) -> list[str]:
    shares = [record.cpu_share or 1 for group in current(groups) for record in group.records]
    if not (busy := sum(share < _BUSY_BELOW for share in shares)):
        return []
    return [
        f"The machine was busy: {busy} of {len(shares)} runs had under {_BUSY_BELOW:.0%} of a "
        "processor, so their times are long and noisy. Repeat them with --force when it is quiet."
    ]


def warn_of(groups: list[Group], *, beside_statuses: bool = False) -> None:
    for note in cautions(groups, beside_statuses=beside_statuses):
        progress.warn(note)
