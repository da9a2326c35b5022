"""What `cfbench report` prints."""

from dataclasses import replace

from cfbench.report.causes import explanations
from cfbench.report.findings import claims_table, judge_all, scope, trends_table
from cfbench.report.markup import Table
from cfbench.report.model import Group, current, mixed, staged
from cfbench.report.tables import results_table
from cfbench.report.terminal import as_text, paragraphs, terminal_width


def digest(groups: list[Group]) -> str:
    tables, closing = [results_table(mixed(current(groups)))], []
    if staged(current(groups)):
        judgements = judge_all(groups)
        claims = _verdicts_first(claims_table(groups, judgements))
        tables[:0] = [*claims, trends_table(groups)]
        if causes := explanations(groups, judgements):
            closing = ["Why ratios differ from the paper's, as report.html explains:"]
            closing += [f"- {cause.title}." for cause, _ in causes]
    parts = [paragraphs([scope(groups)]), *(as_text(table) for table in tables if table.rows)]
    return "\n".join(filter(None, [*parts, paragraphs(closing)]))


def _verdicts_first(claims: Table) -> list[Table]:
    """On a narrow terminal the evidence follows apart, to keep each verdict beside its claim."""
    if terminal_width() >= 130:
        return [claims]
    first = claims.columns.index("Interval")
    verdicts = Table(claims.title, claims.columns[:first], [row[:first] for row in claims.rows])
    rows = [[row[0], *row[first:]] for row in claims.rows]
    return [verdicts, replace(claims, columns=["Claim", *claims.columns[first:]], rows=rows)]
