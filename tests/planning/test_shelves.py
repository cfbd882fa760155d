"""The backroom's cost in the store's policy."""

from dataclasses import replace

import numpy as np
import pytest

from invopt.domain.demand import PairDemand
from invopt.domain.settings.load import load_settings
from invopt.domain.stores import Store
from invopt.domain.supply import SupplySchedule
from invopt.forecast.pooling import learn_division
from invopt.planning.policies.expected.pricing import evaluate_if_owed, pair_of
from invopt.planning.policies.expected.spans import spans_of
from invopt.planning.policies.expected.tables import empty_workspace
from invopt.simulation.backroom import backroom_cost
from invopt.simulation.cost_rates import Backroom, CostRates
from invopt.simulation.simulator import Path, empty_trace, simulate
from tests.planning.stores import AS_OF, listing, make_history, make_items, plan_policies, steady


@pytest.mark.parametrize("costs", [(1.0, 0.0), (0.0, 1.0)], ids=["storage", "refills"])
@pytest.mark.parametrize(
    ("rate", "sizes", "pack", "policy", "shelf", "days", "refills", "error"),
    [
        (0.8, {1: 0.7, 3: 0.3}, 6, (7, 12), 10, tuple(range(7)), 1, 0.03),
        (0.3, {1: 1.0}, 12, (4, 5), 8, (2,), 1, 0.03),
        (2.0, {1: 1.0}, 1, (20, 30), 15, (2,), 3, 0.03),
        (1.0, {1: 1.0}, 1, (6, 12), 0, (0, 2, 4), 1, 0.03),
        (0.5, {7: 0.02, 30: 0.6, 90: 0.38}, 500, (300, 1100), 1000, (0, 3), 1, 0.06),  # coarse
        (40.0, {1: 0.5, 3: 0.5}, 12, (600, 800), 480, (0, 3), 2, 0.12),  # by moments
    ],
)
def test_the_expected_backroom_cost_matches_a_long_simulation(
    rate, sizes, pack, policy, shelf, days, refills, error, costs
):
    store, backroom = Store("S", "1", "dc", days, 2), Backroom(shelf, *costs, refills)
    demand = PairDemand(rate, 1.0, 0.0, np.array([*sizes]), np.array([*sizes.values()]))
    rates = CostRates(pack, 1e-3, 1.0, 10.0, 25.0, 0.25, backroom=backroom)
    pair = pair_of(
        demand, spans_of(SupplySchedule(store), np.ones(7), refills), rates, 0.0, empty_workspace()
    )
    length, random = int(2e5 / max(rate / 4, 1)), np.random.default_rng(0)
    day = np.repeat(np.arange(length, dtype=np.int32), random.poisson(rate, length))
    path = Path(day, random.choice(demand.size, len(day), p=demand.share))
    schedule, trace = SupplySchedule(store).usual_days(AS_OF), empty_trace(length)
    simulate(path, schedule, rates, policy, (0, length), policy[1], trace)
    simulated = backroom_cost(trace, schedule, backroom, (0, length), (0, policy[1])) / length
    found = evaluate_if_owed(pair, policy)
    assert simulated > 0.01
    assert found.backroom == pytest.approx(simulated, rel=error)


def planned(shelf, items, policy):
    history = make_history(steady(rate=2.0, sizes=(1,)), [listing()])
    listed = history.store_items._replace(shelf_capacity=np.array([shelf]))
    history = replace(history, store_items=listed)
    settings = load_settings({"policy": policy, "unpacking": {"refill": 1.0}})
    priors = learn_division([history], items, settings)
    return plan_policies(history, items, priors, None, settings).to_pandas().iloc[0]


@pytest.mark.parametrize("policy", [{}, {"unmet_demand": "lost"}, {"method": "paper"}])
def test_a_small_shelf_gets_smaller_orders_and_a_large_one_changes_nothing(policy):
    items = make_items(pack_size=2)
    free, large, small = (planned(shelf, items, policy) for shelf in (np.nan, 1e4, 20.0))
    assert large.equals(free)
    assert small.order_up_to <= 50 < free.order_up_to / 2
    assert small.expected_cost_per_day > free.expected_cost_per_day


def test_a_perishable_pair_pays_for_the_backroom_too():
    items = make_items(pack_size=1, perishable=True, shelf_life_days=6)
    free, tight = (planned(shelf, items, {}) for shelf in (np.nan, 0.0))
    assert tight.expected_cost_per_day == pytest.approx(free.expected_cost_per_day + 3 / 7, abs=0.1)
