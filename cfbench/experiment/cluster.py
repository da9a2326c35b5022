"""A suite over dask.distributed: each worker takes one graph at a time, with all of its runs.

The client dispatches the graphs itself. Dask would give a worker with many threads several at once,
and after a failure would not know which machine already holds part of a graph's runs.
"""

import os
import queue
import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, get_worker

from cfbench import progress
from cfbench.errors import CfbenchError
from cfbench.experiment.identity import NAME_VARIABLE, this_machine
from cfbench.experiment.record_store import FolderStore
from cfbench.experiment.records import Record, from_json, read_records, to_json
from cfbench.experiment.resume import planned_key, stands
from cfbench.experiment.runner import SuiteResults, TaskRunner
from cfbench.experiment.suite import Suite, Task
from cfbench.experiment.tasks import GraphError, describe, is_users_file, obtain, task_name
from cfbench.workloads.kinds.base import Input

_POLL_SECONDS = 0.2
_CONNECT_SECONDS = 10
_MOST_ATTEMPTS = 3

_one_graph_at_a_time = threading.Lock()  # in a worker, which may serve several clients


@dataclass(frozen=True)
class _Job:
    """What a worker is sent. It is also the worker's store."""

    suite: Suite
    task: Task
    data_dir: Path
    earlier: dict[str, Record]  # of this graph, by key
    topic: str
    sent: list[dict[str, str]] = field(default_factory=list)  # the events so far

    def records_of(self, graph_name: str) -> list[Record]:
        return [record for record in self.earlier.values() if record.graph.name == graph_name]

    @contextmanager
    def claim(self, key: str) -> Iterator[Record | None]:
        yield self.earlier.get(key)

    def save(self, record: Record, log: str) -> None:
        self._send({"record": to_json(record), "log": log if record.failed else ""})

    def say(self, message: str) -> None:
        self._send({"message": message})

    def _send(self, event: dict[str, str]) -> None:
        self.sent.append(event)
        get_worker().log_event(self.topic, event)

    def tick(self) -> None:
        """Dask marks the task of a client that has gone, but cannot stop its thread."""
        worker = get_worker()
        task = worker.state.tasks.get(worker.get_current_task())
        if task is None or task.state == "cancelled":
            raise CfbenchError("The suite was abandoned; run it again to go on.")

    def finished_anywhere(self, source: Input) -> list[Record]:
        """All the task's runs, if some one machine has made them all."""
        runs, graph = self.suite.runs(self.task), describe(source)
        earlier = list(self.earlier.values())
        for machine in {record.machine.id for record in earlier}:
            found = [self.earlier.get(planned_key(self.suite, t, graph, machine)) for t in runs]
            done = [record for record in found if record and stands(self.suite, record, earlier)]
            if len(done) == len(runs):
                return done
        return []


def _workers_machine() -> str:
    return this_machine(os.environ.get(NAME_VARIABLE, "")).id


def _work(job: _Job, source: Input | None) -> tuple[list[Record], list[dict[str, str]]]:
    """The records, and all events once more, since the last ones may be slower than the result."""
    data_dir = Path(os.environ.get("CFBENCH_DATA_DIR") or job.data_dir)
    suite = replace(job.suite, machine=os.environ.get(NAME_VARIABLE, ""))
    with _one_graph_at_a_time:
        source = source or obtain(suite, job.task, data_dir)
        due = TaskRunner(suite, job.task, source, data_dir, job).records()
        return job.finished_anywhere(source) or list(due), job.sent


