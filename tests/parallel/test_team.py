"""A team under interrupts at every moment, and under failures."""

import itertools
import sys

import pytest

from cfbench.jit.compiled import Compiled, native
from cfbench.parallel import team as team_module
from cfbench.parallel.team import Team


class Counter(Compiled):
    team: Team
    count: int
    fails: bool

    def __init__(self, team):
        self.team = team

    def work(self, amount: int) -> int:
        self.team.wait()
        self.count += amount
        if self.fails:
            raise ValueError("in mid-run")
        self.team.wait()
        return self.count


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
    team, outcomes = Team(), set()
    counters = [Counter(team) for _ in range(3)]
    jobs = [native(counter.work) for counter in counters]
    for moment in itertools.count():
        before = team.run(jobs[: 1 + moment % 3], 0)
        if fresh_threads:
            team._helpers.clear()
        sys.setprofile(interrupt_at(moment))
        try:
            team.run(jobs, 1)
            break
        except KeyboardInterrupt:
            pass
        finally:
            sys.setprofile(None)
        after = team.run(jobs[: 1 + moment % 3], 0)
        assert [counter.count for counter in counters] == [after] * 3
        outcomes.add(after - before)
    assert outcomes == {0, 1}


@pytest.mark.parametrize("seat", [0, 2])
def test_a_failure_in_mid_run_is_raised_as_it_is(seat):
    team = Team()
    counters = [Counter(team) for _ in range(3)]
    counters[seat].fails = True
    with pytest.raises(ValueError, match="in mid-run"):
        team.run([native(counter.work) for counter in counters], 1)
