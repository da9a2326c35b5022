"""Atomic operations on an integer. In Python they hold a lock.

The integer is place[key] of an Array, or the field named key of a record or a Compiled. An update
returns the value from before. Its last argument is optional: with is_shared false the update is a
plain one, so that a lone thread pays nothing for it.
"""

import ctypes
import operator
import threading
from collections.abc import Callable
from typing import Any, Protocol

from llvmlite import ir
from numba import types

from cfbench.jit import lowering
from cfbench.jit.compiled import Compiled
from cfbench.parallel.builtins import builtin

_ORDER = "seq_cst"
_LOCK = threading.Lock()


class AtomicUpdate(Protocol):
    def __call__(self, place: Any, key: str | int, value: int, is_shared: bool = True) -> int: ...


def load(place: Any, key: str | int) -> int:
    return getattr(place, key) if isinstance(key, str) else place[key]


def compare_and_swap(
    place: Any, key: str | int, expected: int, value: int, is_shared: bool = True
) -> int:
    return _change(place, key, lambda old: value if old == expected else old)


def address_of(place: Any, key: str | int) -> int:
    """For add_at and Thread.tally."""
    if isinstance(place, Compiled):
        return place._address + ctypes.sizeof(ctypes.c_int64) * place._slots[str(key)]
    if isinstance(key, str):
        return ctypes.addressof(place) + getattr(type(place), key).offset
    return place.address + key * ctypes.sizeof(place.ctype)


def add_at(address: int, amount: int, is_shared: bool) -> None:
    """Add to an integer of 32 bits, or to the low half of a wider one."""
    _change(ctypes.c_int32.from_address(address), "value", lambda old: old + amount)


def _change(place: Any, key: str | int, change: Callable[[int], int]) -> int:
    with _LOCK:
        old = load(place, key)
        if isinstance(key, str):
            setattr(place, key, change(old))
        else:
            place[key] = change(old)
    return old


# The same, compiled


def _stored(place: Any, key: Any) -> Any:
    """The Numba type of the integer, or None if these types name none."""
    if isinstance(place, lowering.Span):
        return place.element
    return place.fields[key.literal_value].stored if isinstance(key, types.StringLiteral) else None


def _typer(operands: int) -> Callable[..., Any]:
    def typer(place: Any, key: Any, *rest: Any) -> Any:
        if _stored(place, key) is None:
            return None
        key = types.int64 if isinstance(place, lowering.Span) else key
        is_shared = [types.boolean] * (len(rest) > operands)
        return types.int64(place, key, *[types.int64] * operands, *is_shared)

    return typer


def _locate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    place, key = sig.args[:2]
    if isinstance(place, lowering.Span):
        address = lowering.element_address(context, builder, place, *args[:2])
    else:
        address = lowering.field_address(builder, place, args[0], key.literal_value)
    return builder.bitcast(address, context.get_data_type(_stored(place, key)).as_pointer())


def _emit(builder: Any, address: Any, values: Any, is_shared: Any, atomic: Any, plain: Any) -> Any:
    """atomic(builder, address, *values), or a store of plain(builder, old, *values)."""
    values = [builder.trunc(value, address.type.pointee) for value in values]
    with builder.if_else(is_shared) as (shared, alone):
        with shared:
            exchanged = atomic(builder, address, *values), builder.block
        with alone:
            loaded = builder.load(address), builder.block
            builder.store(plain(builder, loaded[0], *values), address)
    old = builder.phi(address.type.pointee)
    old.add_incoming(*exchanged)
    old.add_incoming(*loaded)
    return old


def _compile_update(function: Any, operands: int, atomic: Any, plain: Any) -> None:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        is_shared = args[-1] if len(args) > 2 + operands else ir.IntType(1)(1)
        address = _locate(context, builder, sig, args)
        old = _emit(builder, address, args[2 : 2 + operands], is_shared, atomic, plain)
        return context.cast(builder, old, _stored(*sig.args[:2]), types.int64)

    builtin(function, _typer(operands), lower)


def _instruction(opcode: str) -> Callable[..., Any]:
    return lambda builder, address, value: builder.atomic_rmw(opcode, address, value, _ORDER)


def _update(opcode: str, combine: Callable[[int, int], int], plain: Any) -> AtomicUpdate:
    def update(place: Any, key: str | int, value: int, is_shared: bool = True) -> int:
        return _change(place, key, lambda old: combine(old, value))

    _compile_update(update, 1, _instruction(opcode), plain)
    return update


def _new_if(comparison: str) -> Callable[..., Any]:
    return lambda b, old, new: b.select(b.icmp_signed(comparison, new, old), new, old)


fetch_add = _update("add", operator.add, ir.IRBuilder.add)
fetch_or = _update("or", operator.or_, ir.IRBuilder.or_)
fetch_and = _update("and", operator.and_, ir.IRBuilder.and_)
fetch_max = _update("max", max, _new_if(">"))  # these two are for signed integers
fetch_min = _update("min", min, _new_if("<"))
exchange = _update("xchg", lambda old, new: new, lambda builder, old, new: new)


def _lower_load(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    address = _locate(context, builder, sig, args)
    value = builder.load_atomic(address, _ORDER, address.type.pointee.width // 8)
    return context.cast(builder, value, _stored(*sig.args), types.int64)


def _lower_address_of(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.ptrtoint(_locate(context, builder, sig, args), ir.IntType(64))


def _lower_add_at(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    address = builder.inttoptr(args[0], ir.IntType(32).as_pointer())
    _emit(builder, address, args[1:2], args[2], _instruction("add"), ir.IRBuilder.add)
    return context.get_dummy_value()


builtin(load, _typer(0), _lower_load)
builtin(address_of, _typer(0), _lower_address_of)
builtin(add_at, lambda *_: types.none(types.int64, types.int64, types.boolean), _lower_add_at)
_compile_update(
    compare_and_swap,
    2,
    lambda b, at, expected, new: b.extract_value(b.cmpxchg(at, expected, new, _ORDER), 0),
    lambda b, old, expected, new: b.select(b.icmp_signed("==", old, expected), new, old),
)
