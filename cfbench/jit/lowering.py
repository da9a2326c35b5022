"""How Numba types, and turns into LLVM, the pointers and arrays of Compiled classes."""

import ctypes
import functools
import hashlib
import inspect
import operator
import typing
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing import signature, templates

from cfbench.jit import interrupts
from cfbench.jit.callees import compile_callee
from cfbench.jit.dispatch import new_dispatcher
from cfbench.jit.kernel import new_helpers

_BYTE = ir.IntType(8)
_I32 = ir.IntType(32)
_I64 = ir.IntType(64)
_ADDRESS = _BYTE.as_pointer()


class Field(NamedTuple):
    name: str
    offset: int
    stored: Any  # the Numba type in memory


class Pointer(types.Type):
    """The address of a Compiled instance or of a record."""

    def __init__(self, cls: type, fields: tuple[Field, ...], version: str = "") -> None:
        self.cls = cls
        self.fields = {field.name: field for field in fields}
        # The name is the type's identity, in this process and in the disk cache.
        digest = hashlib.sha256(repr((cls.__module__, fields, version)).encode()).hexdigest()
        super().__init__(f"{cls.__name__}_{digest[:12]}")


class Span(types.Type):
    """An Array: its address and its length."""

    def __init__(self, element: Any, stride: int) -> None:
        self.element = element
        self.stride = stride
        super().__init__(f"Span_{element}")


class IndexType(types.Integer):
    """An int64 that Python's side converts as it does an index."""

    def __init__(self) -> None:
        super().__init__("index64", 64, signed=True)

    def can_convert_to(self, context: Any, other: Any) -> Any:
        return Conversion.promote if other == types.int64 else None


def span_of(ctype: Any) -> Span:
    if not issubclass(ctype, ctypes.Structure):
        return Span(numba.from_dtype(np.dtype(ctype)), ctypes.sizeof(ctype))
    fields = tuple(
        Field(name, getattr(ctype, name).offset, numba.from_dtype(np.dtype(kind)))
        for name, kind, *_ in ctype._fields_
    )
    return Span(Pointer(ctype, fields), ctypes.sizeof(ctype))


extending.register_model(Pointer)(extending.models.OpaqueModel)
extending.register_model(IndexType)(extending.models.IntegerModel)


@extending.register_model(Span)
class _SpanModel(extending.models.StructModel):
    def __init__(self, manager: Any, span: Span) -> None:
        super().__init__(manager, span, [("address", types.voidptr), ("length", types.int64)])


@extending.unbox(Pointer)
def _unbox_pointer(pointer: Pointer, given: Any, c: Any) -> Any:
    """From an address, which is quick, or from an instance."""
    address = cgutils.alloca_once(c.builder, _ADDRESS)
    kind = ir.FunctionType(_I32, [_ADDRESS])
    has_index = cgutils.get_or_insert_function(c.builder.module, kind, "PyIndex_Check")
    is_number = cgutils.is_not_null(c.builder, c.builder.call(has_index, [given]))
    with c.builder.if_else(is_number) as (from_address, from_instance):
        with from_address:
            c.builder.store(c.pyapi.long_as_voidptr(given), address)
        with from_instance:
            number = c.pyapi.object_getattr_string(given, "_address")
            c.builder.store(c.pyapi.long_as_voidptr(number), address)
            c.pyapi.decref(number)
    return extending.NativeValue(c.builder.load(address))


@extending.unbox(IndexType)
def _unbox_index(index: IndexType, given: Any, c: Any) -> Any:
    clip = c.pyapi.get_null_object()  # in place of an exception for overflow
    kind = ir.FunctionType(_I64, [_ADDRESS, _ADDRESS])
    convert = cgutils.get_or_insert_function(c.builder.module, kind, "PyNumber_AsSsize_t")
    value = c.builder.call(convert, [given, clip])
    return extending.NativeValue(value, is_error=c.pyapi.c_api_error())


# Methods


def _annotated_type(annotation: Any) -> Any:
    """The Numba type that an annotation fixes, or None where the argument decides."""
    if typing.get_origin(annotation) is typing.Annotated:
        return annotation.__metadata__[0]
    return {int: types.int64, bool: types.boolean, type(None): types.none}.get(annotation)


