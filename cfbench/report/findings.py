"""What the report says of the claims: its first lines and the tables of verdicts."""

import statistics

from cfbench.report.cells import BLANK, digits, legend_notes, mean_cell
from cfbench.report.claims import CLAIMS, Contrast
from cfbench.report.markup import Cell, Table
from cfbench.report.model import Group, current, staged
from cfbench.report.paper import published
from cfbench.report.verdicts import (
    DIRECTION,
    FAILS,
    HOLDS,
    INCONCLUSIVE,
    MOST_REPEATS,
    NOT_MEASURED,
    RULE,
    Judgement,
    judge,
    upset,
)

STYLES = {
    HOLDS: "good",
    DIRECTION: "fair",
    FAILS: "bad",
    INCONCLUSIVE: "open",
    NOT_MEASURED: "none",
}

Judgements = dict[Contrast, Judgement]


def judge_all(groups: list[Group]) -> Judgements:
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


def range_and_mean(ratios: list[float]) -> list[Cell]:
    if not ratios:
        return [BLANK, BLANK]
    ends = dict.fromkeys(digits(end) for end in (min(ratios), max(ratios)))
    return [Cell(" to ".join(ends), min(ratios)), mean_cell(ratios)]


def _true_on(claim: Contrast, groups: list[Group]) -> Cell:
    """A graph on which the winner ran into a limit counts against it, and only once."""
    lost = {group.identity for group in groups if upset(claim, group)}
    ratios = claim.ratios(group for group in groups if group.identity not in lost)
    wins, graphs = sum(ratio > 1 for ratio in ratios), len(ratios) + len(lost)
    return Cell(f"{wins} of {graphs}", wins / graphs) if graphs else BLANK


def claims_table(groups: list[Group], judgements: Judgements) -> Table:
    rows = [
        [
            Cell(claim.text),
            *range_and_mean(claim.ratios(published())),
            *range_and_mean(claim.ratios(groups)),
            _true_on(claim, groups),
            Cell(judgement.verdict, style=STYLES[judgement.verdict]),
        ]
        for claim, judgement in judgements.items()
    ]
    columns = [
        "Claim",
        "Paper range",
        "Paper mean",
        "Range here",
        "Mean here",
        "True on",
        "Verdict",
    ]
    return Table("The paper's claims", columns, rows, RULE)


def _repeats_cell(judgement: Judgement) -> Cell:
    if judgement.near_limit:
        return Cell("limit")
    if judgement.repeats is None:
        return Cell(f"over {MOST_REPEATS}", MOST_REPEATS + 1)
    return Cell(str(judgement.repeats), judgement.repeats)


def inconclusive_table(judgements: Judgements) -> Table:
    unsettled = {claim: j for claim, j in judgements.items() if j.verdict == INCONCLUSIVE}
    rows = [
        [
            Cell(claim.text),
            *(Cell("direction only" if end == DIRECTION else end) for end in (j.worst, j.best)),
            _repeats_cell(j),
        ]
        for claim, j in unsettled.items()
    ]
    notes = [
        "Repeats is the number of runs of each backend that would settle the claim, if the "
        "medians and the noise stay as they are. Give it as --repeats to "
        "`cfbench run`, which keeps the finished runs."
    ]
    if any(j.repeats is None and not j.near_limit for j in unsettled.values()):
        notes.append(
            f"Over {MOST_REPEATS}: the result lies too near a bound of the rule. Larger graphs "
            "or a quieter machine help more than repeats."
        )
    if any(j.near_limit for j in unsettled.values()):
        notes.append(
            "Limit: the first backend ran into a limit that the second barely kept. Raise "
            "--timeout or --memory-limit."
        )
    columns = ["Inconclusive claim", "At worst", "At best", "Repeats"]
    return Table("What would settle the inconclusive claims", columns, rows, notes)


def ratios_table(groups: list[Group]) -> Table:
    """The ratios behind the verdicts, and those that were left out."""
    groups = staged(current(groups))
    rows = [[Cell(claim.text), *map(claim.cell, groups)] for claim in CLAIMS]
    rows = [row for row in rows if any(cell.text for cell in row[1:])]
    columns = ["Claim", *(group.label for group in groups)]
    return Table("Each claim on each graph", columns, rows, legend_notes(rows))
