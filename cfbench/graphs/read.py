"""Reading a graph file into memory."""

from pathlib import Path
from typing import Any

from cfbench import config
from cfbench.graphs.knn import knn_graph
from cfbench.read.edges import EdgeList
from cfbench.read.options import ReadOptions
from cfbench.read.reader import read_file


def read_graph(path: str | Path, **options: Any) -> EdgeList:
    """The graph in a file of any supported format and packing. Nothing is stored.

    The options are the fields of ReadOptions. `labels()` of the result gives each vertex's id or
    name in the file, and `reading` says how the file was read. Raises CfbenchError, with file, line
    and cause, if the file is broken or can be read in two ways.
    """
    settings = config.from_table(ReadOptions, options, "read_graph")
    found = read_file(Path(path), settings)
    if isinstance(found, EdgeList):
        return found
    assert settings.knn is not None
    graph = knn_graph(found.coordinates, settings.knn)
    graph.dropped["incomplete_rows"] = found.incomplete_rows
    graph.ids, graph.notes, graph.reading = found.rows, found.notes, found.reading
    return graph
