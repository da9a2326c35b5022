"""The paper's ratios beside those measured here."""

import statistics
from collections.abc import Iterator

from matplotlib.figure import Figure

from cfbench.report import style
from cfbench.report.claims import CLAIMS, TRENDS, Claim, implementations
from cfbench.report.findings import judged_groups
from cfbench.report.lines import Panel, Point, Quantity, line_picture
from cfbench.report.model import Group, Sample, Series
from cfbench.report.paper import published

_LOOKS = {
    "Paper": style.Look("#777777", "s", 0),
    "Here": style.Look("#0072B2", "o", 0),
    "No look-ahead": style.Look("#0072B2", "o", 1),
    "Authors' programs": style.Look("#D55E00", "^", 0),
}
_LEAST_GRAPHS = 3  # for a figure of trends


def claim_pictures(groups: list[Group]) -> Iterator[style.Picture]:
    sources = {"Paper": list(published()), **implementations(groups)}
    ours = judged_groups(groups)
    if claims := [claim for claim in CLAIMS if claim.ratios(ours)]:
        caption = "Each claim's mean ratio, and its range over the graphs. Above 1 supports it."
        yield style.Picture("claims", caption, lambda a: _claims_figure(claims, sources, a), 3)
    if len(TRENDS[0].points(ours)) >= _LEAST_GRAPHS:
        panels = [
            Panel(
                trend.ratio.metric.title.capitalize(),
                Quantity(*("average degree" if trend.falls else "edges",) * 2),
                Quantity("", "HDT / CF-LCA"),
                {
                    Series(name): [Point(x, Sample.of([y])) for x, y in trend.points(found)]
                    for name, found in sources.items()
                },
                joined=False,
            )
            for trend in TRENDS
        ]
        looks = {Series(name): _LOOKS[name] for name in sources}
        yield line_picture("density", "Each graph's ratio, by density and size.", panels, 3, looks)


def _claims_figure(
    claims: list[Claim], sources: dict[str, list[Group]], appearance: style.Appearance
) -> Figure:
    width = appearance.width or 6.5
    names = [style.wrapped(claim.text, 0.45 * width) for claim in claims]
    row_ems = max(0.6 * len(sources) + 0.7, 1.3 * max(1 + name.count("\n") for name in names))
    figure = Figure((width, (row_ems * len(claims) + 4) * style.em()))
    axes, entries = figure.subplots(), []
    for slot, (name, groups) in enumerate(sources.items()):
        shift, look = 0.7 * ((slot + 0.5) / len(sources) - 0.5), _LOOKS[name]
        found = {y + shift: r for y, claim in enumerate(claims) if (r := claim.ratios(groups))}
        lows, highs = ([end(ratios) for ratios in found.values()] for end in (min, max))
        axes.hlines(list(found), lows, highs, color=look.colour, linewidth=0.8)
        means = [statistics.geometric_mean(ratios) for ratios in found.values()]
        entries.append((axes.plot(means, list(found), **look.line(joined=False))[0], name))
    axes.axvline(1, color="#777777", linewidth=0.6)
    axes.set(xscale="log", xlabel="ratio", ylim=(len(claims) - 0.5, -0.5))
    style.log_ticks(axes.xaxis, 0.5 * width)
    axes.set_yticks(range(len(claims)), names)
    axes.set_yticks([y + 0.5 for y in range(len(claims) - 1)], minor=True)
    axes.tick_params(axis="y", which="both", length=0)
    axes.grid(False, axis="y")
    axes.grid(True, axis="y", which="minor")
    axes.grid(True, axis="x")
    style.add_legend(figure, entries)
    return figure
