"""`cfbench plot`: which figures some results make, and the files that hold them and the tables."""

from collections.abc import Iterable, Iterator

from cfbench.files import safe_name
from cfbench.report.bars import bar_figure
from cfbench.report.beside_paper import ablation_table
from cfbench.report.crossover import batch_figure, batch_sweeps
from cfbench.report.lines import SWEEPS, stage_figure, swept, throughput_figure
from cfbench.report.markup import Table, as_csv, as_latex, as_markdown
from cfbench.report.model import Group, current, main_series, mixed, staged
from cfbench.report.paper import CITATION
from cfbench.report.style import Picture, looks
from cfbench.report.tables import counters_table, raw_table, relative_table, results_table
from cfbench.report.written import File

_GRAPHS_ACROSS_A_PAGE = 8  # as in the paper's appendix


def overview_pictures(groups: list[Group], baseline: str | None = None) -> Iterator[Picture]:
    """Of the paper's workload."""
    if not (groups := staged(current(groups))):
        return
    figure = bar_figure(groups, baseline_name=baseline)
    yield Picture("overview", "Peak space, update time and query time", figure)
    for sweep in SWEEPS:
        if shown := swept(groups, sweep):
            name = f"throughput-{sweep.name.replace(' ', '-')}"
            yield Picture(name, f"Throughput against {sweep.name}", throughput_figure(shown, sweep))


def stage_pictures(groups: list[Group]) -> Iterator[Picture]:
    groups = staged(current(groups))
    shared = looks(main_series(groups))
    for group in groups:
        rows = [row for series, row in group.rows.items() if series in shared]
        if any(stage.update_s for row in rows for run in row.records for stage in run.stages):
            title = f"Update time of each stage on {group.label}"
            yield Picture(
                f"stages-{safe_name(group.label)}", title, stage_figure(group, rows, shared)
            )


def stream_pictures(groups: list[Group], baseline: str | None = None) -> Iterator[Picture]:
    """Of the mixed workloads."""
    if not (groups := mixed(current(groups))):
        return
    sweeps = batch_sweeps(groups)
    shown = [group for group in groups if not any(s.has_smaller_than(group) for s in sweeps)]
    figure = bar_figure(shown, baseline_name=baseline)
    yield Picture("streams", "Time per operation, its tail, and peak space", figure)
    if sweeps:
        title = "Time per operation against batch size"
        yield Picture("streams-batch-size", title, batch_figure(sweeps))


def measured_files(groups: list[Group], baseline: str | None = None) -> Iterator[File]:
    yield from _picture_files(overview_pictures(groups, baseline), "figures")
    yield from _picture_files(stage_pictures(groups), "figures")
    yield from _picture_files(stream_pictures(groups, baseline), "figures")
    if staged(groups):
        yield from _table_files("raw", raw_table(groups), _raw_parts(staged(groups)))
    tables = {
        "relative": relative_table(groups, baseline),
        "ablation": ablation_table(groups),
        "counters": counters_table(groups),
        "streams": results_table(mixed(groups), sizes=True),
    }
    for name, table in tables.items():
        if table.rows:
            yield from _table_files(name, table, [table])


def published_files(groups: list[Group], baseline: str | None = None) -> Iterator[File]:
    """The paper's figure, in a folder of its own."""
    source = f"Published values, not measured here: {CITATION}."
    picture = Picture("published-overview", source, bar_figure(groups, source, baseline))
    return _picture_files([picture], "published")


def _raw_parts(groups: list[Group]) -> list[Table]:
    starts = range(0, len(groups), _GRAPHS_ACROSS_A_PAGE)
    return [raw_table(groups, slice(start, start + _GRAPHS_ACROSS_A_PAGE)) for start in starts]


def _picture_files(pictures: Iterable[Picture], folder: str) -> Iterator[File]:
    for picture in pictures:
        yield File(f"{folder}/{picture.name}.png", picture.png())
        yield File(f"{folder}/{picture.name}.pdf", picture.pdf())


def _table_files(name: str, whole: Table, parts: list[Table]) -> Iterator[File]:
    """parts hold what whole does, in pieces that are narrow enough to read as Markdown."""
    yield File(f"tables/{name}.csv", as_csv(whole).encode())
    yield File(f"tables/{name}.md", "\n".join(map(as_markdown, parts)).encode())
    yield File(f"tables/{name}.tex", as_latex(whole).encode())
