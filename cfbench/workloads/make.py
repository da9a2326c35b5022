"""From a spec, an input and a seed to a workload file and its right answers."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from cfbench.errors import CfbenchError
from cfbench.graphs.load import Graph
from cfbench.jit.cache import collect_sources
from cfbench.workloads import offline, oracle, workload
from cfbench.workloads.churn import churn, plan_churn
from cfbench.workloads.events import Events
from cfbench.workloads.hard_cases import cliques, graph_size, path_cuts
from cfbench.workloads.inputs import Input
from cfbench.workloads.replay import replay
from cfbench.workloads.spec import (
    Churn,
    Cliques,
    PathCuts,
    Replay,
    Staged,
    Window,
    WorkloadSpec,
    short_name,
)
from cfbench.workloads.staged import generate_workload
from cfbench.workloads.stream import Stream, count_queries, write_stream
from cfbench.workloads.window import in_random_order, window
from cfbench.workloads.workload import MixedWorkload, Workload

_FOLDER = Path(__file__).resolve().parent
_MODULES = {"cliques": "hard_cases", "path": "hard_cases"}  # the other kinds have their own


@dataclass(frozen=True)
class Prepared:
    workload: Workload | MixedWorkload
    expected: Path  # a byte for each query of a staged workload, or each row of a mixed one
    dropped: dict[str, int]  # lines of the input that became no update, by the reason


def make_workload(
    spec: WorkloadSpec,
    source: Input,
    folder: Path,
    seed: int = 0,
    stages: int = 10,
    queries: int = 1_000_000,
) -> Prepared:
    """Write `workload` and `expected` in folder. Only `staged` uses stages and queries."""
    path, expected = folder / "workload", folder / "expected"
    if isinstance(spec, Staged):
        graph = source.content
        assert isinstance(graph, Graph)
        staged = generate_workload(path, graph.n, graph.edges, stages, queries, seed)
        oracle.write_expected(staged, expected)
        return Prepared(staged, expected, {})
    stream = make_stream(spec, source, seed)
    expected.write_bytes(offline.solve(stream.vertices, stream.rows).data)
    return Prepared(write_stream(stream, path), expected, stream.dropped)


def make_stream(spec: WorkloadSpec, source: Input, seed: int = 0) -> Stream:
    """A mixed workload in memory. `offline.solve` gives its right results."""
    match spec, source.content:
        case Churn(), Graph() as graph:
            return churn(spec, graph.n, graph.edges, seed)
        case Window(), Events() as events:
            return window(spec, events, seed)
        case Window(), Graph() as graph:
            return window(spec, in_random_order(graph.n, graph.edges, seed), seed)
        case Replay(), Events() as events:
            return replay(spec, events, seed)
        case Cliques(), _:
            return cliques(spec, seed)
        case PathCuts(), _:
            return path_cuts(spec, seed)
    raise CfbenchError(f"{source.name} gives no mixed stream under {short_name(spec)}.")


def estimate_rows(spec: WorkloadSpec, edges: int) -> tuple[int, int]:
    """About how many rows of a mixed workload build its first graph, and how many follow."""
    if isinstance(spec, Churn):
        present, batch, rounds = plan_churn(spec, edges)
        return present, 2 * batch * rounds + count_queries(2 * batch * rounds, spec.queries)
    if isinstance(spec, Cliques | PathCuts):
        return graph_size(spec)[1], spec.ops
    return 0, 3 * edges


def disk_bytes(spec: WorkloadSpec, edges: int, stages: int, queries: int) -> int:
    """About how much disk a workload takes, with the oracle's answers and one backend's."""
    if isinstance(spec, Staged):
        return workload.scratch_bytes(edges, stages, queries)
    return sum(estimate_rows(spec, edges)) * (workload.ROW_BYTES + 2)


def generator_version(spec: WorkloadSpec) -> str:
    """A hash of the code that decides what a seed means for this kind of workload.

    Readers are left out, as an input's fingerprint covers what they gave.
    """
    sources: dict[Path, str] = {}
    collect_sources(_FOLDER / f"{_MODULES.get(spec.kind, spec.kind)}.py", sources)
    own = sorted(text for file, text in sources.items() if file.parent == _FOLDER)
    return hashlib.sha256(repr(own).encode()).hexdigest()[:12]
