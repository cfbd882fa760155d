"""The forecast: for each pair, a count of lines, each with a size.

Over days on which m lines are expected, the count is negative binomial with variance

    φ m + v m²,

where φ is the dispersion, for lines that come in bunches, and v is the doubt about the rate: one
draw that holds for all those days. v grows with the distance of the days, as the level drifts.
Sizes are independent draws, so the units demanded are compound negative binomial, with

    mean = m E[size],    variance = m Var[size] + (φ m + v m²) E[size]².
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import weekday
from invopt.forecast.calendar import Calendar
from invopt.forecast.censoring.days import Seen
from invopt.forecast.grids import Grid
from invopt.runtime.compiling import kernel


class PairDemand(NamedTuple):
    rate: float  # lines a day, over all seven days of a week
    dispersion: float  # 1 if lines come one by one, more if they come in bunches
    rate_variance: float  # of the coming weeks' rate, relative to its square
    size: NDArray[np.int64]  # base units, ascending
    share: NDArray[np.float64]  # of lines with that size


class DemandDistribution(NamedTuple):
    """The demand of many pairs. The sizes of pair p run from `first_size[p]` to the next's."""

    rate: NDArray[np.float64]
    dispersion: NDArray[np.float64]
    rate_variance: NDArray[np.float64]
    first_size: NDArray[np.int64]
    size: NDArray[np.int64]
    share: NDArray[np.float64]


@dataclass(frozen=True)
class Forecast:
    """One store's coming demand, with a row for each pair. Day 0 is the as-of date."""

    item: NDArray[np.int32]
    demand: DemandDistribution  # over the days that this week's orders cover
    level: NDArray[np.float64]  # lines on an ordinary day, out of season and without events
    level_variance: NDArray[np.float64]  # relative to its square, for the coming week
    drift: NDArray[np.float64]  # what each further week adds to that
    # A day's units f have the variance a f + c f², with these two as a and c.
    sale_size: NDArray[np.float64]
    day_variance: NDArray[np.float64]
    pattern: Callable[[range], Grid | float]  # all that moves a day but the store's weekday
    closed: Callable[[range], NDArray[np.bool_]]
    calendar: Calendar
    new_store: bool
    seen: NDArray[np.int8]  # a `Seen` for each day of the history
    start: NDArray[np.int64]  # the day, from the history's first, since which the pair is measured
    unproven: NDArray[np.bool_]  # few lines, in a new store or after most days without stock
    freak: NDArray[np.bool_]  # its largest line was cut to an ordinary size
    borrowed: NDArray[np.bool_]  # it has not sold here, and has the demand of the division's stores
    unsold_rate: NDArray[np.float64]  # lines a day of each item of the table that has not sold

    @cached_property
    def daily_demand(self) -> NDArray[np.float64]:
        """Base units on an average day of those that this week's orders cover."""
        return self.demand.rate * self.mean_size

    @cached_property
    def mean_size(self) -> NDArray[np.float64]:
        return size_moment(self.demand, 1)

    @property
    def in_shortage(self) -> NDArray[np.bool_]:
        """Whether it still cannot be had, by report or by inference."""
        today = self.seen[:, -1].copy()
        return (today == Seen.REPORTED.value) | (today == Seen.SHORTAGE.value)

    def lines_by_day(self, days: range) -> NDArray[np.float64]:
        """Expected lines, by pair and day."""
        weekdays = weekday(self.calendar.as_of_day + np.array(days, int))
        weight = self.calendar.weekday_weight[weekdays] * ~self.closed(days)
        return np.outer(self.level, weight) * self.pattern(days)

    def doubt(self, day: float) -> NDArray[np.float64]:
        """v for the days around this one."""
        return self.level_variance + self.drift * max(day / 7 - 0.5, 0)

    def units_by_day(self, days: range) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The mean and variance of each pair's base units on each day, the doubt left aside."""
        mean = self.lines_by_day(days) * self.mean_size[:, None]
        size = self.sale_size[:, None]
        # c is negative for demand that is steadier than chance, but never leaves under a tenth.
        return mean, mean * np.maximum(size + self.day_variance[:, None] * mean, size / 10)

    def total(self, days: range) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The mean and variance of each pair's demand over these days, in base units."""
        mean, variance = (values.sum(axis=1) for values in self.units_by_day(days))
        return mean, variance + self.doubt((days.start + days.stop) / 2) * mean**2


def size_moment(demand: DemandDistribution, power: int) -> NDArray[np.float64]:
    pairs = len(demand.rate)
    row = np.repeat(np.arange(pairs), np.diff(demand.first_size))
    return np.bincount(row, demand.size.astype(float) ** power * demand.share, pairs).astype(float)


@kernel(inline="always")
def demand_of(demand: DemandDistribution, pair: int) -> PairDemand:
    first, end = demand.first_size[pair], demand.first_size[pair + 1]
    return PairDemand(
        demand.rate[pair],
        demand.dispersion[pair],
        demand.rate_variance[pair],
        demand.size[first:end],
        demand.share[first:end],
    )


@kernel(fastmath=False)
def size_moments(demand: PairDemand) -> tuple[float, float]:
    """The mean and the mean square of a line's size."""
    mean = square = 0.0
    for k in range(len(demand.size)):
        size = float(demand.size[k])
        mean += demand.share[k] * size
        square += demand.share[k] * size * size
    return mean, square


@kernel(fastmath=False)
def count_variance(demand: PairDemand, lines: float) -> float:
    return lines * (demand.dispersion + demand.rate_variance * lines)


@kernel(fastmath=False)
def chance_of_none(demand: PairDemand, lines: float) -> float:
    """P(N = 0) in a span with so many lines expected."""
    excess = demand.dispersion - 1 + demand.rate_variance * lines
    return math.exp(-lines * (math.log1p(excess) / excess if excess > 1e-9 else 1.0))


@kernel(fastmath=False)
def quantity_moments(demand: PairDemand, lines: float) -> tuple[float, float]:
    """The mean and variance of the base units in a span with so many lines expected."""
    mean, square = size_moments(demand)
    variance = lines * (square - mean * mean) + count_variance(demand, lines) * mean * mean
    return lines * mean, variance
