"""Fully dynamic graph connectivity, and the benchmark of the cluster forest paper.

The names exported here are the public Python interface. Subpackages are internal.
"""

import sys
from typing import TYPE_CHECKING, Any

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.errors import CfbenchError
from cfbench.version import __version__

if TYPE_CHECKING:
    from cfbench.library import (
        DynamicConnectivity,
        DynamicGraph,
        Merge,
        Split,
        UpdateError,
        warm_up,
    )

__all__ = [
    "DELETE",
    "INSERT",
    "QUERY",
    "CfbenchError",
    "DynamicConnectivity",
    "DynamicGraph",
    "Merge",
    "Split",
    "UpdateError",
    "__version__",
    "warm_up",
]

# Pickles of UpdateError from earlier releases name this module.
sys.modules["cfbench.connectivity.dynamic"] = sys.modules[__name__]


def __getattr__(name: str) -> Any:
    """Import Numba only when a structure is wanted, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'cfbench' has no attribute {name!r}")
    from cfbench import library

    globals()[name] = getattr(library, name)
    return globals()[name]
