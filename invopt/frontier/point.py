"""One point of stock against service: what a plan promises, summed over its pairs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.chain.quantities import BASE_UNITS, UNSET
from invopt.policies.expected.pricing import Price
from invopt.policies.problem import StoreProblem
from invopt.policies.store import StorePlan

Floats = NDArray[np.float64]


class Point(NamedTuple):
    lines: float  # this and the next: a day
    short: float
    stock_value: float
    running_cost: float  # a day: all costs but those of the lines short
    not_stocked: float  # pairs that sell and get no stock

    @property
    def service(self) -> float:
        """The share of lines that are served in full."""
        return max(1 - self.short / self.lines, 0.0) if self.lines else 1.0


def figures_of(problem: StoreProblem, plan: StorePlan, *, today: bool = False) -> Floats:
    """The fields of `Point` by pair. With `today`, a pair is on today's setting if it has one."""
    item, tariff, choices = plan.forecast.item, plan.tariff, plan.choices
    as_today = (plan.rules.current[:, :1] != UNSET) & today
    price = Price(*np.where(as_today, choices.current_price, choices.price).T)
    up_to = np.where(as_today, plan.rules.current, choices.policy)[:, 1]
    partial = price.stockouts - price.full_stockouts
    penalty = partial * tariff.partial_stockout + price.full_stockouts * tariff.full_stockout
    rate = plan.forecast.demand.rate
    figures = (
        rate,
        price.stockouts,
        price.stock * problem.items.unit_cost[item] / BASE_UNITS,
        price.cost - penalty * tariff.stockout_weight,
        (up_to == 0) & (rate > 0),
    )
    # No price moves a discontinued item, so its lines must not be made up for by the others.
    counted = plan.has_row & problem.items.supplied[item]
    return np.where(counted[:, None], np.column_stack(figures), 0.0)
