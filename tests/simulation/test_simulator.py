import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.domain.settings.load import Settings
from invopt.domain.supply import ReviewDays
from invopt.simulation.cost_rates import CostRates
from invopt.simulation.replay import replay_pair
from invopt.simulation.simulator import NO_ORDERS, Path, empty_trace, opening_stock, simulate
from tests.planning.naive import live
from tests.planning.stores import base, make_history, make_items

POLICY = st.lists(st.integers(0, 120), min_size=2, max_size=2).map(sorted).map(tuple)


@given(
    days=st.lists(st.lists(st.integers(1, 90), max_size=3), min_size=1, max_size=40),
    first=POLICY,
    second=POLICY,
    change=st.integers(1, 40),
    reviews=st.sets(st.integers(0, 6), min_size=1),
    lead=st.integers(1, 10),
    pack=st.integers(1, 100),
    opening=st.integers(0, 100),
    share=st.sampled_from([0.25, 0.1, 0.7, 1.0]),
    lost=st.booleans(),
)
def test_the_simulator_matches_a_plain_one_across_a_change_of_policy(
    days, first, second, change, reviews, lead, pack, opening, share, lost
):
    change = min(change, len(days))
    day = np.repeat(np.arange(len(days), dtype=np.int32), [len(lines) for lines in days])
    path = Path(day, np.array([line for lines in days for line in lines], np.int64))
    problem = (
        path,
        ReviewDays(np.isin(range(7), [*reviews]), lead),
        CostRates(pack, 1.0, 1.0, 1.0, 1.0, share, 1.0, lost),
    )
    trace = empty_trace(len(days))
    simulate(*problem, first, (0, change), opening, trace)
    simulate(*problem, second, (change, len(days)), opening, trace)
    policies = [first] * change + [second] * (len(days) - change)
    assert list(zip(*trace, strict=True)) == live(
        days, policies, reviews, lead, pack, opening, share, lost
    )


def replay(lines, policy, **item):
    history = make_history(lines, delivery_days=tuple(range(7)), lead_time_days=1)
    return replay_pair(history, make_items(**item), 0, *policy, Settings())


@pytest.mark.parametrize(
    ("line", "count", "pack", "packs"),
    [(1.11, 1, 1, 2), (1.11, 100, 1, 111), (8.5, 3, 8.5, 3), (0.1, 3, 0.3, 1), (0.3, 7, 0.3, 7)],
)
def test_rounding_error_never_orders_a_pack(line, count, pack, packs):
    ordered = replay([(0, 9, line)] * count, (0, 0), pack_size=pack).ordered
    assert base(ordered.sum()) == packs * base(pack)


def test_a_need_of_6_with_a_pack_of_10_and_a_maximum_of_8_orders_one_pack():
    assert replay([(0, 9, 6)], (2, 8), pack_size=10).ordered.sum() == 10


def test_an_item_that_ships_as_a_case_orders_cases():
    found = replay([(0, 9, 1)], (0, 0), pack_size=10, case_size=6, ships_as_case=True)
    assert found.ordered.sum() == 60


def test_a_replay_by_hand():
    found = replay([(0, 3, 30), (0, 3, 30), (0, 3, 30)], (0, 40), unit_cost=1.46, pack_size=30)
    assert found.stock[-4:].tolist() == [40, -50, 40, 40]
    assert found.arrived[-2] == found.ordered[-3] == 90
    assert (found.partial_stockouts.sum(), found.full_stockouts.sum()) == (1, 1)
    assert found.cost == pytest.approx(219 * 40 * 0.001 + 1 + 10 + 25)


@pytest.mark.parametrize(
    ("policy", "lost", "stocks"),
    [
        ((20, 55), False, [30, 40, 50, 60, 70, 80]),  # an order of 35 is rounded up to two packs
        ((29, 30), True, [30, 40, 50]),
        ((0, 0), False, [0, 10, 20]),  # what is left of a pack that was ordered for a customer
        ((0, 0), True, [0]),
        (NO_ORDERS, False, [0]),
    ],
)
def test_a_pair_opens_anywhere_in_its_order_cycle(policy, lost, stocks):
    rates = CostRates(30, 1.0, 1.0, 1.0, 1.0, 0.25, 1.0, lost)
    found = [opening_stock(policy, rates, 10, (at + 0.5) / 60) for at in range(60)]
    assert found == sorted(stocks * (60 // len(stocks)))
