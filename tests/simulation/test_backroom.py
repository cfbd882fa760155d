from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.domain.stores import Store
from invopt.domain.supply import SupplySchedule
from invopt.simulation.backroom import backroom_cost
from invopt.simulation.cost_rates import Backroom, CostRates
from invopt.simulation.simulator import Path, empty_trace, simulate

MONDAY, DAYS = 4, 42


def by_hand(demand, stock, ordered, store, opening, shelf, refills):
    """Pack-days in the backroom and refills, over the whole covers from the first delivery day."""
    lead = store.lead_time_days
    arrived = np.concatenate([np.zeros(lead, int), ordered])[:DAYS]
    morning = np.concatenate([[opening], stock[:-1]]) + arrived
    deliveries = [day for day in range(DAYS) if day % 7 in store.delivery_days]
    stored = trips = 0
    for first, end in pairwise(deliveries):
        stored += max(morning[first] - shelf, 0) * (end - first)
        rounds = {}
        for day in range(first, end):
            rounds.setdefault((day - first) * refills // (end - first), []).append(day)
        trips += sum(morning[days[0]] > shelf and demand[days].any() for days in rounds.values())
    return (deliveries[0], deliveries[-1]), stored, trips


@given(
    delivery_days=st.sets(st.integers(0, 6), min_size=1),
    lead=st.integers(1, 9),
    shelf=st.integers(0, 14),
    refills=st.integers(1, 8),
    lost=st.booleans(),
    seed=st.integers(0, 99),
)
def test_the_cost_matches_a_count_by_hand(delivery_days, lead, shelf, refills, lost, seed):
    store = Store("S", "1", "dc", tuple(sorted(delivery_days)), lead)
    demand = np.random.default_rng(seed).poisson(0.8, DAYS)
    path = Path(np.flatnonzero(demand).astype(np.int32), demand[demand > 0])
    rates = CostRates(4, 1.0, 1.0, 1.0, 1.0, 0.25, 0.0, lost)
    schedule, trace = SupplySchedule(store).usual_days(MONDAY), empty_trace(DAYS)
    simulate(path, schedule, rates, (9, 13), (0, DAYS), 11, trace)
    days, stored, trips = by_hand(demand, trace.stock, trace.ordered, store, 11, shelf, refills)
    found = backroom_cost(trace, schedule, Backroom(shelf, 1.0, 1000.0, refills), days, (0, 11))
    assert found == pytest.approx(stored + 1000 * trips)
    assert backroom_cost(trace, schedule, Backroom(storage=1.0), days, (0, 11)) == 0
