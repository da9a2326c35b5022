"""What a workload is made from: a graph, the events of a file, or nothing at all."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from cfbench import progress
from cfbench.errors import CfbenchError
from cfbench.graphs.catalogue import Catalogue
from cfbench.graphs.load import Graph, graph_name, load_graph
from cfbench.graphs.spec import GraphSpec, is_generator
from cfbench.workloads.events import Events
from cfbench.workloads.hard_cases import graph_size
from cfbench.workloads.readers.read import read_replay_file, read_window_file
from cfbench.workloads.spec import Cliques, PathCuts, Replay, Window, WorkloadSpec, short_name


@dataclass(frozen=True)
class Input:
    """The first six fields are those of a Graph, and identify the input in a record."""

    name: str
    fingerprint: str
    n: int
    m: int  # the distinct edges that may be present
    rebuild: bool = False
    paper: str | None = None
    content: Graph | Events | None = None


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
    catalogue = catalogue or Catalogue.shipped()
    if isinstance(spec, Window | Replay):
        name = graph_name(graph, catalogue)
        if events := _read_events(spec, graph, catalogue):
            sizes = events.vertices, events.count_edges()
            return Input(name, events.fingerprint(), *sizes, content=events)
        _check_suits_a_graph(spec, name)
    return graph_input(load_graph(graph, data_dir, catalogue))


def _read_events(spec: Window | Replay, graph: GraphSpec, catalogue: Catalogue) -> Events | None:
    if catalogue.get(graph.source) or is_generator(graph.source):
        return None
    if not os.path.lexists(graph.source):
        raise catalogue.unknown(graph.source)
    if isinstance(spec, Window):
        return read_window_file(Path(graph.source), spec, graph)
    return read_replay_file(Path(graph.source), spec, graph)


def _check_suits_a_graph(spec: Window | Replay, name: str) -> None:
    """A converted graph has kept neither times nor an order."""
    if isinstance(spec, Replay):
        raise CfbenchError(f"{name} is a graph, and replay needs a file of updates; give its path.")
    if spec.span is not None or isinstance(spec.time, int):
        raise CfbenchError(
            f"{name} is read as a graph without times; give a text file with a contact on each "
            "line (and --format edges if it is one), or a window such as window:events=100000."
        )
    progress.note(f"{name} is no list of events, so its edges arrive in a random order.")


def _own_graph(spec: Cliques | PathCuts) -> Input:
    if isinstance(spec, Cliques):
        name = f"cliques-{spec.count}x{spec.size}+{spec.links}"
    else:
        name = f"path-{spec.vertices}"
    return Input(name, hashlib.sha256(name.encode()).hexdigest(), *graph_size(spec))
