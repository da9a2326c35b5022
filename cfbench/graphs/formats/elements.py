"""What GraphML, GEXF and GML share: vertices and edges that arrive one at a time, by id."""

from cfbench.graphs.edges import EdgeList
from cfbench.graphs.formats.names import Names
from cfbench.graphs.reading import Reading, shorten

_ENDS_AT_ONCE = 1 << 16


class Elements:
    def __init__(self) -> None:
        self._names = Names()
        self._declared: set[bytes] = set()
        self._ends: list[bytes] = []
        self._first_edge: list[str] = []

    def add_vertex(self, id: str) -> None:
        self._declared.add(name := id.encode())
        self._names.add_vertex(name)

    def add_edge(self, source: str, target: str) -> None:
        self._first_edge = self._first_edge or [source, target]
        self._ends += source.encode(), target.encode()
        if len(self._ends) >= _ENDS_AT_ONCE:
            self._flush()

    def _flush(self) -> None:
        self._names.add_edges(self._ends)
        self._ends.clear()

    def graph(self, format: str) -> EdgeList:
        self._flush()
        stray = next((name for name in self._names.numbers if name not in self._declared), None)
        graph = self._names.graph(numbers_by_value=True)
        graph.notes.clear()  # ids are not typed by hand, so look-alikes are meant
        if stray is not None and self._declared:
            graph.notes.append(f"an edge ends at {shorten(stray.decode())}, which no node declares")
        graph.reading = Reading(format, first_edge=self._first_edge)
        return graph
