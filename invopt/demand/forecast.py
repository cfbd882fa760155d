"""The demand model that policies are priced on: a count of lines, each with a size.

Over a stretch of days with m lines expected, the count has variance
`dispersion * m + rate_variance * m**2`, and the sizes are independent draws.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.chain.days import weekday
from invopt.demand.calendar import Calendar
from invopt.runtime.compiling import kernel


class PairDemand(NamedTuple):
    rate: float  # lines a day, over all seven days of a week
    dispersion: float  # 1 if lines come one by one, more if they come in bunches
    rate_variance: float  # of the coming weeks' rate, relative to its square
    size: NDArray[np.int64]  # base units, ascending
    share: NDArray[np.float64]  # of lines with that size


class Demand(NamedTuple):
    """The demand of many pairs. The sizes of pair p run from `first_size[p]` to the next's."""

    rate: NDArray[np.float64]
    dispersion: NDArray[np.float64]
    rate_variance: NDArray[np.float64]
    first_size: NDArray[np.int64]
    size: NDArray[np.int64]
    share: NDArray[np.float64]


@dataclass(frozen=True)
class Forecast:
    """One store's coming demand, with a row for each pair."""

    item: NDArray[np.int32]
    demand: Demand
    start: NDArray[np.int64]  # the day, from the history's first, since which the pair is measured
    freak: NDArray[np.bool_]  # its largest line was cut to an ordinary size
    calendar: Calendar

    @cached_property
    def daily_demand(self) -> NDArray[np.float64]:
        """Base units on an average day."""
        return self.demand.rate * self._size_moment(1)

    def lines_by_day(self, days: range) -> NDArray[np.float64]:
        """Expected lines, by pair and day. Day 0 is the as-of date."""
        weekdays = (weekday(self.calendar.as_of_day) + np.array(days, int)) % 7
        return np.outer(self.demand.rate, self.calendar.weekday_weight[weekdays])

    def total(self, days: range) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The mean and variance of each pair's demand over these days, in base units."""
        demand, lines = self.demand, self.lines_by_day(days).sum(axis=1)
        mean, square = self._size_moment(1), self._size_moment(2)
        counts = lines * (demand.dispersion + demand.rate_variance * lines)
        return lines * mean, lines * (square - mean**2) + counts * mean**2

    def _size_moment(self, power: int) -> NDArray[np.float64]:
        demand, pairs = self.demand, len(self.item)
        row = np.repeat(np.arange(pairs), np.diff(demand.first_size))
        return np.bincount(row, demand.size.astype(float) ** power * demand.share, pairs).astype(
            float
        )


@kernel(inline="always")
def demand_of(demand: Demand, pair: int) -> PairDemand:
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
def quantity_moments(demand: PairDemand, lines: float) -> tuple[float, float]:
    """The mean and variance of the base units in a span with so many lines expected."""
    mean, square = size_moments(demand)
    variance = lines * (square - mean * mean) + count_variance(demand, lines) * mean * mean
    return lines * mean, variance
