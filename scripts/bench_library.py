"""What the library costs from Python, beside networkx and scipy.

\b
    python scripts/bench_library.py [JOB...] [--graph FILE] [--scale 0.1]

A job is a sequence of steps on a loaded graph, and each step gives an answer. The first way of
doing it runs all steps. The others run until the limit, and must give the same answers. Loading is
not timed. `attack`, `paths` and `loading` use the file, or else a made-up network with hubs.
"""

import itertools
import math
import pickle
import random
import time
from collections.abc import Callable, Iterator
from typing import Any

import click
import networkx as nx
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import Delaunay

from cfbench import DynamicConnectivity, DynamicGraph
from cfbench.connectivity.edges.hashing import fixed_seeds
from cfbench.jit.tiers import always_compile

Ways = dict[str, Iterator[Any]]  # each gives an answer a step
Edges = list[Any]


def labels_by_scipy(n: int, edges: Any) -> Any:
    return connected_components(coo_array((np.ones(len(edges)), edges.T), (n, n)), False)[1]


def network(size: int, file: str | None) -> tuple[int, Any]:
    if file is None:
        return size, np.array(nx.barabasi_albert_graph(size, 3, seed=0).edges)
    graph = DynamicConnectivity.from_file(file, "auto")
    return graph.num_vertices, np.random.default_rng(0).permutation(graph.edges())


