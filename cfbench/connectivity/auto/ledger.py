"""When auto builds its forest and when it drops it: ski rental, on counted work.

Costs are in units of about a nanosecond, and leave out the edge sets, which both ways need. The
regret is how much the present way has lately cost beyond the other. When it reaches the cost of a
build, auto switches. docs/auto.md shows why that keeps the bounds.
"""

from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.forest.cf import ClusterForest
from cfbench.jit.compiled import Compiled

# What each counted step costs, fitted to the six reference graphs.
_VERTEX = 4
_UNION = 7
_UPDATE = 30
_FETCH = 100
_NODE_STEP = 10
_QUERY = 20  # on the forest, beyond one on flat labels

_TREE_PRICE = 1500  # of an update on a graph without cycles, before any was counted
_HIGHEST_PRICE = 20_000  # a constant, so that an update excuses only O(1) of recomputing
_BUILD = 4  # recomputations that a build costs
_DOUBT = 24  # builds' worth of recomputing, after which the price is put to the test
_SIZE_PER_UPDATE = 1024  # vertices and edges of a rebuild that an update pays for


class Ledger(Compiled):
    edges: EdgeSets
    forest: ClusterForest
    regret: int
    doubt: int  # the regret if the forest were as cheap as it can be
    updates: int  # since the forest was built
    price: int  # of an update in the last forest; 0 before there was one
    work_at_build: int
    work_seen: int
    unions_per_kiloedge: int  # in the last recomputation
    queries: int  # on the forest since its last update

    def __init__(self, forest: ClusterForest) -> None:
        self.edges, self.forest = forest.edges, forest
        self.unions_per_kiloedge = 1024

    def size(self) -> int:
        return self.edges.n + self.edges.count

    def recomputation(self) -> int:
        """Its expected cost: at least a constant share of the size."""
        unions = self.edges.count * self.unions_per_kiloedge >> 10
        return _VERTEX * self.edges.n + _UNION * unions + self.edges.count // 4

    def build(self) -> int:
        return _BUILD * self.recomputation()

    # Without a forest

    def note_recomputation(self, unions: int, components: int, updates: int) -> None:
        self.unions_per_kiloedge = (unions << 10) // max(self.edges.count, 1)
        cost = self.recomputation()
        self.regret = max(self.regret + cost - updates * self._price_at(components), 0)
        self.doubt = max(self.doubt + cost - updates * _UPDATE, 0)

    def _price_at(self, components: int) -> int:
        """Until one is counted, a guess from the share of tree edges: only they need a search."""
        share = ((self.edges.n - components) << 10) // max(self.edges.count, 1)
        return self.price or _UPDATE + (_TREE_PRICE * share * share >> 20)

    def wants_forest(self) -> bool:
        return self.regret >= self.build() or self.doubt >= _DOUBT * self.build()

    # With a forest

    def note_switch(self) -> None:
        self.regret = self.doubt = self.updates = self.queries = 0
        self.work_at_build = self.work_seen = self._work()

    def note_rows(self, updates: int, recomputations: int) -> None:
        """The forest has run so many updates, for which labels would have recomputed so often."""
        work = self._work()
        cost = work - self.work_seen + updates * _UPDATE
        self.regret = max(self.regret + cost - recomputations * self.recomputation(), 0)
        self.updates += updates
        self.work_seen = work

    def wants_labels(self, coming: int) -> bool:
        """Given so many more updates before labels would have to be recomputed."""
        if (self.updates + coming) * _SIZE_PER_UPDATE < self.size():
            return False
        expected = coming * self._counted_price() if coming else 0
        return self.regret + expected >= self.build() + self.recomputation()

    def note_drop(self) -> None:
        self.price = self._counted_price()
        self.note_switch()

    def wants_flat_labels(self, coming: int) -> bool:
        """Whether labels beside the forest would serve these queries and those before them."""
        return (self.queries + coming) * _QUERY >= self.recomputation()

    def _counted_price(self) -> int:
        searches = (self.work_seen - self.work_at_build) // max(self.updates, 1)
        return min(_UPDATE + searches, _HIGHEST_PRICE)

    def _work(self) -> int:
        return _FETCH * self.forest.edges_fetched + _NODE_STEP * self.forest.forest.steps
