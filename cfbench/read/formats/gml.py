"""GML: nested `key [ ... ]` lists, of which `node` and `edge` within `graph` are read.

networkx is not used, as it refuses the repeated edges and labels that published files have.
"""

import re
from collections.abc import Iterator

from cfbench.read.edges import EdgeList
from cfbench.read.file import InputFile, decode
from cfbench.read.formats.elements import MAX_DEPTH, MAX_TOKEN_BYTES, TOO_DEEP, TOO_LONG, Elements

_TOKEN = re.compile(rb'"[^"]*"?|[\[\]]|#.*|[^\s\[\]"]+')
_START = re.compile(r'\s*+(?>(?:#.*\n|\w++\s++(?:"[^"]*"|[-\w.]++)\s)\s*){0,30}(?i:graph)\s*\[')
_NEEDED = {b"node": (b"id",), b"edge": (b"source", b"target")}


def matches(file: InputFile) -> bool:
    return _START.match("\n".join(line[:1000] for line in file.sample[:100])) is not None


def _tokens(file: InputFile) -> Iterator[tuple[bytes, int]]:
    """Each with its line. A string may span lines, and so blocks."""
    pending, line = b"", 1
    for block in file.blocks():
        data, pending, at = pending + block.data, b"", 0
        for found in _TOKEN.finditer(data):
            line, at, token = line + data.count(b"\n", at, found.start()), found.start(), found[0]
            if token.startswith(b'"') and token.count(b'"') == 1:
                pending = token
            elif not token.startswith(b"#"):
                yield token, line
        if len(pending) > MAX_TOKEN_BYTES:
            raise file.error(TOO_LONG, line)
        line += 0 if pending else data.count(b"\n", at)
    if pending:
        raise file.error("a quote is not closed; get a complete copy", line)


def read(file: InputFile) -> EdgeList:
    elements, graphs = Elements(file), 0
    path: list[bytes] = []  # the keys of the open lists
    values: dict[bytes, str] = {}  # of the open node or edge
    key = None
    for token, line in _tokens(file):
        is_in_element = len(path) == 2 and path[0] == b"graph" and path[1] in _NEEDED
        if (token == b"]" and (key or not path)) or (token == b"[" and not key):
            raise file.error(f"there is a stray {token.decode()}; correct it", line)
        if token == b"]":
            if is_in_element:
                _add(file, elements, path[1], values, line)
                values = {}
            path.pop()
        elif key is None:
            key = token.lower()
        elif token == b"[":
            path.append(key)
            if len(path) > MAX_DEPTH:
                raise file.error(TOO_DEEP, line)
            key, graphs = None, graphs + (path == [b"graph"])
            if graphs > 1:
                raise file.error("the file holds several graphs; save each on its own", line)
        else:
            if is_in_element and key in _NEEDED[path[1]]:
                values[key] = decode(token.strip(b'"'))
            key = None
    if path or not graphs:
        cause = "the file ends within a list; get a complete copy" if path else "there is no graph"
        raise file.error(cause, file.last_line)
    return elements.graph("gml")


def _add(
    file: InputFile, elements: Elements, kind: bytes, values: dict[bytes, str], line: int
) -> None:
    for key in _NEEDED[kind]:
        if key not in values:
            raise file.error(f"the {kind.decode()} has no {key.decode()}; correct it", line)
    if kind == b"node":
        elements.add_vertex(values[b"id"])
    else:
        elements.add_edge(values[b"source"], values[b"target"])
