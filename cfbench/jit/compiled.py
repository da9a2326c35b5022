"""Compiled: ordinary annotated classes whose methods Numba compiles.

An instance is a Python object whose fields live in one C struct. `__init__` always runs in Python.
Any other method runs in Python when Python calls it, and compiled when reached through `native`;
both see the same memory. Compiled code holds a bare pointer, so it counts no references and
cannot allocate.
"""

import ctypes
import types
import typing
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import numba

from cfbench.jit import lowering
from cfbench.jit.cache import source_digest
from cfbench.jit.memory import Array

Method = TypeVar("Method", bound=Callable[..., Any])

# A parameter that takes a caller's value unchecked: what is no integer raises TypeError, and an
# integer beyond 64 bits is clipped. A plain int parameter would take 0.5 or "1".
Index = Annotated[int, lowering.Index()]

_WORD = ctypes.sizeof(ctypes.c_int64)
_PADDING = 16  # words, so that the instances of two threads never share a cache line


class Compiled:
    """Fields are annotated int, bool, Array or a Compiled class. The last two are set only once."""

    _slots: dict[str, int]  # field name -> index of its first word in the struct
    _scalars: dict[str, type]
    _links: tuple[str, ...]  # the other fields
    _struct: Any
    _types: dict[tuple[Any, ...], lowering.Pointer]  # by what the links hold
    _words: Any
    _address: int
    _type: lowering.Pointer | None = None

    def __init_subclass__(cls) -> None:
        hints = {n: hint for n, hint in typing.get_type_hints(cls).items() if n[0] != "_"}
        cls._slots = {name: 2 * index for index, name in enumerate(hints)}
        cls._scalars = {name: hint for name, hint in hints.items() if hint in (int, bool)}
        cls._links = tuple(name for name in hints if name not in cls._scalars)
        cls._struct = ctypes.c_int64 * (2 * len(hints) + _PADDING)
        cls._types = {}
        for name, slot in cls._slots.items():
            kind = cls._scalars.get(name)
            setattr(cls, name, _scalar(slot, kind) if kind else _Link(name, slot))

    def __new__(cls, *args: Any, **kwargs: Any) -> typing.Self:
        self = object.__new__(cls)
        self._words = cls._struct()
        self._address = ctypes.addressof(self._words)
        return self

    @property
    def _numba_type_(self) -> lowering.Pointer:
        """Depends on what the fields hold, so code is specialised for widths and subclasses."""
        if self._type is None:
            held = [vars(self)[name] for name in self._links]
            key = tuple([v.ctype if isinstance(v, Array) else id(v._numba_type_) for v in held])
            self._type = self._types.get(key) or self._types.setdefault(key, self._new_type())
        return self._type

    def _new_type(self) -> lowering.Pointer:
        fields = tuple(
            lowering.Field(name, _WORD * slot, self._field_type(name))
            for name, slot in self._slots.items()
        )
        return lowering.Pointer(type(self), fields, source_digest(type(self).__module__))

    def _field_type(self, name: str) -> Any:
        if name in self._scalars:
            return numba.int64 if self._scalars[name] is int else numba.boolean
        value = getattr(self, name)
        return lowering.span_of(value.ctype) if isinstance(value, Array) else value._numba_type_


class _Link:
    """A field that holds an Array or a Compiled. With no __get__, it reads as any attribute."""

    def __init__(self, name: str, slot: int) -> None:
        self._name, self._slot = name, slot

    def __set__(self, owner: Compiled, value: Any) -> None:
        fields = owner.__dict__
        if self._name in fields:
            raise AttributeError(f"{self._name} is set already, and compiled code assumes it fixed")
        if isinstance(value, Array):
            value.bind(owner._words, self._slot)
        else:
            owner._words[self._slot] = value._address
        fields[self._name] = value


class _Handle(int):
    """An instance's address, as an entry point takes it. It keeps the instance alive."""

    owner: Compiled


def _scalar(slot: int, kind: type) -> property:
    def read(self: Compiled) -> Any:
        return kind(self._words[slot])

    def write(self: Compiled, value: int) -> None:
        self._words[slot] = value

    return property(read, write)


def inline(method: Method) -> Method:
    """Have compiled callers inline a method that LLVM would find too large."""
    method.forceinline = True  # type: ignore[attr-defined]
    return method


def interpreted(method: Method) -> Method:
    """Keep a method in Python even when it is reached through `native`."""
    method.interpreted = True  # type: ignore[attr-defined]
    return method


def brief(method: Method) -> Method:
    """Have a method keep the GIL, which makes a call from Python cheaper, and atomic."""
    method.keeps_gil = True  # type: ignore[attr-defined]
    return method


def native(method: Method) -> Method:
    """The compiled form of a bound method, from the disk cache if it is there.

    It runs without the GIL unless it is brief, and takes arrays on trust: they must be just what
    its annotations say.
    """
    if numba.config.DISABLE_JIT or hasattr(method, "interpreted"):
        return method
    owner = method.__self__  # type: ignore[attr-defined]
    handle = _Handle(owner._address)
    handle.owner = owner
    entry = lowering.entry_point(owner._numba_type_, method.__name__)
    return typing.cast(Method, types.MethodType(entry, handle))


class Natives:
    """An instance's compiled methods as attributes, each compiled or loaded when first used."""

    def __init__(self, owner: Compiled) -> None:
        self._owner = owner

    def __getattr__(self, name: str) -> Any:
        method = native(getattr(self._owner, name))
        setattr(self, name, method)
        return method
