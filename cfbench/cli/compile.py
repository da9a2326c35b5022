"""`cfbench compile`: fill the cache of compiled code before anything waits for it."""

import time

import click

from cfbench.cli.options import comma_separated
from cfbench.connectivity.registry import BACKENDS
from cfbench.errors import CfbenchError

_DEFAULTS = ("cf-lca", "auto")  # of DynamicConnectivity and DynamicGraph


@click.command()
@click.option(
    "--backend",
    "backends",
    metavar="NAME",
    multiple=True,
    callback=comma_separated,
    help=f"A backend to compile, or 'all'. May be repeated.  [default: {', '.join(_DEFAULTS)}]",
)
def compile(backends: tuple[str, ...]) -> None:
    """Compile the backends now, so that their first use need not.

    \b
    Examples:
      cfbench compile
      cfbench compile --backend hdt --backend dtree
    """
    for name in backends:
        if name not in (*BACKENDS, "all"):
            raise CfbenchError(f"There is no backend '{name}'; choose from {', '.join(BACKENDS)}.")

    from cfbench.jit.cache import cache_folder
    from cfbench.library.precompile import precompile

    for name in BACKENDS if "all" in backends else dict.fromkeys(backends or _DEFAULTS):
        click.echo(f"{name}: ", nl=False)
        start = time.perf_counter()
        precompile(name)
        click.echo(f"ready in {time.perf_counter() - start:.1f} s")
    click.echo(f"The compiled code is in {cache_folder()}.")
