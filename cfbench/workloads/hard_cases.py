"""Streams that are made to be hard, each on a graph of its own."""

import numpy as np

from cfbench.jit.kernel import kernel
from cfbench.workloads.churn import churn, count_rounds
from cfbench.workloads.draws import State, below, seeded, shuffle
from cfbench.workloads.spec import Churn, Cliques, PathCuts
from cfbench.workloads.stream import Stream, check_length, with_queries
from cfbench.workloads.workload import DELETE, INSERT, Pairs, Rows


def graph_size(spec: Cliques | PathCuts) -> tuple[int, int]:
    """The vertices, and the edges that may be present."""
    if isinstance(spec, PathCuts):
        return spec.vertices, spec.vertices - 1
    return spec.count * spec.size, spec.count * spec.size * (spec.size - 1) // 2 + spec.links


def cliques(spec: Cliques, seed: int) -> Stream:
    """A search for a replacement link meets thousands of edges that lead back into a clique."""
    one = np.column_stack(np.triu_indices(spec.size, 1)).astype(np.int32)
    firsts = spec.size * np.arange(spec.count, dtype=np.int32)
    inside = (firsts[:, None, None] + one).reshape(-1, 2)
    state, links = seeded(seed), np.empty((spec.links, 2), np.int32)
    _draw_links(state, spec.count, spec.size, links)
    rounds = Churn(spec.present, spec.ops, spec.queries)
    edges = np.concatenate((inside, links))
    return churn(rounds, spec.count * spec.size, edges, below(state, 2**62), fixed=len(inside))


@kernel
def _draw_links(state: State, count: int, size: int, links: Pairs) -> None:
    """Distinct random edges between different cliques."""
    drawn = {-1}
    while len(drawn) <= len(links):
        a, b = below(state, count * size), below(state, count * size)
        u, v = min(a, b), max(a, b)
        if u // size != v // size and (u << 32 | v) not in drawn:
            links[len(drawn) - 1, 0], links[len(drawn) - 1, 1] = u, v
            drawn.add(u << 32 | v)


def path_cuts(spec: PathCuts, seed: int) -> Stream:
    """Every deletion splits the path into two long halves, and has no replacement."""
    length, rounds = spec.vertices - 1, count_rounds(spec.ops, spec.queries, 1)
    check_length(length + 2 * rounds)
    state = seeded(seed)
    edges = np.arange(length, dtype=np.int32)[:, None] + np.array([0, 1], np.int32)
    shuffle(state, edges)
    width = max(1, round(spec.middle * length))
    updates = np.empty((2 * rounds, 3), np.int32)
    _draw_cuts(state, (length - width) // 2, width, updates)
    pauses = 2 * np.arange(rounds) + (1 if spec.ask == "cut" else 2)
    return with_queries(state, spec.vertices, edges, updates, pauses, spec.queries, edges[:0])


@kernel
def _draw_cuts(state: State, first: int, width: int, updates: Rows) -> None:
    for i in range(0, len(updates), 2):
        u = first + below(state, width)
        updates[i, 0], updates[i, 1], updates[i, 2] = DELETE, u, u + 1
        updates[i + 1, 0], updates[i + 1, 1], updates[i + 1, 2] = INSERT, u, u + 1
