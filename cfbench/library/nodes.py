"""Which vertex of the structure stands for which of the user's nodes."""

from array import array
from collections.abc import Collection, Hashable, Iterable
from typing import Any

# How to undo each change that is made in Python: a function and its arguments, noted before the
# change. It must not matter how much of the change was made, or how often the function is called.
UndoLog = list[tuple[Any, ...]]

_VACANT: Any = object()  # the node of a vertex that stands for none


class Nodes:
    """A removed node's vertex is used again. An interrupted call may at worst leave some unused."""

    def __init__(self, log: UndoLog) -> None:
        self.vertex: dict[Any, int] = {}
        self.node: list[Any] = []
        self._ages = array("q")  # by vertex: how many nodes were added before its own
        self._added = 0
        self._vacant: dict[int, None] = {}  # set.pop scans all the room that the set ever had
        self._log = log

    def room_for(self, count: int) -> int:
        """How many vertices the structure needs for so many more nodes."""
        return len(self.node) + count - len(self._vacant)

    def add(self, node: Hashable) -> int:
        """One that is absent. Returns its vertex."""
        if self._vacant:
            v = self._vacant.popitem()[0]
        else:
            v = len(self.node)
            self._ages.append(0)
            self.node.append(_VACANT)
        self._log.append((self._vacate, v))
        self._added += 1
        self.node[v], self._ages[v], self.vertex[node] = node, self._added, v
        return v

    def add_many(self, nodes: Collection[Hashable]) -> list[int]:
        vertices = [self._vacant.popitem()[0] for _ in range(min(len(nodes), len(self._vacant)))]
        first, more = len(self.node), len(nodes) - len(vertices)
        self._ages.frombytes(bytes(more * self._ages.itemsize))
        self.node += [_VACANT] * more
        vertices += range(first, first + more)
        self._log.append((self._vacate, *vertices))
        age, self._added = self._added + 1, self._added + len(nodes)
        for index, node in enumerate(nodes):
            v = vertices[index]
            self.node[v], self._ages[v], self.vertex[node] = node, age + index, v
        return vertices

    def remove(self, v: int) -> None:
        self._log.append((self._restore, v, self.node[v], self._ages[v]))
        self._vacate(v)

    def _vacate(self, *vertices: int) -> None:
        for v in vertices:
            self.vertex.pop(self.node[v], None)
            self.node[v] = _VACANT
            self._vacant[v] = None

    def _restore(self, v: int, node: Hashable, age: int) -> None:
        self._vacant.pop(v, None)
        self.node[v], self._ages[v], self.vertex[node] = node, age, v

    def in_order(self, vertices: Iterable[int]) -> list[int]:
        """That in which their nodes were added."""
        return sorted(vertices, key=self._ages.__getitem__)

    def named(self, vertices: Iterable[int]) -> Iterable[Any]:
        return map(self.node.__getitem__, vertices)
