"""DynamicConnectivity: the operations, with ways to build a structure and to store one."""

import os
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.arguments import Rows, read_rows
from cfbench.connectivity.dynamic import Connectivity
from cfbench.connectivity.structure import Pairs
from cfbench.library.attributes import attributes_of, restore

_PICKLE_VERSION = 1


class DynamicConnectivity(Connectivity):
    """The connected components of a simple undirected graph on the vertices 0 to n - 1, under edge
    insertions and deletions.

    >>> graph = DynamicConnectivity(3)
    >>> graph.insert(0, 1)
    >>> graph.connected(1, 0), graph.connected(1, 2)
    (True, False)
    """

    __module__ = "cfbench"  # the name that pickles store

    vertex_ids: NDArray[Any] | None = None
    """After from_file, the id or name that each vertex has in the file."""

    @classmethod
    def from_edges(
        cls, edges: Rows, n: int | None = None, backend: str = "cf-lca", *, threads: int = 1
    ) -> Self:
        """The graph of a (k, 2) integer array or an iterable, without self-loops and repeats.

        n defaults to the largest vertex plus one.
        """
        pairs, rows = read_rows(edges)
        least, most = (int(pairs.min()), int(pairs.max())) if len(pairs) else (0, -1)
        if n is None:
            n = max(most, 0) + 1 if len(pairs) else 0
        graph = cls(n, backend, threads=threads)
        if least < 0 or most >= n:
            graph.connected_many(pairs)  # raises, with the number of the first such row
        graph.insert_many(_simple(rows))
        return graph

    @classmethod
    def from_scipy(cls, matrix: Any, backend: str = "cf-lca", *, threads: int = 1) -> Self:
        """The graph with an edge for each stored entry of a square sparse matrix, in either
        triangle. As in scipy.sparse.csgraph, an explicit zero is an edge. Repeats are one edge."""
        if not hasattr(matrix, "tocoo"):
            raise TypeError(f"expected a scipy sparse matrix, not {type(matrix).__name__}")
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"an adjacency matrix is square, but this has shape {matrix.shape}")
        entries = matrix.tocoo()
        edges = np.column_stack((entries.row, entries.col))
        return cls.from_edges(edges, matrix.shape[0], backend, threads=threads)

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        backend: str = "cf-lca",
        *,
        threads: int = 1,
        **options: Any,
    ) -> Self:
        """The graph in any file that `cfbench info` reads, whose flags are the options.

        The vertices are renumbered from 0, and vertex_ids gives each one's id in the file.
        Raises CfbenchError, with file, line and cause, if the file is broken.
        """
        from cfbench.graphs.read import read_graph  # most users of the class read no file

        read = read_graph(os.fspath(path), **options)
        graph = cls(read.n, backend, threads=threads)
        graph.insert_many(read.edges)
        graph.vertex_ids = read.labels()
        return graph

    def __repr__(self) -> str:
        return (
            f"<DynamicConnectivity {self.backend}: {self.num_vertices:,} vertices, "
            f"{self.num_edges:,} edges, {self.num_components:,} components>"
        )

    def __getstate__(self) -> dict[str, Any]:
        """The graph and not the structure, so that a pickle outlives changes to the backends."""
        with self._lock:
            n, edges = self.num_vertices, self.edges()
        return {
            "version": _PICKLE_VERSION,
            "n": n,
            "backend": self.backend,
            "threads": self.threads,
            "edges": edges.astype("<i4", copy=False).tobytes(),
            "attributes": attributes_of(self, Connectivity),  # vertex_ids among them
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise ValueError("this pickle is from a later cfbench; upgrade to open it")
        Connectivity.__init__(self, state["n"], state["backend"], threads=state["threads"])
        self.insert_many(np.frombuffer(state["edges"], "<i4").reshape(-1, 2))
        restore(self, state["attributes"])


def _simple(pairs: Pairs) -> Pairs:
    """Each edge that is no self-loop once, in ascending order, which is also quickest to insert."""
    u, v = pairs.T
    rows = np.empty(pairs.shape, "<i4")
    np.minimum(u, v, out=rows[:, 1])
    np.maximum(u, v, out=rows[:, 0])
    keys = rows.view("<i8")[:, 0]
    keys.sort()
    is_kept = rows[:, 0] != rows[:, 1]
    is_kept[1:] &= keys[1:] != keys[:-1]
    return rows if is_kept.all() else keys[is_kept].view("<i4").reshape(-1, 2)
