"""A store's lines by pair and day, with what each day tells about demand."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.runs import run_starts, union
from invopt.forecast.calendar import Calendar, calendar_of
from invopt.forecast.censoring.days import MISSING, Seen
from invopt.forecast.censoring.reported import mark_reported
from invopt.forecast.censoring.sold_out import shorten_sold_out
from invopt.forecast.grids import Grid, by_pair, grid_of

_WEEKDAY_ROUNDS = (
    3  # Heuristic: weekdays and sold-out days depend on each other, so they alternate.
)


@dataclass(frozen=True)
class Sales:
    item: NDArray[np.int32]
    first_day: int
    lines: Grid  # 0 on missing days
    seen: NDArray[np.int8]  # a `Seen` for each pair and day
    calendar: Calendar
    period: int  # the days that were recorded as one total

    def exposure(self, pattern: Grid | float = 1.0) -> Grid:
        """What each day is worth, in ordinary days of demand.

        Args:
            pattern: What seasons and events multiply each pair's day by.
        """
        return (self.seen < MISSING) * (self.calendar.exposure.astype(np.float32) * pattern)

    def uncensored(self, exposure: Grid) -> Grid:
        """Cut each sold-out day to its part before the stock ran out.

        Args:
            exposure: In ordinary days, by pair and day. It is changed in place, and returned.
        """
        shorten_sold_out(self.lines, self.seen, self.period, exposure)
        return exposure


def _observed_items(history: StoreHistory, *more: NDArray[np.integer]) -> NDArray[np.int32]:
    parts = (history.lines.item, history.stockouts.item, history.stock.item, *more)
    return union(*(item[run_starts(item)] for item in parts))


def sales_of(history: StoreHistory, lost: NDArray[np.bool_], *more: NDArray[np.integer]) -> Sales:
    """The items that sold in the history, or that its stockouts and stock tables name.

    Args:
        history: One store's.
        lost: By item of the item table, whether unmet demand is lost.
        more: Further items that get a row.
    """
    item = _observed_items(history, *more)
    lines = grid_of(history.lines, item, range(history.first_day, history.as_of_day))
    return _sales(history, item, history.first_day, lines, lost)


def long_sales_of(
    history: StoreHistory, lost: NDArray[np.bool_], calendar: Calendar | None = None
) -> Sales:
    """The history together with the older sales, for learning seasons and events.

    The `calendar` of an earlier call saves fitting it again.
    """
    older = history.older
    item = _observed_items(history, older.item)
    first_day = int(older.day.min(initial=history.first_day))
    lines = grid_of(history.lines, item, range(first_day, history.as_of_day))
    row = np.searchsorted(item, np.arange(len(lost))).take(older.item)
    count = older.lines.astype(float)
    if history.total_days:
        # Older totals are counted in lines of the size that the history's totals were cut into.
        own = np.searchsorted(item, history.lines.item)
        quantity = np.bincount(own, history.lines.quantity, len(item)) + BASE_UNITS
        count = older.quantity * ((np.bincount(own, minlength=len(item)) + 1) / quantity)[row]
    period = max(history.total_days, 1)
    for offset in range(period):
        day = np.minimum(older.day - first_day + offset, lines.shape[1] - 1)
        np.add.at(lines.ravel(), row * lines.shape[1] + day, (count / period).astype(np.float32))
    return _sales(history, item, first_day, lines, lost, calendar)


def _sales(
    history: StoreHistory,
    item: NDArray[np.int32],
    first_day: int,
    lines: Grid,
    lost: NDArray[np.bool_],
    calendar: Calendar | None = None,
) -> Sales:
    seen = mark_reported(history, item, first_day, lines, ~lost[item])
    period = max(history.total_days, 1)
    if seen.any():
        lines *= seen < MISSING
        calendar = calendar or _calendar(history, first_day, lines, seen)
    calendar = calendar or calendar_of(history, first_day, lines, np.ones(lines.shape[1]))
    return Sales(item, first_day, lines, seen, calendar, period)


def _calendar(
    history: StoreHistory, first_day: int, lines: Grid, seen: NDArray[np.int8]
) -> Calendar:
    """Shelves run empty on the same weekdays, which would pass for quiet ones."""
    weight = np.ones(lines.shape[1], np.float32)
    for _ in range(_WEEKDAY_ROUNDS if (seen == Seen.SOLD_OUT.value).any() else 1):
        exposure = (seen < MISSING) * weight
        shorten_sold_out(lines, seen, max(history.total_days, 1), exposure)
        level = (by_pair(lines) / np.maximum(by_pair(exposure), 1)).astype(np.float32)
        available = (level @ exposure + 1e-9) / (level.sum() * weight + 1e-9)
        calendar = calendar_of(history, first_day, lines, available.astype(float))
        weight = calendar.exposure.astype(np.float32)
    return calendar
