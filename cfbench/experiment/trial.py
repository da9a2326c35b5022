"""One run: compile in one process, measure in another, check the answers, make the record."""

import platform
import re
import shutil
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime

from cfbench import progress
from cfbench.experiment.backends import Builtin, External, UserClass, find_backend
from cfbench.experiment.identity import this_machine
from cfbench.experiment.ledger import Ledger
from cfbench.experiment.protocol import Reports
from cfbench.experiment.records import BackendInfo, GraphInfo, Limits, Record, Stage, Stream
from cfbench.experiment.sources import relative_name
from cfbench.experiment.suite import Suite, Trial
from cfbench.experiment.supervise import Outcome, supervise
from cfbench.experiment.versions import file_digest, package_versions
from cfbench.files import disk_full
from cfbench.workloads.answers import find_wrong_answer
from cfbench.workloads.export import count_operations
from cfbench.workloads.make import Prepared
from cfbench.workloads.workload import MixedWorkload, Workload

_COMPILATION_LIMITS = Limits(timeout_s=3600, memory_bytes=2**62)  # a run's own do not apply
_LATENCY_TIME_FACTOR = 3  # two passes, and a clock around each operation
_FULL_DISK_BYTES = 1 << 16
_FOLDERS = re.compile(
    r"""(?<=['"]) ([A-Za-z]:)? [/\\] [^'"]* [/\\] (?=[^'"]*['"])  # in quotes, spaces belong to it
    | (?<![\w.]) ([A-Za-z]:)? ([/\\] [^/\\\s'":]+)+ [/\\]""",
    re.VERBOSE,
)

# The backends whose kernels this process knows to be in the cache, and whether for mixed streams.
_compiled: set[tuple[BackendInfo, bool]] = set()


def anonymous(cause: str) -> str:
    """Records get published, so paths are cut to their last part and the host is not named."""
    cause = _FOLDERS.sub("", cause)
    host = platform.node()
    return re.sub(rf"\b{re.escape(host)}\b", "HOST", cause) if host else cause


