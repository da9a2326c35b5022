"""The work and depth of the blocked backends as n grows, and the serial fraction of cf-batch."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

from cfbench import DynamicConnectivity
from cfbench.connectivity.batch import batch
from cfbench.connectivity.edges.hashing import fixed_seeds
from cfbench.graphs.generators import generate, parse_generator
from cfbench.graphs.load import load_graph
from cfbench.graphs.spec import GraphSpec
from cfbench.jit.kernel import kernel
from cfbench.parallel.meter import ticks

STAGES = 10
TRIALS = 3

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


def staged(edges: Edges, stages: int) -> list[tuple[bool, Edges]]:
    """Batches that insert the edges in a random order, and as many that delete them in another."""
    orders = [np.random.default_rng(seed).permutation(edges) for seed in (0, 1)]
    return [(i == 0, part) for i in (0, 1) for part in np.array_split(orders[i], stages)]


def named(source: str) -> tuple[int, Edges, int]:
    """A graph, and the number of batches that it comes in."""
    if source == "star":
        return 1_000_001, hanging_from(np.zeros(1_000_000, np.int32)), 1
    with tempfile.TemporaryDirectory() as folder:
        graph = load_graph(GraphSpec(source), Path(folder))
        return graph.n, np.array(graph.edges, np.int32), STAGES


def play(
    target: DynamicConnectivity | batch.BatchClusterForest, inserting: bool, rows: Edges
) -> None:
    applied = (target.insert_many if inserting else target.delete_many)(rows)
    if applied not in (None, len(rows)):
        raise click.ClickException("an edge was refused")


def print_table(header: list[str], rows: list[list[str]]) -> None:
    click.echo(f"| {' | '.join(header)} |\n|---|{'---:|' * (len(header) - 1)}")
    click.echo("".join(f"| {' | '.join(row)} |\n" for row in rows))


def work_per_update(counts: dict[str, int], scale: int, updates: int) -> float:
    """Each update, fetch and push is charged log2 n steps, the most that its walks up can take."""
    walks = updates + counts["edges_fetched"] + counts["edges_pushed"]
    return (walks * scale + counts["node_steps"]) / updates


def count(scale: int, edges: Edges, stages: int) -> list[str]:
    """The work of cf-blocked and of cf-batch, and the depth of cf-batch's deepest batch."""
    with fixed_seeds():
        graph, structure = DynamicConnectivity(2**scale, "cf-blocked"), batch.create(2**scale, 0, 1)
    meter, depths = structure.start_meter(), [0]
    for inserting, rows in staged(edges, stages):
        play(graph, inserting, rows)
        play(structure, inserting, rows)
        depths.append(structure.counted_work() - meter.saved_steps)
    works = [work_per_update(each.counters(), scale, 2 * len(edges)) for each in (graph, structure)]
    depth = np.diff(depths).max()
    cells = [f"{work:.0f} ({work / scale**2:.2f})" for work in works]
    return [*cells, f"{depth:,} ({depth / scale**3:.1f})"]


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.option("--largest", default=20, show_default=True, help="log2 of the largest n.")
def work(largest: int) -> None:
    """Work and depth. They are counted, so the machine may be busy."""
    batch.SMALL_BATCH = 1
    scales = range(10, largest + 1, 2)
    cases = [(shape, make, STAGES) for shape, make in SHAPES.items()]
    cases.append(("star, one batch", SHAPES["star"], 1))
    results = {name: [count(s, make(s), stages) for s in scales] for name, make, stages in cases}
    titles = ("cf-blocked, work per update", "cf-batch, work per update", "cf-batch, depth")
    for index, title in enumerate(titles):
        rows = [[name, *(cells[index] for cells in row)] for name, row in results.items()]
        print_table([title, *(f"2^{scale}" for scale in scales)], rows)


@kernel
def now() -> int:
    return ticks()


def trial(n: int, batches: list[tuple[bool, Edges]], metered: bool) -> NDArray[np.int64]:
    """The ticks of each batch, or of each stretch of the critical path.

    An untimed first pass touches the memory, as a page fault would count as a long step.
    """
    with fixed_seeds():
        structure = batch.create(n, 0, 1)
    meter, moments = structure.start_meter() if metered else None, []
    for _ in range(2):
        first, moments = meter.count if meter else 0, [now()]
        for inserting, rows in batches:
            play(structure, inserting, rows)
            moments.append(now())
    return meter.spans.view()[first : meter.count].copy() if meter else np.diff(moments)


@main.command()
@click.argument("graphs", nargs=-1, required=True)
def serial(graphs: tuple[str, ...]) -> None:
    """The share of cf-batch's update time that lies on the critical path.

    GRAPHS are files, generators or "star". Each part counts with the least of its three timings.
    """
    batch.SMALL_BATCH, rows = 1, []
    for source in graphs:
        n, edges, stages = named(source)
        batches = staged(edges, stages)
        total, path = (
            np.min([trial(n, batches, metered) for _ in range(TRIALS)], axis=0).sum()
            for metered in (False, True)
        )
        fraction = path / total
        on_two = 2 / (1 + fraction)
        rows.append([Path(source).name, f"{fraction:.3f}", f"{on_two:.2f}", f"{1 / fraction:.1f}"])
    print_table(["graph", "serial fraction", "limit on 2 threads", "limit on any number"], rows)


if __name__ == "__main__":
    main()
