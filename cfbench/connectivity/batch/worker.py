"""BatchInsertion and BatchDeletion, as the leader of a team runs them.

A batch is applied whole or not at all. The caller replays a refused one in order, to find its first
bad row.
"""

from cfbench.connectivity.batch.push import TOP
from cfbench.connectivity.batch.sweeps import LOST_EDGE, Sweeps
from cfbench.connectivity.batch.tables import Tables
from cfbench.connectivity.blocked.blocked import BlockedClusterForest
from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.blocked.search import FAR, NEAR, Link
from cfbench.connectivity.edges.edge_sets import ABSENT
from cfbench.connectivity.edges.words import is_tree, level_of
from cfbench.connectivity.structure import OK
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, Array
from cfbench.parallel import cells
from cfbench.parallel.lists import Borrowed
from cfbench.parallel.steps import parallel_for

APPLIED, BAD_ROW, LACKS_ROOM = range(3)

_UNCHANGED = 0  # the level of a row that has had no effect


class Batch(Compiled):
    count: int
    outcome: int
    new_roots: int


class Worker(Sweeps, Tables):
    """The leader alone writes the structure's own fields."""

    structure: BlockedClusterForest
    is_helper: bool
    batch: Batch
    given: Borrowed  # the caller's rows, which are read once, as another thread may write to them
    rows: Array[Link]
    nontree_deletions: int

    def __init__(self, structure: BlockedClusterForest, forest: BlockedForest) -> None:
        super().__init__(forest, structure.edges)
        self.set_up_tables(structure.edges)
        self.structure, self.batch = structure, Batch()
        self.given = Borrowed(I32)
        self.rows = Array(Link, structure.edges.max_edges())

    def flush(self) -> None:
        self.flush_sweeps()
        self.flush_tables()
        if self.forest.roots:
            cells.add(self.crew, self.batch, "new_roots", self.forest.roots)
            self.forest.roots = 0

    def update(self, count: int, inserting: bool) -> int:
        """What every thread calls. One entry point, so that what both share is compiled once."""
        if self.is_helper:
            self.follow()
            return APPLIED
        self.lead()
        self.structure.forest.flush()
        batch = self.batch
        batch.count, batch.outcome, batch.new_roots = count, APPLIED, 0
        if inserting:
            self._batch_insertion()
        else:
            self._batch_deletion()
        self.flush()
        if batch.outcome == APPLIED:
            self.structure.components += batch.new_roots
            self.structure.edges.count += count if inserting else -count
            self.structure.deletions += 0 if inserting else count
        self.dismiss()
        return batch.outcome

    def _batch_insertion(self) -> None:
        batch = self.batch
        parallel_for(batch.count, self._expect_row)
        if not self.resize_tables():
            batch.outcome = LACKS_ROOM
            parallel_for(batch.count, self._forget_row)
            return
        parallel_for(batch.count, self._add_row)
        if batch.outcome == APPLIED:
            self.sweep_down()
        else:
            self.pending.clear()
            parallel_for(batch.count, self._erase_row)
            self.resize_tables()

    def _batch_deletion(self) -> None:
        batch = self.batch
        parallel_for(batch.count, self._hide_row)
        if batch.outcome != APPLIED:
            parallel_for(batch.count, self._show_row)
            return
        parallel_for(batch.count, self._delete_row)
        self.resize_tables()  # with no room, the sparse tables stay as they are
        self.sweep_up()
        self.sweep_down()

    @inline
    def _read_row(self, index: int) -> bool:
        """False for a row that is no edge. It is kept as a self-loop."""
        row, u, v = self.rows[index], self.given[2 * index], self.given[2 * index + 1]
        is_edge = self.structure.check_edge(u, v) == OK
        row.u, row.v, row.level = u * is_edge, v * is_edge, _UNCHANGED
        if not is_edge:
            self.batch.outcome = BAD_ROW
        return is_edge

    @inline
    def _ahead(self, index: int, distance: int) -> int:
        return min(index + distance, self.batch.count - 1)

    # Insertion

    def _expect_row(self, index: int) -> None:
        later = 2 * self._ahead(index, FAR)
        for end in (self.given[later], self.given[later + 1]):
            self.edges.prefetch_home(end)
            self.arriving.prefetch(end)
        if self._read_row(index):
            self.expect_half(self.rows[index].u)
            self.expect_half(self.rows[index].v)

    def _forget_row(self, index: int) -> None:
        self.expect_none(self.rows[index].u)
        self.expect_none(self.rows[index].v)

    def _add_row(self, index: int) -> None:
        """A new edge starts at its lowest common ancestor."""
        row, far = self.rows[index], self.rows[self._ahead(index, FAR)]
        self.prefetch_ends(far, self.rows[self._ahead(index, NEAR)])
        self.arriving.prefetch(far.u)
        self.arriving.prefetch(far.v)
        u, v = min(row.u, row.v), max(row.u, row.v)
        if u == v:
            return
        self._forget_row(index)
        level = self.level_or_pend(u, v, False)
        if self.edges.find(u, v) != ABSENT or not self.edges.put(u, v, level, False):
            self.batch.outcome = BAD_ROW
            return
        self.edges.put(v, u, level, False)
        row.level = level
        if level != TOP:
            self.forest.set_bit(u, level)
            self.forest.set_bit(v, level)

    # Deletion

    def _hide_row(self, index: int) -> None:
        far, near = 2 * self._ahead(index, FAR), 2 * self._ahead(index, NEAR)
        self.edges.prefetch_home(min(self.given[far], self.given[far + 1]))
        u, v = self.given[near], self.given[near + 1]
        if self.structure.in_range(u, v):
            self.edges.prefetch_entry(min(u, v), max(u, v))
        if self._read_row(index):
            row = self.rows[index]
            entry = self.edges.hide(row.u, row.v)
            if entry == ABSENT:
                self.batch.outcome = BAD_ROW
            else:
                row.level, row.tree = level_of(entry), is_tree(entry)

    def _show_row(self, index: int) -> None:
        row = self.rows[index]
        if row.level != _UNCHANGED:
            self.edges.label(row.u, row.v, row.level, row.tree != 0)

    def _erase_row(self, index: int) -> None:
        row = self.rows[index]
        if row.level != _UNCHANGED:
            self.erase_half(row.u, row.v)
            self.erase_half(row.v, row.u)

    def _delete_row(self, index: int) -> None:
        """A blocked tree edge is missed by the smaller of its two clusters."""
        forest, row = self.forest, self.rows[index]
        self._prefetch_deletion(
            self.rows[self._ahead(index, FAR)], self.rows[self._ahead(index, NEAR)]
        )
        self._erase_row(index)
        if not row.tree:
            self.nontree_deletions += 1
            return
        a, b = forest.cluster(row.u, row.level - 1), forest.cluster(row.v, row.level - 1)
        if a != b and forest.is_blocked(a, b, row.level):
            end = row.u if forest.size(a) < forest.size(b) else row.v
            self.report(LOST_EDGE, end, forest.owner[a], 0)

    @inline
    def _prefetch_deletion(self, far: Link, near: Link) -> None:
        forest, edges = self.forest, self.edges
        for end in (far.u, far.v):
            edges.prefetch_home(end)
            forest.owner.prefetch(end * far.tree)
        for end, other in ((near.u, near.v), (near.v, near.u)):
            edges.prefetch_entry(end, other)
            if near.tree:
                forest.nodes.prefetch(end)
                forest.prefetch(forest.owner[end])
