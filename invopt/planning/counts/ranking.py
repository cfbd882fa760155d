"""One store's count list.

Each sign of a wrong record has a chance that the record is wrong. For a silence it is a posterior.
After a arrivals in E days, a sound shelf stays silent for t more with the chance
S(t) = (E / (E + t))^a, as in `invopt.forecast.censoring.shortages`. If a shelf runs empty unnoticed
at the rate h, and is silent from then on, the odds of that after G silent days are

    h ∫ S(t) dt / S(G)  over 0 ≤ t ≤ G,    which is  h E ((1 + G/E)^a − (1 + G/E)) / (a − 1).

Pairs are ranked by the chance times the fourth root of the money at stake. The stakes of a store
span a factor of thousands, and in full they would rank any hint on a costly drug above a certain
error on a common one.
"""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.inventory import UNCOUNTED
from invopt.domain.items import Items, find_items
from invopt.domain.quantities import BASE_UNITS
from invopt.forecast.censoring.days import Seen
from invopt.forecast.grids import grid_of
from invopt.planning.counts.schema import COUNTS, REASONS
from invopt.planning.rows import store_columns
from invopt.planning.store_plan import StorePlan

Floats = NDArray[np.float64]

# All are heuristics, set by judging each sign.
_HIDDEN_EMPTY = 0.0002  # h, a day: once in 14 years for a pair
_STEADY_ARRIVALS = 10  # with fewer, a silence is as likely the end of one customer's need
_CHANCES = {
    "negative_stock": 0.9,
    "sold_without_stock": 0.7,
    "far_too_much": 0.5,
    "unclear_movement": 0.4,
    "overdue_order": 0.3,
    "no_count": 0.5,
}
_WRONG_A_DAY = 0.02  # the chance that a record goes wrong on each day since its count
_TOO_MUCH = 5  # times the most that any known setting would hold
_RECENT_DAYS = 7  # in which a sale without stock still tells
_LEAST_CHANCE = 0.05  # of a silence; below it, a count is not worth the walk


def count_rows(
    plan: StorePlan, history: StoreHistory, items: Items, orders: pa.Table, most: int
) -> pa.Table:
    """The rows of the counts table. A store without any stock count has none.

    Args:
        plan, history, items, orders: The store's plan, what it was made from, and its orders.
        most: The length of a full list.
    """
    if not len(history.lots.item) or not most:
        return COUNTS.empty_table()
    item, stock = plan.forecast.item, plan.stock
    needed = _needed(plan, items, orders)
    signs = _signs(plan, history, items, needed > 0)
    chances = np.array([signs[reason] for reason in REASONS])
    chance = (1 - np.prod(1 - chances, axis=0)) * items.supplied[item]
    priority = chance * _stakes(plan, items, needed) ** 0.25
    rows = np.flatnonzero(chance)
    rows = rows[np.argsort(-priority[rows], kind="stable")[:most]]
    listed = item[rows]
    uncounted = stock.counted_on[listed] == UNCOUNTED
    recorded = np.where(stock.counted < 0, np.minimum(stock.counted, stock.balance), stock.balance)
    columns = {
        **store_columns(history, len(rows)),
        "item_id": pa.array(items.item_id[listed], pa.string()),
        "rank": np.arange(len(rows)) + 1,
        "reason": pa.array(list(REASONS)).take(chances[:, rows].argmax(axis=0)),
        "on_hand": pa.array(recorded[listed] / BASE_UNITS, mask=uncounted),
        "counted_on": pa.array(stock.counted_on[listed].astype(np.int32), pa.date32(), uncounted),
        "unit_cost": items.unit_cost[listed],
    }
    return pa.table(columns, schema=COUNTS)


def _signs(
    plan: StorePlan, history: StoreHistory, items: Items, orders: NDArray[np.bool_]
) -> dict[str, Floats]:
    """By reason and pair, the chance that the record is wrong."""
    item, stock = plan.forecast.item, plan.stock
    counted, on_hand = stock.counted_on[item] != UNCOUNTED, stock.on_hand[item]
    order_up_to = plan.choices.policy[:, 1]
    today = np.zeros(len(items), np.int64)
    today[history.store_items.item] = history.store_items.current_order_up_to
    month = 30 * plan.forecast.daily_demand
    highest = np.maximum(np.maximum(order_up_to, today[item]), month) + items.order_multiple[item]
    booked = stock.counted[item] + stock.reserved[item]  # reserving too much is no error
    short = (stock.balance + stock.reserved)[item] < 0
    flags = {
        "negative_stock": counted & ((booked < 0) | (short & stock.recent[item])),
        "sold_without_stock": _sold_without_stock(plan, history),
        "far_too_much": counted & (order_up_to > 0) & (on_hand > _TOO_MUCH * highest),
        "unclear_movement": stock.unclear[item],
        "overdue_order": stock.recent[item] & (stock.overdue[item] > 0),
        "no_count": ~counted & (order_up_to > 0),
    }
    age = np.where(counted, history.as_of_day - 1 - stock.counted_on[item], 0)
    # A count that is too old stops the order, which is as bad as a wrong one.
    aged = np.where(stock.recent[item], 1 - (1 - _WRONG_A_DAY) ** age, _CHANCES["no_count"])
    return {reason: _CHANCES[reason] * flag for reason, flag in flags.items()} | {
        "stopped_selling": _silence(plan, history, counted & (on_hand > 0)),
        "old_count": aged * (counted & orders),
    }


