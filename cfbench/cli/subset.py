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


@functools.cache
def _names_of_file(file: str) -> set[str]:
    from cfbench.graphs.catalogue import Catalogue
    from cfbench.graphs.load import former_name, graph_name
    from cfbench.graphs.spec import GraphSpec

    spec, catalogue = GraphSpec(file), Catalogue.shipped()
    return {graph_name(spec, catalogue), former_name(spec, catalogue)}


def subset_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the three options, and hands them to command as one argument, `selection`."""

    @functools.wraps(command)
    def with_selection(
        graphs: tuple[str, ...], backends: tuple[str, ...], workloads: tuple[str, ...], **rest: Any
    ) -> None:
        from cfbench.report.selection import Selection

        command(selection=Selection(graphs, backends, workloads, _names_of_file), **rest)

    for option in reversed(_OPTIONS):
        option(with_selection)
    return with_selection
