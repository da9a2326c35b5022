"""The rule that judges a claim, and whether noise could turn its verdict."""

import math
import statistics
from collections.abc import Iterator
from typing import NamedTuple

from cfbench.report.claims import Contrast
from cfbench.report.model import (
    LEAST_BYTES,
    LEAST_SECONDS,
    PEAK,
    QUERY,
    UPDATE,
    Group,
    Metric,
    Row,
    bucket,
    current,
    staged,
)
from cfbench.report.noise import MARGIN, deviation, deviation_across, resolution, shrinkage
from cfbench.report.paper import published

HOLDS = "holds"
DIRECTION = "holds in direction only"
FAILS = "does not hold"
INCONCLUSIVE = "inconclusive"
NOT_MEASURED = "not measured"
_WORST_FIRST = (FAILS, DIRECTION, HOLDS)

SLACK = 0.05  # how far one graph may fall short of a bound
MOST_REPEATS = 100  # that are worth advising

RULE = [
    "A ratio is the second backend's value over the first's, so above 1 it supports the claim. "
    "Each graph counts once. Ranges are over the graphs; means are geometric.",
    "True on: the graphs with a ratio above 1, out of those that count. A graph is left out if "
    f"either value is under {LEAST_SECONDS} s or {LEAST_BYTES >> 20} MiB, which is too small to "
    "trust.",
    f"{HOLDS.capitalize()}: the mean is at least the square root of the paper's (half of its "
    f"effect), and no graph is over {SLACK:.0%} below the paper's lowest ratio.",
    f"{DIRECTION.capitalize()}: the mean is above 1, and no graph is over {SLACK:.0%} below 1, "
    "or below the paper's lowest ratio where that is less.",
    f"{FAILS.capitalize()}: anything else, or only the first backend ran into a limit.",
    f"{INCONCLUSIVE.capitalize()}: the spread of the repeats, the usual noise of a single run, "
    "or the rounding of memory to huge pages could turn the verdict.",
    f"{NOT_MEASURED.capitalize()}: no graph has both values, large enough to trust.",
]


class Judgement(NamedTuple):
    worst: str  # these two are the verdicts at the ends of what noise allows
    best: str
    at_face_value: str  # by the medians alone
    # For an inconclusive one: the repeats that would settle it if the medians stayed, or None.
    repeats: int | None = None
    near_limit: bool = False  # the winner ran into a limit that the loser barely kept

    @property
    def verdict(self) -> str:
        return self.worst if self.worst == self.best else INCONCLUSIVE


class _Side(NamedTuple):
    """One backend's part in a ratio."""

    median: float
    deviation: float
    resolution: float
    repeats: int

    @classmethod
    def of(cls, row: Row, metric: Metric, across: float) -> "_Side":
        errors = deviation(row, metric, across), resolution(row, metric)
        return cls(row.samples[metric].median, *errors, len(row.finished))

    def margin(self, repeats: int) -> float:
        """How far the median's logarithm may be off, given at least that many repeats."""
        noise = MARGIN * self.deviation * shrinkage(max(self.repeats, repeats))
        return math.hypot(noise, self.resolution)


class _Reading(NamedTuple):
    """A claim's ratio in one group."""

    graph: str
    loser: _Side
    winner: _Side

    def margin(self, repeats: int) -> float:
        return math.hypot(self.loser.margin(repeats), self.winner.margin(repeats))

    def reaches(self, least: float, lean: int, repeats: int) -> bool:
        """Whether both medians do, when moved by lean times their margins."""
        sides = (self.loser, self.winner)
        return all(side.median * (1 + lean * side.margin(repeats)) >= least for side in sides)