class _Dispatcher:
    def __init__(self, client: Any, suite: Suite, data_dir: Path, store: FolderStore) -> None:
        self._client, self._suite, self._data_dir, self._store = client, suite, data_dir, store
        earlier = [] if store.force else read_records(store.results_dir)
        self._known = {record.key: record for record in earlier}
        self._waiting = suite.tasks()
        self._running: dict[str, tuple[Task, Any]] = {}  # by the worker's address
        self._machines: dict[str, str] = {}  # likewise
        self._attempts: Counter[Task] = Counter()
        self._results = SuiteResults(len(self._waiting))
        self._topic = f"cfbench-{uuid.uuid4().hex}"
        self._arrived: queue.SimpleQueue[tuple[float, dict[str, str]]] = queue.SimpleQueue()
        client.subscribe_topic(self._topic, self._arrived.put)

    def run(self) -> SuiteResults:
        had_workers = True
        while self._waiting or self._running:
            workers = set(self._client.nthreads())
            if had_workers and not workers:
                progress.note("Waiting for a worker to join the scheduler.")
            had_workers = bool(workers)
            self._save_arrivals()
            for address in list(self._running):
                self._collect(address, address in workers)
            self._dispatch(workers)
            time.sleep(_POLL_SECONDS)
        return self._results

    def _name(self, task: Task) -> str:
        return task_name(self._suite, task)

    def _earlier(self, task: Task) -> dict[str, Record]:
        name = self._name(task)
        return {key: record for key, record in self._known.items() if record.graph.name == name}

    def _take(self, event: dict[str, str]) -> None:
        """An event that comes twice counts once."""
        if "message" in event:
            self._store.say(event["message"])
            return
        record = from_json(event["record"], "A worker's record")
        if self._known.get(record.key) != record:
            self._store.save(record, event["log"])
            self._known[record.key] = record

    def _save_arrivals(self) -> None:
        """Records come as each run ends, so that a worker that dies takes only one with it."""
        while not self._arrived.empty():
            self._take(self._arrived.get()[1])

    def _collect(self, address: str, is_alive: bool) -> None:
        task, future = self._running[address]
        if is_alive and not future.done():
            return
        del self._running[address]
        error = future.exception() if future.status == "error" else None
        if future.status == "finished" and is_alive:
            records, events = future.result()
            for event in events:
                self._take(event)
            self._results.records += records
        elif error is None or isinstance(error, KilledWorker):
            self._dispatch_again(task, address)
        else:
            self._results.leave_out(self._name(task), f"On the worker {address}: {error}")
        future.cancel()

    def _dispatch_again(self, task: Task, address: str) -> None:
        name = self._name(task)
        self._machines.pop(address, None)
        self._attempts[task] += 1
        if self._attempts[task] < _MOST_ATTEMPTS:
            progress.warn(f"Lost the worker {address}; {name} goes to another.")
            self._waiting.insert(0, task)
        else:
            cause = f"{name} lost {_MOST_ATTEMPTS} workers; see their logs for the cause."
            self._results.leave_out(name, cause)

    def _dispatch(self, workers: set[str]) -> None:
        """A graph that a live machine has begun waits for that machine."""
        if strangers := list(workers - self._machines.keys()):
            answers = self._client.run(_workers_machine, workers=strangers, on_error="return")
            for address, answer in answers.items():
                if isinstance(answer, str):
                    self._machines[address] = answer
                elif not isinstance(answer, OSError):
                    raise CfbenchError(
                        f"The worker {address} cannot run cfbench ({answer}); "
                        "give it the same installation as this machine has."
                    )
        live = {address: self._machines[address] for address in workers & self._machines.keys()}
        for task in list(self._waiting):
            begun = {record.machine.id for record in self._earlier(task).values()}
            suitable = [address for address in live if live[address] in begun] or live
            if idle := sorted(address for address in suitable if address not in self._running):
                self._waiting.remove(task)
                self._submit(task, idle[0])

    def _submit(self, task: Task, address: str) -> None:
        """A worker fetches or generates its graph, but a user's file is only here and is sent."""
        progress.status(f"{self._name(task)} goes to the worker {address}.")
        source = None
        try:
            if task.graph and is_users_file(self._suite, task.graph):
                local = obtain(self._suite, task, self._data_dir)
                (source,) = self._client.scatter([local], workers=[address], hash=False)
        except GraphError as error:
            self._results.leave_out(self._name(task), error)
        except OSError:
            self._dispatch_again(task, address)
        else:
            job = _Job(self._suite, task, self._data_dir, self._earlier(task), self._topic)
            future = self._client.submit(_work, job, source, pure=False, workers=[address])
            self._running[address] = task, future


def run_on_cluster(
    suite: Suite, data_dir: Path, store: FolderStore, scheduler: str
) -> SuiteResults:
    unreachable = f"Cannot reach a Dask scheduler at '{scheduler}'; check it and run this again."
    if not scheduler:  # Dask would start a cluster of its own
        raise CfbenchError(unreachable)
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CfbenchError(unreachable) from error
    with client:
        try:
            return _Dispatcher(client, suite, data_dir, store).run()
        except CfbenchError:
            raise
        except Exception as error:  # Dask reports a lost scheduler by errors of many kinds
            if isinstance(error, OSError) or client.status != "running":
                raise CfbenchError(unreachable) from error
            raise
