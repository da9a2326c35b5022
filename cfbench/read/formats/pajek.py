"""Pajek: `*Vertices n`, then sections of edges, of lists of neighbours, or of a matrix.

Infomap's variant may list ids of its own in place of 1 to n, and may link `*States`.
"""

import array
import re

import numpy as np

from cfbench.read.edges import EdgeList, PairBuffer
from cfbench.read.file import InputFile
from cfbench.read.formats.declared import check_size, counts, significant_lines
from cfbench.read.formats.matrix import cell_value
from cfbench.read.reading import Reading, shorten
from cfbench.read.scan import Scanner

_EDGE_SECTIONS = ("*arcs", "*edges", "*links", "*arcslist", "*edgeslist", "*matrix", "*bipartite")
_NO_EDGES = ("*paths", "*multilayer", "*multiplex", "*intra", "*inter")  # of Infomap
_LISTS = ("*vertices", "*states")
_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def matches(file: InputFile) -> bool:
    _, words = next(significant_lines(file), (1, [""]))
    return words[0].lower() in ("*vertices", "*network")


def _is_id(field: str) -> bool:
    return field.isdecimal() and len(field) < 19


class _Network:
    def __init__(self, file: InputFile) -> None:
        self.n = 0
        self.ends = array.array("q")
        self.reading = Reading("pajek")
        self._file = file
        self._section = ""
        self._rows = self._promised = 0  # of the section
        self._first_mode = 0  # the vertices on the first side of a two-mode network
        self._labels: dict[str, int] = {}
        self._listed: dict[int, int] = {}  # each listed id, with its line
        self.own_ids: set[int] = set()  # if the vertices are not 1 to n
        self.remark = ""

    def open_section(self, line: int, fields: list[str]) -> None:
        self.close_section(line)
        name, size = fields[0].lower(), counts(fields[1:3])
        if name in _OTHER_OBJECTS or (name == "*vertices" and self._section in _OTHER_OBJECTS):
            self._section = _OTHER_OBJECTS[0]  # of a project file; it has its own *Vertices
            return
        if name in ("*network", "*vertices") and self.n:
            raise self._file.error("the file holds several networks; save each alone", line)
        if name in _NO_EDGES:
            cause = f"Infomap's {fields[0]} holds paths or layers, not one graph"
            raise self._file.error(f"{cause}; save its links as a list of edges", line)
        if name == "*states" and not self.ends:
            self._listed, self._labels, self.remark = {}, {}, "the states are the vertices"
        elif name == "*vertices" and size:
            check_size(self._file, line, size[0], 0)
            self.n, self._first_mode = size[0], sum(size[1:])
        elif name != "*network" and not (name in _EDGE_SECTIONS and self.n):
            cause = f"expected '*Vertices N' and then edges, but found {shorten(' '.join(fields))}"
            raise self._file.error(cause, line)
        elif name == "*matrix":
            self._promised = self._first_mode or self.n
        elif size and name in _EDGE_SECTIONS[:3]:
            self._promised = size[0]
        self._section = name

    def close_section(self, line: int) -> None:
        if self._rows < self._promised:
            cause = f"{self._section} should have {self._promised:,} lines, and has {self._rows:,}"
            raise self._file.error(f"{cause}; get a complete copy", line)
        self._rows = self._promised = 0
        if self._section in _LISTS:
            self._settle_ids()

    def _settle_ids(self) -> None:
        """Ids outside 1 to n are the file's own only if it lists every vertex."""
        if self._section == "*states":
            self.n = len(self._listed)
        is_own = len(self._listed) == self.n and not all(0 < id <= self.n for id in self._listed)
        self.own_ids = set(self._listed) if is_own else set()
        for id, line in self._listed.items():
            self._vertex(str(id), line)

    def add(self, line: int, fields: list[str]) -> None:
        self._rows += 1
        if self._section in _LISTS:
            id = fields[0]
            vertex = int(id) if _is_id(id) else self._vertex(id, line)
            self._listed[vertex] = line
            self._labels.setdefault(fields[:2][-1], vertex)
        elif self._section in _EDGE_SECTIONS:
            head, *neighbours = self._list(line, fields)
            u = self._vertex(head, line)
            if neighbours and not self.ends:
                self.reading = Reading(
                    "pajek", [], [], line - 1, [head, neighbours[0]], self.remark
                )
            for neighbour in neighbours:
                self.ends.extend((u, self._vertex(neighbour, line)))

    def _list(self, line: int, fields: list[str]) -> list[str]:
        """A vertex and its neighbours."""
        fields = fields[re.fullmatch(r"\d+:", fields[0]) is not None :]  # a relation
        if self._section == "*matrix":
            cells = list(map(cell_value, fields))
            if None in cells or len(cells) != self.n - self._first_mode:
                cause = f"a row of the matrix needs {self.n - self._first_mode:,} numbers"
                raise self._file.error(f"{cause}; correct it", line)
            near = (v for v, cell in enumerate(cells, self._first_mode + 1) if cell)
            return list(map(str, (self._rows, *near)))
        if self._section.endswith("list") and fields:
            return [field.removeprefix("-") for field in fields]  # the sign is the weight's
        if len(fields) < 2:
            raise self._file.error("an edge needs two ids; correct it", line)
        return fields[:2]

    def _vertex(self, id: str, line: int) -> int:
        vertex = int(id) if _is_id(id) else self._labels.get(id, -1)
        if self.own_ids and vertex not in self.own_ids:
            raise self._file.error(f"the id {shorten(id)} is not listed above; correct it", line)
        if not self.own_ids and not 1 <= vertex <= self.n:
            cause = f"the id {shorten(id)} is outside the range 1 to {self.n}; correct it"
            raise self._file.error(cause, line)
        return vertex


def read(file: InputFile) -> EdgeList:
    network = _Network(file)
    for line, fields in Scanner(file).strings():
        (network.open_section if fields[0].startswith("*") else network.add)(line, fields)
    network.close_section(file.last_line)
    if not network.n:
        raise file.error("expected the line '*Vertices N'", 1)
    pairs = PairBuffer()
    pairs.add(*np.frombuffer(network.ends, np.int64).reshape(-1, 2).T)
    if network.own_ids:  # a vertex is paired with itself too, which keeps it if it has no edge
        pairs.add(*np.array([list(network.own_ids)] * 2))
        graph = pairs.on_distinct_ids()
        graph.dropped["self_loops"] -= network.n
    else:
        graph = pairs.on_range(network.n, first_id=1)
    graph.reading = network.reading
    return graph
