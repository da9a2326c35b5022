"""A suite's runs, graph by graph and one at a time, skipping those that are done."""

import functools
import itertools
import textwrap
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from cfbench import progress
from cfbench.experiment.advice import after_failure
from cfbench.experiment.backends import find_backend
from cfbench.experiment.identity import this_machine
from cfbench.experiment.record_store import RecordStore
from cfbench.experiment.records import Record
from cfbench.experiment.resume import (
    counted,
    explain_repeats,
    planned_key,
    stands,
    what_was_compared,
)
from cfbench.experiment.run import Run
from cfbench.experiment.scratch import remove_abandoned
from cfbench.experiment.suite import PlannedRun, Suite, Task
from cfbench.experiment.tasks import (
    GraphError,
    describe,
    obtain,
    prepared,
    task_name,
)
from cfbench.jit.waits import on_first_compilation
from cfbench.workloads.kinds.base import Input
from cfbench.workloads.make import Prepared


@dataclass
class SuiteResults:
    """A record for each run, new or not, and the graphs that had to be left."""

    tasks: int
    records: list[Record] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def leave_out(self, name: str, error: object) -> None:
        if self.tasks > 1:
            progress.warn(f"Going on without {name}.")
        self.errors.append(str(error))


@dataclass
class TaskRunner:
    """The runs on one input."""

    suite: Suite
    task: Task
    source: Input
    data_dir: Path
    store: RecordStore
    _skipped: list[str] = field(default_factory=list)  # the backend of each run that stood

    def records(self) -> Iterator[Record]:
        """A record for each run."""
        remove_abandoned(self.data_dir)
        runs, name = self.suite.runs(self.task), self.source.name
        machine, earlier = this_machine(self.suite.machine), self.store.records_of(name)
        for why in explain_repeats(self.suite, runs, describe(self.source), machine, earlier):
            self.store.say(why)
        for _, alike in itertools.groupby(
            runs, lambda t: (t.parameters.workload, t.parameters.seed)
        ):
            yield from self._on_one_workload(list(alike), earlier)
        if self._skipped:
            count = counted(len(self._skipped), "finished run")
            self.store.say(f"{name}: skipped {count}; --force repeats them.")
        for backend in dict.fromkeys(self._skipped):
            if grounds := what_was_compared(find_backend(self.suite, backend)):
                self.store.say(grounds)

    def _on_one_workload(self, runs: list[PlannedRun], earlier: list[Record]) -> Iterator[Record]:
        """The workload is made only if some run is due, and then removed."""
        graph, machine = describe(self.source), this_machine(self.suite.machine)
        with ExitStack() as stack:
            making = prepared(self.source, runs[0].parameters, self.data_dir)
            get_workload = functools.cache(lambda: stack.enter_context(making))
            for planned in runs:
                key = planned_key(self.suite, planned, graph, machine.id)
                with self.store.claim(key) as record:
                    if record is not None and stands(self.suite, record, earlier):
                        self._skipped.append(planned.backend)
                    else:
                        record = self._make(planned, get_workload)
                yield record

    def _make(self, planned: PlannedRun, get_workload: Callable[[], Prepared]) -> Record:
        made = get_workload() if self.suite.supports(planned.backend, planned.parameters) else None
        if made and any(made.dropped.values()):
            counts = [f"{why.replace('_', ' ')} {n:,}" for why, n in made.dropped.items() if n]
            self.store.say(f"{self.source.name}: lines that are no update: {', '.join(counts)}.")
        run = Run(self.suite, planned, describe(self.source), self.store)
        record, log = run.make(made) if made else (run.unsupported(), "")
        advice = after_failure(self.suite, self.task, record, self.data_dir)
        self.store.save(record, log and "\n".join([log.rstrip("\n"), *advice, ""]))
        if advice:
            self.store.say(textwrap.indent(advice[0], "  "))
        return record


def run_suite(suite: Suite, data_dir: Path, store: RecordStore) -> SuiteResults:
    tasks = suite.tasks()
    results = SuiteResults(len(tasks))
    notice = "Compiling the graph and workload code; this is done once and kept."
    with on_first_compilation(lambda: progress.note(notice)):
        for number, task in enumerate(tasks, start=1):
            name = task_name(suite, task)
            progress.status(f"Graph {number} of {len(tasks)}: {name}")
            try:
                source = obtain(suite, task, data_dir)
                for record in TaskRunner(suite, task, source, data_dir, store).records():
                    results.records.append(record)
            except GraphError as error:
                results.leave_out(name, error)
    return results
