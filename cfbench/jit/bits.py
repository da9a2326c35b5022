"""Bit counting on non-negative integers: one instruction each when compiled."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

from cfbench.jit.kernel import helper

_DEFINED_AT_ZERO = ir.IntType(1)(0)


def _instruction(emit: Callable[[Any, Any], Any]) -> Callable[[Any], Callable[[int], int]]:
    """Compile the decorated function to what emit(builder, value) builds."""

    def register(function: Callable[[int], int]) -> Callable[[int], int]:
        @extending.type_callable(function)
        def typer(context: Any) -> Any:
            return lambda value: types.int64(types.int64)

        @extending.lower_builtin(function, types.int64)
        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return emit(builder, args[0])

        return function

    return register


@_instruction(lambda builder, x: builder.sub(x.type(64), builder.ctlz(x, _DEFINED_AT_ZERO)))
def bit_length(value: int) -> int:
    return value.bit_length()


@_instruction(lambda builder, x: builder.cttz(x, _DEFINED_AT_ZERO))
def lowest_bit(value: int) -> int:
    """The index of the lowest set bit; 64 for zero."""
    return (value & -value).bit_length() - 1 if value else 64


@_instruction(lambda builder, x: builder.ctpop(x))
def bit_count(value: int) -> int:
    return value.bit_count()


@helper
def ceil_log2(value: int) -> int:
    return bit_length(value - 1)


@helper
def without_lowest_bit(value: int) -> int:
    return value & value - 1


def choose(condition: bool, a: int, b: int) -> int:
    """a if condition else b, with no branch: for a condition that cannot be predicted."""
    return a if condition else b


@extending.type_callable(choose)
def _type_choose(context: Any) -> Any:
    return lambda condition, a, b: types.int64(types.boolean, types.int64, types.int64)


@extending.lower_builtin(choose, types.boolean, types.int64, types.int64)
def _lower_choose(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Without the mark, LLVM makes a branch even of masks if an operand comes from memory."""
    chosen = builder.select(*args)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen
