"""The options that say how to read a graph file, shared by `info` and `run`."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import click

from cfbench.read import formats
from cfbench.read.options import DELIMITERS, ID_RULES, ReadOptions

_OPTIONS = [
    click.option(
        "--format",
        type=click.Choice(formats.NAMES, case_sensitive=False),
        metavar="FORMAT",
        help=f"The file's format, if its content misleads: {', '.join(formats.NAMES)}.",
    ),
    click.option("--knn", type=int, metavar="K", help="Read points, and join each to K nearest."),
    click.option("--columns", metavar="3-9", help="Columns of the ids or coordinates, from 1."),
    click.option(
        "--delimiter", type=click.Choice(list(DELIMITERS)), help="What separates the columns."
    ),
    click.option(
        "--skip-lines", type=int, metavar="N", help="Lines above the first edge or point."
    ),
    click.option(
        "--ids",
        type=click.Choice(ID_RULES),
        help="An edge list's vertices: the distinct numbers, all from 0 to the largest, names, "
        "or a separate set for each of the two columns.",
    ),
    click.option(
        "--drop-missing",
        is_flag=True,
        default=None,
        help="Drop and count the rows in which an end is empty or a value such as NA.",
    ),
    click.option("--member", metavar="NAME", help="The file or array to read, among several."),
]


def graph_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options. The command gets those that were given as one dict, `read_options`.

    Apply them with `GraphSpec(source, **read_options)` or `dataclasses.replace`.
    """

    @functools.wraps(command)
    def gather(**arguments: Any) -> Any:
        values = {f.name: arguments.pop(f.name) for f in dataclasses.fields(ReadOptions)}
        given = {name: value for name, value in values.items() if value is not None}
        return command(read_options=given, **arguments)

    return functools.reduce(lambda inner, option: option(inner), reversed(_OPTIONS), gather)
