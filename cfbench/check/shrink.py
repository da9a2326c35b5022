"""Cutting a failing stream down until no single operation can be left out.

It is delta debugging (Zeller and Hildebrandt, 2002): split the stream into parts, drop each in
turn, and split more finely once that gains little. Rows alone make poor parts, since the few
that matter lie scattered. So it also drops far edges, cancels updates and contracts edges.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from cfbench.check.case import Case, Failure, edge_keys

Units = NDArray[np.int64]  # numbers of rows, or keys of edges

_RENUMBERINGS = 20  # a bug may depend on the order in which a hash table lists the vertices
_GOOD_ROUND = 0.75  # a round that leaves no more of the rows is followed by a coarser one


class _Reduction(NamedTuple):
    units: Callable[[Case], Units]
    without: Callable[[Case, Units], Case]


def _rows(case: Case) -> Units:
    return np.arange(len(case.rows))


def _without_rows(case: Case, rows: Units) -> Case:
    return case.with_rows(np.delete(case.rows, rows, axis=0))


def _with_net_effect(case: Case, rows: Units) -> Case:
    """Of these rows, only each edge's last update stays, so the graph after them is the same."""
    updates = rows[~case.is_query[rows]][::-1]
    _, last = np.unique(edge_keys(case.rows[updates]), return_index=True)
    return _without_rows(case, np.setdiff1d(rows, [*updates[last], len(case.rows) - 1]))


def _adjacency(case: Case, edges: Units) -> coo_array:
    ends = (edges >> 32).astype(np.int32), (edges & 0xFFFFFFFF).astype(np.int32)
    return coo_array((np.ones(len(edges)), ends), shape=(case.vertices, case.vertices))


def _edges_far_first(case: Case) -> Units:
    """By their distance from the last operation, in the graph of all edges that ever occur."""
    edges = np.unique(edge_keys(case.rows[~case.is_query]))
    if not len(edges):
        return edges
    graph, sources = _adjacency(case, edges).tocsr(), np.unique(case.rows[-1, 1:])
    distance = dijkstra(graph, directed=False, indices=sources, min_only=True)
    return edges[np.argsort(-distance[edges >> 32], kind="stable")]


def _without_edges(case: Case, edges: Units) -> Case:
    return case.with_rows(case.rows[case.is_query | ~np.isin(edge_keys(case.rows), edges)])


def _contracted(case: Case, edges: Units) -> Case:
    """This shortens a path or a cycle, of which no edge can be dropped."""
    _, component = connected_components(_adjacency(case, edges), directed=False)
    _, least_member = np.unique(component, return_index=True)
    return _with_ends(case, least_member[component[case.rows[:, 1:]]])


_REDUCTIONS = (
    _Reduction(_rows, _with_net_effect),
    _Reduction(_edges_far_first, _without_edges),
    _Reduction(_edges_far_first, _contracted),
    _Reduction(_rows, _without_rows),
)


def _with_one_query(case: Case) -> Case:
    return _without_rows(case, np.flatnonzero(case.is_query[:-1]))


def _renumbered(case: Case, attempt: int) -> Case:
    """The vertices that occur, from 0. Only the first attempt keeps their order."""
    used, numbers = np.unique(case.rows[:, 1:], return_inverse=True)
    if attempt:
        numbers = np.array(Random(attempt).sample(range(len(used)), len(used)))[numbers]
    vertices = min(max(len(used), 2), case.vertices)
    return replace(_with_ends(case, numbers.reshape(-1, 2)), vertices=vertices)


def _with_ends(case: Case, ends: NDArray[np.integer]) -> Case:
    """Smaller ends stay first if they were."""
    changed = case.with_rows(np.column_stack((case.rows[:, 0], ends)))
    return changed.ordered() if case.is_ordered else changed


def _without_higher_vertices(case: Case) -> Case:
    return replace(case, vertices=int(case.rows[:, 1:].max(initial=1)) + 1)


def _in_short_stages(case: Case) -> Case:
    return replace(case, long_stages=False)


_SIMPLIFICATIONS: tuple[Callable[[Case], Case], ...] = (
    _with_one_query,
    partial(_renumbered, attempt=0),
    _without_higher_vertices,
    Case.ordered,
    _in_short_stages,
)


def shrink(failure: Failure, play: Callable[[Case], Failure | None]) -> Iterator[Failure]:
    """Ever simpler failures with the same status. In the last, every operation is needed."""
    return _Shrinker(failure, play).steps()


class _Shrinker:
    def __init__(self, failure: Failure, play: Callable[[Case], Failure | None]) -> None:
        self._best, self._play = failure, play
        self._tried = {_digest(failure.case)}

    def steps(self) -> Iterator[Failure]:
        yield from self._truncate()
        parts = 1
        while True:
            before = self._best
            for simplify in _SIMPLIFICATIONS:
                yield from self._try(simplify(self._best.case))
            for reduction in _REDUCTIONS:
                yield from self._try_each_part(reduction, parts)
            rows = len(self._best.case.rows)
            if rows < _GOOD_ROUND * len(before.case.rows):
                parts = max(parts // 2, 1)
            elif parts < rows:
                parts *= 2
            elif self._best is before:
                yield from self._try_other_numbers()
                if self._best is before:
                    return

    def _try_other_numbers(self) -> Iterator[Failure]:
        """They may let unused vertices go, or let every update name its smaller end first."""
        for attempt in range(1, _RENUMBERINGS):
            case = _renumbered(self._best.case, attempt)
            if case.vertices < self._best.case.vertices:
                yield from self._try(case)
            if not self._best.case.is_ordered:
                yield from self._try(case.ordered())

    def _try_each_part(self, reduction: _Reduction, parts: int) -> Iterator[Failure]:
        units = reduction.units(self._best.case)
        size, start = -(-len(units) // parts), 0
        while start < len(units):
            before = self._best
            case = reduction.without(before.case, units[start : start + size])
            is_exhaustive = size == 1 and reduction.without is _without_rows
            if is_exhaustive or self._is_promising(case):
                yield from self._try(case)
            if self._best is before:
                start += size
            else:
                units = reduction.units(self._best.case)

    def _is_promising(self, case: Case) -> bool:
        """The oracle is cheaper than a run. The query that was answered wrongly has to keep its
        right answer, which spares most runs on a path or a cycle."""
        best = self._best.case
        if self._best.status != "wrong" or not best.is_query[-1:].any():
            return True
        return bool(case.is_query[-1:].any() and case.answers[-1] == best.answers[-1])

    def _try(self, case: Case) -> Iterator[Failure]:
        if (digest := _digest(case)) in self._tried:
            return
        self._tried.add(digest)
        failure = self._play(case)
        if failure and failure.status == self._best.status:
            self._best = failure
            yield failure
            yield from self._truncate()

    def _truncate(self) -> Iterator[Failure]:
        """It is tried like any other change: a backend that looks ahead may need later rows."""
        case = self._best.case
        return self._try(replace(case, rows=case.rows[: self._best.rows_needed]))


def _digest(case: Case) -> tuple[object, ...]:
    return case.vertices, case.long_stages, hashlib.blake2b(case.rows.tobytes()).digest()
