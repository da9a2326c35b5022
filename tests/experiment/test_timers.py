"""Every time that a record holds, from backends of known cost under a clock that only they move.

`cfbench run` is the real one, but its workers run in this process, and as Python.
"""

import io
import sys
import time

import numpy as np
import pytest

from cfbench.connectivity.engine import Engine
from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.experiment import class_adapter, class_worker, driver, latency, run, worker
from cfbench.experiment.protocol import Reports
from cfbench.experiment.records import Latency
from cfbench.experiment.supervise import Outcome
from cfbench.jit import tiers
from cfbench.workloads import workload
from cfbench.workloads.stream import Stream, write_stream

CONSTRUCT, COSTS = 500, {INSERT: 1, DELETE: 8, QUERY: 64}
OVERHEAD = 10**6  # of all that must stay outside the timers
BASELINE = 2**20

TORUS = ("--graph", "grid:rows=6,cols=6,p=1")  # 72 edges
CLASSES = f"""
import time
from example import Mine

spend = getattr(time, "spend", float)

class Single:
    def __init__(self, n):
        spend({CONSTRUCT})
        self.graph = Mine(n)
    def insert(self, u, v):
        spend({COSTS[INSERT]})
        self.graph.insert(u, v)
    def delete(self, u, v):
        spend({COSTS[DELETE]})
        self.graph.delete(u, v)
    def connected(self, u, v):
        spend({COSTS[QUERY]})
        return self.graph.connected(u, v)

class Apply(Single):
    def apply(self, ops):
        calls = self.insert, self.delete, self.connected
        return [bool(calls[op](u, v)) for op, u, v in ops.tolist()]
"""


class Clock:
    def __init__(self):
        self.now = 0.0
        self.engines = []
        self.calls = []  # the name and the rows of each call of a built-in backend

    def spend(self, seconds):
        self.now += seconds

    def slowed(self, function):
        def slow(*arguments):
            self.spend(OVERHEAD)
            return function(*arguments)

        return slow


class Charged:
    """A structure's methods, which move the clock by the rows that they get done."""

    def __init__(self, natives, clock):
        self._natives, self._clock = natives, clock

    def __getattr__(self, name):
        ops = {"insert_many": INSERT, "delete_many": DELETE, "connected_many": QUERY, "apply": None}
        if name not in ops:
            return self._clock.slowed(getattr(self._natives, name))

        def call(rows, *rest):
            done = getattr(self._natives, name)(rows, *rest)
            self._clock.spend(sum(COSTS[ops[name] if len(r) == 2 else r[0]] for r in rows[:done]))
            self._clock.calls.append((name, done))
            return done

        return call


@pytest.fixture
def clock(lab, monkeypatch):
    clock, channel = Clock(), io.StringIO()

    class ChargedEngine(Engine):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.native = Charged(self.native, clock)
            clock.spend(CONSTRUCT)
            clock.engines.append(self)

    def supervise(launch, limits, on_tick, *shape):
        module, *arguments = launch.command[launch.command.index("-m") + 1 :]
        with monkeypatch.context() as patch, tiers.using(tiers.NEVER):
            for name, value in launch.environment.items():
                patch.setenv(name, value)
            channel.truncate(channel.seek(0))
            sys.modules[module].main(*arguments)
        reports = Reports(*shape)
        for line in channel.getvalue().splitlines():
            reports.add(line.encode())
        return Outcome("ok", "", reports)

    def read_chunks(*arguments, read=workload.read_chunks):
        return map(clock.slowed(np.asarray), read(*arguments))

    for module in (driver, worker, class_adapter):
        monkeypatch.setattr(module, "perf_counter", lambda: clock.now)
    for module in (driver, workload):
        monkeypatch.setattr(module, "read_chunks", read_chunks)
    for module in (worker, class_worker):
        monkeypatch.setattr(module, "BUFFER_PAIRS", 7)  # so that a stage takes several calls
    sizes = iter(range(BASELINE, 2 * BASELINE))
    for name in ("take_baseline", "current_rss", "peak_rss"):
        monkeypatch.setattr(driver, name, clock.slowed(lambda: next(sizes)))
    monkeypatch.setattr(driver, "_write_answers", clock.slowed(driver._write_answers))
    monkeypatch.setattr(driver, "process_time", lambda: clock.now / 4)
    monkeypatch.setattr(driver, "_channel", clock.slowed(lambda: channel))
    monkeypatch.setattr("faulthandler.enable", lambda: None)
    monkeypatch.setattr(worker, "Engine", ChargedEngine)
    monkeypatch.setattr(worker, "always_compile", lambda: None)
    monkeypatch.setattr(class_worker, "module_files", tuple)
    monkeypatch.setattr(run, "supervise", supervise)
    monkeypatch.setattr(run, "_compiled", set())
    monkeypatch.setattr(time, "spend", clock.spend, raising=False)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    lab.add_example()
    (lab.folder / "costly.py").write_text(CLASSES)
    yield clock
    for name in ("example", "costly"):
        sys.modules.pop(name, None)


def measured(lab, backend, *flags):
    result = lab.cfbench("run", *TORUS, "--backend", backend, *flags)
    assert result.exit_code == 0, result.output
    return lab.records()[-1]


