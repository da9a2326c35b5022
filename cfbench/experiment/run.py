"""One run: compile in one process, measure in another, check the answers, make the record."""

import itertools
import platform
import re
import shutil
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime

from cfbench import progress
from cfbench.connectivity.registry import BACKENDS
from cfbench.experiment.backends import Builtin, External, UserClass, find_backend
from cfbench.experiment.identity import this_machine
from cfbench.experiment.protocol import Reports
from cfbench.experiment.record_store import RecordStore
from cfbench.experiment.records import BackendInfo, GraphInfo, Limits, Record, Stage, WorkloadInfo
from cfbench.experiment.sources import relative_name
from cfbench.experiment.suite import PlannedRun, Suite
from cfbench.experiment.supervise import LATENCY_TIME_FACTOR, Outcome, supervise
from cfbench.experiment.versions import file_digest, package_versions
from cfbench.files import disk_full, without_folders
from cfbench.workloads.answers import find_wrong_answer
from cfbench.workloads.make import Prepared
from cfbench.workloads.workload import Workload

_COMPILATION_LIMITS = Limits(timeout_s=3600, memory_bytes=2**62)  # a run's own do not apply
_FULL_DISK_BYTES = 1 << 16

# The backends whose kernels this process knows to be in the cache, and whether for mixed streams.
_compiled: set[tuple[BackendInfo, bool]] = set()


def anonymous(cause: str) -> str:
    """Records get published, so paths are cut to their last part and the host is not named."""
    cause = without_folders(cause)
    host = platform.node()
    return re.sub(rf"\b{re.escape(host)}\b", "HOST", cause) if host else cause


class Run:
    def __init__(
        self, suite: Suite, planned: PlannedRun, graph: GraphInfo, store: RecordStore
    ) -> None:
        self._planned, self._graph, self._store = planned, graph, store
        self._backend = find_backend(suite, planned.backend)
        self._info = self._backend.info()
        self._machine = this_machine(suite.machine)
        self._limits = suite.limits()
        self._wants_latency = suite.settings.latency
        self._started = datetime.now(UTC).isoformat(timespec="milliseconds")

    def unsupported(self) -> Record:
        cause = "its table lacks 'mixed = true', so it is given the staged workload only"
        return self._record(Outcome("unsupported", cause, Reports()), WorkloadInfo(), ())

    def make(self, prepared: Prepared) -> tuple[Record, str]:
        """The record and the log."""
        outcome = self._compile() or _without_compilation(lambda: self._measure(prepared))
        workload = prepared.workload
        if outcome.status == "ok" and self._wants_latency and self._has_latency_passes():
            outcome = self._with_latency(workload, outcome)
        if outcome.latency_lost:
            run = f"{self._graph.name}, {self._planned}"
            self._store.say(f"{run}: no time for single operations; {outcome.latency_lost}.")
        whole = WorkloadInfo(
            workload.first_edges,
            **workload.count_operations(),
            dropped=prepared.dropped,
            hardness=prepared.hardness,
        )
        return self._record(outcome, whole, tuple(_stages(workload, outcome.reports))), outcome.log

    def _has_latency_passes(self) -> bool:
        """A program makes its own."""
        if isinstance(self._backend, Builtin) and not BACKENDS[self._backend.name].single_calls:
            return False
        return self._planned.parameters.mixed and not isinstance(self._backend, External)

    def _compile(self) -> Outcome | None:
        """Fill the kernel cache in a process of its own. Returns the outcome only of a failure."""
        kernels = self._info, self._planned.parameters.mixed
        if not isinstance(self._backend, Builtin) or kernels in _compiled:
            return None

        def on_tick(reports: Reports) -> None:
            self._store.tick()
            if reports.compiling:
                reports.compiling = False
                progress.note(f"Compiling {self._info.name}; this is done once and kept.")

        launch = self._backend.launch(self._planned.parameters)
        outcome = supervise(launch, _COMPILATION_LIMITS, on_tick)
        if outcome.status != "ok":
            return replace(outcome, status="crashed", cause=f"while compiling, {outcome.cause}")
        _compiled.add(kernels)
        return None

    def _measure(self, prepared: Prepared) -> Outcome:
        workload, parameters = prepared.workload, self._planned.parameters
        answers = workload.path.with_name("answers")
        answers.unlink(missing_ok=True)
        launch = self._backend.launch(parameters, workload.path, answers)
        if not self._wants_latency:
            launch = replace(launch, environment=launch.environment | {"CFBENCH_LATENCY": "0"})
        stages = len(workload.stages)
        with progress.bar(f"{self._graph.name}, {self._planned}", stages, "stage") as bar:

            def on_tick(reports: Reports) -> None:
                self._store.tick()
                bar.update(reports.finished - bar.n)

            builds = int(workload.first_edges > 0)
            outcome = supervise(launch, self._limits, on_tick, stages, workload.mixed, builds)
        finished = outcome.reports.finished
        if wrong := find_wrong_answer(workload, prepared.expected, answers, finished):
            outcome = replace(outcome, status="wrong", cause=wrong)
        failed = outcome.status in ("crashed", "wrong")
        if failed and shutil.disk_usage(answers.parent).free < _FULL_DISK_BYTES:
            raise disk_full(answers.parent.parent)  # not the backend's fault, so no record
        return outcome

    def _with_latency(self, workload: Workload, totals: Outcome) -> Outcome:
        """If timing each operation meets a limit, the totals stand without it."""
        launch = self._backend.launch(self._planned.parameters, workload.path)
        name = self._graph.name
        limits = replace(self._limits, timeout_s=LATENCY_TIME_FACTOR * self._limits.timeout_s)
        with progress.bar(f"{name}, {self._planned}: timing each operation", 1, "stream"):
            timed = _without_compilation(
                lambda: supervise(launch, limits, lambda _: self._store.tick())
            )
        if timed.status == "crashed":
            cause = f"while each operation was timed, {timed.cause}"
            return replace(timed, cause=cause, reports=totals.reports)
        if timed.status != "ok":
            return replace(totals, latency_lost=timed.cause)
        totals.reports.latency = timed.reports.latency
        totals.reports.latency_of = timed.reports.latency_of
        return totals

    def _late_sources(self, reports: Reports) -> dict[str, str]:
        if not isinstance(self._backend, UserClass):
            return {}
        late = sorted(reports.loaded - self._backend.files().keys())
        return {relative_name(path, self._backend.folder): file_digest(path) for path in late}

    def _record(self, outcome: Outcome, whole: WorkloadInfo, stages: tuple[Stage, ...]) -> Record:
        reports, is_mixed = outcome.reports, self._planned.parameters.mixed
        return Record(
            graph=self._graph,
            backend=self._info,
            parameters=self._planned.parameters,
            repeat=self._planned.repeat,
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
            workload=whole,
            latency=reports.latency,
            latency_of=reports.latency_of,
            latency_off=is_mixed and not self._wants_latency and reports.latency is None,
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


def _stages(workload: Workload, reports: Reports) -> Iterator[Stage]:
    waiting = iter(workload.stages)
    for report in reports.stages:
        covered = list(itertools.islice(waiting, report.stages))
        kind, updates = covered[-1].kind, sum(stage.updates for stage in covered)
        names = ["mixed_s"] if kind == "mixed" else ["update_s", "query_s"]
        times = dict(zip(names, report.times, strict=False))
        queries = sum(stage.queries for stage in covered)
        yield Stage(kind, updates, queries, **times, peak_rss=report.peak_rss, rss=report.rss)
