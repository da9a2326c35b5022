"""`cfbench list`: the graphs, backends and suites that have names."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cfbench.cli.options import data_dir_option
from cfbench.connectivity.registry import BACKENDS
from cfbench.graphs.spec import GraphSpec
from cfbench.report.markup import Cell, Table
from cfbench.report.terminal import as_text, terminal_width
from cfbench.units import format_bytes

if TYPE_CHECKING:
    from cfbench.graphs.catalogue import Catalogue, Entry

_GRAPH_HEADINGS = ["graph", "set", "vertices", "edges", "download", "present", "description"]
_ROOM_FOR_DESCRIPTIONS = 110  # columns


@click.command("list")
@click.option("--config", metavar="SUITE|PATH", help="Add this config's graphs and backends.")
@data_dir_option
def listing(config: str | None, data_dir: Path) -> None:
    """List the catalogue's graphs, the backends and the suites.

    \b
    Example:
      cfbench list --config my-graphs.toml
    """
    from cfbench.experiment.suite import load_suite, shipped_suites

    suite = load_suite(config)
    graphs = [_graph_row(entry, data_dir, suite.catalogue) for entry in suite.catalogue]
    backends = {backend.name: backend.summary for backend in BACKENDS.values()}
    backends |= dict.fromkeys([*suite.settings.external, *suite.classes], "external")
    suites = {name: load_suite(name).settings.description for name in shipped_suites()}
    tables = (
        *_graph_tables(graphs),
        _table(["backend", "description"], backends.items()),
        _table(["suite", "description"], suites.items()),
    )
    click.echo("\n".join(tables), nl=False)


def _graph_row(entry: "Entry", data_dir: Path, catalogue: "Catalogue") -> tuple[str, ...]:
    from cfbench.graphs.load import plan_graph

    plan, source = plan_graph(GraphSpec(entry.name), data_dir, catalogue), entry.sources[0]
    about = "~" if source.tolerance and not plan.present else ""
    size = format_bytes(source.size) if source.size else "?"
    return (
        entry.name,
        entry.group or "own",
        "?" if plan.n is None else f"{plan.n:,}",
        "?" if plan.m is None else f"{about}{plan.m:,}",
        "generated" if source.generator else size,
        ("rebuild" if plan.rebuild else "yes") if plan.present else "no",
        entry.description,
    )


def _graph_tables(rows: list[tuple[str, ...]]) -> list[str]:
    if terminal_width() >= _ROOM_FOR_DESCRIPTIONS:
        return [_table(_GRAPH_HEADINGS, rows, numeric=(2, 3, 4))]
    return [
        _table(_GRAPH_HEADINGS[:-1], [row[:-1] for row in rows], numeric=(2, 3, 4)),
        _table(["graph", "description"], [(row[0], row[-1]) for row in rows]),
    ]


def _table(columns: list[str], rows: Iterable[Sequence[str]], numeric: Sequence[int] = ()) -> str:
    cells = [
        [Cell(text, 0 if i in numeric else None) for i, text in enumerate(row)] for row in rows
    ]
    return as_text(Table("", columns, cells))
