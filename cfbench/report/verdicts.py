"""The rule that judges a claim's direction and size, from an interval for its mean ratio."""

import math
import statistics
from collections.abc import Iterator
from typing import NamedTuple

from cfbench.report.claims import Claim
from cfbench.report.model import PEAK, QUERY, UPDATE, Group, bucket, current, staged
from cfbench.report.noise import (
    MARGIN,
    Estimate,
    deviation_across,
    estimate,
    mean_of,
    usual_deviation,
)
from cfbench.report.paper import published

HOLDS = "holds"
FAILS = "does not hold"
INCONCLUSIVE = "inconclusive"
NOT_MEASURED = "not measured"

SMALLER, SIMILAR, LARGER = "smaller", "similar", "larger"
_SIZE_BETWEEN = {(SMALLER, SIMILAR): "not larger", (SIMILAR, LARGER): "not smaller"}
SIMILAR_WITHIN = 1.5  # a factor, either way from the paper's mean

ADVISED_REPEATS = (2, 3, 5, 10, 20, 50, 100)


class Judgement(NamedTuple):
    direction: str
    size: str = ""  # empty unless there is an interval and the direction may hold
    mean: float | None = None
    interval: tuple[float, float] | None = None
    # For an inconclusive one: the repeats that would settle it if the medians stayed, or None.
    repeats: int | None = None
    near_limit: bool = False  # the winner ran into a limit that the loser barely kept


class _Pair(NamedTuple):
    """The two sides of a claim's ratio in one group."""

    graph: str
    loser: Estimate
    winner: Estimate

    def reaches(self, least: float, lean: int) -> bool:
        """Whether both medians do, when moved by lean times their margins."""
        sides = (self.loser, self.winner)
        return all(s.log + lean * MARGIN * math.sqrt(s.variance) >= math.log(least) for s in sides)


def judge(claim: Claim, groups: list[Group]) -> Judgement:
    groups = staged(current(groups))
    ratios = claim.ratios(groups)
    mean = statistics.geometric_mean(ratios) if ratios else None
    room = max((upset(claim, group) for group in groups), default=0)
    if room:  # that graph's ratio has no lower bound, and so the mean has none
        return Judgement(FAILS if room >= 1 else INCONCLUSIVE, mean=mean, near_limit=room < 1)
    if not ratios:
        return Judgement(NOT_MEASURED)
    across = deviation_across(groups, claim.metric)

    def interval(repeats: int) -> tuple[float, float]:
        return _interval(list(_pairs(claim, groups, across, repeats)), claim.metric.least)

    found = interval(0)
    direction, repeats = _direction(*found), None
    if direction == INCONCLUSIVE:
        repeats = next((n for n in ADVISED_REPEATS if _direction(*interval(n)) != direction), None)
    low, high = (size_of(claim, end) for end in found)
    size = low if low == high else _SIZE_BETWEEN.get((low, high), INCONCLUSIVE)
    return Judgement(direction, "" if direction == FAILS else size, mean, found, repeats)


def _direction(low: float, high: float) -> str:
    return HOLDS if low > 1 else FAILS if high < 1 else INCONCLUSIVE


def size_of(claim: Claim, ratio: float) -> str:
    """Beside the paper's mean."""
    factor = ratio / statistics.geometric_mean(claim.ratios(published()))
    return (
        SMALLER if factor < 1 / SIMILAR_WITHIN else LARGER if factor > SIMILAR_WITHIN else SIMILAR
    )


def upset(claim: Claim, group: Group) -> float:
    """0, unless the winner ran into this metric's limit where the loser stayed within it.

    Then it is the loser's room below that limit, in margins of noise. The two may have run under
    different limits, so the winner's counts.
    """
    winner, loser = group.row(claim.winner), group.row(claim.loser)
    if not (winner and winner.records and loser and loser.ok):
        return 0
    if winner.status != ("out_of_memory" if claim.metric is PEAK else "timeout"):
        return 0
    limits, parts = winner.worst.limits, (PEAK,) if claim.metric is PEAK else (UPDATE, QUERY)
    needed = sum(loser.samples[metric].median for metric in parts)
    if claim.metric is PEAK:  # the limit is on the whole process
        needed += loser.worst.baseline_rss
    limit = limits.memory_bytes if claim.metric is PEAK else limits.timeout_s
    deviation = math.hypot(usual_deviation(loser.worst, parts[0]), loser.samples[parts[0]].spread)
    return max(0, math.log(limit / max(needed, 1e-9)) / (MARGIN * math.sqrt(2) * deviation))


def _pairs(claim: Claim, groups: list[Group], across: float, repeats: int) -> Iterator[_Pair]:
    for group in groups:
        loser, winner = group.row(claim.loser), group.row(claim.winner)
        if loser and winner and loser.over(winner, claim.metric):
            sides = (estimate(row, claim.metric, across, repeats) for row in (loser, winner))
            yield _Pair(group.identity, *sides)


def _interval(pairs: list[_Pair], least: float) -> tuple[float, float]:
    """For the mean over the graphs.

    Noise also decides whether a value near the least that can be trusted counts at all. So the
    interval covers the mean with such pairs left out, taken one by one, and taken together.
    """
    sure = [pair for pair in pairs if pair.reaches(least, -1)]
    counted = [pair for pair in pairs if pair.reaches(least, 0)]
    doubtful = [pair for pair in pairs if pair.reaches(least, 1) and not pair.reaches(least, -1)]
    choices = (sure, counted, sure + doubtful, *([*sure, pair] for pair in doubtful))
    ends = [end for chosen in choices if chosen for end in _mean_ratio(chosen).interval()]
    return min(ends), max(ends)


def _mean_ratio(pairs: list[_Pair]) -> Estimate:
    """Each graph counts once, however many settings it ran in."""
    graphs = bucket(pairs, lambda pair: pair.graph).values()
    return mean_of([mean_of([pair.loser.over(pair.winner) for pair in same]) for same in graphs])
