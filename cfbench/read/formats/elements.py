"""What GraphML, GEXF and GML share: vertices and edges that arrive one at a time, by id."""

from cfbench.read.edges import EdgeList
from cfbench.read.file import InputFile
from cfbench.read.ids import VertexIds
from cfbench.read.reading import Reading, shorten

MAX_DEPTH = 1000  # of nested elements or lists
MAX_TOKEN_BYTES = 1 << 24  # of a string, tag or comment, which is scanned again with each block
TOO_DEEP = f"it is nested more than {MAX_DEPTH:,} deep, which is the limit"
TOO_LONG = (
    f"a string, tag or comment is longer than {MAX_TOKEN_BYTES >> 20} MiB, which is the limit"
)


class Elements:
    def __init__(self, file: InputFile) -> None:
        self._ids = VertexIds(file, has_names=True)
        self._declared: set[str] = set()
        self._undeclared: dict[str, None] = {}  # when an edge named them
        self._first_edge: list[str] = []

    def add_vertex(self, id: str) -> None:
        self._declared.add(id)
        self._ids.add_list(id)

    def add_edge(self, source: str, target: str) -> None:
        self._first_edge = self._first_edge or [source, target]
        self._ids.add_list(source, (target,))
        if source not in self._declared or target not in self._declared:
            self._undeclared |= {source: None, target: None}

    def graph(self, format: str) -> EdgeList:
        graph = self._ids.graph(by_value=True)
        graph.notes.clear()  # ids are not typed by hand, so look-alikes are meant
        stray = next((id for id in self._undeclared if id not in self._declared), None)
        if stray is not None and self._declared:
            graph.notes.append(f"an edge ends at {shorten(stray)}, which no node declares")
        graph.reading = Reading(format, first_edge=self._first_edge)
        return graph
