"""What a sweep would need, estimated from configs/costs.toml. Downloads and writes nothing."""

from dataclasses import dataclass
from pathlib import Path

from cfbench.config import from_table, read_toml
from cfbench.experiment.records import Record
from cfbench.experiment.suite import Suite, Trial
from cfbench.experiment.sweep import obtain, trial_key
from cfbench.graphs.load import GraphPlan, plan_graph
from cfbench.graphs.spec import GraphSpec
from cfbench.host.machine import machine_id
from cfbench.paths import CONFIGS
from cfbench.workloads.workload import scratch_bytes


@dataclass(frozen=True)
class _Cost:
    vertex_bytes: float
    edge_bytes: float
    update_s: float
    query_s: float


@dataclass(frozen=True)
class _Costs:
    baseline_bytes: int
    backends: dict[str, _Cost]


@dataclass(frozen=True)
class RunPlan:
    """A trial on a graph. None is unknown, as for an external backend."""

    graph: GraphPlan
    trial: Trial
    seconds: float | None
    memory_bytes: float | None
    done: bool


@dataclass(frozen=True)
class Plan:
    graphs: list[GraphPlan]
    runs: list[RunPlan]
    workload_bytes: int  # of the largest, since one exists at a time

    @property
    def disk_bytes(self) -> int:
        return sum(graph.disk_bytes for graph in self.graphs) + self.workload_bytes


def _estimate(costs: _Costs, graph: GraphPlan, trial: Trial, done: bool) -> RunPlan:
    cost, run = costs.backends.get(trial.backend), trial.parameters
    if cost is None or graph.n is None or graph.m is None:
        return RunPlan(graph, trial, None, None, done)
    seconds = 2 * (graph.m * cost.update_s + run.stages * run.queries * cost.query_s)
    memory = costs.baseline_bytes + graph.n * cost.vertex_bytes + graph.m * cost.edge_bytes
    return RunPlan(graph, trial, seconds, memory, done)


def _done(suite: Suite, spec: GraphSpec, data_dir: Path, keys: set[str]) -> set[Trial]:
    graph = obtain(suite, spec, data_dir)
    return {t for t in suite.trials() if trial_key(suite, t, graph, machine_id()) in keys}


def plan_sweep(suite: Suite, data_dir: Path, earlier: list[Record]) -> Plan:
    file = CONFIGS / "costs.toml"
    costs = from_table(_Costs, read_toml(file), file)
    graphs = [plan_graph(spec, data_dir, suite.catalogue) for spec in suite.graphs]
    runs = []
    for spec, graph in zip(suite.graphs, graphs, strict=True):
        keys = {r.key for r in earlier if r.graph.name == graph.name and suite.accepts(r)}
        done = _done(suite, spec, data_dir, keys) if keys and graph.present else set()
        runs += [_estimate(costs, graph, trial, trial in done) for trial in suite.trials()]
    edges = [run.graph.m or 0 for run in runs if not run.done]
    stages, queries = suite.parameters.stages, suite.parameters.queries
    return Plan(graphs, runs, scratch_bytes(max(edges), stages, queries) if edges else 0)
