"""A week's demand in one store, beside the forecast and a naive one.

Sales are demand only while the store is open and the shelf has stock. The other days are left out
of sales and forecasts alike, by the rules of `invopt.forecast.censoring`. A day that sold out keeps
its sales, and the part of its forecast before the stock ran out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import weekday
from invopt.domain.history import StoreHistory
from invopt.domain.quantities import BASE_UNITS
from invopt.evaluation.scoring.promises import Promise
from invopt.forecast.censoring.days import MISSING, Seen
from invopt.forecast.censoring.sold_out import shorten_sold_out
from invopt.forecast.sales import Sales, observed_items, sales_of

# The naive forecast is the mean of so many days before the week. By judgement: a single week would
# be too easy to beat for slow items, and half a year for seasonal ones.
NAIVE_DAYS = 56


@dataclass(frozen=True)
class WeekDemand:
    """By item of the item table, in units. The grids are by item and day of the week."""

    open: NDArray[np.bool_]  # by day: the store traded
    sold: NDArray[np.float64]  # grid
    lines: NDArray[np.int64]
    seen: NDArray[np.int8]  # grid of `Seen`
    observed: NDArray[np.float64]  # grid: the share of the day on which demand could be seen
    forecast: NDArray[np.float64]  # grid, 0 on days without trade
    promised: NDArray[np.float64]  # this and the next two: as far as observed
    naive: NDArray[np.float64]
    realised: NDArray[np.float64]


def demand_in(
    days: range, history: StoreHistory, promise: Promise, lost: NDArray[np.bool_]
) -> WeekDemand:
    """`history` holds these days and the NAIVE_DAYS before them."""
    items, lines, item = len(promise.items), history.lines, observed_items(history)
    sales = sales_of(history, item, lost)
    week = slice(days.start - history.first_day, days.stop - history.first_day)
    weight = sales.calendar.weekday_weight[[weekday(day) for day in days]]
    is_open = sales.calendar.open[week]
    exposure = _exposure(sales, history)

    seen = np.zeros((items, len(days)), np.int8)
    seen[item] = sales.seen[:, week]
    observed = ((seen < MISSING) & is_open).astype(float)
    if (cut := seen == Seen.SOLD_OUT).any():
        share = np.ones(seen.shape)
        share[item] = exposure[:, week] / np.maximum(sales.calendar.exposure[week], 1e-9)
        observed[cut] *= np.minimum(share[cut], 1)

    own = lines.where((lines.day >= days.start) & (lines.day < days.stop))
    cell = own.item * len(days) + own.day - days.start
    sold = np.bincount(cell, own.quantity, seen.size).reshape(seen.shape) / BASE_UNITS
    flat = np.outer(promise.demand_per_day, weight)
    forecast = np.where(np.isnan(promise.demand_by_day), flat, promise.demand_by_day)
    forecast *= np.outer(promise.demand_per_day > 0, is_open)
    naive = np.zeros(items)
    naive[item] = _mean_before(days.start, history, sales, exposure)
    return WeekDemand(
        open=is_open,
        sold=sold,
        lines=np.bincount(own.item, minlength=items),
        seen=seen,
        observed=observed,
        forecast=forecast,
        promised=(forecast * observed).sum(axis=1),
        naive=naive * (observed @ weight),
        realised=(sold * (seen < MISSING)).sum(axis=1),
    )


def _exposure(sales: Sales, history: StoreHistory) -> NDArray[np.float32]:
    exposure = sales.exposure()
    if len(history.stock.item):
        shorten_sold_out(sales.lines, sales.seen, max(history.total_days, 1), exposure)
    return exposure


def _mean_before(
    day: int, history: StoreHistory, sales: Sales, exposure: NDArray[np.float32]
) -> NDArray[np.float64]:
    """Units on an average day with stock, by row of `sales`."""
    lines = history.lines.where(history.lines.day < day)
    row = np.searchsorted(sales.item, lines.item)
    counts = sales.seen[row, lines.day - history.first_day] < MISSING
    units = np.bincount(row, lines.quantity * counts, len(sales.item)) / BASE_UNITS
    return units / np.maximum(exposure[:, : day - history.first_day].sum(axis=1), 1)
