"""Queries on a forest of parent pointers, many walks at a time.

A walk to the root is a chain of cache misses that ends in a mispredicted branch. Moving a block
of walks up one step at a time overlaps the misses and needs no branch per walk. Every query
still walks from its own two vertices, until they meet or both are roots; nothing is remembered
between queries.
"""

from cfbench.connectivity.structure import Answers, Pairs, Structure, ends_at
from cfbench.jit.bits import choose
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I64, U32, Array, Struct, packed

_BLOCK = 256  # queries
# Up to so many vertices the parents stay in the cache, and a walk takes two steps in each round.
_CACHED_VERTICES = 1 << 17


@packed
class Walk(Struct):
    """Where the two ends of a query have got to."""

    a: U32
    b: U32
    query: I64  # its place in the block


class RootWalks(Compiled):
    """Vertex v starts at node v. A root's parent is nil."""

    parent: Array[int]
    n: int
    nil: int
    walks: Array[Walk]

    def __init__(self, parent: Array[int], n: int, nil: int) -> None:
        self.parent = parent
        self.n = n
        self.nil = nil
        self.walks = Array(Walk, _BLOCK)

    def root(self, node: int) -> int:
        while self.parent[node] != self.nil:
            node = self.parent[node]
        return node

    def connected(self, a: int, b: int) -> bool:
        """The two walks go in step, so that their misses overlap and they end in one branch."""
        is_going = True
        while is_going:
            a, b, is_going = self._step(a, b, self.nil)
        return a == b

    @inline
    def _step(self, a: int, b: int, nil: int) -> tuple[int, int, bool]:
        """Move each end that is no root to its parent. False once they are equal or were roots."""
        above_a, above_b = self.parent[a], self.parent[b]
        a_rises, b_rises = above_a != nil, above_b != nil
        a, b = choose(a_rises, above_a, a), choose(b_rises, above_b, b)
        return a, b, (a_rises | b_rises) & (a != b)

    def height(self) -> int:
        most = 0
        for node in range(self.n):
            steps = 0
            while self.parent[node] != self.nil:
                node = self.parent[node]
                steps += 1
            most = max(most, steps)
        return most

    def connected_rows(self, pairs: Pairs, answers: Answers, start: int, stop: int) -> int:
        """Answer rows from start on. Returns the first that is out of range, or stop."""
        for first in range(start, stop, _BLOCK):
            wanted = min(_BLOCK, stop - first)
            count = self._start(pairs, first, wanted)
            self._climb(count, answers[first:])
            if count < wanted:
                return first + count
        return stop

    def _start(self, pairs: Pairs, first: int, count: int) -> int:
        n = self.n
        for query in range(count):
            u, v = ends_at(pairs, first + query)
            if not (0 <= u < n and 0 <= v < n):
                return query
            self._move(query, u, v, query)
        return count

    def _move(self, index: int, a: int, b: int, query: int) -> None:
        walk = self.walks[index]
        walk.a, walk.b, walk.query = a, b, query
        self.parent.prefetch(a)
        self.parent.prefetch(b)

    def _climb(self, count: int, answers: Answers) -> None:
        """Each round keeps the unfinished walks, at the front, and takes no branch for that."""
        nil, is_cached = self.nil, self.n <= _CACHED_VERTICES
        while count:
            kept = 0
            for index in range(count):
                walk = self.walks[index]
                query = walk.query
                a, b, is_going = self._step(walk.a, walk.b, nil)
                if is_cached:
                    a, b, is_going = self._step(a, b, nil)
                answers[query] = a == b
                self._move(kept, a, b, query)
                kept += is_going
            count = kept


class WalkedStructure(Structure):
    """A backend whose components are the trees of a forest of parent pointers."""

    walks: RootWalks

    def connected(self, u: int, v: int) -> bool:
        return self.walks.connected(u, v)

    def answer_queries(self, rows: Pairs, answers: Answers) -> int:
        return self.walks.connected_rows(rows, answers, 0, len(rows))

    def representative(self, v: int) -> int:
        return self.walks.root(v)

    def height(self) -> int:
        return self.walks.height()
