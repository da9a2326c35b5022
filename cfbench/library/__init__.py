"""The public classes, over the structures of cfbench.connectivity.

Both derive from base.py, read their arguments by arguments.py, and drive an Engine.

DynamicGraph has three layers. dynamic_graph.py takes nodes and holds the lock, and undo.py makes
its calls atomic. store.py keeps the compiled parts large enough. multigraph.py, which is the one to
read first, and bulk.py are compiled, and count edges and keep ids over any structure.
"""

from cfbench.library.base import UpdateError
from cfbench.library.dynamic_connectivity import DynamicConnectivity
from cfbench.library.dynamic_graph import DynamicGraph
from cfbench.library.events import Merge, Split
from cfbench.library.precompile import warm_up

__all__ = ["DynamicConnectivity", "DynamicGraph", "Merge", "Split", "UpdateError", "warm_up"]
