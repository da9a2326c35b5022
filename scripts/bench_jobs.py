"""The three jobs of docs/library.md, with DynamicGraph, networkx and NetworKit.

    python scripts/bench_jobs.py

NetworKit is left out unless it is installed. A job is a sequence of steps on a loaded graph, and
each step gives an answer. Every library runs the steps until the time is up, and its answers must
be those of DynamicGraph. Loading is not timed.
"""

import importlib
import importlib.util
import random
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import click
import networkx as nx
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from cfbench import DynamicGraph
from cfbench.connectivity.edges.hashing import fixed_seeds

Edge = tuple[Any, Any]
Step = tuple[bool, Any, Any]  # whether it adds, and an edge
Run = Callable[[Any, list[Step]], Iterator[bool]]


@dataclass
class Job:
    name: str
    nodes: list[Any]
    edges: list[Edge]
    steps: list[Step]
    ours: Run  # as in the manual
    theirs: Run  # by add_edge, remove_edge and connected


class Networkx:
    """A query is a search from both ends."""

    def __init__(self, job: Job) -> None:
        self._graph = nx.MultiGraph(job.edges)
        self._graph.add_nodes_from(job.nodes)
        self.add_edge, self.remove_edge = self._graph.add_edge, self._graph.remove_edge

    def connected(self, a: Any, b: Any) -> bool:
        return nx.has_path(self._graph, a, b)


class NetworKit:
    """DynConnectedComponents, with names and parallel edges kept in dictionaries."""

    def __init__(self, job: Job) -> None:
        kit = importlib.import_module("networkit")
        self._number = {node: v for v, node in enumerate(job.nodes)}
        self._counts = Counter(self._pair(*edge) for edge in job.edges)
        self._graph = kit.Graph(len(job.nodes))
        for pair in self._counts:
            self._graph.addEdge(*pair)
        self._components = kit.components.DynConnectedComponents(self._graph)
        self._components.run()
        self._event, self._kinds = kit.dynamics.GraphEvent, kit.dynamics.GraphEventType

    def _pair(self, a: Any, b: Any) -> tuple[int, int]:
        u, v = self._number[a], self._number[b]
        return (u, v) if u < v else (v, u)

    def add_edge(self, a: Any, b: Any) -> None:
        pair = self._pair(a, b)
        self._counts[pair] += 1
        if self._counts[pair] == 1:
            self._graph.addEdge(*pair)
            self._components.update(self._event(self._kinds.EDGE_ADDITION, *pair, 1.0))

    def remove_edge(self, a: Any, b: Any) -> None:
        pair = self._pair(a, b)
        self._counts[pair] -= 1
        if self._counts[pair] == 0:
            self._graph.removeEdge(*pair)
            self._components.update(self._event(self._kinds.EDGE_REMOVAL, *pair, 1.0))

    def connected(self, a: Any, b: Any) -> bool:
        component = self._components.componentOfNode
        return component(self._number[a]) == component(self._number[b])


def dynamic_graph(job: Job) -> DynamicGraph:
    graph = DynamicGraph()
    graph.add_nodes_from(job.nodes)
    graph.add_edges_from(job.edges)
    return graph


