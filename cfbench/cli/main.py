"""The `cfbench` command group, and the one place where errors become messages."""

from typing import Any

import click

from cfbench.cli.compare import compare
from cfbench.cli.fetch import fetch
from cfbench.cli.info import info
from cfbench.cli.listing import listing
from cfbench.cli.plot import plot
from cfbench.cli.report import report
from cfbench.cli.run import run
from cfbench.cli.table import table
from cfbench.errors import CfbenchError
from cfbench.version import __version__


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except CfbenchError as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="cfbench")
def main() -> None:
    """Measure dynamic connectivity structures on the cluster forest paper's workload.

    \b
    Example:
      cfbench run && cfbench plot
    """


main.add_command(run)
main.add_command(fetch)
main.add_command(info)
main.add_command(listing)
main.add_command(plot)
main.add_command(table)
main.add_command(report)
main.add_command(compare)