def _silence(plan: StorePlan, history: StoreHistory, in_stock: NDArray[np.bool_]) -> Floats:
    forecast, rows = plan.forecast, np.flatnonzero(in_stock)
    days = range(history.first_day, history.as_of_day)
    lines = grid_of(history.lines, forecast.item, days)[rows]
    # A day that is known to have been without stock explains itself.
    seen = forecast.seen[rows]
    exposure = forecast.calendar.exposure * ((seen != Seen.REPORTED) & (seen != Seen.EMPTY))
    begun = np.arange(len(days)) >= forecast.start[rows, None]
    unended = np.logical_or.accumulate(lines[:, ::-1] > 0, axis=1)[:, ::-1]
    before = np.maximum((exposure * (begun & unended)).sum(axis=1), 1)
    longer = 1 + (exposure * ~unended).sum(axis=1) / before
    arrivals = (lines * begun).sum(axis=1) / np.maximum(forecast.demand.dispersion[rows], 1)
    surprise = np.minimum(arrivals * np.log(longer), 100)  # as good as certain, and no overflow
    odds = _HIDDEN_EMPTY * before * (np.exp(surprise) - longer) / np.maximum(arrivals - 1, 1)
    chance = np.zeros(len(in_stock))
    chance[rows] = np.where(arrivals >= _STEADY_ARRIVALS, odds / (1 + abs(odds)), 0)
    is_explained = np.isin(forecast.seen[:, -1], (Seen.REPORTED, Seen.EMPTY))
    return chance * ((chance >= _LEAST_CHANCE) & ~is_explained)


def _sold_without_stock(plan: StorePlan, history: StoreHistory) -> NDArray[np.bool_]:
    """Lately, a day between two counts of zero had a sale and no delivery. If its record can go
    below zero, that shows it; and a pair that is not stocked is ordered for each customer."""
    counts, item = history.stock, plan.forecast.item
    follows = (np.diff(counts.item, prepend=-1) == 0) & (np.diff(counts.day, prepend=0) == 1)
    empty = follows & (counts.on_hand == 0) & (np.roll(counts.on_hand, 1) == 0)
    days = range(history.as_of_day - _RECENT_DAYS, history.as_of_day)
    empty &= (counts.day >= days.start) & ~history.supply.is_scheduled(counts.day)
    found = np.zeros(len(item), np.bool_)
    if empty.any():
        row = np.searchsorted(item, counts.item[empty])
        lines = grid_of(history.lines.where(history.lines.day >= days.start), item, days)
        found[row[lines[row, counts.day[empty] - days.start] > 0]] = True
    return found & (plan.stock.on_hand[item] <= 0) & (plan.choices.policy[:, 1] > 0)


def _needed(plan: StorePlan, items: Items, orders: pa.Table) -> NDArray[np.float64]:
    """By pair, the base units that it orders, or would by its policy if its count were recent."""
    item, stock = plan.forecast.item, plan.stock
    position = stock.on_hand[item] + stock.arrivals(item, 0).sum(axis=1)
    reorder_point, order_up_to = plan.choices.policy.T
    by_policy = (order_up_to - position.clip(min=0)) * (position <= reorder_point)
    ordered = np.zeros(len(items))
    ordered[find_items(orders, items)] = orders["quantity"].to_numpy() * BASE_UNITS
    return np.where(stock.recent[item], ordered[item], by_policy)


def _stakes(plan: StorePlan, items: Items, needed: Floats) -> Floats:
    """The cost of a week without stock, and the value of the order that rests on the record."""
    rates, forecast = plan.store_rates, plan.forecast
    short = forecast.demand.rate * rates.full_stockout + forecast.daily_demand * rates.shortage
    return 7 * short + needed * items.unit_cost[forecast.item] / BASE_UNITS + 1
