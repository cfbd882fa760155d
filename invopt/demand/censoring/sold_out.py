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

from invopt.demand.censoring.days import Seen
from invopt.runtime.compiling import kernel

_ROUNDS = 30  # enough for four days in five sold out, in the tests
# If every day sold out, the likelihood grows without end. These two bound it, by judgement.
_MOST_GROWTH = 2.0  # of the rate over that of the sales
_MOST_DISPERSION_A_LINE = 0.25  # φ - 1 over m: a day's rate strays by half at most


@kernel
def shorten_sold_out(
    lines: NDArray[np.float32], seen: NDArray[np.int8], period: int, exposure: NDArray[np.float32]
) -> None:
    """Cut the exposure of sold-out days. `period` is the days that were observed as one."""
    days = lines.shape[1]
    count, time = np.zeros(days), np.zeros(days)
    first, end, cut = np.zeros(days, np.int64), np.zeros(days, np.int64), np.zeros(days, np.bool_)
    for row in range(len(lines)):
        cells, any_cut = 0, False
        for day in range(days):
            is_cut = seen[row, day] == Seen.SOLD_OUT.value
            if cells == 0 or day - first[cells - 1] == period or is_cut != cut[cells - 1]:
                count[cells], time[cells], first[cells], cut[cells] = 0.0, 0.0, day, is_cut
                cells += 1
            count[cells - 1] += lines[row, day]
            time[cells - 1] += exposure[row, day]
            end[cells - 1] = day + 1
            any_cut |= is_cut and lines[row, day] > 0 and exposure[row, day] > 0
        if not any_cut:
            continue
        rate, dispersion = _fit(count[:cells], time[:cells], cut[:cells])
        for cell in range(cells):
            if cut[cell] and time[cell] > 0:
                mean = rate * time[cell]
                lost = _beyond(int(count[cell] + 0.5), mean, dispersion)[0]
                for day in range(first[cell], end[cell]):
                    exposure[row, day] *= max(1 - lost / mean, 0.01)


@kernel
def _fit(
    count: NDArray[np.float64], time: NDArray[np.float64], cut: NDArray[np.bool_]
) -> tuple[float, float]:
    """The rate and φ."""
    total = exposure = cells = 0.0
    for cell in range(len(count)):
        total += count[cell]
        exposure += time[cell]
        cells += time[cell] > 0
    rate, dispersion = total / exposure, 1.0
    for _ in range(_ROUNDS):
        lost = squares = 0.0
        for cell in range(len(count)):
            mean = rate * time[cell]
            off = count[cell] - mean
            squares += off * off
            if cut[cell] and mean > 0:
                more, more_squared = _beyond(int(count[cell] + 0.5), mean, dispersion)
                lost += more
                squares += 2 * off * more + more_squared
        before, rate = rate, min(total + lost, _MOST_GROWTH * total) / exposure
        most = 1 + _MOST_DISPERSION_A_LINE * rate * exposure / cells
        dispersion = min(max(squares / (rate * exposure), 1.0), most)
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
