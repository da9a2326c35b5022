"""Replaying a file's updates, less those that change nothing."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.errors import CfbenchError
from cfbench.keys import Key
from cfbench.read.events import Events, ordered
from cfbench.read.options import ReadOptions, StreamKeys
from cfbench.workloads import values
from cfbench.workloads.draws import seeded
from cfbench.workloads.kinds.base import Input, MixedSpec, WorkloadSize
from cfbench.workloads.stream import Stream, check_size, with_queries

_WORDS = Key(lambda text: text if all(text.split("/")) else None, "a word, or several as in on/up")


@dataclass(frozen=True)
class Replay(MixedSpec):
    """The updates of a file, and its queries if it has any."""

    kind = "replay"
    needs = "file"
    version = "be678da56c09"
    denser = sparser = "take another file, or give the key 'queries' for random ones"

    # The words or digits for each operation, beside those that the reader knows.
    insert: Annotated[str | None, _WORDS] = None
    delete: Annotated[str | None, _WORDS] = None
    query: Annotated[str | None, _WORDS] = None
    # The share of random queries. None: IN_TURN, unless the file has its own.
    queries: Annotated[Fraction | None, values.QUERIES] = None
    op: Annotated[int | None, values.COLUMN] = None  # None: detect the column
    time: Annotated[int | Literal["none"] | None, values.TIME] = None
    dates: Annotated[str | None, values.DATES] = None  # the order of day, month and year

    def __post_init__(self) -> None:
        given = filter(None, (self.insert, self.delete, self.query))
        words = [word for text in given for word in text.split("/")]
        if len(set(words)) < len(words):
            raise ValueError("a word cannot stand for two operations; give each its own")

    def read_events(self, path: Path, options: ReadOptions) -> Events:
        from cfbench.read.reader import read_updates

        keys = StreamKeys(
            insert=self.insert,
            delete=self.delete,
            query=self.query,
            op=self.op,
            time=self.time,
            dates=self.dates,
        )
        return read_updates(path, options, keys)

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
            events.dropped,
            self_loops=int((~is_query & ~is_edge).sum()),
            insertions_of_present_edges=int((idle == INSERT).sum()),
            deletions_of_absent_edges=int((idle == DELETE).sum()),
        )
        return stream
