"""`cfbench report`."""

from pathlib import Path

import click

from cfbench.cli.options import results_dir_option


@click.command()
@results_dir_option
def report(results_dir: Path) -> None:
    """Judge the paper's claims, and write report.html.

    Prints each claim beside what was measured, with a verdict. The page, in the results folder,
    adds the figures, the tables and the machine, and needs no other file.

    \b
    Example:
      cfbench run && cfbench report
    """
    from cfbench import progress
    from cfbench.files import write_text
    from cfbench.report.claims import claims_table
    from cfbench.report.export import warn_of
    from cfbench.report.grouping import load_groups
    from cfbench.report.page import page
    from cfbench.report.terminal import as_text

    groups = load_groups(results_dir)
    warn_of(groups)
    click.echo(as_text(claims_table(groups)), nl=False)
    path = results_dir / "report.html"
    write_text(path, page(groups))
    progress.note(f"Wrote {path}")
