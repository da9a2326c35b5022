"""What a sweep would need, estimated from configs/costs.toml. Downloads and writes nothing."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cfbench import progress
from cfbench.config import from_table, read_toml
from cfbench.experiment.course import describe, is_users_file, obtain
from cfbench.experiment.identity import this_machine
from cfbench.experiment.records import GraphInfo, Record
from cfbench.experiment.resume import explain_repeats, stands, trial_key
from cfbench.experiment.suite import Suite, Task, Trial
from cfbench.graphs.load import GraphPlan, plan_graph
from cfbench.paths import CONFIGS
from cfbench.workloads.make import disk_bytes, estimate_rows
from cfbench.workloads.spec import Churn, parse_workload


@dataclass(frozen=True)
class _Cost:
    vertex_bytes: float
    edge_bytes: float
    update_s: float
    query_s: float
    recompute_s: float = 0.0  # for each vertex and edge, whenever a query follows a deletion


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
    supported: bool


@dataclass(frozen=True)
class Plan:
    graphs: list[GraphPlan]
    runs: list[RunPlan]
    workload_bytes: int  # of the largest, since one exists at a time

    @property
    def disk_bytes(self) -> int:
        return sum(graph.disk_bytes for graph in self.graphs) + self.workload_bytes


def _estimate(costs: _Costs, trial: Trial, n: int, m: int) -> tuple[float, float]:
    """Seconds and bytes."""
    cost, run = costs.backends[trial.backend], trial.parameters
    if run.mixed:
        spec = parse_workload(run.workload)
        first, rows = estimate_rows(spec, m)
        rounds = rows / 3 / (spec.batch_size(m) if isinstance(spec, Churn) else 1)
        edges, passes = first or m, 3  # one for the totals, and two for single operations
        seconds = passes * (
            (first + rows) * cost.update_s + rounds * (n + edges) * cost.recompute_s
        )
    else:
        edges, seconds = m, 2 * (m * cost.update_s + run.stages * run.queries * cost.query_s)
    return seconds, costs.baseline_bytes + n * cost.vertex_bytes + edges * cost.edge_bytes


def _plan_input(suite: Suite, task: Task, data_dir: Path) -> tuple[GraphPlan, GraphInfo | None]:
    """A file of events is never stored, so it is read. Then its identity is known as well."""
    spec, needs = task.graph, task.workloads[0].needs
    if spec and not (needs == "file" and is_users_file(suite, spec)):
        return plan_graph(spec, data_dir, suite.catalogue), None
    graph = describe(obtain(suite, task, data_dir))
    return GraphPlan(graph.name, graph.vertices, graph.edges, True, 0, 0, None, False), graph


def _done(suite: Suite, task: Task, graph: GraphInfo, earlier: list[Record]) -> set[Trial]:
    records, machine = {record.key: record for record in earlier}, this_machine(suite.machine).id
    found = {t: records.get(trial_key(suite, t, graph, machine)) for t in suite.trials(task)}
    return {trial for trial, record in found.items() if record and stands(suite, record, earlier)}


def _workload_bytes(run: RunPlan) -> int:
    sizes = run.trial.parameters
    spec = parse_workload(sizes.workload)
    return disk_bytes(spec, run.graph.m, sizes.stages, sizes.queries) if run.graph.m else 0


def _plan_task(
    suite: Suite, task: Task, data_dir: Path, earlier: list[Record], costs: _Costs
) -> Iterator[RunPlan]:
    graph, info = _plan_input(suite, task, data_dir)
    done: set[Trial] = set()
    if graph.present and any(record.graph.name == graph.name for record in earlier):
        info = info or describe(obtain(suite, task, data_dir))
        done = _done(suite, task, info, earlier)
        due = [trial for trial in suite.trials(task) if trial not in done]
        alike = [record for record in earlier if record.graph.name == graph.name]
        machine = this_machine(suite.machine)
        for why in explain_repeats(suite, due, info, machine, alike, "would repeat"):
            progress.note(why)
    for trial in suite.trials(task):
        needs: tuple[float | None, float | None] = None, None
        known = suite.is_builtin(trial.backend) and trial.backend in costs.backends
        if known and graph.n is not None and graph.m is not None:
            needs = _estimate(costs, trial, graph.n, graph.m)
        supported = suite.supports(trial.backend, trial.parameters)
        yield RunPlan(graph, trial, *needs, trial in done, supported)


def plan_sweep(suite: Suite, data_dir: Path, earlier: list[Record]) -> Plan:
    file = CONFIGS / "costs.toml"
    costs = from_table(_Costs, read_toml(file), file)
    runs = [r for task in suite.tasks() for r in _plan_task(suite, task, data_dir, earlier, costs)]
    largest = max((_workload_bytes(run) for run in runs if not run.done), default=0)
    return Plan(list(dict.fromkeys(run.graph for run in runs)), runs, largest)
