"""A week's demand in one store, beside the forecast and a naive one.

Sales are demand only while the store is open and the shelf has stock. The other days are left out
of sales and forecasts alike, by the rules of `invopt.forecast.censoring`. A day that sold out keeps
its sales, and the part of its forecast before the stock ran out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import weekday
from invopt.domain.history import Lines, StoreHistory
from invopt.domain.quantities import BASE_UNITS
from invopt.evaluation.scoring.promises import Promise
from invopt.forecast.censoring.days import MISSING, Seen
from invopt.forecast.grids import quantities_of
from invopt.forecast.sales import sales_of

# The naive forecast is the mean of so many days before the week. Heuristic: a single week would
# be too easy to beat for slow items, and half a year for seasonal ones.
NAIVE_DAYS = 56


@dataclass(frozen=True)
class WeekDemand:
    """By item of the item table, in units. The grids are by item and day of the week."""

    records: Lines  # the week's own, in base units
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
    items, lines = len(promise.items), history.lines
    sales = sales_of(history, lost)
    item = sales.item
    week = slice(days.start - history.first_day, days.stop - history.first_day)
    weight = sales.calendar.weekday_weight[weekday(np.array(days))]
    is_open = sales.calendar.open[week]
    exposure = sales.uncensored(sales.exposure())

    seen = np.zeros((items, len(days)), np.int8)
    seen[item] = sales.seen[:, week]
    observed = ((seen < MISSING) & is_open).astype(float)
    if (cut := seen == Seen.SOLD_OUT).any():
        share = np.ones(seen.shape)
        share[item] = exposure[:, week] / np.maximum(sales.calendar.exposure[week], 1e-9)
        observed[cut] *= np.minimum(share[cut], 1)

    own = lines.where((lines.day >= days.start) & (lines.day < days.stop))
    sold = quantities_of(own, np.arange(items, dtype=np.int32), days) / BASE_UNITS
    flat = np.outer(promise.demand_per_day, weight)
    forecast = np.where(np.isnan(promise.demand_by_day), flat, promise.demand_by_day)
    forecast *= np.outer(promise.demand_per_day > 0, is_open)
    naive = np.zeros(items)
    daily = quantities_of(lines, item, range(history.first_day, history.as_of_day))
    units = (daily * (sales.seen < MISSING))[:, : week.start].sum(axis=1) / BASE_UNITS
    naive[item] = units / np.maximum(exposure[:, : week.start].sum(axis=1), 1)
    return WeekDemand(
        records=own,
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
