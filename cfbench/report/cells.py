"""How values are written, the same way in every table and picture."""

import math
import statistics

from cfbench.report.markup import Cell
from cfbench.report.model import (
    LEAST_BYTES,
    LEAST_SECONDS,
    PEAK,
    PERCENTILES,
    TOTALS,
    Metric,
    Row,
    Sample,
)

BLANK = Cell("")

SECONDS = (("s", 1), ("ms", 1e-3), ("\N{MICRO SIGN}s", 1e-6), ("ns", 1e-9))
BYTES = (("GiB", 2**30), ("MiB", 2**20), ("KiB", 2**10), ("bytes", 1))

SMALL = "†"
SMALL_TO_TRUST = f"small to trust: under {LEAST_SECONDS} s or {LEAST_BYTES // 2**20} MiB."
SMALL_NOTE = f"{SMALL} Too {SMALL_TO_TRUST}"
SPREAD_NOTE = "Values are medians of the repeats; ± is half of their range."
BATCHED = "‡"
BATCHED_NOTE = (
    f"{BATCHED} Of whole batches: this backend takes consecutive operations of one kind at once."
)


def digits(value: float, significant: int = 3) -> str:
    """value to that many digits, or more if its whole part has more; never with an exponent."""
    rounded = float(f"{value:.{significant}g}")
    magnitude = math.floor(math.log10(abs(rounded))) if rounded else significant
    return f"{value:,.{min(6, max(0, significant - 1 - magnitude))}f}"


def duration(seconds: float) -> str:
    """In the unit that suits the time of one operation."""
    name, size = next((unit for unit in SECONDS if seconds >= 0.9995 * unit[1]), SECONDS[-1])
    return f"{digits(seconds / size)} {name}"


def heading(metric: Metric) -> str:
    return f"{metric.title.capitalize()} ({metric.unit})"


def short_heading(metric: Metric) -> str:
    return f"{metric.short} ({metric.unit})"


def status_text(status: str) -> str:
    return "not supported" if status == "unsupported" else status.replace("_", " ")


def _spread(sample: Sample) -> str:
    return f" ±{sample.spread:.0%}" if sample.spread > 0.005 else ""


def marks(metric: Metric, *rows: Row) -> str:
    """The signs that qualify a value which comes from rows."""
    small = metric in TOTALS and any(row.too_small(metric) for row in rows)
    batched = metric in PERCENTILES and any(row.tail_is_of_batches for row in rows)
    return SMALL * small + BATCHED * batched


def count_cell(value: float) -> Cell:
    return Cell(f"{value:,.0f}", value)


def figure_cell(row: Row, metric: Metric, best: bool = False) -> Cell:
    """In the unit of heading(metric). For a row whose status is shown beside it."""
    sample = row.samples.get(metric)
    if sample is None:
        return BLANK
    value = sample.median / metric.per_unit
    if not row.has(metric) and not row.finished:
        return Cell(f"{'≥' if metric is PEAK else '≈'} {digits(value)}", value) if value else BLANK
    return Cell(digits(value) + _spread(sample) + marks(metric, row), value, best=best)


def outcome_cell(row: Row | None, metric: Metric, best: bool = False) -> Cell:
    """The figure, or the status that stands in its place."""
    if row is None:
        return BLANK
    if row.ok or row.has(metric):
        return figure_cell(row, metric, best)
    return Cell(status_text(row.status), style="bad")


def ratio_cell(top: Row | None, bottom: Row | None, metric: Metric) -> Cell:
    if top is None or bottom is None:
        return BLANK
    for row in (top, bottom):
        if not (row.ok or row.has(metric)):
            return Cell(f"{row.series.label}: {status_text(row.status)}", style="bad")
    mark = SMALL * (top.too_small(metric) or bottom.too_small(metric)) or marks(metric, top, bottom)
    ratio = top.over(bottom, metric)
    return Cell(digits(ratio.median) + _spread(ratio) + mark, ratio.median) if ratio else Cell(mark)


def mean_cell(ratios: list[float]) -> Cell:
    if not ratios:
        return BLANK
    mean = statistics.geometric_mean(ratios)
    return Cell(digits(mean), mean)


def legend_notes(rows: list[list[Cell]]) -> list[str]:
    """The meaning of each sign that the figures in rows use."""
    text = "".join(cell.text for row in rows for cell in row)
    notes = {"±": SPREAD_NOTE, "≥": "≥ The peak when the run was ended."}
    notes["≈"] = "≈ Over the operations that the run finished before its timeout."
    notes |= {SMALL: SMALL_NOTE, BATCHED: BATCHED_NOTE}
    return [note for sign, note in notes.items() if sign in text]
