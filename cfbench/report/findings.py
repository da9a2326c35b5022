"""What the report says of the claims: its first lines and the tables of verdicts."""

import statistics
from collections.abc import Sequence

from cfbench.report.cells import BLANK, SMALL_TO_TRUST, digits, legend_notes, mean_cell, status_text
from cfbench.report.claims import CLAIMS, TRENDS, Claim, Trend, implementations
from cfbench.report.markup import Cell, Table
from cfbench.report.model import Group, current, staged
from cfbench.report.noise import CONFIDENCE
from cfbench.report.paper import published
from cfbench.report.verdicts import (
    ADVISED_REPEATS,
    FAILS,
    HOLDS,
    INCONCLUSIVE,
    NOT_MEASURED,
    SIMILAR_WITHIN,
    Judgement,
    judge,
    upset,
)

STYLES = {HOLDS: "good", FAILS: "bad", INCONCLUSIVE: "open", NOT_MEASURED: "none"}
NO_TREND = "no trend found"
_SIGNIFICANT = 0.05
_LEAST_GRAPHS = 5  # with fewer, not even a perfect order is significant

_RULE = [
    "A ratio is the second backend's value over the first's, so above 1 it supports the claim. "
    "Paper and Here are geometric means over the graphs. A graph is left out if a value is too "
    f"{SMALL_TO_TRUST}",
    f"Interval: Welch's {CONFIDENCE:.0%} interval for the mean on these graphs. The direction "
    "holds if all of it is above 1, and does not hold if all of it is below 1 or only the first "
    "backend ran into a limit.",
    f"Size: where the interval lies beside the paper's mean; similar is within a factor of "
    f"{SIMILAR_WITHIN}.",
]

Judgements = dict[Claim, Judgement]


def judged_groups(groups: list[Group]) -> list[Group]:
    """The runs of the built-in backends; those without look-ahead if there are no others."""
    return next(iter(implementations(groups, authors=False).values()), [])


def judge_all(groups: list[Group]) -> Judgements:
    groups = judged_groups(groups)
    return {claim: judge(claim, groups) for claim in CLAIMS}


def scope(groups: list[Group]) -> str:
    """How many of the measured graphs are the paper's, and how large they are beside them."""
    groups = staged(current(groups))
    if not groups:
        return "No graph was measured on the paper's workload, so no claim is judged."
    ours = list({group.identity: group.graph.edges for group in groups}.values())
    theirs = [group.graph.edges for group in published()]
    shared = {group.identity: group.graph for group in groups if group.graph.paper}
    rebuilds = sum(graph.rebuild for graph in shared.values())
    rebuilt = f" ({rebuilds} rebuilt by its recipe)" if rebuilds else ""
    share = statistics.median(ours) / statistics.median(theirs)
    beside = f"1/{digits(1 / share, 2)} of" if 0 < share < 0.5 else f"{digits(share, 2)} times"
    verb = "is" if len(shared) == 1 else "are"
    measured = f"{len(shared)} of the {len(ours)} measured graphs {verb}"
    if len(ours) == 1:
        measured = "The one measured graph is" + ("" if shared else " not")
    return (
        f"{measured} among the paper's {len(theirs)}{rebuilt}. "
        f"Sizes here are {_span(ours)} edges, and the paper's are {_span(theirs)}. "
        f"The median graph here has {beside} the edges of the paper's median graph."
    )


def _span(counts: list[int]) -> str:
    return " to ".join(dict.fromkeys(f"{count:,}" for count in (min(counts), max(counts))))


def range_cell(values: Sequence[float] | None) -> Cell:
    if not values:
        return BLANK
    return Cell(" to ".join(dict.fromkeys(map(digits, (min(values), max(values))))), min(values))


