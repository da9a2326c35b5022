"""`cfbench plot`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cfbench.cli.options import GraphsCommand, results_dir_option
from cfbench.cli.subset import subset_options

if TYPE_CHECKING:
    from cfbench.report.selection import Selection


@click.command(cls=GraphsCommand)
@results_dir_option
@subset_options
@click.option("--baseline", metavar="NAME", help="The backend to divide by.  [default: cf-lca]")
@click.option("--paper", is_flag=True, help="Draw the paper's published values, and no results.")
def plot(results_dir: Path, selection: "Selection", baseline: str | None, paper: bool) -> None:
    """Write figures and raw tables under the results folder.

    Figures are PNG and PDF; tables are CSV, Markdown and LaTeX. Prints the name of each file, and
    removes those that only an earlier plot wrote.

    \b
    Examples:
      cfbench plot
      cfbench plot --backend cf-lca,hdt --baseline hdt
      cfbench plot --paper
    """
    from cfbench.report.export import warn_of
    from cfbench.report.grouping import load_groups
    from cfbench.report.outputs import measured_files, published_files
    from cfbench.report.paper import published
    from cfbench.report.selection import check_baseline
    from cfbench.report.written import replace_plot

    groups = selection.apply(list(published()) if paper else load_groups(results_dir))
    check_baseline(groups, baseline)
    written: Iterator[Path]
    if paper:
        written = (file.write(results_dir) for file in published_files(groups, baseline))
    else:
        warn_of(groups)
        written = replace_plot(results_dir, measured_files(groups, baseline))
    for path in written:
        click.echo(path)
