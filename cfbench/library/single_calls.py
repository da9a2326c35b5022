"""Operations on one or two vertices, which Python calls with no check and no lock of its own.

Each runs only while the gate is open: see gate.py. A negative result is minus a refusal, and means
that nothing has changed.
"""

from cfbench.connectivity.edges.edge_sets import ABSENT
from cfbench.connectivity.structure import FULL, MISSING, OUT_OF_RANGE, SELF_LOOP, Ops, Structure
from cfbench.jit.compiled import Compiled, Index, brief

CLOSED = -1


class SingleCalls(Compiled):
    structure: Structure
    gate: int  # CLOSED, or the number of vertices, which the structure's spare ones are not among

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.gate = CLOSED

    def refusal(self, u: int, v: int) -> int:
        """Of an edge."""
        if not self.admits(u, v):
            return OUT_OF_RANGE
        return SELF_LOOP if u == v else 0

    def admits(self, u: int, v: int) -> bool:
        return 0 <= u < self.gate and 0 <= v < self.gate

    @brief
    def insert(self, u: Index, v: Index) -> int:
        return -(self.refusal(u, v) or self.structure.insert(u, v))

    @brief
    def delete(self, u: Index, v: Index) -> int:
        refusal = self.refusal(u, v) or self.structure.try_delete(u, v)
        self.structure.deletions += refusal == 0
        return -refusal

    def delete_edge(self, u: int, v: int) -> int:
        refusal = self.structure.delete(u, v)
        self.structure.deletions += refusal == 0
        return refusal

    @brief
    def connected(self, u: Index, v: Index) -> int:
        return int(self.structure.connected(u, v)) if self.admits(u, v) else -OUT_OF_RANGE

    @brief
    def has_edge(self, u: Index, v: Index) -> int:
        return int(self.structure.has_edge(u, v)) if self.admits(u, v) else -OUT_OF_RANGE

    @brief
    def component_size(self, v: Index) -> int:
        return self.structure.component_size(v) if self.admits(v, v) else -OUT_OF_RANGE

    @brief
    def num_components(self) -> int:
        if self.gate == CLOSED:
            return -OUT_OF_RANGE
        self.structure.refresh()
        return self.structure.components - (self.structure.n - self.gate)

    @brief
    def is_bridge(self, u: Index, v: Index) -> int:
        refusal = self.refusal(u, v)
        return -refusal if refusal else self.probe(u, v)

    def probe(self, u: int, v: int) -> int:
        """is_bridge for two distinct vertices: delete the edge, ask, and put it back."""
        structure = self.structure
        if structure.edges.find(u, v) == ABSENT:
            return -MISSING
        if not (structure.edges.keep_room(u) and structure.edges.keep_room(v)):
            return -FULL
        self.delete_edge(u, v)
        splits = not structure.connected(u, v)
        structure.insert(u, v)
        return int(splits)

    @brief
    def hide_spares(self, rows: Ops, n: int) -> None:
        """Put every vertex from n on out of the structure's range, in rows of either kind."""
        for row in range(len(rows)):
            for column in range(rows.shape[1] - 2, rows.shape[1]):
                if rows[row, column] >= n:
                    rows[row, column] = -1
