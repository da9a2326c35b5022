"""From the LLVM IR of many functions to machine code.

Numba optimises and emits every function together with all that it calls, which takes time
quadratic in the depth of the calls. Here a callee stays IR until an entry point links it. A large
one is emitted once as an object of its own, like a file of C, and shared by all entry points.

The shortcuts fall back on Numba's plain way as those of passes.py do.
"""

import contextlib
import ctypes
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import codegen

from cfbench.jit import waits

# Separate objects by their symbols, as Numba serialises them. Each follows those that it calls.
Objects = dict[str, Any]

# A callee with so many lines of IR is too large for LLVM to inline, so an object of its own costs
# no speed. That is worth its fixed cost if, with all that it would bring along, it has so many.
NEVER_INLINED_LINES, SEPARATE_LINES = 120, 300

_OURS = ("_ZN5numba", "_ZN7cfbench")  # how the symbols of compiled Python begin

_loaded: dict[str, Any] = {}


def load_objects(generator: Any, objects: Objects) -> None:
    for symbol, state in objects.items():
        if symbol not in _loaded:
            _loaded[symbol] = generator.unserialize_library(state)


def objects_of(library: Any) -> Objects:
    """What must be loaded for a library's machine code to run."""
    return getattr(library, "objects", {})


def _can_raise(module: Any) -> bool:
    """A function of Numba's returns a status, which is zero unless it raises."""
    ends = (block.terminator for function in module.functions for block in function.blocks)
    statuses = (end.return_value for end in ends if isinstance(end, ir.Ret))
    return any(getattr(status, "constant", None) != 0 for status in statuses)


class _Definitions:
    """A module without its declarations, for each of which Numba would build a pass manager."""

    def __init__(self, module: Any) -> None:
        self.functions = [function for function in module.functions if not function.is_declaration]
        self._as_parameter_ = module  # what ctypes passes to LLVM in its place


class Library(codegen.JITCodeLibrary):
    """One function's IR. Once it is final, it has been linked and emitted."""

    counts_references = True

    def __init__(self, generator: Any, name: str) -> None:
        super().__init__(generator, name)
        self.enable_object_caching()
        self.objects: Objects = {}
        self.linked: dict[Any, None] = {}  # a set, in which each follows its callees
        self.can_raise = False

    def add_linking_library(self, library: Any) -> None:
        library._ensure_finalized()
        self.objects |= objects_of(library)
        if not isinstance(library, CalleeLibrary):
            self.linked[library] = None
        elif not library.is_separate:
            self.linked |= library.linked | {library: None}

    def add_ir_module(self, module: Any) -> None:
        self.can_raise |= _can_raise(module)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        try:
            super()._optimize_functions(_Definitions(module))
        except (AttributeError, TypeError, ctypes.ArgumentError):
            super()._optimize_functions(module)

    def finalize(self) -> None:
        waits.note_work()
        for library in reversed(self.linked):  # LLVM drops a function that nothing calls yet
            super().add_linking_library(library)
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Numba optimises twice, the first time only to prune the counting of references."""
        if not self.counts_references:
            with contextlib.suppress(AttributeError, TypeError):  # as before Numba 0.62
                passes, builder = self._codegen._module_pass_manager()
                return passes.run(self._final_module, builder)
        super()._optimize_final_module()

    def _verify_declare_only_symbols(self) -> None:
        declared = {f.name for f in self._final_module.functions if f.is_declaration}
        if missing := {name for name in declared - self.objects.keys() if name.startswith(_OURS)}:
            raise AssertionError(f"not linked: {missing}")


class CalleeLibrary(Library):
    """It stays IR for its callers to link, unless it is large enough for an object of its own."""

    is_separate = False
    is_inline = False  # whatever its size
    lines = 0  # of its own IR
    inlined_lines = 0  # with that of the callees that it is sure to take in

    def add_linking_library(self, library: Any) -> None:
        super().add_linking_library(library)
        if isinstance(library, CalleeLibrary) and library.is_inline:
            self.inlined_lines += library.inlined_lines

    def finalize(self) -> None:
        self.lines = sum(str(f).count("\n") for f in _Definitions(self._final_module).functions)
        self.inlined_lines += self.lines
        linked_lines = self.lines + sum(getattr(library, "lines", 0) for library in self.linked)
        is_large = self.inlined_lines >= NEVER_INLINED_LINES and linked_lines >= SEPARATE_LINES
        self.is_separate = is_large and not (self.is_inline or self.counts_references)
        if self.is_separate:
            super().finalize()
        self._finalized = True

    def publish(self, symbol: str) -> None:
        """For a separate one. Its callers and the cache need only its machine code."""
        self._shared_module = llvm.parse_assembly("")
        self.objects[symbol] = self.serialize_using_object_code()
        _loaded[symbol] = self
