"""The upward sweep of a batch deletion: at each level, restore the invariant and split clusters.

A cluster that splits leaves its parent. Its fragments *float* up as roots, past the compressed
levels, on which an edge may join two of them again, and return to the parent at its level.
"""

from cfbench.connectivity.batch.push import TOP, BatchPusher
from cfbench.connectivity.blocked.forest import BlockedForest, capacity
from cfbench.connectivity.blocked.groups import Groups, InGroup
from cfbench.connectivity.blocked.links import FAR, NEAR
from cfbench.connectivity.blocked.restore import Clusters, Restorer
from cfbench.connectivity.blocked.search import Links
from cfbench.connectivity.blocked.suspects import Pieces
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.jit.compiled import inline
from cfbench.jit.memory import I32, U8, Array, Struct, packed
from cfbench.parallel.atomics import address_of
from cfbench.parallel.lists import Agenda, List
from cfbench.parallel.loops import parallel_for
from cfbench.parallel.threads import PerThread

# Kinds of damage to a cluster graph.
LOST_EDGE = 0  # node is a vertex, whose cluster was the smaller end of a blocked tree edge
SPLIT = 1  # a child has been taken out
FRAGMENT = 2  # node lies in a root that came of such a child


@packed
class Damage(Struct):
    node: I32
    parent: I32
    former_size: I32  # of the child
    kind: U8


@packed
class Former(Struct):
    """Where a group's cluster was before it split, and how large."""

    parent: I32  # NONE if the cluster is whole
    size: I32


