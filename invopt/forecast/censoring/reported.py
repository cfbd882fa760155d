"""The days that the stockouts and stock tables take out of a history.

Leaving a day out is unbiased as long as the choice does not depend on that day's demand. That
holds for a day that began without stock, and for the days after a refill, on which owed lines may
be recorded late. It fails for the day on which the stock ran out, which `sold_out` deals with.

Where demand is owed and recorded on the day it arises, an empty shelf hides nothing, and the stock
table is passed over.
"""

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.forecast.censoring.days import MISSING, Seen
from invopt.forecast.grids import Grid, by_pair, cells_between, days_with
from invopt.runtime.compiling import kernel

CATCH_UP_DAYS = 7  # Heuristic: customers come back for what is owed within a week.
# The rest are heuristics too. Lines on days that began and ended empty, over other days':
_RECORDED_ANYWAY = 0.3  # more than this, without a delivery, and demand is being recorded
_LIKE_OTHER_DAYS = 0.2  # with daily deliveries, they must come this near to 1
_FEWEST_LINES = 5.0  # expected on such days, for either test to count
_MOSTLY = 0.8  # a pair that sells although reported out for this share of the days is not out


def mark_reported(
    history: StoreHistory,
    item: NDArray[np.int32],
    first_day: int,
    lines: Grid,
    owed: NDArray[np.bool_],
) -> NDArray[np.int8]:
    """A `Seen` for each pair and day of `lines`. `item` includes those of both tables."""
    seen = np.zeros(lines.shape, np.int8)
    if len(history.stock.item):
        _mark_stock(history, item, first_day, lines, owed, seen)
    if len(history.stockouts.item):
        seen[_reported(history, item, first_day, lines)] = Seen.REPORTED.value
    if seen.any():
        mark_catch_up(seen, owed)
    return seen


def _reported(
    history: StoreHistory, item: NDArray[np.int32], first_day: int, lines: Grid
) -> NDArray[np.bool_]:
    spells = history.stockouts
    days = lines.shape[1]
    begun = spells.first_day < history.as_of_day
    first, end = (day[begun].astype(np.int64) - first_day for day in spells[1:])
    # A week's total cannot be shared out among its days, so a week that is partly out is left out.
    margin = 6 * ((history.total_days == 7) & ((np.minimum(end, days) - first) % 7 > 0))
    row = np.searchsorted(item, spells.item[begun])
    out = np.zeros(lines.shape, np.bool_)
    out.ravel()[cells_between(row, first - margin, end + margin, days)[0]] = True
    share = days_with(out) / days
    rows = np.flatnonzero(share > _MOSTLY)
    sells = by_pair(lines[rows] * out[rows]) > _MOSTLY * share[rows] * by_pair(lines[rows])
    out[rows[sells]] = False
    return out


def _mark_stock(
    history: StoreHistory,
    item: NDArray[np.int32],
    first_day: int,
    lines: Grid,
    owed: NDArray[np.bool_],
    seen: NDArray[np.int8],
) -> None:
    counts, days = history.stock, seen.shape[1]
    timely = (counts.day >= first_day) & (counts.day < history.as_of_day)
    row, day = np.searchsorted(item, counts.item[timely]), counts.day[timely] - first_day
    on_hand = counts.on_hand[timely]
    delivers = history.supply.is_scheduled(first_day + np.arange(days))

    empty = on_hand <= 0
    recounted = np.diff(row, prepend=-1) == 0
    stayed = empty & np.roll(empty, 1) & recounted & (np.diff(day, prepend=0) == 1) & owed[row]
    recorded = np.full(len(item), _is_recorded(lines, row[stayed], day[stayed], delivers))
    recorded[row[on_hand < 0]] = True
    # An item that is counted often, never has stock and still sells is ordered for each customer.
    never_stocked = np.bincount(row, ~empty, len(item)) == 0
    recorded |= never_stocked & (np.bincount(row, recounted, len(item)) > 0) & (by_pair(lines) > 0)
    hides = ~(recorded & owed)[row]
    period = max(history.total_days, 1)
    _mark_empty(row[hides], day[hides], empty[hides], lines, delivers, period, seen)


def _is_recorded(
    lines: Grid, row: NDArray[np.intp], day: NDArray[np.int32], delivers: NDArray[np.bool_]
) -> bool:
    """Whether the store records lines on the pairs' days that began and ended without stock."""
    sold = lines[row, day]
    elsewhere = by_pair(lines) - np.bincount(row, sold, len(lines))
    other_days = lines.shape[1] - np.bincount(row, minlength=len(lines))
    usual = (elsewhere / np.maximum(other_days, 1))[row]
    if delivers.all():
        off = abs(sold.sum() - usual.sum())
        return bool(usual.sum() > _FEWEST_LINES and off < _LIKE_OTHER_DAYS * usual.sum())
    sold, usual = sold[~delivers[day]], usual[~delivers[day]]
    return bool(usual.sum() > _FEWEST_LINES and sold.sum() > _RECORDED_ANYWAY * usual.sum())


@kernel
def _mark_empty(
    row: NDArray[np.intp],
    day: NDArray[np.int32],
    empty: NDArray[np.bool_],
    lines: Grid,
    delivers: NDArray[np.bool_],
    period: int,
    seen: NDArray[np.int8],
) -> None:
    """Stock falls by sales alone, so an empty count dates from the last sale before it, and lasts
    until the next delivery."""
    for count in range(len(row)):
        if not empty[count]:
            continue
        sold, marks = lines[row[count]], seen[row[count]]
        follows = count > 0 and row[count - 1] == row[count]
        since = day[count - 1] + 1 if follows else 0
        last_sale = day[count]
        while last_sale >= since and sold[last_sale] == 0:
            last_sale -= 1
        if last_sale >= since:
            # The lines of a week's total lie on arbitrary days, so the whole week is the bound.
            last_sale += (day[count] - last_sale) % period
            for at in range(max(last_sale - period + 1, 0), last_sale + 1):
                marks[at] = Seen.SOLD_OUT.value
        elif follows and not empty[count - 1]:
            last_sale = day[count] - 1  # written off, on an unknown day
        for at in range(last_sale + 1, day[count] + 1):
            marks[at] = Seen.EMPTY.value
        at = day[count] + 1
        while period == 1 and at < len(sold) and not delivers[at] and sold[at] == 0:
            if count + 1 < len(row) and row[count + 1] == row[count] and day[count + 1] <= at:
                break
            marks[at] = Seen.EMPTY.value
            at += 1


@kernel
def mark_catch_up(seen: NDArray[np.int8], owed: NDArray[np.bool_]) -> None:
    """After each run of missing days, leave out as many again, up to CATCH_UP_DAYS."""
    for row in range(len(seen)):
        left = 0
        for day in range(seen.shape[1] if owed[row] else 0):
            if MISSING <= seen[row, day] < Seen.CATCH_UP.value:
                left = min(left + 1, CATCH_UP_DAYS)
            elif left:
                seen[row, day] = Seen.CATCH_UP.value
                left -= 1