class Run:
    def __init__(self, suite: Suite, trial: Trial, graph: GraphInfo, ledger: Ledger) -> None:
        self._trial, self._graph, self._ledger = trial, graph, ledger
        self._backend = find_backend(suite, trial.backend)
        self._info = self._backend.info()
        self._machine = this_machine(suite.machine)
        self._limits = suite.limits()
        self._started = datetime.now(UTC).isoformat(timespec="milliseconds")

    def unsupported(self) -> Record:
        cause = "its table lacks 'mixed = true', so it is given the staged workload only"
        return self._record(Outcome("unsupported", cause, Reports()), (), Stream(0, 0, 0, 0))

    def make(self, course: Prepared) -> tuple[Record, str]:
        """The record and the log."""
        outcome = self._compile() or _without_compilation(lambda: self._measure(course))
        workload = course.workload
        if isinstance(workload, Workload):
            return self._record(outcome, _stages(workload, outcome.reports), None), outcome.log
        if outcome.status == "ok" and not isinstance(self._backend, External):
            outcome = self._with_latency(workload, outcome)
        stream = _stream(workload, course.dropped, outcome.reports)
        return self._record(outcome, (), stream), outcome.log

    def _compile(self) -> Outcome | None:
        """Fill the kernel cache in a process of its own. Returns the outcome only of a failure."""
        kernels = self._info, self._trial.parameters.mixed
        if not isinstance(self._backend, Builtin) or kernels in _compiled:
            return None

        def on_tick(reports: Reports) -> None:
            self._ledger.tick()
            if reports.compiling:
                reports.compiling = False
                progress.note(f"Compiling {self._info.name}; this is done once and kept.")

        launch = self._backend.launch(self._trial.parameters)
        outcome = supervise(launch, _COMPILATION_LIMITS, on_tick)
        if outcome.status != "ok":
            return replace(outcome, status="crashed", cause=f"while compiling, {outcome.cause}")
        _compiled.add(kernels)
        return None

    def _measure(self, course: Prepared) -> Outcome:
        workload, parameters = course.workload, self._trial.parameters
        answers = workload.path.with_name("answers")
        answers.unlink(missing_ok=True)
        launch = self._backend.launch(parameters, workload.path, answers)
        stages = len(workload.stages)
        with progress.bar(f"{self._graph.name}, {self._trial}", stages, "stage") as bar:

            def on_tick(reports: Reports) -> None:
                self._ledger.tick()
                bar.update(len(reports.stage_times) - bar.n)

            outcome = supervise(launch, self._limits, on_tick, stages, parameters.mixed)
        finished = len(outcome.reports.stage_times)
        if wrong := find_wrong_answer(workload, course.expected, answers, finished):
            outcome = replace(outcome, status="wrong", cause=wrong)
        failed = outcome.status in ("crashed", "wrong")
        if failed and shutil.disk_usage(answers.parent).free < _FULL_DISK_BYTES:
            raise disk_full(answers.parent.parent)  # not the backend's fault, so no record
        return outcome

    def _with_latency(self, workload: MixedWorkload, totals: Outcome) -> Outcome:
        """If timing each operation meets a limit, the totals stand without it."""
        launch, name = (
            self._backend.launch(self._trial.parameters, workload.path),
            self._graph.name,
        )
        limits = replace(self._limits, timeout_s=_LATENCY_TIME_FACTOR * self._limits.timeout_s)
        with progress.bar(f"{name}, {self._trial}: timing each operation", 1, "stream"):
            timed = _without_compilation(
                lambda: supervise(launch, limits, lambda _: self._ledger.tick())
            )
        if timed.status == "crashed":
            cause = f"while each operation was timed, {timed.cause}"
            return replace(timed, cause=cause, reports=totals.reports)
        if timed.status != "ok":
            self._ledger.say(
                f"{name}, {self._trial}: no time for single operations; {timed.cause}."
            )
        return replace(totals, reports=replace(totals.reports, latency=timed.reports.latency))

    def _late_sources(self, reports: Reports) -> dict[str, str]:
        if not isinstance(self._backend, UserClass):
            return {}
        late = sorted(reports.loaded - self._backend.files().keys())
        return {relative_name(path, self._backend.folder): file_digest(path) for path in late}

    def _record(self, outcome: Outcome, stages: tuple[Stage, ...], stream: Stream | None) -> Record:
        reports = outcome.reports
        return Record(
            graph=self._graph,
            backend=self._info,
            parameters=self._trial.parameters,
            repeat=self._trial.repeat,
            machine=self._machine,
            limits=self._limits,
            status=outcome.status,
            cause=anonymous(outcome.cause),
            construct_s=reports.construct_s or 0.0,
            stages=stages,
            baseline_rss=reports.baseline_rss or 0,
            peak_rss=reports.peak_rss,
            counters=reports.counters,
            versions=package_versions(),
            started=self._started,
            stream=stream,
            cpu_share=reports.cpu_share,
            late_sources=self._late_sources(reports),
        )


def _without_compilation(measure: Callable[[], Outcome]) -> Outcome:
    """A run that had to compile (the cache was cleared, say) has false figures, so try again."""
    for _ in range(2):
        outcome = measure()
        if not outcome.reports.compiling:
            return outcome
    cause = "it compiled while being measured; check that the kernel cache can be written"
    return replace(outcome, status="crashed", cause=cause)


def _stages(workload: Workload, reports: Reports) -> tuple[Stage, ...]:
    return tuple(
        Stage(stage.kind, stage.updates.count, stage.queries.count, *times)
        for stage, times in zip(workload.stages, reports.stage_times, strict=False)
    )


def _stream(workload: MixedWorkload, dropped: dict[str, int], reports: Reports) -> Stream:
    counts = count_operations(workload)
    finished = list(zip(workload.stages, reports.stage_times, strict=False))
    return Stream(
        first_edges=counts["build"],
        insertions=counts["insertions"],
        deletions=counts["deletions"],
        queries=counts["queries"],
        dropped=sum(dropped.values()),
        dropped_by=dropped,
        build_s=sum(sum(times) for stage, times in finished if stage.kind == "build"),
        operations=sum(stage.rows.count for stage, _ in finished if stage.kind == "mixed"),
        seconds=sum(sum(times) for stage, times in finished if stage.kind == "mixed"),
        latency=reports.latency,
    )
