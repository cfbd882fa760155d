"""The days that count: when a store was open, how busy each weekday is, when an item arrived.

Closures. A store's lines on a weekday are negative binomial, with mean m and variance (1 + e) m, so
a day without any has the chance (1 + e)^(-m / e). A run of such days is a closure if the product
of its chances is under 1 in 1,000.

Weekdays. The seven means are shrunk toward their own mean by the share of their variance that
sampling noise explains (James and Stein 1961).

Launches. If an item sold steadily, its d days with a sale would be spread evenly over the history.
That all but the first fall in the last share p of it has the chance p^(d - 1).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import to_day, weekday
from invopt.domain.history import StoreHistory
from invopt.forecast.grids import Grid, by_pair

SURPRISE = np.log(1000)  # Heuristic: about one false closure a store in five years.
FALSE_LAUNCHES = 0.2  # tuned on the public sets; a false launch only drops days without sales
_LEAST_AVAILABLE = 0.2  # Heuristic: a day with less of its demand in stock is too noisy to use.
MIN_ITEMS_FOR_CLOSURE = 5  # Heuristic: with fewer, no sales may just mean that the items stopped.


@dataclass(frozen=True)
class Calendar:
    """By day of the history."""

    open: NDArray[np.bool_]  # a weekday on which the store never sells is open, with weight 0
    weekday_weight: NDArray[np.float64]  # Monday to Sunday, with a mean of 1
    exposure: NDArray[np.float64]  # the day's worth, in average days of demand
    is_new: bool
    as_of_day: int


def calendar_of(
    history: StoreHistory, first_day: int, lines: Grid, available: NDArray[np.float64]
) -> Calendar:
    """`lines` is by pair and day, from `first_day`. `available` is each day's share of the
    store's demand that found its item in stock."""
    usable = available > _LEAST_AVAILABLE
    daily = lines.sum(axis=0) / np.maximum(available, _LEAST_AVAILABLE)
    days = np.arange(first_day, history.as_of_day)
    weekdays = weekday(days)
    is_open = np.ones(len(days), bool)
    if history.store.opened_on is not None:
        is_open = days >= days[daily > 0].min(initial=to_day(history.store.opened_on))
    # A sale shows that the store was open after all.
    is_open &= ~history.supply.is_closed(days) | (daily > 0)
    if not daily.all() and np.count_nonzero(by_pair(lines)) >= MIN_ITEMS_FOR_CLOSURE:
        # A long closure hides short ones until it is taken out.
        for _ in range(2):
            is_open &= ~_closed(daily, weekdays, is_open & usable, available)
    weight = _weekday_weight(daily[is_open & usable], weekdays[is_open & usable])
    is_new = bool(days[is_open].min(initial=history.as_of_day) >= first_day + 7)
    return Calendar(is_open, weight, weight[weekdays] * is_open, is_new, history.as_of_day)


def _weekday_moments(
    daily: NDArray[np.float64], weekdays: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.float64]]:
    seen = np.bincount(weekdays, minlength=7)
    mean = np.bincount(weekdays, daily, 7) / np.maximum(seen, 1)
    variance = np.bincount(weekdays, (daily - mean[weekdays]) ** 2, 7) / np.maximum(seen - 1, 1)
    return seen, mean, variance


def _closed(
    daily: NDArray[np.float64],
    weekdays: NDArray[np.int64],
    is_open: NDArray[np.bool_],
    available: NDArray[np.float64],
) -> NDArray[np.bool_]:
    """The runs of days without a line that a negative binomial for each weekday cannot explain."""
    _, mean, variance = _weekday_moments(daily[is_open], weekdays[is_open])
    excess = np.maximum(variance / np.maximum(mean, 1e-9) - 1, 1e-9)
    surprise = (mean * np.log1p(excess) / excess)[weekdays] * available
    silent = daily == 0
    run = np.cumsum(~silent)
    return silent & (np.bincount(run, surprise * silent)[run] > SURPRISE)


def _weekday_weight(daily: NDArray[np.float64], weekdays: NDArray[np.int64]) -> NDArray[np.float64]:
    """Each weekday's mean, drawn towards the week's as far as noise explains the differences."""
    seen, mean, variance = _weekday_moments(daily, weekdays)
    weight, known = np.ones(7), seen > 1
    if known.sum() > 1 and len(daily) >= 14 and (mean := mean[known]).any():
        noise = np.mean(np.maximum(variance[known], mean) / seen[known])
        credibility = max(1 - noise / max(mean.var(ddof=1), 1e-300), 0.0)
        weight[known] += credibility * (mean / mean.mean() - 1)
    return weight


def launch_surprise(
    sale_days: NDArray[np.number], exposure: NDArray[np.floating], begun: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """By row, minus the log of the chance that all its days with a sale fall on days `begun`."""
    share = (exposure * begun).sum(axis=1) / np.maximum(exposure.sum(axis=1), 1e-9)
    return np.maximum(sale_days - 1, 0) * -np.log(np.clip(share, 1e-9, 1))


def launches(surprise: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which of some items were launched, with a false discovery rate of FALSE_LAUNCHES.

    This is the step-up rule of Benjamini and Hochberg (1995): where launches are common, a less
    surprising start is taken for one.
    """
    ranked = np.sort(surprise)[::-1]
    needed = -np.log(FALSE_LAUNCHES * np.arange(1, len(ranked) + 1) / max(len(ranked), 1))
    return surprise >= min(ranked[ranked >= needed].min(initial=np.inf), SURPRISE)
