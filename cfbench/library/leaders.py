"""The id and size of every component, over any structure.

One vertex of each component is its leader, and holds both. A table leads from the structure's
representative of a component to its leader. That table is only a hint, since a structure may
renumber its representatives: each lookup checks it, and a wrong hint has all of them written anew.
An update points the hints of its own components, so that happens only after a structure has
rebuilt itself, which took it longer.
"""

from cfbench.connectivity.structure import Structure
from cfbench.jit.bits import ceil_log2
from cfbench.jit.compiled import Compiled, native
from cfbench.jit.memory import I32, I64, Array, Record, record

NO_LEADER = -1


@record
class Part(Record):
    id: I64
    size: I32  # 0 unless this vertex is a leader


class Census(Compiled):
    """How many components have each size, as the leaves of a heap whose nodes say "some below"."""

    heap: Array[int]
    leaves: int
    components: int

    def __init__(self, n: int) -> None:
        self.leaves = 1 << ceil_log2(n + 2)
        self.heap = Array(I32, 2 * self.leaves)

    def count(self, size: int, change: int) -> None:
        """O(log n). Size 0 is no component."""
        if size == 0:
            return
        self.components += change
        node = self.leaves + size
        self.heap[node] += change
        while node > 1:
            some = int(self.heap[node] | self.heap[node ^ 1] != 0)
            node >>= 1
            if self.heap[node] == some:
                break
            self.heap[node] = some

    def largest(self) -> int:
        node = 1
        while node < self.leaves:
            node = 2 * node + (self.heap[2 * node + 1] != 0)
        return node - self.leaves


class Leaders(Compiled):
    structure: Structure
    parts: Array[Part]  # by vertex. One that stands for no node leads nothing, and has no leader.
    hints: Array[int]  # by representative
    marks: Array[int]  # by vertex: scratch for bulk calls, and 0 between them
    census: Census
    next_id: int
    rewrites: int  # of all the hints

    def __init__(self, structure: Structure, threads: int) -> None:
        self.structure = structure
        self.parts = Array(Part, structure.n)
        self.hints = Array(I32, 4 * structure.n + 64 + 1024 * threads)
        self.marks = Array(I32, structure.n)
        self.census = Census(structure.n)

    def moved_to(self, structure: Structure, threads: int) -> "Leaders":
        """The same leaders, for the same graph in a larger structure. Runs in Python."""
        moved = Leaders(structure, threads)
        moved.next_id, moved.rewrites = self.next_id, self.rewrites
        moved.parts.view()[: len(self.parts)] = self.parts.view()
        if self.census.components:
            native(moved.take_census)()
        return moved

    def take_census(self) -> None:
        for v in range(len(self.parts)):
            self.census.count(self.parts[v].size, 1)

    def new_id(self) -> int:
        self.next_id += 1
        return self.next_id - 1

    def set(self, v: int, id: int, size: int) -> None:
        part = self.parts[v]
        self.census.count(size, 1)
        self.census.count(part.size, -1)
        part.id, part.size = id, size

    def point(self, v: int) -> None:
        """Make the hint of v's component right, if v leads it."""
        if self.parts[v].size:
            self.hints[self._representative(v)] = v

    def hinted(self, v: int) -> int:
        """The leader of v, or NO_LEADER if the hint is wrong."""
        representative = self._representative(v)
        hint = self.hints[representative]
        is_near = hint == v or self._representative(hint) == representative
        return hint if is_near and self.parts[hint].size else NO_LEADER

    def of(self, v: int) -> int:
        """The leader of v. Amortised O(log n)."""
        leader = self.hinted(v)
        if leader == NO_LEADER:
            self.rewrites += 1
            for other in range(len(self.parts)):
                self.point(other)
            leader = self.hints[self._representative(v)]
        return leader

    def outranks(self, a: int, b: int) -> bool:
        """Whether a keeps its id if these two leaders' components merge."""
        first, second = self.parts[a], self.parts[b]
        return first.size > second.size or (first.size == second.size and first.id < second.id)

    def _representative(self, v: int) -> int:
        representative = self.structure.representative(v)
        if representative >= len(self.hints):
            raise AssertionError("a backend's representatives exceed their bound")
        return representative
