"""Methods that only compiled code calls, kept as LLVM IR until an entry point links them.

Numba would optimise and emit machine code for every function together with all that it calls,
which takes time quadratic in the depth of the calls. Here the entry point does both, once.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba.core import codegen, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from cfbench.jit import interrupts

OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _Unemitted(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@functools.cache
@global_compiler_lock
def compile_callee(function: Callable[..., Any], parameters: tuple[Any, ...], result: Any) -> Any:
    """Numba's compile result. With no result type, it is inferred."""
    interrupts.deliver()
    flags, target = compiler.Flags(), cpu_target.target_context
    options = {"nopython": True, "no_cpython_wrapper": True, **OPTIONS}
    options["forceinline"] = getattr(function, "forceinline", False)
    cpu_target.options.parse_as_flags(flags, options)
    flags.no_compile = True
    library = _Unemitted(target.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, target, function, parameters, result, flags, {}, library
    )
