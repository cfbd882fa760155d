"""Arrays by pair and day, and their sums."""

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import Lines

Grid = NDArray[np.float32]


def grid_of(lines: Lines, item: NDArray[np.int32], days: range) -> Grid:
    """The number of lines, by pair and day.

    Args:
        lines, item, days: As in `quantities_of`.
    """
    grid = np.zeros((len(item), len(days)), np.float32)
    np.add.at(grid.ravel(), _cells(lines, item, days), np.float32(1))
    return grid


def quantities_of(lines: Lines, item: NDArray[np.int32], days: range) -> NDArray[np.float64]:
    """The base units sold, by pair and day.

    Args:
        lines: One store's.
        item, days: The rows, ascending, and the columns. They include those of every line.
    """
    sold = np.bincount(_cells(lines, item, days), lines.quantity, len(item) * len(days))
    return sold.reshape(len(item), len(days)).astype(float)


def _cells(lines: Lines, item: NDArray[np.int32], days: range) -> NDArray[np.intp]:
    sold, _, count = lines.runs()
    return np.repeat(np.searchsorted(item, sold) * len(days) - days.start, count) + lines.day


def cells_between(
    row: NDArray[np.intp], first: NDArray[np.int64], end: NDArray[np.int64], days: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The flat cells that some spans cover in a grid of so many days, and the span of each."""
    first = np.clip(first, 0, days)
    length = np.clip(end, first, days) - first
    span = np.repeat(np.arange(len(row)), length)
    return (row * days + first - length.cumsum() + length)[span] + np.arange(len(span)), span


def later_in_cell(cell: NDArray[np.integer], quantity: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each line, the base units of the lines after it on its pair's day.

    Args:
        cell: Each line's pair and day as one ascending number.
        quantity: Each line's base units.
    """
    through = np.cumsum(quantity)
    return through[np.searchsorted(cell, cell, "right") - 1] - through


def by_pair(grid: Grid) -> NDArray[np.float64]:
    """As `grid.sum(axis=1)`, which takes several times as long."""
    return (grid @ np.ones(grid.shape[1], grid.dtype)).astype(float)


def days_with(flags: NDArray[np.bool_]) -> NDArray[np.int64]:
    """How many days of each pair are flagged."""
    return flags.view(np.int8).sum(axis=1, dtype=np.int16).astype(np.int64)


def by_week(
    daily: NDArray[np.floating], since: NDArray[np.int64] | None = None
) -> NDArray[np.float64]:
    """Sum the last axis by weeks, which are counted so that the last one ends the history.

    Args:
        daily: By day, or by pair and day.
        since: Each pair's first column that counts.
    """
    *pairs, days = daily.shape
    weeks = -(-days // 7)
    padded = np.zeros((*pairs, 7 * weeks), np.float32)
    padded[..., -days % 7 :] = daily
    if since is not None:
        late = np.flatnonzero(since)
        padded[late] *= np.arange(days - 7 * weeks, days) >= since[late, None]
    return by_pair(padded.reshape(-1, 7)).reshape(*pairs, weeks)


def by_day(weekly: NDArray[np.floating], days: int) -> Grid:
    """Give each of the last `days` days the value of its week."""
    return np.repeat(weekly.astype(np.float32), 7, axis=-1)[..., 7 * weekly.shape[-1] - days :]
