"""How far a median might move if its runs were made again. docs/reports.md gives the reasons."""

import math
import statistics

from cfbench.experiment.records import Record
from cfbench.report.model import PEAK, Group, Metric, Row

# Standard deviations of one run, as repeats have shown them.
USUAL_TIME = 0.15  # a share of the time
USUAL_PEAK, USUAL_PEAK_BYTES = 0.015, 0.1 * 2**20  # a share of the peak, or these if that is more
OLD_PEAK_BYTES = 1.2 * 2**20  # of records from before pools were aligned to huge pages

# Large pools end in a partly used huge page. It is the same in every repeat.
ROUNDED_ABOVE, ROUNDING_BYTES = 5 * 2**20, 1.5 * 2**20

MARGIN = 2.5  # in standard errors; noise passes it in one direction once in 160 times
_MEDIAN_PENALTY = 1.2  # the median of three or more runs moves that much more than their mean


def _usual(record: Record, metric: Metric) -> float:
    """The deviation to expect of one run, as a share of its value."""
    if metric is PEAK:
        old = record.cpu_share is None  # that field came with the aligned pools
        usual_bytes = OLD_PEAK_BYTES if old else USUAL_PEAK_BYTES
        return max(USUAL_PEAK, usual_bytes / max(record.peak_bytes, 1))
    # A run that had a quarter of a processor might have taken a quarter of its time.
    stretch = -math.log(min(record.cpu_share or 1, 1))
    return math.hypot(USUAL_TIME, stretch / MARGIN)


def _logs(row: Row, metric: Metric) -> list[float]:
    return [math.log(max(getattr(record, metric.key), 1e-9)) for record in row.finished]


def deviation_across(groups: list[Group], metric: Metric) -> float:
    """Of one time, by all the groups' repeats: they show a noisy machine better than one row's."""
    rows = [row for group in groups for row in group.rows.values() if len(row.finished) > 1]
    variances = [
        statistics.variance(_logs(row, metric)) for row in rows if not row.too_small(metric)
    ]
    return math.sqrt(statistics.fmean(variances)) if variances and metric is not PEAK else 0.0


def deviation(row: Row, metric: Metric, across: float = 0.0) -> float:
    """The standard deviation of the logarithm of one run's value; 0 for a published row.

    The usual deviation, or across if that is larger, has the weight of one more repeat. So a
    single run has some, and two that agree by chance do not pass for exact.
    """
    if not row.finished:
        return 0.0
    usual = statistics.fmean(max(_usual(record, metric), across) ** 2 for record in row.finished)
    return math.sqrt(statistics.pvariance(_logs(row, metric)) + usual / len(row.finished))


def resolution(row: Row, metric: Metric) -> float:
    """The share by which a median may be off however many repeats it has."""
    value = row.samples[metric].median
    return ROUNDING_BYTES / value if row.records and metric is PEAK and value > ROUNDED_ABOVE else 0


def shrinkage(repeats: int) -> float:
    """The standard error of a median, as a share of the deviation of one run."""
    return (_MEDIAN_PENALTY if repeats > 2 else 1) / math.sqrt(max(repeats, 1))
