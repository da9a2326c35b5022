"""Threads that run compiled code side by side, one of them leading the others.

Numba's own thread pool is not used: with nothing but pip packages it may fall back on one that
aborts the process when two Python threads enter it, and it has no barrier. These are Python
threads that spend a call without the GIL. They then spin for a few milliseconds in case another
call follows, since waking an idle core can take as long as a batch does. If none does they sleep
for a moment, as starting a thread costs more still, and then end.

An interrupt can strike between any two bytecodes of the calling thread. So that thread uses only
locks and queues that are written in C: Future, Event and Thread.start can be left holding a lock.
"""

import _thread
import contextlib
import functools
import itertools
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from cfbench.jit.compiled import Compiled, native
from cfbench.jit.memory import I64, Array
from cfbench.parallel.atomics import exchange, fetch_add, load
from cfbench.parallel.builtins import builtin

LINE = 16  # 64-bit words that keep two counters from sharing a cache line, or a pair of them

_ARRIVED, _GENERATION, _FAILED, _IS_RUNNING = range(0, 4 * LINE, LINE)
_SPINS = 2000  # before a waiting thread starts to give up its core
_LINGER_YIELDS, _LINGER_SPINS = 100, 100_000  # a spin takes about a cycle
_SLEEP = 0.1  # seconds. Python's exit waits for as long.


def _yield_core() -> None:
    """Let another thread run, if one is waiting for this core."""
    time.sleep(0)


def _lower_yield(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    kind = ir.FunctionType(ir.IntType(32), [])
    name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])
    return context.get_dummy_value()


builtin(_yield_core, lambda: types.none(), _lower_yield)


class NotStartedError(RuntimeError):
    """The system refused a thread. Nothing has been changed."""


class _Assignment:
    """A helper's part in one run."""

    def __init__(self, job: Callable[[], object]) -> None:
        self.job: Callable[[], object] | None = job
        self.running = threading.Lock()
        self.error: BaseException | None = None

    def close(self) -> None:
        """Afterwards the job has ended, or will never begin. Safe to repeat."""
        self.job = None
        with self.running:
            pass


class _Helper:
    """A thread that runs one task after another, and ends when none has been offered."""

    def __init__(self, task: Callable[[], None]) -> None:
        self._task: Callable[[], None] | None = None
        self._has_ended = False
        self._handover = threading.Lock()
        self._bell: queue.SimpleQueue[None] = queue.SimpleQueue()  # a lost ring only delays
        self.offer(task)
        outcome: queue.SimpleQueue[Exception | None] = queue.SimpleQueue()
        try:
            _thread.start_new_thread(self._start, (outcome,))
        except RuntimeError as error:
            outcome.put(error)
        if refusal := outcome.get():
            raise NotStartedError(str(refusal))

    def _start(self, outcome: "queue.SimpleQueue[Exception | None]") -> None:
        """On a bare thread, which no interrupt reaches. Python waits only for a Thread at exit."""
        try:
            threading.Thread(target=self._serve, daemon=False).start()
        except Exception as error:
            outcome.put(error)
        else:
            outcome.put(None)

    def offer(self, task: Callable[[], None]) -> bool:
        """Whether this thread will run task."""
        with self._handover:
            if not self._has_ended:
                is_rung, self._task = self._task is not None, task
                if not is_rung:
                    self._bell.put(None)
            return not self._has_ended

    def _serve(self) -> None:
        while task := self._take():
            task()

    def _take(self) -> Callable[[], None] | None:
        with contextlib.suppress(queue.Empty):
            self._bell.get(timeout=_SLEEP)
        with self._handover:
            task, self._task = self._task, None
            self._has_ended = task is None
            return task


