"""One run: compile in one process, measure in another, check the answers, make the record."""

import platform
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from cfbench import progress
from cfbench.experiment.contenders import Builtin, Contender, package_versions
from cfbench.experiment.protocol import Reports
from cfbench.experiment.records import (
    BackendInfo,
    GraphInfo,
    Limits,
    Machine,
    Record,
    Stage,
)
from cfbench.experiment.suite import Trial
from cfbench.experiment.supervise import Outcome, supervise
from cfbench.files import disk_full
from cfbench.host import machine
from cfbench.workloads import oracle
from cfbench.workloads.workload import Workload

_COMPILATION_LIMITS = Limits(timeout_s=3600, memory_bytes=2**62)  # a run's own do not apply
_FULL_DISK_BYTES = 1 << 16
_FOLDERS = re.compile(
    r"""(?<=['"]) ([A-Za-z]:)? [/\\] [^'"]* [/\\] (?=[^'"]*['"])  # in quotes, spaces belong to it
    | (?<![\w.]) ([A-Za-z]:)? ([/\\] [^/\\\s'":]+)+ [/\\]""",
    re.VERBOSE,
)

_compiled: set[BackendInfo] = set()  # whose kernels this process knows to be in the cache


@dataclass(frozen=True)
class Course:
    """What all runs on one graph share."""

    graph: GraphInfo
    workload: Workload
    expected: Path  # the oracle's answers


def this_machine() -> Machine:
    return Machine(
        machine.machine_id(),
        machine.cpu_model(),
        machine.core_count(),
        machine.total_memory(),
        machine.system_name(),
        machine.huge_page_mode(),
    )


def anonymous(cause: str) -> str:
    """Records get published, so paths are cut to their last part and the host is not named."""
    cause = _FOLDERS.sub("", cause)
    host = platform.node()
    return re.sub(rf"\b{re.escape(host)}\b", "HOST", cause) if host else cause


def _compile(
    trial: Trial, contender: Contender, backend: BackendInfo, tick: Callable[[], None]
) -> Outcome | None:
    """Fill the kernel cache in a process of its own. Returns the outcome only of a failure."""
    if not isinstance(contender, Builtin) or backend in _compiled:
        return None

    def on_tick(reports: Reports) -> None:
        tick()
        if reports.compiling:
            reports.compiling = False
            progress.note(f"Compiling {backend.name}; this is done once and kept.")

    outcome = supervise(contender.launch(trial.parameters), 0, _COMPILATION_LIMITS, on_tick)
    if outcome.status != "ok":
        return replace(outcome, status="crashed", cause=f"while compiling, {outcome.cause}")
    _compiled.add(backend)
    return None


def _measure(
    trial: Trial, contender: Contender, course: Course, limits: Limits, tick: Callable[[], None]
) -> Outcome:
    workload = course.workload
    answers = workload.path.with_name("answers")
    answers.unlink(missing_ok=True)
    launch = contender.launch(trial.parameters, workload.path, answers)
    with progress.bar(f"{course.graph.name}, {trial}", len(workload.stages), "stage") as bar:

        def on_tick(reports: Reports) -> None:
            tick()
            bar.update(len(reports.stage_times) - bar.n)

        outcome = supervise(launch, len(workload.stages), limits, on_tick)
    finished = len(outcome.reports.stage_times)
    if wrong := oracle.find_wrong_answer(workload, course.expected, answers, finished):
        outcome = replace(outcome, status="wrong", cause=wrong)
    failed = outcome.status in ("crashed", "wrong")
    if failed and shutil.disk_usage(answers.parent).free < _FULL_DISK_BYTES:
        raise disk_full(answers.parent.parent)  # not the backend's fault, so no record
    return outcome


def _without_compilation(measure: Callable[[], Outcome]) -> Outcome:
    """A run that had to compile (the cache was cleared, say) has false figures, so try again."""
    for _ in range(2):
        outcome = measure()
        if not outcome.reports.compiling:
            return outcome
    cause = "it compiled while being measured; check that the kernel cache can be written"
    return replace(outcome, status="crashed", cause=cause)


def run_trial(
    trial: Trial, contender: Contender, course: Course, limits: Limits, tick: Callable[[], None]
) -> Record:
    """tick is called often while a process runs, and may raise to abandon the run."""
    started = datetime.now(UTC).isoformat(timespec="milliseconds")
    backend = contender.info()
    failure = _compile(trial, contender, backend, tick)
    outcome = failure or _without_compilation(
        lambda: _measure(trial, contender, course, limits, tick)
    )
    reports = outcome.reports
    stages = tuple(
        Stage(stage.kind, stage.updates.count, stage.queries.count, *times)
        for stage, times in zip(course.workload.stages, reports.stage_times, strict=False)
    )
    return Record(
        graph=course.graph,
        backend=backend,
        parameters=trial.parameters,
        repeat=trial.repeat,
        machine=this_machine(),
        limits=limits,
        status=outcome.status,
        cause=anonymous(outcome.cause),
        construct_s=reports.construct_s or 0.0,
        stages=stages,
        baseline_rss=reports.baseline_rss or 0,
        peak_rss=reports.peak_rss,
        counters=reports.counters,
        versions=package_versions(),
        started=started,
    )
