"""The rough size of a graph file that has not been converted yet."""

import re
import struct
from pathlib import Path

from cfbench.graphs.read import read_graph
from cfbench.read.file import InputFile
from cfbench.read.open import open_content
from cfbench.read.options import ReadOptions
from cfbench.read.reader import detect_format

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

    The start of an array or of XML does not show them.
    """
    size = file.stat().st_size
    if size <= _LARGEST_READ_BYTES and options.knn is None:
        graph = read_graph(file, **options.options())
        return graph.n, len(graph.edges)
    positions = [size]
    with open_content(file, options.member, positions.append) as content:
        text = InputFile(content, options)
        format = detect_format(text)
        if format.names == "bin":
            n, arcs = struct.unpack("<2Q", content.peek(16))
            return n, arcs // 2
        if not format.is_text:
            return None, None
        is_whole = text.is_all_sampled
        lines = text.last_line if is_whole else text.last_line * size // positions[-1]
    if options.knn is not None:
        return lines, lines * options.knn * 2 // 3
    start = "\n".join(line[:200] for line in text.sample[:200])
    is_metis = format.names == "metis"
    for pattern, per_edge in ({r"(?m)^\s*(\d+)\s+(\d+)": 1} if is_metis else _HEADERS).items():
        if found := re.search(pattern, start):
            return int(found[1]), int(found[2]) // per_edge
    ids = [int(found) for found in re.findall(r"\b\d{1,18}\b", start)]
    return min(max(ids, default=lines) + 1, lines), lines
