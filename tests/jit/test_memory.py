"""Arrays that grow."""

import ctypes
import sys

import pytest

from cfbench.jit import memory
from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import I32, Array, Capacity


class Holder(Compiled):
    items: Array[int]

    def __init__(self, items):
        self.items = items

    def as_compiled_code_reads(self):
        address, length = self._words[0:2]
        return (ctypes.c_int32 * length).from_address(address)[:]


@pytest.mark.parametrize("way", ["in place", "beside a view", "by copying"])
def test_a_growing_array_keeps_its_content(way, monkeypatch):
    holder, expected, views = Holder(Array(I32, 1, growing=True)), [0], []
    if way == "by copying":
        monkeypatch.setattr(sys, "platform", "darwin")
    for length in 10, 3000, 5000, 200_000:  # on the heap, and then mapped
        holder.items[len(expected) - 1] = expected[-1] = length
        if way == "beside a view":
            views.append(holder.items.view())
        holder.items.grow(length)
        expected += [0] * (length - len(expected))
        assert holder.as_compiled_code_reads() == holder.items.view().tolist() == expected
    assert [view[-1] for view in views] == [10, 3000, 5000, 200_000][: len(views)]


@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
def test_growth_that_is_cut_short_leaves_no_stale_address(error, monkeypatch):
    def move_and_fail(region, size):
        enlarge(region, size)
        raise error

    holder, enlarge = Holder(Array(I32, 5000, growing=True)), memory.enlarge
    holder.items[4999] = 7
    monkeypatch.setattr(memory, "enlarge", move_and_fail)
    with pytest.raises(error):
        holder.items.grow(10**7)
    assert holder.as_compiled_code_reads() == [0] * 4999 + [7]


def test_scratch_follows_its_capacity():
    capacity = Capacity(4)
    exact, roomy = Holder(Array(I32, capacity)), Holder(Array(I32, capacity + 3))
    capacity.raise_to(9000)
    assert [len(holder.as_compiled_code_reads()) for holder in (exact, roomy)] == [9000, 9003]
