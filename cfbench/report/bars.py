"""Bars that are multiples of a baseline: the paper's main figure, and its like for streams."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke

from cfbench.report import style
from cfbench.report.cells import BATCHED, BATCHED_NOTE, digits, duration, marks, status_text
from cfbench.report.model import (
    OPERATION,
    P999,
    PEAK,
    QUERY,
    SLOWEST,
    UPDATE,
    Group,
    Metric,
    Row,
    Series,
    baseline_of,
    main_series,
)
from cfbench.report.paper import GIGABYTE
from cfbench.units import format_bytes

GREY = "#88888860"

_PANELS = {PEAK: "Peak space", UPDATE: "Total update time", QUERY: "Total query time"}
_STREAM_PANELS = {
    OPERATION: "Mean time per operation",
    P999: "99.9th percentile of an operation's time",
    SLOWEST: "Slowest operation",
    PEAK: "Peak space",
}
_MOST_GROUPS, _MOST_BARS = 24, 200  # in a panel
_LABEL_EMS = 0.75  # the size of a bar's label, which is written upwards
_MOST_NAME_INCHES = 1.1  # a longer name is wrapped


def bar_picture(name: str, groups: list[Group], baseline_name: str | None = None) -> style.Picture:
    """The groups are all staged or all mixed."""
    most = max(1, min(_MOST_GROUPS, _MOST_BARS // len(main_series(groups))))
    largest = sorted(range(len(groups)), key=lambda place: -groups[place].graph.edges)[:most]
    shown = [groups[place] for place in sorted(largest)]
    caption = (
        "Multiples of the baseline, whose bars carry its own values; lower is better. Error bars "
        "span the repeats and seeds. A grey bar has no ratio."
    )
    remark = f"It shows {most} of {len(groups)} graphs and workloads." * (len(groups) > most)
    return style.Picture(name, caption, lambda a: _figure(shown, baseline_name, a), 4, remark)


def _baselines(groups: list[Group], name: str | None) -> dict[Metric, Series]:
    """For each panel. One that the baseline has no value for takes another, or is left out."""
    chosen, baselines = baseline_of(groups, name), {}
    for metric in _STREAM_PANELS if groups[0].mixed else _PANELS:
        having = {s for group in groups for s, row in group.rows.items() if row.has(metric)}
        if having or metric is PEAK:
            others = (series for series in main_series(groups) if series in having)
            baselines[metric] = chosen if chosen in having else next(others, chosen)
    return baselines


def _figure(groups: list[Group], baseline_name: str | None, appearance: style.Appearance) -> Figure:
    looks, baselines = appearance.looks(main_series(groups)), _baselines(groups, baseline_name)
    slots, margin = len(groups) * (len(looks) + 1), 5 * style.em()
    name_inches = min(max(style.text_inches(g.label) for g in groups) + 0.2, _MOST_NAME_INCHES)
    natural = max(slots * 0.92 * style.em(), len(groups) * name_inches, min(9, 3.2 + slots / 5))
    inches = appearance.width - margin if appearance.width else natural
    height = min(2.0, max(0.22 * inches, 12 * style.em()))
    names, rotation = _names(groups, inches / len(groups))
    below = max(map(style.text_inches, names)) if rotation else 0
    below = below or 1.2 * style.em() * max(1 + name.count("\n") for name in names)
    figure = Figure((inches + margin, len(baselines) * height + below))
    panels = figure.subplots(len(baselines), sharex=True, squeeze=False)[:, 0]
    for axes, (metric, baseline) in zip(panels, baselines.items(), strict=True):
        _BarPanel(axes, metric, baseline, groups, looks, inches / slots).draw(height)
        title = (_STREAM_PANELS if groups[0].mixed else _PANELS)[metric]
        title = appearance.labels.get(metric.key, title)
        axes.set_title(title if groups[0].records else f"{title}, as published", y=1)
        axes.set_ylabel(style.wrapped(f"relative to {baseline.label}", height - 0.1))
    panels[-1].set_xticks(range(len(groups)), names, rotation=rotation)
    panels[-1].set_xlim(-0.5, len(groups) - 0.5)
    style.add_legend(figure, [(Patch(**_paint(look)), one.label) for one, look in looks.items()])
    if any(BATCHED in text.get_text() for axes in panels for text in axes.texts):
        panels[-1].set_xlabel(style.wrapped(BATCHED_NOTE, inches), fontsize="small")
    return figure


def _names(groups: list[Group], inches: float) -> tuple[list[str], int]:
    """The labels under the groups of bars, and their rotation."""
    names = [style.wrapped(group.label, 0.92 * inches) for group in groups]
    if max(map(style.text_inches, names)) <= 0.92 * inches:
        return names, 0
    lines = max(1, int(inches / style.em() / 1.4))
    length = max(style.text_inches(group.label) for group in groups) / lines
    return [style.wrapped(g.label, length * (1.01 if lines == 1 else 1.4)) for g in groups], 90


def _paint(look: style.Look) -> dict[str, Any]:
    fill = style.background() if look.hatch else look.colour
    return {"facecolor": fill, "edgecolor": look.colour, "hatch": look.hatch, "linewidth": 0.6}


class _BarPanel:
    def __init__(
        self,
        axes: Axes,
        metric: Metric,
        baseline: Series,
        groups: list[Group],
        looks: dict[Series, style.Look],
        bar_inches: float,
    ) -> None:
        self.axes, self.metric, self.baseline = axes, metric, baseline
        self.groups, self.looks = groups, looks
        self.width = 1 / (len(looks) + 1)
        self.has_labels = bar_inches >= _LABEL_EMS * style.em()
        self.rotation = 90 if bar_inches < 4.5 * style.em() else 0
        self.ratios = {
            (place, series): ratio
            for place, group in enumerate(groups)
            for series, row in group.rows.items()
            if series in looks and baseline in group.rows
            if (ratio := row.over(group.rows[baseline], metric))
        }
        self.floor = min([1.0, *(ratio.low for ratio in self.ratios.values())]) / 2
        tallest = max([1.5, *(ratio.high for ratio in self.ratios.values())])
        headroom = 0.3 if self.has_labels and self.rotation else 0.12  # a share, for the labels
        self.ceiling = self.floor * (tallest / self.floor) ** (1 / (1 - headroom))

    def draw(self, inches: float) -> None:
        self.axes.set(yscale="log", ylim=(self.floor, self.ceiling))
        style.log_ticks(self.axes.yaxis, inches - 0.3)
        self.axes.tick_params(axis="x", length=0)
        self.axes.axhline(1, color="#777777", linewidth=0.6, zorder=0.9)
        for place, group in enumerate(self.groups):
            for slot, series in enumerate(self.looks, start=1):
                if series in group.rows:
                    self._draw_row(place, place - 0.5 + slot * self.width, group.rows[series])

    def _draw_row(self, place: int, x: float, row: Row) -> None:
        look, ratio = self.looks[row.series], self.ratios.get((place, row.series))
        if ratio is None:
            if not row.ok or row.has(self.metric):
                self._draw_bar(
                    x, self.ceiling, facecolor=GREY, edgecolor=look.colour, linewidth=0.6
                )
            middle = (self.floor * self.ceiling) ** 0.5
            self._label(self._why_no_ratio(row), (x, middle), va="center", rotation=90)
            return
        # The bar's own repeats over the baseline's median: the baseline has its own error bar.
        sample, base = row.samples[self.metric], self.groups[place].rows[self.baseline]
        low, high = (ratio.median * value / sample.median for value in (sample.low, sample.high))
        self._draw_bar(x, ratio.median, **_paint(look))
        if low < high:
            halo = [withStroke(linewidth=1.3, foreground=style.background())]  # for a dark bar
            self.axes.plot([x, x], [low, high], color=style.ink(), lw=0.7, path_effects=halo)
        if self.has_labels:
            text = self._absolute(row) if row is base else digits(ratio.median, 2)
            text += BATCHED * (BATCHED in marks(self.metric, row, base))
            backing = {"facecolor": style.background(), "linewidth": 0, "pad": 0.2}
            self._label(text, (x, high), va="bottom", rotation=self.rotation, bbox=backing)

    def _why_no_ratio(self, row: Row) -> str:
        if row.has(self.metric):
            return f"{self._absolute(row)}, no ratio"
        if row.ok:
            return "not reported"
        paced = self.metric is OPERATION and OPERATION in row.samples
        return status_text(row.status) + (f", ≈ {self._absolute(row)}" if paced else "")

    def _draw_bar(self, x: float, top: float, **paint: Any) -> None:
        width = self.width * 0.88
        bar = Rectangle((x - width / 2, self.floor), width, top - self.floor, **paint)
        self.axes.add_artist(bar).set_in_layout(False)  # far quicker than Axes.bar

    def _label(self, text: str, at: tuple[float, float], **layout: Any) -> None:
        size = 72 * style.em() * (_LABEL_EMS if layout["rotation"] else 0.9)
        label = self.axes.annotate(
            text, at, (0.4, 2), textcoords="offset points", ha="center", fontsize=size, **layout
        )
        # Labels with a backing go under the bars, so as to hide no edge of a neighbour.
        label.set(in_layout=False, zorder=0.95 if "bbox" in layout else 3)

    def _absolute(self, row: Row) -> str:
        value = row.samples[self.metric].median
        if self.metric is not PEAK:
            return duration(value) if self.groups[0].mixed else f"{digits(value)} s"
        return format_bytes(value) if row.records else f"{digits(value / GIGABYTE)} GB"
