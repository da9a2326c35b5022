"""A hard case: every deletion splits a path into two long halves, and has no replacement."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Literal

import numpy as np

from cfbench.connectivity.operations import DELETE, INSERT
from cfbench.keys import Key
from cfbench.workloads import values
from cfbench.workloads.draws import integers, seeded, shuffle
from cfbench.workloads.kinds.base import Input, MixedSpec, WorkloadSize
from cfbench.workloads.kinds.churn import count_rounds
from cfbench.workloads.stream import Stream, count_queries, with_queries

_ASK = Key({"cut": "cut", "joined": "joined"}.get, "cut or joined")


@dataclass(frozen=True)
class PathCuts(MixedSpec):
    """A path in which an edge near the middle is cut and put back, again and again."""

    kind = "path"
    needs = "nothing"
    version = "b85743050e20"
    denser = "raise the key 'ops'"
    sparser = "give the key ask=cut"

    vertices: Annotated[int, values.COUNT] = 200_000
    middle: Annotated[Fraction, values.SHARE] = Fraction(1, 10)  # the share in which cuts fall
    ops: Annotated[int, values.COUNT] = values.DEFAULT_OPS
    queries: Annotated[Fraction, values.QUERIES] = values.IN_TURN
    ask: Annotated[Literal["cut", "joined"], _ASK] = "cut"  # the path's state at the queries

    def __post_init__(self) -> None:
        if self.vertices < 2:
            raise ValueError("a path needs an edge; give at least 2 vertices")

    def own_graph(self) -> tuple[str, int, int]:
        return f"path-{self.vertices}", self.vertices, self.vertices - 1

    def estimate(self, edges: int) -> WorkloadSize:
        rounds = count_rounds(self.ops, self.queries, 1)
        queries = count_queries(2 * rounds, self.queries)
        return WorkloadSize(self.vertices - 1, 2 * rounds, queries, rounds)

    def make(self, source: Input, seed: int) -> Stream:
        length, rounds, state = source.m, self.estimate(source.m).rounds, seeded(seed)
        edges = np.arange(length, dtype=np.int32)[:, None] + np.array([0, 1], np.int32)
        shuffle(state, edges)
        width = max(1, round(self.middle * length))
        cuts = (length - width) // 2 + integers(state, width, rounds)
        updates = np.tile(np.array([(DELETE, 0, 1), (INSERT, 0, 1)], np.int32), (rounds, 1))
        updates[:, 1:] += cuts.repeat(2)[:, None]
        pauses = 2 * np.arange(rounds) + (1 if self.ask == "cut" else 2)
        return with_queries(state, self.vertices, edges, updates, pauses, self.queries, edges[:0])
