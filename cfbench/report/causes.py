"""The known reasons why a ratio may differ from the paper's, and the measurement behind one."""

import csv
import statistics
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from cfbench.paths import CONFIGS
from cfbench.report.cells import digits, mean_cell
from cfbench.report.claims import Claim
from cfbench.report.findings import Judgements, judged_groups, range_cell
from cfbench.report.markup import Cell, Table
from cfbench.report.model import DELETE, PEAK, QUERY, UPDATE, Group, current, staged
from cfbench.report.paper import published
from cfbench.report.verdicts import LARGER, SMALLER, size_of

_HEADLINES = (Claim("cf-lca", "hdt", PEAK), Claim("cf-root", "hdt", PEAK))


class Cause(NamedTuple):
    title: str
    applies: Callable[[Claim], bool]
    text: str
    effects: tuple[str, ...] = (SMALLER,)  # on the ratio


def _between_forests(claim: Claim) -> bool:
    return {claim.winner, claim.loser} == {"cf-lca", "cf-root"}


CAUSES = (
    Cause(
        "cfbench's HDT is leaner than the authors'",
        lambda claim: claim.loser == "hdt" and claim.metric in (PEAK, UPDATE),
        "The authors' HDT allocates every level for every vertex at the start, which takes memory "
        "and counts as insertion time. cfbench's HDT allocates a node when it is first needed, so "
        "it is harder to beat.",
    ),
    Cause(
        "The paper's D-Tree was interpreted",
        lambda claim: "dtree" in (claim.winner, claim.loser),
        "The paper ran D-Tree in Python against C++, and says that this may be unfair. Here all "
        "backends are compiled alike. D-Tree keeps one shallow tree and no levels, so it can be "
        "faster and smaller, above all on graphs of low diameter. It has no worst-case bound, and "
        "its trees grow deep on road, grid and nearest-neighbour graphs.",
        (SMALLER, LARGER),
    ),
    Cause(
        "The two cluster forests share most of their memory",
        lambda claim: _between_forests(claim) and claim.metric is PEAK,
        "Here the clusters are small beside the leaves and edges, which CF-LCA and CF-Root have "
        "alike. The effect is small in the paper too: 4% to 24%.",
    ),
    Cause(
        "Insertion at the lowest common ancestor gains little on some graphs",
        lambda claim: _between_forests(claim) and claim.metric in (UPDATE, DELETE),
        "In the paper's own tables CF-LCA inserts more slowly than CF-Root in the mean, deletes "
        "only 3% faster on one graph, and updates more slowly on TWIT.",
    ),
    Cause(
        "Memory is measured in another way",
        lambda claim: claim.metric is PEAK,
        "The authors add up the sizes of their objects. cfbench measures how much the process's "
        "resident memory grows, which includes slack in pools and partly used pages.",
    ),
    Cause(
        "The queries differ",
        lambda claim: claim.metric is QUERY,
        "Half of the queries are the ends of an edge. In deletion stages the authors' code takes "
        "edges that were just deleted; cfbench follows their text and takes edges that exist. In "
        "the paper's own tables, CF-LCA answers more slowly than HDT on HH and CHEM.",
        (SMALLER, LARGER),
    ),
)

_SMALLER_GRAPHS = Cause(
    "Some graphs are smaller than any of the paper's",
    lambda claim: True,
    "A smaller graph has fewer levels and fits the processor's caches better.",
)
_UNKNOWN = Cause("No cause is known", lambda claim: True, "These ratios differ from the paper's.")


def explanations(groups: list[Group], judgements: Judgements) -> list[tuple[Cause, list[Claim]]]:
    """Each cause that bears on a claim whose mean is unlike the paper's, with those claims."""
    effects = {
        claim: SMALLER if judgement.mean <= 1 else size_of(claim, judgement.mean)
        for claim, judgement in judgements.items()
        if judgement.mean
    }
    smallest = min(group.graph.edges for group in published())
    small = any(group.graph.edges < smallest for group in staged(current(groups)))
    found = [
        (cause, [c for c in effects if cause.applies(c) and effects[c] in cause.effects])
        for cause in ([*CAUSES, _SMALLER_GRAPHS] if small else CAUSES)
    ]
    explained = {claim for _, claims in found for claim in claims}
    unlike = [claim for claim in effects if effects[claim] in (SMALLER, LARGER)]
    found.append((_UNKNOWN, [claim for claim in unlike if claim not in explained]))
    return [(cause, claims) for cause, claims in found if claims]


def reference_peaks() -> dict[str, dict[str, float]]:
    """By backend and graph, from the run in which the authors' programs were measured too."""
    peaks: dict[str, dict[str, float]] = defaultdict(dict)
    with (CONFIGS / "reference-results.csv").open(encoding="utf-8", newline="") as file:
        for line in csv.DictReader(file):
            if line["status"] == "ok" and line["current"] == "True":
                peaks[line["backend"]][line["graph"]] = float(line["peak_bytes"])
    return peaks


def memory_table(groups: list[Group]) -> Table:
    """The paper's headline beside the authors' programs and ours. Empty if it was not measured."""
    peaks, groups = reference_peaks(), judged_groups(groups)

    def reference(top: str, bottom: str) -> list[float]:
        return [peak / peaks[bottom][graph] for graph, peak in peaks[top].items()]

    sources: dict[str, Callable[[Claim], list[float]]] = {
        "The paper's tables": lambda claim: claim.ratios(published()),
        "Reference run, authors' C++": lambda c: reference("authors-hdt", f"authors-{c.winner}"),
        "Reference run, cfbench": lambda claim: reference("hdt", claim.winner),
        "These results": lambda claim: claim.ratios(groups),
    }
    rows = [
        [Cell(source), *(cell(ratios(c)) for c in _HEADLINES for cell in (range_cell, mean_cell))]
        for source, ratios in sources.items()
    ]
    hdt, forest = (
        digits(statistics.geometric_mean(reference(f"authors-{name}", name)))
        for name in ("hdt", "cf-lca")
    )
    note = (
        "The reference run is a measurement that ships with cfbench. It ran the authors' programs "
        f"and cfbench's on the same {len(peaks['hdt'])} graphs and measured all alike. There the "
        f"authors' HDT took {hdt} times the memory of cfbench's HDT, but their CF-LCA only "
        f"{forest} times that of cfbench's CF-LCA. That is why cfbench's ratio is the smaller."
    )
    columns = ["HDT's memory over that of", "CF-LCA", "Mean", "CF-Root", "Mean"]
    measured = any(claim.ratios(groups) for claim in _HEADLINES)
    return Table("Memory against HDT", columns, rows if measured else [], [note])
