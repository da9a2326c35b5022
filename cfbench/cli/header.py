"""`cfbench header`: where the C++ header lies."""

import click

from cfbench.paths import CONFIGS


@click.command()
def header() -> None:
    """Print the path of cfbench.hpp, which makes a C++ class a backend.

    The examples mine.cpp, mine.toml and mine.py lie in the same folder.

    \b
    Example:
      cp "$(cfbench header)" .
    """
    click.echo(CONFIGS / "external" / "cfbench.hpp")
