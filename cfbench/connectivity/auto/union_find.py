"""A union-find whose roots are the lowest vertices.

No vertex has a parent above itself, so one ascending pass finds every vertex's root. Linking by
index with halving or splicing takes amortised O(log n) (Tarjan and van Leeuwen).
"""

from cfbench.jit.bits import choose
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, Array
from cfbench.parallel.atomics import compare_and_swap


class UnionFind(Compiled):
    parent: Array[int]

    def __init__(self, length: int) -> None:
        self.parent = Array(I32, length)

    def reset(self, vertices: int) -> None:
        parent = self.parent
        for v in range(vertices):
            parent[v] = v

    @inline
    def find(self, v: int) -> int:
        parent = self.parent
        while parent[v] != parent[parent[v]]:
            parent[v] = parent[parent[v]]
            v = parent[v]
        return parent[v]

    @inline
    def unite(self, u: int, v: int, is_shared: bool) -> bool:
        """By Rem's splicing. Returns whether they were apart.

        Threads may splice at once: each goes on from the parent that it replaced, so an overwritten
        splice loses nothing. Only linking a root must be atomic.
        """
        parent = self.parent
        above_u, above_v = parent[u], parent[v]
        while above_u != above_v:
            is_ordered = above_u > above_v
            u, v = choose(is_ordered, u, v), choose(is_ordered, v, u)
            above_u, above_v = max(above_u, above_v), min(above_u, above_v)
            if u != above_u:
                parent[u] = above_v
                u = above_u
            elif not is_shared:
                parent[u] = above_v
                return True
            elif compare_and_swap(parent, u, u, above_v) == u:
                return True
            above_u = parent[u]
        return False

    def number_components(self, vertices: int, numbers: Array[int]) -> int:
        """Give each vertex the number of its component, from 0, and return how many there are.

        numbers may be parent itself, which is then no union-find any more.
        """
        parent, count = self.parent, 0
        for v in range(vertices):
            above = parent[v]
            numbers[v] = choose(above == v, count, numbers[above])
            count += above == v
        return count
