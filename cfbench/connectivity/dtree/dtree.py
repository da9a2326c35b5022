"""D-Tree (Chen, Lachish, Helmer and Böhlen, PVLDB 15(11), 2022).

One rooted spanning tree for each component, kept shallow by heuristics. There is no bound but the
trivial one: an operation walks to the root, and deleting a tree edge reads all edges of the
smaller piece. The parent array alone says which of a vertex's neighbours are its children, so
reshaping a tree touches no edge set.
"""

from cfbench.connectivity.check import require
from cfbench.connectivity.dtree.check import check_dtree
from cfbench.connectivity.dtree.rooted_trees import RootedTrees
from cfbench.connectivity.edges.edge_sets import ABSENT
from cfbench.connectivity.edges.words import level_of, neighbour_of
from cfbench.connectivity.structure import MISSING, OK, Answers, Pairs, Structure, ends_at
from cfbench.jit.compiled import inline
from cfbench.jit.memory import I32, U8, Array

_BLOCK = 64  # queries that walk together


class DTree(Structure):
    trees: RootedTrees
    piece: Array[int]  # the smaller piece after a cut, breadth first
    in_piece: Array[int]  # by vertex
    ends: Array[int]  # the vertices of a block of queries
    shortcuts: int  # insertions within a tree that reshaped it

    def __init__(self, n: int, max_edges: int) -> None:
        super().__init__(n, max_edges)
        self.trees = RootedTrees(n, 2 * _BLOCK)
        self.piece = Array(I32, n)
        self.in_piece = Array(U8, n)
        self.ends = Array(I32, 2 * _BLOCK)

    @inline
    def insert(self, u: int, v: int) -> int:
        outcome = self.edges.add(u, v, 1, False)
        if outcome != OK:
            return outcome
        trees = self.trees
        root_u, depth_u, root_v, depth_v = trees.locate(u, v)
        if root_u != root_v:
            if trees.size[root_u] > trees.size[root_v]:
                u, v, root_u, root_v = v, u, root_v, root_u
            trees.link(u, root_u, v, root_v)
            self.components -= 1
        elif depth_u >= depth_v + 2:
            self.shortcut(u, v, depth_u - depth_v)
        elif depth_v >= depth_u + 2:
            self.shortcut(v, u, depth_v - depth_u)
        return OK

    def shortcut(self, deep: int, shallow: int, gap: int) -> None:
        """Hang deep, with the nearest gap - 3 of its ancestors, under shallow."""
        top = deep
        for _ in range(gap - 3):
            top = self.trees.parent[top]
        root = self.trees.cut(top)
        self.trees.link(deep, top, shallow, root)
        self.shortcuts += 1

    @inline
    def delete(self, u: int, v: int) -> int:
        if self.edges.remove(u, v) == ABSENT:
            return MISSING
        if self.trees.parent[u] == v:
            self.reconnect(u)
        elif self.trees.parent[v] == u:
            self.reconnect(v)
        else:
            self.nontree_deletions += 1
        return OK

    def reconnect(self, child: int) -> None:
        """Cut child from its parent, and link the pieces again if an edge joins them."""
        trees = self.trees
        smaller, larger = child, trees.cut(child)
        if trees.size[smaller] > trees.size[larger]:
            smaller, larger = larger, smaller
        size = trees.size[smaller]
        self.gather_piece(smaller)
        near, far = self.shallowest_replacement(size)
        centroid = smaller
        for index in range(size):
            v = self.piece[index]
            self.in_piece[v] = 0
            if 2 * trees.size[v] > size:
                centroid = v
        if near != ABSENT:
            trees.link(near, smaller, far, larger)
        else:
            trees.recentre(centroid, size)
            self.components += 1

    def gather_piece(self, root: int) -> None:
        self.piece[0], self.in_piece[root] = root, 1
        head, count = 0, 1
        while count < self.trees.size[root]:
            u = self.piece[head]
            head += 1
            if self.trees.size[u] == 1:
                continue
            start, stop = self.edges.slots(u)
            for slot in range(start, stop):
                entry = self.edges.entry(slot)
                v = neighbour_of(entry)
                if level_of(entry) and self.trees.parent[v] == u:
                    self.piece[count], self.in_piece[v] = v, 1
                    self.edges.prefetch_home(v)
                    count += 1

    def shallowest_replacement(self, size: int) -> tuple[int, int]:
        """Of the edges that leave the piece, the first whose far end is shallowest; or ABSENT."""
        near, far, least = ABSENT, ABSENT, self.n
        for index in range(size):
            u = self.piece[index]
            start, stop = self.edges.slots(u)
            for slot in range(start, stop):
                entry = self.edges.entry(slot)
                if not level_of(entry):
                    continue
                self.edges_fetched += 1
                v = neighbour_of(entry)
                depth = least if self.in_piece[v] else self.trees.depth(v, least)
                if depth < least:
                    near, far, least = u, v, depth
        return near, far

    def answer_queries(self, pairs: Pairs, answers: Answers) -> int:
        """Walk a block of queries at a time, with the effect of taking them one by one.

        A reroot makes the block's later walks stale, so the next block starts after it, and is
        small: the walks that are thrown away never outnumber the others by much.
        """
        row, block = 0, _BLOCK
        while row < len(pairs):
            count = self.read_block(pairs, row, min(block, len(pairs) - row))
            if count == 0:
                break
            self.trees.climb(self.ends, 2 * count)
            block = min(2 * block, _BLOCK)
            for query in range(count):
                a, b = self.ends[2 * query], self.ends[2 * query + 1]
                answers[row] = self.trees.root_above(a) == self.trees.root_above(b)
                row += 1
                # Both walks are over, so rerooting for one cannot mislead the other.
                if self.trees.promote(a) | self.trees.promote(b):
                    block = 1
                    break
        return row

    def connected(self, u: int, v: int) -> bool:
        a, b = self.trees.climb_two(u, v)
        answer = self.trees.root_above(a) == self.trees.root_above(b)
        self.trees.promote(a)
        self.trees.promote(b)
        return answer

    def read_block(self, pairs: Pairs, first: int, count: int) -> int:
        """Copy rows to ends, up to the first that is out of range. Returns their number."""
        for query in range(count):
            u, v = ends_at(pairs, first + query)
            if not self.in_range(u, v):
                return query
            self.ends[2 * query], self.ends[2 * query + 1] = u, v
        return count

    def representative(self, v: int) -> int:
        return self.trees.root(v)

    def component_size(self, v: int) -> int:
        return self.trees.size[self.trees.root(v)]

    def height(self) -> int:
        """O(n), by marking each vertex's depth in piece: a walk from each could be quadratic."""
        depths, parent, most = self.piece, self.trees.parent, 0
        for v in range(self.n):
            depths[v] = 0 if parent[v] == self.n else ABSENT
        for v in range(self.n):
            known, steps = v, 0
            while depths[known] == ABSENT:
                known, steps = parent[known], steps + 1
            most = max(most, depths[known] + steps)
            node = v
            for depth in range(depths[known] + steps, depths[known], -1):
                depths[node], node = depth, parent[node]
        return most

    def counters(self) -> dict[str, int]:
        heuristics = {"shortcuts": self.shortcuts, "recentrings": self.trees.recentrings}
        return super().counters() | heuristics

    def prefetch_far(self, v: int) -> None:
        self.trees.parent.prefetch(v)
        self.trees.size.prefetch(v)

    def prefetch_near(self, v: int) -> None:
        self.trees.parent.prefetch(self.trees.parent[v])

    def check(self) -> None:
        check_dtree(self, self.trees)
        require(not self.in_piece.view().any(), "a search left its mark")


def create(n: int, max_edges: int) -> DTree:
    return DTree(n, max_edges)
