"""The tables of measurements: a row per run, the paper's raw tables, and the counters."""

from collections.abc import Iterable
from dataclasses import replace

from cfbench.experiment.records import Record
from cfbench.report.cells import (
    BLANK,
    SMALL,
    count_cell,
    figure_cell,
    heading,
    legend_notes,
    mean_cell,
    outcome_cell,
    ratio_cell,
    short_heading,
    status_text,
)
from cfbench.report.grouping import group_records, mixture_notes
from cfbench.report.markup import Cell, Table
from cfbench.report.model import (
    BASELINE,
    MEAN_OF,
    MEDIAN,
    METRICS,
    P99,
    P999,
    PEAK,
    QUERY,
    SLOWEST,
    STREAM_METRICS,
    UPDATE,
    Group,
    Metric,
    Row,
    Series,
    all_series,
    baseline_of,
    current,
    mixed,
    staged,
    trusted_ratios,
)
from cfbench.report.terminal import as_text

_COUNTER_TITLES = {
    "nontree_share": "Non-tree deletions",
    "edges_fetched": "Edges fetched",
    "edges_pushed": "Edges pushed down",
    "height": "Height",
}
_IN_SHARE = ("deletions", "nontree_deletions")


def summary(records: Iterable[Record]) -> str:
    """The tables with which `cfbench run` ends, without a final newline."""
    return "\n".join(map(as_text, results_tables(group_records(records)))).rstrip("\n")


def _notes(rows: list[list[Cell]], groups: list[Group]) -> list[str]:
    notes = legend_notes(rows)
    if any(group.graph.rebuild for group in groups):
        notes.append("A rebuild follows the paper's recipe, and is not its exact graph.")
    return notes


def status_cell(row: Row) -> Cell:
    text = status_text(row.status)
    if not row.ok and row.finished:
        text += f" ({len(row.finished)} of {len(row.records)} ok)"
    return Cell(text, style="" if row.ok else "bad")


def results_tables(groups: list[Group], *, sizes: bool = False) -> list[Table]:
    """One for the paper's workload and one for the mixed ones, of those that were run."""
    return [results_table(part, sizes=sizes) for part in (staged(groups), mixed(groups)) if part]


def results_table(groups: list[Group], *, sizes: bool = False) -> Table:
    """A row per graph and backend; with sizes, also the graph's size and the number of repeats.

    The groups are all staged or all mixed.
    """
    streams = bool(mixed(groups))
    metrics = STREAM_METRICS if streams else METRICS
    rows, causes = [], []
    for group in groups:
        for row in group.rows.values():
            counts = [group.graph.vertices, group.graph.edges, len(row.records)] if sizes else []
            names = [Cell(group.label), Cell(row.series.label), status_cell(row)]
            values = (figure_cell(row, m, group.is_best(row.series, m)) for m in metrics)
            rows.append([*names, *map(count_cell, counts), *values])
            if row.status == "unsupported" and row.worst.cause:
                causes.append(f"{row.series.name} is not supported: {row.cause.rstrip('.')}.")
            elif row.status not in ("ok", "unsupported"):
                causes.append(f"{row.series.label} on {group.label}: {_ending(row)}")
    columns = ["Graph", "Backend", "Status", *(["Vertices", "Edges", "Repeats"] if sizes else [])]
    columns += map(short_heading, metrics)
    notes = (_stream_notes(groups) if streams else []) + _notes(rows, groups)
    warnings = mixture_notes(groups) + list(dict.fromkeys(causes))
    _mark_headings(columns, rows)
    return Table("Mixed workloads" if streams else "All runs", columns, rows, notes, 2, warnings)


def _mark_headings(columns: list[str], rows: list[list[Cell]]) -> None:
    """Where all of a column's values are too small, move their sign to its heading."""
    for place in range(len(columns)):
        values = [row for row in rows if row[place].value is not None]
        if len(values) > 1 and all(SMALL in row[place].text for row in values):
            columns[place] += SMALL
            for row in values:
                row[place] = replace(row[place], text=row[place].text.replace(SMALL, ""))


def _stream_notes(groups: list[Group]) -> list[str]:
    notes = [
        "Build is the time to make the first graph. Mean, 99.9% and Slowest are times of one "
        "update or query: their mean, their 99.9th percentile and the longest."
    ]
    rows = [row for group in groups for row in group.rows.values()]
    if any(row.ok and not row.has(SLOWEST) for row in rows):
        notes.append("Where 99.9% and Slowest are empty, they were not measured.")
    return notes


def _ending(row: Row) -> str:
    record = row.worst
    reached = f"{len(record.stages)} of {2 * record.parameters.stages} stages"
    if record.parameters.mixed:
        reached = f"{record.operations:,} of {record.workload.operations:,} operations"
    return f"{status_text(row.status)} after {reached}; {row.cause}".rstrip("; .") + "."


