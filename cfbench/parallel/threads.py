"""A thread's place in a team, and objects of which each thread has a view.

The leader offers a loop in chunks, works on them too, and waits for those that others have claimed.
So a short loop costs no synchronisation, and a thread that the system has put aside between chunks
delays nobody.
"""

import ctypes
import functools
import typing
from collections.abc import Callable
from typing import Any, Self, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils

from cfbench.jit import lowering
from cfbench.jit.compiled import Compiled, inline, native
from cfbench.jit.memory import I64, Array, Struct, packed
from cfbench.parallel.atomics import add_at, exchange, fetch_add, load
from cfbench.parallel.builtins import builtin
from cfbench.parallel.meter import Meter, ticks
from cfbench.parallel.team import LINE, Team

Part = TypeVar("Part", bound="PerThread")

# The leader takes a loop alone if it has at most SHORT_LOOP / threads iterations. In a small team
# such loops are little of the time, and sharing them costs more than it saves.
SHORT_LOOP = 1024
_SHORTEST_LOOP = 8  # the same, for any number of threads
LEAST_CHUNK = 4
_MOST_CHUNK = 1024
_CHUNKS_PER_THREAD = 4
_TALLIES = 8

# The words of Thread.loop.
_UNCLAIMED, _CALLS, _TASK, _COUNT, _CHUNK = range(5)
_FINISHED, ARGUMENTS, LOOP_WORDS = LINE, 2 * LINE, 6 * LINE

# A task is the address of a function of a loop's arguments, a thread's number, a start and a stop.
TASK_PARAMETERS = (types.voidptr, types.int64, types.int64, types.int64)


@packed
class Tally(Struct):
    address: I64
    amount: I64


