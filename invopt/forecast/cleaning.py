"""A store's history, with all that is not a pair's own level taken out.

A pair's lines on a day have the mean

    level × weekday × store's trend × season × effect of events × share of the day in stock.

Everything but the level is its exposure: the day's worth in ordinary days of the store as it is
now. The level is then tracked from lines and exposure by week.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.settings.load import Settings
from invopt.forecast.censoring.days import MISSING, Seen
from invopt.forecast.censoring.reported import mark_catch_up
from invopt.forecast.censoring.shortages import mark_shortages
from invopt.forecast.grids import Grid, by_day, by_pair, by_week
from invopt.forecast.parts.recency import around_mean, trend_of
from invopt.forecast.priors import Patterns
from invopt.forecast.sales import Sales

# Heuristic: the total of fewer equal sellers shows their own trends, and not the store's.
MANY_ITEMS = 20


@dataclass(frozen=True)
class Cleaned:
    sales: Sales
    exposure: Grid
    store_exposure: NDArray[np.float64]  # by day: that of a pair with no season, event or gap
    traffic: float  # the store's lines on an ordinary day
    searched: Grid  # the exposure before shortages and sold-out days were taken out of it
    in_stock: NDArray[np.float64]  # by pair and week: the share of the exposure that is left


def clean(
    history: StoreHistory, sales: Sales, patterns: Patterns, items: Items, settings: Settings
) -> Cleaned:
    """The days that this finds to be missing are marked and emptied in `sales` too."""
    past = range(history.first_day - history.as_of_day, 0)
    pattern = patterns.by_day(history, items, sales.item, sales.calendar, past)
    searched = sales.exposure(pattern)
    trend = by_day(_store_trend(sales.lines, searched), searched.shape[1])
    searched *= trend
    exposure = searched.copy()
    if settings.policy.max_shortage_days:
        longest = shortage_days(items, settings)[sales.item]
        mark_shortages(sales.lines, exposure, longest, sales.seen)
    owed = ~items.lost(settings.policy.unmet_demand)[sales.item]
    store_exposure = sales.calendar.exposure * trend
    in_stock = np.ones((len(exposure), -(-len(trend) // 7)))
    if len(rows := np.flatnonzero(sales.seen.any(axis=1))):
        mark_catch_up(sales.seen, owed & (sales.seen == Seen.SHORTAGE.value).any(axis=1))
        counts = sales.seen[rows] < MISSING
        sales.lines[rows] *= counts
        exposure[rows] *= counts
        searched[rows] *= sales.seen[rows] != Seen.CATCH_UP.value
        sales.uncensored(exposure)
        whole = by_week(store_exposure * np.broadcast_to(pattern, exposure.shape)[rows])
        in_stock[rows] = by_week(exposure[rows]) / np.maximum(whole, 1e-9)
    traffic = _levels(sales.lines, exposure, store_exposure.sum()).sum()
    return Cleaned(sales, exposure, store_exposure, float(traffic), searched, in_stock)


def shortage_days(items: Items, settings: Settings) -> NDArray[np.int64]:
    """The longest shortage that has not ended, by item: 0 for a perishable, which would spoil."""
    return np.where(items.perishable, 0, settings.policy.max_shortage_days)


def _levels(lines: Grid, exposure: Grid, usual_exposure: float) -> NDArray[np.float64]:
    """A pair seen for only a few days is taken to have had a tenth of the usual exposure."""
    return by_pair(lines) / np.maximum(by_pair(exposure), usual_exposure / 10 + 1e-9)


def _store_trend(lines: Grid, exposure: Grid) -> NDArray[np.float64]:
    """How busy the whole store was each week, relative to now. Slow items cannot show this."""
    level = _levels(lines, exposure, by_pair(exposure).max(initial=0))
    weekly = by_week(lines.sum(axis=0))
    if not level.any():
        return np.ones(len(weekly))
    expected = by_week(level.astype(np.float32) @ exposure) / level.sum()
    equal_sellers = level.sum() ** 2 / (level @ level)  # the inverse Simpson index
    trend = trend_of(around_mean(weekly[None], expected[None]))[0]
    return trend ** max(1 - MANY_ITEMS / equal_sellers, 0)
