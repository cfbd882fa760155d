"""Shortages that nobody reported: sales that stop abruptly and beyond chance.

The candidate is the run of days with the greatest likelihood ratio between a trickle of sales and
the usual rate (Page's CUSUM, 1954). With n lines in exposure E before it and exposure G within it,
the chance of such a silence at an unknown but steady rate is

    (E / (E + G)) ^ (n / φ),

where φ is the dispersion of the weekly counts: lines that come in bunches count as n / φ arrivals,
or as fewer if they fell on few days. The run is a shortage if that chance is tiny, and if sales had
not been fading before it. One that has not ended is believed only for a limited time.
"""

import math

import numpy as np
from numpy.typing import NDArray

from invopt.demand.censoring.days import Seen
from invopt.runtime.compiling import kernel

# All by judgement. docs/forecast.md gives the false alarms that they lead to.
SURPRISE = math.log(1e5)  # a store of 2,000 pairs should raise under one false alarm a year
_SHORTEST_DAYS = 7  # a shorter silence may be the item's own weekly rhythm
_TRICKLE = 0.03  # of the usual rate: the odd pack from another store
_MOST_SHORTAGES = 3  # in one history; more are the item's nature
_FADING = 0.7  # of the earlier rate, just before the silence, if that is beyond chance at 5%
_JUST_BEFORE_DAYS, _JUST_BEFORE_LINES = 21, 20.0  # whichever is longer
_RESUMED, _RESUMED_LINES = 0.3, 3.0  # of the usual rate, and in number, for a silence to have ended


@kernel
def mark_shortages(
    lines: NDArray[np.float32],
    exposure: NDArray[np.float32],
    most_days: NDArray[np.int64],
    seen: NDArray[np.int8],
) -> None:
    """Mark each row's shortages in `seen`, and take their lines and exposure out."""
    days = lines.shape[1]
    tried = np.zeros(days, np.bool_)
    for row in range(len(lines)):
        sold, time = lines[row], exposure[row]
        if _total(sold, 0, days) < SURPRISE / 2:
            continue
        start = 0
        while sold[start] == 0:
            start += 1
        for day in range(days):
            tried[day] = False
        for _ in range(_MOST_SHORTAGES):
            first, end = _quietest(sold, time, start, tried)
            if end == first:
                break
            for day in range(first, end):
                tried[day] = True
            end = _confirmed_end(sold, time, start, first, end)
            if end < days or days - first <= most_days[row]:
                for day in range(first, end):
                    if time[day] > 0 or day == days - 1:
                        seen[row, day] = Seen.SHORTAGE.value
                    sold[day] = time[day] = 0.0


@kernel
def _total(values: NDArray[np.float32], first: int, end: int) -> float:
    total = 0.0
    for day in range(first, end):
        total += values[day]
    return total


@kernel
def _quietest(
    sold: NDArray[np.float32], time: NDArray[np.float32], start: int, tried: NDArray[np.bool_]
) -> tuple[int, int]:
    """The best run of untried days, or an empty one if none comes near to a surprise."""
    days = len(sold)
    rate = _total(sold, start, days) / max(_total(time, start, days), 1e-9)
    best, most = (start, start), SURPRISE / 4  # the rate here is lowered by the silence itself
    first, score = start, 0.0
    for day in range(start, days):
        score += rate * time[day] * (1 - _TRICKLE) + sold[day] * math.log(_TRICKLE)
        if score <= 0 or tried[day]:
            first, score = day + 1, 0.0
        elif score >= most and day + 1 - first >= _SHORTEST_DAYS:
            best, most = (first, day + 1), score
    return best


@kernel
def _confirmed_end(
    sold: NDArray[np.float32], time: NDArray[np.float32], start: int, first: int, end: int
) -> int:
    """The end of the shortage that begins on `first`, or `first` if there is none."""
    days = len(sold)
    before, exposed = _total(sold, start, first), _total(time, start, first)
    if exposed <= 0 or first - start < 2 * _SHORTEST_DAYS:
        return first
    rate = before / exposed
    after = _total(sold, end, days)
    if after < _RESUMED_LINES or after < _RESUMED * rate * _total(time, end, days):
        end = days
    strays, silent = _total(sold, first, end), _total(time, first, end)
    if strays > 3 * _TRICKLE * rate * silent:
        return first

    since, lately, expected = first, 0.0, 0.0
    while since > start and (first - since < _JUST_BEFORE_DAYS or expected < _JUST_BEFORE_LINES):
        since -= 1
        lately += sold[since]
        expected += rate * time[since]
    dispersion, earlier = _dispersion(sold, time, start, first), _total(time, start, since)
    if earlier > 0:
        expected *= _total(sold, start, since) / earlier / rate
        if lately < min(_FADING * expected, expected - 1.65 * math.sqrt(expected)):
            return first

    # Poisson arrivals at the rate a leave a day without a sale with the chance exp(-a).
    selling = 0
    for day in range(start, first):
        selling += sold[day] > 0
    arrivals = -(first - start) * math.log1p(-selling / (first - start + 1))
    dispersion = max(dispersion, before / arrivals)
    surprise = before * math.log1p(silent / exposed) + strays * math.log(_TRICKLE)
    # A silence that has ended could have lain anywhere in the history.
    places = math.log(days / (end - first)) if end < days else 0.0
    return end if surprise / dispersion > SURPRISE + places else first


@kernel
def _dispersion(
    sold: NDArray[np.float32], time: NDArray[np.float32], start: int, end: int
) -> float:
    """Pearson's φ of the weeks up to `end`, with two more weeks of φ = 2 as a cautious prior."""
    rate = _total(sold, start, end) / _total(time, start, end)
    squares, weeks = 4.0, 1.0  # one week goes to the estimate of the rate
    for last in range(end, start, -7):
        expected = rate * _total(time, max(last - 7, start), last)
        if expected > 0:
            squares += (_total(sold, max(last - 7, start), last) - expected) ** 2 / expected
            weeks += 1
    return max(squares / weeks, 1.0)
