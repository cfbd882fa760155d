"""`DemandDistribution`: a store's coming demand, as a count of lines, each with a size.

Over days on which m lines are expected, the count is negative binomial with variance

    φ m + v m²,

where φ is the dispersion, for lines that come in bunches, and v is the relative variance of the
rate: one draw that holds for all those days. v grows with their distance, as the level drifts.
Sizes are independent draws, so the units demanded are compound negative binomial, with

    mean = m E[size],    variance = m Var[size] + (φ m + v m²) E[size]².

`invopt.simulation.sampler` draws paths by this law.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import weekday
from invopt.runtime.compiling import kernel


class PairDemand(NamedTuple):
    rate: float  # lines a day, over all seven days of a week
    dispersion: float  # 1 if lines come one by one, more if they come in bunches
    rate_variance: float  # of the coming weeks' rate, relative to its square
    size: NDArray[np.int64]  # base units, ascending
    share: NDArray[np.float64]  # of lines with that size


class StoreDemand(NamedTuple):
    """As kernels take it: `PairDemand` by pair. The sizes of pair p run from `first_size[p]`."""

    rate: NDArray[np.float64]
    dispersion: NDArray[np.float64]
    rate_variance: NDArray[np.float64]
    first_size: NDArray[np.int64]
    size: NDArray[np.int64]
    share: NDArray[np.float64]


@dataclass(frozen=True)
class DemandDistribution:
    """One store's coming demand, with a row for each pair. Day 0 is the as-of date."""

    item: NDArray[np.int32]
    as_of_day: int
    demand: StoreDemand  # over the protection intervals of this week's orders
    level: NDArray[np.float64]  # lines on an ordinary day, out of season and without events
    level_variance: NDArray[np.float64]  # relative to its square, for the coming week
    drift: NDArray[np.float64]  # what each further week adds to that
    # A day's units f have the variance a f + c f², with these two as a and c.
    sale_size: NDArray[np.float64]
    day_variance: NDArray[np.float64]
    # The demand of Monday to Sunday, relative to their mean.
    weekday_weight: tuple[float, ...]
    pattern: Callable[[range], NDArray[np.float32] | float]  # all else that moves a pair's day
    closed: Callable[[range], NDArray[np.bool_]]

    @cached_property
    def daily_demand(self) -> NDArray[np.float64]:
        """Base units on an average day of those that this week's orders cover."""
        return self.demand.rate * self.mean_size

    @cached_property
    def mean_size(self) -> NDArray[np.float64]:
        return size_moment(self.demand, 1)

    def common_step(self, multiple: NDArray[np.int64]) -> NDArray[np.int64]:
        """The base units that divide all of a pair's lines and orders.

        Args:
            multiple: Each pair's order multiple, in base units.
        """
        return np.gcd(np.gcd.reduceat(self.demand.size, self.demand.first_size[:-1]), multiple)

    def weight_by_day(self, days: range) -> NDArray[np.float64]:
        """What the weekday alone makes of an ordinary day.

        Args:
            days: Counted from the as-of date.
        """
        return np.array(self.weekday_weight)[weekday(self.as_of_day + np.array(days, int))]

    def lines_by_day(self, days: range) -> NDArray[np.float64]:
        """Expected lines, by pair and day.

        Args:
            days: Counted from the as-of date.
        """
        weight = self.weight_by_day(days) * ~self.closed(days)
        return np.outer(self.level, weight) * self.pattern(days)

    def rate_variance_at(self, day: float) -> NDArray[np.float64]:
        """v, by pair.

        Args:
            day: The middle of the days in question, counted from the as-of date.
        """
        return self.level_variance + self.drift * max(day / 7 - 0.5, 0)

    def units_by_day(self, days: range) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The mean and variance of each pair's base units on each day, if the rate were known.

        Args:
            days: Counted from the as-of date.
        """
        mean = self.lines_by_day(days) * self.mean_size[:, None]
        size = self.sale_size[:, None]
        # c is negative for demand that is steadier than chance, but never leaves under a tenth.
        return mean, mean * np.maximum(size + self.day_variance[:, None] * mean, size / 10)

    def total(self, days: range) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The mean and variance of each pair's demand in all, in base units.

        Args:
            days: Counted from the as-of date.
        """
        mean, variance = (values.sum(axis=1) for values in self.units_by_day(days))
        return mean, variance + self.rate_variance_at((days.start + days.stop) / 2) * mean**2

    def take(self, rows: NDArray[np.intp]) -> Self:
        """Some pairs alone.

        Args:
            rows: Theirs, ascending.
        """

        def pattern(days: range) -> NDArray[np.float32] | float:
            whole = self.pattern(days)
            return whole[rows] if isinstance(whole, np.ndarray) else whole

        by_pair: dict[str, Any] = {
            field.name: values[rows]
            for field in fields(self)
            if isinstance(values := getattr(self, field.name), np.ndarray) and not field.metadata
        }
        rate, dispersion, rate_variance, first_size, size, share = self.demand
        sizes = np.diff(first_size)
        kept = np.repeat(np.isin(np.arange(len(sizes)), rows), sizes)
        first_size = np.concatenate([[0], np.cumsum(sizes[rows])])
        demand = StoreDemand(
            rate[rows], dispersion[rows], rate_variance[rows], first_size, size[kept], share[kept]
        )
        return replace(self, **by_pair, pattern=pattern, demand=demand)


