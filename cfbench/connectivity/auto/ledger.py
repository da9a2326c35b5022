"""When auto builds its forest and when it drops it: ski rental, on counted work.

Costs are in units of about a nanosecond, and leave out the edge sets, which both ways need. The
regret is how much the present way has lately cost beyond the other. When it reaches the cost of a
build, auto switches. docs/auto.md shows why that keeps the bounds.
"""

from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.forest.cf import ClusterForest
from cfbench.jit.compiled import Compiled

# What each counted step costs, fitted to the six reference graphs.
_SWEEP_VERTEX, _SWEEP_READ, _SWEEP_UNION = 10, 4, 18
_BUILD_VERTEX, _BUILD_EDGE = 50, 4
_UPDATE, _FETCH, _NODE_STEP = 100, 40, 120
_QUERY = 20  # on the forest, beyond one on flat labels

# A price is the mean cost of an update in the forest.
_FIRST_PRICE = 250  # low, since a forest that is tried in vain soon shows its real price
_LOWEST_PRICE = 50
_HIGHEST_PRICE = 20_000  # a constant, so that an update excuses only O(1) of recomputing
_SETTLING = 256  # updates, before which the counted price says little

_DOUBT = (
    8  # times the cost of trying a forest: recomputing, after which the price is put to the test
)
_MOST_FAILURES = 6  # so that the allowance is O(1) builds
SIZE_PER_UPDATE = 1024  # vertices and edges of a rebuild that one update pays for


class Ledger(Compiled):
    edges: EdgeSets
    forest: ClusterForest
    regret: int
    doubt: int  # the regret if the forest had the lowest price
    price: int  # in the last forest
    failures: int  # forests in a row that their own searches had dropped before they could settle
    edge_cost: int  # of 1024 edges, in the last recomputation

    updates: int  # since the forest was built
    queries: int  # on the forest since its last update
    work_at_build: int
    work_seen: int

    def __init__(self, forest: ClusterForest) -> None:
        self.edges, self.forest = forest.edges, forest
        self.price = _FIRST_PRICE

    def size(self) -> int:
        return self.edges.n + self.edges.count

    def recomputation(self) -> int:
        """Its expected cost, which is at least a constant share of the size."""
        return _SWEEP_VERTEX * self.edges.n + (self.edges.count * (self.edge_cost + 256) >> 10)

    def build(self) -> int:
        """Beyond the recomputation that it goes with."""
        return _BUILD_VERTEX * self.edges.n + _BUILD_EDGE * self.edges.count

    def allowance(self) -> int:
        """More regret that a new forest may cause, since its first searches are the costliest."""
        return ((1 << self.failures) - 1) * self.build()

    def note_switch(self) -> None:
        self.regret = self.doubt = self.updates = self.queries = 0
        self.work_at_build = self.work_seen = self._work()

    # Without a forest

    def note_recomputation(self, reads: int, unions: int, updates: int) -> None:
        """One has read so many edges and tried so many unions, after so many updates."""
        cost = _SWEEP_READ * reads + _SWEEP_UNION * unions
        self.edge_cost = (cost << 10) // max(self.edges.count, 1)
        self.regret = max(self.regret + self.recomputation() - updates * self.price, 0)
        self.doubt = max(self.doubt + self.recomputation() - updates * _LOWEST_PRICE, 0)

    def horizon(self) -> int:
        """How many rows of a stream are worth a look before they are run."""
        return self.build() // 16

    def foresee(self, updates: int, recomputations: int) -> None:
        """A regret that the coming rows are sure to bring need not be paid first."""
        coming = recomputations * self.recomputation() - updates * self.price
        if recomputations > 1 and self.regret + coming >= self.build():
            self.regret = self.build()

    def wants_forest(self) -> bool:
        trial = 2 * self.build() + self.allowance()
        return self.regret >= self.build() or self.doubt >= _DOUBT * trial

    # With a forest

    def note_rows(self, updates: int, recomputations: int) -> None:
        """The forest has run so many updates, for which labels would have recomputed so often."""
        work = self._work()
        cost = work - self.work_seen + updates * _UPDATE
        self.regret = max(self.regret + cost - recomputations * self.recomputation(), 0)
        self.updates += updates
        self.work_seen = work
        if self.updates >= self.size():
            self.failures = 0

    def wants_labels(self, coming: int) -> bool:
        """Given so many more updates before labels would have to be recomputed."""
        if (self.updates + coming) * SIZE_PER_UPDATE < self.size():
            return False
        expected = coming * self._counted_price() if coming else 0
        return self._is_too_much(expected)

    def _is_too_much(self, expected: int) -> bool:
        excess = max(self.regret - self.allowance(), 0)
        return excess + expected >= self.build() + self.recomputation()

    def note_drop(self) -> None:
        self.failures = min(self.failures + 1, _MOST_FAILURES) if self._is_too_much(0) else 0
        self.price = self._counted_price()
        self.note_switch()

    def wants_flat_labels(self, coming: int) -> bool:
        """Whether labels beside the forest would serve these queries and those before them."""
        return (self.queries + coming) * _QUERY >= self.recomputation()

    def _counted_price(self) -> int:
        cost = self.work_seen - self.work_at_build + self.updates * _UPDATE
        return min((cost + _SETTLING * self.price) // (self.updates + _SETTLING), _HIGHEST_PRICE)

    def _work(self) -> int:
        return _FETCH * self.forest.edges_fetched + _NODE_STEP * self.forest.forest.steps
