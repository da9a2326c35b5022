"""The `cfbench` command group, and the one place where errors become messages."""

import importlib
from typing import Any

import click

from cfbench.cli.options import warn_of_repeats
from cfbench.cli.pipes import outlasting_readers
from cfbench.errors import CfbenchError
from cfbench.version import __version__


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        with outlasting_readers():
            return super().main(*args, **kwargs)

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


# Each is defined by the module of its name, which imports little, so that --help is quick.
_COMMANDS = "check compare compile fetch header info listing plot report run runs table workload"
for _name in _COMMANDS.split():
    main.add_command(warn_of_repeats(vars(importlib.import_module(f"cfbench.cli.{_name}"))[_name]))