def entities(records: int, steps: int) -> Job:
    """Links come, and one step in five retracts one. Does the step merge or split entities?

    A link joins two records up to 3 apart, or once in 20 times any two. Entities stay small.
    """
    rng, names = random.Random(0), [f"record-{i}" for i in range(records)]

    def link() -> Edge:
        i = rng.randrange(records)
        return names[i], names[i - rng.randrange(1, records if rng.random() < 0.05 else 4)]

    first = [link() for _ in range(records // 2)]
    links, changes = list(first), []
    for _ in range(steps):
        if adds := rng.random() < 0.8:
            links.append(link())
        else:
            i = rng.randrange(len(links))
            links[i], links[-1] = links[-1], links[i]
        changes.append((adds, *(links[-1] if adds else links.pop())))

    def ours(graph: DynamicGraph, steps: list[Step]) -> Iterator[bool]:
        for adds, a, b in steps:
            yield (graph.add_edge(a, b) if adds else graph.remove_edge(a, b)) is not None

    def theirs(graph: Any, steps: list[Step]) -> Iterator[bool]:
        for adds, a, b in steps:
            if not adds:
                graph.remove_edge(a, b)
            yield not graph.connected(a, b)
            if adds:
                graph.add_edge(a, b)

    return Job("entities", names, first, changes, ours, theirs)


def outages(buses: int) -> Job:
    """Each line fails in turn. Does that cut the grid in two?

    The grid is a minimum spanning tree of random points, with a further 0.3 lines a bus from
    their triangulation. One line in ten is doubled.
    """
    rng = np.random.default_rng(0)
    points = rng.random((buses, 2))
    sides = Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    sides = np.unique(np.sort(sides), axis=0)
    lengths = np.linalg.norm(points[sides[:, 0]] - points[sides[:, 1]], axis=1)
    tree = minimum_spanning_tree(coo_array((lengths, sides.T), (buses, buses)))
    lines = np.vstack((np.column_stack(tree.nonzero()), rng.choice(sides, buses * 3 // 10, False)))
    lines = rng.permutation(np.vstack((lines, rng.choice(lines, len(lines) // 10, False))))
    edges = [(f"bus-{u}", f"bus-{v}") for u, v in lines.tolist()]

    def ours(graph: DynamicGraph, steps: list[Step]) -> Iterator[bool]:
        for _, a, b in steps:
            with graph.trial():
                split = graph.remove_edge(a, b)
            yield split is not None

    def theirs(graph: Any, steps: list[Step]) -> Iterator[bool]:
        for _, a, b in steps:
            graph.remove_edge(a, b)
            yield not graph.connected(a, b)
            graph.add_edge(a, b)

    nodes = [f"bus-{v}" for v in range(buses)]
    return Job("outages", nodes, edges, [(False, *edge) for edge in edges], ours, theirs)


def percolation(side: int, steps: int) -> Job:
    """Half of a square lattice's bonds are open, and a random one flips. Is there a way down?"""
    rng, sites = random.Random(0), [(x, y) for x in range(side) for y in range(side)]
    bonds = [((x, y), (x + 1, y)) for x, y in sites if x + 1 < side]
    bonds += [((x, y), (x, y + 1)) for x, y in sites if y + 1 < side]
    is_open = {bond: rng.random() < 0.5 for bond in bonds}
    edges: list[Edge] = [bond for bond in bonds if is_open[bond]]
    edges += [(end, (x, y)) for end, y in (("top", 0), ("bottom", side - 1)) for x in range(side)]
    flips = []
    for bond in rng.choices(bonds, k=steps):
        is_open[bond] ^= True
        flips.append((is_open[bond], *bond))

    def run(graph: Any, steps: list[Step]) -> Iterator[bool]:
        for adds, a, b in steps:
            (graph.add_edge if adds else graph.remove_edge)(a, b)
            yield graph.connected("top", "bottom")

    return Job("percolation", [*sites, "top", "bottom"], edges, flips, run, run)


def measure(answers: Iterator[bool], limit: float) -> tuple[list[bool], float]:
    """The answers that came within the limit, and the seconds for each."""
    given, start = [], time.perf_counter()
    for answer in answers:
        given.append(answer)
        if len(given) % 64 == 0 and time.perf_counter() - start > limit:
            break
    return given, (time.perf_counter() - start) / len(given)


def report(library: str, answers: list[bool], seconds: float) -> None:
    print(f"  {library:<13}{seconds * 1e6:10.1f} µs a step, over {len(answers):,} steps")


@click.command(help=__doc__)
@click.option("--limit", default=5.0, help="Seconds for each peer on each job.")
def main(limit: float) -> None:
    peers = [Networkx, NetworKit] if importlib.util.find_spec("networkit") else [Networkx]
    for job in entities(200_000, 100_000), outages(10_000), percolation(200, 100_000):
        print(f"{job.name}: {len(job.nodes):,} nodes, {len(job.edges):,} edges at first")
        list(job.ours(dynamic_graph(job), job.steps[:1000]))  # compiles
        expected, seconds = measure(job.ours(dynamic_graph(job), job.steps), float("inf"))
        report("DynamicGraph", expected, seconds)
        for peer in peers:
            answers, seconds = measure(job.theirs(peer(job), job.steps), limit)
            report(peer.__name__, answers, seconds)
            if answers != expected[: len(answers)]:
                raise click.ClickException(f"The answers of {peer.__name__} differ.")


if __name__ == "__main__":
    with fixed_seeds():
        main()
