"""The upward sweep of a batch deletion: at each level, restore the invariant and split clusters.

A cluster that splits leaves its parent. Its fragments *float* up as roots, past the compressed
levels, on which an edge may join two of them again, and return to the parent at its level.
"""

from cfbench.connectivity.batch.push import TOP, BatchPusher
from cfbench.connectivity.batch.scout import PARTY, Scout
from cfbench.connectivity.blocked.forest import BlockedForest, capacity
from cfbench.connectivity.blocked.search import FAR, NEAR
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.compiled import Compiled, inline
from cfbench.jit.memory import I32, U8, Array, Record, record
from cfbench.parallel import cells
from cfbench.parallel.lists import Agenda, List
from cfbench.parallel.steps import parallel_for

# Kinds of damage to a cluster graph.
LOST_EDGE = 0  # node is a vertex, whose cluster was the smaller end of a blocked tree edge
SPLIT = 1  # a child has been taken out
FRAGMENT = 2  # node lies in a root that came of such a child


@record
class Damage(Record):
    node: I32
    parent: I32
    former_size: I32  # of the child
    kind: U8
    level: U8


@record
class Origin(Record):
    """Of the fragments of a group's cluster."""

    parent: I32  # NONE if the cluster is whole
    size: I32


class Seen(Compiled):
    clusters: int  # the set of those that the present loop has dealt with


