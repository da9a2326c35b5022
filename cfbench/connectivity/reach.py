"""The neighbours and the component of a vertex, read from the edge sets of any structure."""

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.edges.words import level_of, neighbour_of
from cfbench.jit.compiled import Compiled, native
from cfbench.jit.memory import I32, U8, Array


class Reach(Compiled):
    edges: EdgeSets
    found: Array[int]
    is_found: Array[int]  # all 0 between calls

    def __init__(self, edges: EdgeSets) -> None:
        self.edges = edges
        self.found = Array(I32, edges.n)
        self.is_found = Array(U8, edges.n)
        self._found = self.found.view()
        self._search = native(self.search)

    def neighbours(self, v: int) -> NDArray[np.int32]:
        """In no promised order. O(1 + degree). Runs in Python."""
        return self._found[1 : self._search(v, 1)].copy()

    def component(self, v: int) -> NDArray[np.int32]:
        """In no promised order. O(its vertices and edges). Runs in Python."""
        return self._found[: self._search(v, len(self._found))].copy()

    def search(self, v: int, most: int) -> int:
        """Breadth first from v, along the edges of most vertices. Returns the number found."""
        self.found[0], self.is_found[v] = v, 1
        done, count = 0, 1
        while done < min(count, most):
            count = self.expand(self.found[done], count)
            done += 1
        for index in range(count):
            self.is_found[self.found[index]] = 0
        return count

    def expand(self, u: int, count: int) -> int:
        start, stop = self.edges.slots(u)
        for slot in range(start, stop):
            entry = self.edges.entry(slot)
            v = neighbour_of(entry)
            if level_of(entry) and not self.is_found[v]:
                self.found[count], self.is_found[v] = v, 1
                self.edges.prefetch_home(v)
                count += 1
        return count
