"""All that a DynamicGraph holds, with every step that changes it: growth, batches and undoing.

A step of several calls is written in the journal, and undone if any exception interrupts it.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.engine import Engine
from cfbench.connectivity.structure import FULL, Labels, Pairs
from cfbench.jit.compiled import Natives
from cfbench.library.bulk import BulkMultigraph
from cfbench.library.edge_counts import EdgeCounts
from cfbench.library.journal import Journal
from cfbench.library.leaders import Leaders
from cfbench.library.multigraph import ENTRIES_PER_EDGE
from cfbench.library.nodes import Nodes

Mark = tuple[int, int]  # a moment to return to: the lengths of the journal and of the nodes' log

_FIRST_VERTICES = 32
_FIRST_ENTRIES = 128
_KEPT_ENTRIES = 1 << 16  # a longer journal is freed when it closes


class NoEdgeError(Exception):
    """Its argument is the first row of a batch that has no edge."""


class _Broken:
    """Stands for the compiled methods of a store that must answer no more."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def __getattr__(self, name: str) -> None:
        self._engine.require_sound()


class Store:
    engine: Engine
    core: BulkMultigraph
    native: Any  # the core's compiled methods
    _capacity: int  # in vertices
    _entries: int  # that the journal can hold

    def __init__(self, backend: str, threads: int, next_id: int = 0) -> None:
        engine = Engine(_FIRST_VERTICES, backend, threads)
        leaders = Leaders(engine.structure, threads)
        leaders.next_id = next_id
        self.nodes = Nodes()
        self.vertex = self.nodes.vertex
        self._assemble(engine, leaders, EdgeCounts(_FIRST_VERTICES), Journal(_FIRST_ENTRIES))

    # Nodes

    def add_node(self, node: Hashable) -> int:
        """One that is absent. Returns its vertex."""
        v = self.nodes.vacant_vertex()
        if v >= self._capacity:
            self._grow()
        try:
            self.nodes.add([v], (node,), self.core.journal.length > 0)
            while not self.native.add_vertex(v):
                self._make_room(0, 1)
        except BaseException:
            if not self.core.leaders.parts[v].size:
                self.nodes.vacate(v)
            raise
        return v

    def add_nodes(self, nodes: Collection[Hashable]) -> None:
        """Distinct ones that are absent. Within a step."""
        if nodes:
            vertices = self.nodes.vacant_vertices(len(nodes))
            if len(self.nodes.node) > self._capacity:
                self._grow()
            self._make_room(0, len(nodes))
            self.nodes.add(vertices, nodes, logged=True)
            self.native.add_vertices(np.array(vertices, np.int32))

    def remove_node(self, v: int) -> None:
        """Within a step. Its neighbours are named first, so one of them keeps the id."""
        self.remove_rows(np.array([(w, v) for w in [*self.neighbours(v), v]], np.int32), every=True)
        self._make_room(0, 1)
        self.native.remove_vertex(v)
        self.nodes.remove(v)

    # Edges

    def retry(self, name: str, u: int, v: int) -> Any:
        """Repeat a single call that lacked room."""
        self._make_room(1, ENTRIES_PER_EDGE)
        while True:
            result = getattr(self.native, name)(u, v)
            if (result[-1] if isinstance(result, tuple) else result) != -FULL:
                return result
            self.engine.enlarge()

    def add_rows(self, rows: Pairs) -> None:
        """Within a step."""
        self._make_room(len(rows), ENTRIES_PER_EDGE * len(rows))
        mark, fresh = self.core.journal.length, np.empty_like(rows)
        if count := self.native.before_insertion(rows, fresh):
            self.engine.run_all("insert_many", fresh[:count])
            self.native.point_noted(mark)

    def remove_rows(self, rows: Pairs, every: bool = False) -> None:
        """Within a step. A row takes one edge of its pair, or every edge."""
        self._make_room(0, ENTRIES_PER_EDGE * len(rows))
        mark, gone, origins = self.core.journal.length, np.empty_like(rows), np.empty_like(rows)
        count = self.native.before_deletion(rows, gone, origins, every)
        if count < 0:
            raise NoEdgeError(-1 - count)
        if count:
            self.engine.run_all("delete_many", gone[:count])
            self.native.after_deletion(rows, origins, mark)

    # Reading

    def vertices(self) -> list[int]:
        return self.nodes.in_order(self.vertex.values())

    def neighbours(self, v: int) -> list[int]:
        """Without v itself."""
        self.engine.require_sound()
        return self.nodes.in_order(self.engine.reach.neighbours(v).tolist())

    def component(self, v: int) -> list[int]:
        self.engine.require_sound()
        return self.engine.reach.component(v).tolist()

    def components(self) -> Iterable[list[int]]:
        self.engine.require_sound()
        roots, parts = self.engine.representatives().tolist(), defaultdict(list)
        for v in self.vertices():
            parts[roots[v]].append(v)
        return parts.values()

    def _ranks(self) -> Labels:
        """For each vertex of a node, its place among the nodes."""
        ranks = np.zeros(self._capacity, np.int32)
        ranks[self.vertices()] = np.arange(len(self.vertex))
        return ranks

    def ranked_nodes(self) -> list[Any]:
        return [*self.nodes.named(self.vertices())]

    def ranked_edges(self) -> Pairs:
        """Every edge as the places of its two nodes, in ascending order."""
        self.engine.require_sound()
        pairs, counts = self.core.counts.listed()
        pairs = np.sort(self._ranks()[pairs], axis=1)
        order = np.argsort(pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1])
        return np.repeat(pairs[order], counts[order], axis=0)

    def ranked_ids(self) -> NDArray[np.int64]:
        """For each component, the place of one of its nodes, and its id."""
        parts = self.core.leaders.parts.view()
        leaders = np.flatnonzero(parts["size"])
        return np.column_stack((self._ranks()[leaders], parts["id"][leaders]))

    def rename(self, ids: NDArray[np.int64], next_id: int) -> None:
        """Give a new store, whose vertices are their places, the ids that ranked_ids listed."""
        if len(ids) != self.native.components() or not np.isin(ids[:, 0], self.vertices()).all():
            raise ValueError("the stored graph is damaged")
        self.native.rename(ids[:, 0].astype(np.int32), ids[:, 1].astype(np.int64))
        self.core.leaders.next_id = next_id

    # Undoing

    def mark(self) -> Mark:
        return self.core.journal.length, len(self.nodes.log)

    def begin(self) -> None:
        while not self.native.begin():
            self._make_room(0, 1)

    def step(self, work: Callable[..., None], *arguments: Any) -> None:
        """Do all of work, or none of it."""
        mark = self.mark()
        try:
            self.begin()
            work(*arguments)
            if mark[0] == 0:
                self.core.journal.length = 0
        except BaseException:
            self.roll_back(mark)
            raise
        self._tidy()

    def roll_back(self, mark: Mark) -> None:
        """It may be called again for the same mark, and then does nothing."""
        try:
            if not self.has_returned(mark):
                self.nodes.roll_back(mark[1])
                while not self.native.roll_back(mark[0]):
                    self.engine.enlarge()
        except MemoryError as error:
            self.engine.failure = repr(error)
            raise
        except KeyboardInterrupt:
            self.roll_back(mark)
            raise
        finally:
            if self.engine.failure:
                self.native = _Broken(self.engine)
        self._tidy()

    def has_returned(self, mark: Mark) -> bool:
        """Or never can, being broken."""
        return self.core.journal.length <= mark[0] or self.engine.failure is not None

    def _tidy(self) -> None:
        core = self.core
        if (self.nodes.log or self._entries > _KEPT_ENTRIES) and core.journal.length == 0:
            self.nodes.log.clear()
            if self._entries > _KEPT_ENTRIES:
                self._assemble(self.engine, core.leaders, core.counts, Journal(_FIRST_ENTRIES))

    # Growth. The larger parts are made beside the present ones, which they replace at once.

    def _grow(self) -> None:
        engine, core = self.engine.with_room(len(self.nodes.node)), self.core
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
        engine.require_sound()
        core = BulkMultigraph(leaders, counts, journal)
        parts = {"engine": engine, "core": core, "native": Natives(core)}
        vars(self).update(parts, _capacity=engine.structure.n, _entries=len(journal.entries))
