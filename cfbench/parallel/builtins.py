"""Functions that have a body in Python, and that compiled code replaces by a few instructions."""

from collections.abc import Callable
from typing import Any

from numba import extending, types
from numba.core.typing import templates


def builtin(function: Any, typer: Callable[..., Any], lower: Callable[..., Any]) -> None:
    """Compile calls of function by lower. typer gives their signature, or None to see literals."""

    class Template(templates.AbstractTemplate):
        key = function

        def generic(self, args: Any, keywords: Any) -> Any:
            return None if keywords else typer(*args)

    templates.infer_global(function, types.Function(Template))
    extending.lower_builtin(function, types.VarArg(types.Any))(lower)
