"""The right result of every row of a mixed stream. It shares no code with any backend.

Knowing the whole stream, it gives each edge a life: the rows strictly between its insertion and
its deletion. Every row then asks whether u and v are connected by the edges alive at it. That is
a query's answer, and an update merges or splits components exactly if they are not.

The rows are halved again and again. On entering a range, the edges that live through all of it
are united in a union-find, and on leaving they are rolled back. An edge is united in O(log k)
ranges, so k rows take O(k log k log n).
"""

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.operations import INSERT, QUERY
from cfbench.jit.kernel import adaptive_kernel, helper
from cfbench.workloads.workload import Rows

Parents = NDArray[np.int32]  # a root holds minus its tree's size; paths are never compressed
Trail = NDArray[np.int32]  # for each union in force: the root that was hung, and what it held
Lives = NDArray[np.int32]  # rows of (_U, _V, _START, _END); alive at the rows _START <= i < _END
Results = NDArray[np.bool_]

_U, _V, _START, _END = range(4)
_MOST_LEVELS = 33


def solve(vertices: int, rows: Rows) -> Results:
    """For each row, a query's answer, or whether the update merged or split components.

    Raises ValueError unless each insertion is of an absent edge and each deletion of a present one.
    """
    return solve_with_largest(vertices, rows)[0]


def solve_with_largest(vertices: int, rows: Rows) -> tuple[Results, int]:
    """The same, and the most vertices that any component ever has."""
    rows = np.require(rows, np.int32, ["C", "W"])
    if len(rows) and not (rows.min() >= 0 and rows[:, 0].max() <= QUERY):
        raise ValueError("a row has an unknown operation or a negative vertex")
    if len(rows) and rows[:, 1:].max() >= vertices:
        raise ValueError(f"a row has a vertex beyond the {vertices} that there are")
    ends = _ends_of_lives(rows)
    parent, trail = np.full(vertices, -1, np.int32), np.empty((vertices, 2), np.int32)
    results = np.empty(len(rows), np.bool_)
    first = _solve_leading_insertions(rows, parent, trail, results)
    largest = -int(parent.min(initial=0))
    parent.fill(-1)
    # A range keeps only lives that start or end inside it, so all levels hold under two a row.
    # Pages that are never reached cost nothing.
    lives = np.empty((len(rows) + 2 * (len(rows) - first + _MOST_LEVELS), 4), np.int32)
    count = _list_lives(rows, ends, first, parent, trail, lives)
    del ends
    return results, max(largest, _solve_ranges(rows, first, lives, count, parent, trail, results))


def _ends_of_lives(rows: Rows) -> NDArray[np.int32]:
    """For each insertion, the row that deletes its edge, or len(rows)."""
    keys = _edge_keys(rows)
    ends = np.empty(len(rows), np.int32)
    if (bad := _match(rows, keys, np.argsort(keys, kind="stable"), ends)) >= 0:
        raise ValueError(f"row {bad}, {rows[bad].tolist()}, is an update that changes nothing")
    return ends


@adaptive_kernel(seconds_per_item=1e-6)
def _edge_keys(rows: Rows) -> NDArray[np.int64]:
    keys = np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        u, v = np.int64(rows[i, 1]), np.int64(rows[i, 2])
        keys[i] = -1 if rows[i, 0] == QUERY else min(u, v) << 32 | max(u, v)
    return keys


@adaptive_kernel(seconds_per_item=1e-6)
def _match(
    rows: Rows, keys: NDArray[np.int64], order: NDArray[np.intp], ends: NDArray[np.int32]
) -> int:
    """An edge's updates, adjacent in order, must insert and delete in turn. The bad row, or -1."""
    insertion = -1  # of the current edge, while that is present
    for row in order:
        if keys[row] < 0:
            continue
        is_present = insertion >= 0 and keys[insertion] == keys[row]
        if is_present == (rows[row, 0] == INSERT) or rows[row, 1] == rows[row, 2]:
            return row
        if is_present:
            ends[insertion], insertion = row, -1
        else:
            ends[row], insertion = len(rows), row
    return -1


@helper
def _root(parent: Parents, vertex: int) -> int:
    while parent[vertex] >= 0:
        vertex = parent[vertex]
    return vertex


