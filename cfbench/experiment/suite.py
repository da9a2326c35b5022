"""What to run: a config file's keys, the flags that override them, and the runs that follow."""

import dataclasses
import itertools
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

from cfbench import progress
from cfbench.config import from_table, read_toml, suggestion
from cfbench.connectivity.registry import BACKENDS, PAPER_BACKENDS
from cfbench.errors import CfbenchError
from cfbench.experiment.classes import ClassEntry, parse_class, split_backends
from cfbench.experiment.records import STAGED, Limits, Parameters
from cfbench.experiment.sweeps import check_runs, graph_specs, workload_specs
from cfbench.graphs.catalogue import Catalogue
from cfbench.graphs.spec import GraphSpec
from cfbench.host import cgroup
from cfbench.host.memory import available_memory
from cfbench.parallel import MAX_THREADS
from cfbench.paths import CONFIGS
from cfbench.units import parse_bytes, parse_seconds
from cfbench.workloads.kinds.base import WorkloadSpec
from cfbench.workloads.kinds.staged import Staged
from cfbench.workloads.spec import canonical, parse_workload, short_name

T = TypeVar("T")
BatchSize = int | Literal["stage"]

_SHARE_OF_FREE_MEMORY = 0.9
# A config may give its own program the name of any built-in backend that came later than these.
_RESERVED = (*PAPER_BACKENDS, "cf-blocked", "cf-batch", "cf-lca-unflattened", "cf-lca-untracked")
_RANGES = {
    "stages": (1, 100_000),
    "queries": (0, 10**12),
    "seed": (0, 2**63 - 1),
    "repeats": (1, 10_000),
    "threads": (1, MAX_THREADS),
    "batch_size": (1, 2**62),
}


@dataclass(frozen=True)
class ExternalEntry:
    """An [external.NAME] table."""

    command: tuple[str, ...]
    label: str = ""
    env: dict[str, str] = field(default_factory=dict)
    parallel: bool = False
    mixed: bool = False  # whether it reads workload files of version 2
    sources: tuple[str, ...] = ()  # further files for its code version to cover


@dataclass(frozen=True)
class Settings:
    """The keys of a config, with their defaults."""

    description: str = ""
    graphs: tuple[str | dict[str, Any], ...] = ()
    backends: tuple[str, ...] | None = None  # the paper's four, and every external one
    workloads: str | tuple[str, ...] = STAGED
    stages: int = Parameters.stages
    queries: int = Parameters.queries
    seed: int | tuple[int, ...] = Parameters.seed
    repeats: int = 1
    timeout: float | str = "24h"
    memory_limit: int | str | None = None
    threads: int | tuple[int, ...] = 1
    batch_size: BatchSize | tuple[BatchSize, ...] = "stage"
    lookahead: bool = True
    latency: bool = True
    external: dict[str, ExternalEntry] = field(default_factory=dict)
    catalogue: dict[str, Any] = field(default_factory=dict)


def spec_of(run: Parameters) -> WorkloadSpec:
    """The workload of a run."""
    return parse_workload(run.workload) if run.mixed else Staged(run.stages, run.queries)


@dataclass(frozen=True)
class PlannedRun:
    """A run that is yet to be made, on any graph."""

    backend: str
    parameters: Parameters
    repeat: int

    def __str__(self) -> str:
        run = self.parameters
        details = [f"{run.threads} threads"] * (run.threads > 1)
        details += [f"batch {run.batch_size}"] * bool(run.batch_size)
        details += ["no look-ahead"] * (not run.lookahead)
        details += [short_name(spec_of(run))] * run.mixed
        details += [f"seed {run.seed}"] * bool(run.seed)
        return ", ".join([self.backend, *details])


@dataclass(frozen=True)
class Task:
    """Workloads that are made from one input, so that it is loaded once and on one machine."""

    graph: GraphSpec | None  # None for a workload that makes its own
    workloads: tuple[WorkloadSpec, ...]


