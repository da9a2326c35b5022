"""The cluster forest algorithm (Thorup; Wulff-Nilsen) with the paper's optimisations.

Amortised O(log^2 n) updates, O(log n) queries, O(n + m) space. Beside the size invariant it
keeps this one: every cluster graph is connected by its tree-marked edges alone.
"""

from cfbench.connectivity.edges.edge_sets import ABSENT
from cfbench.connectivity.edges.words import is_tree, level_of, neighbour_of
from cfbench.connectivity.forest.check import check_forest, check_tree_marks
from cfbench.connectivity.forest.clusters import Forest
from cfbench.connectivity.forest.hierarchy import NONE
from cfbench.connectivity.forest.local_trees import BINARY_WIDTH, FLAT_WIDTH
from cfbench.connectivity.forest.root_walks import RootWalks, WalkedStructure
from cfbench.connectivity.forest.scouts import Scouts
from cfbench.connectivity.forest.search import GOING, MET, Search
from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.connectivity.structure import MISSING, OK
from cfbench.jit.bits import ceil_log2, lowest_bit
from cfbench.jit.compiled import inline

# The smaller side of a search is the likelier to end it, so it takes this many steps to one.
_LEAD = 4
# No edge gets a lower level. A cluster of this one has at most 16 vertices, so searching it takes
# O(1) with no push-down to pay for it, and is quicker than keeping the levels that would lie below.
_BOTTOM_LEVEL = 4
_FEW_SLOTS = 4  # as many as a vertex has before it needs a table


