"""What `cfbench report` prints."""

from cfbench.report.causes import explanations, memory_table
from cfbench.report.findings import claims_table, inconclusive_table, judge_all, scope
from cfbench.report.markup import Table
from cfbench.report.model import Group, current, mixed, staged
from cfbench.report.tables import results_table
from cfbench.report.terminal import as_text, paragraphs, terminal_width


def digest(groups: list[Group]) -> str:
    tables, closing = [results_table(mixed(current(groups)))], []
    if staged(current(groups)):
        judgements = judge_all(groups)
        claims = _verdicts_first(claims_table(groups, judgements))
        tables[:0] = [*claims, inconclusive_table(judgements), memory_table(groups)]
        if causes := explanations(groups, judgements):
            closing = ["Known causes of ratios that fall short, which report.html explains:"]
            closing += [f"- {cause.title}." for cause, _ in causes]
    parts = [paragraphs([scope(groups)]), *(as_text(table) for table in tables if table.rows)]
    return "\n".join(filter(None, [*parts, paragraphs(closing)]))


def _verdicts_first(claims: Table) -> list[Table]:
    """On a narrow terminal the ranges follow apart, to keep each verdict beside its claim."""
    if terminal_width() >= 120:
        return [claims]

    def part(names: list[str], notes: list[str]) -> Table:
        places = [claims.columns.index(name) for name in names]
        return Table(claims.title, names, [[row[i] for i in places] for row in claims.rows], notes)

    return [
        part(["Claim", "Paper mean", "Mean here", "Verdict"], []),
        part(["Claim", "Paper range", "Range here", "True on"], claims.notes),
    ]
