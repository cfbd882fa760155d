"""A dc's demand in the weekly run: its stores' orders, which are intermittent and lumpy."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, gammaincinv

from invopt.papers.warehouse.scenarios import Floats, Scenarios, WeeklyDemand
from invopt.runtime.compiling import kernel

# Gamma draws are looked up, by coefficients of variation from 0 to 4. Heuristic: a table of 0.8 MB.
_SPREAD_STEP = 0.01
_SPREADS = 401
_SLICES = 512


@dataclass(frozen=True)
class OrderDemand(WeeklyDemand):
    """In a week either no order, or one multiple and a gamma-distributed rest.

    A scenario scales all weeks of an item by one gamma factor with mean 1, the forecast error of
    its rate. A part of that factor is common to all items.
    """

    chances: Floats  # item × week, of any order
    multiple: Floats  # that stores order in
    rate_variance: Floats  # of each item's factor, the common part included
    common_variance: float

    def variance_of(self, means: Floats, variances: Floats) -> Floats:
        return variances + self.rate_variance[:, None] * means**2

    def draw(self, scenarios: Scenarios, item: int) -> Floats:
        random = scenarios.generator(item)
        ranks = scenarios.ranks(random)
        own = (self.rate_variance[item] - self.common_variance) / (1 + self.common_variance)
        factors = scenarios.shared * _factors(random, own, scenarios.count)
        moments = self.means[item], self.variances[item], self.chances[item]
        return _order_demand(ranks, _gamma_table(), moments, self.multiple[item], factors)

    def draw_shared(self, scenarios: Scenarios) -> Floats:
        """The common factor of each scenario."""
        return _factors(scenarios.generator(0, 1), self.common_variance, scenarios.count)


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
