"""A sliding window: an edge is present while its latest event lies inside.

The window advances in steps, each of one slide. In a step, first the edges that have fallen out
are deleted, then the new ones are inserted, and then the queries see the window as it now is.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from cfbench import progress
from cfbench.errors import CfbenchError
from cfbench.workloads.draws import seeded, shuffle
from cfbench.workloads.events import Events, ordered, previous_event
from cfbench.workloads.spec import Window, short_name
from cfbench.workloads.stream import Stream, with_queries
from cfbench.workloads.workload import DELETE, INSERT, Pairs

Steps = NDArray[np.int64]


def in_random_order(vertices: int, edges: Pairs, seed: int) -> Events:
    """An event for each edge of a graph that has no order of its own."""
    ends = np.array(edges, np.int32, order="C")
    shuffle(seeded(~seed % 2**64), ends)  # not the numbers that draw the queries
    return Events(vertices, ends, np.full(len(ends), INSERT, np.int8))


def window(spec: Window, events: Events, seed: int) -> Stream:
    """The stream ends with the last event, when the window is still full. O(k log k)."""
    is_edge = events.is_edge()
    ends = ordered(events.ends[is_edge])
    enters, leaves = _steps(spec, events, np.flatnonzero(is_edge))
    before = previous_event(ends)
    renews = (before >= 0) & (enters <= leaves[before])
    expires = leaves <= enters.max(initial=0)
    expires[before[renews]] = False
    if not expires.any():
        progress.warn(
            f"No edge ever leaves {short_name(spec)}; a smaller window would delete some."
        )

    steps = np.concatenate((leaves[expires], enters[~renews]))
    updates = np.empty((len(steps), 3), np.int32)
    updates[:, 1:] = np.concatenate((ends[expires], ends[~renews]))
    updates[:, 0] = np.where(np.arange(len(steps)) < np.count_nonzero(expires), DELETE, INSERT)
    order = np.argsort(steps, kind="stable")
    pauses = np.flatnonzero(np.diff(steps[order], append=-1)) + 1
    likely = ends[before < 0]
    stream = with_queries(
        seeded(seed), events.vertices, ends[:0], updates[order], pauses, spec.queries, likely
    )
    stream.dropped.update(self_loops=len(is_edge) - len(ends), renewals=int(renews.sum()))
    return stream


def _steps(spec: Window, events: Events, kept: NDArray[np.intp]) -> tuple[Steps, Steps]:
    """The step in which each kept event enters the window, and that in which it has left."""
    if spec.span is None:
        assert spec.events is not None
        clock, size, slide = np.arange(len(kept)), Fraction(spec.events), Fraction(spec.slide or 1)
    else:
        assert events.times is not None
        clock, size = events.times[kept], spec.span / events.tick
        slide = (spec.slide or events.tick) / events.tick
        if slide.denominator > 1:
            raise CfbenchError(
                f"{short_name(spec)}: 'slide' is finer than the file's times; give a multiple of "
                f"{float(events.tick):g} s."
            )
    # Times are below 2^62, and any longer window or slide acts alike.
    ticks, step = (min(math.ceil(value), 2**62) for value in (size, slide))
    return clock // step, (clock + ticks) // step
