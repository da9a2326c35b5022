"""The one way to draw values against an axis: panels of lines, a line for each backend."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cfbench.report import style
from cfbench.report.facets import SIZES
from cfbench.report.labels import label_of
from cfbench.report.model import Sample, Series

_LOG_FROM = 12  # a y axis whose values span this factor is logarithmic
_LOG_X_FROM = 25
_LOG_SIZE_FROM = 3  # under a logarithmic y, so that a power of the size is a straight line
_PANEL_INCHES, _LEAST_PANEL_INCHES = 2.7, 1.9
_MOST_STACKED, _LEAST_PAIR_INCHES = 3, 3  # more panels than that go in pairs, even in a column
_MOST_MARKERS = 25


class Point(NamedTuple):
    x: float | None  # None: the value does not depend on x, and is drawn as a level line
    y: Sample
    timed_out: bool = False


class Quantity(NamedTuple):
    """What an axis shows."""

    column: str  # the name by which --label replaces the title
    title: str
    units: tuple[tuple[str, float], ...] = ()  # to choose from, the largest first


@dataclass
class Panel:
    title: str
    x: Quantity
    y: Quantity
    lines: dict[Series, list[Point]]
    ticks: dict[float, str] = field(default_factory=dict)  # of x, if they are not plain numbers
    joined: bool = True
    remarks: dict[Series, str] = field(default_factory=dict)  # for the legend

    @property
    def points(self) -> list[Point]:
        return [point for line in self.lines.values() for point in line]


def line_picture(
    name: str,
    caption: str,
    panels: list[Panel],
    across: int,
    looks: dict[Series, style.Look] | None = None,
) -> style.Picture:
    """looks is for lines that are not of backends."""

    def draw(appearance: style.Appearance) -> Figure:
        own = looks or appearance.looks(series for panel in panels for series in panel.lines)
        return _figure(panels, min(across, len(panels)), own, appearance)

    return style.Picture(name, caption, draw, len(panels))


def _figure(
    panels: list[Panel], across: int, looks: dict[Series, style.Look], appearance: style.Appearance
) -> Figure:
    width = appearance.width or max(4.5, _PANEL_INCHES * across)
    if width < across * _LEAST_PANEL_INCHES:
        across = 2 if len(panels) > _MOST_STACKED and width >= _LEAST_PAIR_INCHES else 1
    down, inches = -(-len(panels) // across), width / across
    height = max(0.58 * min(inches, 4.5), 15 * style.em())
    figure = Figure((width, down * height))
    for place, panel in enumerate(panels):
        axes = figure.add_subplot(down, across, place + 1)
        alike = [point.y for other in panels if other.y == panel.y for point in other.points]
        size, unit = _unit(panel.y, alike)
        for series, line in panel.lines.items():
            _draw_line(axes, line, size, looks[series], panel.joined)
        _scale_y(axes, [Sample(*(v / size for v in sample)) for sample in alike], height - 0.6)
        _scale_x(axes, panel, inches - 0.6)
        for axis, quantity, title in ((axes.xaxis, panel.x, ""), (axes.yaxis, panel.y, unit)):
            text = appearance.labels.get(quantity.column, quantity.title) + title
            axis.set_label_text(style.wrapped(text, height - 0.3 if axis is axes.yaxis else inches))
    titles = [
        ", ".join(label_of(part, appearance.labels) or part for part in panel.title.split(", "))
        for panel in panels
    ]
    _add_titles(figure, titles, across)
    _add_legend(figure, panels, looks)
    return figure


def _add_titles(figure: Figure, titles: list[str], across: int) -> None:
    """Neighbours share one. The figure grows to make room."""
    width, height = figure.get_size_inches()
    for start in range(0, len(titles), across):
        row, lines = titles[start : start + across], 0
        if {*row} <= {"", *titles[start - 1 : start]}:
            continue
        for title, places in itertools.groupby(range(start, start + len(row)), titles.__getitem__):
            first, *others = places
            text = style.wrapped(title, width / across * (1 + len(others)) - 0.6)
            figure.axes[first].set_title(text, y=1)  # saves a search for y
            lines = max(lines, 1 + text.count("\n"))
        height += 1.3 * style.em() * lines
    figure.set_size_inches(width, height)


def _unit(quantity: Quantity, samples: Sequence[Sample]) -> tuple[float, str]:
    """Its size, and what to add to the axis's title."""
    if not (quantity.units and (values := [sample.median for sample in samples if sample.median])):
        return 1, ""
    usual, units = math.sqrt(min(values) * max(values)), quantity.units
    usual = max(usual, min(max(values) / 10, min(values) * 300))  # 10 s rather than 10k ms
    name, size = next((unit for unit in units if usual >= 0.3 * unit[1]), units[-1])
    return size, f" ({name})"