def outages(buses: int, _: str | None) -> Ways:
    """Each line of a grid fails in turn. What is the load on either side?

    The grid is a minimum spanning tree of random points, with a further 0.3 lines a bus from
    their triangulation. One line in ten is doubled.
    """
    rng = np.random.default_rng(0)
    points, loads = rng.random((buses, 2)), rng.uniform(0, 100, buses)
    sides = Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    sides = np.unique(np.sort(sides), axis=0)
    lengths = np.linalg.norm(points[sides[:, 0]] - points[sides[:, 1]], axis=1)
    tree = minimum_spanning_tree(coo_array((lengths, sides.T), (buses, buses)))
    lines = np.vstack((np.column_stack(tree.nonzero()), rng.choice(sides, buses * 3 // 10, False)))
    lines = rng.permutation(np.vstack((lines, rng.choice(lines, len(lines) // 10, False))))
    grid = DynamicGraph.from_edges(lines)
    for bus, load in enumerate(loads):
        grid.set_weight(bus, load)

    def ours(a: int, b: int) -> tuple[float, float]:
        with grid.trial():
            grid.remove_edge(a, b)
            return grid.component_weight(a), grid.component_weight(b)

    def scipy(line: int) -> Any:
        labels = labels_by_scipy(buses, np.delete(lines, line, axis=0))
        return np.bincount(labels, loads)[labels[lines[line]]]

    return {
        "cfbench": itertools.starmap(ours, lines.tolist()),
        "scipy": map(scipy, range(len(lines))),
    }


def cuts(n: int, _: str | None) -> Ways:
    """The middle edge of a path goes and comes back. The first time is not among the steps."""

    def steps(is_weighted: bool) -> Iterator[Any]:
        graph, a = DynamicGraph.from_edges(np.arange(n - 1)[:, None] + [0, 1]), n // 2
        for v in range(n * is_weighted):
            graph.set_weight(v, 0.1 * v)

        def cut(_: int) -> tuple[int, ...]:
            split = graph.remove_edge(a - 1, a)
            graph.add_edge(a - 1, a)
            return split[2:] if split else ()

        list(map(cut, range(100)))  # auto builds its forest
        return map(cut, range(n // 5))

    return {"without weights": steps(False), "with weights": steps(True)}


def attack(size: int, file: str | None) -> Ways:
    """All nodes go, those of highest degree first. How large are the two largest components?"""
    n, edges = network(size, file)
    graph = DynamicGraph.from_edges(edges)
    order = sorted(graph, key=graph.degree, reverse=True)[:-2]

    def ours(v: int) -> list[int]:
        graph.remove_node(v)
        return [*(size for _, size in graph.largest_components(2)), 0][:2]

    is_left = np.isin(np.arange(n), edges)

    def scipy(v: int) -> list[int]:
        is_left[v] = False
        labels = labels_by_scipy(n, edges[is_left[edges[:, 0]] & is_left[edges[:, 1]]])
        return np.sort(np.bincount(labels[is_left], minlength=2))[:-3:-1].tolist()

    return {"cfbench": map(ours, order), "scipy": map(scipy, order)}


def paths(size: int, file: str | None) -> Ways:
    """How many nodes are on a shortest path between two random ones?"""
    _, edges = network(size, file)
    graph, twin = DynamicGraph.from_edges(edges), nx.Graph(edges.tolist())
    pairs = np.random.default_rng(0).choice(list(graph), (size, 2)).tolist()

    def networkx(a: int, b: int) -> int:
        try:
            return len(nx.bidirectional_shortest_path(twin, a, b))
        except nx.NetworkXNoPath:
            return 0

    ours = (len(graph.path(a, b) or ()) for a, b in pairs)
    return {"cfbench": ours, "networkx": itertools.starmap(networkx, pairs)}


def percolation(sites: int, _: str | None) -> Ways:
    """Half of a square lattice's bonds are open, and a random one flips. Is there a way down?"""
    rng, side = random.Random(0), math.isqrt(sites)
    bonds = list(nx.grid_2d_graph(side, side).edges)
    edges: Edges = [bond for bond in bonds if rng.random() < 0.5]
    edges += [(end, (x, y)) for end, y in (("top", 0), ("bottom", side - 1)) for x in range(side)]
    flips = rng.choices(bonds, k=2 * sites)

    def steps(graph: Any, connected: Callable[[Any, Any, Any], bool]) -> Iterator[bool]:
        for bond in flips:
            (graph.remove_edge if graph.has_edge(*bond) else graph.add_edge)(*bond)
            yield connected(graph, "top", "bottom")

    ours = steps(DynamicGraph.from_edges(edges), DynamicGraph.connected)
    return {"cfbench": ours, "networkx": steps(nx.Graph(edges), nx.has_path)}


def loading(size: int, file: str | None) -> Ways:
    """Load shuffled edges into a DynamicConnectivity with auto, and count the components."""
    n, edges = network(size, file)
    stored, turns = pickle.dumps(DynamicConnectivity.from_edges(edges, n, "auto")), range(20)
    return {
        "from_edges": (
            DynamicConnectivity.from_edges(edges, n, "auto").num_components for _ in turns
        ),
        "unpickling": (pickle.loads(stored).num_components for _ in turns),
        "scipy": (labels_by_scipy(n, edges).max() + 1 for _ in turns),
    }


def calls(count: int, _: str | None) -> Ways:
    """Insert an edge, ask for it and delete it, by each way of calling cf-lca."""
    numbered, named = DynamicConnectivity(2000), DynamicGraph("cf-lca")
    edges = np.resize(np.arange(2000, dtype=np.int32), (count, 2))

    def steps(insert: Any, ask: Any, delete: Any, arguments: Edges) -> Iterator[Any]:
        for given in arguments:
            insert(*given)
            answer = ask(*given)
            delete(*given)
            yield answer

    single = numbered.insert, numbered.connected, numbered.delete
    batch = numbered.insert_many, numbered.connected_many, numbered.delete_many
    by_name = named.add_edge, named.connected, named.remove_edge
    return {
        "single calls": steps(*single, edges.tolist()),
        "batches of one int32 row": steps(*batch, [(row,) for row in edges[:, None]]),
        "lists of one pair": steps(*batch, edges[:, None, None].tolist()),
        "DynamicGraph": steps(*by_name, edges.astype(str).tolist()),
    }


# Each job, with its size.
JOBS = {
    job.__name__: (job, size)
    for job, size in [
        (outages, 10_000),
        (cuts, 1_000_000),
        (attack, 30_000),
        (paths, 30_000),
        (percolation, 40_000),
        (loading, 100_000),
        (calls, 100_000),
    ]
}
_WARM_UP_SIZE = 300


def run(steps: Iterator[Any], limit: float) -> tuple[list[Any], float]:
    """The answers that came within the limit, and the processor's seconds for each."""
    answers, start, end = [], time.process_time(), time.perf_counter() + limit
    for answer in steps:
        answers.append(answer)
        if len(answers) % 16 == 0 and time.perf_counter() > end:
            break
    return answers, (time.process_time() - start) / len(answers)


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(JOBS)), metavar="[JOB]...")
@click.option("--graph", type=click.Path(exists=True), help="A graph file, such as SNAP's Enron.")
@click.option("--scale", default=1.0, help="Multiplies the size of every job.")
@click.option("--limit", default=3.0, help="Seconds for each way of doing a job but the first.")
def main(names: tuple[str, ...], graph: str | None, scale: float, limit: float) -> None:
    always_compile()
    for name in names or JOBS:
        job, size = JOBS[name]
        for steps in job(_WARM_UP_SIZE, None).values():
            list(steps)
        print(f"{name}: {(job.__doc__ or '').splitlines()[0]}")
        expected = None
        for way, steps in job(int(size * scale), graph).items():
            answers, seconds = run(steps, limit if expected else math.inf)
            print(f"  {way:<26}{seconds * 1e6:10.2f} µs a step, over {len(answers):,} steps")
            expected = expected or answers
            common = min(len(answers), len(expected))
            if not np.allclose(np.ravel(answers[:common]), np.ravel(expected[:common]), 1e-11, 0):
                raise click.ClickException(f"The answers of {way} differ.")


if __name__ == "__main__":
    with fixed_seeds():
        main()
