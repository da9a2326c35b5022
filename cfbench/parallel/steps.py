"""parallel_for: loops that the threads of a team share, under an algorithm that one of them leads.

The algorithm is a subclass of Steps, of which every thread has a view. The leader runs it as
sequential code. At a parallel_for it offers the loop in chunks, works on them too, and waits for
those that others have claimed. So there is no barrier to miss, a short loop costs no
synchronisation, and a thread that the system has put aside between chunks delays nobody.
"""

import functools
import typing
from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils

from cfbench.jit import lowering
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I64, Array, Record, record
from cfbench.parallel import atomics, cells
from cfbench.parallel.meter import ticks
from cfbench.parallel.team import LINE, Team

View = TypeVar("View", bound="PerThread")

# The leader takes a loop alone if it has at most SHORT_LOOP / threads turns. In a small team such
# loops are little of the time, and sharing them costs more than it saves.
SHORT_LOOP = 1024
_SHORTEST_LOOP = 8  # the same, for any number of threads
LEAST_CHUNK = 4
_MOST_CHUNK = 1024
_CHUNKS_PER_THREAD = 4
_TALLIES = 8
_METERED_LOOPS = 1 << 20

# Words that the threads share.
_UNCLAIMED, _TASK, _COUNT, _CHUNK, _IS_OVER = range(5)
_FINISHED = LINE


@record
class Tally(Record):
    address: I64
    amount: I64


class Meter(Compiled):
    """The critical path, on one thread: all that the leader does alone, and the longest chunk of
    each loop when loops are cut as finely as any number of threads would cut them."""

    is_on: bool
    spans: Array[int]  # ticks on that path, from the end of one shared loop to the end of the next
    count: int
    since: int
    saved_steps: int  # counted work that is not on that path

    def __init__(self) -> None:
        self.spans = Array(I64, _METERED_LOOPS)

    def resume(self) -> None:
        self.since = ticks()

    def pause(self, longest: int) -> None:
        self.spans[self.count % _METERED_LOOPS] += ticks() - self.since + longest
        self.count += 1


class Crew(Compiled):
    """One thread's place in a team."""

    team: Team
    words: Array[int]
    meter: Meter
    tallies: Array[Tally]
    is_shared: bool  # whether other threads may be working on the present loop
    has_help: bool  # whether this thread leads others
    short_loop: int  # the most turns that it then takes alone
    chunk_stop: int  # the turn at which this thread's present chunk ends
    team_turns: int  # SHORT_LOOP, when this crew was made
    loops: int
    turns: int  # of all loops
    steps: int  # nodes and buckets visited

    def __init__(self, team: Team | None = None, beside: "Crew | None" = None) -> None:
        self.team = beside.team if beside else team or Team()
        self.words = beside.words if beside else Array(I64, 2 * LINE)
        self.meter = beside.meter if beside else Meter()
        self.tallies = Array(Tally, _TALLIES)
        self.team_turns = SHORT_LOOP

    @inline
    def tally(self, address: int, amount: int) -> None:
        """Add to a cells.counter by the end of the loop. A thread sums its own amounts first, so
        that a counter which every turn changes is not fought over."""
        if self.is_shared:
            self._hold(address, amount)
        else:
            cells.add_at(address, amount, False)

    def _hold(self, address: int, amount: int) -> None:
        tally = self.tallies[(address >> 2 ^ address >> 5 ^ address >> 8) % _TALLIES]
        if tally.address != address:
            if tally.amount:
                cells.add_at(tally.address, tally.amount, True)
            tally.address, tally.amount = address, 0
        tally.amount += amount

    def flush(self) -> None:
        for index in range(_TALLIES):
            tally = self.tallies[index]
            if tally.amount:
                cells.add_at(tally.address, tally.amount, True)
                tally.amount = 0


class PerThread(Compiled):
    """A thread's view of it has its own integers and PerThread fields, and shares the rest."""

    crew: Crew

    def furnish(self, source: Any) -> None:
        """Set the fields that each view must have of its own. Runs in Python."""

    def view(self: View, crew: Crew, views: dict[int, Any] | None = None) -> View:
        """Runs in Python."""
        views = {} if views is None else views
        if id(self) not in views:
            view = views[id(self)] = type(self).__new__(type(self))
            view.crew = crew
            view.furnish(self)
            for name in [name for name in self._slots if name not in vars(view)]:
                value = getattr(self, name)
                setattr(
                    view, name, value.view(crew, views) if isinstance(value, PerThread) else value
                )
        return typing.cast(View, views[id(self)])


