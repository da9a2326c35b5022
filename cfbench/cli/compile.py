"""`cfbench compile`: fill the cache of compiled code before anything waits for it."""

import time

import click

from cfbench.cli.options import comma_separated
from cfbench.connectivity.registry import BACKENDS, DEFAULT_BACKENDS
from cfbench.errors import CfbenchError


@click.command()
@click.option(
    "--backend",
    "backends",
    metavar="NAME",
    multiple=True,
    callback=comma_separated,
    help=f"A backend, or 'all'. May be repeated.  [default: {', '.join(DEFAULT_BACKENDS)}]",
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
    from cfbench.jit.waits import on_first_compilation
    from cfbench.library import warm_up

    for name in BACKENDS if "all" in backends else dict.fromkeys(backends or DEFAULT_BACKENDS):
        click.echo(f"{name}: ", nl=False)
        start = time.perf_counter()
        with on_first_compilation(lambda: click.echo("compiling... ", nl=False)):
            warm_up(name)
        click.echo(f"ready in {time.perf_counter() - start:.1f} s")
    click.echo(f"The compiled code is in {cache_folder()}.")
