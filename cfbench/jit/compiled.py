"""Compiled: ordinary annotated classes whose methods Numba compiles.

An instance is a Python object whose fields live in one C struct. `__init__` always runs in Python.
Any other method runs in Python when Python calls it, and compiled when reached through `native`;
both see the same memory. Compiled code holds a bare pointer, so it counts no references and
cannot allocate.
"""

import ctypes
import functools
import operator
import types
import typing
from collections import defaultdict
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import numba
import numpy as np

from cfbench.jit import cache, interrupts, lowering, tiers
from cfbench.jit.memory import Array

Method = TypeVar("Method", bound=Callable[..., Any])

# A parameter that takes a caller's value unchecked: what is no integer raises TypeError, and an
# integer beyond 64 bits is clipped. A plain int parameter would take 0.5 or "1".
Index = Annotated[int, lowering.IndexType()]

_WORD = ctypes.sizeof(ctypes.c_int64)
_PADDING = 16  # words, so that the instances of two threads never share a cache line

# What Python takes for a row of a call, and may take for an item that the instance holds.
_ROW_SECONDS, _ITEM_SECONDS = 80e-6, 15e-6


class Compiled:
    """Fields are annotated int, bool, Array or a Compiled class. The last two are set only once."""

    _slots: dict[str, int]  # field name -> index of its first word in the struct
    _scalars: dict[str, type]
    _links: tuple[str, ...]  # the other fields
    _struct: Any
    _layouts: dict[tuple[Any, ...], "_Layout"]  # by what the links hold
    _words: Any
    _address: int
    _known_layout: "_Layout | None" = None

    def __init_subclass__(cls) -> None:
        hints = {n: hint for n, hint in typing.get_type_hints(cls).items() if n[0] != "_"}
        cls._slots = {name: 2 * index for index, name in enumerate(hints)}
        cls._scalars = {name: hint for name, hint in hints.items() if hint in (int, bool)}
        cls._links = tuple(name for name in hints if name not in cls._scalars)
        cls._struct = ctypes.c_int64 * (2 * len(hints) + _PADDING)
        cls._layouts = {}
        for name, slot in cls._slots.items():
            kind = cls._scalars.get(name)
            setattr(cls, name, _scalar(slot, kind) if kind else _Link(name, slot))

    def __new__(cls, *args: Any, **kwargs: Any) -> typing.Self:
        self = object.__new__(cls)
        self._words = cls._struct()
        self._address = ctypes.addressof(self._words)
        return self

    @property
    def _layout(self) -> "_Layout":
        if self._known_layout is None:
            held = [vars(self)[name] for name in self._links]
            key = tuple([part.ctype if isinstance(part, Array) else part._layout for part in held])
            layouts = self._layouts
            self._known_layout = layouts.get(key) or layouts.setdefault(key, _Layout(self, key))
        return self._known_layout

    @property
    def _numba_type_(self) -> lowering.Pointer:
        return self._layout.pointer

    def items_held(self) -> int:
        """How many items a call may have to visit, beside its arguments. Runs in Python."""
        held = [vars(self)[name] for name in self._links]
        return max((part.items_held() for part in held if isinstance(part, Compiled)), default=0)


class _Layout:
    """A class and what its fields hold: code is specialised for their widths and subclasses."""

    def __init__(self, example: Compiled, held: tuple[Any, ...]) -> None:
        self._cls, self._held = type(example), dict(zip(example._links, held, strict=True))
        budget = tiers.Budget(tiers.CLASS_SECONDS)
        self.accounts: dict[str, tiers.Account] = defaultdict(lambda: tiers.Account(budget))

    @functools.cached_property
    def pointer(self) -> lowering.Pointer:
        fields = tuple(
            lowering.Field(name, _WORD * slot, self._field_type(name))
            for name, slot in self._cls._slots.items()
        )
        return lowering.Pointer(self._cls, fields, cache.source_digest(self._cls.__module__))

    def _field_type(self, name: str) -> Any:
        if name in self._cls._scalars:
            return numba.int64 if self._cls._scalars[name] is int else numba.boolean
        held = self._held[name]
        return held.pointer if isinstance(held, _Layout) else lowering.span_of(held)

    def is_cached(self, name: str) -> bool:
        return cache.has(getattr(self._cls, name), lowering.entry_signature(self.pointer, name))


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
    if tiers.mode == tiers.NEVER or hasattr(method, "interpreted"):
        return method
    owner = method.__self__  # type: ignore[attr-defined]
    handle = _Handle(owner._address)
    handle.owner = owner
    entry = lowering.entry_point(owner._numba_type_, method.__name__)
    owner._layout.accounts[method.__name__].is_loaded = True
    return typing.cast(Method, types.MethodType(entry, handle))


def is_compiled(call: Callable[..., Any]) -> bool:
    """Of what Natives gives. Only compiled calls are worth keeping, and only they can be brief."""
    return isinstance(getattr(call, "__self__", None), _Handle)


class Natives:
    """An instance's methods as attributes, each of which is compiled once its work warrants it.

    Until then it runs as Python, and no signal's handler interrupts it there either.
    """

    def __init__(self, owner: Compiled) -> None:
        self._owner = owner

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._owner, name)
        if hasattr(method, "interpreted") or self._owner._layout.accounts[name].is_settled:
            return self._keep(name)
        return functools.partial(self._call, name)

    def _keep(self, name: str) -> Any:
        call = native(getattr(self._owner, name))
        setattr(self, name, call)
        return call

    def _call(self, name: str, *arguments: Any) -> Any:
        layout = self._owner._layout
        account = layout.accounts[name]
        rows = max(map(len, tiers.arrays_among(arguments)), default=0)
        estimate = _ROW_SECONDS * rows + _ITEM_SECONDS * account.run(self._owner.items_held)
        if account.warrants_compiling(estimate, lambda: layout.is_cached(name)):
            return self._keep(name)(*arguments)
        return account.run(self._interpret, name, arguments)

    def _interpret(self, name: str, arguments: tuple[Any, ...]) -> Any:
        method = getattr(self._owner, name)
        kinds = lowering.declared_types(method.__func__)[0]
        taken = [_as_compiled(kind, given) for kind, given in zip(kinds, arguments, strict=True)]
        result = interrupts.call_whole(method, *taken)
        return result.item() if isinstance(result, np.generic) else result


def _as_compiled(kind: Any, given: Any) -> Any:
    """NumPy's integers would keep their width in Python, and overflow."""
    return operator.index(given) if isinstance(kind, numba.types.Integer) else given