def _against(claim: Claim, groups: list[Group]) -> tuple[list[str], int]:
    """The graphs that disagree, and how many count. One on which the winner hit a limit does."""
    lost = {g.identity: g.rows[claim.series[1]].status for g in groups if upset(claim, g)}
    ratios, names = claim.ratio_of_each(groups), {g.identity: g.name for g in groups}
    shown = {graph: digits(ratio) for graph, ratio in ratios.items() if ratio <= 1}
    shown |= {graph: status_text(status) for graph, status in lost.items()}
    return [f"{names[graph]} ({text})" for graph, text in shown.items()], len(ratios | lost)


def _advice(judgement: Judgement) -> str:
    if judgement.near_limit:
        return "a higher --timeout or --memory-limit would settle it"
    if judgement.repeats is None:
        return f"--repeats {ADVISED_REPEATS[-1]} would not settle it, but larger graphs may"
    return f"--repeats {judgement.repeats} would settle it if the medians stay"


def claims_table(groups: list[Group], judgements: Judgements) -> Table:
    ours = judged_groups(groups)
    others = {name: found for name, found in implementations(groups).items() if found != ours}
    rows, disagreements = [], []
    for claim, judgement in judgements.items():
        against, count = _against(claim, ours)
        wins = count - len(against)
        rows.append(
            [
                Cell(claim.text),
                mean_cell(claim.ratios(published())),
                mean_cell(claim.ratios(ours)),
                Cell(judgement.direction, style=STYLES[judgement.direction]),
                Cell(judgement.size),
                range_cell(judgement.interval),
                Cell(f"{wins} of {count}", wins / count) if count else BLANK,
                *(mean_cell(claim.ratios(other)) for other in others.values()),
            ]
        )
        if against:
            where = ", ".join(against) if wins or count == 1 else f"any of the {count} graphs"
            disagreements.append(f"{claim.text}: not on {where}.")
    columns = ["Claim", "Paper", "Here", "Direction", "Size", "Interval", "True on", *others]
    advice = [
        f"{claim.text}: {_advice(judgement)}."
        for claim, judgement in judgements.items()
        if judgement.direction == INCONCLUSIVE
    ]
    return Table("The paper's claims", columns, rows, _RULE + disagreements, warnings=advice)


def ratios_table(groups: list[Group]) -> Table:
    """The ratios behind the verdicts, and those that were left out."""
    groups = judged_groups(groups)
    rows = [
        [Cell(claim.text), range_cell(claim.ratios(published())), *map(claim.cell, groups)]
        for claim in CLAIMS
    ]
    rows = [row for row in rows if any(cell.text for cell in row[2:])]
    columns = ["Claim", "Paper", *(group.label for group in groups)]
    return Table("Each claim on each graph", columns, rows, legend_notes(rows))


def judge_trend(trend: Trend, groups: list[Group]) -> tuple[float | None, str]:
    """Kendall's rank correlation of the ratio with the graph's property, and the verdict."""
    from scipy import stats

    points = trend.points(groups)
    if len({x for x, _ in points}) < _LEAST_GRAPHS or len({y for _, y in points}) < 2:
        return None, NOT_MEASURED
    tau, chance = stats.kendalltau(*zip(*points, strict=True))
    if chance >= _SIGNIFICANT:
        return tau, INCONCLUSIVE if trend.falls else NO_TREND
    return tau, HOLDS if trend.falls and tau < 0 else FAILS


def trends_table(groups: list[Group]) -> Table:
    """Empty unless enough graphs were measured."""
    rows = []
    for trend in TRENDS:
        theirs, _ = judge_trend(trend, list(published()))
        ours, verdict = judge_trend(trend, judged_groups(groups))
        if ours is not None:
            taus = (Cell(f"{tau:.2f}", tau) for tau in (theirs, ours))
            rows.append([Cell(trend.text), *taus, Cell(verdict, style=STYLES.get(verdict, "none"))])
    note = (
        "Kendall's rank correlation of HDT's value over CF-LCA's with the graph's average degree "
        f"or edges. A trend is found if chance gives one as strong under {_SIGNIFICANT:.0%} of "
        "the time."
    )
    return Table("Density and size", ["Claim", "Paper", "Here", "Verdict"], rows, [note])
