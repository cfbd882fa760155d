"""The kinds of weekly demand, and the scenarios drawn from them, in whole base units as floats."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from invopt.domain.quantities import BASE_UNITS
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


@dataclass(frozen=True)
class Scenarios:
    """`count` horizons of demand. An item's are drawn anew at each request, always the same."""

    demand: "Demand"
    horizon_weeks: int
    count: int
    seed: int
    stream: Stream

    def of(self, item: int) -> Floats:
        """Return an item's demand, week × scenario.

        Args:
            item: Its position in the problem.
        """
        return self.demand.draw(self, item)

    def generator(self, *key: int) -> np.random.Generator:
        """Return random numbers that depend only on the seed, the stream and the key.

        Args:
            key: What they are for, such as an item's position.
        """
        return np.random.Generator(np.random.SFC64([self.seed, self.stream, *key]))

    def ranks(self, random: np.random.Generator) -> NDArray[np.uint16]:
        """Draw a uniform rank below 65,536 for each week and scenario.

        Args:
            random: The item's `generator`.
        """
        size = self.horizon_weeks * self.count
        ranks = random.bit_generator.random_raw(size // 4 + 1).view(np.uint16)[:size]
        return ranks.reshape(self.horizon_weeks, self.count)

    @cached_property
    def shared(self) -> NDArray:
        """The draws that all items have in common, for a demand that has `draw_shared`."""
        return self.demand.draw_shared(self)  # type: ignore[union-attr]


@dataclass(frozen=True)
class NormalDemand:
    """Independent normal weeks, rounded to whole units and not below 0."""

    mean: Floats
    sd: Floats

    def draw(self, scenarios: Scenarios, item: int) -> Floats:
        ranks = scenarios.ranks(scenarios.generator(item))
        weeks = np.ones(len(ranks))
        return _normal_demand(ranks, _QUANTILES, self.mean[item] * weeks, self.sd[item] * weeks)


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

    def draw(self, scenarios: Scenarios, item: int) -> Floats:
        return self.weeks[item].take(scenarios.shared, mode="clip")

    def draw_shared(self, scenarios: Scenarios) -> NDArray:
        """The past week that stands for each week and scenario."""
        size = (scenarios.horizon_weeks, scenarios.count)
        return scenarios.generator().integers(self.weeks.shape[1], size=size)


@dataclass(frozen=True)
class WeeklyDemand:
    """As `NormalDemand`, with a mean and a variance for each week of the horizon."""

    means: Floats  # item × week
    variances: Floats

    @cached_property
    def mean(self) -> Floats:
        return self.means.mean(axis=1)

    @cached_property
    def sd(self) -> Floats:
        return np.sqrt(self.variance_of(self.means, self.variances).mean(axis=1))

    def variance_of(self, means: Floats, variances: Floats) -> Floats:
        """Return the variance of the demand over runs of weeks.

        Args:
            means, variances: Item × run, each the sum over the run's weeks.
        """
        return variances

    def draw(self, scenarios: Scenarios, item: int) -> Floats:
        ranks = scenarios.ranks(scenarios.generator(item))
        return _normal_demand(ranks, _QUANTILES, self.means[item], np.sqrt(self.variances[item]))


Demand = NormalDemand | HistoryDemand | WeeklyDemand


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
