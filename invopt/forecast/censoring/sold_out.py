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
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.forecast.censoring.days import Seen
from invopt.forecast.grids import Grid
from invopt.runtime.compiling import LEAN, kernel

_ROUNDS = 30  # enough for four days in five sold out, in the tests
# If every day sold out, the likelihood grows without end. These two bound it, by judgement.
_MOST_GROWTH = 2.0  # of the rate over that of the sales
_MOST_DISPERSION_A_LINE = 0.25  # φ - 1 over m: a day's rate strays by half at most


def shorten_sold_out(lines: Grid, seen: NDArray[np.int8], period: int, exposure: Grid) -> None:
    """Cut the exposure of sold-out days. `period` is the days that were observed as one."""
    if len(rows := np.flatnonzero((seen == Seen.SOLD_OUT.value).any(axis=1))):
        _shorten(lines, seen, rows, period, exposure, np.empty((lines.shape[1], 4)))


class _Whole(NamedTuple):
    """Sums over a pair's periods, sold out or not, of their lines n and their exposure t."""

    periods: float  # with any exposure
    n: float
    t: float
    nn: float
    nt: float
    tt: float


@kernel(**LEAN)
def _shorten(
    lines: Grid,
    seen: NDArray[np.int8],
    rows: NDArray[np.intp],
    period: int,
    exposure: Grid,
    cut: NDArray[np.float64],
) -> None:
    """`cut` is room for each sold-out period's lines, exposure, first day and end."""
    days = lines.shape[1]
    for row in rows:
        whole, cuts, any_cut, first = _Whole(0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 0, False, 0
        n = t = 0.0
        for day in range(days):
            is_cut = seen[row, day] == Seen.SOLD_OUT.value
            n, t = n + lines[row, day], t + exposure[row, day]
            any_cut |= is_cut and lines[row, day] > 0 and exposure[row, day] > 0
            goes_on = day + 1 - first < period and day + 1 < days
            if goes_on and is_cut == (seen[row, day + 1] == Seen.SOLD_OUT.value):
                continue
            whole = _Whole(
                whole.periods + (t > 0),
                whole.n + n,
                whole.t + t,
                whole.nn + n * n,
                whole.nt + n * t,
                whole.tt + t * t,
            )
            if is_cut and t > 0:
                cut[cuts, 0], cut[cuts, 1], cut[cuts, 2], cut[cuts, 3] = n, t, first, day + 1
                cuts += 1
            n, t, first = 0.0, 0.0, day + 1
        if not any_cut:
            continue
        rate, dispersion = _fit(whole, cut, cuts)
        for at in range(cuts):
            mean = rate * cut[at, 1]
            lost = _beyond(int(cut[at, 0] + 0.5), mean, dispersion)[0]
            for day in range(int(cut[at, 2]), int(cut[at, 3])):
                exposure[row, day] *= max(1 - lost / mean, 0.01)


@kernel
def _fit(whole: _Whole, cut: NDArray[np.float64], cuts: int) -> tuple[float, float]:
    """The rate and φ."""
    rate, dispersion = whole.n / whole.t, 1.0
    for _ in range(_ROUNDS):
        lost, squares = 0.0, whole.nn - 2 * rate * whole.nt + rate * rate * whole.tt
        for at in range(cuts):
            mean = rate * cut[at, 1]
            more, more_squared = _beyond(int(cut[at, 0] + 0.5), mean, dispersion)
            lost += more
            squares += 2 * (cut[at, 0] - mean) * more + more_squared
        before, rate = rate, min(whole.n + lost, _MOST_GROWTH * whole.n) / whole.t
        most = 1 + _MOST_DISPERSION_A_LINE * rate * whole.t / whole.periods
        dispersion = min(max(squares / (rate * whole.t), 1.0), most)
        if abs(rate - before) < 5e-4 * rate:
            break
    return rate, dispersion


@kernel
def _beyond(sold: int, mean: float, dispersion: float) -> tuple[float, float]:
    """E[N - n | N ≥ n] and E[(N - n)² | N ≥ n], by the ratio of neighbouring probabilities."""
    excess, spread = dispersion - 1, math.sqrt(mean * dispersion)
    count = max(sold, int(mean - 8 * spread))  # lower counts have no weight, and would overflow
    chance, total, first, second = 1.0, 0.0, 0.0, 0.0
    while count <= mean or chance > 1e-6 * total:
        total += chance
        first += chance * (count - sold)
        second += chance * (count - sold) ** 2
        chance *= (mean + excess * count) / (dispersion * (count + 1))
        count += 1
    return first / total, second / total
