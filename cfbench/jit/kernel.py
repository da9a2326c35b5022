"""Compiled functions: @kernel for Python to call, and @helper for compiled code to call.

Numba is imported only when a kernel is first wanted in its compiled form.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from cfbench.jit import tiers

Function = TypeVar("Function", bound=Callable[..., Any])


new_helpers: list[Callable[..., Any]] = []  # of which Numba has not been told yet


class _Kernel:
    def __init__(self, function: Callable[..., Any], seconds_per_item: float | None) -> None:
        functools.update_wrapper(self, function)
        self._function, self._seconds_per_item = function, seconds_per_item
        self._account = tiers.Account(tiers.Budget(tiers.KERNEL_SECONDS))

    @functools.cached_property
    def dispatcher(self) -> Any:
        from cfbench.jit.dispatch import new_dispatcher

        return new_dispatcher(self._function, new_helpers, nogil=True)

    @property
    def _numba_type_(self) -> Any:
        """So that compiled code can call it too."""
        return self.dispatcher._numba_type_

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self._account.is_settled or self._warrants_compiling(*arguments, *keywords.values()):
            self._account.is_loaded = True
            return self.dispatcher(*arguments, **keywords)
        with np.errstate(over="ignore"):  # NumPy's integers wrap, as they do when compiled
            return self._account.run(functools.partial(self._function, **keywords), *arguments)

    def _warrants_compiling(self, *arguments: Any) -> bool:
        if self._seconds_per_item is None:
            return tiers.mode != tiers.NEVER
        items = max((array.size for array in tiers.arrays_among(arguments)), default=0)
        estimate = self._seconds_per_item * items
        return self._account.warrants_compiling(estimate, lambda: self._is_cached(arguments))

    def _is_cached(self, arguments: tuple[Any, ...]) -> bool:
        from cfbench.jit import cache

        return cache.has(self._function, tuple(map(self.dispatcher.typeof_pyval, arguments)))


def kernel(function: Function) -> Function:
    """Compile function on first use and keep it on disk. It runs without the GIL."""
    return cast(Function, _Kernel(function, None))


def adaptive_kernel(seconds_per_item: float) -> Callable[[Function], Function]:
    """A kernel that runs as Python while its work is small, at this cost for each item of its
    largest array. There NumPy's integers keep their width, so it must take int() of what it reads.
    """

    def decorate(function: Function) -> Function:
        return cast(Function, _Kernel(function, seconds_per_item))

    return decorate


def helper(function: Function) -> Function:
    """Let compiled code call function, which stays plain Python for Python."""
    new_helpers.append(function)
    return function
