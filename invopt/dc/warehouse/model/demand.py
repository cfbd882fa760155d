"""The kinds of weekly demand. Quantities are whole base units, as floats."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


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
        """Of the demand over runs of weeks whose means and variances add up to these."""
        return variances


@dataclass(frozen=True)
class OrderDemand(WeeklyDemand):
    """Stores' orders: in a week either none, or one multiple and a gamma-distributed rest.

    A scenario scales all weeks of an item by one gamma factor with mean 1, the doubt about its
    rate. A part of that factor is common to all items.
    """

    chances: Floats  # item × week, of any order
    multiple: Floats  # that stores order in
    doubt: Floats  # the variance of each item's factor, the common part included
    common_doubt: float

    def variance_of(self, means: Floats, variances: Floats) -> Floats:
        return variances + self.doubt[:, None] * means**2


DemandDistribution = NormalDemand | HistoryDemand | WeeklyDemand


def means_by_week(demand: DemandDistribution, weeks: int) -> Floats:
    if isinstance(demand, WeeklyDemand):
        return demand.means
    return np.repeat(demand.mean[:, None], weeks, axis=1)
