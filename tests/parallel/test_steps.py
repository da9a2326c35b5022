"""parallel_for, cells and lists, alone and on threads."""

import pytest

from cfbench.jit.compiled import native
from cfbench.jit.memory import I32, I64, U8, Array, Record, record
from cfbench.parallel import cells
from cfbench.parallel.lists import Agenda, List
from cfbench.parallel.steps import LEAST_CHUNK, Crew, Steps, parallel_for


@record
class Number(Record):
    value: I32
    level: U8


@record
class Summary(Record):
    total: I32
    largest: I64


class Sorter(Steps):
    """Files numbers by their last digit, and lists those that end in 3."""

    agenda: Agenda[Number]
    threes: List[Number]
    summary: Array[Summary]

    def __init__(self, count):
        self.crew = Crew()
        self.agenda = Agenda(self.crew, Number, count)
        self.threes = List(self.crew, Number, count)
        self.summary = Array(Summary, 1)

    def flush(self) -> None:
        self.crew.flush()
        self.agenda.flush()
        self.threes.flush()

    def run(self, leads: bool, count: int) -> int:
        if not leads:
            self.follow()
            return 0
        self.lead()
        parallel_for(count, self.file)
        parallel_for(self.agenda.turn_to(3), self.pick)
        self.dismiss()
        return self.agenda.count()

    def file(self, index: int) -> None:
        if index == 77_777:
            raise ValueError("a step failed")
        self.agenda.post(index % 10).value = index
        self.crew.tally(cells.counter(self.summary[0], "total"), index)
        cells.raise_to(self.crew, self.summary[0], "largest", index)

    def pick(self, index: int) -> None:
        if self.agenda.is_due(index):
            self.threes.add().value = self.agenda.at(index).value


def run(sorter, threads, count):
    views = [sorter, *(sorter.view(Crew(beside=sorter.crew)) for _ in range(threads - 1))]
    jobs = [lambda count, view=view: native(view.run)(view is sorter, count) for view in views]
    native(sorter.run)
    return sorter.crew.team.run(jobs, count)


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("count", [0, 5, 50_001])
def test_every_turn_is_taken_once(threads, count):
    sorter = Sorter(count + 1)
    left = run(sorter, threads, count)
    threes = sorted(sorter.threes.at(index).value for index in range(sorter.threes.look()))
    assert threes == list(range(3, count, 10))
    assert left == count - len(threes)
    assert sorter.summary[0].total == sum(range(count))
    assert sorter.summary[0].largest == max(count - 1, 0)


@pytest.mark.parametrize("threads", [1, 4])
def test_a_failure_in_a_step_reaches_the_caller(threads):
    with pytest.raises(ValueError, match="a step failed"):
        run(Sorter(100_000), threads, 100_000)


def test_the_meter_counts_one_chunk_of_each_loop():
    sorter = Sorter(1000)
    sorter.crew.meter.is_on = True
    run(sorter, 1, 1000)
    assert sorter.crew.turns - sorter.crew.meter.saved_steps == 2 * LEAST_CHUNK
    assert sorter.crew.meter.count == 3
