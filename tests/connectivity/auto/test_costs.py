"""The rules of switching, one at a time, in Python."""

import pytest

from cfbench.connectivity.auto.auto import Auto
from cfbench.connectivity.auto.costs import SIZE_PER_UPDATE

N = 100 * SIZE_PER_UPDATE
RENT = 100_000


@pytest.fixture
def rental():
    return Auto(N, 8, 1).rental


def rents_until_a_build(rental, updates=0):
    for rents in range(1, 10_000):
        rental.updates += updates
        rental.pay_rent(RENT, 0, N)
        if rental.wants_forest():
            rental.note_build()
            return rents
    return None


def test_each_drop_delays_the_next_build_up_to_a_limit(rental):
    waits = []
    for _ in range(7):
        waits.append(rents_until_a_build(rental))
        rental.note_drop()
    assert [round(wait / waits[0]) for wait in waits] == [1, 2, 3, 4, 4, 4, 4]


def test_a_forest_is_tried_although_the_last_one_was_costly_and_soon_dropped_if_it_is_too(rental):
    rental.price = RENT
    assert rents_until_a_build(rental, updates=10)
    assert rental.wants_drop(100, rental.switch_price() // 40, 0)


def test_no_forest_is_built_for_rows_that_would_cost_even_the_cheapest_one_more(rental):
    assert rents_until_a_build(rental, updates=RENT) is None


def test_a_forest_stays_until_updates_have_paid_for_the_next(rental):
    rents_until_a_build(rental)
    rental.forest.edges_fetched += 1000 * N
    rental.note_rows(99, 0, 0)
    assert not rental.wants_drop(0, 0, 0)
    assert rental.wants_drop(1, 0, 0)
