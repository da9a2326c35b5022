"""Bars that are multiples of a baseline: the paper's main figure, and its like for streams."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from cfbench.report import style
from cfbench.report.cells import (
    BATCHED,
    BATCHED_NOTE,
    SMALL,
    SMALL_NOTE,
    digits,
    duration,
    marks,
    status_text,
)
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

CUT_OFF = 100  # a larger ratio is not drawn to scale; the paper makes it a grey bar
GREY = "#d0d0d0"

_PANELS = {PEAK: "Peak space", UPDATE: "Total update time", QUERY: "Total query time"}
_STREAM_PANELS = {
    OPERATION: "Mean time per operation",
    P999: "99.9th percentile of an operation's time",
    SLOWEST: "Slowest operation",
    PEAK: "Peak space",
}
_PANEL_INCHES = 2.0
_LEAST_BAR_INCHES = 0.115  # the height of a label, which is written upwards
_MOST_NAME_INCHES = 1.1  # a longer name is wrapped
_BACKING = {"facecolor": "white", "linewidth": 0, "pad": 0.2}  # keeps grid lines out of a label
_HALO = [withStroke(linewidth=1.5, foreground="white")]  # shows an error bar on a dark bar
_OUTLINE = [withStroke(linewidth=2.5, foreground="white")]  # and a label
_HEADROOM = 0.24  # the share of a panel that is left for the labels of its tallest bars


def bar_figure(groups: list[Group], source: str = "", baseline_name: str | None = None) -> Figure:
    """The groups are all staged or all mixed. source says where published values are from."""
    series, baseline = main_series(groups), baseline_of(groups, baseline_name)
    titles = _STREAM_PANELS if groups[0].mixed else _PANELS
    slots = len(groups) * (len(series) + 1)
    name_inches = min(max(len(group.label) for group in groups) / 10, _MOST_NAME_INCHES)
    plot_inches = max(slots * _LEAST_BAR_INCHES, len(groups) * name_inches, min(9, 3.2 + slots / 5))
    with style.styled():
        size = (plot_inches + 0.7, len(titles) * _PANEL_INCHES + 0.6)
        figure = Figure(size, layout="constrained")
        looks = style.looks(series)
        panels = figure.subplots(len(titles), sharex=True)
        for axes, (metric, title) in zip(panels, titles.items(), strict=True):
            _Panel(axes, metric, baseline, groups, looks).draw()
            axes.set_title(f"{title}, as published" if source else title)
            axes.set_ylabel(style.wrapped(f"relative to {baseline.label}", _PANEL_INCHES - 0.4))
        labels = [style.wrapped(group.label, 0.9 * plot_inches / len(groups)) for group in groups]
        panels[-1].set_xticks(range(len(groups)), labels)
        panels[-1].set_xlim(-0.5, len(groups) - 0.5)
        style.add_legend(figure, [(Patch(**_paint(looks[one])), one.label) for one in series])
        style.add_caption(figure, [source, *_caption(figure, groups, baseline)])
    return figure


def _paint(look: style.Look) -> dict[str, Any]:
    fill = "white" if look.hatch else look.colour
    return {"facecolor": fill, "edgecolor": look.colour, "hatch": look.hatch, "linewidth": 0.8}


def _caption(figure: Figure, groups: list[Group], baseline: Series) -> list[str]:
    sentences = [f"Log scale; lower is better. {baseline.label}'s bars carry its own values."]
    if any(len(row.finished) > 1 for group in groups for row in group.rows.values()):
        sentences.append(style.REPEATS_NOTE)
    if any(bar.get_gid() == "grey" for axes in figure.axes for bar in axes.patches):
        over = "" if groups[0].mixed else f", or one over {CUT_OFF}"
        sentences.append(f"Grey: no ratio{over}.")
    if any(bar.get_gid() == "cut" for axes in figure.axes for bar in axes.patches):
        sentences.append(f"An arrowhead marks a ratio over {CUT_OFF}, whose bar is cut off.")
    labels = "".join(text.get_text() for axes in figure.axes for text in axes.texts)
    notes = {SMALL: SMALL_NOTE, BATCHED: BATCHED_NOTE}
    return sentences + [note for sign, note in notes.items() if sign in labels]


class _Panel:
    def __init__(
        self,
        axes: Axes,
        metric: Metric,
        baseline: Series,
        groups: list[Group],
        looks: dict[Series, style.Look],
    ) -> None:
        self.axes, self.metric, self.baseline = axes, metric, baseline
        self.groups, self.looks = groups, looks
        self.width = 1 / (len(looks) + 1)
        self.rotation = 90 if len(groups) * (len(looks) + 1) > 8 else 0
        self.ratios = {
            (place, series): ratio
            for place, group in enumerate(groups)
            for series, row in group.rows.items()
            if series in looks and baseline in group.rows
            if (ratio := row.over(group.rows[baseline], metric))
        }
        drawn = [ratio for ratio in self.ratios.values() if ratio.median <= CUT_OFF]
        self.floor = min([1.0, *(ratio.low for ratio in drawn)]) / 2
        tallest = max([1.5, *(ratio.high for ratio in drawn)])
        self.ceiling = self.floor * (tallest / self.floor) ** (1 / (1 - _HEADROOM))

    def draw(self) -> None:
        self.axes.set(yscale="log", ylim=(self.floor, self.ceiling))
        style.log_scale(self.axes)
        self.axes.tick_params(axis="x", length=0)
        self.axes.axhline(1, color="#555555", linewidth=0.6, zorder=0.9)
        for place, group in enumerate(self.groups):
            for slot, series in enumerate(self.looks, start=1):
                if series in group.rows:
                    self._draw_row(place, place - 0.5 + slot * self.width, group.rows[series])

    def _draw_row(self, place: int, x: float, row: Row) -> None:
        look, ratio = self.looks[row.series], self.ratios.get((place, row.series))
        base = self.groups[place].rows.get(self.baseline)
        mark = marks(self.metric, row, base or row)
        if not row.ok:
            paced = self.metric is OPERATION and OPERATION in row.samples
            pace = f", ≈ {self._absolute(row)}" if paced else ""
            self._draw_grey(x, look, status_text(row.status) + pace)
        elif not row.has(self.metric):
            self._draw_grey(x, look, "not reported")
        elif ratio is None:
            self._draw_grey(x, look, f"{self._absolute(row)}{mark}, no ratio")
        elif ratio.median > CUT_OFF:
            draw = self._draw_cut if self.groups[0].mixed else self._draw_grey
            draw(x, look, f"{digits(ratio.median)}\N{MULTIPLICATION SIGN}{mark}")
        else:
            # The bar's own repeats over the baseline's median: the baseline has its own error bar.
            sample = row.samples[self.metric]
            low, high = (ratio.median * v / sample.median for v in (sample.low, sample.high))
            self._draw_bar(x, ratio.median, **_paint(look))
            if low < high:
                self.axes.vlines(x, low, high, color="black", linewidth=0.9, path_effects=_HALO)
            text = self._absolute(row) if row is base else digits(ratio.median, 2)
            self._label(text + mark, (x, high), va="bottom", rotation=self.rotation, bbox=_BACKING)

    def _draw_grey(self, x: float, look: style.Look, text: str) -> None:
        self._draw_bar(x, self.ceiling, facecolor=GREY, edgecolor=look.colour, gid="grey")
        self._label(text, (x, (self.floor * self.ceiling) ** 0.5), va="center", rotation=90)

    def _draw_cut(self, x: float, look: style.Look, text: str) -> None:
        self._draw_bar(x, self.ceiling, **_paint(look), gid="cut")
        top = self.floor * (self.ceiling / self.floor) ** 0.94
        self.axes.plot(x, top, "^", color="white", markeredgecolor="black", markersize=6)
        middle = (self.floor * self.ceiling) ** 0.5
        self._label(text, (x, middle), va="center", rotation=90, path_effects=_OUTLINE)

    def _draw_bar(self, x: float, top: float, **paint: Any) -> None:
        self.axes.bar(x, top - self.floor, self.width * 0.88, bottom=self.floor, **paint)

    def _label(self, text: str, at: tuple[float, float], **layout: Any) -> None:
        size = 6.5 if self.rotation else 8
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