class Team(Compiled):
    size: int  # threads in the present run
    runs: int
    announced: int  # the last run that has offered work
    state: Array[int]
    _task: Callable[[int, int, int], None]  # the present loop, if the leader runs in Python

    def __init__(self) -> None:
        self.size = 1
        self.state = Array(I64, 4 * LINE)
        self._helpers: dict[int, _Helper] = {}
        self._assignments: list[_Assignment] = []
        self._process = os.getpid()

    def prepare(self) -> None:
        """Load the team's own code, so that a warm-up too small for threads does. In Python."""
        native(self.linger)

    def run(self, lead: Callable[[], int], followers: Sequence[Callable[[], None]]) -> int:
        """Call lead, and meanwhile each follower on a thread of its own. In Python.

        A follower works only on what lead offers, and returns once the team is not running.
        Compiled code takes no interrupt, so after one lead has either run to its end or not begun.
        """
        if self._assignments:  # a second interrupt cut the last run's dismissal short
            self._dismiss()
        self.size = 1 + len(followers)
        if not followers:
            return lead()
        self.state.view()[:] = 0
        self.runs += 1
        assignments = self._assignments = [_Assignment(follower) for follower in followers]
        results: list[int] = []
        try:
            self.state[_IS_RUNNING] = 1
            self._begin(assignments)
            results.extend(itertools.starmap(lead, [()]))  # no bytecode lies between the two
            self.state[_IS_RUNNING] = 0  # here too, as an interrupt may strike in _dismiss
        except BaseException:
            if not results:
                self.state[_FAILED] = 1
            if not any(assignment.error for assignment in assignments):
                raise
        finally:
            self._dismiss()
        for assignment in assignments:
            if assignment.error:
                raise assignment.error
        return results[0]

    def _begin(self, assignments: list[_Assignment]) -> None:
        """Give each to the thread that last had its number, or to a new one. In Python."""
        if self._process != os.getpid():  # a fork copies no thread
            self._helpers, self._process = {}, os.getpid()
        linger = functools.partial(native(self.linger), self.runs)  # compiled now, not on a helper
        for number, assignment in enumerate(assignments):
            task = functools.partial(self._carry_out, assignment, linger)
            if number not in self._helpers or not self._helpers[number].offer(task):
                self._helpers[number] = _Helper(task)

    def _carry_out(self, assignment: _Assignment, linger: Callable[[int], None]) -> None:
        """On a helper. Only an error that came before any other is kept. In Python."""
        with assignment.running:
            try:
                if job := assignment.job:
                    job()
            except BaseException as error:
                if not self.state[_FAILED]:
                    assignment.error, self.state[_FAILED] = error, 1
                return
        linger(_LINGER_YIELDS)

    def _dismiss(self) -> None:
        """End the run, and wait until no helper is in it. In Python."""
        self.state[_IS_RUNNING] = 0
        if self._process == os.getpid():
            for assignment in self._assignments:
                assignment.close()
        self._assignments = []

    def linger(self, run: int, yields: int) -> None:
        """Spin until a later run's leader offers work, and so has left the GIL."""
        for _ in range(yields):
            for _ in range(_LINGER_SPINS):
                if load(self, "announced") > run:
                    return
            _yield_core()

    def announce(self) -> None:
        """End the lingering."""
        if self.announced != self.runs:
            exchange(self, "announced", self.runs)

    def is_running(self) -> bool:
        return load(self.state, _IS_RUNNING) != 0

    def wait(self) -> None:
        """A barrier."""
        generation, spins = load(self.state, _GENERATION), 0
        if fetch_add(self.state, _ARRIVED, 1) == self.size - 1:
            exchange(self.state, _ARRIVED, 0)
            fetch_add(self.state, _GENERATION, 1)
        while load(self.state, _GENERATION) == generation:
            spins += 1
            self.idle(spins)

    def idle(self, spins: int) -> None:
        """Call this in a loop that waits for another thread, with the iterations so far."""
        if spins > _SPINS:
            if load(self.state, _FAILED):
                raise RuntimeError("another thread of the team has failed")
            _yield_core()
