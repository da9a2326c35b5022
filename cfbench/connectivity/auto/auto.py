"""The cluster forest while calls are short, and the backend offline while they are not.

There are two states, with a forest and without, and ski rental chooses between them. Amortised
O(log^2 n) updates and O(n + m) space for every sequence.
"""

from cfbench.connectivity.auto.builder import ForestBuilder
from cfbench.connectivity.auto.costs import SkiRental
from cfbench.connectivity.auto.halves import MIXED
from cfbench.connectivity.auto.offline import Offline
from cfbench.connectivity.auto.static import TEAM_ROWS
from cfbench.connectivity.check import require
from cfbench.connectivity.forest.cf import ClusterForest
from cfbench.connectivity.operations import DELETE, INSERT
from cfbench.connectivity.structure import OK, OUT_OF_RANGE, Answers, Pairs

_BLOCK = 2048  # rows that the forest runs between two looks at the regret


class Auto(Offline):
    online: ClusterForest
    builder: ForestBuilder
    rental: SkiRental
    has_forest: bool
    would_be_stale: bool  # with a forest: whether labels in its place would have to be recomputed
    forest_builds: int
    forest_updates: int

    def __init__(self, n: int, max_edges: int, threads: int) -> None:
        self.online = ClusterForest(n, max_edges, lca=True, flatten=True, track=True, planted=False)
        super().__init__(self.online.edges, threads)
        self.builder = ForestBuilder(self.online, self.bulk)
        self.rental = SkiRental(self.online)

    # Switching

    def is_stale(self) -> bool:
        return self.would_be_stale if self.has_forest else not self.labels.is_current

    def pay_rent(self, rent: int, queries: int) -> None:
        """Before rows are run without a forest. This may build one for them after all."""
        self.rental.pay_rent(rent, queries, self.components)
        if self.rental.wants_forest():
            self.builder.build()
            self.components, self.level = self.online.components, self.online.top_level
            self.has_forest, self.would_be_stale = True, not self.labels.is_current
            self.forest_builds += 1
            self.rental.note_build()

    def consider_dropping(self, updates: int, queries: int, rent: int) -> None:
        if self.rental.wants_drop(updates, queries, rent):
            self.has_forest = False
            self.rental.note_drop()

    def settle(self, updates: int, queries: int, rent: int) -> None:
        """After the forest has run some rows."""
        self.components = self.online.components
        self.forest_updates += updates
        self.rental.note_rows(updates, queries, rent)
        self.consider_dropping(0, 0, 0)

    # Single calls

    def insert(self, u: int, v: int) -> int:
        outcome = self.online.insert(u, v) if self.has_forest else self.insert_labelled(u, v)
        if outcome == OK:
            self.note_update()
        return outcome

    def delete(self, u: int, v: int) -> int:
        outcome = self.online.delete(u, v) if self.has_forest else self.delete_labelled(u, v)
        if outcome == OK:
            self.would_be_stale = True
            self.note_update()
        return outcome

    def note_update(self) -> None:
        if self.has_forest:
            self.labels.is_current = False
            self.settle(1, 0, 0)
        else:
            self.rental.updates += 1

    def refresh(self) -> None:
        if not self.is_stale():
            return
        if not self.has_forest:
            self.pay_rent(self.costs.recomputation(), 0)
        if self.has_forest:
            self.would_be_stale = False
            self.rental.note_rows(0, 0, self.costs.recomputation())
        else:
            self.make_labels_current()

    def representative(self, v: int) -> int:
        self.refresh()
        return self.online.representative(v) if self.has_forest else self.labels.find(v)

    def component_size(self, v: int) -> int:
        self.refresh()
        return self.online.component_size(v) if self.has_forest else self.labels.size(v)

    def height(self) -> int:
        if self.has_forest:
            return self.online.height()
        return self.labels.height() if self.labels.is_current else 0

    # Batches

    def _wants_help(self, rows: int, op: int) -> bool:
        return rows >= TEAM_ROWS if self.has_forest else super()._wants_help(rows, op)

    def advance(self, rows: Pairs, answers: Answers, start: int, op: int, effects: bool) -> int:
        stop = self.end_of_windows(rows, start, op)
        updates, recomputations, is_stale = self.survey(rows, start, stop, op, effects)
        queries, rent = stop - start - updates, self.costs.rent(stop - start, recomputations)
        if not self.has_forest:
            self.rental.updates += updates
            if rent:
                self.pay_rent(rent, queries)
        elif updates == 0 and self.wants_labels(queries):
            self.would_be_stale = False
            self.rental.queries = 0  # they pay for these labels, and not for the next too
            return self.answer_run(rows, answers, start, stop)
        else:
            self.consider_dropping(updates, queries, rent)
        if not self.has_forest:
            return self.run_without_forest(rows[:stop], answers, start, op, effects, recomputations)
        self.would_be_stale = is_stale
        self.labels.is_current = False
        part, given = rows[start:stop], answers[start:stop]
        return start + self.run_on_forest(part, given, op, effects, updates, rent)

    def wants_labels(self, queries: int) -> bool:
        """Beside the forest, for a run of queries."""
        recomputation = self.costs.recomputation()
        return self.labels.is_current or self.rental.wants_labels(queries, recomputation)

    def run_on_forest(
        self, rows: Pairs, answers: Answers, op: int, effects: bool, updates: int, rent: int
    ) -> int:
        """In blocks, until the forest is dropped. Each has its share of updates and rent."""
        row = 0
        while row < len(rows) and self.has_forest and not self.refusal:
            stop = row + _BLOCK
            done = self.run_block(rows[row:stop], answers[row:stop], op, effects)
            share = updates * (row + done) // len(rows) - updates * row // len(rows)
            self.settle(share, done - share, rent * done // len(rows))
            row += done
        return row

    def run_block(self, rows: Pairs, answers: Answers, op: int, effects: bool) -> int:
        online = self.online
        if op == MIXED:
            done = online.apply(rows, answers, effects)
        elif op == INSERT:
            done = online.insert_many(rows)
        elif op == DELETE:
            done = online.delete_many(rows)
        else:
            done, online.refusal = online.connected_many(rows, answers), OUT_OF_RANGE
        self.refusal = OK if done == len(rows) else online.refusal
        return done

    def counters(self) -> dict[str, int]:
        own, online = super().counters(), self.online.counters()
        both = {name: own.get(name, 0) + online.get(name, 0) for name in own | online}
        switches = {"forest_builds": self.forest_builds, "forest_drops": self.rental.drops}
        return both | switches | {"forest_updates": self.forest_updates}

    def check(self) -> None:
        super().check()
        if self.has_forest:
            require(self.components == self.online.components, "the component counts differ")
            self.online.check()


def create(n: int, max_edges: int, threads: int) -> Auto:
    return Auto(n, max_edges, threads)
