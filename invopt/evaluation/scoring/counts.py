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
from invopt.forecast.grids import later_in_cell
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

    def units(chosen: NDArray[np.bool_]) -> Grid:
        """In these lots of perishables, from the week's eve."""
        item = items.successor[lots.item]
        cell = item * closing.shape[1] + lots.day - days.start + 1
        on_hand = lots.on_hand.clip(min=0) * (chosen & items.perishable[item])
        return np.bincount(cell, on_hand, closing.size).reshape(closing.shape) / BASE_UNITS

    # Spoilage is what is counted on its last evening. If a store counts after throwing out, it is
    # what the last day's sales left of the count before, with the oldest selling first.
    dated = items.perishable & ~units(lots.expires_day == NEVER).any(axis=1)
    spoiled = units(lots.expires_day == lots.day)[:, 1:]
    if not spoiled.any():
        spoiled = np.maximum(units(lots.expires_day == lots.day + 1)[:, :-1] - demand.sold, 0)
        dated &= (items.shelf_life_days > 1) & ~np.isnan(closing[:, 0])

    # The lines that were forecast for the time without stock.
    hidden = (demand.forecast * (1 - demand.observed) * (demand.seen != Seen.CATCH_UP)).sum(axis=1)
    unrecorded = hidden * promise.lines_per_day / np.maximum(promise.demand_per_day, 1e-300) * daily
    short = unrecorded + _short_lines(days, closing, history, items, demand)
    expired = units(lots.expires_day <= lots.day)[:, 1:]
    times = np.where(known.any(axis=1), known.sum(axis=1), np.nan)
    return Counted(
        stock=np.nansum(np.maximum(closing[:, 1:] - expired, 0), axis=1) / times,
        empty=(closing[:, 1:] <= 0).sum(axis=1) / times,
        stockouts=np.where(daily, short, np.nan),
        unrecorded=unrecorded,
        spoilage=np.where(daily & dated, spoiled.sum(axis=1), np.nan),
    )


def _short_lines(
    days: range, closing: Grid, history: StoreHistory, items: Items, demand: WeekDemand
) -> NDArray[np.float64]:
    """The recorded lines that the stock did not cover, going back from each day's count."""
    item = demand.records.item
    day = demand.records.day - days.start
    later = later_in_cell(item * len(days) + day, demand.records.quantity)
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