@dataclass(frozen=True)
class Suite:
    """Settings that have been checked."""

    settings: Settings
    graphs: tuple[GraphSpec, ...]
    workloads: tuple[WorkloadSpec, ...]
    backends: tuple[str, ...]
    classes: dict[str, ClassEntry]  # those of the backends that are users' classes
    catalogue: Catalogue
    file: Path | None
    machine: str = ""  # the user's name for it

    def is_builtin(self, backend: str) -> bool:
        return backend not in self.settings.external and backend not in self.classes

    def is_parallel(self, backend: str) -> bool:
        entry = self.settings.external.get(backend) or BACKENDS.get(backend)
        return entry is not None and entry.parallel

    def has_lookahead(self, backend: str) -> bool:
        """Whether it has a look-ahead that can be switched off."""
        is_sequential = self.is_builtin(backend) and not self.is_parallel(backend)
        return is_sequential and BACKENDS[backend].method == "online"

    def supports(self, backend: str, run: Parameters) -> bool:
        entry = self.settings.external.get(backend)
        return entry is None or entry.mixed or not run.mixed

    def limits(self) -> Limits:
        """The default memory limit follows what is free at this moment, on this machine."""
        memory = self.settings.memory_limit or int(_SHARE_OF_FREE_MEMORY * available_memory())
        memory = min(parse_bytes(memory), cgroup.memory_limit() or sys.maxsize)
        return Limits(parse_seconds(self.settings.timeout), memory)

    def tasks(self) -> list[Task]:
        on_graphs = tuple(w for w in self.workloads if w.needs == "graph")
        groups = [on_graphs] * bool(on_graphs) + [(w,) for w in self.workloads if w.needs == "file"]
        tasks = [Task(graph, group) for graph in self.graphs for group in groups]
        return tasks + [Task(None, (w,)) for w in self.workloads if w.needs == "nothing"]

    def runs(self, task: Task) -> list[PlannedRun]:
        """Workload by workload. Repeats are interleaved, so drift falls on all backends alike."""
        return [
            PlannedRun(backend, dataclasses.replace(run, **way), repeat)
            for workload in task.workloads
            for run in (self.parameters(workload, seed) for seed in _each(self.settings.seed))
            for repeat in range(self.settings.repeats)
            for backend in self.backends
            for way in self._ways(backend)
        ]

    def count_runs(self) -> int:
        """Without listing them."""
        inputs = sum(1 if w.needs == "nothing" else len(self.graphs) for w in self.workloads)
        ways = sum(len(self._ways(backend)) for backend in self.backends)
        return inputs * ways * len(_each(self.settings.seed)) * self.settings.repeats

    def parameters(self, workload: WorkloadSpec, seed: int) -> Parameters:
        is_staged = isinstance(workload, Staged)
        stages, queries = (self.settings.stages, self.settings.queries) if is_staged else (0, 0)
        name = canonical(workload)
        return Parameters(stages, queries, seed, workload=name, generator=workload.version)

    def _ways(self, backend: str) -> list[dict[str, Any]]:
        """The parameters that apply only to some backends."""
        if not self.is_parallel(backend):
            return [{"lookahead": self.settings.lookahead} if self.has_lookahead(backend) else {}]
        sizes = [s if isinstance(s, int) else None for s in _each(self.settings.batch_size)]
        ways = itertools.product(_each(self.settings.threads), sizes)
        return [{"threads": threads, "batch_size": size} for threads, size in ways]


def shipped_suites() -> dict[str, Path]:
    return {path.stem: path for path in sorted((CONFIGS / "suites").glob("*.toml"))}


def find_config(name: str) -> Path:
    """A shipped suite by its name, or else a file."""
    suites = shipped_suites()
    if name.lower() in suites:
        return suites[name.lower()]
    if not Path(name).expanduser().exists():
        raise CfbenchError(f"'{name}' is neither a file nor a suite; {suggestion(name, suites)}")
    return Path(name).expanduser().absolute()


