"""The known reasons why a ratio may differ from the paper's."""

from collections.abc import Callable
from typing import NamedTuple

from cfbench.report.claims import Claim
from cfbench.report.findings import Judgements
from cfbench.report.model import DELETE, PEAK, QUERY, UPDATE, Group, current, staged
from cfbench.report.paper import published
from cfbench.report.verdicts import LARGER, SMALLER, size_of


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
        "it is harder to beat. In cfbench's reference results, their HDT takes over ten times the "
        "memory of cfbench's.",
    ),
    Cause(
        "Look-ahead speeds up the cluster forest's updates more than HDT's",
        lambda claim: claim.loser == "hdt" and claim.metric is UPDATE,
        "Both prefetch for the coming updates, and the forest gains more by it. Run again with "
        "--no-lookahead to see the ratio without that.",
        (LARGER,),
    ),
    Cause(
        "cfbench's cluster forest answers queries far faster than the authors'",
        lambda claim: claim.loser == "hdt" and claim.metric is QUERY,
        "Here a node points straight to its cluster, so a query skips the local trees, while HDT "
        "climbs a whole search tree. In cfbench's reference results, the forest gains about four "
        "times as much over the authors' program as HDT does. Look-ahead is not the cause: it "
        "helps HDT's queries more, and with --no-lookahead the ratio is larger still.",
        (LARGER,),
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
