"""Any column against any setting, as the user asks or as the results suggest."""

from collections.abc import Iterator, Sequence

from cfbench import keys
from cfbench.errors import CfbenchError
from cfbench.files import safe_name
from cfbench.report.cells import BYTES, SECONDS, status_text
from cfbench.report.facets import (
    SEEDS,
    SIZES,
    Result,
    facets_of,
    is_number,
    results_of,
    title_of,
    x_names,
    x_values,
)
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
    Sample,
    bucket,
)
from cfbench.report.style import Picture

SPEEDUP = "speedup"  # a column for --y alone
_PERCENTILES = tuple(metric.key for metric in PERCENTILES)
_MOST_PANELS, _MOST_PANELS_UNASKED = 60, 12
_CAPTION = "Medians, with error bars over the repeats and seeds."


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
            panel.remarks[series] = f"runs missing ({', '.join(sorted(ended))})"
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
        row = [_panel(facet, title_of(facet, results, x), x, y, per) for y in names]
        rows.append([panel for panel in row if panel.points] or row[:1])
    if not ys and sum(map(len, rows)) > most:
        rows = [row[:1] for row in rows]
    across = max(map(len, rows))
    rows = rows[: most // across]
    remark = f"It shows {len(rows)} of {len(facets)} settings." * (len(facets) > len(rows))
    across = across if across > 1 else 2 if len(rows) == 4 else 3
    picture = line_picture(name, _CAPTION, [panel for row in rows for panel in row], across)
    return picture._replace(remark=remark)


def noticed_sweeps(groups: list[Group]) -> Iterator[Picture]:
    """One for each setting that took several values while the others stayed."""
    results, drawn = results_of(groups), []
    for x in x_names(results):
        if x in SIZES or len(x_values(results, x)) < 2:
            continue
        facets = [facet for facet in facets_of(results, x) if _has_a_line(facet, x)]
        if facets and (members := {frozenset(facet) for facet in facets}) not in drawn:
            drawn.append(members)  # rows and cols that grow together are one sweep
            yield _picture(f"sweep-{safe_name(x)}", facets, x, most=_MOST_PANELS_UNASKED)
            if x == "threads":
                yield _picture(SPEEDUP, facets, x, [SPEEDUP], most=_MOST_PANELS_UNASKED)


def _has_a_line(facet: list[Result], x: str) -> bool:
    return any(len(x_values(line, x)) > 1 for line in bucket(facet, lambda r: r.line(x)).values())


def chosen_sweep(groups: list[Group], x: str, ys: Sequence[str], per: str | None) -> Picture:
    """Refuses a column that these results have no numbers for."""
    results = results_of(groups, x)
    if not x_values(results, x) or x not in (*x_names(results), *SEEDS):
        raise _unknown("--x", x, x_names(results))
    results = [result for facet in facets_of(results, x) for result in facet]
    numeric = {n: None for r in results for n, value in r.columns.items() if is_number(value)}
    for y in ys:
        if y not in numeric and y != SPEEDUP:
            plain = [name for name in numeric if not name.endswith(("_min", "_max"))]
            raise _unknown("--y", y, [*plain, SPEEDUP])
        if per and (y == SPEEDUP or (y in ALL_METRICS and not ALL_METRICS[y].least)):
            raise CfbenchError(f"{y} is not a total, so --per cannot divide it; leave out --per.")
    facets = facets_of(list(dict.fromkeys(results)), x)
    having = [f for f in facets if any(is_number(r.columns.get(y)) for r in f for y in ys)]
    name = "-".join([*ys, *(["per", per] if per else []), "by", x])
    return _picture(safe_name(name), having or facets, x, ys, per)


def _unknown(flag: str, name: str, names: Sequence[str]) -> CfbenchError:
    choices = printable(", ".join(names))
    return CfbenchError(
        f"These results have no numbers for {flag} '{name}'; choose from {choices}."
    )
