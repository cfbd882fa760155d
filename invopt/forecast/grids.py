"""Arrays by pair and day, and their sums."""

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import Lines
from invopt.runtime.compiling import LEAN, kernel

Grid = NDArray[np.float32]


def grid_of(lines: Lines, item: NDArray[np.int32], days: range) -> Grid:
    """The number of lines. `item` is ascending and includes theirs."""
    grid, (sold, _, count) = np.zeros((len(item), len(days)), np.float32), lines.runs()
    cell = np.repeat(np.searchsorted(item, sold) * len(days) - days.start, count) + lines.day
    np.add.at(grid.ravel(), cell, np.float32(1))
    return grid


def by_pair(grid: Grid) -> NDArray[np.float64]:
    """As `grid.sum(axis=1)`, which takes several times as long."""
    return (grid @ np.ones(grid.shape[1], grid.dtype)).astype(float)


def of_all_pairs(grid: Grid) -> NDArray[np.float64]:
    return (np.ones(len(grid), grid.dtype) @ grid).astype(float)


def days_with(flags: NDArray[np.bool_]) -> NDArray[np.int64]:
    """How many days of each pair are flagged."""
    return flags.view(np.int8).sum(axis=1, dtype=np.int16).astype(np.int64)


def by_week(
    daily: NDArray[np.floating], since: NDArray[np.int64] | None = None
) -> NDArray[np.float64]:
    """Sum the last axis by weeks, which are counted so that the last one ends the history.

    `since` is each row's first day that counts.
    """
    rows = np.ascontiguousarray(np.atleast_2d(daily), np.float32)
    weekly = np.empty((len(rows), -(-rows.shape[1] // 7)))
    _sum_weeks(rows, np.zeros(len(rows), np.int64) if since is None else since, weekly)
    return weekly if daily.ndim > 1 else weekly[0]


@kernel(fastmath=True, **LEAN)
def _sum_weeks(daily: Grid, since: NDArray[np.int64], weekly: NDArray[np.float64]) -> None:
    before = 7 * weekly.shape[1] - daily.shape[1]
    for row in range(len(daily)):
        for week in range(weekly.shape[1]):
            first, total = 7 * week - before, np.float32(0)
            if first >= since[row] >= 0:
                for day in range(7):
                    total += daily[row, np.uint64(first + day)]
            else:
                for day in range(since[row], first + 7):
                    total += daily[row, day]
            weekly[row, week] = total


def by_day(weekly: NDArray[np.floating], days: int) -> Grid:
    """Give each of the last `days` days the value of its week."""
    return np.repeat(weekly.astype(np.float32), 7, axis=-1)[..., 7 * weekly.shape[-1] - days :]
