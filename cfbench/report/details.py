"""Where one run's time and memory go: along its stages, and by the kind of operation."""

import itertools
from collections.abc import Callable, Iterator

from cfbench.experiment.records import Record, Stage
from cfbench.files import safe_name
from cfbench.report.cells import BYTES, SECONDS, status_text
from cfbench.report.lines import Panel, Point, Quantity, line_picture
from cfbench.report.model import (
    MEAN_OF,
    PERCENTILES,
    PERCENTILES_OF,
    Group,
    Metric,
    Row,
    Sample,
    main_series,
)
from cfbench.report.style import Picture

_Measure = Callable[[Record, Stage], float | None]

_STAGE = Quantity("", "stage (+ inserts, \N{MINUS SIGN} deletes)")
_PROGRESS = Quantity("", "operations done")
_MEMORY = Quantity("peak_bytes", "memory", BYTES)
_TIME = Quantity("", "time", SECONDS)


def _memory(record: Record, stage: Stage) -> float | None:
    """At the stage's end, or the peak until then if the backend reports only that."""
    resident = stage.rss or stage.peak_rss
    return max(resident - record.baseline_rss, 0) if resident else None


def _pace(record: Record, stage: Stage) -> float | None:
    """None for the few operations that a stream starts with, whose time is that of the call."""
    longest = max((one.operations for one in record.stages if one.kind != "build"), default=0)
    counts = stage.kind != "build" and stage.operations > longest / 10
    return stage.seconds / stage.operations if counts else None


_OF_STAGED: dict[Quantity, _Measure] = {
    Quantity("update_s", "update time", SECONDS): lambda _, stage: stage.update_s,
    Quantity("query_s", "query time", SECONDS): lambda _, stage: stage.query_s or None,
    _MEMORY: _memory,
}
_OF_MIXED: dict[Quantity, _Measure] = {
    Quantity("operation_s", "time per operation", SECONDS): _pace,
    _MEMORY: _memory,
}


def detail_picture(group: Group) -> Picture | None:
    """None if the records have no more than the overview shows."""
    rows = [group.rows[series] for series in main_series([group])]
    panels = [
        Panel(
            group.label,
            _PROGRESS if group.mixed else _STAGE,
            y,
            {r.series: _along(r, measure) for r in rows},
        )
        for y, measure in (_OF_MIXED if group.mixed else _OF_STAGED).items()
    ]
    for panel in panels:
        panel.remarks = {row.series: status_text(row.status) for row in rows if not row.ok}
        panel.ticks = {} if group.mixed else _stage_ticks(rows[0].worst.parameters.stages)
    if group.mixed:
        panels = [p for p in panels if any(len(line) > 1 for line in p.lines.values())]
        panels += _latency_panels(group, rows)
    if not (panels := [panel for panel in panels if any(point.y.high for point in panel.points)]):
        return None
    caption = f"Where the time and memory go on {group.label}."
    return line_picture(f"stages-{safe_name(group.label)}", caption, panels, 3)


def _along(row: Row, measure: _Measure) -> list[Point]:
    """A run that ended early shows the stages that it finished."""
    values: dict[int, list[tuple[float, float]]] = {}
    for record in row.finished or row.records:
        done = itertools.accumulate(s.operations * (s.kind != "build") for s in record.stages)
        for place, (stage, operations) in enumerate(zip(record.stages, done, strict=True)):
            if (value := measure(record, stage)) is not None:
                x = operations if record.parameters.mixed else place + 1
                values.setdefault(place, []).append((x, value))
    return [Point(found[0][0], Sample.of(value for _, value in found)) for found in values.values()]


def _stage_ticks(stages: int) -> dict[float, str]:
    numbers = {1, -(-stages // 2), stages} if stages < 4 else {stages // 2, stages}
    signs = {0: "+", stages: "\N{MINUS SIGN}"}
    return {
        start + number: f"{sign}{number}" for start, sign in signs.items() for number in numbers
    }


def _latency_panels(group: Group, rows: list[Row]) -> Iterator[Panel]:
    def panel(x_title: str, y: Quantity, metrics: dict[str, Metric]) -> Panel:
        places = dict(enumerate(metrics.values()))
        lines = {
            row.series: [Point(x, row.samples[m]) for x, m in places.items() if row.has(m)]
            for row in rows
        }
        remarks = {row.series: "percentiles of batches" for row in rows if row.tail_is_of_batches}
        ticks = {float(x): name for x, name in enumerate(metrics)}
        return Panel(group.label, Quantity("", x_title), y, lines, ticks, y is _TIME, remarks)

    if any(row.has(metric) for row in rows for metric in MEAN_OF.values()):
        yield panel("", Quantity("", "mean time", SECONDS), MEAN_OF)
        for kind, metrics in PERCENTILES_OF.items():
            yield panel(kind, _TIME, {metric.short: metric for metric in metrics})
    elif any(row.has(PERCENTILES[0]) for row in rows):
        yield panel("any operation", _TIME, {metric.short: metric for metric in PERCENTILES})
