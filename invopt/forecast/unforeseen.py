"""Lines that no pair's forecast covers, and that will therefore be short.

They are of three sorts. Items that the division sells and the store has not: those are in
`Forecast.unsold_rate`. Items that nobody has sold yet, and pairs whose demand leaps beyond all
that they have shown: those are counted here, as they would have been from each of the last weeks.
"""

import math

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.forecast.parts.sizes import FREAK
from invopt.forecast.priors import Priors
from invopt.runtime.compiling import LEAN, kernel

# Times the most that a pair had sold between a review and the next one's delivery. It is the factor
# that makes a line a freak, and was chosen with the public sets in view.
LEAP = float(FREAK)
RECENT_DAYS = 84  # this and the next: by judgement
_FEWEST_DAYS = 56  # of history before a day, for its lines to tell


def unforeseen_lines(history: StoreHistory, priors: Priors, days: int) -> float:
    """Lines a day, on average over the coming days, of new items and of leaps."""
    lines = history.lines
    since = int(lines.day.min(initial=history.as_of_day)) + _FEWEST_DAYS
    since = max(since, history.as_of_day - RECENT_DAYS)
    if since >= history.as_of_day:
        return 0.0
    cover = math.ceil(history.supply.protection_interval_days)  # lines are known by whole days
    blind = days + cover - 1  # a new policy takes effect only with the first delivery after it
    timing, peak = (since, cover, blind, days), np.empty(len(lines.item))
    found = _count(*lines, priors.first_sale_day, timing, peak)
    return found / (history.as_of_day - since)


@kernel(**LEAN)
def _count(
    item: NDArray[np.int32],
    day: NDArray[np.int32],
    quantity: NDArray[np.int64],
    first_sale: NDArray[np.int64],
    timing: tuple[int, int, int, int],
    peak: NDArray[np.float64],
) -> float:
    """Count each line by the share of the `days` possible as-of dates that would have missed it.

    `peak` is room for the most demand in any cover up to each line.
    """
    since, cover, blind, days = timing
    missed = first = oldest = demand = 0
    for line in range(len(item)):
        if item[line] != item[first]:
            first, oldest, demand = line, line, 0
        demand += quantity[line]
        while day[oldest] <= day[line] - cover:
            demand -= quantity[oldest]
            oldest += 1
        peak[line] = max(demand, peak[line - 1] if line > first else 0.0)
        if day[line] < since:
            continue
        # The earliest line from which on this one would have come as no surprise.
        known, last = first, line if peak[first] < demand / LEAP else first
        while known < last:
            middle = (known + last) >> 1
            known, last = (middle + 1, last) if peak[middle] < demand / LEAP else (known, middle)
        known_on = day[known] if known > first else first_sale[item[line]]
        missed += min(max(blind - (day[line] - known_on), 0), days)
    return missed / days
