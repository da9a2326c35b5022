"""What a suite would need, estimated from configs/costs.toml. Downloads and writes nothing."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cfbench import progress
from cfbench.config import from_table, read_toml
from cfbench.connectivity.registry import BACKENDS
from cfbench.experiment.identity import this_machine
from cfbench.experiment.records import GraphInfo, Record
from cfbench.experiment.resume import explain_repeats, planned_key, stands
from cfbench.experiment.suite import PlannedRun, Suite, Task, spec_of
from cfbench.experiment.tasks import describe, is_users_file, obtain
from cfbench.graphs.load import GraphPlan, plan_graph
from cfbench.paths import CONFIGS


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
    """A run on a graph. None is unknown, as for an external backend."""

    graph: GraphPlan
    planned: PlannedRun
    seconds: float | None
    memory_bytes: float | None
    done: bool
    supported: bool


@dataclass(frozen=True)
class SuitePlan:
    graphs: list[GraphPlan]
    runs: list[RunPlan]
    workload_bytes: int  # of the largest, since one exists at a time

    @property
    def disk_bytes(self) -> int:
        return sum(graph.disk_bytes for graph in self.graphs) + self.workload_bytes


def _estimate(
    suite: Suite, costs: _Costs, planned: PlannedRun, n: int, m: int
) -> tuple[float, float]:
    """Seconds and bytes."""
    cost, run = costs.backends[planned.backend], planned.parameters
    size = spec_of(run).estimate(m)
    edges = size.first_edges or m
    seconds = (size.first_edges + size.updates) * cost.update_s + size.queries * cost.query_s
    seconds += size.rounds * (n + edges) * cost.recompute_s
    if run.mixed and suite.settings.latency and BACKENDS[planned.backend].single_calls:
        seconds *= 3  # one pass for the totals, and two for single operations
    return seconds, costs.baseline_bytes + n * cost.vertex_bytes + edges * cost.edge_bytes


def _plan_input(suite: Suite, task: Task, data_dir: Path) -> tuple[GraphPlan, GraphInfo | None]:
    """A file of events is never stored, so it is read. Then its identity is known as well."""
    spec, needs = task.graph, task.workloads[0].needs
    if spec and not (needs == "file" and is_users_file(suite, spec)):
        return plan_graph(spec, data_dir, suite.catalogue), None
    graph = describe(obtain(suite, task, data_dir))
    return GraphPlan(graph.name, graph.vertices, graph.edges, True, 0, 0, None, False), graph


def _done(suite: Suite, task: Task, graph: GraphInfo, earlier: list[Record]) -> set[PlannedRun]:
    records, machine = {record.key: record for record in earlier}, this_machine(suite.machine).id
    found = {t: records.get(planned_key(suite, t, graph, machine)) for t in suite.runs(task)}
    return {
        planned for planned, record in found.items() if record and stands(suite, record, earlier)
    }


def _workload_bytes(run: RunPlan) -> int:
    return spec_of(run.planned.parameters).disk_bytes(run.graph.m) if run.graph.m else 0


def _plan_task(
    suite: Suite, task: Task, data_dir: Path, earlier: list[Record], costs: _Costs
) -> Iterator[RunPlan]:
    graph, info = _plan_input(suite, task, data_dir)
    done: set[PlannedRun] = set()
    if graph.present and any(record.graph.name == graph.name for record in earlier):
        info = info or describe(obtain(suite, task, data_dir))
        done = _done(suite, task, info, earlier)
        due = [planned for planned in suite.runs(task) if planned not in done]
        alike = [record for record in earlier if record.graph.name == graph.name]
        machine = this_machine(suite.machine)
        for why in explain_repeats(suite, due, info, machine, alike, "would repeat"):
            progress.note(why)
    for planned in suite.runs(task):
        needs: tuple[float | None, float | None] = None, None
        known = suite.is_builtin(planned.backend) and planned.backend in costs.backends
        if known and graph.n is not None and graph.m is not None:
            needs = _estimate(suite, costs, planned, graph.n, graph.m)
        supported = suite.supports(planned.backend, planned.parameters)
        yield RunPlan(graph, planned, *needs, planned in done, supported)


def plan_suite(suite: Suite, data_dir: Path, earlier: list[Record]) -> SuitePlan:
    file = CONFIGS / "costs.toml"
    costs = from_table(_Costs, read_toml(file), file)
    runs = [r for task in suite.tasks() for r in _plan_task(suite, task, data_dir, earlier, costs)]
    largest = max((_workload_bytes(run) for run in runs if not run.done), default=0)
    return SuitePlan(list(dict.fromkeys(run.graph for run in runs)), runs, largest)
