"""Numba's dispatcher for a function that Python calls, with our compiler and our cache."""

from collections.abc import Callable
from typing import Any

from numba.core import caching, compiler, registry, runtime
from numba.core.compiler_lock import global_compiler_lock

from cfbench.jit import cache, linking
from cfbench.jit.callees import register_callee
from cfbench.jit.passes import Pipeline


class _DiskCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Unlike Numba's own, this does not first import all that the compiler might need."""
        stored = cache.load(self._function, tuple(signature))
        if not stored:
            return None
        objects, reduced = stored
        runtime.rtsys.initialize(context)
        linking.load_objects(context.codegen(), objects)
        result = compiler.CompileResult._rebuild(context, *reduced)
        result.library.objects = objects
        return result

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # addresses of this process
            stored = linking.objects_of(result.library), result._reduce()
            cache.save(self._function, tuple(signature), stored)


@global_compiler_lock
def new_dispatcher(function: Callable[..., Any], new_helpers: list[Any], **options: Any) -> Any:
    while new_helpers:
        register_callee(new_helpers.pop())
    options |= {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = registry.CPUDispatcher(function, targetoptions=options, pipeline_class=Pipeline)
    dispatcher._cache = _DiskCache(function)
    return dispatcher
