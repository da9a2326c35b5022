"""`cfbench compare`: the same runs in two result folders, and which of them got worse."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from cfbench.errors import CfbenchError
from cfbench.report.cells import BLANK, digits, legend_notes, ratio_cell, status_text
from cfbench.report.markup import Cell, Table
from cfbench.report.model import (
    METRICS,
    PEAK,
    QUERY,
    STREAM,
    STREAM_METRICS,
    UPDATE,
    Group,
    Metric,
    Row,
    current,
)

# Insertions and deletions count through their sum. A tail is a few operations, and too noisy.
_GATED = (UPDATE, QUERY, STREAM, PEAK)


@dataclass(frozen=True)
class Pair:
    group: Group  # of after
    before: Row
    after: Row

    def growth(self, metric: Metric) -> float:
        """A figure too small to trust is only known to be below the least that can be."""
        before = max(self.before.samples[metric].median, metric.least)
        return self.after.samples[metric].median / before


def regressions(pairs: list[Pair], after: list[Group], threshold: float) -> Iterator[str]:
    """Failures, lost results, and medians that grew by more than the factor threshold."""
    finished_before = {id(pair.after): pair for pair in pairs if pair.before.ok}
    for group, row in _rows(after):
        name, pair = f"{row.series.label} on {group.label}", finished_before.get(id(row))
        if row.worst.failed or (pair and not row.ok):
            yield f"{name}: {status_text(row.status)}"
        elif pair:
            for metric in filter(row.has, _GATED):
                if (growth := pair.growth(metric)) > threshold:
                    yield f"{name}: {metric.title} grew {digits(growth)} times"


def _workload(group: Group) -> tuple[object, ...]:
    run = group.records[0].parameters
    return group.graph.fingerprint, run.workload, run.generator, run.stages, run.queries, run.seed


def _rows(groups: list[Group]) -> list[tuple[Group, Row]]:
    return [(group, row) for group in current(groups) for row in group.rows.values()]


def pair_up(before: list[Group], after: list[Group]) -> list[Pair]:
    """Each row of after with the row of before that has its graph, workload and series.

    Of several, one from the same machine is taken, then one of the same name, then the newest.
    """
    pairs = []
    for group, row in _rows(after):
        matches = [
            old.rows[row.series]
            for old in current(before)
            if _workload(old) == _workload(group) and row.series in old.rows
        ]
        if matches:
            pairs.append(Pair(group, _closest(matches, row), row))
    if not pairs:
        raise CfbenchError(
            "The two folders have no run in common; run the same graphs and backends in both, "
            "with the same workload, stages, queries and seed."
        )
    return pairs


def _closest(rows: list[Row], to: Row) -> Row:
    def likeness(row: Row) -> tuple[bool, bool, str]:
        old, new = row.worst, to.worst
        return old.machine.id == new.machine.id, old.graph.name == new.graph.name, old.started

    return max(rows, key=likeness)


def comparison_tables(pairs: list[Pair], before: list[Group], after: list[Group]) -> list[Table]:
    """One for the paper's workload and one for the mixed ones. The last has the notes of both."""
    tables = []
    for of_streams, metrics in ((False, METRICS), (True, STREAM_METRICS)):
        if rows := [_line(pair, metrics) for pair in pairs if pair.group.mixed == of_streams]:
            columns = ["Graph", "Backend", *(metric.short for metric in metrics), "Differences"]
            tables.append(Table("B over A", columns, rows, keys=2))
    notes = ["Each value is B over A, so above 1 B is worse."]
    notes += legend_notes([row for table in tables for row in table.rows])
    return [*tables[:-1], replace(tables[-1], notes=notes + _cautions(pairs, before, after))]


def _cautions(pairs: list[Pair], before: list[Group], after: list[Group]) -> list[str]:
    notes = []
    if any(pair.before.worst.machine.id != pair.after.worst.machine.id for pair in pairs):
        notes.append("Where the machine differs, a ratio compares machines as much as code.")
    paired = {id(row) for pair in pairs for row in (pair.before, pair.after)}
    for side, groups in (("A", before), ("B", after)):
        notes += [
            f"Only in {side}: {row.series.label} on {group.label}."
            for group, row in _rows(groups)
            if id(row) not in paired
        ]
    return notes


def _line(pair: Pair, metrics: tuple[Metric, ...]) -> list[Cell]:
    before, after = pair.before, pair.after
    old, new = before.worst, after.worst
    differences = ["code"] if old.backend.code_version != new.backend.code_version else []
    differences += ["machine"] if old.machine.id != new.machine.id else []
    if before.ok and after.ok:
        ratios = [ratio_cell(after, before, metric) for metric in metrics]
    else:
        ratios = [BLANK] * len(metrics)
        differences.append(f"A {status_text(before.status)}, B {status_text(after.status)}")
    names = [Cell(pair.group.label), Cell(after.series.label)]
    return [*names, *ratios, Cell(", ".join(differences))]
