"""The id and size of every component, over any structure.

One vertex of each component is its leader, and holds both. A table leads from the structure's
representative of a component to its leader. That table is only a hint, since a structure may
renumber its representatives: each lookup checks it, and a wrong hint has all of them written anew.
An update points the hints of its own components, so that happens only after a structure has
rebuilt itself, which took it longer.
"""

from cfbench.connectivity.structure import Structure
from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import I32, Array
from cfbench.library.ranking import NO_LEADER, Leader, Ranking


class Leaders(Compiled):
    structure: Structure
    parts: Array[Leader]  # by vertex. One that stands for no node leads nothing and has no leader.
    hints: Array[int]  # by representative
    marks: Array[int]  # by vertex: scratch for bulk calls, and 0 between them
    ranking: Ranking
    components: int
    next_id: int
    rewrites: int  # of all the hints

    def __init__(self, structure: Structure, threads: int) -> None:
        self.structure = structure
        self.ranking = Ranking(structure.n)
        self.parts = self.ranking.parts
        self.hints = Array(I32, 4 * structure.n + 64 + 1024 * threads)
        self.marks = Array(I32, structure.n)

    def moved_to(self, structure: Structure, threads: int) -> "Leaders":
        """The same leaders, for the same graph in another structure. Runs in Python."""
        moved = Leaders(structure, threads)
        moved.next_id, moved.rewrites = self.next_id, self.rewrites
        moved.components = self.components
        moved.ranking.copy_from(self.ranking)
        return moved

    def new_id(self) -> int:
        self.next_id += 1
        return self.next_id - 1

    def set(self, v: int, id: int, size: int) -> None:
        part = self.parts[v]
        self.components += int(size != 0) - int(part.size != 0)
        part.id, part.size = id, size
        self.ranking.note_change(v)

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

    def _representative(self, v: int) -> int:
        representative = self.structure.representative(v)
        if representative >= len(self.hints):
            raise AssertionError("a backend's representatives exceed their bound")
        return representative
