"""Replaying a file's updates, less those that change nothing."""

import numpy as np

from cfbench.workloads.draws import seeded
from cfbench.workloads.events import Events, ordered
from cfbench.workloads.spec import IN_TURN, Replay
from cfbench.workloads.stream import Stream, check_length, with_queries
from cfbench.workloads.workload import DELETE, INSERT, QUERY


def replay(spec: Replay, events: Events, seed: int) -> Stream:
    """The file's own queries are kept, unless the spec gives a share of random ones."""
    is_query, is_edge, changes = events.ops == QUERY, events.is_edge(), events.is_change()
    idle = events.ops[is_edge & ~changes]
    rows = np.insert(ordered(events.ends), 0, events.ops, axis=1)
    build = int(changes[: events.build].sum())
    if spec.queries is None and is_query.any():
        check_length(len(rows))
        rows[is_query, 1:] = events.ends[is_query]
        stream = Stream(events.vertices, rows[changes | is_query], build)
    else:
        share = IN_TURN if spec.queries is None else spec.queries
        rows = rows[changes]
        pauses = np.arange(1, len(rows) - build + 1)
        first_graph, likely = rows[:build, 1:], rows[:, 1:]
        stream = with_queries(
            seeded(seed), events.vertices, first_graph, rows[build:], pauses, share, likely
        )
        if is_query.any():
            stream.dropped["queries_of_the_file"] = int(is_query.sum())
    stream.dropped.update(
        self_loops=int((~is_query & ~is_edge).sum()),
        insertions_of_present_edges=int((idle == INSERT).sum()),
        deletions_of_absent_edges=int((idle == DELETE).sum()),
    )
    return stream
