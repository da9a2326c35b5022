"""How far a median might move if its runs were made again. See docs/explanation/verdicts.md."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from cfbench.experiment.records import Record
from cfbench.report.model import PEAK, Group, Metric, Row

CONFIDENCE = 0.99
MARGIN = statistics.NormalDist().inv_cdf((1 + CONFIDENCE) / 2)  # in standard deviations

# Standard deviations of one run, as repeats have shown them.
_USUAL_TIME = 0.15  # a share of the time
_USUAL_PEAK, _USUAL_PEAK_BYTES = 0.015, 0.1 * 2**20  # a share of the peak, or these if that is more
_OLD_PEAK_BYTES = 1.2 * 2**20  # of records from before pools were aligned to huge pages

# Large pools end in a partly used huge page of 2 MiB. It is the same in every repeat.
_ROUNDED_ABOVE, _ROUNDING_BYTES = 5 * 2**20, 2 * 2**20 / math.sqrt(12)

_MEDIAN_PENALTY = 1.2  # the median of three or more runs moves that much more than their mean


class Estimate(NamedTuple):
    """The logarithm of a value, and its uncertainty."""

    log: float
    variance: float
    # The Welch-Satterthwaite sum: each observed variance squared, over its degrees of freedom.
    welch_sum: float

    def over(self, other: "Estimate") -> "Estimate":
        return Estimate(
            self.log - other.log, self.variance + other.variance, self.welch_sum + other.welch_sum
        )

    def interval(self) -> tuple[float, float]:
        """Welch's t interval for the value itself."""
        from scipy import stats

        freedom = self.variance**2 / self.welch_sum if self.welch_sum else math.inf
        margin = stats.t.ppf((1 + CONFIDENCE) / 2, min(freedom, 1e6)) * math.sqrt(self.variance)
        margin = min(margin, 50)  # a peak of one page has a vast one
        return math.exp(self.log - margin), math.exp(self.log + margin)


def mean_of(estimates: Sequence[Estimate]) -> Estimate:
    """The geometric mean of independent values."""
    (log, variance, welch_sum), count = map(sum, zip(*estimates, strict=True)), len(estimates)
    return Estimate(log / count, variance / count**2, welch_sum / count**4)


def estimate(row: Row, metric: Metric, across: float = 0.0, repeats: int = 0) -> Estimate:
    """Of the row's median, as if it had at least so many repeats. A published one is exact.

    The usual deviation, or across if that is larger, has the weight of one more repeat. So a
    single run has some, and two that agree by chance do not pass for exact.
    """
    median = row.samples[metric].median
    if not (runs := row.finished):
        return Estimate(math.log(median), 0, 0)
    repeats = max(len(runs), repeats)
    shrinkage = (_MEDIAN_PENALTY**2 if repeats > 2 else 1) / repeats
    observed = shrinkage * statistics.pvariance(_logs(row, metric))
    usual = statistics.fmean(max(usual_deviation(run, metric), across) ** 2 for run in runs)
    rounding = _ROUNDING_BYTES / median if metric is PEAK and median > _ROUNDED_ABOVE else 0
    variance = observed + shrinkage * usual / len(runs) + rounding**2
    return Estimate(math.log(median), variance, observed**2 / max(repeats - 1, 1))


def usual_deviation(record: Record, metric: Metric) -> float:
    """The deviation to expect of one run, as a share of its value."""
    if metric is PEAK:
        old = record.cpu_share is None  # that field came with the aligned pools
        usual_bytes = _OLD_PEAK_BYTES if old else _USUAL_PEAK_BYTES
        return max(_USUAL_PEAK, usual_bytes / max(record.peak_bytes, 1))
    # A run that had a quarter of a processor might have taken a quarter of its time.
    stretch = -math.log(min(record.cpu_share or 1, 1))
    return math.hypot(_USUAL_TIME, stretch / MARGIN)


def deviation_across(groups: list[Group], metric: Metric) -> float:
    """Of one time, by all the groups' repeats: they show a noisy machine better than one row's."""
    rows = [row for group in groups for row in group.rows.values() if len(row.finished) > 1]
    variances = [
        statistics.variance(_logs(row, metric)) for row in rows if not row.too_small(metric)
    ]
    return math.sqrt(statistics.fmean(variances)) if variances and metric is not PEAK else 0.0


def _logs(row: Row, metric: Metric) -> list[float]:
    return [math.log(max(getattr(record, metric.key), 1e-9)) for record in row.finished]
