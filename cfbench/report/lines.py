"""The line figures: time per stage, and throughput against batch size and against threads."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from cfbench.report import style
from cfbench.report.cells import SMALL, SMALL_NOTE, status_text
from cfbench.report.model import (
    QUERY,
    UPDATE,
    Group,
    Metric,
    Row,
    Sample,
    Series,
    all_series,
    bucket,
)

_MOST_STAGE_TICKS = 10  # for each of the two halves


def stage_figure(group: Group, rows: list[Row], looks: dict[Series, style.Look]) -> Figure:
    """Update time of each stage. A run that ended early shows the stages that it finished."""
    stages = group.records[0].parameters.stages
    with style.styled():
        figure = Figure((7.0, 3.3), layout="constrained")
        axes = figure.subplots()
        axes.set_yscale("log")
        entries = []
        for row in rows:
            samples = _stage_samples(row)
            line = style.draw_line(axes, range(len(samples)), samples, looks[row.series])
            remark = SMALL * row.too_small(UPDATE) if row.ok else f" ({status_text(row.status)})"
            entries.append((line, row.series.label + remark))
        style.log_scale(axes)
        _label_stages(axes, stages)
        axes.set_title(style.wrapped(group.label, 5.5))
        axes.set_ylabel("update time (s)")
        style.add_legend(figure, entries)
        add_notes(figure, rows, [UPDATE])
    return figure


def _stage_samples(row: Row) -> list[Sample]:
    stages = itertools.zip_longest(*(record.stages for record in row.finished or row.records))
    return [Sample.of(stage.update_s for stage in repeats if stage) for repeats in stages]


def _label_stages(axes: Axes, stages: int) -> None:
    step = -(-stages // _MOST_STAGE_TICKS)
    numbers = range(step, stages + 1, step)
    places = [half + number - 1 for half in (0, stages) for number in numbers]
    axes.set_xticks(places, [str(number) for number in numbers] * 2)
    axes.set_xlim(-0.5, 2 * stages - 0.5)
    axes.axvline(stages - 0.5, color="#555555", linewidth=0.6)
    for x, text in ((0.25, "insertion stage"), (0.75, "deletion stage")):
        axes.annotate(
            text,
            (x, 0),
            (0, -26),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="center",
        )


def add_notes(figure: Figure, rows: list[Row], metrics: list[Metric], *more: str) -> None:
    notes = [style.REPEATS_NOTE] if any(len(row.finished) > 1 for row in rows) else []
    if any(row.too_small(metric) for row in rows for metric in metrics):
        notes.append(SMALL_NOTE)
    if notes or more:
        style.add_caption(figure, [*more, *notes])


@dataclass(frozen=True)
class Sweep:
    """A parameter of the parallel backends, along the x axis."""

    name: str
    x: Callable[[Group, Series, Metric], int]
    line: Callable[[Series], Series]  # the series with that parameter at its default
    log_base: int
    note: str


def _stage_size(group: Group, metric: Metric) -> int:
    run = group.records[0].parameters
    return max(1, -(-group.graph.edges // run.stages) if metric is UPDATE else run.queries)


SWEEPS = (
    Sweep(
        "batch size",
        lambda group, series, metric: series.batch_size or _stage_size(group, metric),
        lambda series: replace(series, batch_size=None),
        10,
        "A batch of a whole stage is drawn at its number of updates or queries.",
    ),
    Sweep(
        "threads",
        lambda group, series, metric: series.threads,
        lambda series: replace(series, threads=1),
        2,
        "Without a batch size, a batch is a whole stage.",
    ),
)


def _is_parallel(row: Row) -> bool:
    return row.records[0].backend.parallel


def _lines(group: Group, sweep: Sweep) -> dict[Series, list[Row]]:
    return bucket(filter(_is_parallel, group.rows.values()), lambda row: sweep.line(row.series))


def swept(groups: list[Group], sweep: Sweep) -> list[Group]:
    """The groups in which a backend ran at several values of the parameter."""
    return [g for g in groups if any(len(rows) > 1 for rows in _lines(g, sweep).values())]


def throughput_figure(groups: list[Group], sweep: Sweep) -> Figure:
    """Updates and queries a second, a row per graph. Sequential backends are level lines."""
    lines = sorted({line for group in groups for line in _lines(group, sweep)}, key=Series.order)
    looks = style.looks(all_series(groups))
    shades = colormaps["magma"].resampled(len(lines) + 2)
    line_looks = {
        line: style.Look(to_hex(shades(place + 1)), "", marker)
        for place, (line, marker) in enumerate(zip(lines, itertools.cycle(style.MARKERS)))
    }
    with style.styled():
        figure = Figure((8.0, 0.3 + 2.4 * len(groups)), layout="constrained")
        handles: dict[Series, Artist] = {}
        references: dict[Series, Artist] = {}
        for group, pair in zip(groups, figure.subplots(len(groups), 2, squeeze=False), strict=True):
            for axes, metric in zip(pair, (UPDATE, QUERY), strict=True):
                handles |= _draw_sweep(axes, group, metric, sweep, line_looks)
                references |= _draw_references(axes, group, metric, looks)
                axes.set_ylim(bottom=0)
        entries = [*references.items(), *((line, handles[line]) for line in lines)]
        style.add_legend(figure, [(handle, series.label) for series, handle in entries])
        rows = [row for group in groups for row in group.rows.values()]
        missing = [
            f"{row.series.label} on {group.label}: {status_text(row.status)}."
            for group in groups
            for row in group.rows.values()
            if not row.ok
        ]
        add_notes(figure, rows, [UPDATE, QUERY], "Higher is better.", sweep.note, *missing)
    return figure


def _rate(row: Row, metric: Metric) -> Sample | None:
    """Millions of operations a second."""
    if not row.ok:
        return None
    stages = row.records[0].stages
    count = sum(stage.updates if metric is UPDATE else stage.queries for stage in stages)
    return Sample.of([count / 1e6]).over(row.samples[metric])


def _draw_sweep(
    axes: Axes, group: Group, metric: Metric, sweep: Sweep, looks: dict[Series, style.Look]
) -> dict[Series, Artist]:
    handles, ticks = {}, set()
    for line, rows in _lines(group, sweep).items():
        places = {sweep.x(group, row.series, metric): row for row in rows}
        rates = {x: rate for x in sorted(places) if (rate := _rate(places[x], metric))}
        handles[line] = style.draw_line(axes, rates, list(rates.values()), looks[line])
        ticks |= set(places)
    axes.set_xlim(min(ticks) / sweep.log_base**0.2, max(ticks) * sweep.log_base**0.2)
    axes.set_xscale("log", base=sweep.log_base)
    if sweep.name == "threads" or max(ticks) < 10 * min(ticks):
        axes.set_xticks(sorted(ticks))
    style.plain_ticks(axes.xaxis)
    axes.set_xlabel(sweep.name)
    axes.set_ylabel(f"million {'updates' if metric is UPDATE else 'queries'} / s")
    mark = SMALL * any(row.too_small(metric) for row in group.rows.values())
    axes.set_title(style.wrapped(group.label + mark, 2.9))
    return handles


def _draw_references(
    axes: Axes, group: Group, metric: Metric, looks: dict[Series, style.Look]
) -> dict[Series, Artist]:
    handles: dict[Series, Artist] = {}
    for series, row in group.rows.items():
        if not _is_parallel(row) and (rate := _rate(row, metric)):
            look = looks[series]
            dashes = (0, (1 + 3 * list(looks).index(series), 1.5))
            handles[series] = axes.axhline(rate.median, color=look.colour, linestyle=dashes)
            axes.axhspan(rate.low, rate.high, color=look.colour, alpha=0.12, linewidth=0)
    return handles
