"""BatchInsertion and BatchDeletion.

A batch is applied whole or not at all. The caller replays a refused one in order, to find its first
bad row.
"""

from cfbench.connectivity.batch.push import TOP, BatchPusher
from cfbench.connectivity.batch.sweeps import LOST_EDGE, UpwardSweep
from cfbench.connectivity.batch.tables import Move, TableResizer
from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.blocked.links import FAR, NEAR
from cfbench.connectivity.blocked.restore import Restorer
from cfbench.connectivity.edges.edge_sets import ABSENT
from cfbench.connectivity.edges.words import is_tree, level_of
from cfbench.connectivity.structure import Pairs, pair_at
from cfbench.jit.compiled import inline
from cfbench.jit.memory import I32, U8, Array, Struct, packed
from cfbench.parallel.lists import List
from cfbench.parallel.loops import parallel_for
from cfbench.parallel.threads import PerThread

APPLIED, BAD_ROW, LACKS_ROOM = range(3)

_UNCHANGED = 0  # the level of a row that has had no effect


@packed
class BatchRow(Struct):
    """A caller's row is read once, as another thread may write to it."""

    u: I32
    v: I32
    level: U8
    tree: U8


class Worker(PerThread):
    forest: BlockedForest
    tables: TableResizer
    pusher: BatchPusher
    sweep_up: UpwardSweep
    rows: Array[BatchRow]
    moves: List[Move]
    outcome: Array[int]  # one byte, which any thread may set
    nontree_deletions: int

    def __init__(self, restorer: Restorer) -> None:
        forest = restorer.forest
        self.thread, self.forest = forest.thread, forest
        self.tables, self.pusher = TableResizer(forest.edges), BatchPusher(forest)
        self.sweep_up = UpwardSweep(restorer, self.pusher)
        self.rows = Array(BatchRow, forest.edges.max_edges())
        self.moves = List(self.thread, Move, forest.nil)
        self.outcome = Array(U8, 1)

    def batch_insertion(self, pairs: Pairs) -> int:
        count, moves, self.outcome[0] = len(pairs), self.moves, APPLIED
        parallel_for(count, self._expect_row, pairs, moves)
        if not self.tables.resize(moves):
            parallel_for(count, self._forget_row)
            return LACKS_ROOM
        parallel_for(count, self._add_row, count)
        if self.outcome[0] == BAD_ROW:
            self.pusher.discard_pending()
            parallel_for(count, self._erase_row, moves)
            self.tables.resize(moves)
            return BAD_ROW
        self.pusher.sweep_down()
        return APPLIED

    def batch_deletion(self, pairs: Pairs) -> int:
        count, moves, self.outcome[0] = len(pairs), self.moves, APPLIED
        parallel_for(count, self._hide_row, pairs)
        if self.outcome[0] == BAD_ROW:
            parallel_for(count, self._show_row)
            return BAD_ROW
        parallel_for(count, self._delete_row, count, moves)
        self.tables.resize(moves)  # with no room, the sparse tables stay as they are
        self.sweep_up.run()
        self.pusher.sweep_down()
        return APPLIED

    @inline
    def _is_edge(self, u: int, v: int) -> bool:
        return 0 <= u < self.forest.nil and 0 <= v < self.forest.nil and u != v

    @inline
    def _read_row(self, index: int, pairs: Pairs) -> bool:
        """False for a row that is no edge. It is kept as a self-loop."""
        row, (u, v) = self.rows[index], pair_at(pairs, index)
        is_edge = self._is_edge(u, v)
        row.u, row.v, row.level = u * is_edge, v * is_edge, _UNCHANGED
        if not is_edge:
            self.outcome[0] = BAD_ROW
        return is_edge

    @inline
    def _rows_ahead(self, index: int, count: int) -> tuple[BatchRow, BatchRow]:
        return self.rows[min(index + FAR, count - 1)], self.rows[min(index + NEAR, count - 1)]

    # Insertion

    def _expect_row(self, index: int, pairs: Pairs, moves: List[Move]) -> None:
        for end in pair_at(pairs, min(index + FAR, len(pairs) - 1)):
            self.forest.edges.prefetch_home(end)
            self.tables.arriving.prefetch(end)
        if self._read_row(index, pairs):
            self.tables.expect_half(self.rows[index].u, moves)
            self.tables.expect_half(self.rows[index].v, moves)

    def _forget_row(self, index: int) -> None:
        self.tables.expect_none(self.rows[index].u)
        self.tables.expect_none(self.rows[index].v)

    def _add_row(self, index: int, count: int) -> None:
        """A new edge starts at its lowest common ancestor."""
        forest, edges, row = self.forest, self.forest.edges, self.rows[index]
        far, near = self._rows_ahead(index, count)
        self.pusher.prefetch_edges(far.u, far.v, near.u, near.v)
        self.tables.arriving.prefetch(far.u)
        self.tables.arriving.prefetch(far.v)
        u, v = min(row.u, row.v), max(row.u, row.v)
        if u == v:
            return
        self._forget_row(index)
        level = self.pusher.level_or_pend(u, v, False)
        if edges.find(u, v) != ABSENT or not edges.put(u, v, level, False):
            self.outcome[0] = BAD_ROW
            return
        edges.put(v, u, level, False)
        row.level = level
        if level != TOP:
            forest.set_bit(u, level)
            forest.set_bit(v, level)

    # Deletion

    def _hide_row(self, index: int, pairs: Pairs) -> None:
        edges, last = self.forest.edges, len(pairs) - 1
        u, v = pair_at(pairs, min(index + FAR, last))
        edges.prefetch_home(min(u, v))
        u, v = pair_at(pairs, min(index + NEAR, last))
        if self._is_edge(u, v):
            edges.prefetch_entry(min(u, v), max(u, v))
        if self._read_row(index, pairs):
            row = self.rows[index]
            entry = edges.hide(row.u, row.v)
            if entry == ABSENT:
                self.outcome[0] = BAD_ROW
            else:
                row.level, row.tree = level_of(entry), is_tree(entry)

    def _show_row(self, index: int) -> None:
        row = self.rows[index]
        if row.level != _UNCHANGED:
            self.forest.edges.label(row.u, row.v, row.level, row.tree != 0)

    def _erase_row(self, index: int, moves: List[Move]) -> None:
        row = self.rows[index]
        if row.level != _UNCHANGED:
            self.tables.erase_half(row.u, row.v, moves)
            self.tables.erase_half(row.v, row.u, moves)

    def _delete_row(self, index: int, count: int, moves: List[Move]) -> None:
        """A blocked tree edge is missed by the smaller of its two clusters."""
        forest, row = self.forest, self.rows[index]
        far, near = self._rows_ahead(index, count)
        self._prefetch_deletion(far, near)
        self._erase_row(index, moves)
        if not row.tree:
            self.nontree_deletions += 1
            return
        a, b = forest.child_of(row.u, row.level), forest.child_of(row.v, row.level)
        if a != b and forest.is_blocked(a, b, row.level):
            end = row.u if forest.size(a) < forest.size(b) else row.v
            self.sweep_up.report(LOST_EDGE, end, forest.owner[a], 0)

    @inline
    def _prefetch_deletion(self, far: BatchRow, near: BatchRow) -> None:
        forest, edges = self.forest, self.forest.edges
        for end in (far.u, far.v):
            edges.prefetch_home(end)
            forest.owner.prefetch(end * far.tree)
        for end, other in ((near.u, near.v), (near.v, near.u)):
            edges.prefetch_entry(end, other)
            if near.tree:
                forest.nodes.prefetch(end)
                forest.prefetch(forest.owner[end])
