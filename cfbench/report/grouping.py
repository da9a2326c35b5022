"""Which records may be averaged, and which may stand in one ratio."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from cfbench.connectivity.registry import BACKENDS
from cfbench.errors import CfbenchError
from cfbench.experiment.records import STAGED, STATUSES, BackendInfo, Record, read_records
from cfbench.report.model import (
    BUILD,
    METRICS,
    OPERATION,
    PEAK,
    STREAM,
    TAIL,
    Group,
    Metric,
    Row,
    Sample,
    Series,
    bucket,
    current,
    parsed_workload,
    staged,
    sweep_of,
    workload_label,
)
from cfbench.report.paper import published
from cfbench.workloads.kinds.churn import Churn


class Setting(NamedTuple):
    """All that the two sides of a ratio must share, but for the code."""

    name: str
    workload: str
    fingerprint: str
    stages: int
    queries: int
    seed: int
    machine: str

    @classmethod
    def of(cls, record: Record) -> "Setting":
        graph, run, machine = record.graph, record.parameters, record.machine.id
        return cls(
            graph.name, run.workload, graph.fingerprint, run.stages, run.queries, run.seed, machine
        )


def load_groups(results_dir: Path) -> list[Group]:
    records = read_records(results_dir)
    if not records:
        raise CfbenchError(
            f"{results_dir} holds no results; make some with `cfbench run`, or name another folder."
        )
    return group_records(records)


def group_records(records: Iterable[Record]) -> list[Group]:
    """The paper's graphs in its order, then the others in the order of their first runs."""
    records = sorted(records, key=lambda record: record.started)
    settings, machines = bucket(records, Setting.of), machine_names(records)
    labels = _backend_labels(record.backend for record in records)
    groups = []
    for of_a_name in bucket(settings, lambda setting: setting.name).values():
        for setting in sorted(of_a_name, key=lambda one: _workload_order(settings[one][0])):
            namesakes = [other for other in of_a_name if other.workload == setting.workload]
            workload = workload_label(setting.workload)
            for age, generation in enumerate(_generations(settings[setting])):
                graph = generation[0].graph
                remarks = ["rebuild"] if graph.rebuild else []
                remarks += [workload] if workload not in (STAGED, graph.name) else []
                remarks += _differences(setting, namesakes, machines)
                remarks += [f"earlier code {age}"] if age else []
                rows, shown = _rows(generation, labels), tuple(remarks)
                groups.append(Group(graph, graph.name, rows, age == 0, setting.workload, shown))
    order = {group.graph.paper: place for place, group in enumerate(published())}
    return sorted(groups, key=lambda group: order.get(group.graph.paper, len(order)))


def _workload_order(record: Record) -> tuple[bool, str, int]:
    """The paper's comes first, and those that differ only in batch size follow it upwards."""
    run = record.parameters
    if isinstance(spec := parsed_workload(run.workload), Churn):
        return True, sweep_of(spec), spec.batch_size(record.graph.edges)
    return run.mixed, run.workload, 0


def machine_names(records: Iterable[Record]) -> dict[str, str]:
    """By id: the name that the user gave, with the id's start if that name is not enough."""
    given = {record.machine.id: record.machine.given_name for record in records}
    uses = Counter(given.values())
    return {
        key: name if name and uses[name] == 1 else f"{name} {key[:8]}".strip()
        for key, name in given.items()
    }


def _backend_labels(backends: Iterable[BackendInfo]) -> dict[BackendInfo, str]:
    """A user's backend must not pass for a built-in one, or for another of the user's."""
    taken = {text.casefold() for one in BACKENDS.values() for text in (one.name, one.label)}
    labels = {}
    for label, alike in bucket(set(backends), lambda backend: backend.label).items():
        shared = len({backend.name for backend in alike if backend.external}) > 1
        for backend in alike:
            text = backend.name if backend.external and shared else label
            posing = backend.external and text.casefold() in taken
            labels[backend] = f"{text} (external)" if posing else text
    return labels


def _differences(setting: Setting, namesakes: list[Setting], machines: dict[str, str]) -> list[str]:
    shown = setting._replace(fingerprint=setting.fingerprint[:8], machine=machines[setting.machine])
    return [
        f"{name} {getattr(shown, name)}"
        for name, value in setting._asdict().items()
        if any(getattr(other, name) != value for other in namesakes)
    ]


