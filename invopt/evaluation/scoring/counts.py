"""What the stock table shows of a store's week.

Any count gives the stock. Stock-outs and spoilage take a count on every trading day: a weekly one
misses those in between, and would flatter.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.records import NEVER, Lots
from invopt.evaluation.scoring.demand import WeekDemand
from invopt.evaluation.scoring.promises import Promise
from invopt.forecast.censoring.days import Seen
from invopt.ingest.records.stock import counts_of

Grid = NDArray[np.float64]  # by item and day


class Counted(NamedTuple):
    """By item of the item table, in units and lines. NaN where the counts cannot tell."""

    stock: NDArray[np.float64]
    empty: NDArray[np.float64]  # the share of its counts that found nothing
    stockouts: NDArray[np.float64]
    unrecorded: NDArray[np.float64]  # the part of `stockouts` that left no line; never NaN
    spoilage: NDArray[np.float64]


def counted_in(
    days: range, lots: Lots, history: StoreHistory, promise: Promise, demand: WeekDemand
) -> Counted:
    items = promise.items
    timely = (lots.day >= days.start - 1) & (lots.day < days.stop)
    if not timely.any():
        unknown = np.full(len(items), np.nan)
        return Counted(unknown, unknown, unknown, np.zeros(len(items)), unknown)
    lots = Lots._make(column[timely] for column in lots)
    counts = counts_of(lots, items)
    closing = np.full((len(items), len(days) + 1), np.nan)  # from the week's eve
    closing[counts.item, counts.day - days.start + 1] = counts.on_hand / BASE_UNITS
    known = ~np.isnan(closing[:, 1:])
    trades = demand.open & (demand.sold.any(axis=0) | known.any(axis=0))
    daily = known[:, trades].all(axis=1) & known.any(axis=1) & (history.total_days < 7)

    expired = _lots_with(lots, items, days, lots.expires_day <= lots.day)[:, 1:]
    times = np.where(known.any(axis=1), known.sum(axis=1), np.nan)
    unrecorded = _unrecorded(promise, demand) * daily
    return Counted(
        stock=np.nansum(np.maximum(closing[:, 1:] - expired, 0), axis=1) / times,
        empty=(closing[:, 1:] <= 0).sum(axis=1) / times,
        stockouts=np.where(
            daily, unrecorded + _short_lines(days, closing, history, items, demand), np.nan
        ),
        unrecorded=unrecorded,
        spoilage=np.where(daily, _spoilage(days, lots, closing, items, demand), np.nan),
    )


def _unrecorded(promise: Promise, demand: WeekDemand) -> NDArray[np.float64]:
    """The lines that were forecast for the time without stock."""
    hidden = (1 - demand.observed) * (demand.seen != Seen.CATCH_UP)
    units = (demand.forecast * hidden).sum(axis=1)
    return units * promise.lines_per_day / np.maximum(promise.demand_per_day, 1e-300)


def _short_lines(
    days: range, closing: Grid, history: StoreHistory, items: Items, demand: WeekDemand
) -> NDArray[np.float64]:
    """The recorded lines that the stock did not cover, going back from each day's count."""
    lines = history.lines
    lines = lines.where((lines.day >= days.start) & (lines.day < days.stop))
    item, day = lines.item, lines.day - days.start
    cell, through = item * len(days) + day, np.cumsum(lines.quantity)
    later = through[np.searchsorted(cell, cell, "right") - 1] - through
    count = closing[item, day + 1]
    delivers = history.supply.is_scheduled(days)
    owed = np.rint(count * BASE_UNITS) + later < 0
    # A system that stops at zero shows them only as sales from an empty shelf.
    owed |= (count == 0) & (closing[item, day] <= 0) & ~delivers[day]
    owed &= demand.observed[item, day] > 0  # or else they are among the unrecorded
    # The line that empties a shelf fits exactly with the chance step / mean size (renewal theory).
    step, own = items.order_multiple, history.lines
    np.gcd.at(step, own.item, own.quantity)
    size = np.bincount(own.item, own.quantity, len(items))[item] / np.bincount(own.item)[item]
    can_owe = closing.min(axis=1)[item] < 0
    cut = (1 - step[item] / size) * ((count == 0) & (later == 0) & ~can_owe)
    return np.bincount(item, np.where(owed, 1, cut), len(items)).astype(float)


def _spoilage(
    days: range, lots: Lots, closing: Grid, items: Items, demand: WeekDemand
) -> NDArray[np.float64]:
    """What is counted on its last evening. If a store counts after throwing out, it is what the
    last day's sales left of the count before, with the oldest selling first."""
    undated = _lots_with(lots, items, days, lots.expires_day == NEVER).any(axis=1)
    tells = items.perishable & ~undated
    last_evening = _lots_with(lots, items, days, lots.expires_day == lots.day)[:, 1:]
    if last_evening.any():
        return np.where(tells, last_evening.sum(axis=1), np.nan)
    eve = _lots_with(lots, items, days, lots.expires_day == lots.day + 1)[:, :-1]
    tells &= (items.shelf_life_days > 1) & ~np.isnan(closing[:, 0])
    return np.where(tells, np.maximum(eve - demand.sold, 0).sum(axis=1), np.nan)


def _lots_with(lots: Lots, items: Items, days: range, chosen: NDArray[np.bool_]) -> Grid:
    """The units in these lots of perishables, from the week's eve."""
    item, width = items.successor[lots.item], len(days) + 1
    at = np.flatnonzero(chosen & items.perishable[item] & (lots.on_hand > 0))
    cell = item[at] * width + lots.day[at] - days.start + 1
    return np.bincount(cell, lots.on_hand[at], len(items) * width).reshape(-1, width) / BASE_UNITS
