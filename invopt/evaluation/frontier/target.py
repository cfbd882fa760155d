"""The price of a short line at which a division meets its target.

To serve a share of all lines at least cost, relax that one constraint with a multiplier λ. Each
pair then minimises its running cost plus λ times its lines short, and the result is the cheapest
for the service that it reaches (Everett 1963). So a target is met by planning as usual, with λ as
the cost of a stock-out. A stock budget picks the point of the same curve that has that stock.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import Settings
from invopt.domain.settings.targets import HIGHEST_SERVICE, Target
from invopt.domain.stores import Store
from invopt.evaluation.frontier.point import Point
from invopt.evaluation.frontier.sample import (
    PairSample,
    ProblemOf,
    remembering,
    sample_of,
    whole_point,
)

# Prices are searched between these multiples of a year's holding of the median order multiple.
# Heuristic: below the first hardly a pair holds safety stock, and above the second all do.
LOWEST, HIGHEST = 1e-4, 1e6
LEAST_WEIGHT = 0.01  # that is left of the items' shortage costs
_PRECISION = 1.005  # the ratio of two prices that count as one
_SATURATED = 1.02  # times the fewest lines short: more stock than that takes buys next to nothing
_SAMPLING_MARGIN = 0.005  # of a budget, and of the lines that may be short


class PriceScale(NamedTuple):
    """Prices by a positive level, to search in ratios. See `Settings.with_stockout_cost`."""

    lowest: float
    waives_below: float  # from here up, the level is the price
    highest: float

    def price(self, level: float) -> float:
        return level if level >= self.waives_below else level / self.waives_below - 1


def price_scale(items: Items, settings: Settings) -> PriceScale:
    """Return the range of prices to search, in money for a short line.

    Args:
        items, settings: Give the median order multiple's yearly holding cost, which scales it.
    """
    value = items.unit_cost * items.order_multiple / BASE_UNITS
    holding = float(np.median(value)) * settings.costs.holding_rate
    least = LEAST_WEIGHT if items.shortage_cost.any() else 1.0
    return PriceScale(least * LOWEST * holding, LOWEST * holding, HIGHEST * holding)


def price_for(
    target: Target,
    stores: Sequence[Store],
    problem_of: ProblemOf,
    items: Items,
    settings: Settings,
    other_stock_value: float = 0.0,
) -> float:
    """Return the price of a short line at which these stores meet the target.

    Args:
        target: A share of lines served in full, or a stock value.
        stores, problem_of: A division's stores to plan, and what forecasts one.
        items, settings: The item table, and all costs but that price.
        other_stock_value: That of the division's stores that keep earlier policies, at unit cost.
    """
    problem_of = remembering(stores, problem_of)
    sample = sample_of(stores, problem_of, settings)
    prices = price_scale(items, settings)
    price = _solve(target, sample, prices, settings, other_stock_value)
    if sample.is_whole:
        return price
    priced = settings.with_stockout_cost(price)
    sample = sample.anchored(priced, whole_point(stores, problem_of, priced))
    return _solve(target, sample, prices, settings, other_stock_value)


def _solve(
    target: Target,
    sample: PairSample,
    prices: PriceScale,
    settings: Settings,
    other_stock_value: float,
) -> float:
    """Out of reach, the target gets the price that comes nearest."""

    @cache
    def point(level: float) -> Point:
        return sample.point(settings.with_stockout_cost(prices.price(level)))

    best, margin = point(prices.highest), 1 - _SAMPLING_MARGIN * (not sample.is_whole)
    allowed = best.lines * (1 - (target.service or HIGHEST_SERVICE)) * margin
    if best.short > allowed:
        allowed = best.short * _SATURATED
    budget = (target.stock_budget or math.inf) * margin - other_stock_value

    low, high = prices.lowest, prices.highest
    while high > low * _PRECISION:  # bisection of their logs
        middle = math.sqrt(low * high)
        if point(middle).short <= allowed or point(middle).stock_value > budget:
            high = middle
        else:
            low = middle
    return prices.price(low if point(high).stock_value > budget else high)
