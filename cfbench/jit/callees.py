"""Functions and methods that compiled code calls, each compiled once for its argument types."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import extending, types
from numba.core import compiler, targetconfig
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing import templates

from cfbench.jit import cache, interrupts, linking
from cfbench.jit.passes import Pipeline

_SEPARATE = "separate"  # tells such an object from an entry point in the cache


class Callee(NamedTuple):
    signature: Any
    description: Any  # Numba's, of the symbol
    can_raise: bool
    library: linking.Library

    def emit_call(self, context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.add_linking_libs([self.library])
        if self.can_raise:
            return context.call_internal(builder, self.description, signature, args)
        return context.call_internal_no_propagate(builder, self.description, signature, args)[1]


@functools.cache
@global_compiler_lock
def compile_callee(
    function: Callable[..., Any], parameters: tuple[Any, ...], result: Any, allocates: bool = False
) -> Callee:
    """With no result type, it is inferred. A separate object comes from the cache if it can."""
    generator, key = cpu_target.target_context.codegen(), (_SEPARATE, *parameters, allocates)
    library = linking.CalleeLibrary(generator, function.__qualname__)
    library.is_inline = hasattr(function, "forceinline")
    if stored := cache.load(function, key):
        signature, description, can_raise, library.objects = stored
        library.is_separate = library._finalized = True
        linking.load_objects(generator, library.objects)
        return Callee(signature, description, can_raise, library)
    callee = _compile(function, parameters, result, allocates, library)
    library._ensure_finalized()
    if library.is_separate:
        library.publish(callee.description.llvm_func_name)
        callee.description.typemap = callee.description.calltypes = None  # large, and not needed
        if not library.has_dynamic_globals:
            cache.save(function, key, (*callee[:3], library.objects))
    return callee


def _compile(
    function: Callable[..., Any],
    parameters: tuple[Any, ...],
    result: Any,
    allocates: bool,
    library: linking.CalleeLibrary,
) -> Callee:
    interrupts.deliver()
    flags = compiler.Flags()
    options = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    options |= {"_nrt": allocates, "forceinline": library.is_inline}
    cpu_target.options.parse_as_flags(flags, {**options, "error_model": "numpy"})
    flags.no_compile = True
    contexts = cpu_target.typing_context, cpu_target.target_context
    made = compiler.compile_extra(
        *contexts, function, parameters, result, flags, {}, library, Pipeline
    )
    return Callee(made.signature, made.fndesc, library.can_raise, library)


def register_callee(function: Callable[..., Any]) -> None:
    """Let compiled code call a function. It may allocate only if its caller may."""
    declared = inspect.signature(function)
    if any(parameter.default is not parameter.empty for parameter in declared.parameters.values()):
        extending.register_jitable(error_model="numpy")(function)
        return

    def compiled(args: tuple[Any, ...]) -> Callee:
        return compile_callee(function, args, None, targetconfig.ConfigStack().top().nrt)

    class Template(templates.AbstractTemplate):
        key = staticmethod(function)

        def generic(self, args: tuple[Any, ...], keywords: Any) -> Any:
            given = declared.bind(*args, **keywords).args
            return compiled(tuple(map(types.unliteral, given))).signature.replace(pysig=declared)

    templates.infer_global(function, types.Function(Template))

    @extending.lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return compiled(tuple(signature.args)).emit_call(context, builder, signature, args)