@functools.cache
def declared_types(function: Callable[..., Any]) -> tuple[list[Any], Any]:
    hints = typing.get_type_hints(function, include_extras=True)
    names = list(inspect.signature(function).parameters)[1:]
    return [_annotated_type(hints[name]) for name in names], _annotated_type(hints["return"])


def entry_signature(pointer: Pointer, name: str) -> tuple[Any, ...]:
    return (pointer, *declared_types(getattr(pointer.cls, name))[0])


@functools.cache
def entry_point(pointer: Pointer, name: str) -> Callable[..., Any]:
    """A method as a C function that Python calls without any dispatch on types."""
    function = getattr(pointer.cls, name)
    releases_gil = not hasattr(function, "keeps_gil")

    def compile_or_load() -> Callable[..., Any]:
        dispatcher = new_dispatcher(function, new_helpers, nogil=releases_gil, _nrt=False)
        return dispatcher.compile(entry_signature(pointer, name))

    return interrupts.call_whole(compile_or_load)


@functools.cache
def _bound_method(pointer: Pointer, name: str) -> Any:
    """Each method is compiled once per receiver type, for the types that it declares."""
    function = getattr(pointer.cls, name)
    parameters, result = declared_types(function)

    class Template(templates.AbstractTemplate):
        key = (pointer, name)

        def generic(self, args: tuple[Any, ...], keywords: Any) -> Any:
            if keywords or len(args) != len(parameters):
                raise numba.TypingError(f"{name} takes {len(parameters)} positional arguments")
            taken = (pointer, *(p or a for p, a in zip(parameters, args, strict=True)))
            returned = compile_callee(function, taken, result).signature.return_type
            return signature(returned, *taken[1:], recvr=pointer)

    @extending.lower_builtin(Template.key, Pointer, types.VarArg(types.Any))
    def call(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        callee = compile_callee(function, tuple(sig.args), result)
        return callee.emit_call(context, builder, sig, args)

    return types.BoundFunction(Template, pointer)


# Fields and elements


def _loaded_type(stored: Any) -> Any:
    return types.int64 if isinstance(stored, types.Integer) else stored


def _typed(context: Any, builder: Any, address: Any, stored: Any) -> Any:
    return builder.bitcast(address, context.get_data_type(stored).as_pointer())


def _load(context: Any, builder: Any, address: Any, stored: Any) -> Any:
    value = builder.load(_typed(context, builder, address, stored))
    if isinstance(stored, Pointer | Span):  # set once, so no store can make LLVM reload it
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    value = context.data_model_manager[stored].from_data(builder, value)
    return context.cast(builder, value, stored, _loaded_type(stored))


def _store(context: Any, builder: Any, address: Any, stored: Any, value: Any, given: Any) -> None:
    value = context.cast(builder, value, given, stored)
    context.pack_value(builder, stored, value, _typed(context, builder, address, stored))


def field_address(builder: Any, pointer: Pointer, value: Any, name: str) -> Any:
    return builder.gep(value, [_I64(pointer.fields[name].offset)], inbounds=True)


def element_address(context: Any, builder: Any, span: Span, value: Any, index: Any) -> Any:
    if numba.config.BOUNDSCHECK:
        with builder.if_then(builder.icmp_unsigned(">=", index, builder.extract_value(value, 1))):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    return _unchecked_address(builder, span, value, index)


def _unchecked_address(builder: Any, span: Span, value: Any, index: Any) -> Any:
    return builder.gep(builder.extract_value(value, 0), [builder.mul(index, _I64(span.stride))])


@extending.infer_getattr
class _PointerAttributes(templates.AttributeTemplate):
    key = Pointer

    def generic_resolve(self, pointer: Pointer, name: str) -> Any:
        if name in pointer.fields:
            return _loaded_type(pointer.fields[name].stored)
        is_method = inspect.isfunction(getattr(pointer.cls, name, None))
        return _bound_method(pointer, name) if is_method else None


@extending.lower_getattr_generic(Pointer)
def _get_field(context: Any, builder: Any, pointer: Pointer, value: Any, name: str) -> Any:
    address = field_address(builder, pointer, value, name)
    return _load(context, builder, address, pointer.fields[name].stored)


@extending.lower_setattr_generic(Pointer)
def _set_field(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    stored = sig.args[0].fields[name].stored
    if isinstance(stored, Pointer | Span):
        raise TypeError(f"{name} is set once, in Python")
    address = field_address(builder, sig.args[0], args[0], name)
    _store(context, builder, address, stored, args[1], sig.args[1])


@templates.infer_global(operator.getitem)
class _GetElement(templates.AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        if isinstance(args[0], Span) and isinstance(args[1], types.Integer):
            return signature(_loaded_type(args[0].element), args[0], types.int64)
        return None


@templates.infer_global(operator.setitem)
class _SetElement(templates.AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        if isinstance(args[0], Span) and isinstance(args[0].element, types.Integer):
            return signature(types.none, args[0], types.int64, types.int64)
        return None


@templates.infer_global(len)
class _Length(templates.AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return signature(types.int64, args[0]) if isinstance(args[0], Span) else None


@extending.lower_builtin(operator.getitem, Span, types.Integer)
def _get_element(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    span = sig.args[0]
    address = element_address(context, builder, span, *args)
    is_record = isinstance(span.element, Pointer)
    return address if is_record else _load(context, builder, address, span.element)


@extending.lower_builtin(operator.setitem, Span, types.Integer, types.Integer)
def _set_element(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    address = element_address(context, builder, sig.args[0], args[0], args[1])
    _store(context, builder, address, sig.args[0].element, args[2], sig.args[2])
    return context.get_dummy_value()


@extending.lower_builtin(len, Span)
def _length(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


@extending.infer_getattr
class _SpanMethods(templates.AttributeTemplate):
    key = Span

    @templates.bound_function("span.prefetch")
    def resolve_prefetch(self, span: Span, args: Any, keywords: Any) -> Any:
        return signature(types.none, types.int64)

    @templates.bound_function("span.copy")
    def resolve_copy(self, span: Span, args: Any, keywords: Any) -> Any:
        return signature(types.none, *[types.int64] * 3)

    @templates.bound_function("span.select")
    def resolve_select(self, span: Span, args: Any, keywords: Any) -> Any:
        if not isinstance(args[1], types.IntegerLiteral):
            raise numba.TypingError("lanes must be a constant")
        return signature(types.int64, types.int64, args[1], *[types.int64] * 3)


@extending.lower_builtin("span.prefetch", Span, types.Integer)
def _prefetch(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    kind = ir.FunctionType(ir.VoidType(), [_ADDRESS, _I32, _I32, _I32])
    prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    read, every_cache_level, data = _I32(0), _I32(3), _I32(1)
    address = _unchecked_address(builder, sig.args[0], *args)
    builder.call(prefetch, [address, read, every_cache_level, data])
    return context.get_dummy_value()


def _range_address(
    context: Any, builder: Any, span: Span, value: Any, start: Any, count: Any
) -> Any:
    element_address(context, builder, span, value, builder.add(start, builder.sub(count, _I64(1))))
    return element_address(context, builder, span, value, start)


@extending.lower_builtin("span.copy", Span, types.VarArg(types.Integer))
def _copy(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    span, (value, *starts, count) = sig.args[0], args
    target, source = (_range_address(context, builder, span, value, at, count) for at in starts)
    cgutils.raw_memmove(builder, target, source, count, span.stride)
    return context.get_dummy_value()


@extending.lower_builtin("span.select", Span, types.VarArg(types.Integer))
def _select(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    span, lanes = sig.args[0], sig.args[2].literal_value
    value, start, _, mask, low, high = args
    vector = ir.VectorType(context.get_data_type(span.element), lanes)

    def splat(scalar: Any) -> Any:
        first = builder.insert_element(vector(None), builder.trunc(scalar, vector.element), _I32(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_I32, lanes)(None))

    address = _range_address(context, builder, span, value, start, _I64(lanes))
    window = builder.load(builder.bitcast(address, vector.as_pointer()), align=span.stride)
    offsets = builder.sub(builder.and_(window, splat(mask)), splat(low))
    hits = builder.icmp_unsigned("<", offsets, splat(builder.sub(high, low)))
    return builder.zext(builder.bitcast(hits, ir.IntType(lanes)), _I64)
