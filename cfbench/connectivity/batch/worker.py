"""Batch insertion, deletion and queries, as each thread of a team runs them."""

from typing import NamedTuple

from cfbench.connectivity.batch.clock import Clock
from cfbench.connectivity.batch.groups import END, LEVELS, Board, Groups, Item
from cfbench.connectivity.batch.push import TOP
from cfbench.connectivity.batch.restore import LOST_EDGE, GroupRestorer
from cfbench.connectivity.batch.shares import ForestShare
from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.blocked.graphs import FEW, Links
from cfbench.connectivity.edges.edge_sets import TAKEN
from cfbench.connectivity.edges.rows import SLICE, Row, Rows, Table
from cfbench.connectivity.forest.cf import ForestStructure
from cfbench.connectivity.forest.local_trees import NONE
from cfbench.connectivity.forest.root_walks import RootWalks
from cfbench.connectivity.structure import FULL, OK, OUT_OF_RANGE, Answers, Pairs
from cfbench.jit.atomics import compare_and_swap, fetch_add, fetch_max, load
from cfbench.jit.bits import bit_length, lowest_bit
from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import I32, I64, Array
from cfbench.jit.team import Team

_FAR, _NEAR = 16, 8  # how many rows ahead the two stages of prefetching look
_TREES = 0  # the level at which the damage board, idle in an insertion, groups new edges by tree
_QUERY, _LONGEST = 0, 1  # shared words: the next row to answer; the rounds so far


class Shared(NamedTuple):
    team: Team
    table: Table
    pending: Board
    damage: Board
    positions: Array[int]  # per cluster, in a list that its group keeps
    leaders: Array[int]  # union-find on roots: one more than the node above, or 0
    words: Array[int]

    @classmethod
    def create(cls, forest: BlockedForest, edges: int, threads: int) -> "Shared":
        n, nodes = forest.sky, forest.capacity()
        pending = Board(n, nodes, edges + n, threads)
        damage = Board(n, nodes, edges + 2 * LEVELS * n, threads)
        arrays: list[Array[int]] = [Array(I32, nodes), Array(I32, nodes), Array(I64, 2)]
        return cls(Team(), Table(threads), pending, damage, *arrays)


