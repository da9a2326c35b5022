"""The cluster forest while updates come in small batches, and static's labels while they do not.

Above the edge sets lies the forest, or the labels, or both. The ledger decides when the forest is
built and when it is dropped. Amortised O(log^2 n) updates and O(n + m) space for every sequence.
"""

from cfbench.connectivity.auto.ledger import Ledger
from cfbench.connectivity.auto.static import MIXED, TEAM_ROWS, Static
from cfbench.connectivity.check import require
from cfbench.connectivity.forest.cf import ClusterForest
from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.connectivity.structure import OK, OUT_OF_RANGE, Answers, Ops, Pairs
from cfbench.jit.compiled import inline

_BLOCK = 2048  # rows that the forest runs between two looks at the ledger


class Auto(Static):
    online: ClusterForest
    ledger: Ledger
    has_forest: bool
    is_owed: bool  # whether a deletion has come since the last question
    surveyed: int  # the row of this call up to which the ledger has been told what is coming
    forest_builds: int
    forest_drops: int

    def __init__(self, n: int, max_edges: int, threads: int) -> None:
        self.online = ClusterForest(n, max_edges, lca=True, flatten=True, track=True, planted=False)
        super().__init__(self.online.edges, threads)
        self.ledger = Ledger(self.online)

    # Switching

    def recompute(self) -> None:
        """Make the labels current, and build the forest with them if it is due."""
        building, updates = not self.has_forest and self.ledger.wants_forest(), self.updates
        if building:
            self.prepare_edges()
        self.recompute_labels()
        if building:
            self.build_forest()
        elif not self.has_forest:
            self.ledger.note_recomputation(self.crew.last_reads(), self.crew.last_unions(), updates)

    def prepare_edges(self) -> None:
        """Put all edges at the top level, and have the next sweep mark a spanning forest."""
        self.crew.dismiss()
        if self.forest_builds:
            self.crew.sweep.edges.level_all(self.level)
        self.crew.sweep.tree_level = self.level

    def build_forest(self) -> None:
        """Each component becomes one cluster of the top level, with its vertices as children."""
        forest, label = self.online.forest, self.labels.parent
        self.crew.sweep.tree_level = 0
        forest.plant()
        for v in range(self.n):
            root = label[v]
            if root != v:
                if forest.owner[root] == forest.nil:
                    self.adopt(forest.new_cluster(self.level), root)
                self.adopt(forest.owner[root], v)
        self.online.components = self.components
        self.has_forest, self.is_owed, self.surveyed = True, False, 0
        self.forest_builds += 1
        self.ledger.note_switch()

    @inline
    def adopt(self, cluster: int, leaf: int) -> None:
        forest = self.online.forest
        forest.set_bit(leaf, self.level)
        forest.attach(cluster, leaf)
        forest.set_size(cluster, forest.size(cluster) + 1)

    def consider_dropping(self, coming: int) -> None:
        if self.ledger.wants_labels(coming):
            self.has_forest = False
            self.forest_drops += 1
            self.ledger.note_drop()

    def settle(self, updates: int, recomputations: int) -> None:
        """After the forest has run some rows."""
        if updates:
            self.labels.is_current = False
            self.ledger.queries = 0
        self.components = self.online.components
        self.ledger.note_rows(updates, recomputations)
        self.consider_dropping(0)

    # Single calls

    def insert(self, u: int, v: int) -> int:
        if not self.has_forest:
            return self.insert_labelled(u, v)
        outcome = self.online.insert(u, v)
        self.settle(int(outcome == OK), 0)
        return outcome

    def delete(self, u: int, v: int) -> int:
        if not self.has_forest:
            return self.delete_labelled(u, v)
        outcome = self.online.delete(u, v)
        self.is_owed |= outcome == OK
        self.settle(int(outcome == OK), 0)
        return outcome

    def refresh(self) -> None:
        if not self.has_forest:
            self.make_labels_current()
        elif self.is_owed:
            self.is_owed = False
            self.ledger.note_rows(0, 1)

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
        self.surveyed = self.surveyed if start else 0
        if self.has_forest:
            return self.advance_on_forest(rows, answers, start, op, effects)
        if op == MIXED and start >= self.surveyed:
            self.surveyed = min(start + self.ledger.horizon() + 1, len(rows))
            updates, recomputations = self.survey(rows, start, self.surveyed, op, effects)
            self.ledger.foresee(updates, recomputations)
        return self.run_on_labels(rows, answers, start, op, effects)

    def advance_on_forest(
        self, rows: Pairs, answers: Answers, start: int, op: int, effects: bool
    ) -> int:
        """A block of rows, or a run of queries. Before a long run of updates it may drop out."""
        stop = min(start + _BLOCK, len(rows))
        updates, recomputations = self.survey(rows, start, stop, op, effects)
        if updates == 0:
            stop = self.end_of_run(rows, start) if op == MIXED else len(rows)
            if self.labels.is_current or self.ledger.wants_flat_labels(stop - start):
                self.make_labels_current()
                return self.answer_run(rows, answers, start, stop)
            self.ledger.queries += stop - start
        elif recomputations == 0 and start >= self.surveyed:
            self.surveyed = self.next_question(rows, stop, effects) if op == MIXED else len(rows)
            self.consider_dropping(updates + self.surveyed - stop)
            if not self.has_forest:
                return start
        self.crew.dismiss()
        done = self.run_on_forest(rows[start:stop], answers[start:stop], op, effects)
        self.settle(min(updates, done), recomputations)
        return start + done

    def run_on_forest(self, rows: Pairs, answers: Answers, op: int, effects: bool) -> int:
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

    def survey(self, rows: Ops, start: int, stop: int, op: int, effects: bool) -> tuple[int, int]:
        """The updates among these rows, and how often static would recompute for them."""
        owed, updates, recomputations = int(self.is_owed), 0, 0
        if op != MIXED:
            self.is_owed = op == DELETE or (op == INSERT and self.is_owed)
            return (0, owed) if op == QUERY else (stop - start, 0)
        for row in range(start, stop):
            kind = rows[row, 0]
            asks = int(kind == QUERY) | int(effects) & int(kind == INSERT)
            updates += int(kind != QUERY)
            recomputations += owed & asks
            owed = int(kind == DELETE) | owed & ~asks
        must_tell = int(effects and stop == len(rows))
        self.is_owed = owed & ~must_tell != 0
        return updates, recomputations + (owed & must_tell)

    def next_question(self, ops: Ops, start: int, effects: bool) -> int:
        """The first row from start on at which static might recompute."""
        if effects:
            return self.end_of_run(ops, start - 1)
        while start < len(ops) and ops[start, 0] != QUERY:
            start += 1
        return start

    def counters(self) -> dict[str, int]:
        own, online = super().counters(), self.online.counters()
        both = {name: own.get(name, 0) + online.get(name, 0) for name in own | online}
        return both | {"forest_builds": self.forest_builds, "forest_drops": self.forest_drops}

    def check(self) -> None:
        super().check()
        if self.has_forest:
            require(self.components == self.online.components, "the component counts differ")
            self.online.check()


def create(n: int, max_edges: int, threads: int) -> Auto:
    return Auto(n, max_edges, threads)
