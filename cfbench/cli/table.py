"""`cfbench table`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cfbench.cli.options import GraphsCommand, results_dir_option
from cfbench.cli.subset import label_option, subset_options

if TYPE_CHECKING:
    from cfbench.report.selection import Selection


@click.command(cls=GraphsCommand)
@results_dir_option
@subset_options
@click.option(
    "--format",
    "form",
    type=click.Choice(["csv", "markdown", "latex", "json", "text"], case_sensitive=False),
    help="CSV and JSON keep seeds apart, and also hold each run's parameters, range and counters.  "
    "[default: text on a terminal, else markdown]",
)
@label_option
def table(
    results_dir: Path, selection: "Selection", form: str | None, labels: tuple[str, ...]
) -> None:
    """Print a row for each graph and backend.

    \b
    Example:
      cfbench table --format csv > results.csv
    """
    from cfbench.report.export import export, warn_of
    from cfbench.report.grouping import load_groups
    from cfbench.report.labels import read_labels, relabel

    form = form or ("text" if sys.stdout.isatty() else "markdown")
    groups = load_groups(results_dir)
    groups = selection.apply(relabel(groups, read_labels(labels, groups)))
    if form in ("csv", "json", "latex"):  # the others carry their warnings
        warn_of(groups, beside_statuses=True)
    text = export(groups, form)
    click.echo(text if form == "text" else text.encode(), nl=False)  # files are UTF-8 anywhere
