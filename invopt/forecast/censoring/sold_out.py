"""Days that sold out: right-censored counts, fitted by expectation maximisation.

A day's lines N are negative binomial with mean m = rate × exposure and variance φm. On a day that
sold out after n lines, all that is known is N ≥ n. The likelihood is greatest where

    sum of n over whole days + sum of E[N | N ≥ n] over sold-out days = sum of m,

which is the ordinary estimate, lines over exposure, if a sold-out day keeps only the share

    1 - E[N - n | N ≥ n] / m

of its exposure. For Poisson lines that is the expected part of the day before the stock ran out.
Censored demand is treated in this way by Agrawal and Smith (1996).
"""

import math

import numpy as np
from numpy.typing import NDArray

from invopt.domain.demand import count_ratio
from invopt.forecast.censoring.days import Seen
from invopt.forecast.grids import Grid
from invopt.runtime.compiling import kernel

_ROUNDS = 30  # enough for four days in five sold out, in the tests
# If every day sold out, the likelihood grows without end. These two heuristics bound it.
_MOST_GROWTH = 2.0  # of the rate over that of the sales
_MOST_DISPERSION_A_LINE = 0.25  # φ - 1 over m: a day's rate strays by half at most


def shorten_sold_out(lines: Grid, seen: NDArray[np.int8], period: int, exposure: Grid) -> None:
    """Cut the exposure of sold-out days. `period` is the days that were observed as one."""
    sold_out = seen == Seen.SOLD_OUT.value
    rows = np.flatnonzero(sold_out.any(axis=1))
    rows = rows[(sold_out[rows] & (lines[rows] > 0) & (exposure[rows] > 0)).any(axis=1)]
    if len(rows):
        _shorten(lines, sold_out, rows, period, exposure)


@kernel
def _shorten(
    lines: Grid, sold_out: NDArray[np.bool_], rows: NDArray[np.intp], period: int, exposure: Grid
) -> None:
    days = lines.shape[1]
    place = np.empty(days, np.int64)  # each day's period
    for row in rows:
        periods = np.zeros((days, 3))  # lines, exposure, and whether it sold out
        at = first = 0
        for day in range(days):
            if day - first == period or sold_out[row, day] != sold_out[row, first]:
                at += 1
                first = day
            place[day] = at
            periods[at, 0] += lines[row, day]
            periods[at, 1] += exposure[row, day]
            periods[at, 2] = sold_out[row, day]
        rate, dispersion = _fit(periods)
        for day in range(days):
            if sold_out[row, day] and exposure[row, day] > 0:
                mean = rate * periods[place[day], 1]
                lost = _beyond(int(periods[place[day], 0] + 0.5), mean, dispersion)[0]
                exposure[row, day] *= max(1 - lost / mean, 0.01)


@kernel
def _fit(periods: NDArray[np.float64]) -> tuple[float, float]:
    """The rate and φ."""
    sold = time = exposed = 0.0
    for at in range(len(periods)):
        sold += periods[at, 0]
        time += periods[at, 1]
        exposed += periods[at, 1] > 0
    rate = sold / time
    dispersion = 1.0
    for _ in range(_ROUNDS):
        lost = squares = 0.0
        for at in range(len(periods)):
            mean = rate * periods[at, 1]
            error = periods[at, 0] - mean
            squares += error * error
            if periods[at, 2] and mean > 0:
                more, more_squared = _beyond(int(periods[at, 0] + 0.5), mean, dispersion)
                lost += more
                squares += 2 * error * more + more_squared
        before = rate
        rate = min(sold + lost, _MOST_GROWTH * sold) / time
        most = 1 + _MOST_DISPERSION_A_LINE * rate * time / exposed
        dispersion = min(max(squares / (rate * time), 1.0), most)
        if abs(rate - before) < 5e-4 * rate:
            break
    return rate, dispersion


@kernel
def _beyond(sold: int, mean: float, dispersion: float) -> tuple[float, float]:
    """E[N - n | N ≥ n] and E[(N - n)² | N ≥ n], by the ratio of neighbouring probabilities."""
    # Counts over 8 deviations below the mean have no weight, and would overflow.
    count = max(sold, int(mean - 8 * math.sqrt(mean * dispersion)))
    chance, total, first, second = 1.0, 0.0, 0.0, 0.0
    while count <= mean or chance > 1e-6 * total:
        total += chance
        first += chance * (count - sold)
        second += chance * (count - sold) ** 2
        count += 1
        chance *= count_ratio(mean, dispersion - 1, count)
    return first / total, second / total
