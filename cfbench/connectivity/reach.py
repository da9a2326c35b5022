"""Neighbours, components and shortest paths, read from the edge sets of any structure."""

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.edges.words import level_of, neighbour_of
from cfbench.jit.compiled import Compiled, Natives
from cfbench.jit.memory import I32, Array

_NOT_MET = -1


class BreadthFirst(Compiled):
    """A search from one vertex, a level at a time."""

    edges: EdgeSets
    found: Array[int]
    count: int
    expanded: int  # the found vertices from here on are the frontier
    parent: Array[int]  # plus one: 0 unless found. The origin is its own parent.

    def __init__(self, edges: EdgeSets) -> None:
        self.edges = edges
        self.found = Array(I32, edges.n)
        self.parent = Array(I32, edges.n)

    def start(self, origin: int) -> None:
        self.found[0], self.parent[origin] = origin, origin + 1
        self.count, self.expanded = 1, 0

    def frontier(self) -> int:
        return self.count - self.expanded

    def advance(self, other: "BreadthFirst") -> int:
        """Find the next level, but stop at a vertex that other has found, and return it."""
        first, self.expanded = self.expanded, self.count
        for index in range(first, self.expanded):
            u = self.found[index]
            start, stop = self.edges.slots(u)
            for slot in range(start, stop):
                entry = self.edges.entry(slot)
                v = neighbour_of(entry)
                if level_of(entry) and not self.parent[v]:
                    self.found[self.count], self.parent[v] = v, u + 1
                    self.count += 1
                    if other.count and other.parent[v]:
                        return v
                    self.edges.prefetch_home(v)
        return _NOT_MET

    def trace(self, v: int, path: Array[int], length: int) -> int:
        """Append the ancestors of v to path. Returns its new length."""
        while self.parent[v] != v + 1:
            v = path[length] = self.parent[v] - 1
            length += 1
        return length

    def forget(self) -> int:
        """Returns how many it had found. They stay listed until the next start."""
        count, self.count = self.count, 0
        for index in range(count):
            self.parent[self.found[index]] = 0
        return count


class Reach(Compiled):
    edges: EdgeSets
    near: BreadthFirst
    far: BreadthFirst
    route: Array[int]

    def __init__(self, edges: EdgeSets) -> None:
        self.edges = edges
        self.near, self.far = BreadthFirst(edges), BreadthFirst(edges)
        self.route = Array(I32, edges.n)
        self._found, self._route = self.near.found.view(), self.route.view()
        self._native = Natives(self)

    def neighbours(self, v: int) -> NDArray[np.int32]:
        """In no promised order. O(1 + degree). Runs in Python."""
        return self._found[1 : self._native.search(v, False)].copy()

    def component(self, v: int) -> NDArray[np.int32]:
        """In no promised order. O(its vertices and edges). Runs in Python."""
        return self._found[: self._native.search(v, True)].copy()

    def path(self, u: int, v: int) -> list[int]:
        """A shortest one, for two connected vertices. Runs in Python."""
        if u == v:
            return [u]
        middle, length = self._native.search_between(u, v)
        route = self._route[:length].tolist()
        return route[:middle][::-1] + route[middle:]

    def search(self, v: int, to_the_end: bool) -> int:
        """One level or all of them. Returns the number of vertices found."""
        self.near.start(v)
        self.near.advance(self.far)
        while to_the_end and self.near.frontier():
            self.near.advance(self.far)
        return self.near.forget()

    def search_between(self, u: int, v: int) -> tuple[int, int]:
        """The side with the smaller frontier advances, until the two meet.

        route then leads from there back to u, and goes on with the way to v. Returns where each of
        the two parts ends.
        """
        near, far, meeting = self.near, self.far, _NOT_MET
        near.start(u)
        far.start(v)
        while meeting == _NOT_MET:
            if near.frontier() == 0 or far.frontier() == 0:
                raise AssertionError("no path joins two connected vertices")
            meeting = near.advance(far) if near.frontier() <= far.frontier() else far.advance(near)
        self.route[0] = meeting
        middle = near.trace(meeting, self.route, 1)
        length = far.trace(meeting, self.route, middle)
        near.forget()
        far.forget()
        return middle, length
