"""From the columns that were read to events: numbering the vertices, and sorting by time."""

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.operations import INSERT
from cfbench.read.events import Events
from cfbench.read.file import InputFile
from cfbench.read.ids import VertexIds
from cfbench.read.rows import first_side_id
from cfbench.read.times import TimeColumn


def gather_events(
    file: InputFile,
    ids: VertexIds,
    declared: int | None,
    ops: NDArray[np.int8] | None = None,
    times: TimeColumn | None = None,
) -> Events:
    """Equal times keep the file's order. Ids that have a limit are the vertices as they stand."""
    is_bipartite = file.table is not None and first_side_id(file) is not None
    if ids.limit is None or is_bipartite:
        vertices = max(len(ids.number(is_bipartite)[0]), declared or 0)
    else:
        vertices = declared or ids.pairs.span()[1] + 1
    ends = ids.pairs.as_listed().astype(np.int32, copy=False)
    ops = np.full(len(ends), INSERT, np.int8) if ops is None else ops
    events = Events(vertices, ends, ops, dropped=ids.dropped, notes=ids.notes)
    if times is not None:
        events.times, events.tick = times.ticks()
        if (np.diff(events.times) < 0).any():
            order = np.argsort(events.times, kind="stable")
            events.ends, events.ops, events.times = ends[order], ops[order], events.times[order]
    return events
