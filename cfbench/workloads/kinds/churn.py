"""Steady churn: a share of the edges is present, and random ones leave and return."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

import numpy as np

from cfbench.connectivity.operations import DELETE, INSERT
from cfbench.errors import CfbenchError
from cfbench.jit.kernel import kernel
from cfbench.keys import Key
from cfbench.workloads import values
from cfbench.workloads.draws import State, below, seeded, shuffle
from cfbench.workloads.kinds.base import Input, MixedSpec, WorkloadSize
from cfbench.workloads.stream import Stream, count_queries, with_queries
from cfbench.workloads.workload import Pairs, Rows

# Bounds on the default length. Large batches need several rounds for a fair mean, and a backend
# that recomputes in every round must be able to finish the small ones.
_FEWEST_ROUNDS, _MOST_ROUNDS = 10, 30_000

_BATCH = Key(
    lambda text: values.read_count(text) or values.read_part(text) or None,
    "a number of edges such as 100, or a share below 100% such as 1%",
)


def count_rounds(ops: int, queries: Fraction, batch: int) -> int:
    """The whole rounds that come nearest to so many operations."""
    return max(1, round(ops * (1 - queries) / (2 * batch)))


@dataclass(frozen=True)
class Churn(MixedSpec):
    """Rounds of `batch` deletions, as many insertions, and queries."""

    kind = "churn"
    needs = "graph"
    version = "bd52d24ef816"
    denser = "raise the key 'present', as in churn:present=90%, or take a denser graph"
    sparser = "lower the key 'present', as in churn:present=10%, or take a sparser graph"

    present: Annotated[Fraction, values.SHARE] = values.HALF
    ops: Annotated[int | None, values.COUNT] = None  # None: chosen by the size of a round
    queries: Annotated[Fraction, values.QUERIES] = values.IN_TURN
    batch: Annotated[int | Fraction, _BATCH] = 1  # a Fraction is a share of the graph's edges

    def batch_size(self, edges: int) -> int:
        """The deletions of one round, on a graph of so many edges."""
        return self.batch if isinstance(self.batch, int) else max(1, round(self.batch * edges))

    def estimate(self, edges: int) -> WorkloadSize:
        """It is exact."""
        batch = self.batch_size(edges)
        rounds = count_rounds(self.ops or values.DEFAULT_OPS, self.queries, batch)
        if self.ops is None:
            rounds = min(max(rounds, _FEWEST_ROUNDS), _MOST_ROUNDS)
        present, updates = min(edges, max(1, round(self.present * edges))), 2 * batch * rounds
        return WorkloadSize(present, updates, count_queries(updates, self.queries), rounds)

    def make(self, source: Input, seed: int) -> Stream:
        return self.on_edges(source.n, source.edges, seed)

    def on_edges(self, vertices: int, edges: Pairs, seed: int, fixed: int = 0) -> Stream:
        """The first `fixed` edges are always present, and the others churn. O(edges + ops)."""
        size, batch = self.estimate(len(edges) - fixed), self.batch_size(len(edges) - fixed)
        present = size.first_edges
        if batch > present:
            advice = "give a smaller batch" if present else "take a graph that has edges"
            raise CfbenchError(
                f"churn would delete {batch:,} of {present:,} present edges at once; {advice}."
            )
        state, order = seeded(seed), np.array(edges, np.int32, order="C")
        changing = order[fixed:]
        shuffle(state, changing)
        first_graph = order[: fixed + present].copy()
        if fixed:
            shuffle(state, first_graph)
        updates = np.empty((size.updates, 3), np.int32)
        _draw_rounds(state, changing, present, batch, updates)
        pauses = 2 * batch * np.arange(1, size.rounds + 1)
        return with_queries(state, vertices, first_graph, updates, pauses, self.queries, changing)


@kernel
def _draw_rounds(state: State, edges: Pairs, present: int, batch: int, updates: Rows) -> None:
    """Batches of deletions and of insertions in turn.

    edges[:present] are the present ones. An update moves a random edge across that border.
    """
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
