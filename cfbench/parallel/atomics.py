"""Atomic operations on the integers of an Array (in Python they hold a lock), and a clock."""

import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from cfbench.jit import lowering
from cfbench.jit.memory import Array

Function = TypeVar("Function", bound=Callable[..., Any])

_ORDER = "seq_cst"
_LOCK = threading.Lock()
_YIELD = "SwitchToThread" if sys.platform == "win32" else "sched_yield"


def _on_element(emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Compile function(array, index, *operands) to emit(builder, address, *operands)."""

    def register(function: Function) -> Function:
        @extending.intrinsic
        def instruction(typing_context: Any, span: Any, index: Any, operands: Any) -> Any:
            def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
                kind = context.get_data_type(span.element)
                address = lowering.element_address(context, builder, span, args[0], args[1])
                values = [builder.trunc(v, kind) for v in cgutils.unpack_tuple(builder, args[2])]
                result = emit(builder, builder.bitcast(address, kind.as_pointer()), *values)
                return context.cast(builder, result, span.element, types.int64)

            words = types.Tuple([types.int64] * len(operands))
            return types.int64(span, types.int64, words), lower

        @extending.overload(function, strict=False, jit_options={"forceinline": True})
        def compiled(array: Any, index: Any, *operands: Any) -> Any:
            return lambda array, index, *operands: instruction(array, index, operands)

        return function

    return register


@_on_element(lambda builder, at: builder.load_atomic(at, _ORDER, at.type.pointee.width // 8))
def load(array: Array[int], index: int) -> int:
    return array[index]


@_on_element(lambda builder, at, value: builder.atomic_rmw("xchg", at, value, _ORDER))
def exchange(array: Array[int], index: int, value: int) -> int:
    """Like the others below, it returns the value that was there before."""
    return _update(array, index, lambda _: value)


@_on_element(lambda builder, at, value: builder.atomic_rmw("add", at, value, _ORDER))
def fetch_add(array: Array[int], index: int, value: int) -> int:
    return _update(array, index, lambda old: old + value)


@_on_element(lambda builder, at, value: builder.atomic_rmw("or", at, value, _ORDER))
def fetch_or(array: Array[int], index: int, value: int) -> int:
    return _update(array, index, lambda old: old | value)


@_on_element(lambda builder, at, value: builder.atomic_rmw("max", at, value, _ORDER))
def fetch_max(array: Array[int], index: int, value: int) -> int:
    """For arrays of signed integers."""
    return _update(array, index, lambda old: max(old, value))


@_on_element(lambda b, at, old, new: b.extract_value(b.cmpxchg(at, old, new, _ORDER), 0))
def compare_and_swap(array: Array[int], index: int, expected: int, value: int) -> int:
    return _update(array, index, lambda old: value if old == expected else old)


def _update(array: Array[int], index: int, change: Callable[[int], int]) -> int:
    with _LOCK:
        old = array[index]
        array[index] = change(old)
    return old


def yield_core() -> None:
    """Let another thread run, if one is waiting for this core."""
    time.sleep(0)


@extending.type_callable(yield_core)
def _type_yield(context: Any) -> Any:
    return lambda: types.none


@extending.lower_builtin(yield_core)
def _lower_yield(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = ir.FunctionType(ir.IntType(32), [])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, _YIELD), [])
    return context.get_dummy_value()


def ticks() -> int:
    """A clock of no fixed unit, cheap enough to time a microsecond."""
    return time.perf_counter_ns()


@extending.type_callable(ticks)
def _type_ticks(context: Any) -> Any:
    return lambda: types.int64


@extending.lower_builtin(ticks)
def _lower_ticks(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, name = ir.FunctionType(ir.IntType(64), []), "llvm.readcyclecounter"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])
