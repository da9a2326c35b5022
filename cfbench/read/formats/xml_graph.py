"""GraphML and GEXF, streamed through expat. Nothing external is loaded, and no entity expanded."""

import re
from xml.parsers import expat

from cfbench.read.edges import EdgeList
from cfbench.read.file import InputFile
from cfbench.read.formats.elements import MAX_DEPTH, MAX_TOKEN_BYTES, TOO_DEEP, TOO_LONG, Elements
from cfbench.read.open import BadFileError

_HEAD_BYTES, _STEP = 1 << 16, 1 << 20
_ROOT = re.compile(
    rb"(?is)(?>\s+|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?(?:\w+:)?(graphml|gexf)\b"
)
_PARENTS = {"node": ("graph", "nodes"), "edge": ("graph", "edges")}


def matches(file: InputFile) -> bool:
    head = file.content.peek(_HEAD_BYTES).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return _ROOT.match(head) is not None


class _Reader:
    def __init__(self, file: InputFile) -> None:
        self.elements = Elements(file)
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._refuse_entity
        self.parser.SkippedEntityHandler = self._refuse_entity
        self.root = ""
        self._file = file
        self._open: list[str] = []
        self._graphs = self._open_data = 0  # an application may keep any XML in a data element

    def _error(self, cause: str) -> BadFileError:
        return self._file.error(cause, self.parser.CurrentLineNumber)

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise self._error(f"the XML entity '{name}' is not expanded, for safety; write it out")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        self.root = self.root or name.lower()
        is_structure = not self._open_data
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
        self._open_data += name == "data"
        if len(self._open) > MAX_DEPTH:
            raise self._error(TOO_DEEP)

    def _end(self, tag: str) -> None:
        self._open_data -= self._open.pop() == "data"


def read(file: InputFile) -> EdgeList:
    reader, size = _Reader(file), 0
    try:
        while data := file.content.read(_STEP):
            data = data if size else data.lstrip(b" \t\r\n")
            reader.parser.Parse(data, False)
            size += len(data)
            if size - reader.parser.CurrentByteIndex > MAX_TOKEN_BYTES:
                raise file.error(TOO_LONG, reader.parser.CurrentLineNumber)
        reader.parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = f"the XML is cut short or malformed ({expat.ErrorString(error.code)})"
        raise file.error(f"{cause}; get a complete copy", error.lineno) from None
    except (LookupError, ValueError) as error:  # of the declared encoding
        raise file.error(f"{error}; save it as UTF-8", 1) from None
    if reader.root not in ("graphml", "gexf"):
        raise file.error("this XML is neither GraphML nor GEXF; check --format")
    return reader.elements.graph(reader.root)
