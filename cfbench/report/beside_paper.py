"""Measurements beside the paper's: the effect of each optimisation, and its graphs' figures."""

from dataclasses import replace

from cfbench.report.cells import (
    BLANK,
    count_cell,
    digits,
    heading,
    legend_notes,
    marks,
    mean_cell,
    outcome_cell,
    ratio_cell,
)
from cfbench.report.claims import Claim
from cfbench.report.markup import Cell, Table
from cfbench.report.model import (
    BASELINE,
    DELETE,
    INSERT,
    METRICS,
    PEAK,
    QUERY,
    UPDATE,
    Group,
    Metric,
    Series,
    average_degree,
    current,
    main_series,
    staged,
)
from cfbench.report.paper import published

# Each optimisation, the backend that lacks it, and the effects that the paper's text states.
_OPTIMISATIONS: tuple[tuple[str, str, dict[Metric, str]], ...] = (
    ("Flattened local trees", "cf-lca-unflattened", {}),
    ("LCA insertion", "cf-root", {INSERT: "1.06 (its tables: 0.94)", DELETE: "1.5"}),
    ("Non-tree edge tracking", "cf-lca-untracked", {UPDATE: "1.87 on Orkut"}),
)
_DENSEST_AND_SPARSEST = ("ORK", "GRID")  # whose bytes per edge the paper's text gives


def ablation_table(groups: list[Group]) -> Table:
    groups = staged(current(groups))
    rows, missing = [], []
    for name, backend, stated in _OPTIMISATIONS:
        if not any(group.row(backend) and group.row(BASELINE) for group in groups):
            missing.append(backend)
            continue
        for metric in (INSERT, DELETE, UPDATE, QUERY):
            contrast = Claim(BASELINE, backend, metric)
            mean = mean_cell(contrast.ratios(groups))
            names = [Cell(name), Cell(metric.title), Cell(stated.get(metric, ""))]
            rows.append([*names, mean, *map(contrast.cell, groups)])
    notes = [
        "Each value is the time without the optimisation over CF-LCA's: above 1, it pays. Means "
        "are geometric. The paper gives no value for flattening, and does not say whether its "
        "1.87 is for all updates or for deletions.",
        *legend_notes(rows),
    ]
    advice = f"Not measured: {', '.join(missing)}. Use `cfbench run --config ablation`."
    columns = ["Optimisation", "Measure", "Paper", "Mean", *(group.label for group in groups)]
    return Table("What each optimisation gains", columns, rows, notes, 2, [advice] * bool(missing))


def datasets_table(groups: list[Group]) -> Table:
    """The graphs' sizes and the bytes per edge, beside the paper's for the graphs that it has."""
    groups = staged(current(groups))
    series = main_series(groups)
    if groups and groups[0].records:
        wanted = {*_DENSEST_AND_SPARSEST, *(group.graph.paper for group in groups)}
        theirs = (group for group in published() if group.name in wanted)
        groups += [replace(group, remarks=("published",)) for group in theirs]
    rows = []
    for group in groups:
        graph, degree = group.graph, average_degree(group.graph)
        sizes = [count_cell(graph.vertices), count_cell(graph.edges), Cell(digits(degree), degree)]
        rows.append([Cell(group.label), *sizes, *(_per_edge(group, one) for one in series)])
    columns = [
        "Graph",
        "Vertices",
        "Edges",
        "Mean degree",
        *(f"{s.label} (B/edge)" for s in series),
    ]
    return Table("Data sets, and peak bytes per edge", columns, rows, legend_notes(rows))


def _per_edge(group: Group, series: Series) -> Cell:
    row = group.rows.get(series)
    if not (row and row.has(PEAK) and group.graph.edges):
        return BLANK
    value = row.samples[PEAK].median / group.graph.edges
    return Cell(digits(value) + marks(PEAK, row), value, best=group.is_best(series, PEAK))


def side_by_side_table(groups: list[Group]) -> Table:
    """For the measured graphs that are among the paper's 16."""
    theirs = {group.graph.name: group for group in published()}
    rows = []
    for group in staged(current(groups)):
        if group.graph.paper not in theirs:
            continue
        for series, their_row in theirs[group.graph.paper].rows.items():
            row = group.rows.get(series)
            for metric in METRICS if row else ():
                ratio = ratio_cell(their_row, row, metric)
                rows.append(
                    [
                        *map(Cell, (group.label, series.label, heading(metric))),
                        outcome_cell(their_row, metric),
                        outcome_cell(row, metric),
                        BLANK if ratio.value is None else ratio,
                    ]
                )
    notes = [
        "The paper's values come from other code on another machine (Xeon Platinum 8160, "
        "2.1 GHz), with 10 stages and 1,000,000 queries a stage, so these ratios are in no "
        "verdict. Its gigabytes are read as 10^9 bytes.",
        *legend_notes(rows),
    ]
    columns = ["Graph", "Backend", "Measure", "Published", "Measured", "Published / measured"]
    return Table("The paper's graphs, there and here", columns, rows, notes)
