"""A suite's runs, graph by graph and one at a time, passing over those that are done."""

import functools
import itertools
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from cfbench import progress
from cfbench.experiment.backends import find_backend
from cfbench.experiment.course import (
    GraphError,
    describe,
    obtain,
    prepared,
    task_name,
    workload_command,
)
from cfbench.experiment.identity import this_machine
from cfbench.experiment.ledger import Ledger
from cfbench.experiment.records import Record
from cfbench.experiment.resume import (
    counted,
    explain_repeats,
    stands,
    trial_key,
    what_was_compared,
)
from cfbench.experiment.scratch import remove_abandoned
from cfbench.experiment.suite import Suite, Task, Trial
from cfbench.experiment.trial import Run
from cfbench.jit.waits import on_first_compilation
from cfbench.workloads.inputs import Input
from cfbench.workloads.make import Prepared


@dataclass
class Results:
    """Of a sweep: a record for each of its runs, new or not, and the graphs that had to be left."""

    tasks: int
    records: list[Record] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def leave_out(self, name: str, error: object) -> None:
        if self.tasks > 1:
            progress.warn(f"Going on without {name}.")
        self.errors.append(str(error))


@dataclass
class TaskSweep:
    """The runs on one input."""

    suite: Suite
    task: Task
    source: Input
    data_dir: Path
    ledger: Ledger
    _skipped: list[str] = field(default_factory=list)  # the backend of each run that stood

    def records(self) -> Iterator[Record]:
        """A record for each trial."""
        remove_abandoned(self.data_dir)
        trials, name = self.suite.trials(self.task), self.source.name
        machine, earlier = this_machine(self.suite.machine), self.ledger.records_of(name)
        for why in explain_repeats(self.suite, trials, describe(self.source), machine, earlier):
            self.ledger.say(why)
        for _, alike in itertools.groupby(
            trials, lambda t: (t.parameters.workload, t.parameters.seed)
        ):
            yield from self._on_one_workload(list(alike), earlier)
        if self._skipped:
            runs = counted(len(self._skipped), "finished run")
            self.ledger.say(f"{name}: skipped {runs}; --force repeats them.")
        for backend in dict.fromkeys(self._skipped):
            if grounds := what_was_compared(find_backend(self.suite, backend)):
                self.ledger.say(grounds)

    def _on_one_workload(self, trials: list[Trial], earlier: list[Record]) -> Iterator[Record]:
        """The workload is made only if some run is due, and then removed."""
        graph, machine = describe(self.source), this_machine(self.suite.machine)
        with ExitStack() as stack:
            making = prepared(self.source, trials[0].parameters, self.data_dir)
            course = functools.cache(lambda: stack.enter_context(making))
            for trial in trials:
                with self.ledger.claim(trial_key(self.suite, trial, graph, machine.id)) as record:
                    if record is not None and stands(self.suite, record, earlier):
                        self._skipped.append(trial.backend)
                    else:
                        record = self._make(trial, course)
                yield record

    def _make(self, trial: Trial, course: Callable[[], Prepared]) -> Record:
        made = course() if self.suite.supports(trial.backend, trial.parameters) else None
        if made and any(made.dropped.values()):
            counts = [f"{why.replace('_', ' ')} {n:,}" for why, n in made.dropped.items() if n]
            self.ledger.say(f"{self.source.name}: lines that are no update: {', '.join(counts)}.")
        run = Run(self.suite, trial, describe(self.source), self.ledger)
        record, log = run.make(made) if made else (run.unsupported(), "")
        if record.status != "wrong":
            self.ledger.save(record, log)
            return record
        command = workload_command(self.suite, self.task, trial.parameters, self.data_dir)
        advice = f"  To get the workload with its right answers, run\n    {command}"
        self.ledger.save(record, f"{log}\n{advice.strip()}\n")
        self.ledger.say(advice)
        return record


def sweep(suite: Suite, data_dir: Path, ledger: Ledger) -> Results:
    tasks = suite.tasks()
    results = Results(len(tasks))
    notice = "Compiling the graph and workload code; this is done once and kept."
    with on_first_compilation(lambda: progress.note(notice)):
        for number, task in enumerate(tasks, start=1):
            name = task_name(suite, task)
            progress.status(f"Graph {number} of {len(tasks)}: {name}")
            try:
                source = obtain(suite, task, data_dir)
                for record in TaskSweep(suite, task, source, data_dir, ledger).records():
                    results.records.append(record)
            except GraphError as error:
                results.leave_out(name, error)
    return results
