"""Lists and agendas, alone and on threads."""

import pytest

from cfbench.jit.memory import I32, Capacity, Struct, packed
from cfbench.parallel.lists import Agenda, List
from cfbench.parallel.loops import parallel_for
from cfbench.parallel.threads import PerThread, Thread


@packed
class Number(Struct):
    value: I32


class Sorter(PerThread):
    """Files numbers by their last digit, and lists those that end in a given one."""

    agenda: Agenda[Number]
    taken: List[Number]
    values: List[int]
    ungathered: List[Number]

    def __init__(self, count, threads):
        self.thread = thread = Thread(threads)
        self.agenda, self.values = Agenda(thread, Number, count), List(thread, I32, count)
        self.taken, self.ungathered = List(thread, Number, count), List(thread, Number, count)
        self.make_views()

    def run(self, count: int, digit: int) -> int:
        self.values.clear()
        self.ungathered.clear()
        parallel_for(count, self.file)
        self.agenda.take(digit, self.taken)
        parallel_for(self.taken.count(), self.pick, self.taken, self.values)
        return self.agenda.lowest()

    def file(self, index: int) -> None:
        self.agenda.add(index % 10).value = index

    def pick(self, index: int, taken: List[Number], values: List[int]) -> None:
        values.append(taken.at(index).value)
        self.ungathered.append(taken.at(index))


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("count", [10, 640, 50_001])
def test_every_item_comes_out_once_at_its_level(threads, count):
    capacity = Capacity(count)
    sorter = Sorter(capacity, threads)
    for _ in range(3):
        capacity.raise_to(capacity.length + 5000)
        for digit in range(10):
            lowest = sorter.thread.lead(sorter.run, threads, count * (digit == 0), digit)
            values = sorter.values.items.view()[: sorter.values.count()]
            ungathered = sorter.ungathered.items.view()["value"][: sorter.ungathered.count()]
            assert sorted(values) == sorted(ungathered) == list(range(digit, count, 10))
            assert lowest == (digit + 1 if digit < 9 else 64)


def test_pages_are_used_again_while_other_items_wait():
    sorter = Sorter(1001, 1)
    sorter.agenda.add(20).value = 7
    for _ in range(3):
        for digit in range(10):
            sorter.run(1000 * (digit == 0), digit)
    assert sorter.agenda.paging.unused == 64 + 10


def test_taking_a_level_reads_no_other():
    sorter = Sorter(10_000, 1)
    for value in range(9999):
        sorter.agenda.add(5).value = value
    sorter.agenda.add(4).value = 7
    sorter.agenda.take(4, sorter.taken)
    assert (sorter.taken.count(), sorter.taken.at(0).value, sorter.thread.work()) == (1, 7, 0)
