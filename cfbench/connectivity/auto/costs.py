"""What each way of answering is expected to cost, and when auto builds and drops its forest.

Costs are counted and never read from a clock. Their unit is about a nanosecond, and they leave out
the edge sets, which every way needs. docs/explanation/auto.md shows why the bounds hold.
"""

from cfbench.connectivity.auto.sweep import SHARED_ITEMS, SweepTotals
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.forest.cf import ClusterForest
from cfbench.jit.compiled import Compiled
from cfbench.jit.kernel import helper

# Fitted to roads, grids, random graphs and social networks.
_SWEEP_STEP = 4  # a recomputation reads a vertex or an edge
_VISIT = 16  # of a row by a span of the offline method
_BUILD_STEP = 40  # a vertex or an edge joins a new forest
_UPDATE = 80  # on the forest, without its search
_SEARCH_STEP = 150  # an edge fetched or a node visited
_TREE_STEPS = 9  # of the mean update, in a graph that is nearly a forest
_QUERY = 20  # on the forest, beyond one on flat labels

_DOUBT = 3  # times the price of a switch: the rent after which a forest is tried in any case
_MOST_PATIENCE = 4  # times the price of a build
SIZE_PER_UPDATE = 1024  # vertices and edges of a rebuild that one update pays for


@helper
def _cost_of_updates(updates: int, steps: int) -> int:
    """On the forest. The first steps of a search miss the cache, and later ones cost a quarter."""
    first = min(steps, updates * _TREE_STEPS)
    return updates * _UPDATE + first * _SEARCH_STEP + (steps - first) * _SEARCH_STEP // 4


class Costs(Compiled):
    """Without a forest."""

    edges: EdgeSets
    last: SweepTotals
    row_price: int  # in the last offline windows

    def __init__(self, edges: EdgeSets, last: SweepTotals) -> None:
        self.edges, self.last = edges, last
        self.row_price = 2 * _VISIT

    def recomputation(self) -> int:
        """By the steps for each edge in the last one. It is within constant factors of n + m."""
        return self._recomputation(self.edges.count, self.last.edge_steps)

    def _recomputation(self, edges: int, edge_steps: int) -> int:
        return _SWEEP_STEP * (64 + 2 * self.edges.n + edges * (edge_steps + 64) // 1024)

    def window(self) -> int:
        """The rows for which a recomputation costs about as much as halving them once more."""
        return self.recomputation() // _VISIT + 2 * SHARED_ITEMS

    def longest_window(self, edges: int) -> int:
        """For a graph of so many edges, if nearly all of them need a union."""
        return self._recomputation(edges, 6 * 1024) // _VISIT + 2 * SHARED_ITEMS

    def note_visits(self, visits: int, rows: int) -> None:
        """The price is capped, so that a row excuses only O(1) of recomputing."""
        self.row_price = _VISIT * min(visits, 16 * rows) // rows

    def offline(self, rows: int) -> int:
        return self.recomputation() + rows * self.row_price

    def prefers_offline(self, rows: int, recomputations: int) -> bool:
        return recomputations > 1 and recomputations > self.offline(rows) // self.recomputation()

    def rent(self, rows: int, recomputations: int) -> int:
        """Of the cheaper way."""
        if self.prefers_offline(rows, recomputations):
            return self.offline(rows)
        return recomputations * self.recomputation()


class SkiRental(Compiled):
    """The regret is how much the present way has lately cost beyond the other. When it reaches
    the price of a switch, auto switches."""

    edges: EdgeSets
    forest: ClusterForest
    regret: int
    drops: int
    is_doubtful: bool  # whether the last rent spoke for a forest only at the lowest price
    price: int  # the mean cost of an update in the last forest, or 0
    updates: int  # with a forest, since it was built; without, since rent was last paid
    queries: int  # on the forest since its last update, or since labels were last used
    steps_at_build: int
    steps_seen: int

    def __init__(self, forest: ClusterForest) -> None:
        self.edges, self.forest = forest.edges, forest

    def size(self) -> int:
        return self.edges.n + self.edges.count

    def switch_price(self) -> int:
        """A build, and more once switches have proved to be many."""
        return _BUILD_STEP * self.size() * min(1 + self.drops, _MOST_PATIENCE)

    # Without a forest

    def pay_rent(self, rent: int, queries: int, components: int) -> None:
        """For these queries, and for the updates since the last rent."""
        price = self.price or self._guessed_price(components)
        expected = rent - self.updates * price - queries * _QUERY
        at_best = rent - self.updates * _UPDATE - queries * _QUERY
        self.is_doubtful = expected < at_best // _DOUBT
        self.regret = max(self.regret + max(expected, at_best // _DOUBT), 0)
        self.updates = 0

    def _guessed_price(self, components: int) -> int:
        """Searches grow with about the cube of the share of tree edges."""
        percent = min(100 * (self.edges.n - components) // max(self.edges.count, 1), 100)
        return _UPDATE + _SEARCH_STEP * _TREE_STEPS * percent * percent * percent // 1_000_000

    def wants_forest(self) -> bool:
        return self.regret >= self.switch_price()

    def note_build(self) -> None:
        """A forest that is only being tried may cause little regret before it has earned any."""
        self.regret = self.is_doubtful * self.switch_price() * (_DOUBT - 1) // _DOUBT
        self.updates = self.queries = 0
        self.steps_at_build = self.steps_seen = self._steps()

    # With a forest

    def note_rows(self, updates: int, queries: int, rent: int) -> None:
        """The forest has run these rows, and spared this rent."""
        steps = self._steps()
        cost = _cost_of_updates(updates, steps - self.steps_seen) + queries * _QUERY
        self.regret = max(self.regret + cost - rent, 0)
        self.updates, self.steps_seen = self.updates + updates, steps
        self.queries = 0 if updates else self.queries + queries

    def wants_drop(self, updates: int, queries: int, rent: int) -> bool:
        """Given rows that are about to come, and that will cost the forest at least so much."""
        if (self.updates + updates) * SIZE_PER_UPDATE < self.size():
            return False
        return self.regret + updates * _UPDATE + queries * _QUERY - rent >= self.switch_price()

    def note_drop(self) -> None:
        cost = _cost_of_updates(self.updates, self.steps_seen - self.steps_at_build)
        self.price = cost // max(self.updates, 1)
        self.regret = self.updates = 0
        self.drops += 1

    def wants_labels(self, queries: int, recomputation: int) -> bool:
        """Whether labels beside the forest would serve these queries and those before them."""
        return (self.queries + queries) * _QUERY >= recomputation

    def _steps(self) -> int:
        return self.forest.edges_fetched + self.forest.forest.steps
