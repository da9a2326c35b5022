"""Replaying a file's updates, less those that change nothing."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import numpy as np

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.errors import CfbenchError
from cfbench.graphs.spec import ReadOptions
from cfbench.keys import Key
from cfbench.workloads import values
from cfbench.workloads.draws import seeded
from cfbench.workloads.events import Events, ordered
from cfbench.workloads.kinds.base import Input, MixedSpec, WorkloadSize
from cfbench.workloads.stream import Stream, check_size, with_queries

_DIGIT = Key({"0": 0, "1": 1}.get, "0 or 1")


@dataclass(frozen=True)
class Replay(MixedSpec):
    """The updates of a file, and its queries if it has any."""

    kind = "replay"
    needs = "file"
    version = "be678da56c09"
    denser = sparser = "take another file, or give the key 'queries' for random ones"

    insert: Annotated[int | None, _DIGIT] = None  # the digit that inserts. None: detect it, or ask
    # The share of random queries. None: IN_TURN, unless the file has its own.
    queries: Annotated[Fraction | None, values.QUERIES] = None

    def read_events(self, path: Path, options: ReadOptions) -> Events:
        from cfbench.workloads.readers.read import read_replay_file

        return read_replay_file(path, self.insert, options)

    def accept_graph(self, name: str) -> None:
        raise CfbenchError(f"{name} is a graph, and replay needs a file of updates; give its path.")

    def estimate(self, edges: int) -> WorkloadSize:
        return WorkloadSize(0, 2 * edges, edges, edges)

    def make(self, source: Input, seed: int) -> Stream:
        events = source.events
        assert events is not None
        is_query, is_edge, changes = events.ops == QUERY, events.is_edge(), events.is_change()
        idle = events.ops[is_edge & ~changes]
        rows = np.insert(ordered(events.ends), 0, events.ops, axis=1)
        build = int(changes[: events.build].sum())
        if self.queries is None and is_query.any():
            check_size(events.vertices, len(rows))
            rows[is_query, 1:] = events.ends[is_query]
            stream = Stream(events.vertices, rows[changes | is_query], build)
        else:
            share = values.IN_TURN if self.queries is None else self.queries
            rows, state = rows[changes], seeded(seed)
            pauses = np.arange(1, len(rows) - build + 1)
            first_graph, likely = rows[:build, 1:], rows[:, 1:]
            stream = with_queries(
                state, events.vertices, first_graph, rows[build:], pauses, share, likely
            )
            if is_query.any():
                stream.dropped["queries_of_the_file"] = int(is_query.sum())
        stream.dropped.update(
            self_loops=int((~is_query & ~is_edge).sum()),
            insertions_of_present_edges=int((idle == INSERT).sum()),
            deletions_of_absent_edges=int((idle == DELETE).sum()),
        )
        return stream
