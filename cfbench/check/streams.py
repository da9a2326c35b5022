"""The streams that a check tries: a graph of a hard shape is built, disturbed and taken apart."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from random import Random

import numpy as np

from cfbench.check.case import Case
from cfbench.connectivity.operations import DELETE, INSERT, QUERY

Edge = tuple[int, int]

_SIZES = (4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096)  # a stream has 3/4 to all of one
_MOST_DISTURBING = 1500  # updates, between building the graph and taking it apart
_MOST_QUERIES = 200  # after one batch
_WATCHED_PAIRS = 4
_BATCHED_EVERY = 4  # streams of one size; it shares no factor with the number of shapes


def _path(n: int, rng: Random) -> list[Edge]:
    return list(itertools.pairwise(range(n)))


def _cycle(n: int, rng: Random) -> list[Edge]:
    return [*_path(n, rng), (0, n - 1)]


def _far_replacements(n: int, rng: Random) -> list[Edge]:
    """A deep tree with a few more edges, each of which closes a long cycle."""
    tree = [(rng.randrange(max(v - 3, 0), v), v) for v in range(1, n)]
    return tree + _random_pairs(n, rng.randint(1, 6), rng)


def _hubs(n: int, rng: Random) -> list[Edge]:
    hubs = rng.randint(1, min(3, n - 1))
    spokes = [(rng.randrange(hubs), v) for v in range(n) for _ in range(rng.randint(1, 2))]
    return spokes + _random_pairs(n, n // 8, rng)


def _linked_cliques(n: int, rng: Random) -> list[Edge]:
    """Most edges that a search meets are no replacement."""
    size = rng.randint(3, max(3, min(n // 2, 8192 // n, 24)))
    cliques = [range(start, min(start + size, n)) for start in range(0, n, size)]
    inner = [edge for clique in cliques for edge in itertools.combinations(clique, 2)]
    return inner + _random_pairs(n, len(cliques) + 2, rng)


def _grid(n: int, rng: Random) -> list[Edge]:
    width = rng.choice([2, max(2, math.isqrt(n))])
    across = [(v, v + 1) for v in range(n - 1) if (v + 1) % width]
    return across + [(v, v + width) for v in range(n - width)]


def _random_graph(n: int, rng: Random) -> list[Edge]:
    density = rng.choice([1, 1.5, 2, n if n <= 32 else 1])
    return [(0, 1), *_random_pairs(n, int(density * n), rng)]


def _random_pairs(n: int, count: int, rng: Random) -> list[Edge]:
    return [(rng.randrange(n), rng.randrange(n)) for _ in range(count)]


SHAPES: dict[str, Callable[[int, Random], list[Edge]]] = {
    "cycles": _cycle,
    "far replacements": _far_replacements,
    "cliques with links": _linked_cliques,
    "hubs": _hubs,
    "random graphs": _random_graph,
    "paths": _path,
    "grids": _grid,
}


class _Script:
    """Updates of a fixed set of edges, with queries after every `batch` of them."""

    def __init__(self, n: int, edges: list[Edge], batch: int, rng: Random) -> None:
        self.rows: list[tuple[int, int, int]] = []
        self._n, self._edges, self._batch, self._rng = n, edges, batch, rng
        self._present: set[Edge] = set()
        self._unasked: list[Edge] = []  # updated since the last query
        self._watched = _random_pairs(n, _WATCHED_PAIRS, rng)  # asked often, to find a stale memo
        self._updates = 0
        self._incident: defaultdict[int, list[Edge]] = defaultdict(list)
        for edge in edges:
            for end in edge:
                self._incident[end].append(edge)

    def write(self) -> None:
        rng = self._rng
        self._insert(rng.choice([self._edges, self._some(len(self._edges))]))
        moves = rng.sample([self._flicker, self._isolate, self._toggle], rng.randint(1, 3))
        goal = self._updates + min(40 + 2 * len(self._edges), _MOST_DISTURBING)
        while self._updates < goal:
            rng.choice(moves)()
        if rng.random() < 0.5:
            self._delete(rng.choice([self._edges, self._some(len(self._edges))]))
        self._ask()

    def _flicker(self) -> None:
        """A few edges go, and return."""
        edges = self._some(self._rng.randint(1, 3 * self._batch))
        self._delete(edges)
        self._insert(self._rng.sample(edges, len(edges)))

    def _isolate(self) -> None:
        """A vertex loses all its edges, and gets them back. A hub is the likeliest."""
        edges = self._incident[self._rng.choice(self._rng.choice(self._edges))]
        self._delete(self._rng.sample(edges, len(edges)))
        self._insert(edges)

    def _toggle(self) -> None:
        """Left to itself, this drifts to a graph with half of the edges."""
        edges = self._some(self._batch)
        absent = [edge for edge in edges if edge not in self._present]
        self._delete(edges)
        self._insert(absent)

    def _some(self, count: int) -> list[Edge]:
        return self._rng.sample(self._edges, min(count, len(self._edges)))

    def _insert(self, edges: list[Edge]) -> None:
        for edge in edges:
            if edge not in self._present:
                self._present.add(edge)
                self._update(INSERT, edge)

    def _delete(self, edges: list[Edge]) -> None:
        for edge in edges:
            if edge in self._present:
                self._present.remove(edge)
                self._update(DELETE, edge)

    def _update(self, op: int, edge: Edge) -> None:
        self.rows.append((op, *edge))
        self._updates += 1
        self._unasked.append(edge)
        if len(self._unasked) == self._batch:
            self._ask()

    def _ask(self) -> None:
        """The ends of an updated edge, and one of them with any vertex or else a watched pair."""
        rng = self._rng
        for edge in self._unasked[-_MOST_QUERIES // 2 :]:
            anywhere = (rng.choice(edge), rng.randrange(self._n))
            other = anywhere if rng.random() < 0.6 else rng.choice(self._watched)
            self.rows += [(QUERY, *edge), (QUERY, *other)]
        self._unasked.clear()


def make_case(shape: str, n: int, rng: Random, batched: bool = False) -> Case:
    """Most cases number the vertices at random, and name either end of an edge first."""
    pairs = ((min(pair), max(pair)) for pair in SHAPES[shape](n, rng) if pair[0] != pair[1])
    edges = list(dict.fromkeys(pairs))
    batch = rng.randint(2, max(2, len(edges) // rng.choice([2, 16]))) if batched else 1
    script = _Script(n, edges, batch, rng)
    script.write()
    rows = np.array(script.rows, np.int32)
    if rng.random() < 0.75:
        rows[:, 1:] = np.array(rng.sample(range(n), n))[rows[:, 1:]]
    is_turned = np.frombuffer(rng.randbytes(len(rows)), np.uint8) < 128
    rows[is_turned, 1:] = rows[is_turned, :0:-1]
    if batched and rng.random() < 0.5:
        return Case(n, rows, staged=True, long_stages=True).ordered()  # as the paper's workload
    return Case(n, rows, long_stages=batched)


def cases(seed: int, most_vertices: int = _SIZES[-1]) -> Iterator[tuple[str, Case]]:
    """Cases without end, each with the name of its shape.

    A size comes up in inverse proportion to its square root. So the small cases, which are quick
    to run and to shrink, come first, and the large ones get most of the time.
    """
    rng, shapes = Random(seed), list(SHAPES)
    sizes = [min(size, most_vertices) for size in _SIZES if size < 2 * most_vertices]
    due = [(math.sqrt(size), size, 0) for size in sizes]
    while True:
        when, size, made = due[0]
        heapq.heapreplace(due, (when + math.sqrt(size), size, made + 1))
        shape, batched = shapes[made % len(shapes)], (made + 1) % _BATCHED_EVERY == 0
        yield shape, make_case(shape, rng.randint(max(3, 3 * size // 4), size), rng, batched)
