"""The paper's claims, each a ratio of two backends."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from cfbench.connectivity.registry import BACKENDS, PAPER_BACKENDS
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
    average_degree,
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


class Claim(NamedTuple):
    """The ratio of loser's value to winner's, as the paper expects them to come out."""

    winner: str
    loser: str
    metric: Metric

    @property
    def text(self) -> str:
        winner, loser = BACKENDS[self.winner].label, BACKENDS[self.loser].label
        return f"{winner} {_WINS[self.metric]} than {loser}"

    @property
    def series(self) -> tuple[Series, Series]:
        """Above and below the line."""
        return Series(self.loser), Series(self.winner)

    def ratio_of_each(self, groups: Iterable[Group]) -> dict[str, float]:
        """By identity, for each graph that has both values on the paper's workload."""
        return trusted_ratios(staged(current(groups)), *self.series, self.metric)

    def ratios(self, groups: Iterable[Group]) -> list[float]:
        return list(self.ratio_of_each(groups).values())

    def cell(self, group: Group) -> Cell:
        return ratio_cell(group.row(self.loser), group.row(self.winner), self.metric)


CLAIMS = (
    Claim("cf-root", "hdt", PEAK),
    Claim("cf-lca", "hdt", PEAK),
    Claim("cf-lca", "hdt", UPDATE),
    Claim("cf-root", "hdt", UPDATE),
    Claim("cf-lca", "hdt", QUERY),
    Claim("cf-root", "hdt", QUERY),
    Claim("cf-lca", "cf-root", DELETE),
    Claim("cf-lca", "cf-root", UPDATE),
    Claim("cf-root", "cf-lca", QUERY),
    Claim("cf-root", "cf-lca", PEAK),
    Claim("dtree", "hdt", PEAK),
    Claim("cf-lca", "dtree", PEAK),
    Claim("cf-lca", "dtree", UPDATE),
    Claim("cf-root", "dtree", UPDATE),
    Claim("cf-lca", "dtree", QUERY),
)


class Trend(NamedTuple):
    """A claim on how a ratio depends on the graph."""

    text: str
    ratio: Claim
    falls: bool  # with the average degree. Otherwise it is said not to depend on the edges.

    def points(self, groups: list[Group]) -> list[tuple[float, float]]:
        """The property and the ratio of each graph."""
        graphs = {group.identity: group.graph for group in groups}
        return [
            (average_degree(graphs[graph]) if self.falls else graphs[graph].edges, ratio)
            for graph, ratio in self.ratio.ratio_of_each(groups).items()
        ]


TRENDS = (
    Trend("HDT's updates catch up on denser graphs", Claim("cf-lca", "hdt", UPDATE), True),
    Trend("HDT's memory catches up on denser graphs", Claim("cf-lca", "hdt", PEAK), True),
    Trend("Size matters little to the ratio of updates", Claim("cf-lca", "hdt", UPDATE), False),
)


def implementations(groups: list[Group], *, authors: bool = True) -> dict[str, list[Group]]:
    """The runs of each implementation that has a ratio, with its rows under the plain series.

    The authors' programs are the external backends named authors-hdt, authors-cf-lca and so on.
    """
    kinds: dict[str, Callable[[str], Series]] = {
        "Here": Series,
        "No look-ahead": lambda name: Series(name, lookahead=False),
    }
    if authors:
        kinds["Authors' programs"] = lambda name: Series(f"authors-{name}", external=True)
    found = {}
    for title, series_of in kinds.items():
        names = {series_of(name): Series(name) for name in PAPER_BACKENDS}
        renamed = [
            replace(group, rows={names[s]: row for s, row in group.rows.items() if s in names})
            for group in staged(current(groups))
        ]
        if renamed := [group for group in renamed if len(group.rows) > 1]:
            found[title] = renamed
    return found
