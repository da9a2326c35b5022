"""What the library costs from Python.

\b
    python scripts/bench_library.py calls
    python scripts/bench_library.py instances
    python scripts/bench_library.py loading GRAPH_FILE...
    python scripts/bench_library.py window CollegeMsg.txt.gz
"""

import pickle
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
import networkx as nx
import numpy as np
import psutil
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cfbench import DELETE, INSERT, DynamicConnectivity, DynamicGraph
from cfbench.connectivity.edges.hashing import fixed_seeds

Events = NDArray[np.int64]  # rows of u, v and time, with u < v
Change = Callable[[int, int], object]

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def slide(events: Events, window: int, add: Change, remove: Change) -> Iterator[None]:
    """Apply each event and what expires with it, and then yield."""
    recent: deque[tuple[int, int, int]] = deque()
    copies: Counter[tuple[int, int]] = Counter()
    for u, v, now in events.tolist():
        while recent and recent[0][2] <= now - window:
            edge = recent.popleft()[:2]
            copies[edge] -= 1
            if not copies[edge]:
                remove(*edge)
        recent.append((u, v, now))
        copies[u, v] += 1
        if copies[u, v] == 1:
            add(u, v)
        yield


def with_single_calls(n: int, events: Events, window: int, every: int) -> list[int]:
    graph = DynamicConnectivity(n)
    steps = enumerate(slide(events, window, graph.insert, graph.delete))
    return [graph.num_components for step, _ in steps if step % every == 0]


def with_apply(n: int, events: Events, window: int, every: int) -> list[int]:
    """NumPy turns the events into one stream of updates, whose effects count the components."""
    order = np.argsort(events[:, 0] * n + events[:, 1], kind="stable")
    pairs, times = events[order, :2], events[:, 2]
    expiry = np.searchsorted(times, times + window)[order]  # the event before which each goes
    is_last = np.append((pairs[1:] != pairs[:-1]).any(axis=1) | (order[1:] >= expiry[:-1]), True)
    is_first, goes = np.roll(is_last, 1), is_last & (expiry < len(events))
    moments = np.concatenate((2 * order[is_first] + 1, 2 * expiry[goes]))
    kinds = np.where(moments % 2, INSERT, DELETE)
    in_time = np.argsort(moments)
    ops = np.column_stack((kinds, np.vstack((pairs[is_first], pairs[goes]))))[in_time]
    changes = DynamicConnectivity(n, "auto").apply(ops) * np.where(ops[:, 0] == INSERT, -1, 1)
    last_op = np.searchsorted(moments[in_time], 2 * np.arange(0, len(events), every) + 2) - 1
    return (n + np.cumsum(changes)[last_op]).tolist()


def with_networkx(n: int, events: Events, window: int, every: int) -> list[int]:
    graph = nx.empty_graph(n)
    steps = enumerate(slide(events, window, graph.add_edge, graph.remove_edge))
    return [nx.number_connected_components(graph) for step, _ in steps if step % every == 0]


def with_scipy(n: int, events: Events, window: int, every: int) -> list[int]:
    """A window is a slice of the events, so nothing is done between two answers."""
    u, v, times = np.ascontiguousarray(events.T)
    counts = []
    for last in range(0, len(events), every):
        rows = slice(np.searchsorted(times, times[last] - window, "right"), last + 1)
        matrix = coo_array((np.ones(len(u[rows])), (u[rows], v[rows])), shape=(n, n))
        counts.append(connected_components(matrix, directed=False, return_labels=False))
    return counts


