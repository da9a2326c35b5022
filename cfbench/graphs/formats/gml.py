"""GML: nested `key [ ... ]` lists, of which `node` and `edge` within `graph` are read.

networkx is not used, as it refuses the repeated edges and labels that published files have.
"""

import re
from collections.abc import Iterator

from cfbench.graphs.edges import EdgeList
from cfbench.graphs.formats.elements import Elements
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text, decode

_TOKEN = re.compile(rb'"[^"]*"?|[\[\]]|#.*|[^\s\[\]"]+')
_START = re.compile(r'\s*(?:(?:#.*\n|\w+\s+(?:"[^"]*"|[-\w.]+)\s)\s*){0,30}(?i:graph)\s*\[')
_NEEDED = {b"node": (b"id",), b"edge": (b"source", b"target")}


def matches(text: Text) -> bool:
    return _START.match("\n".join(line[:1000] for line in text.sample[:100])) is not None


def _tokens(text: Text) -> Iterator[tuple[bytes, int]]:
    """Each with its line. A string may span lines, and so blocks."""
    pending, line = b"", 1
    for block in text.blocks():
        data, pending, at = pending + block.data, b"", 0
        for found in _TOKEN.finditer(data):
            line, at, token = line + data.count(b"\n", at, found.start()), found.start(), found[0]
            if token.startswith(b'"') and token.count(b'"') == 1:
                pending = token
            elif not token.startswith(b"#"):
                yield token, line
        line += 0 if pending else data.count(b"\n", at)
    if pending:
        raise text.error("a quote is not closed; get a complete copy", line)


def read(text: Text, options: ReadOptions) -> EdgeList:
    elements, graphs = Elements(), 0
    path: list[bytes] = []  # the keys of the open lists
    values: dict[bytes, str] = {}  # of the open node or edge
    key = None
    for token, line in _tokens(text):
        is_in_element = len(path) == 2 and path[0] == b"graph" and path[1] in _NEEDED
        if (token == b"]" and (key or not path)) or (token == b"[" and not key):
            raise text.error(f"there is a stray {token.decode()}; correct it", line)
        if token == b"]":
            if is_in_element:
                _add(text, elements, path[1], values, line)
                values = {}
            path.pop()
        elif key is None:
            key = token.lower()
        elif token == b"[":
            path.append(key)
            key, graphs = None, graphs + (path == [b"graph"])
            if graphs > 1:
                raise text.error("the file holds several graphs; save each on its own", line)
        else:
            if is_in_element and key in _NEEDED[path[1]]:
                values[key] = decode(token.strip(b'"'))
            key = None
    if path or not graphs:
        cause = "the file ends within a list; get a complete copy" if path else "there is no graph"
        raise text.error(cause, text.last_line)
    return elements.graph("gml")


def _add(text: Text, elements: Elements, kind: bytes, values: dict[bytes, str], line: int) -> None:
    for key in _NEEDED[kind]:
        if key not in values:
            raise text.error(f"the {kind.decode()} has no {key.decode()}; correct it", line)
    if kind == b"node":
        elements.add_vertex(values[b"id"])
    else:
        elements.add_edge(values[b"source"], values[b"target"])
