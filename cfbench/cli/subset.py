"""The options with which the reporting commands choose some of a folder's results."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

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
        metavar="NAME",
        help="Only this backend or class. May be repeated, or list several with commas.",
    ),
    click.option(
        "--workload",
        "workloads",
        multiple=True,
        metavar="SPEC",
        help="Only workloads of this kind that have these keys. May be repeated.",
    ),
)

label_option = click.option(
    "--label",
    "labels",
    multiple=True,
    metavar="NAME=TEXT",
    help="Show a backend, class, graph, generator, workload or axis as TEXT. May be repeated.",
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
        from cfbench.experiment.classes import split_backends
        from cfbench.report.selection import Selection

        backends = tuple(word for text in backends for word in split_backends(text, Path(), ()))
        command(selection=Selection(graphs, backends, workloads, _names_of_file), **rest)

    for option in reversed(_OPTIONS):
        option(with_selection)
    return with_selection
