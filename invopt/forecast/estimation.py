"""From a store's history and its division's priors to its forecast."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import to_day
from invopt.domain.demand import StoreDemand, size_moment
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import Settings
from invopt.forecast.censoring.days import MISSING, Seen
from invopt.forecast.cleaning import clean
from invopt.forecast.grids import Grid, by_pair, days_with, quantities_of
from invopt.forecast.parts.fresh import Fresh, factors_on, fit_fresh
from invopt.forecast.parts.levels import levels_of, start_of
from invopt.forecast.parts.recency import Tracked
from invopt.forecast.parts.sizes import sizes_of
from invopt.forecast.priors import Priors
from invopt.forecast.result import Forecast
from invopt.forecast.sales import sales_of

NEW_STORE_DAYS = 56  # Heuristic: until then, a store's own sales do not show its range.
_PROVING_LINES = 10  # they give a Poisson rate a relative error of 1 / √10, about a third
_MOSTLY_MISSING = 0.75  # Heuristic: a pair out of stock on more of its days could hardly sell.
_TRAFFIC_LINES = 4.0  # the shape of the prior of a new store's traffic: stores differ by half


def forecast_store(
    history: StoreHistory,
    items: Items,
    priors: Priors,
    listed: NDArray[np.int32],
    settings: Settings,
) -> Forecast:
    """Forecast the pairs that sold or are `listed`, and those that borrow the division's demand.

    A listed pair that has not sold and does not borrow has a rate of zero.

    Args:
        history: The store's records on the as-of date.
        items: The item table.
        priors: What `learn_division` found in the store's division.
        listed: Positions in `items` that get a row even if they have not sold.
        settings: Its `policy` gives the assortment, the fate of unmet demand and shortages' length.
    """
    is_new, sold = _is_new_store(history), history.lines.runs()[0]
    # A new store whose range is listed gets that range, and any other the division's.
    whole_range = settings.policy.assortment == "division" or (
        is_new and not len(history.store_items.item)
    )
    lost = items.lost(settings.policy.unmet_demand)
    sales = sales_of(history, lost, listed, np.flatnonzero(priors.lines))
    item = sales.item
    if days := min(priors.shortage.shape[1], sales.seen.shape[1]):
        shared = priors.shortage[item, -days:] & (sales.seen[:, -days:] < MISSING)
        sales.seen[:, -days:][shared] = Seen.SHORTAGE
        sales.lines[:, -days:][shared] = 0
    cleaned = clean(history, sales, priors.patterns, items, settings)
    if is_new and (usual := priors.usual_rate.sum()):
        time = cleaned.store_exposure.sum()
        traffic = (cleaned.traffic * time + _TRAFFIC_LINES) / (time + _TRAFFIC_LINES / usual)
        cleaned = replace(cleaned, traffic=traffic)
    has_sold, is_listed = np.isin(item, sold), np.isin(item, listed)
    start = start_of(cleaned, priors)
    tracked = levels_of(cleaned, start, priors, has_sold)

    hidden = days_with(sales.seen >= MISSING) > _MOSTLY_MISSING * sales.seen.shape[1]
    hidden[hidden] = (sales.seen[hidden] == Seen.REPORTED).any(axis=1) | has_sold[hidden]
    borrows = (whole_range | is_listed & (is_new | hidden)) & ~has_sold
    borrows &= (tracked.rate > 0) & items.supplied[item]
    ahead, unevenness = protection_pattern(
        history, partial(priors.patterns.by_day, history, items, item, sales.calendar), len(item)
    )
    unsold_rate = np.zeros(len(items))
    unsold_rate[item] = tracked.rate * ahead * ~has_sold

    rows = np.flatnonzero(has_sold | borrows | is_listed)
    item, tracked = item[rows], Tracked._make(column[rows] for column in tracked)
    level = tracked.rate * (has_sold | borrows)[rows]
    sizes, outlier = sizes_of(history, items, priors, item, borrows[rows])
    first_size = np.searchsorted(sizes.row, np.arange(len(item) + 1))
    rate_variance = np.empty(len(item))  # filled from the forecast, below
    demand = StoreDemand(
        level * ahead[rows], tracked.dispersion, rate_variance, first_size, sizes.size, sizes.weight
    )
    mean_size = size_moment(demand, 1)
    forecast = Forecast(
        item=item,
        as_of_day=history.as_of_day,
        weekday_weight=tuple(sales.calendar.weekday_weight),
        demand=demand,
        level=level,
        level_variance=tracked.rate_variance,
        drift=tracked.drift,
        sale_size=size_moment(demand, 2) / mean_size + (tracked.dispersion - 1) * mean_size,
        day_variance=np.zeros(len(item)),
        pattern=partial(priors.patterns.by_day, history, items, item, sales.calendar),
        closed=partial(_closed, history),
        calendar=sales.calendar,
        new_store=is_new or sales.calendar.is_new,
        seen=sales.seen[rows],
        start=start[rows],
        unproven=((hidden | is_new) & (by_pair(sales.lines) < _PROVING_LINES))[rows],
        outlier=outlier,
        borrowed=borrows[rows],
        unsold_rate=unsold_rate,
    )
    middle = (7 + history.supply.protection_interval_days) / 2
    rate_variance[:] = (1 + forecast.rate_variance_at(middle)) * (1 + unevenness[rows]) - 1
    if len(fresh := np.flatnonzero(items.perishable[item] & has_sold[rows])):
        return _with_fresh(forecast, history, fresh, cleaned.exposure[rows[fresh]])
    return forecast


def _with_fresh(
    forecast: Forecast, history: StoreHistory, rows: NDArray[np.intp], exposure: Grid
) -> Forecast:
    """Refit these rows day by day. The forecast's arrays are changed in place."""
    demand, size = forecast.demand, forecast.mean_size[rows]
    days = range(history.first_day, history.as_of_day)
    item = forecast.item[rows]
    lines = history.lines.where(np.isin(history.lines.item, item))
    # An outlier is cut as it was for the sizes.
    largest = demand.size[demand.first_size[rows + 1] - 1][np.searchsorted(item, lines.item)]
    units = quantities_of(lines._replace(quantity=np.minimum(lines.quantity, largest)), item, days)
    counted = exposure * (np.arange(len(days)) >= forecast.start[rows, None]).astype(float)
    # The lines of totals are made up, so nothing is known of a sale but that it is at most a unit.
    sale_size = (
        np.minimum(size, BASE_UNITS) if history.total_days else size_moment(demand, 2)[rows] / size
    )
    fresh = fit_fresh(
        units * (counted > 0), counted, history.as_of_day, sale_size, forecast.level[rows] * size
    )
    forecast.level[rows], forecast.level_variance[rows] = fresh.level / size, fresh.level_variance
    forecast.sale_size[rows], forecast.day_variance[rows] = sale_size, fresh.day_variance
    forecast = replace(forecast, pattern=partial(_fresh_pattern, forecast, rows, fresh))
    demand.rate[rows] = np.maximum(forecast.lines_by_day(range(7))[rows].mean(axis=1), 1e-9)
    return forecast


