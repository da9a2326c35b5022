"""The options with which the reporting commands choose some of a folder's results."""

import functools
from collections.abc import Callable
from typing import Any

import click

from cfbench.cli.options import comma_separated

_OPTIONS = (
    click.option(
        "--graph",
        "graphs",
        multiple=True,
        metavar="NAME",
        help="Only this graph: its name, a pattern or its file. May be repeated.",
    ),
    click.option(
        "--backend",
        "backends",
        multiple=True,
        callback=comma_separated,
        metavar="NAME",
        help="Only this backend. May be repeated, or list several with commas.",
    ),
    click.option(
        "--workload",
        "workloads",
        multiple=True,
        metavar="SPEC",
        help="Only workloads of this kind that have these keys. May be repeated.",
    ),
)


def subset_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the three options, and hands them to command as one argument, `selection`."""

    @functools.wraps(command)
    def with_selection(
        graphs: tuple[str, ...], backends: tuple[str, ...], workloads: tuple[str, ...], **rest: Any
    ) -> None:
        from cfbench.report.selection import Selection

        command(selection=Selection(graphs, backends, workloads), **rest)

    for option in reversed(_OPTIONS):
        option(with_selection)
    return with_selection
