"""From the LLVM IR of many functions to machine code.

Numba optimises and emits every function together with all that it calls, which takes time
quadratic in the depth of the calls. Here a callee stays IR until an entry point links it. A large
one, which many entry points call, is emitted once as an object of its own, like a file of C.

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
        if not isinstance(library, SeparateLibrary):
            callees = library.linked if isinstance(library, CalleeLibrary) else {}
            self.linked |= callees | {library: None}

    def add_ir_module(self, module: Any) -> None:
        self.can_raise |= _can_raise(module)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        try:
            super()._optimize_functions(_Definitions(module))
        except (AttributeError, TypeError, ctypes.ArgumentError):
            super()._optimize_functions(module)


class CalleeLibrary(Library):
    """One function's IR, which its caller links together with all that it calls."""

    def finalize(self) -> None:
        self._finalized = True


class EntryLibrary(Library):
    def finalize(self) -> None:
        waits.note_work()
        for library in reversed(self.linked):  # LLVM drops a function that nothing calls yet
            codegen.JITCodeLibrary.add_linking_library(self, library)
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


class SeparateLibrary(EntryLibrary):
    """A function that its callers reach by its symbol."""

    def emit(self, symbol: str) -> None:
        self._ensure_finalized()
        self.objects[symbol] = self.serialize_using_object_code()
        _loaded[symbol] = self

    def _get_module_for_linking(self) -> Any:
        return llvm.parse_assembly("")
