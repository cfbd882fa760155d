"""Lines that no pair's forecast covers, and that will therefore be short.

They are of three sorts. Items that the division sells and the store has not: those are in
`Forecast.unsold_rate`. Items that nobody has sold yet, and pairs whose demand leaps beyond all
that they have shown: those are counted here, as they would have been from each of the last weeks.
"""

import math

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import Lines, StoreHistory
from invopt.forecast.parts.sizes import OUTLIER_RATIO
from invopt.forecast.priors import Priors
from invopt.runtime.compiling import kernel

RECENT_DAYS = 84  # Heuristic: twelve weeks, as such lines are too rare to count in fewer.
_FEWEST_DAYS = 56  # Heuristic: with less history before it, an ordinary line would count as new.


def unforeseen_lines(history: StoreHistory, priors: Priors, days: int) -> float:
    """Lines a day, on average over the coming days, of new items and of leaps.

    A leap is demand in a protection interval of over OUTLIER_RATIO times the pair's record.

    Args:
        history: The store's lines and schedule.
        priors: Give the day on which the division first sold each item.
        days: How long a plan stays in force.
    """
    since = int(history.lines.day.min(initial=history.as_of_day)) + _FEWEST_DAYS
    since = max(since, history.as_of_day - RECENT_DAYS)
    if since >= history.as_of_day:
        return 0.0
    cover = math.ceil(history.supply.protection_interval_days)  # lines are known by whole days
    found = _count(history.lines, priors.first_sale_day, since, cover, days)
    return found / (history.as_of_day - since)


@kernel
def _count(lines: Lines, first_sale: NDArray[np.int64], since: int, cover: int, days: int) -> float:
    """Count each line by the share of the `days` possible as-of dates that would have missed it."""
    item, day, quantity = lines
    record = np.empty(len(item))  # the most demand in any cover up to each line
    blind = days + cover - 1  # a new policy takes effect only with the first delivery after it
    missed = first = oldest = demand = 0
    for line in range(len(item)):
        if item[line] != item[first]:
            first = oldest = line
            demand = 0
        demand += quantity[line]
        while day[oldest] <= day[line] - cover:
            demand -= quantity[oldest]
            oldest += 1
        record[line] = max(demand, record[line - 1] if line > first else 0.0)
        if day[line] < since:
            continue
        # Bisect for the earliest line from which on this one would have been no leap.
        least = demand / OUTLIER_RATIO
        known = first
        last = line if record[first] < least else first
        while known < last:
            middle = (known + last) >> 1
            known, last = (middle + 1, last) if record[middle] < least else (known, middle)
        known_on = day[known] if known > first else first_sale[item[line]]
        missed += min(max(blind - (day[line] - known_on), 0), days)
    return missed / days