def latency_table(groups: list[Group]) -> Table:
    """For the mixed workloads: each kind of operation apart, and the percentiles of all."""
    metrics = (*MEAN_OF.values(), MEDIAN, P99, P999)
    rows = [
        [Cell(group.label), Cell(row.series.label)]
        + [figure_cell(row, metric, group.is_best(row.series, metric)) for metric in metrics]
        for group in groups
        for row in group.rows.values()
        if any(map(row.has, metrics[:-1]))
    ]
    note = (
        "The mean time of an insertion, a deletion and a query, and the percentiles of all "
        "operations. They come from further passes that time each operation alone, which is slower."
    )
    columns = ["Graph", "Backend", *map(short_heading, metrics)]
    return Table("Where the time goes", columns, rows, [note, *legend_notes(rows)], keys=2)


def hardness_table(groups: list[Group]) -> Table:
    rows = []
    for group in current(groups):
        found = (record.workload.hardness for record in group.records)
        if hardness := next(filter(None, found), None):
            shares = map(_share_cell, (hardness.yes_share, hardness.change_share))
            rows.append([Cell(group.label), *shares, count_cell(hardness.largest_component)])
    columns = ["Graph", "Yes answers", "Updates that split or merge", "Largest component"]
    return Table("How hard the workloads are", columns, rows)


def _share_cell(share: float | None) -> Cell:
    return BLANK if share is None else Cell(f"{share:.1%}", share)


def raw_table(groups: list[Group]) -> Table:
    """The layout of the paper's appendix: a column per graph, a row per metric and backend."""
    groups = staged(groups)
    series = all_series(groups)
    rows = [
        [Cell(heading(metric)), Cell(one.label)]
        + [outcome_cell(g.rows.get(one), metric, g.is_best(one, metric)) for g in groups]
        for metric in METRICS
        for one in series
    ]
    notes = ["Insertion time includes construction.", *_notes(rows, groups)]
    columns = ["Measure", "Backend", *(group.label for group in groups)]
    return Table("Raw results", columns, rows, notes, 2, mixture_notes(groups))


def relative_table(groups: list[Group], baseline_name: str | None = None) -> Table:
    """The overview figure's numbers, with their means."""
    groups, rows = staged(current(groups)), []
    baseline = baseline_of(groups, baseline_name) if groups else Series(BASELINE)
    for metric in (PEAK, UPDATE, QUERY):
        for series in all_series(groups):
            cells = [_relative_cell(group, series, baseline, metric) for group in groups]
            if series != baseline and any(cell.text for cell in cells):
                mean = mean_cell(list(trusted_ratios(groups, series, baseline, metric).values()))
                rows.append([Cell(metric.title.capitalize()), Cell(series.label), mean, *cells])
    notes = [
        f"Each value is a multiple of that of {baseline.label}, so lower is better. Means are "
        "geometric, over the graphs whose values are large enough to trust."
    ]
    notes += _notes(rows, groups)
    columns = ["Measure", "Backend", "Mean", *(group.label for group in groups)]
    return Table(f"Relative to {baseline.label}", columns, rows, notes, 2, mixture_notes(groups))


def _relative_cell(group: Group, series: Series, baseline: Series, metric: Metric) -> Cell:
    cell = ratio_cell(group.rows.get(series), group.rows.get(baseline), metric)
    return replace(cell, best=bool(cell.value) and group.is_best(series, metric))


def _counter_names(groups: list[Group]) -> list[str]:
    """Those that any row has, the common ones first."""
    found = {name for group in groups for row in group.rows.values() for name in row.counters}
    return [name for name in _COUNTER_TITLES if name in found] + sorted(found - {*_COUNTER_TITLES})


def _counter_cell(row: Row, name: str) -> Cell:
    value = row.counters.get(name)
    if value is None:
        return BLANK
    return _share_cell(value) if name == "nontree_share" else count_cell(value)


def counters_table(groups: list[Group]) -> Table:
    names = [name for name in _counter_names(groups) if name not in _IN_SHARE]
    rows = [
        [Cell(group.label), Cell(row.series.label), *(_counter_cell(row, name) for name in names)]
        for group in groups
        for row in group.rows.values()
        if row.counters
    ]
    titles = [_COUNTER_TITLES.get(name, name.replace("_", " ").capitalize()) for name in names]
    note = "On Orkut, the paper has 87% non-tree deletions for CF-LCA and 89% for HDT."
    notes = [note] if "nontree_share" in names else []
    return Table("Counters", ["Graph", "Backend", *titles], rows, notes, keys=2)
