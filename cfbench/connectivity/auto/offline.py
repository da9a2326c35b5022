"""The backend that reads all rows of a call before it answers any.

A mixed call is cut into windows of O(n + m) rows. A window's updates go into the edge sets, which
refuse a bad row as they always do. Its insertions get a level that no other edge has, so that a
recomputation which skips that level finds the components of the edges that were there throughout.
window.py answers the rows from those. A window with few rounds is cheaper in static's way.
"""

from cfbench.connectivity.auto.costs import Costs
from cfbench.connectivity.auto.halves import MIXED
from cfbench.connectivity.auto.static import Static
from cfbench.connectivity.auto.window import MOST_ROWS, TimeWindow
from cfbench.connectivity.edges.bulk import NO_LEVEL
from cfbench.connectivity.edges.edge_sets import TAKEN, EdgeSets
from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.connectivity.structure import Answers, Ops, Pairs
from cfbench.jit.compiled import interpreted
from cfbench.parallel.loops import on_every_thread
from cfbench.parallel.threads import view_of


class Offline(Static):
    costs: Costs
    window: TimeWindow
    longest_window: int  # that every thread has room for
    offline_visits: int

    def __init__(self, edges: EdgeSets, threads: int) -> None:
        super().__init__(edges, threads)
        self.costs = Costs(edges, self.sweep.totals)
        self.window = TimeWindow(edges.n, edges.seed, self.thread)
        self.window.make_views()
        self._reserved = 0  # longest_window, where Python reads it faster

    @interpreted
    def apply(self, ops: Ops, answers: Answers, effects: bool) -> int:
        if len(ops) > self._reserved:
            self._reserve(len(ops))
        return self._call(ops, answers, MIXED, effects)

    def _reserve(self, rows: int) -> None:
        """Address space, for the largest graph that the edge sets have room for. In Python."""
        rows = min(rows, self.costs.longest_window(self.edges.max_edges().length), MOST_ROWS)
        while rows > self._reserved:
            try:
                for window in self.window.all_views():
                    window.reserve(rows)
                self.longest_window = self._reserved = rows
            except MemoryError:  # shorter windows only take longer
                if rows == 1:
                    raise
                rows //= 2

    def advance(self, rows: Pairs, answers: Answers, start: int, op: int, effects: bool) -> int:
        stop = self.end_of_windows(rows, start, op)
        recomputations = self.survey(rows, start, stop, op, effects)[1]
        return self.run_without_forest(rows[:stop], answers, start, op, effects, recomputations)

    def end_of_windows(self, rows: Pairs, start: int, op: int) -> int:
        """Where a window for each thread ends. The rest of a call is divided evenly."""
        left = len(rows) - start
        if op != MIXED or left == 1:
            return len(rows)
        most = self.sharers() * self.window_rows()
        return start + (left - 1) // ((left - 1) // most + 1) + 1

    def window_rows(self) -> int:
        return min(self.costs.window(), self.longest_window)

    def sharers(self) -> int:
        return self.thread.team.size if self.thread.has_help() else 1

    def survey(
        self, rows: Pairs, start: int, stop: int, op: int, effects: bool
    ) -> tuple[int, int, bool]:
        """The updates among these rows, how often static would recompute for them, and whether
        its labels would then be stale."""
        is_stale, updates, recomputations = self.is_stale(), 0, 0
        if op == QUERY:
            return 0, int(is_stale), False
        if op != MIXED:
            return stop - start, 0, is_stale or op == DELETE
        for row in range(start, stop):
            kind = int(rows[row, 0])
            asks = (kind == QUERY) | (effects & (kind == INSERT))
            updates += kind != QUERY
            recomputations += is_stale & asks
            is_stale = (kind == DELETE) | (is_stale & (not asks))
        return updates, recomputations + (is_stale and effects), is_stale and not effects

    def run_without_forest(
        self, rows: Pairs, answers: Answers, start: int, op: int, effects: bool, recomputations: int
    ) -> int:
        """All rows from start on, in the cheaper of the two ways."""
        if op == MIXED and self.costs.prefers_offline(len(rows) - start, recomputations):
            return self.run_offline(rows, answers, start, effects)
        while start < len(rows) and not self.refusal:
            start = self.run_on_labels(rows, answers, start, op, effects)
        return start

    def run_offline(self, ops: Ops, answers: Answers, start: int, effects: bool) -> int:
        """The threads open their windows together and in order. Each then solves its own."""
        rows = len(ops) - start
        windows = min(self.sharers(), 4 * (rows - 1) // self.window_rows() + 1)
        for number in range(windows):
            stop = len(ops) - rows * (windows - 1 - number) // windows
            self.take_new_level()
            done = self.change_edges(ops, start, stop, MIXED)
            if done > start:
                self.label_lasting_edges()
                view_of(self.window, number).open(start, done, self.labels, effects)
            start = done
            if self.refusal:
                break
        on_every_thread(self.window.solve, ops, answers)
        self.count_visits(windows, rows - (len(ops) - start))
        return start

    def count_visits(self, windows: int, rows: int) -> None:
        before = self.offline_visits
        for number in range(windows):
            window = view_of(self.window, number)
            self.offline_visits, window.visits = self.offline_visits + window.visits, 0
        if rows:
            self.costs.note_visits(self.offline_visits - before, rows)

    def take_new_level(self) -> None:
        if self.level + 1 == TAKEN:
            self.level = 1
            self.bulk.level_all(self.level)
        self.level += 1

    def label_lasting_edges(self) -> None:
        self.labels.is_current, self.bulk.skipped_level = False, self.level
        self.components = self.recompute()
        self.bulk.skipped_level = NO_LEVEL

    def counters(self) -> dict[str, int]:
        return super().counters() | {"offline_visits": self.offline_visits}


def create(n: int, max_edges: int, threads: int) -> Offline:
    return Offline(EdgeSets(n, max_edges), threads)
