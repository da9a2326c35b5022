"""Steps on cluster graphs that the sequential and the batch algorithm share.

Both keep the blocked invariant in a stronger form: every child is incident to a blocked edge that
has the tree mark. Deleting an edge without the mark then needs no further work.
"""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.edges.edge_sets import ABSENT, EdgeSets, is_tree, neighbour_of
from cfbench.connectivity.forest.local_trees import NONE
from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import I32, I64, U8, Array, Record, record

# Children that it is cheap to examine one by one. A cluster graph with more is a star.
FEW = 3

# The work, and how often each case of restoring the invariant has run.
COUNTERS = (
    "edges_fetched",
    "edges_pushed",
    "restores_few",
    "restores_satellite",
    "restores_uncrowded",
    "restores_rejoined",
    "restores_absorbed",
)


@record
class Link(Record):
    """An edge of a cluster graph."""

    u: I32
    v: I32
    a: I32  # the cluster of u when the edge was listed
    b: I32  # that of v
    size: I32  # of a at that time
    tree: U8
    slot: I64  # of u's half, if it was fetched


class Links(Compiled):
    items: Array[Link]
    count: int

    def __init__(self, length: int) -> None:
        self.items = Array(Link, length)

    def add(self, u: int, v: int, a: int, b: int) -> Link:
        link = self.items[self.count]
        link.u, link.v, link.a, link.b = u, v, a, b
        self.count += 1
        return link

    def last(self) -> Link:
        return self.items[self.count - 1]

    def pop(self) -> Link:
        """Valid until the next add."""
        self.count -= 1
        return self.items[self.count]


class Stack(Compiled):
    items: Array[int]
    count: int

    def __init__(self, length: int) -> None:
        self.items = Array(I32, length)

    def add(self, item: int) -> None:
        self.items[self.count] = item
        self.count += 1

    def pop(self) -> int:
        self.count -= 1
        return self.items[self.count]


class ClusterGraphs(Compiled):
    forest: BlockedForest
    edges: EdgeSets
    found: Links  # outbound edges; they stay at their level
    loops: Links
    marked: Stack
    cursor: int
    doublings: int  # the most rounds that one search has taken

    edges_fetched: int
    edges_pushed: int
    restores_few: int  # every child was examined, as there were few
    restores_satellite: int  # the centre was whole
    restores_uncrowded: int  # the centre split, and two blocked edges were not found
    restores_rejoined: int  # they were found, and most edges ran between its fragments
    restores_absorbed: int  # they were found, and most edges ran to satellites

    def __init__(self, forest: BlockedForest, edges: EdgeSets) -> None:
        self.forest = forest
        self.edges = edges
        self.found = Links(edges.max_edges() + edges.n)
        self.loops = Links(edges.max_edges())
        self.marked = Stack(3 * edges.n + 2)

    def drop(self, u: int, v: int) -> None:
        """Push down a self-loop."""
        raise NotImplementedError

    def edges_in_round(self, rounds: int) -> int:
        """How many edges a search fetches in this round. The first is round 1."""
        return 1

    def place(self, u: int, v: int, level: int, tree: bool) -> None:
        """Give an edge its level and its mark."""
        self.edges.relabel(u, self.edges.find(u, v), level, tree)
        self.edges.relabel(v, self.edges.find(v, u), level, tree)
        self.forest.set_bit(u, level)
        self.forest.set_bit(v, level)

    def certify(self, link: Link, level: int) -> bool:
        """Whether an edge just fetched is blocked. If so it becomes a tree edge."""
        if not self.forest.is_blocked(link.a, link.b, level):
            return False
        if not link.tree:
            self.edges.relabel(link.u, link.slot, level, True)
            self.edges.relabel(link.v, self.edges.find(link.v, link.u), level, True)
        return True

    def mark(self, child: int) -> None:
        self.forest.mark(child)
        self.marked.add(child)

    def unmark_all(self) -> None:
        while self.marked.count:
            self.forest.unmark(self.marked.pop())

    # Fetching

    def fetch_outbound(self, cluster: int, level: int) -> bool:
        """Add to found one edge of this level that leaves cluster, if there is any."""
        start = self.found.count
        if self.forest.bitmap(cluster) >> level & 1:
            self._search(cluster, level, False)
        self.found.count = min(self.found.count, start + 1)
        return self.found.count > start

    def fetch_all(self, cluster: int, level: int) -> None:
        """Add to found every edge of this level that leaves cluster."""
        self._search(cluster, level, True)

    def _search(self, cluster: int, level: int, exhaust: bool) -> None:
        """Fetch in rounds. Pushing down the self-loops that it meets pays for it."""
        start, rounds = self.found.count, 1
        self.cursor = cluster
        while self.fetch_edges(self.edges_in_round(rounds), cluster, level):
            if self.found.count > start and not exhaust:
                break
            rounds += 1
        self.doublings = max(self.doublings, rounds)
        for index in range(start, self.found.count):
            link = self.found.items[index]
            self.edges.relabel(link.u, link.slot, level, link.tree != 0)
            self.forest.set_bit(link.u, level)
        while self.loops.count:
            link = self.loops.pop()
            self.drop(link.u, link.v)

    def fetch_edges(self, count: int, cluster: int, level: int) -> bool:
        """Take the next count edges of cluster into found and loops. False if there are fewer."""
        forest, edges = self.forest, self.edges
        while count:
            u = forest.next_leaf(cluster, self.cursor, level)
            if u == NONE:
                return False
            self.cursor = u
            slot = edges.find_level(u, level)
            if slot == ABSENT:
                forest.clear_bit(u, level)
                continue
            entry = edges.entry(slot)
            v = neighbour_of(entry)
            edges.prefetch_home(v)
            forest.prefetch_node(v)
            other = forest.cluster(v, level - 1)
            edges.take(slot)
            if other == cluster:
                edges.take(edges.find(v, u))
                self.loops.add(u, v, cluster, other)
            else:
                link = self.found.add(u, v, cluster, other)
                link.slot, link.tree, link.size = slot, is_tree(entry), forest.size(cluster)
            self.edges_fetched += 1
            count -= 1
        return True
