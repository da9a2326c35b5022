"""The work and rounds of the blocked backends as n grows, and cf-batch's serial fraction."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

from cfbench import DynamicConnectivity
from cfbench.connectivity.batch import batch
from cfbench.graphs.generators import generate, parse_generator
from cfbench.graphs.load import load_graph
from cfbench.graphs.spec import GraphSpec

STAGES = 10

Edges = NDArray[np.int32]


def generated(source: str) -> Edges:
    return generate(parse_generator(source)).edges


def hanging_from(parents: Edges) -> Edges:
    return np.column_stack((parents, np.arange(1, len(parents) + 1, dtype=np.int32)))


SHAPES: dict[str, Callable[[int], Edges]] = {
    "path": lambda scale: hanging_from(np.arange(2**scale - 1, dtype=np.int32)),
    "star": lambda scale: hanging_from(np.zeros(2**scale - 1, np.int32)),
    "grid": lambda scale: generated(f"grid:rows={2 ** (scale // 2)},cols={2 ** (scale // 2)},p=1"),
    "R-MAT": lambda scale: generated(f"rmat:scale={scale}"),
}


def stages(edges: Edges, seed: int) -> list[Edges]:
    return np.array_split(np.random.default_rng(seed).permutation(edges), STAGES)


def measure(backend: str, scale: int, edges: Edges) -> tuple[float, int]:
    """The work per update, and the most rounds in a batch.

    Each update, fetch and push is charged log2 n steps, the most that its walks up can take.
    """
    graph, rounds = DynamicConnectivity(2**scale, backend), [0]
    for seed, update in enumerate((graph.insert_many, graph.delete_many)):
        for stage in stages(edges, seed):
            update(stage)
            rounds.append(graph.counters().get("rounds", 0))
    counts, updates = graph.counters(), 2 * len(edges)
    walks = updates + counts["edges_fetched"] + counts["edges_pushed"]
    return (walks * scale + counts["node_steps"]) / updates, int(np.diff(rounds).max())


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.option("--largest", default=20, show_default=True, help="log2 of the largest n.")
def work(largest: int) -> None:
    """The tables of docs/parallel.md. Counted, so the machine may be busy."""
    scales = range(10, largest + 1, 2)
    titles = ("cf-blocked, work per update", "cf-batch, work per update", "cf-batch, rounds")
    tables: dict[str, list[str]] = {title: [] for title in titles}
    for shape, make in SHAPES.items():
        results = []
        for scale in scales:
            edges = make(scale)
            figures = (measure("cf-blocked", scale, edges)[0], *measure("cf-batch", scale, edges))
            results.append([f"{figure:.0f} ({figure / scale**2:.2f})" for figure in figures])
        for title, cells in zip(titles, zip(*results, strict=True), strict=True):
            tables[title].append(" | ".join((shape, *cells)))
    for title, rows in tables.items():
        header = " | ".join((title, *(f"2^{scale}" for scale in scales)))
        click.echo(f"| {header} |\n|---|{'---:|' * len(scales)}")
        click.echo("".join(f"| {row} |\n" for row in rows))


@main.command()
@click.argument("graphs", nargs=-1, required=True)
def serial(graphs: tuple[str, ...]) -> None:
    """The share of cf-batch's update time that only one thread can work on.

    GRAPHS are files or generators. Timed on one thread, so the machine should be quiet.
    """
    click.echo("| graph | serial fraction | limit on 2 threads | limit on any number |")
    click.echo("|---|---:|---:|---:|")
    for source in graphs:
        with tempfile.TemporaryDirectory() as folder:
            graph = load_graph(GraphSpec(source), Path(folder))
            n, edges = graph.n, np.array(graph.edges, np.int32)
        structure = batch.create(n, len(edges), threads=1)
        clock = structure.start_clock()
        for seed, update in enumerate((structure.insert_many, structure.delete_many)):
            for stage in stages(edges, seed):
                if update(stage) < len(stage):
                    raise click.ClickException(f"an edge of {source} was refused")
        fraction, on_two = clock.serial_fraction(), clock.limit_on_two_threads()
        click.echo(f"| {Path(source).name} | {fraction:.2f} | {on_two:.2f} | {1 / fraction:.1f} |")


if __name__ == "__main__":
    main()
