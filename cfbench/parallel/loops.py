"""Loops that the threads of a team share, under an algorithm that one of them runs.

The algorithm is sequential code, started by Thread.lead, or called like any method if one thread
will do. A loop's body, its step, is a method of any PerThread object. The loop's other arguments go
to the step: integers, records, arrays of either kind, and Compiled objects. Each thread gets its
own view of the step's object and of the PerThread arguments. A loop ends when all its steps have.

If an argument has the methods begin_chunk and end_chunk, a thread calls them around each chunk of a
shared loop. That is how a List gathers a thread's records.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from cfbench.parallel import threads
from cfbench.parallel.builtins import builtin
from cfbench.parallel.threads import view_of

Step = Callable[..., None]


def parallel_for(count: int, step: Step, *args: Any) -> None:
    """Call step(index, *args) for each index below count, in any order and on any threads."""

    def run(step: Step, args: Any, start: int, stop: int) -> None:
        for index in range(start, stop):
            step(index, *args)

    _loop(count, step, args, run)


def parallel_ranges(count: int, step: Step, *args: Any) -> None:
    """The same, by calls of step(start, stop, *args) for ranges that are not empty."""
    _loop(count, step, args, lambda step, args, start, stop: step(start, stop, *args))


def on_every_thread(step: Step, *args: Any) -> None:
    """Call step(*args) once on each thread of the run. It may use Thread.share and Thread.wait,
    which work in a direct call of the step too."""
    thread = step.__self__.thread  # type: ignore[attr-defined]
    if thread.has_help():
        _offer(thread.call_all, 1, step, args, lambda step, args, *_: step(*args))
    else:
        step(*args)


def _loop(count: int, step: Any, args: Any, run: Callable[..., None]) -> None:
    thread = step.__self__.thread
    if count <= 0:
        return
    if thread.begin_loop(count):
        _offer(thread.share_loop, count, step, args, run)
    else:
        run(step, args, 0, count)


def _offer(share: Any, count: int, step: Any, args: Any, run: Callable[..., None]) -> None:
    def task(number: int, start: int, stop: int) -> None:
        own = [view_of(argument, number) for argument in args]
        gatherers = [argument for argument in own if hasattr(argument, "end_chunk")]
        for gatherer in gatherers:
            gatherer.begin_chunk()
        run(functools.partial(step.__func__, view_of(step.__self__, number)), own, start, stop)
        for gatherer in gatherers:
            gatherer.end_chunk()

    team = step.__self__.thread.team
    team._task = task
    try:
        share(0, count)
    finally:
        team._task = lambda *_: None  # it would keep the arguments alive


# The same, compiled. A loop becomes a task, which finds the step's object and arguments in a tuple.


def _call(context: Any, builder: Any, name: str, kinds: Any, values: Any) -> Any:
    """Call a method of the first of some values, which have these types."""
    bound = context.typing_context.resolve_getattr(kinds[0], name)
    sig = bound.get_call_type(context.typing_context, tuple(kinds[1:]), {})
    casts = zip(values[1:], kinds[1:], sig.args, strict=True)
    values = [values[0], *(context.cast(builder, *cast) for cast in casts)]
    return context.get_function(bound, sig)(builder, values)


def _emit_for(builder: Any, call: Any, start: Any, stop: Any) -> None:
    with cgutils.for_range(builder, stop, start) as loop:
        call(loop.index)


def _emit_task(context: Any, module: Any, name: str, kinds: Any, emit_chunk: Any) -> Any:
    """A negative thread number stands for the leader in a loop that is not shared."""
    signature = context.call_conv.get_function_type(types.none, threads.TASK_PARAMETERS)
    task = ir.Function(module, signature, module.get_unique_name(f"task_{name}"))
    task.linkage = "internal"
    builder = ir.IRBuilder(task.append_basic_block())
    address, number, start, stop = context.call_conv.get_arguments(task)
    layout = ir.LiteralStructType([context.get_value_type(kind) for kind in kinds])
    given = cgutils.unpack_tuple(
        builder, builder.load(builder.bitcast(address, layout.as_pointer()))
    )
    is_shared = builder.icmp_signed(">=", number, number.type(0))
    number = builder.select(is_shared, number, number.type(0))
    own = [
        threads.emit_view(context, builder, *each, number)
        for each in zip(kinds, given, strict=True)
    ]

    def notify(method: str) -> None:
        with builder.if_then(is_shared):
            for kind, value in zip(kinds[1:], own[1:], strict=True):
                if hasattr(getattr(kind, "cls", None), method):
                    _call(context, builder, method, [kind], [value])

    def call_step(*bounds: Any) -> None:
        all_kinds = [kinds[0], *[types.int64] * len(bounds), *kinds[1:]]
        _call(context, builder, name, all_kinds, [own[0], *bounds, *own[1:]])

    notify("begin_chunk")
    emit_chunk(builder, call_step, start, stop)
    notify("end_chunk")
    context.call_conv.return_native_none(builder)
    return task


def _lower(emit_chunk: Any, context: Any, builder: Any, sig: Any, args: Any) -> Any:
    word, has_count = ir.IntType(64), sig.args[0] == types.int64
    count, values = (args[0], args[1:]) if has_count else (word(1), args)
    owner, name = sig.args[has_count].typing_key
    kinds = [owner, *sig.args[has_count + 1 :]]
    task = _emit_task(context, builder.module, name, kinds, emit_chunk)
    packed = cgutils.make_anonymous_struct(builder, values)
    if context.get_abi_sizeof(packed.type) > 8 * (threads.LOOP_WORDS - threads.ARGUMENTS):
        raise TypeError(f"{name} has too many arguments for a loop")
    kind = owner.fields["thread"].stored
    thread = context.get_getattr(owner, "thread")(context, builder, owner, values[0], "thread")

    def ask_thread(method: str, *words: Any) -> Any:
        return _call(
            context, builder, method, [kind] + [types.int64] * len(words), [thread, *words]
        )

    with builder.if_then(builder.icmp_signed(">", count, word(0))):
        shares = ask_thread("begin_loop", count) if has_count else ask_thread("has_help")
        with builder.if_else(shares) as (shared, alone):
            with shared:  # not on the stack, which the leader leaves if a step fails
                address = threads.emit_arguments(context, builder, kind, thread)
                builder.store(packed, builder.bitcast(address, packed.type.as_pointer()))
                share = "share_loop" if has_count else "call_all"
                ask_thread(share, builder.ptrtoint(task, word), count)
            with alone:
                address = cgutils.alloca_once_value(builder, packed)
                address = builder.bitcast(address, cgutils.voidptr_t)
                threads.emit_task_call(context, builder, task, (address, word(-1), word(0), count))
    return context.get_dummy_value()


def _type_loop(count: Any, step: Any, *args: Any) -> Any:
    return types.none(types.int64, step, *map(types.unliteral, args))


builtin(parallel_for, _type_loop, functools.partial(_lower, _emit_for))
builtin(
    parallel_ranges,
    _type_loop,
    functools.partial(_lower, lambda builder, call, start, stop: call(start, stop)),
)
builtin(
    on_every_thread,
    lambda step, *args: types.none(step, *map(types.unliteral, args)),
    functools.partial(_lower, lambda builder, call, start, stop: call()),
)
