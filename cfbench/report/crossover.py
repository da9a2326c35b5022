"""Time per operation against the size of a workload's batches, and where recomputing wins."""

import itertools
import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cfbench.report import style
from cfbench.report.cells import SMALL, digits, status_text
from cfbench.report.grouping import Setting, group_records
from cfbench.report.lines import add_notes
from cfbench.report.model import (
    OPERATION,
    Group,
    Row,
    Sample,
    Series,
    all_series,
    parsed_workload,
    sweep_of,
)
from cfbench.workloads.kinds.churn import Churn

_STATIC = Series("static")
_RECOMPUTING = ("static", "auto")  # auto recomputes when that pays, so it is no dynamic rival
_SHADE = {"color": "#999933", "alpha": 0.15, "linewidth": 0}
_CUT_SHORT = {"marker": "x", "color": "black", "linestyle": "none", "markersize": 8}


class BatchSweep(NamedTuple):
    """Groups that differ only in the batch size and the length of their workload."""

    label: str
    points: list[tuple[int, Group]]  # by ascending batch size

    def has_smaller_than(self, group: Group) -> bool:
        return any(group.label == larger.label for _, larger in self.points[1:])


def batch_sweeps(groups: list[Group]) -> list[BatchSweep]:
    """Where several groups have one batch size, each backend's longest stream counts."""
    points: dict[Setting, dict[int, Group]] = defaultdict(dict)
    stand_ins = {}
    for group in sorted(groups, key=_length):
        if isinstance(spec := parsed_workload(group.workload), Churn):
            # The same run at the default batch size stands for the sweep, and gives it its label.
            record = group.records[0]
            run = replace(record.parameters, workload=sweep_of(spec))
            setting = Setting.of(stand_in := replace(record, parameters=run))
            stand_ins[setting] = stand_in
            size = spec.batch_size(group.graph.edges)
            rows = points[setting].get(size, group).rows | group.rows
            points[setting][size] = replace(group, rows=rows)
    return [
        BatchSweep(group.label, sorted(found.items()))
        for group in group_records(stand_ins.values())
        if len(found := points[Setting.of(group.records[0])]) > 1
    ]


def _length(group: Group) -> int:
    return group.records[0].workload.operations


def _pace(row: Row | None) -> Sample | None:
    """Seconds an operation. A run that timed out has one too, from the part that it finished."""
    sample = row.samples.get(OPERATION) if row and row.status in ("ok", "timeout") else None
    return sample if sample and sample.low > 0 else None


def _advantage(group: Group) -> float | None:
    """The logarithm of the fastest dynamic structure's time over that of recomputing."""
    rows = (row for s, row in group.rows.items() if s.backend not in _RECOMPUTING or s.external)
    rivals, own = [p.median for row in rows if (p := _pace(row))], _pace(group.rows.get(_STATIC))
    return math.log(min(rivals) / own.median) if rivals and own else None


def winning_spans(sweep: BatchSweep) -> list[tuple[float, float]] | None:
    """The batch sizes at which recomputing is fastest, or None if that was not measured.

    Between two measured sizes the lines are taken as straight, as they are drawn.
    """
    known = [(size, lead) for size, g in sweep.points if (lead := _advantage(g)) is not None]
    if not known:
        return None
    ends: list[float] = [known[0][0]] if known[0][1] > 0 else []
    for (left, before), (right, after) in itertools.pairwise(known):
        if (before > 0) != (after > 0):
            ends.append(left * (right / left) ** (before / (before - after)))
    ends += [known[-1][0]] if known[-1][1] > 0 else []
    return list(zip(ends[::2], ends[1::2], strict=True))


def batch_figure(sweeps: list[BatchSweep]) -> Figure:
    groups = [group for sweep in sweeps for _, group in sweep.points]
    looks = style.looks(all_series(groups))
    across = min(len(sweeps), 2)
    down = -(-len(sweeps) // across)
    with style.styled():
        figure = Figure((3.5 + 3.0 * across, 0.3 + 3.0 * down), layout="constrained")
        handles: dict[Series, Artist] = {}
        for place, sweep in enumerate(sweeps, start=1):
            handles |= _draw_sweep(figure.add_subplot(down, across, place), sweep, looks)
        entries = [(handles[series], series.label) for series in looks if series in handles]
        if any(map(winning_spans, sweeps)):
            entries.append((Patch(**_SHADE), "recomputing wins"))  # type: ignore[arg-type]
        rows = [row for group in groups for row in group.rows.values()]
        if any(not row.ok and _pace(row) for row in rows):
            entries.append((Line2D([], [], **_CUT_SHORT), "timed out"))  # type: ignore[arg-type]
        if entries:
            style.add_legend(figure, entries)
        add_notes(figure, rows, [OPERATION], *_caption(sweeps, rows))
    return figure


def _caption(sweeps: list[BatchSweep], rows: list[Row]) -> list[str]:
    sentences = ["Log scales; lower is better."]
    if any(winning_spans(sweep) is not None for sweep in sweeps):
        sentences.append("Recomputing wins where static beats every other backend but auto.")
    if any(not row.ok and _pace(row) for row in rows):
        sentences.append("A run that timed out is drawn from the operations that it finished.")
    absent = (f"{row.series.label} ({status_text(row.status)})" for row in rows if not _pace(row))
    if names := ", ".join(dict.fromkeys(absent)):
        sentences.append(f"Points are missing for {names}.")
    return sentences


def _draw_sweep(
    axes: Axes, sweep: BatchSweep, looks: dict[Series, style.Look]
) -> dict[Series, Artist]:
    sizes = [size for size, _ in sweep.points]
    axes.set(xscale="log", yscale="log", xlim=(sizes[0] / 1.5, sizes[-1] * 1.5))
    handles = {}
    for series, look in looks.items():
        rows = [(size, group.rows[series]) for size, group in sweep.points if series in group.rows]
        drawn = [(size, row, _in_units(pace)) for size, row in rows if (pace := _pace(row))]
        if drawn:
            xs, _, samples = zip(*drawn, strict=True)
            handles[series] = style.draw_line(axes, xs, samples, look)
        for size, row, sample in drawn:
            if row.too_small(OPERATION):
                axes.annotate(SMALL, (size, sample.median), (4, 3), textcoords="offset points")
            if not row.ok:
                axes.plot(size, sample.median, **_CUT_SHORT)  # type: ignore[arg-type]
    spans = winning_spans(sweep)
    for span in spans or ():
        axes.axvspan(*span, **_SHADE)  # type: ignore[arg-type]
    style.log_scale(axes)
    if sizes[-1] < 10 * sizes[0]:
        axes.set_xticks(sizes)
    style.plain_ticks(axes.xaxis)
    axes.set(xlabel="batch size (edges)", ylabel=f"time per operation ({OPERATION.unit})")
    lines = (sweep.label, _outcome(spans, sweep))
    axes.set_title("\n".join(style.wrapped(line, 3.6) for line in lines if line), fontsize=9)
    return handles


def _in_units(sample: Sample) -> Sample:
    return Sample(*(value / OPERATION.per_unit for value in sample))


def _outcome(spans: list[tuple[float, float]] | None, sweep: BatchSweep) -> str:
    if not spans:
        return "" if spans is None else "Recomputing wins at no size measured"
    start, end = spans[-1]
    size, last = (f"{float(f'{x:.2g}'):,.0f}" for x in (start, end))
    if end < sweep.points[-1][0]:
        return f"Recomputing wins from {size} to {last}"
    share = 100 * start / max(sweep.points[0][1].graph.edges, 1)
    return f"Recomputing wins from {size} ({digits(share, 2)}% of the edges)"
