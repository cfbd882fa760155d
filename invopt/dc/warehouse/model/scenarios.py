"""The scenarios drawn from weekly demand. Quantities are whole base units, as floats."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, gammaincinv, ndtri

from invopt.dc.warehouse.model.demand import (
    DemandDistribution,
    Floats,
    HistoryDemand,
    OrderDemand,
    WeeklyDemand,
)
from invopt.domain.quantities import BASE_UNITS
from invopt.runtime.compiling import kernel

Indices = NDArray[np.intp]

# A normal draw is one of 65,536 equally likely quantiles, which reach 4.3 deviations. Looking one
# up is several times faster than an exact draw, and a large plan needs a billion.
_QUANTILES = ndtri((np.arange(2**16) + 0.5) / 2**16).astype(np.float32)
# Gamma draws are looked up too, by coefficients of variation from 0 to 4. All three: by judgement.
_SPREAD_STEP, _SPREADS, _SLICES = 0.01, 401, 512


class Stream(IntEnum):
    """Each use of random numbers has its own stream, so verification is out of sample."""

    SEARCH = 0
    PROPOSALS = 1
    CALIBRATION = 2
    VERIFICATION = 3
    SECOND_VERIFICATION = 4


def generator(*key: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(list(key)))


@dataclass(frozen=True)
class Scenarios:
    """`count` horizons of demand. An item's are drawn anew at each request, always the same."""

    demand: DemandDistribution
    horizon_weeks: int
    count: int
    seed: int
    stream: Stream

    def of(self, item: int) -> Floats:
        """Return the item's demand, week × scenario."""
        demand, weeks = self.demand, self.horizon_weeks
        if isinstance(demand, HistoryDemand):
            return self.replay(demand.weeks[item])
        random, size = generator(self.seed, self.stream, item), weeks * self.count
        ranks = random.bit_generator.random_raw(size // 4 + 1).view(np.uint16)[:size]
        ranks = ranks.reshape(weeks, self.count)
        if isinstance(demand, OrderDemand):
            own = (demand.doubt[item] - demand.common_doubt) / (1 + demand.common_doubt)
            factors = self.common_factors * _factors(random, own, self.count)
            moments = demand.means[item], demand.variances[item], demand.chances[item]
            return _order_demand(ranks, _gamma_table(), moments, demand.multiple[item], factors)
        if isinstance(demand, WeeklyDemand):
            means, sds = demand.means[item], np.sqrt(demand.variances[item])
        else:
            means, sds = np.full(weeks, demand.mean[item]), np.full(weeks, demand.sd[item])
        return _normal_demand(ranks, _QUANTILES, means, sds)

    @cached_property
    def common_factors(self) -> Floats:
        """What scales all items in each scenario."""
        assert isinstance(self.demand, OrderDemand)
        random = generator(self.seed, self.stream, 0, 1)
        return _factors(random, self.demand.common_doubt, self.count)

    def replay(self, by_past_week: Floats) -> Floats:
        """Lay out any series over the history in the order in which its weeks were drawn."""
        return by_past_week.take(self._past_weeks, mode="clip")

    @cached_property
    def _past_weeks(self) -> NDArray[np.int64]:
        assert isinstance(self.demand, HistoryDemand)
        return generator(self.seed, self.stream).integers(
            self.demand.weeks.shape[1], size=(self.horizon_weeks, self.count)
        )


@cache
def _gamma_table() -> NDArray[np.float32]:
    """For each coefficient of variation, the means of equally likely slices of a gamma with mean 1.

    Means, unlike quantiles, lose none of the tail's mass.
    """
    shape = (_SPREAD_STEP * np.arange(1, _SPREADS)[:, None]) ** -2.0
    edges = gammainc(shape + 1, gammaincinv(shape, np.linspace(0, 1, _SLICES + 1)))
    return np.vstack([np.ones(_SLICES), np.diff(edges) * _SLICES]).astype(np.float32)


def _factors(random: np.random.Generator, variance: float, count: int) -> Floats:
    return random.gamma(1 / variance, variance, count) if variance > 1e-9 else np.ones(count)


@kernel
def _normal_demand(
    ranks: NDArray[np.uint16], quantiles: NDArray[np.float32], means: Floats, sds: Floats
) -> Floats:
    demand = np.empty(ranks.shape)
    for week in range(len(ranks)):
        mean_units, sd_units = means[week] / BASE_UNITS, sds[week] / BASE_UNITS
        for draw in range(ranks.shape[1]):
            units = np.rint(mean_units + sd_units * quantiles[ranks[week, draw]])
            demand[week, draw] = (units if units > 0 else 0.0) * BASE_UNITS
    return demand


@kernel
def _order_demand(
    ranks: NDArray[np.uint16],
    table: NDArray[np.float32],
    moments: tuple[Floats, Floats, Floats],
    multiple: float,
    factors: Floats,
) -> Floats:
    """A factor multiplies the odds of an order, and its size makes up the rest of the mean."""
    demand = np.zeros(ranks.shape)
    for week in range(len(ranks)):
        mean, variance = moments[0][week] / multiple, moments[1][week] / multiple**2
        chance = min(moments[2][week], mean)
        if chance <= 0:
            continue
        size = mean / chance
        spread = np.sqrt(max((variance + mean * mean) / chance - size * size, 0.0))
        row = table[int(min(spread / max(size - 1, 1e-9) / _SPREAD_STEP + 0.5, _SPREADS - 1))]
        for draw in range(ranks.shape[1]):
            rank, weight = ranks[week, draw], 1 - chance + chance * factors[draw]
            level, odds = (rank + 0.5) / 2**16 * weight, chance * factors[draw]
            if level < odds:
                rest = max(size * weight - 1, 0.0) * row[np.uintp(level / odds * _SLICES)]
                # The rank's last bits round at random, which keeps the mean of small orders.
                demand[week, draw] = np.floor(1 + rest + ((rank & 15) + 0.5) / 16) * multiple
    return demand
