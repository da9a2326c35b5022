"""A suite's runs, graph by graph and one at a time, passing over those that are done."""

import functools
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from cfbench import progress
from cfbench.errors import CfbenchError
from cfbench.experiment.compilation import on_first_compilation
from cfbench.experiment.contenders import find_contender
from cfbench.experiment.records import (
    GraphInfo,
    Record,
    read_record,
    record_path,
    run_key,
    write_record,
)
from cfbench.experiment.scratch import remove_abandoned, scratch_folder
from cfbench.experiment.suite import Suite, Trial
from cfbench.experiment.trial import Course, run_trial
from cfbench.files import file_lock, writing
from cfbench.graphs.folder import check_free_space
from cfbench.graphs.generators import parse_generator
from cfbench.graphs.load import Graph, graph_name, load_graph
from cfbench.graphs.spec import GraphSpec, is_generator
from cfbench.host.machine import machine_id
from cfbench.units import format_bytes, format_seconds
from cfbench.workloads.oracle import write_expected
from cfbench.workloads.staged import generate_workload
from cfbench.workloads.workload import scratch_bytes


class GraphError(CfbenchError):
    """One graph cannot be run, but the others may."""


@dataclass
class Results:
    """Of a sweep: a record for each of its runs, new or not, and the graphs that had to be left."""

    graphs: int
    records: list[Record] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def leave_out(self, name: str, error: object) -> None:
        if self.graphs > 1:
            progress.warn(f"Going on without {name}.")
        self.errors.append(str(error))


class Ledger(Protocol):
    """Where a sweep finds earlier records and puts new ones."""

    def claim(self, key: str) -> AbstractContextManager[Record | None]:
        """The run's earlier record. No other sweep makes this run until the block ends."""

    def save(self, record: Record) -> None: ...

    def tick(self) -> None:
        """Called often during a run. Raises to abandon the sweep."""


@dataclass(frozen=True)
class FolderLedger:
    results_dir: Path
    force: bool

    def check_writable(self) -> None:
        """Fail before the first run, and not after it."""
        folder = record_path(self.results_dir, "any").parent
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder) as probe:
                probe.write(b"\n")

    @contextmanager
    def claim(self, key: str) -> Iterator[Record | None]:
        path = record_path(self.results_dir, key)
        waiting = f"Waiting for another sweep that is making {key}."
        with file_lock(path.with_name(f".{key}.running"), waiting):
            yield None if self.force else _read_if_sound(path)

    def save(self, record: Record) -> None:
        write_record(self.results_dir, record)
        run = f"{record.graph.name}, {Trial(record.backend.name, record.parameters, record.repeat)}"
        if record.status != "ok":
            progress.note(f"{run}: {record.status} ({record.cause})")
            return
        updates, queries = format_seconds(record.update_s), format_seconds(record.query_s)
        progress.status(
            f"{run}: updates {updates}, queries {queries}, memory {format_bytes(record.peak_bytes)}"
        )

    def tick(self) -> None:
        """Here only a signal abandons the sweep."""


def _read_if_sound(path: Path) -> Record | None:
    try:
        return read_record(path) if path.exists() else None
    except CfbenchError as error:
        progress.warn(f"Repeating the run of the damaged record {error}")
        return None


def describe(graph: Graph) -> GraphInfo:
    return GraphInfo(graph.name, graph.fingerprint, graph.n, graph.m, graph.rebuild, graph.paper)


def trial_key(suite: Suite, trial: Trial, graph: Graph, machine: str) -> str:
    backend = find_contender(suite, trial.backend).info()
    return run_key(describe(graph), backend, trial.parameters, trial.repeat, machine)


@contextmanager
def _concerning_one_graph(name: str) -> Iterator[None]:
    try:
        yield
    except CfbenchError as error:
        raise GraphError(str(error)) from error
    except MemoryError as error:
        raise GraphError(f"{name} does not fit in memory; use a larger machine.") from error


def is_users_file(suite: Suite, spec: GraphSpec) -> bool:
    return not (suite.catalogue.get(spec.source) or is_generator(spec.source))


def check_sources(suite: Suite) -> None:
    """Refuse a mistyped graph now, and not after days of other runs."""
    for spec in suite.graphs:
        if is_generator(spec.source):
            parse_generator(spec.source)
        elif is_users_file(suite, spec) and not Path(spec.source).exists():
            raise suite.catalogue.unknown(spec.source)


def obtain(suite: Suite, spec: GraphSpec, data_dir: Path) -> Graph:
    with _concerning_one_graph(spec.source):
        return load_graph(spec, data_dir, suite.catalogue)


@contextmanager
def _course(suite: Suite, graph: Graph, data_dir: Path) -> Iterator[Course]:
    run = suite.parameters
    progress.status(f"Preparing the workload of {graph.name}: {graph.m:,} edges.")
    with scratch_folder(data_dir) as folder:
        with _concerning_one_graph(graph.name), writing(folder.parent):
            check_free_space(folder.parent, scratch_bytes(graph.m, run.stages, run.queries))
            workload = generate_workload(
                folder / "workload", graph.n, graph.edges, run.stages, run.queries, run.seed
            )
            write_expected(workload, folder / "expected")
        yield Course(describe(graph), workload, folder / "expected")


def sweep_graph(suite: Suite, graph: Graph, data_dir: Path, ledger: Ledger) -> list[Record]:
    """A record for each trial. The workload is made only if some run is due, and then removed."""
    remove_abandoned(data_dir)
    records, skipped = [], 0
    with ExitStack() as stack:
        course = functools.cache(lambda: stack.enter_context(_course(suite, graph, data_dir)))
        for trial in suite.trials():
            with ledger.claim(trial_key(suite, trial, graph, machine_id())) as record:
                if record is not None and suite.accepts(record):
                    skipped += 1
                else:
                    contender = find_contender(suite, trial.backend)
                    record = run_trial(trial, contender, course(), suite.limits(), ledger.tick)
                    ledger.save(record)
            records.append(record)
    if skipped:
        progress.note(f"{graph.name}: skipped {skipped} finished runs; --force repeats them.")
    return records


def sweep(suite: Suite, data_dir: Path, ledger: FolderLedger) -> Results:
    results = Results(len(suite.graphs))
    notice = "Compiling the graph and workload code; this is done once and kept."
    with on_first_compilation(lambda: progress.note(notice)):
        for number, spec in enumerate(suite.graphs, start=1):
            name = graph_name(spec, suite.catalogue)
            progress.status(f"Graph {number} of {len(suite.graphs)}: {name}")
            try:
                graph = obtain(suite, spec, data_dir)
                results.records += sweep_graph(suite, graph, data_dir, ledger)
            except GraphError as error:
                results.leave_out(name, error)
    return results
