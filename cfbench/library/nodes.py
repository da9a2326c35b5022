"""Which vertex of the structure stands for which of the user's nodes."""

from array import array
from collections.abc import Hashable, Iterable
from typing import Any

_VACANT: Any = object()  # the node of a vertex that stands for none


class Nodes:
    """A removed node's vertex is used again. An interrupted call may at worst leave one unused."""

    def __init__(self) -> None:
        self.vertex: dict[Any, int] = {}
        self.node: list[Any] = []
        self._ages = array("q")  # by vertex: how many nodes were added before its own
        self._added = 0
        self._vacant: set[int] = set()
        self.log: list[tuple[list[int], Any, int]] = []  # vertices, and their earlier node and age

    def vacant_vertex(self) -> int:
        if self._vacant:
            return self._vacant.pop()
        self._ages.append(0)
        self.node.append(_VACANT)
        return len(self.node) - 1

    def vacant_vertices(self, count: int) -> list[int]:
        reused = [self._vacant.pop() for _ in range(min(count, len(self._vacant)))]
        first, more = len(self.node), count - len(reused)
        self._ages.frombytes(bytes(more * self._ages.itemsize))
        self.node += [_VACANT] * more
        return [*reused, *range(first, first + more)]

    def add(self, vertices: list[int], nodes: Iterable[Hashable], logged: bool) -> None:
        if logged:
            self.log.append((vertices, _VACANT, 0))
        age, self._added = self._added, self._added + len(vertices)
        for index, node in enumerate(nodes):
            v = vertices[index]
            self.node[v], self._ages[v], self.vertex[node] = node, age + index, v

    def remove(self, v: int) -> None:
        self.log.append(([v], self.node[v], self._ages[v]))
        self.vacate(v)

    def vacate(self, v: int) -> None:
        self.vertex.pop(self.node[v], None)
        self.node[v] = _VACANT
        self._vacant.add(v)

    def roll_back(self, mark: int) -> None:
        """Undo all since the log had this length. It may be interrupted and called again."""
        while len(self.log) > mark:
            vertices, node, age = self.log[-1]
            for v in vertices:
                self.vacate(v)
                if node is not _VACANT:
                    self._vacant.discard(v)
                    self.node[v], self._ages[v], self.vertex[node] = node, age, v
            self.log.pop()

    def in_order(self, vertices: Iterable[int]) -> list[int]:
        """That in which their nodes were added."""
        return sorted(vertices, key=self._ages.__getitem__)

    def named(self, vertices: Iterable[int]) -> Iterable[Any]:
        return map(self.node.__getitem__, vertices)