def size_moment(demand: StoreDemand, power: int) -> NDArray[np.float64]:
    """A moment of each pair's line size, in base units.

    Args:
        demand: A store's.
        power: 1 for the mean, 2 for the mean square.
    """
    pairs = len(demand.rate)
    row = np.repeat(np.arange(pairs), np.diff(demand.first_size))
    return np.bincount(row, demand.size.astype(float) ** power * demand.share, pairs).astype(float)


@kernel(inline="always")
def demand_of(demand: StoreDemand, pair: int) -> PairDemand:
    """One pair's demand.

    Args:
        demand: A store's.
        pair: The row in it.
    """
    first, end = demand.first_size[pair], demand.first_size[pair + 1]
    return PairDemand(
        demand.rate[pair],
        demand.dispersion[pair],
        demand.rate_variance[pair],
        demand.size[first:end],
        demand.share[first:end],
    )


@kernel
def size_moments(demand: PairDemand) -> tuple[float, float]:
    """The mean and the mean square of a line's size, in base units.

    Args:
        demand: One pair's.
    """
    mean = square = 0.0
    for k in range(len(demand.size)):
        size = float(demand.size[k])
        mean += demand.share[k] * size
        square += demand.share[k] * size * size
    return mean, square


@kernel
def count_excess(demand: PairDemand, lines: float) -> float:
    """e, where the count of lines has the variance m (1 + e).

    Args:
        demand: One pair's.
        lines: m, the lines expected over the days in question.
    """
    return demand.dispersion - 1 + demand.rate_variance * lines


@kernel
def chance_of_none(mean: float, excess: float) -> float:
    """P(N = 0) for a negative binomial count.

    Args:
        mean, excess: Its m and e, as in `count_excess`.
    """
    return math.exp(-mean * (math.log1p(excess) / excess if excess > 1e-9 else 1.0))


@kernel(fastmath=True)
def count_ratio(mean: float, excess: float, count: int) -> float:
    """P(N = n) / P(N = n − 1) for a negative binomial count.

    Args:
        mean, excess: Its m and e, as in `count_excess`.
        count: n, at least 1.
    """
    return max(mean + excess * (count - 1), 0.0) / ((1 + excess) * count)


@kernel
def quantity_moments(demand: PairDemand, lines: float) -> tuple[float, float]:
    """The mean and variance of the base units that are demanded over some days.

    Args:
        demand: One pair's.
        lines: The lines expected over those days.
    """
    mean, square = size_moments(demand)
    return lines * mean, lines * (square + count_excess(demand, lines) * mean * mean)
