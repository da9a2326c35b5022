"""Parallel edges, stable component ids and undoing, over a structure that knows none of them.

The structure has an edge wherever two distinct vertices have one or more. Each method here is one
compiled call, which Ctrl-C cannot split. Vertices are taken on trust.
"""

from cfbench.connectivity.structure import FULL, MISSING, Structure
from cfbench.jit.compiled import Compiled, brief
from cfbench.library.edge_counts import EdgeCounts
from cfbench.library.journal import LEADER, PAIR, START, UNDONE, Journal
from cfbench.library.leaders import Leaders
from cfbench.library.single_calls import SingleCalls

# The ids and then the sizes of the larger and the smaller part of a merge or a split. The last
# is 0 if there was neither, and minus a refusal if nothing has changed.
MergeOrSplit = tuple[int, int, int, int]

ENTRIES_PER_EDGE = 5  # the most that one edge's update writes in the journal


class Multigraph(Compiled):
    structure: Structure
    calls: SingleCalls
    leaders: Leaders
    counts: EdgeCounts
    journal: Journal

    def __init__(self, leaders: Leaders, counts: EdgeCounts, journal: Journal) -> None:
        self.structure = leaders.structure
        self.calls = SingleCalls(leaders.structure)
        self.leaders = leaders
        self.counts = counts
        self.journal = journal

    # Updates

    @brief
    def add_vertex(self, v: int) -> bool:
        """Make a component of a vertex that has none. False if the journal is full."""
        if self.journal.room() == 0:
            return False
        self.lead(v, self.leaders.new_id(), 1)
        return True

    @brief
    def remove_vertex(self, v: int) -> None:
        """For one with no edges. Needs room in the journal."""
        self.lead(v, 0, 0)

    @brief
    def add(self, u: int, v: int) -> MergeOrSplit:
        if self.counts.room == 0 or self.journal.room() < ENTRIES_PER_EDGE:
            return 0, 0, 0, -FULL
        count = self.counts.get(u, v)
        if count or u == v:
            self.set_count(u, v, count + 1)
            return 0, 0, 0, 0
        a, b = self.leaders.of(u), self.leaders.of(v)
        if self.structure.insert(u, v) == FULL:
            return 0, 0, 0, -FULL
        self.set_count(u, v, 1)
        if a == b:
            self.keep_leading(a)
            return 0, 0, 0, 0
        return self.merge(a, b) if self.leaders.ranking.outranks(a, b) else self.merge(b, a)

    @brief
    def remove(self, u: int, v: int) -> MergeOrSplit:
        count = self.counts.get(u, v)
        if count == 0 or self.journal.room() < ENTRIES_PER_EDGE:
            return 0, 0, 0, -(FULL if count else MISSING)
        self.set_count(u, v, count - 1)
        if count > 1 or u == v:
            return 0, 0, 0, 0
        leader = self.leaders.of(u)
        self.calls.delete_edge(u, v)
        if self.connected(u, v):
            self.keep_leading(leader)
            return 0, 0, 0, 0
        size, whole = self.structure.component_size(u), self.leaders.parts[leader].size
        if 2 * size >= whole:
            return self.split(leader, u, v, size)
        return self.split(leader, v, u, whole - size)

    def merge(self, keeper: int, other: int) -> MergeOrSplit:
        kept, lost = self.leaders.parts[keeper], self.leaders.parts[other]
        outcome = kept.id, lost.id, kept.size, lost.size
        self.lead(keeper, kept.id, kept.size + lost.size)
        self.lead(other, 0, 0)
        return outcome

    def split(self, leader: int, keeper: int, other: int, size: int) -> MergeOrSplit:
        """The two ends of the lost edge lead the parts. keeper's has this size."""
        kept_id, rest = self.leaders.parts[leader].id, self.leaders.parts[leader].size - size
        new_id = self.leaders.new_id()
        self.lead(leader, 0, 0)
        self.lead(keeper, kept_id, size)
        self.lead(other, new_id, rest)
        return kept_id, new_id, size, rest

    def set_count(self, u: int, v: int, count: int) -> None:
        self.journal.write(PAIR, u, v, self.counts.set(u, v, count))

    def lead(self, v: int, id: int, size: int) -> None:
        self.note(v)
        self.leaders.set(v, id, size)
        self.leaders.point(v)

    def keep_leading(self, leader: int) -> None:
        """After an update that may have changed the representative, as undoing it may again."""
        self.note(leader)
        self.leaders.point(leader)

    def note(self, v: int) -> None:
        self.journal.write(LEADER, v, self.leaders.parts[v].size, self.leaders.parts[v].id)

    # Queries

    @brief
    def connected(self, u: int, v: int) -> bool:
        """Not by the structure's own query, which may change representatives."""
        return self.structure.representative(u) == self.structure.representative(v)

    @brief
    def count(self, u: int, v: int) -> int:
        return self.counts.get(u, v)

    @brief
    def id_and_size(self, v: int) -> tuple[int, int]:
        part = self.leaders.parts[self.leaders.of(v)]
        return part.id, part.size

    @brief
    def is_bridge(self, u: int, v: int) -> int:
        """1, 0 or minus a refusal."""
        count = self.counts.get(u, v)
        if count != 1 or u == v:
            return 0 if count else -MISSING
        leader = self.leaders.of(u)
        answer = self.calls.probe(u, v)
        self.leaders.point(leader)
        return answer

    # Undoing

    @brief
    def begin(self) -> bool:
        """Open the journal, if it is not open yet. False if it is full."""
        if self.journal.room() == 0:
            return False
        self.journal.write(START, 0, 0, self.leaders.next_id)
        return True

    def roll_back(self, mark: int) -> bool:
        """Undo all since the journal had this length. If False, call again with more room.

        It does not matter which of those updates have reached the structure.
        """
        journal = self.journal
        for index in range(journal.length - 1, mark - 1, -1):
            entry = journal.entries[index]
            if entry.kind == PAIR:
                if not self.restore_pair(entry.a, entry.b, entry.value):
                    return False
                entry.kind = UNDONE
        for index in range(journal.length - 1, mark - 1, -1):
            entry = journal.entries[index]
            if entry.kind == LEADER:
                self.leaders.set(entry.a, entry.value, entry.b)
            elif entry.kind == START:
                self.leaders.next_id = entry.value
        self.point_noted(mark)
        journal.length = min(journal.length, mark)
        return True

    def restore_pair(self, u: int, v: int, count: int) -> bool:
        if u != v and count == 0:
            self.calls.delete_edge(u, v)
        elif u != v and self.structure.insert(u, v) == FULL:
            return False
        self.counts.set(u, v, count)
        return True

    def point_noted(self, mark: int) -> None:
        """Make the hints right for every leader that the journal names from mark on."""
        for index in range(mark, self.journal.length):
            if self.journal.entries[index].kind == LEADER:
                self.leaders.point(self.journal.entries[index].a)