class Steps(PerThread):
    """An algorithm whose loops are methods of one index, run by parallel_for."""

    def flush(self) -> None:
        """Publish what this thread holds back. Called after each chunk of a shared loop."""
        self.crew.flush()

    def lead(self) -> None:
        """The leader's first call in a run of the team."""
        crew = self.crew
        crew.words[_IS_OVER] = 0
        crew.team.wait()
        crew.has_help = crew.team.size > 1 or crew.meter.is_on
        crew.short_loop = 0 if crew.meter.is_on else crew.team_turns // crew.team.size
        crew.short_loop = max(crew.short_loop, _SHORTEST_LOOP)
        if crew.meter.is_on:
            crew.meter.resume()

    def dismiss(self) -> None:
        """Its last."""
        atomics.exchange(self.crew.words, _IS_OVER, 1)
        if self.crew.meter.is_on:
            self.crew.meter.pause(0)

    def follow(self) -> None:
        """All that each other thread does in that run."""
        crew, spins = self.crew, 0
        crew.team.wait()
        crew.is_shared = True
        while not atomics.load(crew.words, _IS_OVER):
            spins = 0 if self._run_a_chunk() else spins + 1
            crew.team.idle(spins)

    @inline
    def run_loop(self, task: int, count: int) -> None:
        if count:
            self.crew.loops += 1
            self.crew.turns += count
            if self.crew.has_help and count > self.crew.short_loop:
                self._share_loop(task, count)
            else:
                self._run(task, 0, count)

    @inline
    def _run(self, task: int, start: int, stop: int) -> None:
        self.crew.chunk_stop = stop
        _run_task(task, self, start, stop)

    def _share_loop(self, task: int, count: int) -> None:
        crew, words = self.crew, self.crew.words
        self.flush()
        crew.is_shared = True
        if crew.meter.is_on:
            self._meter_loop(task, count)
        else:
            chunk = min(
                max(count // (_CHUNKS_PER_THREAD * crew.team.size), LEAST_CHUNK), _MOST_CHUNK
            )
            chunks, spins = (count + chunk - 1) // chunk, 0
            words[_TASK], words[_COUNT], words[_CHUNK], words[_FINISHED] = task, count, chunk, 0
            atomics.exchange(words, _UNCLAIMED, chunks)
            while atomics.load(words, _FINISHED) < chunks:
                spins = 0 if self._run_a_chunk() else spins + 1
                crew.team.idle(spins)
        crew.is_shared = False

    def _run_a_chunk(self) -> bool:
        """A loop cannot end while a claimed chunk is unfinished, so its words stay as they are."""
        words = self.crew.words
        if atomics.load(words, _UNCLAIMED) <= 0:
            return False
        left = atomics.fetch_add(words, _UNCLAIMED, -1)
        if left <= 0:
            return False
        count, chunk = words[_COUNT], words[_CHUNK]
        start = ((count + chunk - 1) // chunk - left) * chunk
        self._run(words[_TASK], start, min(start + chunk, count))
        self.flush()
        atomics.fetch_add(words, _FINISHED, 1)
        return True

    def _meter_loop(self, task: int, count: int) -> None:
        crew, meter, longest, most = self.crew, self.crew.meter, 0, 0
        began, steps = ticks(), crew.steps
        for start in range(0, count, LEAST_CHUNK):
            stop, before, tick = min(start + LEAST_CHUNK, count), crew.steps, ticks()
            self._run(task, start, stop)
            self.flush()
            longest = max(longest, ticks() - tick)
            most = max(most, crew.steps - before + stop - start)
        meter.saved_steps += crew.steps - steps + count - most
        meter.since += ticks() - began
        meter.pause(longest)
        meter.resume()


def parallel_for(count: int, step: Callable[[int], None]) -> None:
    """Call step(0) to step(count - 1), in any order and on any threads, and wait for all.

    step is a method of the leader's Steps, and each thread calls it on its own view. Loops do not
    nest.
    """
    function, steps = step.__func__, step.__self__  # type: ignore[attr-defined]
    steps.run_loop(_task_of(function), count)


# A task is a number for a step: when compiled, the address of a function that runs a chunk of it.

_TASKS: list[Callable[[Any, int], None]] = []
_CHUNK_ARGUMENTS = (types.voidptr, types.int64, types.int64)


@functools.cache
def _task_of(function: Callable[[Any, int], None]) -> int:
    with cells.LOCK:
        _TASKS.append(function)
        return len(_TASKS) - 1


def _run_task(task: int, steps: Steps, start: int, stop: int) -> None:
    for index in range(start, stop):
        _TASKS[task](steps, index)


def _method(context: Any, pointer: lowering.Pointer, name: str, *arguments: Any) -> Any:
    """What emits a call of a method, given a builder and the receiver with the arguments."""
    bound = context.typing_context.resolve_getattr(pointer, name)
    return context.get_function(bound, bound.get_call_type(context.typing_context, arguments, {}))


def _lower_parallel_for(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    (count, receiver), (pointer, name) = args, sig.args[1].typing_key
    kind = context.call_conv.get_function_type(types.none, _CHUNK_ARGUMENTS)
    chunk = ir.Function(builder.module, kind, builder.module.get_unique_name(f"chunk{name}"))
    chunk.linkage = "internal"
    inner = ir.IRBuilder(chunk.append_basic_block())
    steps, start, stop = context.call_conv.get_arguments(chunk)
    with cgutils.for_range(inner, stop, start) as loop:
        _method(context, pointer, name, types.int64)(inner, (steps, loop.index))
    context.call_conv.return_native_none(inner)
    task = builder.ptrtoint(chunk, count.type)
    run_loop = _method(context, pointer, "run_loop", types.int64, types.int64)
    return run_loop(builder, (receiver, task, count))


def _lower_run_task(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    kind = context.call_conv.get_function_type(types.none, _CHUNK_ARGUMENTS)
    chunk = builder.inttoptr(args[0], kind.as_pointer())
    result = cgutils.alloca_once(builder, kind.args[0].pointee)
    failure = cgutils.alloca_once(builder, kind.args[1].pointee)
    code = builder.call(chunk, (result, failure, *args[1:]))
    status = context.call_conv._get_return_status(builder, code, builder.load(failure))
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return context.get_dummy_value()


cells.builtin(parallel_for, lambda count, step: types.none(types.int64, step), _lower_parallel_for)
cells.builtin(
    _run_task,
    lambda task, steps, *_: types.none(types.int64, steps, types.int64, types.int64),
    _lower_run_task,
)
