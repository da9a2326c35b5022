"""networkx's multiline adjacency lists: `vertex count`, then a line `neighbour {...}` for each."""

import re

from cfbench.graphs.edges import EdgeList
from cfbench.graphs.formats.names import Names
from cfbench.graphs.reading import Reading, shorten
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text

_VERTEX = re.compile(r"\s*(.+)[ \t,;|](\d{1,18})\s*", re.ASCII)
_NEIGHBOUR = re.compile(r"\s*([^{]+)[ \t,;|]\{.*\}\s*")
_GAP = re.compile(r"[ \t,;|]")
_LONGEST_LINE = 10_000  # that is looked at to tell the format


def _is_data(line: str) -> bool:
    return bool(line.strip()) and not line.startswith("#")


def matches(text: Text, options: ReadOptions) -> bool:
    """By the first list that has neighbours. Edges below a line of counts have two ids each."""
    if options.columns or options.knn or options.format not in (None, "adjlist"):
        return False
    lines = filter(_is_data, text.sample[options.skip_lines or 0 :])
    for line in lines:
        if not (vertex := _VERTEX.fullmatch(line[:_LONGEST_LINE])):
            return False
        if int(vertex[2]):
            near = _NEIGHBOUR.fullmatch(next(lines, ""))
            return near is not None and (not _GAP.search(near[1]) or _has_list(text, near[1]))
    return False


def _has_list(text: Text, name: str) -> bool:
    """A name with a space has a list of its own, which the two ids of an edge do not."""
    lines = (line for line in text.sample if line.startswith(name))
    return any((vertex := _VERTEX.fullmatch(line)) and vertex[1] == name for line in lines)


def read(text: Text, options: ReadOptions) -> EdgeList:
    if options.ids == "raw":
        raise text.error("--ids raw does not apply to multiline adjacency lists; leave it out")
    found, reading = Names(), None
    head, left = "", 0  # the current vertex, and how many of its neighbours are to come
    lines = (line for block in text.blocks(options.skip_lines or 0) for line in block.lines())
    for number, line in (entry for entry in lines if _is_data(entry[1])):
        if not (match := (_NEIGHBOUR if left else _VERTEX).fullmatch(line)):
            wanted = f"a neighbour of {shorten(head)}" if left else "a vertex and its count"
            raise text.error(f"expected {wanted}, but found {shorten(line)}; correct it", number)
        name = match[1].strip()
        if left:
            found.add_edges((head.encode(), name.encode()))
            reading = reading or Reading("adjlist", [], [], number - 1, [head, name], "multiline")
            left -= 1
        else:
            head, left = name, int(match[2])
            found.add_vertex(head.encode())
    if left:
        cause = f"the list of {shorten(head)} lacks {left:,} of its neighbours; get a complete copy"
        raise text.error(cause, text.last_line)
    graph = found.graph(numbers_by_value=options.ids != "names")
    graph.reading = reading
    return graph
