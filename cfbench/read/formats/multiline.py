"""networkx's multiline adjacency lists: `vertex count`, then a line `neighbour {...}` for each."""

import re

from cfbench.read.edges import EdgeList
from cfbench.read.file import InputFile, decode
from cfbench.read.ids import VertexIds
from cfbench.read.reading import Reading, shorten

_VERTEX = re.compile(r"\s*+(.+)[ \t,;|](\d{1,18})\s*+", re.ASCII)
_NEIGHBOUR = re.compile(r"\s*+([^{]+)[ \t,;|]\{.*\}\s*+")
_GAP = re.compile(r"[ \t,;|]")
_LONGEST_LINE = 10_000  # that is looked at to detect the format


def _is_data(line: str) -> bool:
    return bool(line.strip()) and not line.startswith("#")


def matches(file: InputFile) -> bool:
    """By the first list that has neighbours. Edges below a line of counts have two ids each."""
    if file.options.columns or file.options.knn or file.options.format not in (None, "adjlist"):
        return False
    lines = filter(_is_data, file.sample[file.options.skip_lines or 0 :])
    for line in lines:
        if not (vertex := _VERTEX.fullmatch(line[:_LONGEST_LINE])):
            return False
        if int(vertex[2]):
            near = _NEIGHBOUR.fullmatch(next(lines, ""))
            return near is not None and (not _GAP.search(near[1]) or _has_list(file, near[1]))
    return False


def _has_list(file: InputFile, name: str) -> bool:
    """A name with a space has a list of its own, which the two ids of an edge do not."""
    lines = (line for line in file.sample if line.startswith(name))
    return any((vertex := _VERTEX.fullmatch(line)) and vertex[1] == name for line in lines)


def read(file: InputFile) -> EdgeList:
    if file.options.ids == "raw":
        raise file.error("--ids raw does not apply to multiline adjacency lists; leave it out")
    ids, reading = VertexIds(file, has_names=True), None
    head, left = "", 0  # the current vertex, and how many of its neighbours are to come
    blocks = file.blocks(file.options.skip_lines or 0)
    lines = (
        line for b in blocks for line in enumerate(map(decode, b.data.split(b"\n")), b.first_line)
    )
    for number, line in (entry for entry in lines if _is_data(entry[1])):
        if not (match := (_NEIGHBOUR if left else _VERTEX).fullmatch(line)):
            wanted = f"a neighbour of {shorten(head)}" if left else "a vertex and its count"
            raise file.error(f"expected {wanted}, but found {shorten(line)}; correct it", number)
        name = match[1].strip()
        if left:
            ids.add_list(head, [name])
            reading = reading or Reading("adjlist", [], [], number - 1, [head, name], "multiline")
            left -= 1
        else:
            head, left = name, int(match[2])
            ids.add_list(head)
    if left:
        cause = f"the list of {shorten(head)} lacks {left:,} of its neighbours; get a complete copy"
        raise file.error(cause, file.last_line)
    graph = ids.graph()
    graph.reading = reading
    return graph
