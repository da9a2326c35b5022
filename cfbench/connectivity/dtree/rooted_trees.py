"""D-Tree's spanning forest: a parent and a subtree size for each vertex.

Each operation costs the depth of the vertices that it is given.
"""

from cfbench.jit.bits import choose
from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import I32, I64, Array

_VERTEX_BITS = 32


class RootedTrees(Compiled):
    nil: int  # the parent of every root, and of itself
    parent: Array[int]
    size: Array[int]
    walks: Array[int]  # those of a climb that are under way: an index above a vertex
    recentrings: int  # roots moved to a vertex that held more than half of the tree

    def __init__(self, n: int, max_walks: int) -> None:
        self.nil = n
        self.parent = Array(I32, n + 1)
        self.size = Array(I32, n)
        self.walks = Array(I64, max_walks)
        self.parent.view()[:] = n
        self.size.view()[:] = 1

    def root(self, v: int) -> int:
        while self.parent[v] != self.nil:
            v = self.parent[v]
        return v

    def depth(self, v: int, limit: int) -> int:
        """The depth of v, or limit if that is less."""
        depth = 0
        while depth < limit and self.parent[v] != self.nil:
            v, depth = self.parent[v], depth + 1
        return depth

    def locate(self, u: int, v: int) -> tuple[int, int, int, int]:
        """The root and depth of u, then of v. The walks go in step, to overlap their misses."""
        parent, nil, depth_u = self.parent, self.nil, 0
        while parent[u] != nil and parent[v] != nil:
            u, v, depth_u = parent[u], parent[v], depth_u + 1
        depth_v = depth_u
        while parent[u] != nil:
            u, depth_u = parent[u], depth_u + 1
        while parent[v] != nil:
            v, depth_v = parent[v], depth_v + 1
        return u, depth_u, v, depth_v

    def climb(self, vertices: Array[int], count: int) -> None:
        """Replace each vertex by the last one before its root; a root stays.

        All walks rise together. Depths vary widely, so those that arrive drop out.
        """
        parent, walks, nil = self.parent, self.walks, self.nil
        for index in range(count):
            walks[index] = index << _VERTEX_BITS | vertices[index]
        while count:
            rising = 0
            for walk in range(count):
                index, v = walks[walk] >> _VERTEX_BITS, walks[walk] & (1 << _VERTEX_BITS) - 1
                above = parent[v]
                vertices[index] = v
                walks[rising] = index << _VERTEX_BITS | above
                rising += parent[above] != nil
            count = rising

    def climb_two(self, a: int, b: int) -> tuple[int, int]:
        """climb, for one query. The two walks go in step, and end in one branch."""
        parent, nil, is_going = self.parent, self.nil, True
        while is_going:
            above_a, above_b = parent[a], parent[b]
            a_rises, b_rises = parent[above_a] != nil, parent[above_b] != nil
            a, b = choose(a_rises, above_a, a), choose(b_rises, above_b, b)
            is_going = a_rises | b_rises
        return a, b

    def root_above(self, v: int) -> int:
        """For a root or the child of one."""
        above = self.parent[v]
        return v if above == self.nil else above

    def promote(self, v: int) -> bool:
        """Make v the root if it is the root's child and holds more than half of the tree."""
        root = self.root_above(v)
        if (2 * self.size[v] > self.size[root]) & (root != v) and self.parent[root] == self.nil:
            self.recentre(v, self.size[root])
            return True
        return False

    def cut(self, child: int) -> int:
        """Make a root of child. Returns the root of what remains."""
        root, above, size = child, self.parent[child], self.size[child]
        self.parent[child] = self.nil
        while above != self.nil:
            self.size[above] -= size
            root, above = above, self.parent[above]
        return root

    def link(self, u: int, root_u: int, v: int, root_v: int) -> None:
        """Reroot u's tree at u and hang it under v. The deepest vertex from v up that then holds
        more than half of the tree becomes its root."""
        size = self.size[root_u]
        total = size + self.size[root_v]
        self.reroot(u, size)
        self.parent[u] = v
        centroid = self.nil
        while v != self.nil:
            self.size[v] += size
            if centroid == self.nil and 2 * self.size[v] > total:
                centroid = v
            v = self.parent[v]
        self.recentre(centroid, total)

    def recentre(self, v: int, total: int) -> None:
        if self.parent[v] != self.nil:
            self.reroot(v, total)
            self.recentrings += 1

    def reroot(self, v: int, total: int) -> None:
        """Reverse the path from v to the root of its tree, which has total vertices."""
        below, outside = self.nil, 0
        while v != self.nil:
            above, self.parent[v] = self.parent[v], below
            outside, self.size[v] = self.size[v], total - outside
            below, v = v, above
