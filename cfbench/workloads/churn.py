"""Steady churn: a share of the edges is present, and random ones leave and return."""

from fractions import Fraction

import numpy as np

from cfbench.errors import CfbenchError
from cfbench.jit.kernel import kernel
from cfbench.workloads.draws import State, below, seeded, shuffle
from cfbench.workloads.spec import DEFAULT_OPS, Churn, short_name
from cfbench.workloads.stream import Stream, check_length, with_queries
from cfbench.workloads.workload import DELETE, INSERT, Pairs, Rows

# Bounds on the default length. Large batches need several rounds for a fair mean, and a backend
# that recomputes in every round must be able to finish the small ones.
_FEWEST_ROUNDS, _MOST_ROUNDS = 10, 30_000


def count_rounds(ops: int, queries: Fraction, batch: int) -> int:
    """The whole rounds that come nearest to so many operations."""
    return max(1, round(ops * (1 - queries) / (2 * batch)))


def plan_churn(spec: Churn, edges: int) -> tuple[int, int, int]:
    """The edges present, the size of a batch and the number of rounds."""
    batch = spec.batch_size(edges)
    rounds = count_rounds(spec.ops or DEFAULT_OPS, spec.queries, batch)
    if spec.ops is None:
        rounds = min(max(rounds, _FEWEST_ROUNDS), _MOST_ROUNDS)
    return min(edges, max(1, round(spec.present * edges))), batch, rounds


def churn(spec: Churn, vertices: int, edges: Pairs, seed: int, fixed: int = 0) -> Stream:
    """The first `fixed` edges are always present, and the others churn. O(edges + operations)."""
    present, batch, rounds = plan_churn(spec, len(edges) - fixed)
    if batch > present:
        advice = "give a smaller batch" if present else "take a graph that has edges"
        raise CfbenchError(
            f"{short_name(spec)} deletes {batch:,} of {present:,} present edges at once; {advice}."
        )
    check_length(fixed + present + 2 * batch * rounds)
    state, order = seeded(seed), np.array(edges, np.int32, order="C")
    changing = order[fixed:]
    shuffle(state, changing)
    first_graph = order[: fixed + present].copy()
    if fixed:
        shuffle(state, first_graph)
    updates = np.empty((2 * batch * rounds, 3), np.int32)
    _draw_rounds(state, changing, present, batch, updates)
    pauses = 2 * batch * np.arange(1, rounds + 1)
    return with_queries(state, vertices, first_graph, updates, pauses, spec.queries, changing)


@kernel
def _draw_rounds(state: State, edges: Pairs, present: int, batch: int, updates: Rows) -> None:
    """edges[:present] are the present ones. An update moves a random edge across that border."""
    for i in range(len(updates)):
        if i // batch % 2 == 0:
            op, chosen, border = DELETE, below(state, present), present - 1
            present -= 1
        else:
            op, chosen, border = INSERT, present + below(state, len(edges) - present), present
            present += 1
        u, v = edges[chosen, 0], edges[chosen, 1]
        edges[chosen, 0], edges[chosen, 1] = edges[border, 0], edges[border, 1]
        edges[border, 0], edges[border, 1] = u, v
        updates[i, 0], updates[i, 1], updates[i, 2] = op, u, v
