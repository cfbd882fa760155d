"""A store's lines by item and week, and how much selling time each day stands for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.chain.history import StoreHistory
from invopt.demand.calendar import Calendar
from invopt.demand.recency import around_mean, trend_of

MANY_ITEMS = 20  # the total of fewer equal sellers says more about them than about the store


@dataclass(frozen=True)
class Sales:
    """A row for each item that sold. Weeks are counted so that the last ends the history."""

    item: NDArray[np.int32]
    row: NDArray[np.int64]  # of each line
    lines: NDArray[np.float64]
    weekly: NDArray[np.float64]  # lines
    first_day: NDArray[np.int32]
    sale_days: NDArray[np.int64]
    exposure: NDArray[np.float64]  # by day: its worth in average days of the store as it is now


def sales_of(history: StoreHistory, calendar: Calendar) -> Sales:
    """The history must have lines."""
    lines = history.lines
    days = history.as_of_day - history.first_day
    weeks = -(-days // 7)
    starts = np.diff(lines.item, prepend=-1) != 0
    first_line = np.flatnonzero(starts)
    row = np.cumsum(starts) - 1
    week_of_day = weeks - 1 - np.arange(days - 1, -1, -1) // 7
    cell = row * weeks + week_of_day[lines.day - history.first_day]
    weekly = np.bincount(cell, minlength=len(first_line) * weeks).reshape(-1, weeks).astype(float)
    new_day = starts | (np.diff(lines.day, prepend=0) != 0)
    return Sales(
        lines.item[first_line],
        row,
        weekly.sum(axis=1),
        weekly,
        lines.day[first_line],
        np.bincount(row[new_day]),
        calendar.exposure * _store_trend(weekly, calendar)[week_of_day],
    )


def _store_trend(weekly: NDArray[np.float64], calendar: Calendar) -> NDArray[np.float64]:
    """How busy the whole store was each week, relative to now. Slow items cannot show this."""
    lines = weekly.sum(axis=1)
    equal_sellers = lines.sum() ** 2 / (lines @ lines)
    exposure = weekly_exposure(calendar.exposure, weekly.shape[1], np.zeros(1, np.int64))
    total = around_mean(weekly.sum(axis=0, keepdims=True), exposure)
    return trend_of(total)[0] ** max(1 - MANY_ITEMS / equal_sellers, 0)


def weekly_exposure(
    exposure: NDArray[np.float64], weeks: int, start: NDArray[np.integer]
) -> NDArray[np.float64]:
    """For each day in `start` (from the history's first), each week's exposure from then on."""
    elapsed = np.concatenate([[0.0], np.cumsum(exposure)])
    edges = np.maximum(len(exposure) - 7 * np.arange(weeks, -1, -1), 0)
    return np.diff(np.maximum(elapsed[edges], elapsed[start][:, None]), axis=1)