def seconds(call: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - start


def best(call: Callable[..., object], *arguments: object) -> float:
    """Of five runs, the first of which may compile."""
    return min(seconds(call, *arguments) for _ in range(5))


def call_each(call: Change, pairs: list[Any]) -> None:
    for u, v in pairs:
        call(u, v)


def call_with_each(call: Callable[[Any], object], batches: list[Any]) -> None:
    for batch in batches:
        call(batch)


def in_turn(run: Callable[[Any, Any], object], calls: list[Any], argument: Any) -> NDArray[Any]:
    """The best seconds for each of an insertion, a query and a deletion of the same edges."""
    return np.min([[seconds(run, call, argument) for call in calls] for _ in range(200)], axis=0)


def read_events(path: Path) -> Events:
    events = np.loadtxt(path, np.int64, usecols=(0, 1, 2))
    events[:, :2].sort(axis=1)
    return events[events[:, 0] != events[:, 1]]


@click.group(help=__doc__)
def main() -> None:
    click.get_current_context().with_resource(fixed_seeds())


@main.command()
@click.option("--backend", default="cf-lca")
def calls(backend: str) -> None:
    """Microseconds for an edge of a small graph, by each way of calling, the loop included."""
    edges = np.arange(2000, dtype=np.int32).reshape(-1, 2)
    pairs, graph, named = edges.tolist(), DynamicConnectivity(2000, backend), DynamicGraph(backend)
    singles = [graph.insert, graph.connected, graph.delete]
    batches = [graph.insert_many, graph.connected_many, graph.delete_many]
    names = [(str(u), str(v)) for u, v in pairs]
    by_name = [named.add_edge, named.connected, named.remove_edge]
    ways = {
        "a row of a large batch": in_turn(call_with_each, batches, [edges]),
        "a single call": in_turn(call_each, singles, pairs),
        "a batch of one int32 row": in_turn(call_with_each, batches, list(edges[:, None])),
        "a list of one pair": in_turn(call_with_each, batches, [[pair] for pair in pairs]),
        "a call of DynamicGraph": in_turn(call_each, by_name, names),
    }
    print(f"{'':26}  insert   query  delete")
    for way, times in ways.items():
        print(f"{way:26}" + "".join(f"{time / len(edges) * 1e6:8.2f}" for time in times))


@main.command()
@click.option("--backend", default="cf-lca")
@click.option("--count", default=20_000)
@click.option("--vertices", default=100)
def instances(backend: str, count: int, vertices: int) -> None:
    """The time to make a graph, and the memory for each of many that hold one edge."""
    making = best(lambda: [DynamicConnectivity(vertices, backend) and None for _ in range(200)])
    print(f"making one: {making / 200 * 1e6:.0f} µs")
    DynamicConnectivity(vertices, backend).insert(0, 1)
    before, start = psutil.Process().memory_info(), time.perf_counter()
    graphs = [DynamicConnectivity(vertices, backend) for _ in range(count)]
    print(f"making each of {count:,}: {(time.perf_counter() - start) / count * 1e6:.0f} µs")
    for graph in graphs:
        graph.insert(0, 1)
    after = psutil.Process().memory_info()
    print(f"memory: {(after.rss - before.rss) / count / 1024:,.0f} KiB each")
    print(f"address space: {(after.vms - before.vms) / count / 1024:,.0f} KiB each")


@main.command()
@click.argument("paths", nargs=-1, type=FILE)
def loading(paths: tuple[Path, ...]) -> None:
    """Loading shuffled edges with auto and asking once, against scipy's CSR and components."""
    for path in paths:
        source = DynamicConnectivity.from_file(path, "auto")
        n, edges = source.num_vertices, np.random.default_rng(0).permutation(source.edges())
        scipy = best(_scipy_components, n, edges)
        ours = best(_load_and_ask, DynamicConnectivity.from_edges, edges, n, "auto")
        stored = best(_load_and_ask, pickle.loads, pickle.dumps(source))
        print(
            f"{path.name}: {len(edges):,} edges; scipy {scipy:.3f} s; "
            f"from_edges takes {ours / scipy:.2f} times as long, unpickling {stored / scipy:.2f}"
        )


def _scipy_components(n: int, edges: NDArray[Any]) -> None:
    connected_components(coo_array((np.ones(len(edges)), edges.T), (n, n)).tocsr(), directed=False)


def _load_and_ask(load: Callable[..., DynamicConnectivity], *arguments: object) -> None:
    load(*arguments).connected(0, 1)


@main.command()
@click.argument("path", type=FILE)
@click.option("--window", default=7 * 86_400, help="In the file's unit of time.")
@click.option("--every", default=(1, 100, 1000), multiple=True, help="Events between answers.")
def window(path: Path, window: int, every: tuple[int, ...]) -> None:
    """The components of a sliding window over lines `u v time`, in order of time.

    It is followed by cfbench in two ways, and by recomputing with scipy and networkx. All four
    must count the same components.
    """
    events = read_events(path)
    n = int(events[:, 1].max()) + 1
    print(f"{len(events):,} events on {n:,} vertices")
    for follow in with_apply, with_single_calls:
        follow(n, events, window, len(events))  # compiles
    for gap in every:
        answers = []
        for follow in with_apply, with_single_calls, with_scipy, with_networkx:
            start = time.perf_counter()
            answers.append(follow(n, events, window, gap))
            print(f"every {gap}, {follow.__name__}: {time.perf_counter() - start:.3f} s")
        if any(answer != answers[0] for answer in answers):
            raise click.ClickException("The numbers of components differ.")


if __name__ == "__main__":
    main()
