"""`cfbench report`."""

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
def report(results_dir: Path, selection: "Selection") -> None:
    """Judge the paper's claims, and write report.html.

    Prints each claim beside what was measured, with a verdict. The page, in the results folder,
    adds the known causes, the figures, the tables and the machine, and needs no other file.

    \b
    Example:
      cfbench run && cfbench report
    """
    from cfbench import progress
    from cfbench.files import write_text
    from cfbench.report.digest import digest
    from cfbench.report.export import warn_of
    from cfbench.report.grouping import load_groups
    from cfbench.report.page import page

    groups = selection.apply(load_groups(results_dir))
    warn_of(groups)
    click.echo(digest(groups), nl=False)
    path = results_dir / "report.html"
    write_text(path, page(groups, str(selection)))
    progress.note(f"Wrote {path}")