class Thread(Compiled):
    """Thread(most) is the leader of a team of up to so many threads."""

    team: Team
    loop: Array[int]  # the present one, as the leader has offered it
    meter: Meter
    tallies: Array[Tally]
    number: int  # 0 for the leader
    most: int
    is_shared: bool  # whether other threads may be working on the present loop
    epoch: int  # changes whenever this thread may come to see the work of another
    short_loop: int  # SHORT_LOOP, when this thread was made
    # Counted work
    loops: int
    iterations: int
    steps: int  # nodes and buckets visited

    def __init__(self, most: int = 1, leader: "Thread | None" = None, number: int = 0) -> None:
        self.team = leader.team if leader else Team()
        self.loop = leader.loop if leader else Array(I64, LOOP_WORDS)
        self.meter = leader.meter if leader else Meter()
        self.tallies = Array(Tally, _TALLIES)
        self.number, self.most, self.short_loop = number, most, SHORT_LOOP
        self._followers = [] if leader else [Thread(most, self, i) for i in range(1, most)]

    def lead(self, method: Callable[..., int], threads: int, *args: Any) -> int:
        """Call a bound method, compiled, with up to so many threads for its loops. In Python.

        After an interrupt or NotStartedError it has either run to its end or not begun.
        """
        followers = [native(thread.follow) for thread in self._followers[: max(threads - 1, 0)]]
        self.loop[_CALLS] = self.loop[_UNCLAIMED] = 0
        return self.team.run(functools.partial(native(method), *args), followers)

    def prepare(self) -> None:
        """Load the code of the other threads, for a warm-up that is too small to. In Python."""
        if self._followers:
            self.team.prepare()
            native(self.follow)

    # For a step

    def sharers(self) -> int:
        """The threads that are running the present step of on_every_thread; 1 outside it."""
        return self.team.size if self.is_shared else 1

    def share(self, start: int, stop: int) -> tuple[int, int]:
        """This thread's equal part of a range, in such a step."""
        items, threads = stop - start, self.sharers()
        return start + items * self.number // threads, start + items * (self.number + 1) // threads

    def wait(self) -> None:
        """A barrier, in such a step."""
        if self.is_shared:
            self.team.wait()

    @inline
    def tally(self, address: int, amount: int) -> None:
        """Add to the counter at an address_of, by the end of the loop. A thread sums its own
        amounts first, so that a counter which every iteration changes is not fought over."""
        if self.is_shared:
            self._hold(address, amount)
        else:
            add_at(address, amount, False)

    def _hold(self, address: int, amount: int) -> None:
        tally = self.tallies[(address >> 2 ^ address >> 5 ^ address >> 8) % _TALLIES]
        if tally.address != address:
            if tally.amount:
                add_at(tally.address, tally.amount, True)
            tally.address, tally.amount = address, 0
        tally.amount += amount

    # For loops.py

    @inline
    def begin_loop(self, count: int) -> bool:
        """Whether the loop is to be shared."""
        self.loops += 1
        self.iterations += count
        return count > _SHORTEST_LOOP and self._is_worth_sharing(count)

    def _is_worth_sharing(self, count: int) -> bool:
        return self.has_help() and (self.meter.is_on or count * self.team.size > self.short_loop)

    def has_help(self) -> bool:
        """Whether other threads are waiting for a loop, or the meter stands in for them."""
        return not self.is_shared and (self.team.is_running() or self.meter.is_on)

    def share_loop(self, task: int, count: int) -> None:
        loop, team = self.loop, self.team
        self._offer(task)
        if self.meter.is_on:
            self._meter_loop(count)
        else:
            chunk = min(max(count // (_CHUNKS_PER_THREAD * team.size), LEAST_CHUNK), _MOST_CHUNK)
            chunks, spins = (count + chunk - 1) // chunk, 0
            loop[_COUNT], loop[_CHUNK] = count, chunk
            exchange(loop, _UNCLAIMED, chunks)
            while load(loop, _FINISHED) < chunks:
                spins = 0 if self._claim_chunk() else spins + 1
                team.idle(spins)
        self.is_shared = False

    def call_all(self, task: int, count: int) -> None:
        self._offer(task)
        fetch_add(self.loop, _CALLS, 1)
        self._run(0, count)
        spins = 0
        while load(self.loop, _FINISHED) < self.team.size:
            spins += 1
            self.team.idle(spins)
        self.is_shared = False

    def _offer(self, task: int) -> None:
        self.team.announce()
        self.loop[_TASK], self.loop[_FINISHED] = task, 0
        self.is_shared = True
        self.epoch += 1

    def follow(self) -> None:
        """All that a thread other than the leader does."""
        self.is_shared, calls, spins = True, 0, 0
        while self.team.is_running():
            if load(self.loop, _CALLS) > calls:
                self._run(0, 1)
                calls, spins = calls + 1, 0
            spins = 0 if self._claim_chunk() else spins + 1
            self.team.idle(spins)

    def _claim_chunk(self) -> bool:
        """A loop cannot end while a claimed chunk is unfinished, so its words stay as they are."""
        loop = self.loop
        if load(loop, _UNCLAIMED) <= 0:
            return False
        left = fetch_add(loop, _UNCLAIMED, -1)
        if left <= 0:
            return False
        count, chunk = loop[_COUNT], loop[_CHUNK]
        start = ((count + chunk - 1) // chunk - left) * chunk
        self._run(start, min(start + chunk, count))
        return True

    def _run(self, start: int, stop: int) -> None:
        _run_task(self, self.loop[_TASK], self.number, start, stop)
        for index in range(_TALLIES):
            tally = self.tallies[index]
            if tally.amount:
                add_at(tally.address, tally.amount, True)
                tally.amount = 0
        self.epoch += 1
        fetch_add(self.loop, _FINISHED, 1)

    def work(self) -> int:
        return self.iterations + self.steps

    def _meter_loop(self, count: int) -> None:
        meter, longest, most, work = self.meter, 0, 0, self.work()
        meter.pause()
        for start in range(0, count, LEAST_CHUNK):
            stop, before, tick = min(start + LEAST_CHUNK, count), self.work(), ticks()
            self._run(start, stop)
            longest = max(longest, ticks() - tick)
            most = max(most, self.work() - before + stop - start)
        meter.saved_steps += self.work() - work + count - most
        meter.add(longest)
        meter.resume()


class PerThread(Compiled):
    """An object of which each thread has a view, with its own integers and its own views of the
    PerThread fields. The other fields are shared, unless init_view sets them."""

    thread: Thread
    views: int  # the address of a table of the other threads' views

    def init_view(self, original: Any) -> None:
        """Set the fields that each view must have of its own, such as scratch. Runs in Python."""

    def make_views(self) -> None:
        """Of this and all its parts, with the integers as they are now. Runs in Python."""
        if "_views" in vars(self):
            return
        for name in self._links:
            if isinstance(part := getattr(self, name), PerThread):
                part.make_views()
        self._views = [self._view(thread) for thread in self.thread._followers]
        self._view_addresses = (ctypes.c_int64 * self.thread.most)(
            0, *(v._address for v in self._views)
        )
        self.views = ctypes.addressof(self._view_addresses)

    def all_views(self) -> list[Self]:
        """The leader's first. Runs in Python."""
        return [self, *getattr(self, "_views", ())]

    def _view(self, thread: Thread) -> Self:
        view = type(self).__new__(type(self))
        view.thread = thread
        for name in self._scalars:
            setattr(view, name, getattr(self, name))
        view.init_view(self)
        for name in [name for name in self._links if name not in vars(view)]:
            setattr(view, name, view_of(getattr(self, name), thread.number))
        return view


def view_of(part: Part, number: int) -> Part:
    """The view that a thread has of the leader's part. Any other value is the same for all."""
    if number == 0 or not isinstance(part, PerThread):
        return part
    if not part.views:
        raise RuntimeError(_NO_VIEWS)
    return typing.cast(Part, part._views[number - 1])


def _run_task(thread: Thread, task: int, number: int, start: int, stop: int) -> None:
    thread.team._task(number, start, stop)


# The same two, compiled

_NO_VIEWS = "make_views has not reached a part that a loop uses"


def emit_view(context: Any, builder: Any, kind: Any, part: Any, number: Any) -> Any:
    if not (isinstance(kind, lowering.Pointer) and issubclass(kind.cls, PerThread)):
        return part
    view = cgutils.alloca_once_value(builder, part)
    with builder.if_then(cgutils.is_not_null(builder, number)):
        table = context.get_getattr(kind, "views")(context, builder, kind, part, "views")
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, table)):
            context.call_conv.return_user_exc(builder, RuntimeError, (_NO_VIEWS,))
        table = builder.inttoptr(table, part.type.as_pointer())
        builder.store(builder.load(builder.gep(table, [number])), view)
    return builder.load(view)


def emit_arguments(context: Any, builder: Any, kind: Any, thread: Any) -> Any:
    """The address of the shared loop's arguments."""
    loop = context.get_getattr(kind, "loop")(context, builder, kind, thread, "loop")
    span, first = kind.fields["loop"].stored, ir.IntType(64)(ARGUMENTS)
    return lowering.element_address(context, builder, span, loop, first)


def emit_task_call(context: Any, builder: Any, task: Any, args: Any) -> Any:
    kind = task.type.pointee
    result = cgutils.alloca_once(builder, kind.args[0].pointee)
    failure = cgutils.alloca_once(builder, kind.args[1].pointee)
    code = builder.call(task, (result, failure, *args))
    status = context.call_conv._get_return_status(builder, code, builder.load(failure))
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return context.get_dummy_value()


def _lower_run_task(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    kind = context.call_conv.get_function_type(types.none, TASK_PARAMETERS)
    arguments = emit_arguments(context, builder, sig.args[0], args[0])
    task = builder.inttoptr(args[1], kind.as_pointer())
    return emit_task_call(context, builder, task, (arguments, *args[2:]))


builtin(_run_task, lambda thread, *_: types.none(thread, *[types.int64] * 4), _lower_run_task)
builtin(
    view_of,
    lambda part, _: part(part, types.int64),
    lambda context, builder, sig, args: emit_view(context, builder, sig.args[0], *args),
)
