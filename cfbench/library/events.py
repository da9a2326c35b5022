"""Merges and splits, and those that lead from the components before a bulk call to those after."""

from collections import Counter
from typing import NamedTuple

IdAndSize = tuple[int, int]


class Merge(NamedTuple):
    """Two components have become one. The sizes are those that they had."""

    kept_id: int
    lost_id: int
    kept_size: int
    lost_size: int


class Split(NamedTuple):
    """A component has fallen into two. The sizes are those that they have now."""

    kept_id: int
    new_id: int
    kept_size: int
    new_size: int


Merge.__module__ = Split.__module__ = "cfbench"  # the name that pickles store


def merges(before: list[IdAndSize], after: list[IdAndSize]) -> list[Merge]:
    """From the components of the same vertices, with at least one in each that has merged."""
    sizes, events = dict(before), []
    for (id, size), (kept_id, _) in dict(zip(before, after, strict=True)).items():
        if id != kept_id:
            events.append(Merge(kept_id, id, sizes[kept_id], size))
            sizes[kept_id] += size
    return events


def splits(before: list[IdAndSize], after: list[IdAndSize]) -> list[Split]:
    """From the components of the same vertices, with at least one in each piece."""
    pieces, sizes, events = dict(zip(after, before, strict=True)), Counter[int](), []
    for (_, size), (kept_id, _) in pieces.items():
        sizes[kept_id] += size
    for (id, size), (kept_id, _) in pieces.items():
        if id != kept_id:
            sizes[kept_id] -= size
            events.append(Split(kept_id, id, sizes[kept_id], size))
    return events
