"""One group of the upward sweep: restore a cluster graph's invariant, and split its cluster.

A group works inside its cluster alone. What the split means for the parent is posted to the
parent, whose own group deals with it, so groups of one level can run on different threads.
"""

from cfbench.connectivity.batch.groups import Board, Groups
from cfbench.connectivity.batch.push import Pusher
from cfbench.connectivity.batch.shares import ForestShare
from cfbench.connectivity.blocked.forest import capacity
from cfbench.connectivity.blocked.graphs import FEW, Link, Links, Stack
from cfbench.connectivity.edges.edge_sets import EdgeSets, is_tree, level_of
from cfbench.connectivity.forest.local_trees import NONE
from cfbench.jit.bits import lowest_bit
from cfbench.jit.memory import I32, Array, Record, record

# Damage is an item whose u is a fragment of a child, or that child's empty shell, and whose value
# is the size that the child had. Or it has this value, and u's cluster has lost a blocked edge.
LOST_EDGE = 0

_AHEAD = 8  # how far prefetching looks
_SUSPECT, _LISTED = 1, 2  # marks in a node; a suspect is not known to have a blocked tree edge


@record
class Tally(Record):
    """The satellites found to have an edge to one fragment of the centre."""

    total: I32
    largest: I32


class GroupRestorer(Pusher):
    damage: Groups
    suspects: Stack
    fragments: Stack  # of the centre
    tallies: Array[Tally]
    loose: Links  # surveyed edges between satellites
    pieces: Stack  # children that have no edge to the rest, and are taken out
    departed: int  # vertices that lower levels have made components of their own
    new_components: int

    def __init__(
        self, forest: ForestShare, edges: EdgeSets, pending: Board, damage: Board, index: Array[int]
    ) -> None:
        super().__init__(forest, edges, pending, index)
        self.damage = Groups(damage)
        self.suspects = Stack(3 * edges.n)
        self.fragments = Stack(edges.n)
        self.tallies = Array(Tally, edges.n)
        self.loose = Links(edges.n)
        self.pieces = Stack(edges.n)

    def restore(self, parent: int) -> None:
        self._remove_changed(parent)
        self._add_fragments(parent)
        unharmed = self.forest.children(parent) - self.suspects.count - self.fragments.count
        if unharmed < FEW:
            self.restores_few += 1
            self._examine_all(parent)
        elif self.fragments.count == 0:
            self.restores_satellite += 1
            self._settle(parent, NONE)
        else:
            self._restore_centre(parent)
        self.fragments.count = 0
        if self.pieces.count or self.departed:
            self._split(parent)

    # Taking in the damage

    def _remove_changed(self, parent: int) -> None:
        """Take out the children that have split. Lists the damage that remains in found."""
        forest, found = self.forest, self.found
        while self.damage.has_items(parent):
            item = self.damage.pop(parent)
            found.add(item.u, item.u, NONE, NONE).size = item.value
        count, found.count, self.departed = found.count, 0, 0
        for index in range(count):
            forest.prefetch(found.items[min(index + _AHEAD, count - 1)].u)
            node, size = found.items[index].u, found.items[index].size
            if size == LOST_EDGE or self._take_fragment(parent, node, size):
                found.add(node, node, NONE, NONE).size = size

    def _take_fragment(self, parent: int, node: int, size: int) -> bool:
        """Whether node, which came of a child of this size, needs a blocked edge."""
        forest = self.forest
        if forest.owner[node] == parent:
            self.departed += size
            forest.detach(node)
            if forest.children(node) == 0:
                forest.release(node)
                return False
        self.departed -= forest.size(node)
        if size == forest.size(node):  # the child is whole again, in a new node
            forest.attach(parent, node)
            return False
        if not forest.bitmap(node) >> forest.level[parent] & 1:
            self.pieces.add(node)
            return False
        return True

    def _add_fragments(self, parent: int) -> None:
        """Sort the damaged children into fragments of the centre, and suspects."""
        forest, found = self.forest, self.found
        is_star = forest.children(parent) >= FEW
        for index in range(found.count):
            link = found.items[index]
            if is_star and link.size != LOST_EDGE and forest.was_centre(parent, link.size):
                self.fragments.add(link.u)
                forest.set_mark(link.u, _LISTED)
        for index in range(found.count):
            if found.items[index].size != LOST_EDGE:
                forest.attach(parent, found.items[index].u)
        while found.count:
            forest.prefetch(forest.owner[found.items[max(found.count - _AHEAD, 0)].u])
            child = forest.cluster(found.pop().u, forest.level[parent] - 1)
            if forest.owner[child] == parent and not forest.mark_of(child):
                forest.set_mark(child, _LISTED)
                self.suspects.add(child)
        for stack in (self.fragments, self.suspects):
            for index in range(stack.count):
                forest.set_mark(stack.items[index], 0)

    # Fetching and pushing in bulk

    def _fetch_or_isolate(self, child: int, level: int) -> bool:
        if self.fetch_outbound(child, level):
            return True
        self.forest.set_mark(child, 0)
        self.forest.detach(child)
        self.pieces.add(child)
        return False

    def _hide(self, link: Link, level: int) -> None:
        """Put a fetched edge in todo, unless it has left its level since."""
        entry = self.edges.entry(link.slot)
        if level_of(entry) == level:
            self.edges.take(link.slot)
            self.edges.take(self.edges.find(link.v, link.u))
            self.todo.add(link.u, link.v, link.a, link.b).tree = is_tree(entry)

    def _push_found(self, start: int, stop: int, level: int) -> None:
        """End a step in which many clusters have searched, and push down what they found."""
        self.rounds += self.doublings
        self.doublings = 0
        for index in range(start, stop):
            self._hide(self.found.items[index], level)
        self.batch_push_down(level)

    def _push_all_found(self, level: int) -> None:
        self._push_found(0, self.found.count, level)
        self.found.count = 0

    def _mark_smallest(self, parent: int, count: int) -> None:
        while count and self.forest.smallest(parent) != NONE:
            self.mark(self.forest.smallest(parent))
            count -= 1

    def mark_maximal_prefix(self, parent: int, total: int, each: int) -> None:
        """GetMaximalPrefix: mark the smallest children, within a size for all and one for each."""
        while self.forest.smallest(parent) != NONE:
            child = self.forest.smallest(parent)
            if self.forest.size(child) > min(total, each):
                return
            total -= self.forest.size(child)
            self.mark(child)

    # Suspects

    def _examine_all(self, parent: int) -> None:
        """For when all children but a few are suspects anyway."""
        heap, suspects = self.forest.heap, self.suspects
        suspects.count = index = 0
        if self.forest.children(parent) < 2:
            return
        suspects.add(self.forest.smallest(parent))
        while index < suspects.count:
            child = heap[suspects.items[index]].below
            while child != NONE:
                suspects.add(child)
                child = heap[child].next
            index += 1
        self._settle(parent, NONE)

    def _settle(self, parent: int, centre: int) -> None:
        """Until no suspect is left, each fetches an outbound edge and the batch is pushed down.

        Each round halves the suspects. The largest waits for the others, as it costs the most to
        search and they mostly clear it. The cluster that holds centre is no suspect.
        """
        forest, suspects, level = self.forest, self.suspects, self.forest.level[parent]
        for index in range(suspects.count):
            child = forest.cluster(suspects.items[index], level - 1)
            forest.set_mark(child, forest.owner[child] == parent)
        if centre != NONE:
            forest.set_mark(forest.cluster(centre, level - 1), 0)
        while True:
            largest = self._renew_suspects(level)
            if largest == NONE:
                return
            for index in range(suspects.count):
                child = self.scouted(suspects, index, level)
                if forest.children(parent) == 1:
                    forest.set_mark(child, 0)
                if forest.mark_of(child) and (child != largest or suspects.count == 1):
                    self._question(child, level)
            self._push_all_found(level)

    def _question(self, suspect: int, level: int) -> None:
        if self._fetch_or_isolate(suspect, level) and self.certify(self.found.last(), level):
            link = self.found.pop()
            self.forest.clear_marks(link.a, link.b)

    def _renew_suspects(self, level: int) -> int:
        """List once each cluster that is still a suspect. Returns the largest, or NONE."""
        forest, suspects, largest = self.forest, self.suspects, NONE
        count, suspects.count = suspects.count, 0
        for index in range(count):
            child = forest.cluster(suspects.items[index], level - 1)
            if forest.mark_of(child) == _SUSPECT:
                forest.set_mark(child, _LISTED)
                suspects.add(child)
                if largest == NONE or forest.size(child) > forest.size(largest):
                    largest = child
        for index in range(suspects.count):
            forest.set_mark(suspects.items[index], _SUSPECT)
        return largest

    # A centre in many fragments

    def _restore_centre(self, parent: int) -> None:
        level = self.forest.level[parent]
        centre = self._survey_satellites(parent)
        if centre == NONE:
            self.restores_uncrowded += 1
            self._push_all_found(level)
            self._examine_all(parent)
            return
        self._push_fragment_edges(centre, level)
        while self.fragments.count:
            self.suspects.add(self.fragments.pop())
        self._settle(parent, centre)
        self._block_smallest(parent, centre)

    def _survey_satellites(self, parent: int) -> int:
        """Fetch an edge from each of ever more of the smallest satellites.

        Returns a fragment at which two of them would be blocked, or NONE once all are surveyed.
        Leaves in found the edges that lead to a fragment.
        """
        forest, fragments, level = self.forest, self.fragments, self.forest.level[parent]
        room = capacity(level)
        for index in range(fragments.count):
            self.index[fragments.items[index]] = index
            room = min(room, capacity(level) - forest.size(fragments.items[index]))
            forest.mark(fragments.items[index])
        crowded, extra, is_complete = NONE, 2, False
        while crowded == NONE and not is_complete:
            self.found.count = 0
            self.mark_maximal_prefix(parent, room, room)  # these fit whichever fragment they find
            self._mark_smallest(parent, extra)
            extra, is_complete = 2 * self.marked.count, forest.smallest(parent) == NONE
            crowded = self._survey_marked(level)
            self._push_found(0, 0, level)
        for index in range(fragments.count):
            forest.unmark(fragments.items[index])
        return crowded

    def _survey_marked(self, level: int) -> int:
        """Tally the edges to each fragment, and put those between satellites in todo."""
        forest, crowded = self.forest, NONE
        for index in range(self.fragments.count):
            tally = self.tallies[index]
            tally.total, tally.largest = forest.size(self.fragments.items[index]), 0
        for position in range(self.marked.count):
            if not self._fetch_or_isolate(self.scouted(self.marked, position, level), level):
                continue
            link = self.found.last()
            if not self._is_fragment(link.b):
                self.loose.add(link.u, link.v, link.a, link.b).slot = self.found.pop().slot
                continue
            tally = self.tallies[self.index[link.b]]
            tally.total += link.size
            tally.largest = max(tally.largest, link.size)
            if crowded == NONE and tally.total - tally.largest > capacity(level):
                crowded = link.b
        self.unmark_all()
        while self.loose.count:
            self._hide(self.loose.pop(), level)
        return crowded

    def _is_fragment(self, cluster: int) -> bool:
        index = self.index[cluster]
        return index < self.fragments.count and self.fragments.items[index] == cluster

    def _push_fragment_edges(self, centre: int, level: int) -> None:
        """Fetch all edges of the other fragments. The largest of the three sets goes first."""
        found, surveyed = self.found, self.found.count
        for index in range(self.fragments.count):
            if self.fragments.items[index] != centre:
                self.fetch_all(self.fragments.items[index], level)
        between = 0
        for index in range(surveyed, found.count):
            between += self._is_fragment(found.items[index].b)
        if between > surveyed and between > found.count - surveyed - between:
            self.restores_rejoined += 1
            for index in range(surveyed, found.count):
                if self._is_fragment(found.items[index].b):
                    self._hide(found.items[index], level)
            self._push_found(0, 0, level)
        else:
            self.restores_absorbed += 1
        self._push_found(0, surveyed, level)
        self._push_found(surveyed, found.count, level)
        found.count = 0

    def _block_smallest(self, parent: int, centre: int) -> None:
        """Merge ever larger prefixes of the satellites that the centre has room for."""
        forest, level = self.forest, self.forest.level[parent]
        total, is_star = 0, True
        while is_star and forest.children(parent) > FEW:
            centre = forest.cluster(centre, level - 1)
            room = capacity(level) - forest.size(centre)
            if forest.size(forest.smallest(parent)) > room:
                return
            total = min(2 * total + room, capacity(level + 1))
            self.mark(centre)
            self.mark_maximal_prefix(parent, total, room)
            for index in range(1, self.marked.count):
                self.fetch_outbound(self.scouted(self.marked, index, level), level)
                is_star &= not self.certify(self.found.last(), level)
            self.unmark_all()
            self._push_all_found(level)
        self._examine_all(parent)  # it is no star around centre, so few children can remain

    # Splitting

    def _split(self, cluster: int) -> None:
        """Make fragments of the pieces and of what is left, and post them to the parent."""
        forest, pieces = self.forest, self.pieces
        parent, holder, size = forest.owner[cluster], forest.holder(cluster), forest.size(cluster)
        left = size - self.departed
        for index in range(pieces.count):
            left -= forest.size(pieces.items[index])
        forest.set_size(cluster, left)
        is_shell = forest.children(cluster) <= 1
        if forest.children(cluster) == 1:
            pieces.add(forest.smallest(cluster))
            forest.detach(forest.smallest(cluster))
        elif not is_shell:
            pieces.add(cluster)
        forest.owner[cluster] = forest.sky  # keeps merges from reaching the parent
        forest.set_holder(cluster, forest.sky)
        self._rejoin(forest.level[cluster], forest.level[parent])
        forest.owner[cluster] = parent
        forest.set_holder(cluster, holder)
        if parent == forest.sky:
            self.new_components += pieces.count - 1
            if is_shell:
                forest.release(cluster)
        elif is_shell or forest.size(cluster) < size:
            if is_shell:
                pieces.add(cluster)
            self._post_pieces(cluster, size)
        pieces.count = 0

    def _post_pieces(self, cluster: int, size: int) -> None:
        """A piece with no edge at any higher level is a component, and goes no further."""
        forest, parent = self.forest, self.forest.owner[cluster]
        for index in range(self.pieces.count):
            piece = self.pieces.items[index]
            if piece == cluster or forest.bitmap(piece) >> forest.level[parent]:
                self.damage.post(parent, forest.level[parent], piece, NONE, size)
            else:
                self.new_components += 1

    def _rejoin(self, above: int, below: int) -> None:
        """Merge the pieces that an edge joins on the compressed levels between two clusters."""
        forest, pieces, level = self.forest, self.pieces, above + 1
        while True:
            largest, bits = pieces.items[0], 0
            for index in range(1, pieces.count):
                piece = pieces.items[index]
                if forest.size(piece) > forest.size(largest):
                    piece, largest = largest, piece
                bits |= forest.bitmap(piece)
            level = lowest_bit(bits & -1 << level)
            if level >= below:
                return
            for index in range(pieces.count):
                if pieces.items[index] != largest:
                    self.fetch_outbound(pieces.items[index], level)
            self._push_all_found(level)
            count, pieces.count = pieces.count, 0
            for index in range(count):
                piece = forest.cluster(pieces.items[index], above)
                if not forest.mark_of(piece):
                    forest.set_mark(piece, _LISTED)
                    pieces.add(piece)
            for index in range(pieces.count):
                forest.set_mark(pieces.items[index], 0)
