"""The paper's claims, each a ratio of two backends."""

from collections.abc import Iterable
from typing import NamedTuple

from cfbench.connectivity.registry import BACKENDS
from cfbench.report.cells import ratio_cell
from cfbench.report.markup import Cell
from cfbench.report.model import (
    DELETE,
    PEAK,
    QUERY,
    UPDATE,
    Group,
    Metric,
    Series,
    current,
    staged,
    trusted_ratios,
)

_WINS = {
    PEAK: "uses less memory",
    UPDATE: "updates faster",
    DELETE: "deletes faster",
    QUERY: "queries faster",
}


class Contrast(NamedTuple):
    """The ratio of loser's value to winner's, as the paper expects them to come out."""

    winner: str
    loser: str
    metric: Metric

    @property
    def text(self) -> str:
        winner, loser = BACKENDS[self.winner].label, BACKENDS[self.loser].label
        return f"{winner} {_WINS[self.metric]} than {loser}"

    def ratios(self, groups: Iterable[Group]) -> list[float]:
        """One for each graph that has both values on the paper's workload, large enough."""
        loser, winner = Series(self.loser), Series(self.winner)
        return trusted_ratios(staged(current(groups)), loser, winner, self.metric)

    def cell(self, group: Group) -> Cell:
        return ratio_cell(group.row(self.loser), group.row(self.winner), self.metric)


CLAIMS = (
    Contrast("cf-root", "hdt", PEAK),
    Contrast("cf-lca", "hdt", PEAK),
    Contrast("cf-lca", "hdt", UPDATE),
    Contrast("cf-root", "hdt", UPDATE),
    Contrast("cf-lca", "hdt", QUERY),
    Contrast("cf-root", "hdt", QUERY),
    Contrast("cf-lca", "cf-root", DELETE),
    Contrast("cf-lca", "cf-root", UPDATE),
    Contrast("cf-root", "cf-lca", QUERY),
    Contrast("cf-root", "cf-lca", PEAK),
    Contrast("dtree", "hdt", PEAK),
    Contrast("cf-lca", "dtree", PEAK),
    Contrast("cf-lca", "dtree", UPDATE),
    Contrast("cf-root", "dtree", UPDATE),
    Contrast("cf-lca", "dtree", QUERY),
)