class Worker(Compiled):
    """The leader, thread 0, alone writes the structure's own fields."""

    structure: ForestStructure
    team: Team
    is_leader: bool
    forest: ForestShare
    rows: Rows
    groups: GroupRestorer
    walks: RootWalks
    clock: Clock
    leaders: Array[int]
    words: Array[int]
    unblocked: Links  # in this slice; size is the offset of the row
    joining: Links  # edges of a spanning forest on the roots
    waiting: Links  # the other edges between roots
    nontree_deletions: int
    rounds: int

    def __init__(
        self, structure: ForestStructure, forest: BlockedForest, shared: Shared, thread: int
    ) -> None:
        edges = structure.edges
        self.structure = structure
        self.team, self.leaders, self.words = shared.team, shared.leaders, shared.words
        self.is_leader = thread == 0
        self.forest = ForestShare(forest, shared.team)
        self.rows = Rows(shared.table, edges, shared.team, thread)
        self.groups = GroupRestorer(
            self.forest, edges, shared.pending, shared.damage, shared.positions
        )
        self.walks = RootWalks(forest.owner, structure.n, forest.sky)
        self.clock = Clock()
        self.unblocked = Links(SLICE)
        self.joining = Links(structure.n)
        self.waiting = Links(edges.max_edges())

    def connected_many(self, pairs: Pairs, answers: Answers) -> int:
        self._begin(len(pairs))
        start = fetch_add(self.words, _QUERY, SLICE)
        while start < len(pairs):
            stop = min(start + SLICE, len(pairs))
            answered = self.walks.connected_rows(pairs, answers, start, stop)
            if answered < stop:
                self.rows.refuse(answered, OUT_OF_RANGE)
            start = fetch_add(self.words, _QUERY, SLICE)
        self.team.wait()
        return self.rows.good_rows()

    def update_many(self, pairs: Pairs, inserting: bool) -> int:
        """One entry point for both, so that what they share is compiled once."""
        start = self.clock.now()
        self._begin(len(pairs))
        applied = self._change_edge_sets(pairs, inserting)
        self.rounds = load(self.words, _LONGEST) + 1
        if inserting:
            self._group_by_tree()
        self._sweep_up()
        self._sweep_down()
        if inserting and self._release_waiting():
            self._sweep_down()
        if self.is_leader:
            self.words[_LONGEST] = self.rounds
            self.structure.refusal = self.rows.refusal()
            self.structure.edges.count += applied if inserting else -applied
            self.structure.deletions += 0 if inserting else applied
        self.team.lock()
        self.structure.components += self.groups.new_components
        self.groups.new_components = 0
        self.team.unlock()
        self.team.wait()
        self.clock.total += self.clock.now() - start
        return applied

    def _begin(self, rows: int) -> None:
        if self.is_leader:
            self.rows.forget_refusal(rows)
            self.words[_QUERY] = 0
        self.team.wait()

    # The edge sets. The forest does not change meanwhile, but for its bitmaps.

    def _change_edge_sets(self, pairs: Pairs, inserting: bool) -> int:
        """Apply the rows before the first bad one, and post the work that they leave."""
        rows, start = self.rows, 0
        while start < len(pairs):
            stop = min(start + SLICE * self.team.size, len(pairs))
            offered = self._read(pairs, start, stop)
            if self.is_leader:
                self.clock.begin_phase()
                self.structure.edges.tidy()
                self.clock.end_task()
                self.clock.end_phase()
            if inserting:
                self._classify(offered)
                rows.exchange(offered)
                rows.add(start)
                self._post_unblocked(rows.good_rows() - start)
            else:
                rows.exchange(offered)
                rows.remove(start)
                self._post_lost_edges()
            good = min(stop, rows.good_rows())
            self.team.wait()
            if good < stop and not self._recover(pairs, good):
                return good
            start = good
        return start

    def _read(self, pairs: Pairs, start: int, stop: int) -> int:
        """Copy this thread's part of a slice, up to a row that is no edge. Returns how many."""
        first = (stop - start) * self.rows.thread // self.team.size
        count = (stop - start) * (self.rows.thread + 1) // self.team.size - first
        for position in range(count):
            row, offset = self.rows.own(position), first + position
            u, v = int(pairs[start + offset, 0]), int(pairs[start + offset, 1])
            refusal = self.structure.check_edge(u, v)
            if refusal:
                self.rows.refuse(start + offset, refusal)
                return position
            row.u, row.v, row.offset = u, v, offset
        return count

    def _recover(self, pairs: Pairs, row: int) -> bool:
        """Whether a refused row lacked only the room that other threads held, and now has it."""
        structure = self.structure
        self.team.wait()
        if self.is_leader and self.rows.refusal() == FULL:
            u, v = int(pairs[row, 0]), int(pairs[row, 1])
            edges = structure.edges
            if structure.check_edge(u, v) == OK and edges.make_room(u) and edges.make_room(v):
                self.rows.forget_refusal(len(pairs))
        self.team.wait()
        recovered = self.rows.refusal() == OK
        self.team.wait()
        return recovered

    def _look_ahead(self, far: Row, near: Row) -> None:
        for v in (far.u, far.v):
            self.structure.prefetch_far(v)
        for v in (near.u, near.v):
            self.structure.prefetch_near(v)

    def _classify(self, count: int) -> None:
        """Give each own row the level at which it is blocked, or list it as unblocked."""
        forest, rows = self.forest, self.rows
        for position in range(count):
            if position + _FAR < count:
                self._look_ahead(rows.own(position + _FAR), rows.own(position + _NEAR))
            row = rows.own(position)
            a, b = forest.branches(row.u, row.v)
            row.level = level = min(forest.level[forest.owner[a]], TOP)
            if forest.is_blocked(a, b, level):
                forest.set_shared_bit(row.u, level)
                forest.set_shared_bit(row.v, level)
            else:
                row.level = TAKEN
                self.unblocked.add(row.u, row.v, a, b).size = row.offset

    def _post_unblocked(self, good: int) -> None:
        forest, unblocked = self.forest, self.unblocked
        for index in range(unblocked.count):
            link, ahead = unblocked.items[index], unblocked.items[min(index + _FAR, SLICE - 1)]
            self.leaders.prefetch(ahead.a)
            self.leaders.prefetch(ahead.b)
            if link.size >= good:
                break
            parent = forest.owner[link.a]
            if parent != forest.sky:
                self.groups.pending.post(parent, forest.level[parent], link.u, link.v, False)
            else:
                joins = self._unite(link.a, link.b)
                (self.joining if joins else self.waiting).add(link.u, link.v, link.a, link.b)
        unblocked.count = 0

    def _post_lost_edges(self) -> None:
        """A blocked tree edge is missed by the smaller of its two clusters."""
        forest, halves, count = self.forest, self.rows.halves, 0
        for position in range(self.rows.count):
            half, kept = halves[position], halves[count]
            self.nontree_deletions += half.is_first & ~half.tree
            kept.u, kept.v, kept.level = half.u, half.v, half.level
            count += half.is_first & half.tree
        for position in range(count):
            if position + _FAR < count:
                self._look_ahead(halves[position + _FAR], halves[position + _NEAR])
            u, v, level = halves[position].u, halves[position].v, halves[position].level
            a, b = forest.cluster(u, level - 1), forest.cluster(v, level - 1)
            if a != b and forest.is_blocked(a, b, level):
                end = u if forest.size(a) < forest.size(b) else v
                self.groups.damage.post(forest.owner[a], level, end, NONE, LOST_EDGE)

    # New edges between components

    def _find(self, root: int) -> int:
        while True:
            above = load(self.leaders, root)
            if above == 0:
                return root
            higher = load(self.leaders, above - 1)
            if higher:
                self.leaders[root] = higher
            root = (higher or above) - 1

    def _unite(self, a: int, b: int) -> bool:
        """Lock-free. Linking in a scrambled order of the nodes keeps the paths short."""
        while True:
            a, b = self._find(a), self._find(b)
            if a == b:
                return False
            if a * 0x9E3779B1 & 0xFFFFFFFF < b * 0x9E3779B1 & 0xFFFFFFFF:
                a, b = b, a
            if compare_and_swap(self.leaders, a, 0, b + 1) == 0:
                return True

    def _group_by_tree(self) -> None:
        joining = self.joining
        for index in range(joining.count):
            link = joining.items[index]
            self.leaders.prefetch(joining.items[min(index + _FAR, joining.count - 1)].a)
            self.groups.damage.post(self._find(link.a), _TREES, link.u, link.v, True)
        self.team.wait()
        self.groups.new_components -= joining.count
        while joining.count:
            link = joining.pop()
            self.leaders[link.a] = self.leaders[link.b] = 0

    def _release_waiting(self) -> bool:
        """The other edges between components now have a common ancestor. False if none waited."""
        rows, waiting, released = self.rows, self.waiting, False
        while True:
            count = min(waiting.count, SLICE)
            for position in range(count):
                link, row = waiting.pop(), rows.own(position)
                row.u, row.v, row.offset = link.u, link.v, 0
            self._classify(count)
            if rows.exchange(count) == 0:
                self.rounds += released
                return released
            rows.relabel()
            self._post_unblocked(1)
            released = True
            self.team.wait()

    # The sweeps. A level begins when the one before it has ended on every thread.

    def _sweep_up(self) -> None:
        damage = self.groups.damage
        self._end_level(damage)
        level = lowest_bit(damage.busy_levels())
        while level < LEVELS:
            self._run_level(damage, level, level != _TREES)
            level = lowest_bit(damage.busy_levels() & -2 << level)
        self._clear(damage)

    def _sweep_down(self) -> None:
        pending = self.groups.pending
        self._end_level(pending)
        level = bit_length(pending.busy_levels()) - 1
        while level > 0:
            self._run_level(pending, level, False)
            level = bit_length(pending.busy_levels() & (1 << level) - 1) - 1
        self._clear(pending)

    def _run_level(self, board: Groups, level: int, restoring: bool) -> None:
        groups, longest = self.groups, 0
        self.clock.begin_phase()
        while board.deal(level, self.team.size):
            self._prefetch_groups(board, TOP if level == _TREES else level, restoring)
            for position in range(board.start, board.stop):
                cluster, groups.rounds = board.queue[position], 1
                if restoring:
                    groups.restore(cluster)
                else:
                    while board.has_items(cluster):
                        item = board.pop(cluster)
                        groups.todo.add(item.u, item.v, NONE, NONE).tree = item.value
                    groups.batch_push_down(TOP if level == _TREES else level)
                longest = max(longest, groups.rounds)
                self.clock.end_task()
        self.clock.end_phase()
        fetch_max(self.words, _LONGEST, self.rounds + longest)
        self._end_level(board)
        self.rounds = load(self.words, _LONGEST)
        self.team.wait()

    def _prefetch_groups(self, board: Groups, level: int, restoring: bool) -> None:
        """Start the first cache misses of all the groups just dealt, a stage at a time."""
        forest, groups, queue = self.forest, self.groups, board.queue
        for position in range(board.start, board.stop):
            board.head.prefetch(queue[position])
            groups.prefetch_cluster(queue[position])
        for position in range(board.start, board.stop):
            board.items.prefetch(board.head[queue[position]])
            groups.prefetch_cluster(forest.smallest(queue[position]))
            forest.level.prefetch(forest.owner[queue[position]])
        for position in range(board.start, board.stop):
            index = board.head[queue[position]]
            for _ in range(FEW):
                if index != END:
                    self._prefetch_item(board.items[index], level)
                    index = board.items[index].next
        if restoring:
            for position in range(board.start, board.stop):
                child = forest.smallest(queue[position])
                groups.prefetch_cluster(forest.heap[child].below)
                groups.scout.plan_search(child, level)
        groups.scout.run()

    def _prefetch_item(self, item: Item, level: int) -> None:
        for node in (item.u, item.v):
            if node != NONE:
                self.groups.scout_edge_end(node, level)

    def _end_level(self, board: Groups) -> None:
        board.flush()
        self.team.wait()

    def _clear(self, board: Groups) -> None:
        self.team.wait()
        board.clear(self.is_leader)
        self.team.wait()
