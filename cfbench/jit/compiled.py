"""Compiled: ordinary annotated classes whose methods Numba compiles.

An instance is a Python object whose fields live in one C struct. `__init__` always runs in Python.
Any other method runs in Python when Python calls it, and compiled when reached through `native`;
both see the same memory. Compiled code holds a bare pointer, so it counts no references and
cannot allocate.
"""

import ctypes
import functools
import typing
from collections.abc import Callable
from typing import Any, TypeVar

import numba

from cfbench.jit import lowering
from cfbench.jit.cache import source_digest
from cfbench.jit.memory import Array

Method = TypeVar("Method", bound=Callable[..., Any])

_WORD = ctypes.sizeof(ctypes.c_int64)
_PADDING = 16  # words, so that the instances of two threads never share a cache line


class Compiled:
    """Fields are annotated int, bool, Array or a Compiled class. The last two are set only once."""

    _slots: dict[str, int]  # field name -> index of its first word in the struct
    _scalars: dict[str, type]
    _words: Any
    _address: int

    def __init_subclass__(cls) -> None:
        hints = {n: hint for n, hint in typing.get_type_hints(cls).items() if n[0] != "_"}
        cls._slots = {name: 2 * index for index, name in enumerate(hints)}
        cls._scalars = {name: hint for name, hint in hints.items() if hint in (int, bool)}
        for name, kind in cls._scalars.items():
            setattr(cls, name, _scalar(cls._slots[name], kind))

    def __new__(cls, *args: Any, **kwargs: Any) -> typing.Self:
        self = super().__new__(cls)
        self._words = (ctypes.c_int64 * (2 * len(cls._slots) + _PADDING))()
        self._address = ctypes.addressof(self._words)
        return self

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._slots and name not in self._scalars:
            if name in self.__dict__:
                raise AttributeError(f"{name} is set already, and compiled code assumes it fixed")
            if isinstance(value, Array):
                value.bind(self._words, self._slots[name])
            else:
                self._words[self._slots[name]] = value._address
        super().__setattr__(name, value)

    @functools.cached_property
    def _numba_type_(self) -> lowering.Pointer:
        """Depends on what the fields hold, so code is specialised for widths and subclasses."""
        cls = type(self)
        fields = tuple(
            lowering.Field(name, _WORD * slot, self._field_type(name))
            for name, slot in self._slots.items()
        )
        return lowering.Pointer(cls, fields, source_digest(cls.__module__))

    def _field_type(self, name: str) -> Any:
        if name in self._scalars:
            return numba.int64 if self._scalars[name] is int else numba.boolean
        value = getattr(self, name)
        return lowering.span_of(value.ctype) if isinstance(value, Array) else value._numba_type_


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


def native(method: Method) -> Method:
    """The compiled form of a bound method, from the disk cache if it is there.

    It runs without the GIL, and takes arrays on trust: they must be just what its annotations say.
    """
    if numba.config.DISABLE_JIT or hasattr(method, "interpreted"):
        return method
    owner = method.__self__  # type: ignore[attr-defined]
    entry = lowering.entry_point(owner._numba_type_, method.__name__)
    return typing.cast(Method, functools.partial(entry, owner))