def judge(claim: Contrast, groups: list[Group]) -> Judgement:
    """By RULE."""
    upsets = [room for group in groups if (room := upset(claim, group))]
    if any(room >= 1 for room in upsets):
        return Judgement(FAILS, FAILS, FAILS)
    ratios, theirs = claim.ratios(groups), claim.ratios(published())
    if not ratios:
        if upsets:
            return Judgement(FAILS, HOLDS, FAILS, near_limit=True)
        return Judgement(NOT_MEASURED, NOT_MEASURED, NOT_MEASURED)
    readings = list(_readings(claim, groups))

    def extremes(repeats: int) -> tuple[str, str]:
        found = set(_possible(readings, claim.metric.least, theirs, repeats))
        return min(found, key=_WORST_FIRST.index), max(found, key=_WORST_FIRST.index)

    worst, best = extremes(0)
    if upsets:
        return Judgement(FAILS, best, FAILS, near_limit=best != FAILS)
    face = _by_rule(statistics.geometric_mean(ratios), min(ratios), theirs)
    if worst == best:
        return Judgement(worst, best, face)
    enough = (n for n in range(2, MOST_REPEATS + 1) if len(set(extremes(n))) == 1)
    return Judgement(worst, best, face, next(enough, None))


def upset(claim: Contrast, group: Group) -> float:
    """0, unless the winner ran into this metric's limit where the loser stayed within it.

    Then it is the loser's room below that limit, in margins of noise. The two may have run under
    different limits, so the winner's counts.
    """
    winner, loser = group.row(claim.winner), group.row(claim.loser)
    if group.mixed or not (group.current and winner and loser and loser.ok):
        return 0
    if winner.status != ("out_of_memory" if claim.metric is PEAK else "timeout"):
        return 0
    limits, parts = winner.worst.limits, (PEAK,) if claim.metric is PEAK else (UPDATE, QUERY)
    needed = sum(loser.samples[metric].median for metric in parts)
    if claim.metric is PEAK:  # the limit is on the whole process
        needed += loser.worst.baseline_rss
    limit = limits.memory_bytes if claim.metric is PEAK else limits.timeout_s
    margin = MARGIN * math.sqrt(2) * max(deviation(loser, metric) for metric in parts)
    return max(0, math.log(limit / max(needed, 1e-9)) / margin)


def _by_rule(mean: float, lowest: float, theirs: list[float]) -> str:
    lowest /= 1 - SLACK
    if mean >= math.sqrt(statistics.geometric_mean(theirs)) and lowest >= min(theirs):
        return HOLDS
    return DIRECTION if mean > 1 and lowest >= min(1, *theirs) else FAILS


def _readings(claim: Contrast, groups: list[Group]) -> Iterator[_Reading]:
    groups = staged(current(groups))
    across = deviation_across(groups, claim.metric)
    for group in groups:
        loser, winner = group.row(claim.loser), group.row(claim.winner)
        if loser and winner and loser.over(winner, claim.metric):
            sides = (_Side.of(row, claim.metric, across) for row in (loser, winner))
            yield _Reading(group.identity, *sides)


def _possible(
    readings: list[_Reading], least: float, theirs: list[float], repeats: int
) -> Iterator[str]:
    """The verdicts that other runs might give.

    Noise moves each ratio. It also decides whether values near the least that can be trusted
    count at all, so such readings are tried left out, taken one by one, and taken together.
    """
    sure = [one for one in readings if one.reaches(least, -1, repeats)]
    doubtful = [one for one in readings if one not in sure and one.reaches(least, 1, repeats)]
    counted = [one for one in readings if one.reaches(least, 0, repeats)]
    for chosen in (sure, counted, sure + doubtful, *([*sure, one] for one in doubtful)):
        graphs = [_pooled(same, repeats) for same in bucket(chosen, lambda r: r.graph).values()]
        for lean in (-1, 1) if graphs else ():
            mean, margin = _mean(graphs)
            lowest = min(log + lean * own_margin for log, own_margin in graphs)
            yield _by_rule(_exp(mean + lean * margin), _exp(lowest), theirs)


def _pooled(readings: list[_Reading], repeats: int) -> tuple[float, float]:
    """The logarithm of one graph's ratio, and its margin."""
    return _mean(
        [(math.log(r.loser.median / r.winner.median), r.margin(repeats)) for r in readings]
    )


def _mean(estimates: list[tuple[float, float]]) -> tuple[float, float]:
    """Of independent values with margins."""
    values, margins = zip(*estimates, strict=True)
    return statistics.fmean(values), math.hypot(*margins) / len(margins)


def _exp(log: float) -> float:
    return math.exp(min(log, 100))  # a peak of one page has a vast margin