@helper
def _unite(parent: Parents, trail: Trail, unions: int, u: int, v: int) -> int:
    """Unite by size, and return the new number of unions in force."""
    large, small = _root(parent, u), _root(parent, v)
    if large == small:
        return unions
    if parent[large] > parent[small]:
        large, small = small, large
    trail[unions, 0], trail[unions, 1] = small, parent[small]
    parent[large] += parent[small]
    parent[small] = large
    return unions + 1


@helper
def _roll_back(parent: Parents, trail: Trail, unions: int, kept: int) -> None:
    for union in range(unions - 1, kept - 1, -1):
        small, held = trail[union, 0], trail[union, 1]
        parent[parent[small]] -= held
        parent[small] = held


@adaptive_kernel(seconds_per_item=1e-6)
def _solve_leading_insertions(rows: Rows, parent: Parents, trail: Trail, results: Results) -> int:
    """A first graph, often most of the rows, needs no halving. Returns the row after it."""
    for i in range(len(rows)):
        if rows[i, 0] != INSERT:
            return i
        results[i] = _unite(parent, trail, 0, rows[i, 1], rows[i, 2]) == 1
    return len(rows)


@adaptive_kernel(seconds_per_item=1e-6)
def _list_lives(
    rows: Rows, ends: NDArray[np.int32], first: int, parent: Parents, trail: Trail, lives: Lives
) -> int:
    """Unite for good the edges that live from row `first` to the end, and list the others."""
    count = 0
    for i in range(len(rows)):
        if rows[i, 0] != INSERT:
            continue
        if i < first and ends[i] == len(rows):
            _unite(parent, trail, 0, rows[i, 1], rows[i, 2])
        else:
            lives[count, _U], lives[count, _V] = rows[i, 1], rows[i, 2]
            lives[count, _START], lives[count, _END] = i + 1, ends[i]
            count += 1
    return count


@helper
def _enter(
    low: int,
    high: int,
    lives: Lives,
    begin: int,
    end: int,
    parent: Parents,
    trail: Trail,
    unions: int,
) -> tuple[int, int]:
    """Enter the rows low <= i < high, given the lives[begin:end] of the range around them.

    Those that cover only a part are listed from `end` on, between the roots of their ends, which
    keeps later finds short and in the cache. Returns the end of that list and the unions in force.
    """
    for i in range(begin, end):
        if lives[i, _START] <= low and lives[i, _END] >= high:
            unions = _unite(parent, trail, unions, lives[i, _U], lives[i, _V])
    top = end
    for i in range(begin, end):
        start, stop = max(lives[i, _START], low), min(lives[i, _END], high)
        if 0 < stop - start < high - low:
            u, v = _root(parent, lives[i, _U]), _root(parent, lives[i, _V])
            if u != v:
                lives[top, _U], lives[top, _V] = u, v
                lives[top, _START], lives[top, _END] = start, stop
                top += 1
    return top, unions


@adaptive_kernel(seconds_per_item=1e-5)
def _solve_ranges(
    rows: Rows,
    first: int,
    lives: Lives,
    count: int,
    parent: Parents,
    trail: Trail,
    results: Results,
) -> int:
    """Depth first, on a stack of ranges that each carry what held in the range around them.

    Returns the size of the largest component that an insertion makes.
    """
    waiting = [(first, len(rows), 0, count, 0)]
    unions = largest = 0
    while waiting:
        low, high, begin, end, kept = waiting.pop()
        _roll_back(parent, trail, unions, kept)
        top, unions = _enter(low, high, lives, begin, end, parent, trail, kept)
        if top == end:  # the components are the same at every row of the range
            for i in range(low, high):
                u, v = _root(parent, rows[i, 1]), _root(parent, rows[i, 2])
                results[i] = (u == v) == (rows[i, 0] == QUERY)
                if rows[i, 0] == INSERT and u != v:
                    largest = max(largest, -int(parent[u]) - int(parent[v]))
        else:
            middle = (low + high) // 2
            waiting.append((middle, high, end, top, unions))
            waiting.append((low, middle, end, top, unions))
    return largest