def _generations(records: list[Record]) -> list[list[Record]]:
    """Newest first. Runs whose streams came from different generators saw different bytes."""
    by_generator = bucket(reversed(records), lambda record: record.parameters.generator)
    return [part for same in by_generator.values() for part in _by_code(same)]


def _by_code(records: list[Record]) -> list[list[Record]]:
    """records, which come newest first, split so that no part has two versions of one source.

    A code version hashes only what its backend runs, so versions of unrelated backends say nothing
    about each other, and an edit to one backend leaves the others' results in force. Built-in
    backends that share a module share a source. The first part has the newest of each source.
    """
    versions: dict[tuple[bool, str], list[str]] = defaultdict(list)
    parts = defaultdict(list)
    for record in records:
        backend = record.backend
        built_in = not backend.external and backend.name in BACKENDS
        seen = versions[built_in, BACKENDS[backend.name].module if built_in else backend.name]
        if backend.code_version not in seen:
            seen.append(backend.code_version)
        parts[seen.index(backend.code_version)].append(record)
    return [parts[age] for age in sorted(parts)]


def _rows(records: list[Record], labels: dict[BackendInfo, str]) -> dict[Series, Row]:
    def series_of(record: Record) -> Series:
        backend, run = record.backend, record.parameters
        return Series(backend.name, run.threads, run.batch_size, backend.external, labels[backend])

    repeats = bucket(records, series_of)
    return {series: _row(series, repeats[series]) for series in sorted(repeats, key=Series.order)}


def _values(record: Record) -> dict[Metric, float]:
    """What a run measured, or what it can tell although it ended early."""
    if record.status == "unsupported":
        return {}
    if record.status != "ok":
        paced = record.status == "timeout" and record.operation_s
        return {PEAK: record.peak_bytes} | ({OPERATION: record.operation_s} if paced else {})
    if not record.parameters.mixed:
        return {metric: getattr(record, metric.key) for metric in METRICS}
    values = {metric: getattr(record, metric.key) for metric in (BUILD, STREAM, OPERATION, PEAK)}
    if latency := record.latency:
        values |= {metric: getattr(latency, metric.key) for metric in TAIL}
    return values


def _row(series: Series, records: list[Record]) -> Row:
    status = min((record.status for record in records), key=STATUSES.index)
    finished = [record for record in records if record.status == "ok"]
    measured = [item for record in finished or records for item in _values(record).items()]
    samples = {
        metric: Sample.of(value for _, value in items)
        for metric, items in bucket(measured, lambda item: item[0]).items()
    }
    return Row(series, status, samples, tuple(records))


def mixture_notes(groups: list[Group]) -> list[str]:
    """A sentence for each way in which the groups are not all alike."""
    notes = []
    if not all(group.current for group in groups):
        notes.append(
            "Runs marked 'earlier code' predate a change to their backend's code. They are in no "
            "figure or claim; run a backend again if it has only such runs."
        )
    groups = current(groups)
    records = [record for group in groups for record in group.records]
    if len(machines := {record.machine.id for record in records}) > 1:
        notes.append(f"The runs come from {len(machines)} machines; each ratio is within one.")
    if len({group.records[0].parameters.seed for group in groups}) > 1 or _stages_differ(groups):
        notes.append("The workloads differ in stages, queries or seed; each ratio is within one.")
    rows = [row for group in groups for row in group.rows.values()]
    if names := _varying((row.series.name, row.worst.backend.code_version) for row in rows):
        notes.append(f"The code version differs from graph to graph for {names}.")
    if names := _varying(version for record in records for version in record.versions.items()):
        notes.append(f"The runs used more than one version of {names}; --force repeats them.")
    return notes


def _stages_differ(groups: list[Group]) -> bool:
    runs = [group.records[0].parameters for group in staged(groups)]
    return len({(run.stages, run.queries) for run in runs}) > 1


def _varying(pairs: Iterable[tuple[str, str]]) -> str:
    """The names that come with more than one value."""
    values = bucket(sorted(set(pairs)), lambda pair: pair[0])
    return ", ".join(name for name in values if len(values[name]) > 1)
