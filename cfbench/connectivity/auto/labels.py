"""The components of the whole graph, as a union-find that can be flattened.

Flat labels name every vertex's root, so a query is two reads.
"""

from cfbench.connectivity.auto.union_find import UnionFind
from cfbench.connectivity.structure import Answers, Pairs, ends_at
from cfbench.jit.memory import I32, Array


class ComponentLabels(UnionFind):
    n: int
    is_current: bool  # whether they are the components of the present edges
    is_flat: bool
    sizes: Array[int]  # by root; counted when first asked for
    has_sizes: bool
    joined: Array[int]  # a second union-find, over roots: the parent plus one. 0 between calls

    def __init__(self, n: int) -> None:
        super().__init__(n)
        self.n = n
        self.sizes, self.joined = Array(I32, n), Array(I32, n)
        self.is_current = False

    def join(self, u: int, v: int) -> bool:
        """unite, which also keeps the sizes and is_flat."""
        a, b = self.find(u), self.find(v)
        if a == b:
            return False
        low, high = min(a, b), max(a, b)
        self.parent[high] = low
        if self.has_sizes:
            self.sizes[low] += self.sizes[high]
        self.is_flat = False
        return True

    def flatten_within(self, start: int, stop: int) -> None:
        """Have each vertex of the range name its root, or an ancestor below the range."""
        parent = self.parent
        for v in range(start, stop):
            above = parent[v]
            parent[v] = parent[above if above >= start else v]

    def flatten_across(self, start: int, stop: int) -> None:
        """After flatten_within on every range, a walk takes at most a step for each."""
        parent = self.parent
        for v in range(start, stop):
            root = parent[parent[v]]
            while root != parent[root]:
                root = parent[root]
            parent[v] = root

    def size(self, v: int) -> int:
        if not self.has_sizes:
            for u in range(self.n):
                self.sizes[u] = 0
                self.sizes[self.find(u)] += 1
            self.has_sizes = True
        return self.sizes[self.find(v)]

    def height(self) -> int:
        """O(n)."""
        most = 0
        if self.is_flat:
            for v in range(self.n):
                most |= self.parent[v] != v
            return most
        depth = self.joined
        for v in range(self.n):
            depth[v] = depth[self.parent[v]] + (self.parent[v] != v)
            most = max(most, depth[v])
        for v in range(self.n):
            depth[v] = 0
        return most

    # Rows of a batch, with two or three columns. Each is checked as it is read.

    def answer(self, rows: Pairs, answers: Answers, start: int, stop: int) -> int:
        """Returns the first row that is out of range, or stop."""
        parent, n, is_flat = self.parent, self.n, self.is_flat
        ends, given = rows[start:stop, rows.shape[1] - 2 :], answers[start:stop]
        for row in range(len(ends)):  # from 0, so that Numba knows that no index is negative
            u, v = int(ends[row, 0]), int(ends[row, 1])
            if (u | v | n - 1 - u | n - 1 - v) < 0:
                return start + row
            given[row] = parent[u] == parent[v] if is_flat else self.find(u) == self.find(v)
        return stop

    def tell_splits(self, rows: Pairs, answers: Answers, start: int, stop: int) -> None:
        """Say which of the deletions that led to these labels split a component.

        They are those that merge two when the edges are put back, last first.
        """
        for row in range(stop - 1, start - 1, -1):
            a, b = self._roots_of(rows, row)
            a, b = self._find_joined(a), self._find_joined(b)
            answers[row] = a != b
            if a != b:
                self.joined[max(a, b)] = min(a, b) + 1
        for row in range(start, stop):
            a, b = self._roots_of(rows, row)
            self.joined[a] = self.joined[b] = 0

    def _roots_of(self, rows: Pairs, row: int) -> tuple[int, int]:
        u, v = ends_at(rows, row)
        return (self.find(u), self.find(v)) if 0 <= u < self.n and 0 <= v < self.n else (0, 0)

    def _find_joined(self, root: int) -> int:
        joined = self.joined
        while joined[root]:
            above = joined[root] - 1
            joined[root] = joined[above] or joined[root]
            root = joined[root] - 1
        return root
