"""Seeded synthetic graphs, named as in `rmat:scale=20,edge_factor=10`.

Random bits are SplitMix64 of a counter, so a seed gives the same graph under every NumPy.
"""

import abc
import dataclasses
import math
from dataclasses import dataclass

import numpy as np
import psutil
from numpy.typing import NDArray

from cfbench import keys, progress
from cfbench.errors import CfbenchError
from cfbench.graphs.knn import knn_graph
from cfbench.graphs.splitmix import split_mix
from cfbench.jit.kernel import kernel
from cfbench.read.edges import MAX_EDGES, MAX_VERTICES, EdgeList, Integers, PairBuffer
from cfbench.read.options import MAX_NEIGHBOURS
from cfbench.units import format_bytes

_STEP = 1 << 20
_LEVEL_BITS = 21  # of randomness for one R-MAT quadrant; a word serves three


@dataclass(frozen=True)
class Torus:
    """A rows x cols torus in which each edge survives with probability p."""

    rows: int = 1000
    cols: int = 10000
    p: float = 0.51
    seed: int = 0

    def limits(self) -> dict[str, tuple[float, float]]:
        most_cols = MAX_VERTICES // max(self.rows, 1)
        return {"rows": (1, MAX_VERTICES), "cols": (1, most_cols), "p": (0, 1)}

    def size(self) -> tuple[int, int]:
        """The vertices, and about how many edges."""
        return self.rows * self.cols, round(2 * self.p * self.rows * self.cols)

    def peak_bytes(self) -> int:
        return 8 * self.size()[1]

    def build(self) -> EdgeList:
        n, pairs = self.rows * self.cols, PairBuffer()
        for start in range(0, n, _STEP):
            u = np.arange(start, min(start + _STEP, n))
            right, below = u - u % self.cols + (u + 1) % self.cols, (u + self.cols) % n
            edges = np.column_stack((u, right, u, below)).reshape(-1, 2)
            pairs.add(*edges[_uniform(self.seed, 2 * start, len(edges)) < self.p].T)
        return pairs.on_range(n)


@dataclass(frozen=True)
class Rmat:
    """R-MAT on 2^scale vertices: edge_factor draws for each, less self-loops and repeats."""

    scale: int = 26
    edge_factor: int = 10
    a: float = 0.5
    b: float = 0.15
    c: float = 0.15
    seed: int = 0

    def limits(self) -> dict[str, tuple[float, float]]:
        return {
            "scale": (1, 30),
            "edge_factor": (1, MAX_EDGES >> 30),
            "a": (0, 1),
            "b": (0, round(1 - self.a, 12)),
            "c": (0, round(1 - self.a - self.b, 12)),
        }

    def size(self) -> tuple[int, int]:
        return 1 << self.scale, self.edge_factor << self.scale

    def peak_bytes(self) -> int:
        return 8 * self.size()[1]

    def build(self) -> EdgeList:
        (n, draws), pairs = self.size(), PairBuffer()
        bounds = np.rint(np.cumsum([self.a, self.b, self.c]) * 2**_LEVEL_BITS).astype(np.int64)
        with progress.bar("Drawing R-MAT edges", draws, "edges") as bar:
            for start in range(0, draws, _STEP):
                edges = np.empty((min(_STEP, draws - start), 2), np.int32)
                _draw_rmat(self.seed, start, self.scale, bounds, edges)
                pairs.add(*edges.T)
                bar.update(len(edges))
        return pairs.on_range(n)


@dataclass(frozen=True)
class Knn:
    """The k-NN graph of points drawn uniformly from the unit cube."""

    points: int = 100_000
    dim: int = 3
    k: int = 5
    seed: int = 0

    def limits(self) -> dict[str, tuple[float, float]]:
        most_k = min(self.points - 1, MAX_NEIGHBOURS)
        return {"points": (2, MAX_VERTICES), "dim": (1, 1000), "k": (1, most_k)}

    def size(self) -> tuple[int, int]:
        return self.points, math.ceil(0.6 * self.k * self.points)  # most neighbours are mutual

    def peak_bytes(self) -> int:
        return 8 * self.points * (3 * self.dim + self.k + 6)

    def build(self) -> EdgeList:
        return knn_graph(
            _uniform(self.seed, 0, self.points * self.dim).reshape(-1, self.dim), self.k
        )


@dataclass(frozen=True)
class Gnm:
    """A graph drawn uniformly from those with n vertices and m edges."""

    n: int = 1_000_000
    m: int = 5_000_000
    seed: int = 0

    def limits(self) -> dict[str, tuple[float, float]]:
        return {"n": (2, MAX_VERTICES), "m": (1, min(math.comb(max(self.n, 0), 2), MAX_EDGES))}

    def size(self) -> tuple[int, int]:
        return self.n, self.m

    def peak_bytes(self) -> int:
        return 64 * self.m

    def build(self) -> EdgeList:
        absent = math.comb(self.n, 2) - self.m
        codes = self._draw(min(self.m, absent))
        if absent < self.m:  # in a dense graph, most draws of an edge would be repeats
            u, v = np.triu_indices(self.n, 1)
            codes = np.setdiff1d(u * self.n + v, codes, assume_unique=True)
        return _graph(self.n, *np.divmod(codes, self.n))

    def _draw(self, count: int) -> NDArray[np.int64]:
        """The first count distinct edges of a random sequence, each as u * n + v with u < v."""
        codes, drawn = np.empty(0, np.int64), 0
        while missing := count - len(codes):
            ends = (_uniform(self.seed, drawn, 2 * missing) * self.n).astype(np.int64)
            u, v = np.sort(ends.reshape(-1, 2)).T
            codes = np.concatenate((codes, np.sort((u * self.n + v)[u != v])))
            codes.sort(kind="stable")  # which merges the two sorted runs
            codes = codes[np.diff(codes, prepend=-1) != 0]
            drawn += 2 * missing
        return codes


