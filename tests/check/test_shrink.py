"""The streams and the shrinker, on structures in this process."""

import itertools
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from check.buggy import Forest

from cfbench.check.case import Case, Failure
from cfbench.check.shrink import shrink
from cfbench.check.streams import SHAPES, cases, make_case
from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.workloads.kinds.churn import Churn


class InProcess:
    def __init__(self, bug, limit=64):
        self.bug, self.limit = bug, limit
        self.plays = self.operations = 0

    def __call__(self, case):
        self.plays += 1
        self.operations += len(case.rows)
        forest, answers = Forest(case.vertices, self.bug, self.limit), iter(case.answers)
        calls = forest.insert, forest.delete, forest.connected
        for number, (op, u, v) in enumerate(case.rows.tolist(), start=1):
            if calls[op](u, v) != (next(answers) if op == QUERY else None):
                return Failure(case, "wrong", "", number, "")
        return None


def first_failure(play, seed, tries):
    played = (play(case) for _, case in itertools.islice(cases(seed), tries))
    return next(filter(None, played), None)


def assert_minimal(case, play):
    assert play(case)
    for row in range(len(case.rows)):
        assert not play(case.with_rows(np.delete(case.rows, row, axis=0)))
    assert np.unique(case.rows[:, 1:]).tolist() == list(range(case.vertices))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("bug", "operations"),
    [("always", 1), ("nontree", 6), ("order", 6), ("stale", 5), ("gives_up", 132)],
)
def test_each_bug_is_found_early_and_shrunk_to_its_core(bug, operations, seed):
    play = InProcess(bug)
    *_, smallest = shrink(first_failure(play, seed, tries=40), play)
    assert len(smallest.case.rows) == operations
    assert smallest.case.is_ordered == (bug != "order")
    assert play.plays < 1000  # each costs a program a process
    assert_minimal(smallest.case, play)


def test_the_order_of_ends_is_not_blamed_if_other_numbers_do_without_it():
    def crashes_if_the_first_end_has_three_edges(case):
        updates = case.rows[~case.is_query].tolist()
        for number, (op, u, _) in enumerate(updates):
            if op == DELETE and sum(u in row[1:] for row in updates[:number]) >= 3:
                return Failure(case, "crashed", "", len(case.rows), "")
        return None

    play = crashes_if_the_first_end_has_three_edges
    rows = [(INSERT, 0, 3), (INSERT, 1, 3), (INSERT, 2, 3), (DELETE, 3, 0)]
    *_, smallest = shrink(play(Case(4, np.array(rows, np.int32))), play)
    assert smallest.case.is_ordered and len(smallest.case.rows) == 4


def test_the_forest_without_a_bug_passes():
    assert first_failure(InProcess(None), seed=0, tries=40) is None


def test_a_long_stream_is_shrunk_in_a_few_times_its_length():
    side = 60
    grid = [(v, w) for v in range(side**2) for w in (v + 1, v + side) if w < side**2]
    stream = Churn(ops=20_000).on_edges(side**2, np.array(grid, np.int32), 0)
    play = InProcess("gives_up", limit=16)
    failure = play(Case(stream.vertices, stream.rows))
    *_, smallest = shrink(failure, play)
    assert play.operations < 10 * len(stream.rows) and len(smallest.case.rows) < 60
    assert_minimal(smallest.case, play)


def test_shrinking_keeps_to_the_kind_of_failure():
    wrong = InProcess("nontree")

    def play(case):
        return Failure(case, "crashed", "", 0, "") if len(case.rows) < 4 else wrong(case)

    *_, smallest = shrink(first_failure(play, 0, tries=10), play)
    assert (smallest.status, len(smallest.case.rows)) == ("wrong", 6)


def test_a_bug_that_depends_on_the_numbers_is_renumbered_in_another_order():
    def play(case):
        fails = any(op == QUERY and (u, v) in ((7, 30), (1, 0)) for op, u, v in case.rows.tolist())
        return Failure(case, "crashed", "", len(case.rows), "") if fails else None

    *_, smallest = shrink(play(Case(40, np.array([(QUERY, 7, 30)], np.int32))), play)
    assert (smallest.case.vertices, smallest.case.rows.tolist()) == (2, [[QUERY, 1, 0]])


def test_an_operation_is_left_out_even_if_that_changes_the_right_answer():
    def play(case):
        fails = [QUERY, 0, 1] in case.rows.tolist()
        return Failure(case, "wrong", "", len(case.rows), "") if fails else None

    *_, smallest = shrink(play(Case(2, np.array([(INSERT, 0, 1), (QUERY, 0, 1)], np.int32))), play)
    assert smallest.case.rows.tolist() == [[QUERY, 0, 1]]


def test_vertices_that_the_bug_needs_keep_their_numbers():
    def play(case):
        return Failure(case, "crashed", "", len(case.rows), "") if (case.rows > 255).any() else None

    *_, smallest = shrink(play(make_case("cycles", 400, Random(0))), play)
    assert len(smallest.case.rows) == 1 and smallest.case.vertices == smallest.case.rows.max() + 1


@pytest.mark.parametrize("shape", SHAPES)
def test_a_stream_asks_after_every_update_and_gets_both_answers(shape):
    case = make_case(shape, 40, Random(1))
    assert case.is_query[np.flatnonzero(~case.is_query) + 1].all()
    assert 0 < case.answers.mean() < 1
    assert not case.is_ordered and (case.rows[:, 0] == DELETE).any()


def test_the_seed_decides_the_streams_and_they_reach_thousands_of_vertices():
    def sizes(seed, count):
        return [(c.vertices, c.rows.tobytes()) for _, c in itertools.islice(cases(seed), count)]

    assert sizes(1, 10) == sizes(1, 10) != sizes(2, 10)
    vertices = [n for n, _ in sizes(0, 110)]
    assert min(vertices) <= 4 and max(vertices) > 3000


def test_updates_that_change_nothing_are_dropped():
    rows = [(DELETE, 0, 1), (INSERT, 0, 1), (INSERT, 1, 0), (INSERT, 2, 2), (DELETE, 1, 0)]
    case = Case(3, np.empty((0, 3), np.int32)).with_rows(np.array([*rows, (QUERY, 2, 2)]))
    assert case.rows.tolist() == [[INSERT, 0, 1], [DELETE, 1, 0], [QUERY, 2, 2]]


@pytest.mark.parametrize("staged", [False, True])
def test_a_file_of_either_version_holds_the_case(tmp_path, staged):
    case = replace(make_case("hubs", 50, Random(0), batched=True), staged=staged)
    workload = case.write(tmp_path / "workload")
    assert workload.mixed != staged and np.array_equal(workload.all_rows(), case.rows)
