"""Policies and orders on the lost-sales test bed of Zipkin (2008), with demand known.

    python -m benchmarks.lost_sales lost-sales.csv

The file has daily_mean, holding_cost, shortage_cost, lead_time_days, optimal_cost,
best_order_up_to and best_order_up_to_cost.
"""

import sys

import numpy as np
import pandas as pd

from invopt.domain.demand import StoreDemand
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.stores import Store
from invopt.domain.supply import SupplySchedule
from invopt.planning.orders.deciding import BY_COST, Ordering, order_of
from invopt.planning.policies.choosing import choose_policies, empty_choices
from invopt.planning.policies.expected.lost_sales import empty_trials
from invopt.planning.policies.expected.spans import spans_of
from invopt.planning.policies.expected.tables import empty_workspace
from invopt.planning.policies.rules import NO_LIMIT, Rules
from invopt.simulation.cost_rates import ANY_ROOM, StoreCostRates

WORKSPACE = empty_workspace()
NO_LIMITS = np.array([[0, NO_LIMIT, NO_LIMIT, 0, 0]])
ONE = np.ones(1)


class Case:
    """Daily review, Poisson demand in single units, and no cost for an order."""

    def __init__(
        self, mean: float, holding: float, shortage: float, lead: int, seed: int = 0
    ) -> None:
        self.mean, self.holding, self.shortage, self.lead = mean, holding, shortage, lead
        self.store = Store("S", "1", "dc", tuple(range(7)), lead)
        unit, yes, none = np.array([BASE_UNITS]), np.ones(1, bool), np.full((1, 2), -1)
        demand = StoreDemand(mean * ONE, ONE, 0 * ONE, np.array([0, 1]), unit, ONE)
        roomy = (np.array([ANY_ROOM]), 0 * ONE, 0.0, 1)
        store_rates = StoreCostRates(
            unit, holding / unit, ONE, 0.0, 0.0, 0.0, 0.25, shortage / unit, yes, *roomy
        )
        zero, standing = np.zeros(1, np.int64), np.full((1, 2, 2), -1)
        rules = Rules(NO_LIMITS, zero, ~yes, none, zero, ~yes, none, standing, 0.0, 0.0)
        choices = empty_choices(zero.copy())
        spans, trials = (
            spans_of(SupplySchedule(self.store), np.ones(7)),
            empty_trials(np.array([seed], np.uint64)),
        )
        choose_policies(demand, spans, store_rates, rules, WORKSPACE, trials, choices)
        self.order_up_to, self.promised_cost = (
            choices.policy[0, 1] // BASE_UNITS,
            choices.performance[0, 0],
        )
        lines = np.full((1, 40), float(mean))
        self._ordering = Ordering(
            demand, store_rates, choices.policy, NO_LIMITS, zero, zero + BY_COST, np.ones(40), lines
        )
        self._timing = SupplySchedule(self.store).next_order(0)
        self._orders: dict[tuple[int, ...], int] = {}

    def order(self, state: tuple[int, ...]) -> int:
        """`state` is tomorrow morning's stock, and then what is due on each later morning."""
        if state not in self._orders:
            arriving = np.array([0, *state[1:], 0, 0]) * BASE_UNITS
            found = order_of(
                self._ordering, 0, self._timing, state[0] * BASE_UNITS, arriving, WORKSPACE
            )
            self._orders[state] = found // BASE_UNITS
        return self._orders[state]

    def cost(self, order, days: int) -> float:
        """A plain simulation of any rule, on the same demand for every rule."""
        state, held, lost = (int(self.mean),) * (self.lead - 1), 0, 0
        demands = np.random.default_rng(1).poisson(self.mean, days).tolist()
        for demand in demands:
            pipeline = (*state[1:], order(state))
            left = max(state[0] - demand, 0)
            held, lost = held + left, lost + max(demand - state[0], 0)
            state = (left + pipeline[0], *pipeline[1:])
        return (held * self.holding + lost * self.shortage) / days

    def order_up_to_cost(self, level: int, days: int) -> float:
        return self.cost(lambda state: max(level - sum(state), 0), days)


def gaps(row, days: int) -> tuple[int, float, float]:
    """Our S, and the cost over the best of the policy and of the orders.

    Both are measured against the best order-up-to policy on the same demand, whose true cost is
    known, so that the luck of the path cancels.
    """
    case = Case(row.daily_mean, row.holding_cost, row.shortage_cost, row.lead_time_days)
    best = case.order_up_to_cost(row.best_order_up_to, days)
    orders = case.cost(case.order, days) / best * row.best_order_up_to_cost
    policy = case.order_up_to_cost(case.order_up_to, days) / best
    return case.order_up_to, policy - 1, orders / row.optimal_cost - 1


if __name__ == "__main__":
    for row in pd.read_csv(sys.argv[1]).itertuples():
        level, policy, orders = gaps(row, 300_000)
        print(
            f"shortage cost {row.shortage_cost:2}, lead time {row.lead_time_days}: S = {level} "
            f"(best {row.best_order_up_to}), policy {policy:+.2%}, orders {orders:+.2%}"
        )
