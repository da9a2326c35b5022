"""Updates of an integer that other threads of a crew may be updating too.

Each takes the crew, a place and a key: a record and a field's name, or an Array and an index. It
is atomic while the crew shares a loop and plain otherwise, and returns the value from before.
"""

import ctypes
import operator
import threading
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core.typing import signature, templates

from cfbench.jit import lowering
from cfbench.jit.compiled import Compiled

Update = Callable[[Any, Any, str | int, int], int]

_ORDER = "seq_cst"
LOCK = threading.Lock()


def _stored(place: Any, key: Any) -> Any:
    """The Numba type of a cell, or None if these types name none."""
    if isinstance(place, lowering.Span):
        return place.element
    return place.fields[key.literal_value].stored if isinstance(key, types.StringLiteral) else None


def _locate(context: Any, builder: Any, kinds: Any, place: Any, key: Any) -> Any:
    if isinstance(kinds[0], lowering.Span):
        address = lowering.element_address(context, builder, kinds[0], place, key)
    else:
        address = lowering.field_address(builder, kinds[0], place, kinds[1].literal_value)
    return builder.bitcast(address, context.get_data_type(_stored(*kinds)).as_pointer())


def builtin(function: Any, typer: Callable[..., Any], lower: Callable[..., Any]) -> None:
    """Compile calls of function by lower. typer gives their signature, or None to see literals."""

    class Template(templates.AbstractTemplate):
        key = function

        def generic(self, args: Any, keywords: Any) -> Any:
            return typer(*args)

    templates.infer_global(function, types.Function(Template))
    extending.lower_builtin(function, types.VarArg(types.Any))(lower)


def _cell_signature(before: tuple[Any, ...], place: Any, key: Any, operands: int) -> Any:
    if _stored(place, key) is None:
        return None
    key = types.int64 if isinstance(place, lowering.Span) else key
    return signature(types.int64, *before, place, key, *[types.int64] * operands)


def _either(context: Any, builder: Any, sig: Any, args: Any, atomic: Any, plain: Any) -> Any:
    """Emit atomic(address, *operands) or, for a lone thread, store plain(old, *operands)."""
    address = _locate(context, builder, sig.args[1:3], args[1], args[2])
    operands = [builder.trunc(value, address.type.pointee) for value in args[3:]]
    flag = builder.load(lowering.field_address(builder, sig.args[0], args[0], "is_shared"))
    with builder.if_else(builder.icmp_unsigned("!=", flag, flag.type(0))) as (shared, alone):
        with shared:
            exchanged = atomic(address, *operands), builder.block
        with alone:
            loaded = builder.load(address), builder.block
            builder.store(plain(loaded[0], *operands), address)
    old = builder.phi(address.type.pointee)
    old.add_incoming(*exchanged)
    old.add_incoming(*loaded)
    return context.cast(builder, old, _stored(*sig.args[1:3]), types.int64)


def _change(place: Any, key: str | int, change: Callable[[int], int]) -> int:
    with LOCK:
        if isinstance(key, str):
            old: int = getattr(place, key)
            setattr(place, key, change(old))
        else:
            old = place[key]
            place[key] = change(old)
    return old


def _update(opcode: str, combine: Callable[[int, int], int], emit: Callable[..., Any]) -> Update:
    def update(crew: Any, place: Any, key: str | int, value: int) -> int:
        return _change(place, key, lambda old: combine(old, value))

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def atomic(address: Any, value: Any) -> Any:
            return builder.atomic_rmw(opcode, address, value, _ORDER)

        return _either(context, builder, sig, args, atomic, lambda a, b: emit(builder, a, b))

    builtin(update, lambda crew, place, key, _: _cell_signature((crew,), place, key, 1), lower)
    return update


add = _update("add", operator.add, ir.IRBuilder.add)
set_bits = _update("or", operator.or_, ir.IRBuilder.or_)
keep_bits = _update("and", operator.and_, ir.IRBuilder.and_)
exchange = _update("xchg", lambda old, new: new, lambda builder, old, new: new)
raise_to = _update("max", max, lambda b, old, new: b.select(b.icmp_signed(">", new, old), new, old))
lower_to = _update("min", min, lambda b, old, new: b.select(b.icmp_signed("<", new, old), new, old))


def replace(crew: Any, place: Any, key: str | int, expected: int, value: int) -> int:
    """Compare and swap."""
    return _change(place, key, lambda old: value if old == expected else old)


def _lower_replace(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    def atomic(address: Any, expected: Any, value: Any) -> Any:
        return builder.extract_value(builder.cmpxchg(address, expected, value, _ORDER), 0)

    def plain(old: Any, expected: Any, value: Any) -> Any:
        return builder.select(builder.icmp_signed("==", old, expected), value, old)

    return _either(context, builder, sig, args, atomic, plain)


builtin(replace, lambda crew, at, key, *_: _cell_signature((crew,), at, key, 2), _lower_replace)


# Counters by address, for Crew.tally. They have 32 bits, or are the low half of a wider cell.


def counter(place: Any, key: str | int) -> int:
    """The address of a cell."""
    if isinstance(place, Compiled):
        return place._address + ctypes.sizeof(ctypes.c_int64) * place._slots[str(key)]
    if isinstance(key, str):
        return ctypes.addressof(place) + getattr(type(place), key).offset
    return place.address + key * ctypes.sizeof(place.ctype)


def _lower_counter(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.ptrtoint(_locate(context, builder, sig.args, *args), ir.IntType(64))


builtin(counter, lambda place, key: _cell_signature((), place, key, 0), _lower_counter)


def add_at(address: int, amount: int, is_atomic: bool) -> None:
    _change(ctypes.c_int32.from_address(address), "value", lambda old: old + amount)


def _lower_add_at(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    word = ir.IntType(32)
    address, amount = builder.inttoptr(args[0], word.as_pointer()), builder.trunc(args[1], word)
    with builder.if_else(args[2]) as (shared, alone):
        with shared:
            builder.atomic_rmw("add", address, amount, _ORDER)
        with alone:
            builder.store(builder.add(builder.load(address), amount), address)
    return context.get_dummy_value()


builtin(add_at, lambda *_: types.none(types.int64, types.int64, types.boolean), _lower_add_at)


def assign(target: Any, source: Any) -> None:
    """Copy a record over another of its class."""
    ctypes.memmove(ctypes.addressof(target), ctypes.addressof(source), ctypes.sizeof(source))


def _lower_assign(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    whole = ir.IntType(8 * ctypes.sizeof(sig.args[0].cls)).as_pointer()
    target, source = (builder.bitcast(address, whole) for address in args)
    builder.store(builder.load(source, align=1), target, align=1)
    return context.get_dummy_value()


builtin(assign, lambda target, source: types.none(source, source), _lower_assign)
