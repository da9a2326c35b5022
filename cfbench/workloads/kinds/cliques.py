"""A hard case: the search for a replacement meets thousands of edges that stay within a clique."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

import numpy as np

from cfbench.jit.kernel import kernel
from cfbench.workloads import values
from cfbench.workloads.draws import State, below, seeded
from cfbench.workloads.kinds.base import Input, MixedSpec, WorkloadSize
from cfbench.workloads.kinds.churn import Churn
from cfbench.workloads.stream import Stream
from cfbench.workloads.values import MAX_ROWS
from cfbench.workloads.workload import Pairs


@dataclass(frozen=True)
class Cliques(MixedSpec):
    """Cliques that never change, and churn among `links` candidate edges between them."""

    kind = "cliques"
    needs = "nothing"
    version = "b85743050e20"
    denser = "raise the key 'links' or 'present', until their product is about 'count'"
    sparser = "lower the key 'links' or 'present', until their product is about 'count'"

    count: Annotated[int, values.COUNT] = 500
    size: Annotated[int, values.COUNT] = 70
    links: Annotated[int, values.COUNT] = 2000
    present: Annotated[Fraction, values.SHARE] = values.HALF
    ops: Annotated[int, values.COUNT] = values.DEFAULT_OPS
    queries: Annotated[Fraction, values.QUERIES] = values.IN_TURN

    def __post_init__(self) -> None:
        possible = self.count * (self.count - 1) // 2 * self.size**2
        if self.links > possible:
            raise ValueError(f"only {possible:,} links fit between these cliques; give fewer")
        if self.count * self.size**2 // 2 + self.links > MAX_ROWS:
            raise ValueError(f"the graph would have over {MAX_ROWS:,} edges; choose a smaller one")

    @property
    def _fixed_edges(self) -> int:
        return self.count * self.size * (self.size - 1) // 2

    @property
    def _churn(self) -> Churn:
        return Churn(self.present, self.ops, self.queries)

    def own_graph(self) -> tuple[str, int, int]:
        name = f"cliques-{self.count}x{self.size}+{self.links}"
        return name, self.count * self.size, self._fixed_edges + self.links

    def estimate(self, edges: int) -> WorkloadSize:
        links = self._churn.estimate(self.links)
        return links._replace(first_edges=self._fixed_edges + links.first_edges)

    def make(self, source: Input, seed: int) -> Stream:
        one = np.column_stack(np.triu_indices(self.size, 1)).astype(np.int32)
        firsts = self.size * np.arange(self.count, dtype=np.int32)
        inside = (firsts[:, None, None] + one).reshape(-1, 2)
        state, links = seeded(seed), np.empty((self.links, 2), np.int32)
        _draw_links(state, self.count, self.size, links)
        edges = np.concatenate((inside, links))
        return self._churn.on_edges(source.n, edges, below(state, 2**62), len(inside))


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
