"""Weekly demand, and the scenarios drawn from it. Quantities are whole base units, as floats."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from invopt.chain.quantities import BASE_UNITS
from invopt.runtime.compiling import kernel

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# A normal draw is one of 65,536 equally likely quantiles, which reach 4.3 deviations. Looking one
# up is several times faster than an exact draw, and a large plan needs a billion.
_QUANTILES = ndtri((np.arange(2**16) + 0.5) / 2**16).astype(np.float32)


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
class NormalDemand:
    """Independent normal weeks, rounded to whole units and not below 0."""

    mean: Floats
    sd: Floats


@dataclass(frozen=True)
class HistoryDemand:
    """A bootstrap of past weeks. All items draw the same week, which keeps their correlation."""

    weeks: Floats  # item × week

    @cached_property
    def mean(self) -> Floats:
        return self.weeks.mean(axis=1)

    @cached_property
    def sd(self) -> Floats:
        return self.weeks.std(axis=1)


Demand = NormalDemand | HistoryDemand


@dataclass(frozen=True)
class Scenarios:
    """`count` horizons of demand. An item's are drawn anew at each request, always the same."""

    demand: Demand
    horizon_weeks: int
    count: int
    seed: int
    stream: Stream

    def of(self, item: int) -> Floats:
        """Return the item's demand, week × scenario."""
        if isinstance(self.demand, HistoryDemand):
            return self.replay(self.demand.weeks[item])
        size = self.horizon_weeks * self.count
        bits = generator(self.seed, self.stream, item).bit_generator.random_raw(size // 4 + 1)
        ranks = bits.view(np.uint16)[:size]
        demand = _normal_demand(ranks, _QUANTILES, self.demand.mean[item], self.demand.sd[item])
        return demand.reshape(self.horizon_weeks, self.count)

    def replay(self, by_past_week: Floats) -> Floats:
        """Lay out any series over the history in the order in which its weeks were drawn."""
        return by_past_week.take(self._past_weeks, mode="clip")

    @cached_property
    def _past_weeks(self) -> NDArray[np.int64]:
        assert isinstance(self.demand, HistoryDemand)
        return generator(self.seed, self.stream).integers(
            self.demand.weeks.shape[1], size=(self.horizon_weeks, self.count)
        )


@kernel
def _normal_demand(
    ranks: NDArray[np.uint16], quantiles: NDArray[np.float32], mean: float, sd: float
) -> Floats:
    demand = np.empty(len(ranks))
    mean_units, sd_units = mean / BASE_UNITS, sd / BASE_UNITS
    for draw in range(len(ranks)):
        units = np.rint(mean_units + sd_units * quantiles[ranks[draw]])
        demand[draw] = (units if units > 0 else 0.0) * BASE_UNITS
    return demand