class Sweeps(BatchPusher):
    damage: Agenda[Damage]
    floating: Agenda[Damage]  # at the next compressed level where each may have an edge
    due: List[Damage]
    origins: Array[Origin]  # per group
    seen: Seen
    scout: Scout

    def __init__(self, forest: BlockedForest, edges: EdgeSets) -> None:
        super().__init__(forest, edges)
        most = edges.max_edges() + 3 * edges.n
        self.damage = Agenda(self.crew, Damage, most)
        self.floating = Agenda(self.crew, Damage, edges.n)
        self.due = List(self.crew, Damage, most)
        self.origins = Array(Origin, edges.n)
        self.seen = Seen()
        self.scout = Scout(forest, self.edges)

    def flush_sweeps(self) -> None:
        self.flush_pushes()
        self.damage.flush()
        self.floating.flush()
        self.due.flush()

    def sweep_up(self) -> None:
        while self.damage.count() or self.floating.count():
            self.stage.level = level = min(self.damage.lowest(), self.floating.lowest())
            while self.floating.lowest() == level:
                self._rejoin()
            if self.damage.lowest() == level:
                self._take_in_damage()
                self.restore_invariant()
                self._split_clusters()

    def report(self, kind: int, node: int, parent: int, former_size: int) -> None:
        damage = self.damage.post(self.forest.level[parent])
        damage.kind, damage.node, damage.parent, damage.former_size = (
            kind,
            node,
            parent,
            former_size,
        )

    def prefetch_searches(self, index: int) -> None:
        forest, far = self.forest, self.suspects.ahead(index, 2 * PARTY).node
        forest.prefetch(far)
        forest.prefetch_line(far)
        forest.prefetch(forest.owner[self.suspects.ahead(index, NEAR).node])
        if index % PARTY == 0 and self.crew.chunk_stop - index >= PARTY:
            for lane in range(PARTY):
                self.scout.lanes[lane] = self.suspects.at(index + lane).node
            self.scout.run(self.stage.level)

    # Grouping by parent

    def _take_in_damage(self) -> None:
        self.seen.clusters = self.new_set()
        parallel_for(self.damage.turn_to(self.stage.level), self._find_group)
        parallel_for(self.groups.look(), self._open_group)
        parallel_for(self.due.take(), self._add_to_group)

    def _find_group(self, index: int) -> None:
        if self.damage.ahead(index, FAR).level == self.stage.level:
            self.forest.nodes.prefetch(self.damage.ahead(index, FAR).parent)
        if self.damage.is_due(index):
            damage = self.damage.at(index)
            cells.assign(self.due.add(), damage)
            if self.join(damage.parent, self.seen.clusters):
                self.groups.add().parent = damage.parent

    def _open_group(self, index: int) -> None:
        self.forest.nodes.prefetch(self.groups.ahead(index, NEAR).parent)
        self.open_group(index)

    def _add_to_group(self, index: int) -> None:
        forest, damage = self.forest, self.due.at(index)
        self._prefetch_damage(self.due.ahead(index, FAR), self.due.ahead(index, NEAR))
        parent, group = damage.parent, self.group(damage.parent)
        if damage.kind == SPLIT:
            self.crew.tally(cells.counter(group, "size"), -damage.former_size)
            self.crew.tally(cells.counter(group, "surplus"), -1)
            return
        child = self.child_of(damage.node)
        if damage.kind == LOST_EDGE:
            if not group.has_lost_edge:
                group.has_lost_edge = True
            if forest.owner[child] == parent and self.join(child, self.seen.clusters):
                self.add_loser(group, child)
        elif self.join(child, self.seen.clusters):
            if forest.has_bit(child, self.stage.level):
                self.crew.tally(cells.counter(group, "size"), forest.size(child))
                self.add_fragment(parent, child, damage.former_size)
            else:
                self.add_piece(parent, child)

    @inline
    def _prefetch_damage(self, far: Damage, near: Damage) -> None:
        forest = self.forest
        forest.prefetch(far.node)
        forest.prefetch(far.parent)
        forest.prefetch_line(far.parent)
        forest.prefetch(forest.owner[near.node])
        self.groups.front.prefetch(forest.nodes[near.parent].group)

    # Splitting

    def _split_clusters(self) -> None:
        parallel_for(self.groups.look(), self._take_out_cluster)
        self.tidy()
        parallel_for(self.groups.take(), self._float_rest)
        parallel_for(self.pieces.take(), self._float_piece)

    def _take_out_cluster(self, index: int) -> None:
        """If it has lost vertices. An only child is then one more piece."""
        forest, group, origin = self.forest, self.groups.at(index), self.origins[index]
        far, near = self.groups.ahead(index, FAR).parent, self.groups.ahead(index, NEAR).parent
        forest.prefetch(far)
        forest.prefetch_line(far)
        forest.prefetch(forest.owner[near])
        forest.prefetch_line(forest.nodes[near].holder)
        forest.prefetch_members(near)
        cluster = group.parent
        origin.parent, origin.size = forest.owner[cluster], forest.size(cluster)
        if group.size == origin.size:
            origin.parent = NONE
            return
        if origin.parent != forest.nil:
            self.tidy_later(forest.unlink(cluster))
            self.report(SPLIT, cluster, origin.parent, origin.size)
        if group.size <= capacity(self.stage.level) and group.size:
            child = forest.any_child(cluster)
            self.tidy_later(forest.unlink(child))
            self.add_piece(cluster, child)

    def _float_rest(self, index: int) -> None:
        forest, group, origin = self.forest, self.groups.at(index), self.origins[index]
        forest.nodes.prefetch(self.groups.ahead(index, NEAR).parent)
        if origin.parent == NONE:
            return
        if forest.children(group.parent) == 0:
            forest.free_cluster(group.parent)
        else:
            forest.set_size(group.parent, group.size)
            self._float(group.parent, origin.parent, origin.size, self.stage.level)

    def _float_piece(self, index: int) -> None:
        piece = self.pieces.at(index)
        self.forest.nodes.prefetch(self.pieces.ahead(index, NEAR).node)
        origin = self.origins[piece.group]
        self._float(piece.node, origin.parent, origin.size, self.stage.level)

    def _float(self, root: int, parent: int, former_size: int, above: int) -> None:
        """Send a fragment to the next level on which it may have an edge. With none it is a
        component. One with over half the vertices lets the others look for it."""
        forest, home = self.forest, self.forest.level[parent]
        if 2 * forest.size(root) > former_size:
            above = min(home - 1, TOP)
        level = forest.next_level(root, above)
        if level < home:
            floater = self.floating.post(level)
            floater.node, floater.parent, floater.former_size = root, parent, former_size
        elif level < TOP:
            self.report(FRAGMENT, root, parent, former_size)

    # Compressed levels

    def _rejoin(self) -> None:
        """One round: each fragment merges with another, or has no edge of this level."""
        self.seen.clusters = self.new_set()
        parallel_for(self.floating.turn_to(self.stage.level), self._search_from_floater)
        self.finish_searches()
        parallel_for(self.found.take(), self._push_rejoining)
        self.batch_push_down()
        parallel_for(self.due.take(), self._float_on)

    def _search_from_floater(self, index: int) -> None:
        later = self.floating.ahead(index, FAR)
        if later.level == self.stage.level:
            self.forest.prefetch(later.node)
            self.forest.prefetch_line(later.node)
        if self.floating.is_due(index):
            floater = self.floating.at(index)
            root = self.child_of(floater.node)
            if self.join(root, self.seen.clusters):
                searcher = self.due.add()
                cells.assign(searcher, floater)
                searcher.node = root
                self.search(root)

    def _push_rejoining(self, index: int) -> None:
        self.push(self.found.at(index))

    def _float_on(self, index: int) -> None:
        floater = self.due.at(index)
        done = self.stage.level - self.forest.nodes[floater.node].has_edge
        self._float(self.child_of(floater.node), floater.parent, floater.former_size, done)
