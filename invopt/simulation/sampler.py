"""The one sampler: paths of a pair's demand, by the law in `invopt.domain.demand`.

The rate is drawn from its gamma distribution, and holds for RATE_DAYS. Each day then has a
gamma-Poisson count of lines, each with a size of its own.

Where only a day's total matters and lines are many, or steadier than chance, that total is drawn at
once from its mean and variance. It is negative binomial where it is a few steps, and else gamma, by
the cube of Wilson and Hilferty (1931). Both go by inversion, so a caller may stratify the draws.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.demand import PairDemand, chance_of_none, count_ratio
from invopt.runtime.compiling import kernel
from invopt.simulation.simulator import Path

MOST_LINES = 500_000  # in a path: 6 MB
RATE_DAYS = 84  # Heuristic: about a season, so that a long path meets many rates.
_FEW_STEPS = 3.0  # under this mean, whole numbers matter more than the gamma's shape


class DailyTotals(NamedTuple):
    """The days on which demand is drawn as one line."""

    mean: NDArray[np.float64]  # base units by day; 0 on a day that is drawn line by line
    variance: NDArray[np.float64]
    step: int  # base units; every total is a multiple


class Draws(NamedTuple):
    """By day, one quantile as a uniform and as a normal number. Day 0 draws the rate instead."""

    uniform: NDArray[np.float64]
    normal: NDArray[np.float64]


def empty_path() -> Path:
    """Room for `sample_path`."""
    return Path(np.empty(MOST_LINES, np.int32), np.empty(MOST_LINES, np.int64))


@kernel
def seed_sampler(seed: np.uint64) -> None:
    """Start this thread's random numbers afresh.

    Args:
        seed: As `pair_seeds` gives it. Its low 32 bits count.
    """
    np.random.seed(seed & np.uint64(0xFFFFFFFF))


@kernel
def sample_path(
    demand: PairDemand,
    weight: NDArray[np.float64],
    days: int,
    room: Path,
    totals: DailyTotals | None,
    draws: Draws | None,
) -> tuple[int, int]:
    """Fill `room`. Returns the path's days, which are fewer than asked if it is full, and lines.

    Args:
        demand: The pair's rate, dispersion and line sizes.
        weight: Each day's expected lines over `demand.rate`. It repeats, so a week will do.
        days: The length of the path.
        room: Receives the lines.
        totals: The days to draw as one line each, if any.
        draws: The quantiles of those totals and of the one rate, in place of random ones.
    """
    lines, factor, excess = 0, 1.0, demand.dispersion - 1
    for day in range(days):
        if draws is not None:
            if day == 0:
                factor = _gamma_quantile(demand.rate_variance, draws.normal[0])
                continue
        elif day % RATE_DAYS == 0 and demand.rate_variance > 1e-6:
            factor = np.random.gamma(1 / demand.rate_variance, demand.rate_variance)
        if totals is not None:  # noqa: SIM102 (Numba prunes only a plain test for None)
            if totals.mean[day] > 0 and lines < len(room.day):
                room.day[lines], room.quantity[lines] = day, _total(totals, day, factor, draws)
                lines += 1
                continue
        mean = demand.rate * factor * weight[day % len(weight)]
        if excess > 1e-6 and mean > 0:
            mean = np.random.gamma(mean / excess, excess)
        count = np.random.poisson(mean)
        if lines + count > len(room.day):
            return max(day, 1), lines
        for line in range(lines, lines + count):
            size, chance = 0, np.random.random() if len(demand.size) > 1 else 0.0
            while chance > demand.share[size] and size < len(demand.size) - 1:
                chance -= demand.share[size]
                size += 1
            room.day[line], room.quantity[line] = day, demand.size[size]
        lines += count
    return days, lines


@kernel(fastmath=True)
def _total(totals: DailyTotals, day: int, factor: float, draws: Draws | None) -> int:
    mean = factor * totals.mean[day] / totals.step
    variance = factor * totals.variance[day] / totals.step**2
    if mean <= 0:
        return 0
    if mean < _FEW_STEPS and (variance > 0.9 * mean or mean < 1):
        uniform = np.random.random() if draws is None else draws.uniform[day]
        return _count_quantile(mean, max(variance / mean - 1, 0.0), uniform) * totals.step
    normal = np.random.standard_normal() if draws is None else draws.normal[day]
    variance = max(variance - 1 / 12, variance / 2)  # rounding adds a twelfth of a step squared
    return int(mean * _gamma_quantile(variance / mean**2, normal) + 0.5) * totals.step


@kernel(fastmath=True)
def _gamma_quantile(variance: float, normal: float) -> float:
    """Of a gamma with mean 1. Past a variance of 2 the cube would lose that mean."""
    ninth = min(variance, 2.0) / 9
    return max(1 - ninth + normal * math.sqrt(ninth), 0.0) ** 3


@kernel(fastmath=True)
def _count_quantile(mean: float, excess: float, uniform: float) -> int:
    count, chance = 0, chance_of_none(mean, excess)
    below = chance
    while below < uniform and count < 10_000:
        count += 1
        chance *= count_ratio(mean, excess, count)
        below += chance
    return count
