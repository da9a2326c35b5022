"""What a workload is made from: a graph, the events of a file, or nothing at all."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from cfbench.errors import CfbenchError
from cfbench.graphs.catalogue import Catalogue
from cfbench.graphs.load import Graph, load_graph
from cfbench.graphs.spec import GraphSpec
from cfbench.workloads.hard_cases import graph_size
from cfbench.workloads.spec import Cliques, PathCuts, WorkloadSpec, short_name


@dataclass(frozen=True)
class Input:
    """The first six fields are those of a Graph, and identify the input in a record."""

    name: str
    fingerprint: str
    n: int
    m: int  # the distinct edges that may be present
    rebuild: bool = False
    paper: str | None = None
    content: Graph | None = None


def graph_input(graph: Graph) -> Input:
    return Input(graph.name, graph.fingerprint, graph.n, graph.m, graph.rebuild, graph.paper, graph)


def open_input(
    spec: WorkloadSpec, graph: GraphSpec | None, data_dir: Path, catalogue: Catalogue | None = None
) -> Input:
    """Load what the workload needs. A hard case needs nothing, and ignores `graph`."""
    if isinstance(spec, Cliques | PathCuts):
        return _own_graph(spec)
    if graph is None:
        raise CfbenchError(f"The workload {short_name(spec)} needs a {spec.needs}; name one.")
    return graph_input(load_graph(graph, data_dir, catalogue))


def _own_graph(spec: Cliques | PathCuts) -> Input:
    if isinstance(spec, Cliques):
        name = f"cliques-{spec.count}x{spec.size}+{spec.links}"
    else:
        name = f"path-{spec.vertices}"
    return Input(name, hashlib.sha256(name.encode()).hexdigest(), *graph_size(spec))
