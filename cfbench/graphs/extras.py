"""Libraries that only some files need, which are installed as extras."""

import importlib
from typing import Any

from cfbench.errors import CfbenchError


def optional_module(module: str, package: str, extra: str, label: str) -> Any:
    """The module, or else an error about the file `label` that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise CfbenchError(
            f"{label}: reading it needs the package {package}, which is cfbench's '{extra}' extra; "
            f"run 'pip install {package}'."
        ) from error
