"""One point of stock against service: what a plan promises, summed over its pairs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.planning.policies.expected.pricing import Performance
from invopt.planning.problem import StoreProblem
from invopt.planning.store_plan import StorePlan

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
    """Return the fields of `Point`, with a row for each pair.

    Args:
        problem, plan: One store's problem, and its solution under any settings.
        today: Put each pair that has a setting today on that setting.
    """
    item, choices = plan.forecast.item, plan.choices
    as_today = (plan.rules.current[:, :1] != UNSET) & today
    performance = Performance(
        *np.where(as_today, choices.current_performance, choices.performance).T
    )
    up_to = np.where(as_today, plan.rules.current, choices.policy)[:, 1]
    rate = plan.forecast.demand.rate
    figures = (
        rate,
        performance.stockouts,
        performance.stock * problem.items.unit_cost[item] / BASE_UNITS,
        _running_cost(problem, plan, performance),
        (up_to == 0) & (rate > 0),
    )
    # No price moves a discontinued item, so its lines must not be made up for by the others.
    counted = plan.has_row & problem.items.supplied[item]
    return np.where(counted[:, None], np.column_stack(figures), 0.0)


def _running_cost(problem: StoreProblem, plan: StorePlan, performance: Performance) -> Floats:
    """Less the price of the lines short, and with the shortage costs that a target has waived."""
    store_rates, forecast = plan.store_rates, plan.forecast
    partial = performance.stockouts - performance.full_stockouts
    lines = (
        partial * store_rates.partial_stockout
        + performance.full_stockouts * store_rates.full_stockout
    )
    cost = performance.cost - lines * store_rates.stockout_weight
    shortage = np.where(
        problem.items.perishable[forecast.item],
        performance.stockouts
        * forecast.mean_size
        * store_rates.shortage
        * store_rates.stockout_weight,
        cost
        - performance.stock * store_rates.holding
        - performance.order_lines * store_rates.order_line
        - performance.backroom,
    )
    in_full = problem.items.shortage_cost[forecast.item] / BASE_UNITS
    waived = np.divide(in_full, store_rates.shortage, out=np.ones(len(cost)), where=in_full > 0) - 1
    return cost + shortage * waived
