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

from invopt.forecast.censoring.days import Seen
from invopt.runtime.compiling import LEAN, kernel

# All by judgement. docs/forecast.md gives the false alarms that they lead to.
SURPRISE = math.log(1e5)  # a store of 2,000 pairs should raise under one false alarm a year
_SHORTEST_DAYS = 7  # a shorter silence may be the item's own weekly rhythm
_TRICKLE = 0.03  # of the usual rate: the odd pack from another store
_MOST_SHORTAGES = 3  # in one history; more are the item's nature
_FADING = 0.7  # of the earlier rate, just before the silence, if that is beyond chance at 5%
_JUST_BEFORE_DAYS, _JUST_BEFORE_LINES = 21, 20.0  # whichever is longer
_RESUMED, _RESUMED_LINES = 0.3, 3.0  # of the usual rate, and in number, for a silence to have ended


def mark_shortages(
    lines: NDArray[np.float32],
    exposure: NDArray[np.float32],
    most_days: NDArray[np.int64],
    seen: NDArray[np.int8],
) -> None:
    """Mark each row's shortages in `seen`, and take their lines and exposure out."""
    days = lines.shape[1]
    _mark(lines, exposure, most_days, seen, np.zeros((2, days + 1)), np.zeros((2, days + 1), int))


@kernel(**LEAN)
def _mark(
    lines: NDArray[np.float32],
    exposure: NDArray[np.float32],
    most_days: NDArray[np.int64],
    seen: NDArray[np.int8],
    running: NDArray[np.float64],
    marks: NDArray[np.int64],
) -> None:
    """`running` and `marks` are room for two series each."""
    days, sold, time, tried, stops = lines.shape[1], running[0], running[1], marks[0], marks[1]
    for row in range(len(lines)):
        if not _sells_enough(lines[row]):
            continue
        start = 0
        while lines[row, start] == 0:
            start += 1
        for day in range(days):
            tried[day] = 0
        changed = True
        for _ in range(_MOST_SHORTAGES):
            if changed:
                _accumulate(lines[row], exposure[row], sold, time, stops)
            first, end = _quietest(sold, time, start, tried, stops)
            if end == first:
                break
            for day in range(first, end):
                tried[day] = end
            end = _confirmed_end(sold, time, start, first, end, stops)
            changed = end > first and (end < days or days - first <= most_days[row])
            for day in range(first, end if changed else first):
                if exposure[row, day] > 0 or day == days - 1:
                    seen[row, day] = Seen.SHORTAGE.value
                lines[row, day] = exposure[row, day] = 0.0


@kernel(fastmath=True)
def _sells_enough(lines: NDArray[np.float32]) -> np.bool_:
    total = np.float32(0)
    for day in range(len(lines)):
        total += lines[day]
    return total >= SURPRISE / 2


@kernel
def _accumulate(
    lines: NDArray[np.float32],
    exposure: NDArray[np.float32],
    sold: NDArray[np.float64],
    time: NDArray[np.float64],
    stops: NDArray[np.int64],
) -> None:
    """The lines and exposure before each day. `stops` lists the days of sales, then the end."""
    count, so_far, elapsed = 0, 0.0, 0.0
    for day in range(len(lines)):
        so_far, elapsed = so_far + lines[day], elapsed + exposure[day]
        sold[day + 1], time[day + 1], stops[count] = so_far, elapsed, day
        count += lines[day] > 0
    stops[count] = len(lines)


@kernel
def _total(running: NDArray[np.float64], first: int, end: int) -> float:
    return running[end] - running[first]


@kernel
def _quietest(
    sold: NDArray[np.float64],
    time: NDArray[np.float64],
    start: int,
    tried: NDArray[np.int64],
    stops: NDArray[np.int64],
) -> tuple[int, int]:
    """The best run of untried days, or an empty one if none comes near to a surprise.

    The score only rises between two sales, so those days are taken in one step.
    """
    days = len(sold) - 1
    gain = (1 - _TRICKLE) * _total(sold, start, days) / max(_total(time, start, days), 1e-9)
    best, most = (start, start), SURPRISE / 4  # the rate here is lowered by the silence itself
    first, day, stop, score = start, start, 0, 0.0
    while day < days:
        while stops[stop] < day:
            stop += 1
        # A tried run begins after a sale or a day without exposure, so no step jumps into one.
        end = stops[stop] if stops[stop] > day and time[day + 1] > time[day] else day + 1
        score += gain * _total(time, day, end) + _total(sold, day, end) * math.log(_TRICKLE)
        if score <= 0 or tried[day]:
            end = tried[day] if tried[day] else end
            first, score = end, 0.0
        elif score >= most and end - first >= _SHORTEST_DAYS:
            best, most = (first, end), score
        day = end
    return best


@kernel
def _confirmed_end(
    sold: NDArray[np.float64],
    time: NDArray[np.float64],
    start: int,
    first: int,
    end: int,
    stops: NDArray[np.int64],
) -> int:
    """The end of the shortage that begins on `first`, or `first` if there is none."""
    days = len(sold) - 1
    before, exposed = _total(sold, start, first), _total(time, start, first)
    if exposed <= 0 or first - start < 2 * _SHORTEST_DAYS:
        return first
    rate = before / exposed
    after = _total(sold, end, days)
    if after < _RESUMED_LINES or after < _RESUMED * rate * _total(time, end, days):
        end = days
    strays, silent = _total(sold, first, end), _total(time, first, end)
    surprise = before * math.log1p(silent / exposed) + strays * math.log(_TRICKLE)
    # A silence that has ended could have lain anywhere in the history.
    needed = SURPRISE + (math.log(days / (end - first)) if end < days else 0.0)
    if strays > 3 * _TRICKLE * rate * silent or surprise <= needed:
        return first

    since, lately, expected = first, 0.0, 0.0
    while since > start and (first - since < _JUST_BEFORE_DAYS or expected < _JUST_BEFORE_LINES):
        since -= 1
        lately += _total(sold, since, since + 1)
        expected += rate * _total(time, since, since + 1)
    dispersion, earlier = _dispersion(sold, time, start, first), _total(time, start, since)
    if earlier > 0:
        expected *= _total(sold, start, since) / earlier / rate
        if lately < min(_FADING * expected, expected - 1.65 * math.sqrt(expected)):
            return first

    # Poisson arrivals at the rate a leave a day without a sale with the chance exp(-a).
    selling = 0
    while stops[selling] < first:
        selling += 1
    arrivals = -(first - start) * math.log1p(-selling / (first - start + 1))
    return end if surprise / max(dispersion, before / arrivals) > needed else first


@kernel
def _dispersion(
    sold: NDArray[np.float64], time: NDArray[np.float64], start: int, end: int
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
