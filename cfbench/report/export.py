"""`cfbench table`: a row per graph and backend, for people or for programs."""

import json

from cfbench import progress
from cfbench.report.cells import SMALL_TO_TRUST
from cfbench.report.columns import columns
from cfbench.report.grouping import mixture_notes, pool_seeds
from cfbench.report.markup import as_latex, as_markdown, csv_lines, printable
from cfbench.report.model import TOTALS, Group, current
from cfbench.report.tables import hardness_table, latency_table, results_tables
from cfbench.report.terminal import as_text

_BUSY_BELOW = 0.8
_ENDINGS = {
    "wrong": "gave a wrong answer",
    "crashed": "crashed",
    "out_of_memory": "ran out of memory",
    "timeout": "timed out",
}
_MOST_NAMED = 6


def export(groups: list[Group], form: str) -> str:
    """form is csv, json, markdown, latex or text. The first two keep seeds apart."""
    if write := {"markdown": as_markdown, "latex": as_latex, "text": as_text}.get(form):
        pooled = pool_seeds(groups)
        tables = results_tables(pooled, sizes=form == "markdown")
        tables += [latency_table(pooled), hardness_table(groups)]
        return "\n".join(write(table) for table in tables if table.rows)
    rows = [columns(group, row) for group in groups for row in group.rows.values()]
    names = list(dict.fromkeys(name for row in rows for name in row))
    if form == "json":
        return json.dumps([dict.fromkeys(names) | row for row in rows], indent=1) + "\n"
    return csv_lines([names, *([row.get(name) for name in names] for row in rows)])


def cautions(groups: list[Group], *, beside_statuses: bool = False) -> list[str]:
    """What a reader should know of these results, for where no note can stand beside them."""
    small = [
        group.graph.name
        for group in groups
        if any(row.too_small(metric) for row in group.rows.values() for metric in TOTALS)
    ]
    note = f"Some values of {_some(small, ', ')} are too {SMALL_TO_TRUST} Use larger inputs."
    notes = [] if beside_statuses else _unfinished_notes(groups)
    notes += [*([note] if small else []), *_busy_note(groups)]
    return list(map(printable, notes + mixture_notes(groups)))


def _unfinished_notes(groups: list[Group]) -> list[str]:
    """Means and verdicts rest on the other runs, and must not look as if all had gone well."""
    runs = [
        (row.status, f"{row.series.label} on {group.label}")
        for group in current(groups)
        for row in group.rows.values()
        if row.status in _ENDINGS
    ]
    notes = []
    for status, ending in _ENDINGS.items():
        if names := [name for ended, name in runs if ended == status]:
            notes.append(f"Runs that {ending} are in no ratio: {_some(names, '; ')}.")
    return notes


def _some(names: list[str], separator: str) -> str:
    names = list(dict.fromkeys(names))
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"and {len(names) - _MOST_NAMED + 1} more"]
    return separator.join(names)


def _busy_note(groups: list[Group]) -> list[str]:
    shares = [record.cpu_share or 1 for group in current(groups) for record in group.records]
    if not (busy := sum(share < _BUSY_BELOW for share in shares)):
        return []
    return [
        f"The machine was busy: {busy} of {len(shares)} runs had under {_BUSY_BELOW:.0%} of a "
        "processor, so their times are long and noisy. Repeat them with --force when it is quiet."
    ]


def warn_of(groups: list[Group], *, beside_statuses: bool = False) -> None:
    for note in cautions(groups, beside_statuses=beside_statuses):
        progress.warn(note)
