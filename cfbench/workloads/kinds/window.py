"""A sliding window: an edge is present while its latest event lies inside.

The window advances in steps, each of one slide. In a step, first the edges that have fallen out
are deleted, then the new ones are inserted, and then the queries see the window as it now is.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from cfbench import progress
from cfbench.connectivity.operations import DELETE, INSERT
from cfbench.errors import CfbenchError
from cfbench.keys import Key
from cfbench.read.events import Events, ordered, previous_event
from cfbench.read.options import ReadOptions, StreamKeys
from cfbench.workloads import values
from cfbench.workloads.draws import seeded, shuffle
from cfbench.workloads.kinds.base import Input, MixedSpec, WorkloadSize
from cfbench.workloads.stream import Stream, count_queries, with_queries
from cfbench.workloads.values import Seconds

Steps = NDArray[np.int64]


@dataclass(frozen=True)
class Window(MixedSpec):
    kind = "window"
    needs = "file"
    version = "9f4899a93ef5"
    denser = "raise the key 'span' or 'events'"
    sparser = "lower the key 'span' or 'events'"

    span: Annotated[Seconds | None, values.DURATION] = None
    events: Annotated[int | None, values.COUNT] = None
    slide: Annotated[Seconds | int | None, values.COUNT] = None  # None: every event
    queries: Annotated[Fraction, values.QUERIES] = values.IN_TURN
    time: Annotated[int | Literal["none"] | None, values.TIME] = None  # None: detect the column
    unit: Annotated[Seconds | None, values.DURATION] = None  # of the file's times. None: seconds
    dates: Annotated[str | None, values.DATES] = None  # the order of day, month and year

    def __post_init__(self) -> None:
        if (self.span is None) == (self.events is None):
            raise ValueError("give one size, as in window:span=90d or window:events=100000")
        if self.span is not None and self.time == "none":
            raise ValueError("'span' needs times; give events=N in its place, or leave out 'time'")
        if self.slide is not None and self.slide > (self.span or self.events or 0):
            raise ValueError("'slide' is longer than the window; give at most the window's size")

    @classmethod
    def keys(cls, given: Mapping[str, str]) -> dict[str, Key]:
        """A slide is measured as the window is."""
        return super().keys(given) | ({"slide": values.DURATION} if "span" in given else {})

    def read_events(self, path: Path, options: ReadOptions) -> Events | None:
        from cfbench.read.reader import read_contacts

        has_span = self.span is not None
        keys = StreamKeys(time=self.time, dates=self.dates, unit=self.unit, has_span=has_span)
        return read_contacts(path, options, keys)

    def accept_graph(self, name: str) -> None:
        """A converted graph has kept neither times nor an order."""
        if self.span is not None or isinstance(self.time, int):
            raise CfbenchError(
                f"{name} is read as a graph without times; give a text file with a contact on each "
                "line (and --format edges if it is one), or a window such as window:events=100000."
            )
        progress.note(f"{name} is no list of events, so its edges arrive in a random order.")

    def estimate(self, edges: int) -> WorkloadSize:
        return WorkloadSize(0, 2 * edges, count_queries(2 * edges, self.queries), edges)

    def make(self, source: Input, seed: int) -> Stream:
        """The stream ends with the last event, when the window is still full. O(k log k)."""
        events = source.events or _in_random_order(source, seed)
        is_edge = events.is_edge()
        ends = ordered(events.ends[is_edge])
        enters, leaves = self._steps(events, np.flatnonzero(is_edge))
        before = previous_event(ends)
        renews = (before >= 0) & (enters <= leaves[before])
        expires = leaves <= enters.max(initial=0)
        expires[before[renews]] = False
        if not expires.any():
            progress.warn(
                f"No edge ever leaves the window on {source.name}; a smaller one would delete some."
            )

        steps = np.concatenate((leaves[expires], enters[~renews]))
        updates = np.empty((len(steps), 3), np.int32)
        updates[:, 1:] = np.concatenate((ends[expires], ends[~renews]))
        updates[:, 0] = np.where(np.arange(len(steps)) < np.count_nonzero(expires), DELETE, INSERT)
        order = np.argsort(steps, kind="stable")
        pauses = np.flatnonzero(np.diff(steps[order], append=-1)) + 1
        state, likely = seeded(seed), ends[before < 0]
        stream = with_queries(
            state, events.vertices, ends[:0], updates[order], pauses, self.queries, likely
        )
        stream.dropped.update(self_loops=len(is_edge) - len(ends), renewals=int(renews.sum()))
        stream.dropped.update(events.dropped)
        return stream

    def _steps(self, events: Events, kept: NDArray[np.intp]) -> tuple[Steps, Steps]:
        """The step in which each kept event enters the window, and that in which it has left."""
        if self.span is None:
            assert self.events is not None
            clock = np.arange(len(kept))
            size, slide = Fraction(self.events), Fraction(self.slide or 1)
        else:
            assert events.times is not None
            clock, size = events.times[kept], self.span / events.tick
            slide = (self.slide or events.tick) / events.tick
            if slide.denominator > 1:
                raise CfbenchError(
                    f"The window's slide of {values.spell(self.slide)} is finer than the file's "
                    f"times; give a multiple of {float(events.tick):g} s."
                )
        # Times are below 2^62, and any longer window or slide acts alike.
        ticks, step = (min(math.ceil(value), 2**62) for value in (size, slide))
        return clock // step, (clock + ticks) // step


def _in_random_order(source: Input, seed: int) -> Events:
    """An event for each edge of a graph that has no order of its own."""
    ends = np.array(source.edges, np.int32, order="C")
    shuffle(seeded(~seed % 2**64), ends)  # not the numbers that draw the queries
    return Events(source.n, ends, np.full(len(ends), INSERT, np.int8))
