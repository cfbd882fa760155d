"""The demand of a span of days: a discrete two-moment fit, or a convolution of observed days.

For mean μ and variance σ², Adan, van Eenige and Resing (1995) choose by a = (σ² − μ) / μ²: a
mixture of two binomials if a < 0, a Poisson if a = 0, two negative binomials if 0 < a < 1, and two
geometrics if a ≥ 1. The binomials and negative binomials have sizes k = ⌊1 / |a|⌋ and k + 1.

The result is a table of bins. A bin holds the whole numbers from its START to just before the next
bin's, all equally likely. The first SINGLE_BINS bins hold one number each, and so are exact.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.runtime.compiling import kernel

Bins = NDArray[np.float64]
START, MASS, _SPARE = range(3)  # the rows of a table of bins

# Heuristics that bound the time; the tests check that wide distributions keep their moments.
SINGLE_BINS = 2048
_WIDENING = 256  # a later bin spans 1 / 256 of the range before it
_MOST_BINS = 16_384  # reaches 2048 × (1 + 1 / 256) ** 14,336, over 1e27 packs
_NEGLIGIBLE = 1e-14  # share of the mass below which a bin ends the table


class Component(NamedTuple):
    """A distribution with P(x + 1) / P(x) = scale × (size + sign × x) / (x + 1).

    The sign is −1 for a binomial, 0 for a Poisson and 1 for a negative binomial or geometric.
    """

    scale: float
    size: float
    sign: float


def empty_bins() -> Bins:
    return np.empty((3, _MOST_BINS + 1))


@kernel
def fit(mean: float, variance: float) -> tuple[float, Component, Component]:
    """Return the first component's weight and both components.

    A variance below f (1 − f), the least for whole numbers whose mean has fraction f, is raised.
    """
    fraction = mean - np.floor(mean)
    variance = max(variance, fraction * (1 - fraction))
    if abs(variance - mean) <= 1e-12 * mean:
        poisson = Component(mean, 1.0, 0.0)
        return 1.0, poisson, poisson
    a = (variance / mean - 1) / mean
    if a >= 1:
        root = a + math.sqrt(a * a - 1)
        high, low = mean * (1 + root) / 2, mean * (1 + 1 / root) / 2
        first, second = high / (1 + high), low / (1 + low)
        return 1 / (1 + root), Component(first, 1.0, 1.0), Component(second, 1.0, 1.0)
    k = max(np.floor(1 / abs(a)), 1.0)
    if a > 0:
        weight = ((1 + k) * a - math.sqrt((1 + k) * max(1 - a * k, 0.0))) / (1 + a)
        weight = min(max(weight, 0.0), 1.0)
        p = mean / (k + 1 - weight + mean)
        return weight, Component(p, k, 1.0), Component(p, k + 1, 1.0)
    # The authors' weight, rearranged so that it is not 0 / 0 at a = −1.
    root = math.sqrt(max(-a * (1 + k) - 1, 0.0))
    weight = min((1 + k) * root / (root + math.sqrt(k)), 1.0)
    p = min(mean / (k + 1 - weight), 1 - 1e-13)
    return weight, Component(p / (1 - p), k, -1.0), Component(p / (1 - p), k + 1, -1.0)


@kernel
def _ratio(component: Component, x: float) -> float:
    return max(component.scale * (component.size + component.sign * x) / (x + 1), 0.0)


@kernel
def _tabulate_fit(mean: float, variance: float, bins: Bins) -> int:
    weight, first, second = fit(mean, variance)
    # The mass more than 9 deviations and 12 packs under the mean is negligible, and dropped.
    lowest = max(np.floor(mean - 9 * math.sqrt(variance) - 12), 0.0)
    # Heights are relative to the lowest bin's and scaled afterwards, so nothing underflows.
    start, width, count = lowest, 1.0, 0
    first_height, second_height, first_total, second_total = 1.0, 1.0, 0.0, 0.0
    while count < _MOST_BINS:
        first_mass, second_mass = first_height * width, second_height * width
        bins[START, count], bins[MASS, count], bins[_SPARE, count] = start, first_mass, second_mass
        first_total += first_mass
        second_total += second_mass
        count += 1
        start += width
        if first_mass < _NEGLIGIBLE * first_total and second_mass < _NEGLIGIBLE * second_total:
            break
        if count < SINGLE_BINS:
            first_height *= _ratio(first, start - 1)
            second_height *= _ratio(second, start - 1)
        else:
            # From this bin's centre to the next one's, at the ratio halfway between them.
            centre = start - (width + 1) / 2
            width = np.floor((start - lowest) / _WIDENING)
            distance = start + (width - 1) / 2 - centre
            first_height *= _ratio(first, centre + (distance - 1) / 2) ** distance
            second_height *= _ratio(second, centre + (distance - 1) / 2) ** distance
    bins[START, count] = start
    first_share, second_share = weight / first_total, (1 - weight) / second_total
    for index in range(count):
        bins[MASS, index] = first_share * bins[MASS, index] + second_share * bins[_SPARE, index]
    return count


@kernel
def _tabulate_frequencies(frequencies: NDArray[np.float64], days: float, bins: Bins) -> int:
    """Convolve independent days. A fraction f of a day has a whole day's demand with chance f."""
    total = 0.0
    for frequency in frequencies:
        total += frequency
    count = 1
    bins[MASS, 0] = 1.0
    while days > 1e-9:
        share = min(days, 1.0)
        days -= 1
        longer = count + len(frequencies) - 1
        for x in range(longer - 1, -1, -1):
            mass = 0.0
            for packs in range(max(x - count + 1, 0), min(x + 1, len(frequencies))):
                mass += frequencies[packs] * bins[MASS, x - packs]
            without = bins[MASS, x] if x < count else 0.0
            bins[MASS, x] = share * mass / total + (1 - share) * without
        count = longer
    for x in range(count + 1):
        bins[START, x] = x
    return count


@kernel
def tabulate(
    mean: float, variance: float, frequencies: NDArray[np.float64], days: float, bins: Bins
) -> int:
    """Fill `bins` with the demand of `days` days, given that of one; return how many are used."""
    if len(frequencies) > 0 or days < 1e-9:
        return _tabulate_frequencies(frequencies, days, bins)
    return _tabulate_fit(mean * days, variance * days, bins)


@kernel
def capped_mean(bins: Bins, count: int, cap: float) -> float:
    """E[min(demand, cap)]. With a cap of 1 it is the chance of any demand."""
    total = 0.0
    for index in range(count):
        centre = (bins[START, index] + bins[START, index + 1] - 1) / 2
        total += bins[MASS, index] * min(centre, cap)
    return total
