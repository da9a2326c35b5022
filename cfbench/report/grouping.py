"""Which records may be averaged, and which may stand in one ratio."""

import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cfbench import keys
from cfbench.connectivity.registry import BACKENDS
from cfbench.errors import CfbenchError
from cfbench.experiment.records import STAGED, STATUSES, BackendInfo, Record, read_records
from cfbench.report.columns import graph_keys, workload_keys
from cfbench.report.model import (
    ALL_METRICS,
    BUILD,
    METRICS,
    OPERATION,
    PEAK,
    PERCENTILES,
    STREAM,
    Group,
    Metric,
    Row,
    Sample,
    Series,
    bucket,
    current,
    staged,
    workload_label,
)
from cfbench.report.paper import published

_LATENCY_FIELDS = ("mean_s", *(metric.key for metric in PERCENTILES))
_SEED = re.compile(r", ?seed=\d+")  # in the label that a user gave to a generator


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
    records = sorted(records, key=lambda record: record.started)
    settings, machines = bucket(records, Setting.of), machine_names(records)
    labels = _backend_labels(record.backend for record in records)
    groups = []
    for namesakes in bucket(settings, lambda setting: (setting.name, setting.workload)).values():
        varying = [f for f in Setting._fields if len({getattr(s, f) for s in namesakes}) > 1]
        for setting in namesakes:
            workload, machine = workload_label(setting.workload), machines[setting.machine]
            shown = setting._replace(fingerprint=setting.fingerprint[:8], machine=machine)
            for age, generation in enumerate(_generations(settings[setting])):
                graph = generation[0].graph
                remarks = ["rebuild"] if graph.rebuild else []
                remarks += [workload] if workload not in (STAGED, graph.name) else []
                remarks += [f"{field} {getattr(shown, field)}" for field in varying]
                remarks += [f"earlier code {age}"] if age else []
                rows = _rows(generation, labels)
                groups.append(
                    Group(graph, graph.name, rows, age == 0, setting.workload, (*remarks,))
                )
    return _in_order(groups)


def _in_order(groups: list[Group]) -> list[Group]:
    """The paper's graphs in its order, then the others as they were first run. Keys go upwards."""
    of_paper = {group.graph.paper: place for place, group in enumerate(published())}
    families: dict[str, int] = {}

    def order(group: Group) -> tuple[Any, ...]:
        (generator, of_graph), (kind, of_workload) = graph_keys(group), workload_keys(group)
        name = generator or (kind if group.made_by_workload else group.name)
        family = families.setdefault(name, len(families))
        # The length of a stream follows its other keys.
        by_key = sorted(of_workload.items(), key=lambda item: (item[0] == "ops", item[0]))
        place = of_paper.get(group.graph.paper, len(of_paper))
        return place, family, sorted(of_graph.items()), group.mixed, kind, by_key

    return sorted(groups, key=order)


def pool_seeds(groups: list[Group]) -> list[Group]:
    """With groups that differ only in the seed of their workload or generator made one.

    Those of earlier code stay apart.
    """

    def without_seed(group: Group) -> Setting:
        setting = Setting.of(group.records[0])._replace(seed=0)
        if not group.current:
            return Setting.of(group.records[0])._replace(fingerprint=str(id(group)))
        generator, values = graph_keys(group)
        if generator and (generator in seeded):
            name = keys.join(generator, {k: v.text for k, v in values.items() if k != "seed"})
            return setting._replace(name=name, fingerprint=name)
        return setting

    seeded = {generator for generator, values in map(graph_keys, groups) if "seed" in values}
    return [
        _pooled(setting.name, alike) if len(alike) > 1 else alike[0]
        for setting, alike in bucket(groups, without_seed).items()
    ]


def _pooled(name: str, groups: list[Group]) -> Group:
    first, rows = groups[0], {}
    for series, alike in bucket(
        (r for g in groups for r in g.rows.values()), lambda r: r.series
    ).items():
        records = [record for row in alike for record in row.records]
        newest = max(records, key=lambda record: record.started).backend.code_version
        rows[series] = _row(series, [r for r in records if r.backend.code_version == newest])
    edges = statistics.median_low(group.graph.edges for group in groups)
    return replace(
        first,
        graph=replace(first.graph, name=name, edges=edges),
        name=name if first.name == first.graph.name else _SEED.sub("", first.name),
        rows=rows,
        remarks=tuple(remark for remark in first.remarks if not remark.startswith("seed ")),
    )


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
        way = run.threads, run.batch_size
        return Series(backend.name, *way, backend.external, labels[backend], run.lookahead)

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
    latencies = {"": record.latency} | {f"{kind}_": one for kind, one in record.latency_of.items()}
    return values | {
        ALL_METRICS[prefix + field]: value
        for prefix, latency in latencies.items()
        for field in _LATENCY_FIELDS
        if prefix + field in ALL_METRICS and (value := getattr(latency, field, None)) is not None
    }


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
    runs = [group.records[0].parameters for group in staged(groups)]
    if len({(run.stages, run.queries) for run in runs}) > 1:
        notes.append("The workloads differ in stages or queries; each ratio is within one.")
    rows = [row for group in groups for row in group.rows.values()]
    if names := _varying((row.series.name, row.worst.backend.code_version) for row in rows):
        notes.append(f"The code version differs from graph to graph for {names}.")
    if names := _varying(version for record in records for version in record.versions.items()):
        notes.append(f"The runs used more than one version of {names}; --force repeats them.")
    return notes


def _varying(pairs: Iterable[tuple[str, str]]) -> str:
    """The names that come with more than one value."""
    values = bucket(sorted(set(pairs)), lambda pair: pair[0])
    return ", ".join(name for name in values if len(values[name]) > 1)
