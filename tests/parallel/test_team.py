"""A team under interrupts at every moment, and under failures."""

import itertools
import sys

import pytest

from cfbench.parallel import team as team_module
from cfbench.parallel.loops import on_every_thread
from cfbench.parallel.threads import PerThread, Thread


class Counter(PerThread):
    count: int
    fails: bool

    def __init__(self):
        self.thread = Thread(3)
        self.make_views()

    def run(self, threads, amount):
        return self.thread.lead(self.add_on_all, threads, amount)

    def add_on_all(self, amount: int) -> int:
        on_every_thread(self.add, amount)
        return self.count

    def add(self, amount: int) -> None:
        self.count += amount
        if self.fails:
            raise ValueError("in mid-run")
        self.thread.wait()


def interrupt_at(moment):
    """A profiler that raises where Python handles signals: on a call, and on a return from C."""
    clock = itertools.count()

    def profile(frame, event, argument):
        in_team = frame.f_code.co_filename == team_module.__file__
        if in_team and event in ("call", "c_return") and next(clock) == moment:
            raise KeyboardInterrupt

    return profile


@pytest.mark.parametrize("fresh_threads", [False, True])
def test_an_interrupt_at_any_moment_leaves_all_jobs_done_or_none(fresh_threads):
    counter, outcomes = Counter(), set()
    counter.thread.prepare()
    for moment in itertools.count():
        before = counter.run(1 + moment % 3, 0)
        if fresh_threads:
            counter.thread.team._helpers.clear()
        sys.setprofile(interrupt_at(moment))
        try:
            counter.run(3, 1)
            break
        except KeyboardInterrupt:
            pass
        finally:
            sys.setprofile(None)
        assert not counter.thread.team.is_running()
        after = counter.run(1 + moment % 3, 0)
        assert [view.count for view in counter.all_views()] == [after] * 3
        outcomes.add(after - before)
    assert outcomes == {0, 1}


@pytest.mark.parametrize("number", [0, 2])
def test_a_failure_in_mid_run_is_raised_as_it_is(number):
    counter = Counter()
    counter.all_views()[number].fails = True
    with pytest.raises(ValueError, match="in mid-run"):
        counter.run(3, 1)
