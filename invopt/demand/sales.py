"""A store's lines by pair and day, with what each day tells about demand."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.chain.history import StoreHistory
from invopt.chain.quantities import BASE_UNITS
from invopt.demand.calendar import Calendar, calendar_of
from invopt.demand.censoring.days import MISSING, Seen
from invopt.demand.censoring.reported import mark_reported
from invopt.demand.censoring.sold_out import shorten_sold_out

Grid = NDArray[np.float32]  # by pair and day
_WEEKDAY_ROUNDS = 3  # by judgement: of fitting weekdays and sold-out days in turn


@dataclass(frozen=True)
class Sales:
    item: NDArray[np.int32]
    first_day: int
    lines: Grid  # 0 on missing days
    seen: NDArray[np.int8]  # a `Seen` for each pair and day
    calendar: Calendar

    def exposure(self, pattern: Grid | float = 1.0) -> Grid:
        """What each day is worth, in ordinary days of demand."""
        return (self.seen < MISSING) * (self.calendar.exposure.astype(np.float32) * pattern)


def observed_items(history: StoreHistory) -> NDArray[np.int32]:
    """The items that sold in the history, or that its stockouts and stock tables name."""
    parts = (history.lines.item, history.stockouts.item, history.stock.item)
    return np.unique(np.concatenate([item[np.diff(item, prepend=-1) != 0] for item in parts]))


def sales_of(history: StoreHistory, item: NDArray[np.int32], lost: NDArray[np.bool_]) -> Sales:
    """`item` is ascending and includes `observed_items`. `lost` is by item of the item table."""
    return _sales(history, item, history.first_day, _grid(history, item, history.first_day), lost)


def long_sales_of(history: StoreHistory, lost: NDArray[np.bool_]) -> Sales:
    """The history together with the older sales, for learning seasons and events."""
    older = history.older
    item = np.union1d(observed_items(history), older.item[np.diff(older.item, prepend=-1) != 0])
    first_day = int(older.day.min(initial=history.first_day))
    lines, row = _grid(history, item, first_day), np.searchsorted(item, older.item)
    count = older.lines.astype(float)
    if history.total_days:
        # Older totals are counted in lines of the size that the history's totals were cut into.
        own = np.searchsorted(item, history.lines.item)
        quantity = np.bincount(own, history.lines.quantity, len(item)) + BASE_UNITS
        count = older.quantity * ((np.bincount(own, minlength=len(item)) + 1) / quantity)[row]
    period = max(history.total_days, 1)
    for offset in range(period):
        lines[row, np.minimum(older.day - first_day + offset, lines.shape[1] - 1)] += count / period
    return _sales(history, item, first_day, lines, lost)


def by_week(daily: NDArray[np.floating]) -> NDArray[np.float64]:
    """Sum the last axis by weeks, which are counted so that the last one ends the history."""
    days = daily.shape[-1]
    week = (np.arange(days) + -days % 7) // 7
    return (daily @ (week[:, None] == np.arange(-(-days // 7))).astype(daily.dtype)).astype(float)


def by_day(weekly: NDArray[np.floating], days: int) -> Grid:
    """Give each of the last `days` days the value of its week."""
    return np.repeat(weekly.astype(np.float32), 7, axis=-1)[..., 7 * weekly.shape[-1] - days :]


def _grid(history: StoreHistory, item: NDArray[np.int32], first_day: int) -> Grid:
    lines, days = history.lines, history.as_of_day - first_day
    row = np.repeat(np.arange(len(item)), np.diff(lines.bounds(item)).ravel())
    counts = np.bincount(row * days + (lines.day - first_day), minlength=len(item) * days)
    return counts.reshape(len(item), days).astype(np.float32)


def _sales(
    history: StoreHistory,
    item: NDArray[np.int32],
    first_day: int,
    lines: Grid,
    lost: NDArray[np.bool_],
) -> Sales:
    seen = mark_reported(history, item, first_day, lines, ~lost[item])
    calendar = calendar_of(history, first_day, lines, np.ones(lines.shape[1]))
    if not seen.any():
        return Sales(item, first_day, lines, seen, calendar)
    # Shelves run empty on the same weekdays, which would pass for quiet ones.
    lines *= seen < MISSING
    weight = np.ones(lines.shape[1], np.float32)
    for _ in range(_WEEKDAY_ROUNDS if (seen == Seen.SOLD_OUT).any() else 1):
        exposure = (seen < MISSING) * weight
        shorten_sold_out(lines, seen, max(history.total_days, 1), exposure)
        level = lines.sum(axis=1) / np.maximum(exposure.sum(axis=1), 1)
        available = (level @ exposure + 1e-9) / (level.sum() * weight + 1e-9)
        calendar = calendar_of(history, first_day, lines, available.astype(float))
        weight = calendar.exposure.astype(np.float32)
    return Sales(item, first_day, lines, seen, calendar)
