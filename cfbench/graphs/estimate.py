"""The rough size of a graph file that has not been converted yet."""

import re
import struct
from pathlib import Path

from cfbench.graphs.formats import csr, metis
from cfbench.graphs.read import is_binary, read_graph
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text
from cfbench.graphs.unpack import open_content

_LARGEST_READ_BYTES = 8 << 20
# Headers that give the vertices and then the arcs or edges, with how many of those make an edge.
_HEADERS = {
    r"(?m)^p\s+sp\s+(\d+)\s+(\d+)": 2,
    r"(?m)^p\s+\w+\s+(\d+)\s+(\d+)": 1,
    r"AdjacencyGraph\s+(\d+)\s+(\d+)": 2,
    r"(?ims)^%+MatrixMarket.*?^\s*(\d+)\s+\d+\s+(\d+)": 1,
    r"(?m)^#\s*Nodes: (\d+) Edges: (\d+)": 1,
}


def estimate_size(file: Path, options: ReadOptions) -> tuple[int, int] | tuple[None, None]:
    """Vertices and edges: of a small file by reading it, else by its header or its first lines.

    The start of an array or of XML does not tell them.
    """
    size = file.stat().st_size
    if size <= _LARGEST_READ_BYTES and options.knn is None:
        graph = read_graph(file, **options.options())
        return graph.n, len(graph.edges)
    positions = [size]
    with open_content(file, options.member, positions.append) as content:
        if csr.matches_binary(content):
            n, arcs = struct.unpack("<2Q", content.peek(16))
            return n, arcs // 2
        if is_binary(content, options):
            return None, None
        text = Text(content)
        lines = text.last_line if text.is_all_sampled else text.last_line * size // positions[-1]
    if options.knn is not None:
        return lines, lines * options.knn * 2 // 3
    start = "\n".join(line[:200] for line in text.sample[:200])
    is_metis = options.format == "metis" or (not options.options() and metis.matches(text))
    for pattern, per_edge in ({r"(?m)^\s*(\d+)\s+(\d+)": 1} if is_metis else _HEADERS).items():
        if found := re.search(pattern, start):
            return int(found[1]), int(found[2]) // per_edge
    ids = [int(found) for found in re.findall(r"\b\d{1,18}\b", start)]
    return min(max(ids, default=lines) + 1, lines), lines
