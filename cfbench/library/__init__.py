"""The public classes, over the structures of cfbench.connectivity."""

from cfbench.connectivity.dynamic import UpdateError
from cfbench.library.dynamic_connectivity import DynamicConnectivity

__all__ = ["DynamicConnectivity", "UpdateError"]