def _fresh_pattern(forecast: Forecast, rows: NDArray[np.intp], fresh: Fresh, days: range) -> Grid:
    pattern = np.ones((len(forecast.item), len(days)), np.float32) * forecast.pattern(days)
    pattern[rows] *= factors_on(fresh, forecast.as_of_day + np.array(days, int))
    return pattern


def _is_new_store(history: StoreHistory) -> bool:
    """Whether it is yet to open, or has traded for under NEW_STORE_DAYS of a longer history."""
    opened_on = history.store.opened_on
    first_sale = history.lines.day.min(initial=history.as_of_day)
    if opened_on is None and (first_sale < history.first_day + 14 or not len(history.lines.day)):
        return False
    opening = first_sale if opened_on is None else min(to_day(opened_on), first_sale)
    return bool(history.as_of_day - opening < NEW_STORE_DAYS)


def _closed(history: StoreHistory, days: range) -> NDArray[np.bool_]:
    return history.supply.is_closed(history.as_of_day + np.array(days, int))


def protection_pattern(
    history: StoreHistory, pattern_on: Callable[[range], Grid | float], pairs: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """By pair, a pattern's mean over the protection intervals of this week's reviews, and its
    relative variance among those reviews. Closed days are left out: the policy outlasts them.

    Args:
        history: Gives the as-of date and the store's schedule.
        pattern_on: The factors by pair and day, for days counted from the as-of date.
        pairs: The number of its rows.
    """
    as_of = history.as_of_day
    reviews = history.supply.usual.reviews(range(as_of - 1, as_of + 6))
    days = range(reviews.end[-1] - as_of)
    pattern = pattern_on(days)
    if isinstance(pattern, float):
        return np.ones(pairs), np.zeros(pairs)
    day = as_of + np.array(days)
    covers = (day > reviews.day[:, None]) & (day < reviews.end[:, None])
    covers = covers * np.where(_closed(history, days), 1e-6, 1.0)
    by_review = pattern @ (covers / covers.sum(axis=1, keepdims=True)).T
    mean = by_review.mean(axis=1)
    return mean, by_review.var(axis=1) / mean**2