class ClusterForest(WalkedStructure):
    forest: Forest
    lca: bool  # insert as low as possible, rather than at the top level
    track: bool  # trust the tree marks when deleting
    top_level: int
    bottom_level: int
    near: Search
    far: Search
    insert_scouts: Scouts
    delete_scouts: Scouts
    query_scouts: Scouts

    def __init__(
        self,
        n: int,
        max_edges: int,
        lca: bool,
        flatten: bool,
        track: bool,
        planted: bool = True,
        forest_class: type[Forest] = Forest,
    ) -> None:
        super().__init__(n, max_edges)
        self.forest = forest = forest_class(n, FLAT_WIDTH if flatten else BINARY_WIDTH, planted)
        self.walks = RootWalks(forest.owner, n, forest.nil)
        self.lca = lca
        self.track = track
        self.top_level = ceil_log2(max(n, 2))
        self.bottom_level = min((self.top_level + 1) // 2, _BOTTOM_LEVEL)
        self.near = Search(self.forest, self.edges)
        self.far = Search(self.forest, self.edges, self.near)
        self.insert_scouts = Scouts(forest, INSERT)
        self.delete_scouts = Scouts(forest, DELETE)
        self.query_scouts = Scouts(forest, QUERY)

    # Updates

    @inline
    def insert(self, u: int, v: int) -> int:
        forest = self.forest
        a, b = forest.branches(u, v)
        joins = forest.owner[a] == forest.nil
        if not self.lca:
            level = self.top_level
        elif joins:
            level = ceil_log2(forest.size(a) + forest.size(b))
            level = max(level, forest.level[a], forest.level[b], self.bottom_level)
        else:
            level = forest.level[forest.owner[a]]
        outcome = self.edges.add(u, v, level, joins)
        if outcome == OK:
            forest.set_bit(u, level)
            forest.set_bit(v, level)
            if joins:
                forest.merge(a, b, level)
                self.components -= 1
        return outcome

    @inline
    def delete(self, u: int, v: int) -> int:
        entry = self.edges.remove(u, v)
        if entry == ABSENT:
            return MISSING
        if self.track and not is_tree(entry):
            self.nontree_deletions += 1
            return OK
        below = level_of(entry) - 1
        a, b = self.forest.cluster(u, below), self.forest.cluster(v, below)
        if a != b:
            self.reconnect(a, b)
        return OK

    def reconnect(self, a: int, b: int) -> None:
        """Look for a path between two siblings, at their parent's level and then upwards.

        Wherever there is none, a piece splits off. It travels up as a root, and the clusters above
        it count it in their sizes until it has passed.
        """
        forest = self.forest
        while True:
            parent = forest.owner[a]
            level = forest.level[parent]
            piece = self.search(a, b, parent)
            if piece == NONE:
                forest.compress(parent)
                return
            forest.subtract_size(parent, piece)
            a, b = piece, self.rise(piece, forest.compress(parent), level)
            if b == NONE:
                self.components += 1
                return
            forest.attach(forest.owner[b], a)

    @inline
    def rise(self, piece: int, rest: int, level: int) -> int:
        """Carry piece up past the levels at which it has no edge.

        Returns the sibling to search for at the first level at which it may have one, with an
        explicit parent; or NONE if piece is a component of its own.
        """
        forest = self.forest
        level = lowest_bit(forest.bitmap(piece) & -2 << level)
        parent = forest.owner[rest]
        while parent != forest.nil and forest.level[parent] < level:
            forest.subtract_size(parent, piece)
            rest, parent = parent, forest.owner[parent]
        if level > self.top_level:
            return NONE
        if forest.level[parent] > level:
            forest.expand(rest, piece, level)
        return rest

    @inline
    def search(self, a: int, b: int, parent: int) -> int:
        """Search parent's cluster graph from a and from b in turn, and push one side down.

        Returns NONE if they are connected. Otherwise returns one side's component, merged and
        taken from parent. A side with over half of parent could not be pushed down, so it waits.
        Any other does a constant share of the steps, so its push-downs pay for the whole search.
        """
        forest, active, other = self.forest, self.near, self.far
        active.start(a, forest.level[parent])
        other.start(b, forest.level[parent])
        half = forest.size(parent) // 2
        outcome = GOING
        while outcome == GOING:
            if active.size > other.size:
                active, other = other, active
            if other.size <= half and active.count > _LEAD * (other.count + 1):
                active, other = other, active
            outcome = active.step()
        self.edges_fetched += active.count + other.count + (outcome == MET)
        if outcome == MET:
            self.settle(active, other, parent)
            return NONE
        other.put_back(NONE)
        return self.push_down(active)

    def settle(self, finder: Search, found: Search, parent: int) -> None:
        """End a search whose sides met, leaving a path of tree edges between their origins."""
        smaller, larger = finder, found
        smaller_end, larger_end = finder.current, finder.contact
        if finder.size > found.size:
            smaller, larger, smaller_end, larger_end = larger, smaller, larger_end, smaller_end
        larger.put_back(larger_end)
        if smaller.count and smaller.level > self.bottom_level:
            self.forest.attach(parent, self.push_down(smaller))
        else:  # it would only leave parent and come back
            smaller.put_back(smaller_end)

    @inline
    def push_down(self, side: Search) -> int:
        self.edges_pushed += side.count * (side.level > self.bottom_level)
        return side.push_down(self.bottom_level)

    # Queries

    def component_size(self, v: int) -> int:
        return self.forest.size(self.walks.root(v))

    def counters(self) -> dict[str, int]:
        return super().counters() | {"node_steps": self.forest.steps}

    def check(self) -> None:
        check_tree_marks(self.forest, check_forest(self, self.forest))

    # Prefetching

    def prefetch_far(self, v: int) -> None:
        self.forest.owner.prefetch(v)
        self.forest.prefetch_node(v)

    def prefetch_near(self, v: int) -> None:
        parent = self.forest.owner[v]
        self.forest.owner.prefetch(parent)
        self.forest.level.prefetch(parent)
        self.forest.prefetch_inner(parent)
        self.forest.prefetch_inner(self.forest.leaf_holder(v))

    @inline
    def prefetch_row(self, op: int, u: int, v: int) -> None:
        scouts = self.delete_scouts if op == DELETE else self.insert_scouts
        scouts = self.query_scouts if op == QUERY else scouts
        is_sparse = self.edges.count < 2 * self.n  # otherwise most updates touch no cluster
        if is_sparse and scouts.are_worthwhile():
            scouts.send(u, v)
            scouts.advance()
            if op == DELETE:
                self._prefetch_neighbours(u)
                self._prefetch_neighbours(v)
        elif op != QUERY:
            self.prefetch_near(u)
            self.prefetch_near(v)

    @inline
    def _prefetch_neighbours(self, v: int) -> None:
        """If v has few, the search that starts at v is likely to reach them."""
        start, stop = self.edges.slots(v)
        if stop - start == _FEW_SLOTS:
            for slot in range(_FEW_SLOTS):
                neighbour = neighbour_of(self.edges.entry(start + slot))
                self.edges.prefetch_home(neighbour)
                self.prefetch_far(neighbour)


def create(
    n: int, max_edges: int, lca: bool = True, flatten: bool = True, track: bool = True
) -> ClusterForest:
    return ClusterForest(n, max_edges, lca, flatten, track)