@dataclass(frozen=True)
class _RootedTree(abc.ABC):
    """A tree on n vertices, in which each vertex but 0 has an earlier one as its parent."""

    n: int = 1_000_000

    def limits(self) -> dict[str, tuple[float, float]]:
        return {"n": (2, MAX_VERTICES)}

    def size(self) -> tuple[int, int]:
        return self.n, self.n - 1

    def peak_bytes(self) -> int:
        return 48 * self.n

    def build(self) -> EdgeList:
        children = np.arange(1, self.n)
        return _graph(self.n, self.parents(children), children)

    @abc.abstractmethod
    def parents(self, children: Integers) -> Integers: ...


class PathGraph(_RootedTree):
    """The path 0, 1, ..., n - 1."""

    def parents(self, children: Integers) -> Integers:
        return children - 1


class StarGraph(_RootedTree):
    """Vertex 0 joined to every other."""

    def parents(self, children: Integers) -> Integers:
        return np.zeros_like(children)


@dataclass(frozen=True)
class RandomTree(_RootedTree):
    """A random recursive tree: each parent is drawn uniformly from the earlier vertices."""

    seed: int = 0

    def parents(self, children: Integers) -> Integers:
        return (_uniform(self.seed, 0, len(children)) * children).astype(np.int64)


def _graph(n: int, u: Integers, v: Integers) -> EdgeList:
    pairs = PairBuffer()
    pairs.add(u, v)
    return pairs.on_range(n)


Generator = Torus | Rmat | Knn | Gnm | _RootedTree
_KINDS: dict[str, type[Generator]] = {
    "grid": Torus,
    "rmat": Rmat,
    "knn": Knn,
    "gnm": Gnm,
    "path": PathGraph,
    "star": StarGraph,
    "tree": RandomTree,
}
_KEYS: dict[object, keys.Key] = {
    float: keys.Key(keys.number, "a number"),
    int: keys.Key(
        lambda text: value if isinstance(value := keys.number(text), int) else None,
        "a whole number",
    ),
}


def parse_generator(source: str) -> Generator:
    generator = keys.parse(
        source,
        _KINDS,
        "a generator",
        lambda cls, _: {field.name: _KEYS[field.type] for field in dataclasses.fields(cls)},
    )
    limits = generator.limits() | {"seed": (0, 2**63 - 1)}
    for key, value in dataclasses.asdict(generator).items():
        low, high = limits[key]
        if not low <= value <= high:
            raise CfbenchError(f"{source}: '{key}' is out of range; give {low} to {high}.")
    return generator


def canonical(generator: Generator) -> str:
    """The generator's name with every parameter spelled out."""
    kind = next(kind for kind, cls in _KINDS.items() if cls is type(generator))
    return keys.join(kind, dataclasses.asdict(generator))


def generate(generator: Generator) -> EdgeList:
    needed, total = generator.peak_bytes(), psutil.virtual_memory().total
    if needed > total:
        raise CfbenchError(
            f"{canonical(generator)} needs {format_bytes(needed)} of memory, and this machine has "
            f"{format_bytes(total)}; choose a smaller size."
        )
    return generator.build()


@kernel
def _uniform(seed: int, start: int, count: int) -> NDArray[np.float64]:
    """Numbers start, start + 1, ... of the seed's sequence in [0, 1)."""
    state = split_mix(np.uint64(seed), 0)
    values = np.empty(count)
    for i in range(count):
        values[i] = (split_mix(state, start + i) >> np.uint64(11)) * 2.0**-53
    return values


@kernel
def _draw_rmat(seed: int, start: int, scale: int, bounds: Integers, edges: Integers) -> None:
    """Draws start, start + 1, ... Each picks a quadrant at every level; bounds are a, +b, +c."""
    state = split_mix(np.uint64(seed), 0)
    a, ab, abc = bounds[0], bounds[1], bounds[2]
    words = (scale + 2) // 3
    for i in range(len(edges)):
        u = v = 0
        for word in range(words):
            bits = np.int64(split_mix(state, (start + i) * words + word))
            for level in range(3):
                r = (bits >> (level * _LEVEL_BITS)) & ((1 << _LEVEL_BITS) - 1)
                u = 2 * u + (r >= ab)
                v = 2 * v + ((r >= a) ^ (r >= ab) ^ (r >= abc))
        edges[i, 0], edges[i, 1] = u >> (3 * words - scale), v >> (3 * words - scale)