class UpwardSweep(PerThread):
    forest: BlockedForest
    groups: Groups
    restorer: Restorer
    pusher: BatchPusher
    damage: Agenda[Damage]  # at the level of the parent
    floating: Agenda[Damage]  # at the next compressed level where each may have an edge
    formers: Array[Former]  # per group
    # Scratch
    due: List[Damage]
    fragments: Clusters
    suspects: Clusters
    pieces: Pieces

    def __init__(self, restorer: Restorer, pusher: BatchPusher) -> None:
        thread, forest, n = restorer.thread, restorer.forest, restorer.forest.nil
        most = forest.edges.max_edges() + 3 * n
        self.thread, self.forest, self.groups = thread, forest, restorer.groups
        self.restorer, self.pusher = restorer, pusher
        self.damage, self.floating = Agenda(thread, Damage, most), Agenda(thread, Damage, n)
        self.formers = Array(Former, n)
        self.due = List(thread, Damage, most)
        self.fragments, self.suspects = List(thread, I32, n), List(thread, I32, 3 * n)
        self.pieces = List(thread, InGroup, n)

    def report(self, kind: int, node: int, parent: int, former_size: int) -> None:
        damage = self.damage.add(self.forest.level[parent])
        damage.kind, damage.node = kind, node
        damage.parent, damage.former_size = parent, former_size

    def run(self) -> None:
        """Deal with all damage that has been reported. Edges may be left pending."""
        fragments, suspects, pieces = self.fragments, self.suspects, self.pieces
        while not (self.damage.is_empty() and self.floating.is_empty()):
            level = min(self.damage.lowest(), self.floating.lowest())
            while self.floating.lowest() == level:
                self._rejoin(level)
            if self.damage.lowest() == level:
                self._group_damage(level, fragments, suspects, pieces)
                self.restorer.restore_invariant(self.pusher, level, fragments, suspects, pieces)
                self._split_clusters(level, pieces)

    # Grouping by parent

    def _group_damage(
        self, level: int, fragments: Clusters, suspects: Clusters, pieces: Pieces
    ) -> None:
        due, groups, seen = self.due, self.groups, self.forest.new_set()
        self.damage.take(level, due)
        parallel_for(due.count(), self._find_group, due, seen, groups)
        parallel_for(groups.count(), self._open_group)
        parallel_for(due.count(), self._add_to_group, due, level, seen, fragments, suspects, pieces)

    def _find_group(self, index: int, due: List[Damage], seen: int, groups: Groups) -> None:
        self.forest.nodes.prefetch(due.ahead(index, FAR).parent)
        if self.forest.join(due.at(index).parent, seen):
            groups.add().parent = due.at(index).parent

    def _open_group(self, index: int) -> None:
        self.forest.nodes.prefetch(self.groups.ahead(index, NEAR).parent)
        self.groups.open(index)

    def _add_to_group(
        self,
        index: int,
        due: List[Damage],
        level: int,
        seen: int,
        fragments: Clusters,
        suspects: Clusters,
        pieces: Pieces,
    ) -> None:
        forest, damage = self.forest, due.at(index)
        self._prefetch_damage(due.ahead(index, FAR), due.ahead(index, NEAR))
        parent, group = damage.parent, self.groups.of(damage.parent)
        if damage.kind == SPLIT:
            self.thread.tally(address_of(group, "size"), -damage.former_size)
            self.thread.tally(address_of(group, "surplus"), -1)
            return
        child = forest.child_of(damage.node, level)
        if damage.kind == LOST_EDGE:
            if not group.has_lost_edge:
                group.has_lost_edge = True
            if forest.owner[child] == parent and forest.join(child, seen):
                self.groups.add_loser(group, child, suspects)
        elif forest.join(child, seen):
            if forest.has_bit(child, level):
                self.thread.tally(address_of(group, "size"), forest.size(child))
                self.groups.add_fragment(group, child, damage.former_size, fragments, suspects)
            else:
                pieces.add().fill(child, forest.nodes[parent].group)

    @inline
    def _prefetch_damage(self, far: Damage, near: Damage) -> None:
        forest = self.forest
        forest.prefetch(far.node)
        forest.prefetch(far.parent)
        forest.prefetch_line(far.parent)
        forest.prefetch(forest.owner[near.node])
        self.groups.items.prefetch(forest.nodes[near.parent].group)

    # Splitting

    def _split_clusters(self, level: int, pieces: Pieces) -> None:
        """Clears the groups and the pieces."""
        parallel_for(self.groups.count(), self._take_out_cluster, level, pieces)
        self.forest.tidy_buckets()
        parallel_for(self.groups.count(), self._float_rest, level)
        parallel_for(pieces.count(), self._float_piece, pieces, level)
        self.groups.clear()
        pieces.clear()

    def _take_out_cluster(self, index: int, level: int, pieces: Pieces) -> None:
        """If it has lost vertices. An only child is then one more piece."""
        forest, group, former = self.forest, self.groups.at(index), self.formers[index]
        far, near = self.groups.ahead(index, FAR).parent, self.groups.ahead(index, NEAR).parent
        forest.prefetch(far)
        forest.prefetch_line(far)
        forest.prefetch(forest.owner[near])
        forest.prefetch_line(forest.nodes[near].holder)
        forest.prefetch_members(near)
        cluster = group.parent
        former.parent, former.size = forest.owner[cluster], forest.size(cluster)
        if group.size == former.size:
            former.parent = NONE
            return
        if former.parent != forest.nil:
            forest.batch_detach(cluster)
            self.report(SPLIT, cluster, former.parent, former.size)
        if group.size <= capacity(level) and group.size:
            child = forest.any_child(cluster)
            forest.batch_detach(child)
            pieces.add().fill(child, index)

    def _float_rest(self, index: int, level: int) -> None:
        forest, group, former = self.forest, self.groups.at(index), self.formers[index]
        forest.nodes.prefetch(self.groups.ahead(index, NEAR).parent)
        if former.parent == NONE:
            return
        if forest.children(group.parent) == 0:
            forest.free_cluster(group.parent)
        else:
            forest.set_size(group.parent, group.size)
            self._float(group.parent, former.parent, former.size, level)

    def _float_piece(self, index: int, pieces: Pieces, level: int) -> None:
        piece = pieces.at(index)
        self.forest.nodes.prefetch(pieces.ahead(index, NEAR).node)
        former = self.formers[piece.group]
        self._float(piece.node, former.parent, former.size, level)

    def _float(self, root: int, parent: int, former_size: int, above: int) -> None:
        """Send a fragment to the next level on which it may have an edge. With none it is a
        component. One with over half the vertices lets the others look for it."""
        forest, home = self.forest, self.forest.level[parent]
        if 2 * forest.size(root) > former_size:
            above = min(home - 1, TOP)
        level = forest.next_level(root, above)
        if level < home:
            floater = self.floating.add(level)
            floater.node, floater.parent, floater.former_size = root, parent, former_size
        elif level < TOP:
            self.report(FRAGMENT, root, parent, former_size)

    # Compressed levels

    def _rejoin(self, level: int) -> None:
        """One round: each fragment merges with another, or has no edge of this level."""
        floaters, roots, seen = self.due, self.fragments, self.forest.new_set()
        found, pushing = self.restorer.found, self.restorer.pushing
        self.floating.take(level, floaters)
        parallel_for(floaters.count(), self._find_root, floaters, level, seen, roots)
        self.restorer.search.fetch(roots, level, found, pushing)
        parallel_for(found.count(), self._take_for_push, found, pushing)
        self.pusher.batch_push_down(pushing, level)
        parallel_for(floaters.count(), self._float_on, floaters, level)
        roots.clear()
        found.clear()

    def _find_root(
        self, index: int, floaters: List[Damage], level: int, seen: int, roots: Clusters
    ) -> None:
        """Of floaters that have merged, one goes on."""
        self.forest.prefetch(floaters.ahead(index, FAR).node)
        floater = floaters.at(index)
        floater.node = self.forest.child_of(floater.node, level)
        if self.forest.join(floater.node, seen):
            roots.append(floater.node)
        else:
            floater.node = NONE

    def _take_for_push(self, index: int, found: Links, pushing: Links) -> None:
        edges, coming = self.forest.edges, found.ahead(index, NEAR)
        edges.prefetch_home(coming.u)
        edges.prefetch_home(coming.v)
        self.forest.take_for_push(found.at(index), pushing)

    def _float_on(self, index: int, floaters: List[Damage], level: int) -> None:
        forest, floater = self.forest, floaters.at(index)
        forest.prefetch(floaters.ahead(index, FAR).node)
        if floater.node != NONE:
            done = level - forest.nodes[floater.node].has_edge
            root = forest.child_of(floater.node, level)
            self._float(root, floater.parent, floater.former_size, done)
