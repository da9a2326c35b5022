"""The public classes, over the structures of cfbench.connectivity."""

from cfbench.connectivity.dynamic import UpdateError
from cfbench.library.dynamic_connectivity import DynamicConnectivity
from cfbench.library.dynamic_graph import DynamicGraph
from cfbench.library.views import Merge, Split

__all__ = ["DynamicConnectivity", "DynamicGraph", "Merge", "Split", "UpdateError"]
