"""Pajek: `*Vertices n`, then sections of edges, of lists of neighbours, or of a matrix."""

import array
import re

import numpy as np

from cfbench.graphs.edges import EdgeList, Pairs
from cfbench.graphs.formats import shapes
from cfbench.graphs.formats.declared import check_size, counts, significant_lines
from cfbench.graphs.formats.table import Row, rows_of
from cfbench.graphs.reading import Reading, shorten
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text

_EDGE_SECTIONS = ("*arcs", "*edges", "*links", "*arcslist", "*edgeslist", "*matrix")
_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def matches(text: Text) -> bool:
    _, words = next(significant_lines(text), (1, [""]))
    return words[0].lower() in ("*vertices", "*network")


class _Network:
    def __init__(self, text: Text) -> None:
        self.n = 0
        self.ends = array.array("i")
        self.reading = Reading("pajek")
        self._text = text
        self._section = ""
        self._rows = self._promised = 0  # of the section
        self._first_mode = 0  # the vertices on the first side of a two-mode network
        self._labels: dict[str, int] = {}

    def open_section(self, row: Row) -> None:
        self.close_section(row.line)
        name, size = row.fields[0].lower(), counts(row.fields[1:3])
        if name in _OTHER_OBJECTS or (name == "*vertices" and self._section in _OTHER_OBJECTS):
            self._section = _OTHER_OBJECTS[0]  # of a project file; it has its own *Vertices
            return
        if name in ("*network", "*vertices") and self.n:
            raise self._text.error("the file holds several networks; save each alone", row.line)
        if name == "*vertices" and size:
            check_size(self._text.label, row.line, size[0], 0)
            self.n, self._first_mode = size[0], sum(size[1:])
        elif name != "*network" and not (name in _EDGE_SECTIONS and self.n):
            cause = (
                f"expected '*Vertices N' and then edges, but found {shorten(' '.join(row.fields))}"
            )
            raise self._text.error(cause, row.line)
        elif name == "*matrix":
            self._promised = self._first_mode or self.n
        elif size and name in _EDGE_SECTIONS[:3]:
            self._promised = size[0]
        self._section = name

    def close_section(self, line: int) -> None:
        if self._rows < self._promised:
            cause = f"{self._section} should have {self._promised:,} lines, and has {self._rows:,}"
            raise self._text.error(f"{cause}; get a complete copy", line)
        self._rows = self._promised = 0

    def add(self, row: Row) -> None:
        self._rows += 1
        if self._section == "*vertices":
            self._labels.setdefault(row.fields[:2][-1], self._vertex(row.fields[0], row.line))
        elif self._section in _EDGE_SECTIONS:
            head, *neighbours = self._list(row)
            u = self._vertex(head, row.line)
            if neighbours and not self.ends:
                self.reading = Reading("pajek", [], [], row.line - 1, [head, neighbours[0]])
            for neighbour in neighbours:
                self.ends.extend((u, self._vertex(neighbour, row.line)))

    def _list(self, row: Row) -> list[str]:
        """A vertex and its neighbours."""
        fields = row.fields[re.fullmatch(r"\d+:", row.fields[0]) is not None :]  # a relation
        if self._section == "*matrix":
            cells = list(map(shapes.number, fields))
            if None in cells or len(cells) != self.n - self._first_mode:
                cause = f"a row of the matrix needs {self.n - self._first_mode:,} numbers"
                raise self._text.error(f"{cause}; correct it", row.line)
            near = (v for v, cell in enumerate(cells, self._first_mode + 1) if cell)
            return list(map(str, (self._rows, *near)))
        if self._section.endswith("list") and fields:
            return [field.removeprefix("-") for field in fields]  # the sign is the weight's
        if len(fields) < 2:
            raise self._text.error("an edge needs two ids; correct it", row.line)
        return fields[:2]

    def _vertex(self, id: str, line: int) -> int:
        is_number = id.isdecimal() and len(id) < 19
        if not 1 <= (vertex := int(id) if is_number else self._labels.get(id, 0)) <= self.n:
            cause = f"the id {shorten(id)} is outside the range 1 to {self.n}; correct it"
            raise self._text.error(cause, line)
        return vertex


def read(text: Text, options: ReadOptions) -> EdgeList:
    network = _Network(text)
    for row in rows_of(text, 0, " "):
        if row.fields and row.fields[0].startswith("*"):
            network.open_section(row)
        elif row.fields:
            network.add(row)
    network.close_section(text.last_line)
    if not network.n:
        raise text.error("expected the line '*Vertices N'", 1)
    pairs = Pairs()
    pairs.add(np.frombuffer(network.ends, np.intc).reshape(-1, 2))
    graph = pairs.on_range(network.n, first_id=1)
    graph.reading = network.reading
    return graph
