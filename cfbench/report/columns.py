"""A result as named columns. CSV and JSON print them, and a sweep draws one against another."""

import functools
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from cfbench import keys
from cfbench.report.model import (
    BUILD,
    LATENCY_METRICS,
    METRICS,
    OPERATION,
    PEAK,
    STREAM,
    TAIL,
    Group,
    Metric,
    Row,
    parsed_workload,
)
from cfbench.workloads.spec import key_values

_STREAM_METRICS = (BUILD, STREAM, OPERATION, *TAIL)
_PARAMETERS = ("stages", "queries", "seed", "threads", "batch_size")
_HARDNESS = ("yes_share", "change_share", "largest_component")
_GENERATOR = re.compile(r"[a-zA-Z-]{2,}:(?: *\w+ *=[^,=/\\]*,?)*")


class KeyValue(NamedTuple):
    """Sorts as a number, and is shown as it was written."""

    number: float  # infinite for a word
    text: str

    @classmethod
    def of(cls, text: str) -> "KeyValue":
        number = keys.number(text.lower())
        return cls(math.inf if number is None else number, text)

    @property
    def value(self) -> float | str:
        return self.text if self.number == math.inf else self.number


def graph_keys(group: Group) -> tuple[str, dict[str, KeyValue]]:
    """The generator and its keys. A file has neither, nor has the graph that a workload makes."""
    name = group.graph.name
    if not _GENERATOR.fullmatch(name) or group.made_by_workload:
        return "", {}
    kind, _, settings = name.lower().replace(" ", "").partition(":")
    pairs = (setting.split("=") for setting in settings.split(",") if setting)
    return kind, {key: KeyValue.of(text) for key, text in pairs}


def workload_keys(group: Group) -> tuple[str, dict[str, KeyValue]]:
    """A share is a number up to 1, a duration is in seconds, and a batch is in edges."""
    return group.workload.partition(":")[0], _workload_keys(group.workload, group.graph.edges)


@functools.cache
def _workload_keys(workload: str, edges: int) -> dict[str, KeyValue]:
    if not (spec := parsed_workload(workload)):
        return {}
    values, texts = key_values(spec), keys.split(workload)[1]
    if hasattr(spec, "batch_size"):
        values["batch"] = spec.batch_size(edges)
    return {
        key: KeyValue(value if isinstance(value, int | float) else math.inf, texts[key])
        for key, value in values.items()
        if key in texts
    }


def key_columns(group: Group, row: Row) -> dict[str, KeyValue]:
    """graph.scale, workload.queries, backend.limit and their like."""
    of_class = keys.split_class(row.series.backend)
    owners = {
        "graph": graph_keys(group)[1],
        "workload": workload_keys(group)[1],
        "backend": {key: KeyValue.of(text) for key, text in of_class[2].items()}
        if of_class
        else {},
    }
    return {f"{owner}.{key}": value for owner in owners for key, value in owners[owner].items()}


def _figure(row: Row, metric: Metric, statistic: str = "median") -> float | None:
    if metric not in row.samples:
        return None
    value = getattr(row.samples[metric], statistic)
    return (
        round(value)
        if metric is PEAK
        else round(value, 9 if metric.least or metric in TAIL else 12)
    )


def _ranges(row: Row, metrics: Iterable[Metric]) -> dict[str, float | None]:
    return {
        f"{metric.key}_{suffix}": _figure(row, metric, statistic)
        for metric in metrics
        for suffix, statistic in (("min", "low"), ("max", "high"))
    }


def columns(group: Group, row: Row) -> dict[str, Any]:
    record, workload = row.worst, row.worst.workload
    stream_counts = {
        "stream_first_edges": workload.first_edges,
        "stream_operations": record.operations,
        "stream_dropped": sum(workload.dropped.values()),
    }
    latency_per = "batch" if row.tail_is_of_batches else "operation"
    found = {
        "graph": group.graph.name,
        "backend": row.series.backend,
        "status": row.status,
        "vertices": group.graph.vertices,
        "edges": group.graph.edges,
        **{metric.key: _figure(row, metric) for metric in METRICS},
        "repeats": len(row.records),
        "repeats_ok": len(row.finished),
        **_ranges(row, METRICS),
        "too_small": " ".join(m.key for m in (*METRICS, *_STREAM_METRICS) if row.too_small(m)),
        "stages_finished": 0 if group.mixed else len(record.stages),
        "cause": row.cause,
        **{key: getattr(record.parameters, key) for key in _PARAMETERS},
        "rebuild": group.graph.rebuild,
        "fingerprint": group.graph.fingerprint,
        "machine": record.machine.id,
        "code_version": record.backend.code_version,
        "current": group.current,
        "external": row.series.external,
        "workload": group.workload,
        **{metric.key: _figure(row, metric) for metric in _STREAM_METRICS},
        **_ranges(row, _STREAM_METRICS),
        "latency_per": latency_per if TAIL[0] in row.samples else None,
        **(stream_counts if group.mixed else dict.fromkeys(stream_counts)),
        "label": row.series.name,
        "method": row.series.method or None,
        "lookahead": row.series.lookahead,
        **{metric.key: _figure(row, metric) for metric in LATENCY_METRICS},
        **{name: getattr(workload.hardness, name, None) for name in _HARDNESS},
        **{name: key.value for name, key in key_columns(group, row).items()},
    }
    # An external backend names its own counters, and may not overwrite a column with one.
    return found | {
        f"counter_{name}" if name in found else name: value for name, value in row.counters.items()
    }
