"""Opening what a workload is made from: a graph, the events of a file, or nothing at all."""

import hashlib
import os
from pathlib import Path

from cfbench import progress
from cfbench.errors import CfbenchError
from cfbench.graphs.catalogue import Catalogue
from cfbench.graphs.load import graph_name, load_graph
from cfbench.graphs.spec import GraphSpec, is_generator
from cfbench.read.events import Events
from cfbench.workloads.kinds.base import Input, WorkloadSpec
from cfbench.workloads.spec import short_name


def open_input(
    spec: WorkloadSpec, graph: GraphSpec | None, data_dir: Path, catalogue: Catalogue | None = None
) -> Input:
    """Load what the workload needs. One that needs nothing ignores `graph`."""
    if spec.needs == "nothing":
        name, vertices, edges = spec.own_graph()
        return Input(name, hashlib.sha256(name.encode()).hexdigest(), vertices, edges)
    if graph is None:
        raise CfbenchError(f"The workload {short_name(spec)} needs a {spec.needs}; name one.")
    catalogue = catalogue or Catalogue.shipped()
    if spec.needs == "file":
        name = graph_name(graph, catalogue)
        if events := _read_events(spec, graph, catalogue):
            if events.remark:
                progress.note(f"{graph.source}: {events.remark}.")
            for note in events.notes:
                progress.warn(f"{graph.source}: {note}.")
            sizes = events.vertices, events.count_edges()
            return Input(name, events.fingerprint(), *sizes, events=events)
        spec.accept_graph(name)
    found = load_graph(graph, data_dir, catalogue)
    return Input(found.name, found.fingerprint, found.n, found.m, found.rebuild, found.paper, found)


def _read_events(spec: WorkloadSpec, graph: GraphSpec, catalogue: Catalogue) -> Events | None:
    if catalogue.get(graph.source) or is_generator(graph.source):
        return None
    if not os.path.lexists(graph.source):
        raise catalogue.unknown(graph.source)
    return spec.read_events(Path(graph.source), graph)
