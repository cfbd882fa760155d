"""The days that count: when a store was open, how busy each weekday is, when an item arrived."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.chain.days import to_day, weekday
from invopt.chain.history import StoreHistory

SURPRISE = np.log(1000)  # a silence is taken for a closure or a launch if it is this unlikely
MIN_ITEMS_FOR_CLOSURE = 5  # with fewer, a silent store cannot be told from items that stopped


@dataclass(frozen=True)
class Calendar:
    """By day of the history."""

    open: NDArray[np.bool_]  # a weekday on which the store never sells is open, with weight 0
    weekday_weight: NDArray[np.float64]  # Monday to Sunday, with a mean of 1
    exposure: NDArray[np.float64]  # the day's worth, in average days of demand
    is_new: bool
    as_of_day: int


def calendar_of(history: StoreHistory) -> Calendar:
    days = history.as_of_day - history.first_day
    lines = history.lines
    daily = np.bincount(lines.day - history.first_day, minlength=days).astype(float)
    weekdays = (weekday(history.first_day) + np.arange(days)) % 7
    is_open = np.ones(days, bool)
    if history.store.opened_on is not None:
        opening = min(to_day(history.store.opened_on), lines.day.min(initial=history.as_of_day))
        is_open[: max(opening - history.first_day, 0)] = False
    if np.count_nonzero(np.diff(lines.item)) + 1 >= MIN_ITEMS_FOR_CLOSURE:
        # A long closure hides short ones until it is taken out.
        for _ in range(2):
            is_open &= ~_closed(daily, weekdays, is_open)
    weight = _weekday_weight(daily[is_open], weekdays[is_open])
    return Calendar(
        is_open, weight, weight[weekdays] * is_open, not is_open[:7].any(), history.as_of_day
    )


def _weekday_moments(
    daily: NDArray[np.float64], weekdays: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.float64]]:
    seen = np.bincount(weekdays, minlength=7)
    mean = np.bincount(weekdays, daily, 7) / np.maximum(seen, 1)
    variance = np.bincount(weekdays, (daily - mean[weekdays]) ** 2, 7) / np.maximum(seen - 1, 1)
    return seen, mean, variance


def _closed(
    daily: NDArray[np.float64], weekdays: NDArray[np.int64], is_open: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """The runs of days without a line that a negative binomial for each weekday cannot explain."""
    _, mean, variance = _weekday_moments(daily[is_open], weekdays[is_open])
    excess = np.maximum(variance / np.maximum(mean, 1e-9) - 1, 1e-9)
    surprise = (mean * np.log1p(excess) / excess)[weekdays]
    silent = daily == 0
    run = np.cumsum(~silent)
    return silent & (np.bincount(run, surprise * silent)[run] > SURPRISE)


def _weekday_weight(daily: NDArray[np.float64], weekdays: NDArray[np.int64]) -> NDArray[np.float64]:
    """Each weekday's mean, drawn towards the week's as far as noise explains the differences."""
    seen, mean, variance = _weekday_moments(daily, weekdays)
    if seen.min() < 2 or not mean.any():
        return np.ones(7)
    noise = np.mean(np.maximum(variance, mean) / seen)
    trust = max(1 - noise / max(mean.var(ddof=1), 1e-300), 0.0)
    return 1 + trust * (mean / mean.mean() - 1)


def is_launch(sale_days: NDArray[np.number], share_since: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether so many days with a sale, all in the last share of the history, are no chance."""
    return (sale_days - 1) * -np.log(np.clip(share_since, 1e-9, 1)) > SURPRISE