EACH_BACKEND = pytest.mark.parametrize("backend", ["cf-lca", "costly.py:Single", "costly.py:Apply"])


@EACH_BACKEND
def test_the_times_of_the_staged_workload(lab, clock, backend):
    record = measured(lab, backend, "--stages", 2, "--queries", 20)
    times = [(stage.update_s, stage.query_s, stage.mixed_s) for stage in record.stages]
    assert times == [(36, 20 * 64, 0)] * 2 + [(36 * 8, 20 * 64, 0)] * 2
    assert (record.construct_s, record.insert_s) == (CONSTRUCT, CONSTRUCT + 72)
    assert (record.delete_s, record.update_s) == (72 * 8, CONSTRUCT + 72 * 9)
    assert (record.query_s, record.cpu_share, record.latency) == (80 * 64, 0.25, None)
    # Each reading of memory is a byte more than the one before.
    sizes = [(stage.rss - BASELINE, stage.peak_rss - BASELINE) for stage in record.stages]
    assert (sizes, record.peak_bytes) == ([(2, 3), (4, 5), (6, 7), (8, 9)], 9)


@EACH_BACKEND
def test_the_times_of_a_mixed_workload(lab, clock, backend):
    record = measured(lab, backend, "--workload", "churn:ops=300,batch=2")
    assert (record.build_s, record.stream_s) == (CONSTRUCT + 36, 100 * 73)
    assert record.operation_s == pytest.approx(73 / 3)
    assert len(record.stages) > 10
    assert all(stage.seconds == 73 * stage.queries for stage in record.stages[1:])
    per, size = ("batch", 2) if backend.endswith("Apply") else ("operation", 1)
    for name, cost in zip(("insert", "delete", "query"), COSTS.values(), strict=True):
        assert record.latency_of[name] == Latency(*[size * cost] * 2, per, *[size * cost] * 2, cost)
    assert (record.latency.slowest_s, record.latency.mean_s) == (size * 64, pytest.approx(73 / 3))


def test_an_insertion_for_which_a_pool_grows_is_timed_whole(lab, clock):
    flags = ("--graph", "gnm:n=30,m=400", "--workload", "window:events=390", "--backend", "cf-lca")
    assert lab.cfbench("run", *flags).exit_code == 0
    refusals = [call for call in clock.calls if call == ("apply", 0)]
    assert len(refusals) > 2 * latency._EMPTY_CALLS
    assert lab.records()[0].latency_of["insert"].mean_s == 1


def test_the_further_passes_can_be_switched_off_and_made_up_later(lab, clock):
    flags = ("--workload", "churn:ops=30")
    record = measured(lab, "cf-lca", *flags, "--no-latency")
    assert (record.latency, record.latency_of, record.stream_s) == (None, {}, 10 * 73)
    assert sum(engine.structure.n == 36 for engine in clock.engines) == 1
    assert measured(lab, "cf-lca", *flags, "--no-latency") == record
    timed = measured(lab, "cf-lca", *flags)
    assert timed.latency.median_s == 8 and lab.records() == [timed]
    assert measured(lab, "cf-lca", *flags, "--no-latency") == timed


def test_a_run_without_lookahead_is_another_run(lab, clock):
    backends, flags = "hdt,costly.py:Single", ("--stages", 1, "--queries", 5)
    for flag, lookahead in (("--lookahead", True), ("--no-lookahead", False)):
        measured(lab, backends, *flags, flag)
        assert clock.engines[-1].structure.lookahead == lookahead
    runs = [(record.backend.name, record.parameters.lookahead) for record in lab.records()]
    assert runs == [("hdt", True), ("costly.py:Single", True), ("hdt", False)]


def test_a_backend_that_looks_ahead_gets_short_stages_in_one_call(lab, clock):
    record = measured(lab, "auto", "--workload", "churn:ops=300", "--no-latency")
    stages = [(stage.kind, stage.updates, stage.queries, stage.seconds) for stage in record.stages]
    assert stages == [("build", 36, 0, 36), ("mixed", 200, 100, 100 * 73)]
    assert clock.calls[-1] == ("apply", 300)
    record = measured(
        lab, "auto", "--workload", "churn:ops=300", "--no-latency", "--batch-size", 70
    )
    assert max(stage.operations for stage in record.stages) == 60 and record.stream_s == 100 * 73


def test_the_percentiles_are_those_of_their_names(tmp_path, monkeypatch):
    """The 2,000 queries take 1 to 2,000 s, in no order, beside 3 s for each call."""

    class Scripted:
        def __init__(self, n):
            self.costs = iter(np.arange(2000) * 7 % 2000 + 1)

        def seconds_for(self, rows):
            return 3.0 + sum(next(self.costs) for _ in rows)

    rows, reported = np.tile(np.array([QUERY, 0, 1], np.int32), (2000, 1)), []
    monkeypatch.setattr(latency, "report", lambda event, **values: reported.append(values))
    latency.measure_latency(Scripted, write_stream(Stream(2, rows), tmp_path / "w"), 300, False)
    times = {"median_s": 1000, "p99_s": 1980, "p999_s": 1998, "slowest_s": 2000, "mean_s": 1000.5}
    assert reported == [times | {"batch": 1}, times | {"batch": 1, "op": QUERY}]
