"""Many edges at once: what is done before and after the structure's own batch.

The batch counts as one step. Of the components that it merges, the largest keeps its id, and of
the pieces into which it splits a component, the largest does. All of this needs an open journal
with room, which also serves as the list of the leaders that the batch has met.
"""

from cfbench.connectivity.structure import Labels, Pairs, pair_at
from cfbench.library.edge_counts import Counts
from cfbench.library.journal import LEADER
from cfbench.library.multigraph import Multigraph
from cfbench.library.ranking import NO_LEADER

_AHEAD = 8  # rows
_UNNAMED = -1  # in place of an id


class BulkMultigraph(Multigraph):
    def add_vertices(self, vertices: Labels) -> None:
        for index in range(len(vertices)):
            self.add_vertex(int(vertices[index]))

    def rename(self, vertices: Labels, ids: Counts) -> None:
        """Give the components of these vertices these ids. The journal is not told."""
        for index in range(len(vertices)):
            leader = self.leaders.of(int(vertices[index]))
            self.leaders.set(leader, int(ids[index]), self.leaders.parts[leader].size)

    def before_insertion(self, rows: Pairs, fresh: Pairs) -> int:
        """Count the rows in, and merge their components' ids.

        Returns how many pairs had no edge yet, and lists them in fresh for the structure.
        """
        mark, count = self.journal.length, 0
        for row in range(len(rows)):
            u, v = self.look_ahead(rows, row)
            before = self.counts.get(u, v)
            self.set_count(u, v, before + 1)
            if before == 0 and u != v:
                fresh[count, 0], fresh[count, 1] = u, v
                count += 1
        first = self.journal.length
        for row in range(count):
            u, v = pair_at(fresh, row)
            self.unite(self.leaders.of(u), self.leaders.of(v))
        for index in range(first, self.journal.length):
            self.absorb(self.journal.entries[index].a)
        self.clear_marks(mark)
        return count

    def unite(self, a: int, b: int) -> None:
        a, b = self.find(a), self.find(b)
        if self.leaders.ranking.outranks(a, b):
            self.leaders.marks[b] = a + 1
        else:
            self.leaders.marks[a] = b + 1

    def find(self, leader: int) -> int:
        """In a union-find over the leaders met so far. A mark is the parent plus one."""
        marks = self.leaders.marks
        if marks[leader] == 0:
            self.note(leader)
            marks[leader] = leader + 1
        while marks[leader] != leader + 1:
            marks[leader] = marks[marks[leader] - 1]
            leader = marks[leader] - 1
        return leader

    def absorb(self, leader: int) -> None:
        keeper, parts = self.find(leader), self.leaders.parts
        if keeper != leader:
            self.leaders.set(keeper, parts[keeper].id, parts[keeper].size + parts[leader].size)
            self.leaders.set(leader, 0, 0)

    def before_deletion(self, rows: Pairs, gone: Pairs, origins: Pairs, every: bool) -> int:
        """Count the rows out: one edge for each, or every edge of its pair, if it has any.

        Returns how many pairs have no edge left, and lists them in gone for the structure; or
        -1 - row, for the first row with no edge. If any are gone, the rows' components lose their
        leaders, and origins says where each end's leader stands among the entries that follow.
        """
        count = 0
        for row in range(len(rows)):
            u, v = self.look_ahead(rows, row)
            before = self.counts.get(u, v)
            if before == 0 and not every:
                return -1 - row
            self.set_count(u, v, 0 if every else before - 1)
            if (before > 0 if every else before == 1) and u != v:
                gone[count, 0], gone[count, 1] = u, v
                count += 1
        if count:
            self.depose(rows, origins)
        return count

    def depose(self, rows: Pairs, origins: Pairs) -> None:
        """A mark is one more than the leader's place in the journal."""
        first, marks = self.journal.length, self.leaders.marks
        for row in range(len(rows)):
            for end in range(2):
                leader = self.leaders.of(int(rows[row, end]))
                if marks[leader] == 0:
                    self.note(leader)
                    marks[leader] = self.journal.length - first
                origins[row, end] = marks[leader] - 1
        for index in range(first, self.journal.length):
            self.leaders.set(self.journal.entries[index].a, 0, 0)
        self.clear_marks(first)

    def after_deletion(self, rows: Pairs, origins: Pairs, mark: int) -> None:
        """Give each piece a leader and an id. mark is the journal's length before the batch."""
        first, leaders = mark + len(rows), self.leaders
        for row in range(len(rows)):
            for end in range(2):
                v = int(rows[row, end])
                if leaders.hinted(v) == NO_LEADER:
                    self.lead(v, _UNNAMED, self.structure.component_size(v))
                    self.claim(v, self.journal.entries[first + int(origins[row, end])].a)
        for row in range(len(rows)):
            for end in range(2):
                v = int(rows[row, end])
                if leaders.parts[v].id == _UNNAMED:
                    origin = self.journal.entries[first + int(origins[row, end])]
                    is_heir = leaders.marks[origin.a] == v + 1
                    id = origin.value if is_heir else leaders.new_id()
                    leaders.set(v, id, leaders.parts[v].size)
        self.clear_marks(first)

    def claim(self, v: int, deposed: int) -> None:
        """A deposed leader's mark is one more than the leader of its first largest piece."""
        marks, parts = self.leaders.marks, self.leaders.parts
        if marks[deposed] == 0 or parts[v].size > parts[marks[deposed] - 1].size:
            marks[deposed] = v + 1

    def clear_marks(self, mark: int) -> None:
        for index in range(mark, self.journal.length):
            if self.journal.entries[index].kind == LEADER:
                self.leaders.marks[self.journal.entries[index].a] = 0

    def look_ahead(self, rows: Pairs, row: int) -> tuple[int, int]:
        """Returns this row."""
        u, v = pair_at(rows, min(row + _AHEAD, len(rows) - 1))
        self.counts.prefetch(u, v)
        return pair_at(rows, row)
