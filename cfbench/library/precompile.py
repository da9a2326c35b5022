"""Making every call of both public classes once, so that its compiled code is in the cache."""

import tempfile
from pathlib import Path

import numpy as np

from cfbench.connectivity.operations import QUERY
from cfbench.connectivity.registry import BACKENDS, DEFAULT_BACKENDS
from cfbench.jit import tiers
from cfbench.library.dynamic_connectivity import DynamicConnectivity
from cfbench.library.dynamic_graph import DynamicGraph

_SHARED_ROWS = 50_000  # enough for any backend to start its threads


def warm_up(backend: str | None = None) -> None:
    """Compile or load every call of a backend now, so that none has to later.

    By default that is "cf-lca" and "auto". The code is kept on disk for other processes too.
    """
    with tiers.using(tiers.ALWAYS):
        for name in DEFAULT_BACKENDS if backend is None else [backend]:
            _use_everything(name)


def _use_everything(backend: str) -> None:
    _use_connectivity(backend)
    _use_graph(backend)
    _use_graph(backend, weight=1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.txt"
        path.write_text("1 2\n2 3\n", encoding="ascii")
        DynamicConnectivity.from_file(path, backend)


def _use_connectivity(backend: str) -> None:
    path = np.arange(_SHARED_ROWS)[:, None] + [0, 1]
    threads = 2 if backend in BACKENDS and BACKENDS[backend].parallel else 1
    graph = DynamicConnectivity.from_edges(path, backend=backend, threads=threads)
    graph.add_vertices(1)
    graph.connected_many(path)
    graph.apply(np.insert(path, 0, QUERY, axis=1))
    graph.delete_many(path)
    graph.insert_many(path)
    for call in graph.is_bridge, graph.delete, graph.insert, graph.connected, graph.has_edge:
        call(0, 1)
    graph.component_size(0)
    graph.neighbors(0)
    graph.component_labels()
    graph.counters()
    repr(graph)


def _use_graph(backend: str, weight: int = 0) -> None:
    graph = DynamicGraph.from_edges([(0, 1)], backend)
    graph.set_weight(0, weight)  # any but 0 changes the structure
    graph.component_weight(0)
    with graph.trial():
        graph.add_edges_from((v, v + 1) for v in range(100))  # which outgrows every part
        graph.remove_node(1)
    for call in graph.is_bridge, graph.remove_edge, graph.add_edge, graph.connected, graph.has_edge:
        call(0, 1)
    graph.add_node(2)
    graph.members(graph.component_id(0))
    graph.largest_components(1)
    graph.path(0, 1)
    _ = graph.copy().largest_component_size
