"""Changing the edge sets in parallel: every vertex belongs to one thread.

Work goes a slice at a time, small enough to stay in the cache. Each thread offers some rows; after
a barrier each gathers the halves of all rows that lie at its own vertices.
"""

from cfbench.connectivity.edges.edge_sets import ABSENT, TAKEN, EdgeSets, is_tree, level_of
from cfbench.connectivity.edges.shares import EdgeSetsShare
from cfbench.connectivity.structure import MISSING
from cfbench.jit.atomics import fetch_max, load
from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import I32, I64, U8, Array, Record, record
from cfbench.jit.team import LINE, Team, share

SLICE = 4096  # rows per thread

_FAR, _NEAR = 24, 12  # how many halves ahead the two stages of prefetching look
_REFUSALS = 8


@record
class Row(Record):
    """An edge, or its half at u."""

    u: I32
    v: I32
    offset: I32  # of the row in its slice
    level: U8
    tree: U8
    is_first: U8  # of the two halves


class Table(Compiled):
    """The part that all threads share."""

    rows: Array[Row]
    offered: Array[int]  # per thread
    refused: Array[int]  # minus the code of the first bad row and its refusal

    def __init__(self, threads: int) -> None:
        self.rows = Array(Row, threads * SLICE)
        self.offered = Array(I64, threads * LINE)
        self.refused = Array(I64, 1)

    def forget_refusal(self, rows: int) -> None:
        self.refused[0] = -rows * _REFUSALS

    def refuse(self, row: int, refusal: int) -> None:
        fetch_max(self.refused, 0, -(row * _REFUSALS + refusal))

    def good_rows(self) -> int:
        """How many rows come before the first that has been refused."""
        return -load(self.refused, 0) // _REFUSALS

    def refusal(self) -> int:
        return -load(self.refused, 0) % _REFUSALS


class Rows(Table):
    """One thread's access to a table."""

    team: Team
    thread: int
    edges: EdgeSetsShare
    halves: Array[Row]
    count: int  # of halves

    def __init__(self, table: Table, edges: EdgeSets, team: Team, thread: int) -> None:
        self.team = team
        self.thread = thread
        self.edges = EdgeSetsShare(edges, team)
        self.halves = Array(Row, 2 * len(table.rows) + _FAR)
        share(self, table)

    def own(self, position: int) -> Row:
        return self.rows[self.thread * SLICE + position]

    def exchange(self, offered: int) -> int:
        """Offer the first own rows, and gather the halves. Returns how many rows all offered."""
        self.offered[self.thread * LINE] = offered
        self.team.wait()
        count = total = 0
        threads, thread = self.team.size, self.thread
        for source in range(threads):
            total += self.offered[source * LINE]
            for index in range(source * SLICE, source * SLICE + self.offered[source * LINE]):
                row = self.rows[index]
                for u, v, is_first in ((row.u, row.v, 1), (row.v, row.u, 0)):
                    half = self.halves[count]
                    half.u, half.v, half.offset = u, v, row.offset
                    half.level, half.is_first = row.level, is_first
                    # Neighbouring homes share cache lines, so runs of eight go to one thread.
                    count += ((u >> 3) * 0x9E37 & 0xFFFF) * threads >> 16 == thread
        self.count = count
        return total

    def _half(self, position: int) -> Row:
        """Beyond count lie old halves, which are safe to prefetch."""
        near = self.halves[position + _NEAR]
        self.edges.prefetch_home(self.halves[position + _FAR].u)
        if position + _NEAR < self.count:
            self.edges.prefetch_entry(near.u, near.v)
        return self.halves[position]

    def add(self, start: int) -> None:
        """Add the halves of the rows before the first bad one. The slice begins at row start."""
        for position in range(self.count):
            half = self._half(position)
            refusal = self.edges.add_half(half.u, half.v, half.level)
            if refusal:
                self.refuse(start + half.offset, refusal)
                self.count = position
                break
        self.team.wait()
        while self._pop_refused(start):
            self.edges.remove_half(self.halves[self.count].u, self.halves[self.count].v)
        self.edges.arena.settle()

    def remove(self, start: int) -> None:
        """Likewise, and note each half's level and mark.

        The halves are only hidden until the first bad row is known: putting them back could fail.
        """
        edges = self.edges
        for position in range(self.count):
            half = self._half(position)
            slot = edges.find(half.u, half.v)
            if slot == ABSENT or level_of(edges.entry(slot)) == TAKEN:
                self.refuse(start + half.offset, MISSING)
                self.count = position
                break
            half.level, half.tree = level_of(edges.entry(slot)), is_tree(edges.entry(slot))
            edges.take(slot)
        self.team.wait()
        while self._pop_refused(start):
            half = self.halves[self.count]
            edges.relabel(half.u, edges.find(half.u, half.v), half.level, half.tree != 0)
        for position in range(self.count):
            edges.remove_half(self.halves[position].u, self.halves[position].v)
        edges.arena.settle()

    def relabel(self) -> None:
        for position in range(self.count):
            half = self._half(position)
            self.edges.relabel(half.u, self.edges.find(half.u, half.v), half.level, False)

    def _pop_refused(self, start: int) -> bool:
        if self.count == 0 or start + self.halves[self.count - 1].offset < self.good_rows():
            return False
        self.count -= 1
        return True
