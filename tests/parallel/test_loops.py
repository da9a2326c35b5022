"""The three kinds of loop, alone and on threads, compiled and in Python."""

import numpy as np
import pytest

from cfbench.connectivity.structure import Labels
from cfbench.jit.memory import I32, I64, Array, Struct, packed
from cfbench.parallel import threads as threads_module
from cfbench.parallel.atomics import address_of, fetch_add, fetch_max
from cfbench.parallel.loops import on_every_thread, parallel_for, parallel_ranges
from cfbench.parallel.threads import LEAST_CHUNK, PerThread, Thread, view_of


@packed
class Summary(Struct):
    total: I32
    largest: I64


class Adder(PerThread):
    calls: int

    def __init__(self, thread):
        self.thread = thread

    def add(self, index: int, summary: Summary, failing: int) -> None:
        if index == failing:
            raise ValueError("a step failed")
        self.calls += 1
        self.thread.tally(address_of(summary, "total"), index)
        fetch_max(summary, "largest", index, self.thread.is_shared)


class Algorithm(PerThread):
    adder: Adder
    summary: Array[Summary]
    arrived: Array[int]
    saw: int

    def __init__(self, threads):
        self.thread = Thread(threads)
        self.adder, self.summary, self.arrived = (
            Adder(self.thread),
            Array(Summary, 1),
            Array(I32, 1),
        )
        self.make_views()

    def run(self, marks: Labels, failing: int) -> int:
        parallel_for(len(marks), self.adder.add, self.summary[0], failing)
        parallel_ranges(len(marks), self.mark, marks, 1)
        on_every_thread(self.mark_share, marks)
        calls = 0
        for number in range(self.thread.most):
            calls += view_of(self.adder, number).calls
        return calls

    def mark(self, start: int, stop: int, marks: Labels, amount: int) -> None:
        for index in range(start, stop):
            marks[index] += amount

    def mark_share(self, marks: Labels) -> None:
        start, stop = self.thread.share(0, len(marks))
        self.mark(start, stop, marks, 10)
        fetch_add(self.arrived, 0, 1)
        self.thread.wait()
        self.saw = self.arrived[0]


@pytest.mark.parametrize("is_compiled", [False, True])
@pytest.mark.parametrize("threads", [1, 3, 4])
@pytest.mark.parametrize("count", [0, 5, 5001])
def test_every_iteration_runs_once(threads, count, is_compiled, monkeypatch):
    if not is_compiled:
        monkeypatch.setattr(threads_module, "native", lambda method: method)
    algorithm, marks = Algorithm(4), np.zeros(count, np.int32)
    assert algorithm.thread.lead(algorithm.run, threads, marks, -1) == count
    assert marks.tolist() == [11] * count
    assert algorithm.summary[0].total == sum(range(count))
    assert algorithm.summary[0].largest == max(count - 1, 0)
    assert [view.saw for view in algorithm.all_views()] == [threads] * threads + [0] * (4 - threads)
    algorithm.run(marks, -1)  # with no team
    assert marks.tolist() == [22] * count


@pytest.mark.parametrize("threads", [1, 4])
def test_a_failure_in_a_step_reaches_the_caller(threads):
    algorithm = Algorithm(threads)
    with pytest.raises(ValueError, match="a step failed"):
        algorithm.thread.lead(algorithm.run, threads, np.zeros(100_000, np.int32), 77_777)


def test_the_meter_counts_one_chunk_of_each_loop():
    algorithm = Algorithm(1)
    thread = algorithm.thread
    thread.meter.start()
    thread.lead(algorithm.run, 1, np.zeros(1000, np.int32), -1)
    assert thread.work() - thread.meter.saved_steps == 2 * LEAST_CHUNK
    assert thread.meter.count == 2