def _draw_line(axes: Axes, line: list[Point], unit: float, look: style.Look, joined: bool) -> None:
    for x, y, _ in line:
        if x is None:
            axes.axhline(y.median / unit, **look.line(markers=False))
            if y.low < y.high:
                axes.axhspan(y.low / unit, y.high / unit, color=look.colour, alpha=0.12, lw=0)
    if not (placed := sorted(point for point in line if point.x is not None)):
        return
    xs, samples, timed_out = zip(*placed, strict=True)
    medians, lows, highs = ([value / unit for value in part] for part in zip(*samples, strict=True))
    if lows != highs:
        axes.vlines(xs, lows, highs, color=look.colour, linewidth=0.8)
    paint = look.line(joined=joined)
    axes.plot(xs, medians, markevery=-(-len(xs) // _MOST_MARKERS) if joined else 1, **paint)
    if crosses := [
        at for at, cut in zip(zip(xs, medians, strict=True), timed_out, strict=True) if cut
    ]:
        axes.add_line(_cross(*zip(*crosses, strict=True)))


def _cross(xs: Sequence[float] = (), ys: Sequence[float] = ()) -> Line2D:
    return Line2D(xs, ys, marker="x", markersize=8, color=style.ink(), linestyle="none")


def _scale_x(axes: Axes, panel: Panel, inches: float) -> None:
    xs = sorted({point.x for point in panel.points if point.x is not None})
    span = _LOG_SIZE_FROM if panel.x.column in SIZES and axes.get_yscale() == "log" else _LOG_X_FROM
    if logarithmic := bool(xs and xs[0] > 0 and xs[-1] >= span * xs[0] and panel.x.column):
        axes.set_xscale("log")
        style.log_ticks(axes.xaxis, inches)
    else:
        axes.xaxis.set_major_locator(
            MaxNLocator(
                max(2, min(6, int(inches * 2.2))),
                steps=[1, 2, 5, 10],
                integer=all(x == int(x) for x in xs),
            )
        )
        axes.xaxis.set_major_formatter(FuncFormatter(style.short_number))
    if not panel.ticks:
        return
    position = math.log if logarithmic else float
    length = position(max(panel.ticks)) - position(min(panel.ticks))
    gap = length * (style.text_inches("\n".join(panel.ticks.values())) + 0.08) / inches
    shown: list[float] = []
    for x in sorted(panel.ticks):  # those that have room
        if not shown or position(x) - position(shown[-1]) >= gap:
            shown.append(x)
    if len(shown) < len(panel.ticks) and not panel.x.column:  # a name cannot be interpolated
        axes.set_xticks(list(panel.ticks), panel.ticks.values(), rotation=45)
    else:
        axes.set_xticks(shown, [panel.ticks[x] for x in shown])
    axes.set_xmargin(0.08)


def _scale_y(axes: Axes, samples: list[Sample], inches: float) -> None:
    """The same for every panel of one quantity."""
    low = min((sample.low for sample in samples), default=0)
    high = max((sample.high for sample in samples), default=0) or 1
    if low > 0 and high >= _LOG_FROM * low:
        margin = (high / low) ** 0.06
        axes.set(yscale="log", ylim=(low / margin, high * margin))
        style.log_ticks(axes.yaxis, inches)
    else:
        axes.set_ylim(min(low, 0), high * 1.08)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        axes.yaxis.set_major_formatter(FuncFormatter(style.short_number))


def _add_legend(figure: Figure, panels: list[Panel], looks: dict[Series, style.Look]) -> None:
    remarks = {series: text for panel in panels for series, text in panel.remarks.items()}
    entries: list[tuple[Artist, str]] = []
    for series, look in looks.items():
        level = all(p.x is None for panel in panels for p in panel.lines.get(series, ()))
        paint = look.line(markers=not level, joined=any(panel.joined for panel in panels))
        remark = f": {remarks[series]}" if series in remarks else ""
        entries.append((Line2D([], [], **paint), series.label + remark))
    if any(point.timed_out for panel in panels for point in panel.points):
        entries.append((_cross(), "timed out"))
    if entries:
        style.add_legend(figure, entries)
