"""Whether an earlier run stands, and what to tell the user when it does or does not."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from cfbench.experiment.backends import AnyBackend, Builtin, UserClass, find_backend
from cfbench.experiment.identity import name_to_resume, same_hardware
from cfbench.experiment.record_store import FolderStore
from cfbench.experiment.records import BackendInfo, GraphInfo, Machine, Record, run_key
from cfbench.experiment.sources import relative_name
from cfbench.experiment.suite import PlannedRun, Suite
from cfbench.experiment.supervise import KILLED_FOR_MEMORY
from cfbench.experiment.versions import file_digest
from cfbench.graphs.load import former_name, graph_name

_FREE_MEMORY_DRIFT = 1.25  # the default limit must grow by this much to be worth a new try
_MOST_FILES_NAMED = 6


def planned_key(suite: Suite, planned: PlannedRun, graph: GraphInfo, machine_id: str) -> str:
    backend = find_backend(suite, planned.backend).info()
    return run_key(graph, backend, planned.parameters, planned.repeat, machine_id)


def with_former_names(suite: Suite, results_dir: Path) -> Suite:
    """A file keeps the name that the first release gave it, in a folder whose records use that."""
    store, graphs = FolderStore(results_dir, force=False), []
    for spec in suite.graphs:
        former = former_name(spec, suite.catalogue)
        in_use = former != graph_name(spec, suite.catalogue) and store.records_of(former)
        graphs.append(replace(spec, name=former) if in_use else spec)
    return replace(suite, graphs=tuple(graphs))


def stands(suite: Suite, record: Record, earlier: Sequence[Record]) -> bool:
    """Whether a record that has a run's key spares making that run."""
    return not record.failed and not _outdated(suite, record, earlier)


def _is_overtaken(record: Record, earlier: Sequence[Record]) -> bool:
    """Whether an edit was measured and then undone. Reports take the last code for the present."""

    def setting(one: Record) -> tuple[object, ...]:
        run = replace(one.parameters, threads=1, batch_size=None, generator="")
        return one.backend.name, one.graph.name, one.graph.fingerprint, one.machine.id, run

    def code(one: Record) -> tuple[str, str]:
        return one.backend.code_version, one.parameters.generator

    later = [r for r in earlier if r.started > record.started and setting(r) == setting(record)]
    return code(max(later, key=lambda r: r.started, default=record)) != code(record)


def _outdated(suite: Suite, record: Record, earlier: Sequence[Record]) -> str:
    """Why a record that is no failure does not stand, or "" if it does."""
    backend, limits = find_backend(suite, record.backend.name), record.limits
    if _is_overtaken(record, earlier):
        return f"other code of {record.backend.name} was measured later, and tables would show that"
    for name, digest in record.late_sources.items():
        if isinstance(backend, UserClass) and file_digest(backend.folder / name) != digest:
            return f"{name} has changed"
    if record.status == "unsupported" and suite.supports(record.backend.name, record.parameters):
        return f"{record.backend.name} now takes mixed workloads"
    if record.status == "ok" and record.latency_off and suite.settings.latency:
        return "single operations were not timed then"
    if record.status == "timeout" and suite.limits().timeout_s > limits.timeout_s:
        return "the time limit has been raised"
    if record.status == "out_of_memory":
        drift = 1 if suite.settings.memory_limit else _FREE_MEMORY_DRIFT
        if suite.limits().memory_bytes > drift * limits.memory_bytes:
            return "the memory limit has been raised"
        if record.cause.startswith(KILLED_FOR_MEMORY) and 2 * record.peak_rss < limits.memory_bytes:
            return "the system ran out of memory far below the limit"
    return ""


def _differences(
    record: Record, graph: GraphInfo, backend: BackendInfo, planned: PlannedRun, machine: Machine
) -> Iterator[str]:
    if record.graph.fingerprint != graph.fingerprint:
        yield "the graph of this name had other edges then"
    if record.backend.code_version != backend.code_version:
        yield f"the code of {backend.name} has changed"
    if record.parameters.generator != planned.parameters.generator:
        yield "the workload's generator has changed"
    if record.machine.id != machine.id and same_hardware(record.machine, machine):
        yield (
            "the machine had another name then (if it is the same one, stop and add "
            f"--machine {shlex.quote(name_to_resume(record.machine))})"
        )
    elif record.machine.id != machine.id:
        yield "this machine has other hardware"


def explain_repeats(
    suite: Suite,
    runs: list[PlannedRun],
    graph: GraphInfo,
    machine: Machine,
    earlier: Sequence[Record],
    verb: str = "repeating",
) -> Iterator[str]:
    """A sentence for each reason for which finished runs on this graph are about to be repeated."""
    finished: dict[tuple[object, ...], list[Record]] = {}
    for record in reversed(earlier):
        if not record.failed:
            run = replace(record.parameters, generator="")
            finished.setdefault((record.backend.name, run, record.repeat), []).append(record)
    reasons: Counter[str] = Counter()
    for planned in runs:
        run = replace(planned.parameters, generator="")
        if alike := finished.get((planned.backend, run, planned.repeat)):
            backend = find_backend(suite, planned.backend).info()
            compared = ((list(_differences(r, graph, backend, planned, machine)), r) for r in alike)
            differences, nearest = min(compared, key=lambda pair: len(pair[0]))
            reasons[" and ".join(differences) or _outdated(suite, nearest, earlier)] += 1
    for reason, count in reasons.items():
        if reason:
            yield f"{graph.name}: {verb} {counted(count, 'finished run')}, since {reason}."


def what_was_compared(backend: AnyBackend) -> str:
    """For a user's backend whose runs are skipped: the grounds for taking it as unchanged."""
    if isinstance(backend, Builtin):
        return ""
    names = [relative_name(path, backend.folder) for path in backend.files()]
    names = [name.rpartition("/")[2] if name.startswith("../") else name for name in names]
    if len(names) > _MOST_FILES_NAMED:
        names[_MOST_FILES_NAMED - 1 :] = [f"{len(names) - _MOST_FILES_NAMED + 1} more"]
    if isinstance(backend, UserClass):
        return f"{backend.name} is unchanged, by the files that it loads: {', '.join(names)}."
    files = f", and the content of {', '.join(names)}" if names else ""
    return (
        f"{backend.name} is unchanged, by its command and env{files}. "
        "If it uses other files, list them in its 'sources' key."
    )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
