"""GraphML and GEXF, streamed through expat. Nothing external is loaded, and no entity expanded."""

import re
from xml.parsers import expat

from cfbench.graphs.edges import EdgeList
from cfbench.graphs.formats.elements import Elements
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.unpack import BadFileError, Content

_STEP = 1 << 16
_PARENTS = {"node": ("graph", "nodes"), "edge": ("graph", "edges")}


def root_is(name: str, content: Content) -> bool:
    head = content.peek(_STEP).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if not head.startswith(b"<"):
        return False
    root = re.search(rb"<(?:!DOCTYPE\s+)?(?:\w+:)?(\w+)", re.sub(rb"(?s)<!--.*?-->", b"", head))
    return root is not None and root[1].lower() == name.encode()


class _Reader:
    def __init__(self, label: str) -> None:
        self.elements = Elements()
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = lambda _: self._open.pop()
        self.parser.EntityDeclHandler = self._refuse_entity
        self.parser.SkippedEntityHandler = self._refuse_entity
        self.root = ""
        self._label = label
        self._open: list[str] = []
        self._graphs = 0

    def _error(self, cause: str) -> BadFileError:
        return BadFileError(self._label, cause, self.parser.CurrentLineNumber)

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise self._error(f"the XML entity '{name}' is not expanded, for safety; write it out")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        self.root = self.root or name.lower()
        is_structure = "data" not in self._open  # an application may keep any XML there
        if is_structure and self._open and self._open[-1] in _PARENTS.get(name, ()):
            try:
                if name == "node":
                    self.elements.add_vertex(attributes["id"])
                else:
                    self.elements.add_edge(attributes["source"], attributes["target"])
            except KeyError as error:
                raise self._error(f"the {name} has no {error.args[0]}; correct it") from None
        elif is_structure and name in ("hyperedge", "locator"):
            raise self._error(f"a {name} is not read; save the graph with plain edges")
        elif name == "graph" and len(self._open) == 1:
            self._graphs += 1
            if self._graphs > 1:
                raise self._error("the file holds several graphs; save each in a file of its own")
        self._open.append(name)


def read(content: Content, options: ReadOptions) -> EdgeList:
    reader = _Reader(content.label)
    try:
        reader.parser.Parse(content.read(_STEP).lstrip(b" \t\r\n"), False)
        while data := content.read(_STEP):
            reader.parser.Parse(data, False)
        reader.parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = f"the XML is cut short or malformed ({expat.ErrorString(error.code)})"
        raise BadFileError(content.label, f"{cause}; get a complete copy", error.lineno) from None
    except (LookupError, ValueError) as error:  # of the declared encoding
        raise BadFileError(content.label, f"{error}; save it as UTF-8", 1) from None
    if reader.root not in ("graphml", "gexf"):
        raise BadFileError(content.label, "this XML is neither GraphML nor GEXF; check --format")
    return reader.elements.graph(reader.root)
