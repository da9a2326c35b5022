"""All that a DynamicGraph holds, with the steps that change it, undo them and make room for them.

A method that changes the graph by more than one compiled call needs an open journal: see undo.py.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable
from itertools import count, filterfalse
from typing import Any, cast

import numpy as np

from cfbench.connectivity.engine import Engine, is_internal
from cfbench.connectivity.structure import FULL, Labels, Pairs
from cfbench.jit.compiled import Natives
from cfbench.library.bulk import BulkMultigraph
from cfbench.library.edge_counts import EdgeCounts
from cfbench.library.events import IdAndSize, Merge, Split, merges, splits
from cfbench.library.journal import Journal
from cfbench.library.leaders import Leaders
from cfbench.library.multigraph import ENTRIES_PER_EDGE, MergeOrSplit
from cfbench.library.nodes import Nodes, UndoLog
from cfbench.library.weights import Weight, WeightedEngine, Weights

Mark = tuple[int, int]  # a moment to return to: the lengths of the journal and of the undo log
NOTHING_LOGGED: Mark = 0, 0

_FIRST_VERTICES = 32
_FIRST_ENTRIES = 128
_KEPT_ENTRIES = 1 << 16  # a longer journal is freed when it closes


class NoEdgeError(Exception):
    """Its argument is the first row of a batch that has no edge."""


class Store:
    engine: Engine
    core: BulkMultigraph
    native: Natives  # of the core
    ranking: Natives
    capacity: int  # in vertices
    _entries: int  # that the journal can hold

    def __init__(self, backend: str, threads: int, next_id: int = 0) -> None:
        engine = Engine(_FIRST_VERTICES, backend, threads)
        leaders = Leaders(engine.structure, threads)
        leaders.next_id = next_id
        self._log: UndoLog = []
        self.nodes = Nodes(self._log)
        self.vertex = self.nodes.vertex
        self.weights: dict[Hashable, Weights] = {}
        counts = EdgeCounts(_FIRST_VERTICES, _FIRST_VERTICES)
        self._assemble(engine, leaders, counts, Journal(_FIRST_ENTRIES))

    # Nodes

    def add_node(self, node: Hashable) -> int:
        """Unless it is there. Returns its vertex."""
        v = self.vertex.get(node)
        if v is None:
            if len(self.nodes.node) == self.capacity:
                self._make_room_for_nodes(1)
            v = self.nodes.add(node)
            while not self.native.add_vertex(v):
                self._make_room(0, 1)
        return v

    def add_nodes(self, distinct: Iterable[Hashable]) -> None:
        """Those that are not there."""
        if nodes := list(filterfalse(self.vertex.__contains__, distinct)):
            self._make_room_for_nodes(len(nodes))
            self._make_room(0, len(nodes))
            self.native.add_vertices(np.array(self.nodes.add_many(nodes), np.int32))

    def remove_vertices(self, vertices: list[int], events: bool) -> list[Split] | None:
        """Distinct ones. Those that stay are named first, so that a tie goes to one of them."""
        leaving, degrees = set(vertices), self.core.counts.degrees
        rows = [(w, v) for v in vertices if degrees[v] for w in (*self.neighbours(v), v)]
        if len(vertices) > 1:
            rows.sort(key=lambda row: row[0] in leaving)
        staying = [w for w, _ in rows if w not in leaving] if events else []
        before = self._ids_and_sizes(staying) if events else []
        if rows:
            self._remove_rows(np.array(rows, np.int32), every=True)
        self._make_room(0, len(vertices))
        for v in vertices:
            for name in self.weights:
                self.set_weight(v, 0, name)
            self.native.remove_vertex(v)
            self.nodes.remove(v)
        return splits(before, self._ids_and_sizes(staying)) if events else None

    # Edges

    def add_edge(self, a: Hashable, b: Hashable) -> MergeOrSplit:
        u, v = self.add_node(a), self.add_node(b)
        outcome = self.native.add(u, v)
        return outcome if outcome[3] >= 0 else self.retry("add", u, v)

    def retry(self, name: str, u: int, v: int) -> Any:
        """Repeat a single call that lacked room."""
        self._make_room(1, ENTRIES_PER_EDGE)
        while True:
            result = getattr(self.native, name)(u, v)
            if (result[-1] if isinstance(result, tuple) else result) != -FULL:
                return result
            self.engine.enlarge()

    def add_edges(self, ends: list[Any], events: bool) -> list[Merge] | None:
        rows = self._rows_with_new_nodes(ends)
        if not events:
            self.add_rows(rows)
            return None
        watched = list(dict.fromkeys(rows.ravel().tolist()))
        before = self._ids_and_sizes(watched)
        self.add_rows(rows)
        return merges(before, self._ids_and_sizes(watched))

    def _rows_with_new_nodes(self, ends: list[Any]) -> Pairs:
        if (rows := _look_up(self.vertex, ends)) is None:
            places: dict[Any, int] = defaultdict(count().__next__)  # so each end is hashed once
            indices = _look_up(places, ends)
            self.add_nodes(places)
            rows = cast(Labels, _look_up(self.vertex, places))[indices]
        return rows.reshape(-1, 2)

    def add_rows(self, rows: Pairs) -> None:
        self._make_room(len(rows), ENTRIES_PER_EDGE * len(rows))
        mark, fresh = self.core.journal.length, np.empty_like(rows)
        if count := self.native.before_insertion(rows, fresh):
            self.engine.run_all("insert_many", fresh[:count])
            self.native.point_noted(mark)

    def remove_edges(self, ends: list[Any], events: bool) -> list[Split] | None:
        """Raises NoEdgeError, also for a missing node."""
        if (vertices := _look_up(self.vertex, ends)) is None:
            raise NoEdgeError([end in self.vertex for end in ends].index(False) // 2)
        watched = list(dict.fromkeys(vertices.tolist())) if events else []
        before = self._ids_and_sizes(watched)
        self._remove_rows(vertices.reshape(-1, 2), every=False)
        return splits(before, self._ids_and_sizes(watched)) if events else None

    def _remove_rows(self, rows: Pairs, every: bool) -> None:
        """A row takes one edge of its pair, or every edge."""
        self._make_room(0, ENTRIES_PER_EDGE * len(rows))
        mark, gone, origins = self.core.journal.length, np.empty_like(rows), np.empty_like(rows)
        count = self.native.before_deletion(rows, gone, origins, every)
        if count < 0:
            raise NoEdgeError(-1 - count)
        if count:
            self.engine.run_all("delete_many", gone[:count])
            self.native.after_deletion(rows, origins, mark)

    # Weights

    def weight(self, v: int, name: Hashable) -> Weight:
        return self.weights[name].values.get(v, 0) if name in self.weights else 0

    def set_weight(self, v: int, value: Weight, name: Hashable) -> None:
        weights = self.weights.get(name) or Weights()
        if v not in weights.values and value == 0 and isinstance(value, int):
            return
        magnitude = weights.magnitude_with(v, value)
        if not isinstance(self.engine, WeightedEngine):
            engine = WeightedEngine(self.capacity, self.engine.backend, self.engine.threads)
            engine.insert_edges_of(self.engine)
            self._move_to(engine)
        self.weights[name] = weights
        self._log.append((self._write, weights, v, weights.values.get(v, 0), weights.magnitude))
        self._write(weights, v, value, magnitude)

    def _write(self, weights: Weights, v: int, value: Weight, magnitude: int) -> None:
        weights.set(cast(WeightedEngine, self.engine), v, value, magnitude)

    def component_weight(self, v: int, name: Hashable) -> Weight:
        weights = self.weights.get(name)
        return weights.component_sum(cast(WeightedEngine, self.engine), v) if weights else 0

    # Reading

    def vertices(self) -> list[int]:
        return self.nodes.in_order(self.vertex.values())

    def neighbours(self, v: int) -> list[int]:
        """Without v itself."""
        return self.nodes.in_order(self.engine.reach.neighbours(v).tolist())

    def component(self, v: int) -> set[Any]:
        return set(self.nodes.named(self.engine.reach.component(v).tolist()))

    def components(self) -> list[set[Any]]:
        roots, parts = self.engine.representatives().tolist(), defaultdict(list)
        for v in self.vertices():
            parts[roots[v]].append(v)
        return [set(self.nodes.named(part)) for part in parts.values()]

    def _ids_and_sizes(self, vertices: list[int]) -> list[IdAndSize]:
        return [self.native.id_and_size(v) for v in vertices]

    # Undoing

    def mark(self) -> Mark:
        return self.core.journal.length, len(self._log)

    def begin(self) -> None:
        while not self.native.begin():
            self._make_room(0, 1)

    def commit(self, mark: Mark) -> None:
        """Close the journal, if it was closed at mark. From then on roll_back does nothing."""
        if mark[0] == 0:
            self.core.journal.length = 0
            self._log.clear()
            if self._entries > _KEPT_ENTRIES:
                core = self.core
                self._assemble(self.engine, core.leaders, core.counts, Journal(_FIRST_ENTRIES))

    def roll_back(self, mark: Mark) -> None:
        """It may be interrupted and called again. A broken structure is left as it is."""
        if self.core.journal.length > mark[0] and not self.engine.failure:
            while len(self._log) > mark[1]:
                undo, *arguments = self._log[-1]
                undo(*arguments)
                self._log.pop()
            while not self.native.roll_back(mark[0]):
                self.engine.enlarge()
        self.commit(mark)

    # Growth. The larger parts are made beside the present ones, which they replace at once.

    def _make_room_for_nodes(self, count: int) -> None:
        if (n := self.nodes.room_for(count)) > self.capacity:
            self._move_to(self.engine.with_room(n))

    def _move_to(self, engine: Engine) -> None:
        core = self.core
        core.counts.degrees.grow(engine.structure.n)
        leaders = core.leaders.moved_to(engine.structure, engine.threads)
        self._assemble(engine, leaders, core.counts, core.journal)

    def _make_room(self, pairs: int, entries: int) -> None:
        counts, journal = self.core.counts, self.core.journal
        if counts.room < pairs or journal.room() < entries:
            counts = counts.with_room(pairs) if counts.room < pairs else counts
            journal = journal.with_room(entries) if journal.room() < entries else journal
            self._assemble(self.engine, self.core.leaders, counts, journal)

    def _assemble(
        self, engine: Engine, leaders: Leaders, counts: EdgeCounts, journal: Journal
    ) -> None:
        core = BulkMultigraph(leaders, counts, journal)
        natives = {"native": Natives(core), "ranking": Natives(leaders.ranking)}
        sizes = {"capacity": engine.structure.n, "_entries": len(journal.entries)}
        vars(self).update(natives | sizes, engine=engine, core=core)


def _look_up(numbers: dict[Any, int], nodes: Collection[Any]) -> Labels | None:
    """None if any is missing."""
    try:
        return np.fromiter(map(numbers.__getitem__, nodes), np.int32, len(nodes))
    except KeyError as error:
        if not is_internal(error):
            raise
        return None