def load_suite(
    config: str | None,
    graphs: Sequence[str] = (),
    read_options: dict[str, Any] | None = None,
    machine: str = "",
    **flags: Any,
) -> Suite:
    """The config, if any, under the flags that were given. Flags are named as the keys are."""
    file = None if config is None else find_config(config)
    settings = from_table(Settings, read_toml(file), file) if file else Settings()
    _check(settings, lambda key: f"{file}: '{key}'")
    tables = graphs or (settings.graphs if file else ())
    specs = graph_specs(tables, None if graphs else file)
    specs = [dataclasses.replace(spec, **read_options or {}) for spec in specs]
    given = {key: value for key, value in flags.items() if value not in (None, ())}
    settings = dataclasses.replace(settings, **given)
    _check(settings, lambda key: "--" + key.replace("_", "-").replace("workloads", "workload"))
    backends = _backends(settings, Path() if "backends" in given or not file else file.parent)
    workloads = {canonical(w): w for w in workload_specs(_each(settings.workloads))}
    suite = Suite(
        settings,
        tuple(dict.fromkeys(specs)),
        tuple(workloads.values()),
        tuple(backends),
        {name: entry for name, entry in backends.items() if entry},
        Catalogue.shipped().extended(settings.catalogue, file),
        file,
        machine,
    )
    check_runs(
        suite.count_runs(), [*tables, *_each(settings.workloads), *(settings.backends or ())]
    )
    _warn_of_idle_flags(suite, {*given, *["graphs"] * bool(graphs)})
    return suite


def _warn_of_idle_flags(suite: Suite, given: set[str]) -> None:
    if given & {"threads", "batch_size"} and not any(map(suite.is_parallel, suite.backends)):
        progress.warn("--threads and --batch-size affect only parallel backends, such as cf-batch.")
    if given & {"stages", "queries"} and Staged() not in suite.workloads:
        progress.warn(
            "--stages and --queries affect only the workload staged; the others have keys, "
            "as in churn:ops=100000,queries=50%."
        )
    if "lookahead" in given and not any(map(suite.has_lookahead, suite.backends)):
        progress.warn("--no-lookahead affects only sequential built-in backends, such as cf-lca.")
    if "graphs" in given and all(workload.needs == "nothing" for workload in suite.workloads):
        progress.warn(f"--graph has no effect, as {suite.workloads[0].kind} makes its own graph.")


def _each(value: T | tuple[T, ...]) -> list[T]:
    return list(dict.fromkeys(value)) if isinstance(value, tuple) else [value]


def _check(settings: Settings, place: Callable[[str], str]) -> None:
    """Refuse values of the right type that make no sense. place(key) says where a key was set."""
    for key in ("backends", "workloads", "seed", "threads", "batch_size"):
        if getattr(settings, key) == ():
            raise CfbenchError(f"{place(key)} is empty; list something or leave it out.")
    for key, (low, high) in _RANGES.items():
        for value in _each(getattr(settings, key)):
            if value != "stage" and not low <= value <= high:
                raise CfbenchError(
                    f"{place(key)} is {value}; give a number from {low} to {high:,}."
                )
    parsers: dict[str, Callable[[Any], object]] = {
        "timeout": parse_seconds,
        "memory_limit": parse_bytes,
        "workloads": lambda text: workload_specs([text]),
    }
    for key, parse in parsers.items():
        try:
            for value in _each(getattr(settings, key)):
                if value is not None:
                    parse(value)
        except CfbenchError as error:
            raise CfbenchError(f"{place(key)}: {error}") from None
    for name, entry in settings.external.items():
        if problem := _external_problem(name, entry):
            raise CfbenchError(f"{place(f'external.{name}')} {problem}.")


def _external_problem(name: str, entry: ExternalEntry) -> str:
    if not name.strip() or name.lower() in _RESERVED:
        return "needs a name of its own, which no built-in backend has"
    if not entry.command or not entry.command[0]:
        return "has an empty command; list the program and then its arguments"
    if "\0" in "".join((*entry.command, *entry.env, *entry.env.values(), *entry.sources)):
        return "holds a null character, which no program can be given; remove it"
    if any(not variable or "=" in variable for variable in entry.env):
        return 'has a malformed env; write it as { NAME = "value" }'
    return ""


def _backends(settings: Settings, folder: Path) -> dict[str, ClassEntry | None]:
    """By name, with an entry for each class. Those count their paths from folder."""
    known = [*BACKENDS, *settings.external]
    backends: dict[str, ClassEntry | None] = {}
    for listed in settings.backends or (*PAPER_BACKENDS, *settings.external):
        for written in split_backends(listed, folder, known):
            if name := next((n for n in (written, written.lower()) if n in known), None):
                backends[name] = None
                continue
            name, entry = parse_class(written, folder, known)
            if backends.setdefault(name, entry) != entry:
                raise CfbenchError(f"Two classes would both be called {name}; rename one file.")
    return backends
