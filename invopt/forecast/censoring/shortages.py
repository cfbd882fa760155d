"""Shortages that nobody reported: sales that stop abruptly and beyond chance.

The candidate is the run of days with the greatest likelihood ratio between a trickle of sales and
the usual rate (Page's CUSUM, 1954). With n lines in exposure E before it and exposure G within it,
the chance of such a silence at an unknown but steady rate is

    (E / (E + G)) ^ (n / φ),

where φ is the dispersion of the weekly counts: lines that come in bunches count as n / φ arrivals,
or as fewer if they fell on few days. The run is a shortage if that chance is tiny, and if sales had
not been fading before it. One that has not ended counts only for a limited time.
"""

import math

import numpy as np
from numpy.typing import NDArray

from invopt.forecast.censoring.days import Seen
from invopt.forecast.grids import Grid, by_pair
from invopt.runtime.compiling import kernel

Running = NDArray[np.float64]  # a pair's total before each day, and after the last
Days = NDArray[np.int64]

# These are heuristics. docs/forecast.md gives the false alarms that they lead to.
SURPRISE = math.log(1e5)  # a store of 2,000 pairs should raise under one false alarm a year
_SHORTEST_DAYS = 7  # a shorter silence may be the item's own weekly rhythm
_TRICKLE = 0.03  # of the usual rate: the odd pack from another store
_LOG_TRICKLE = math.log(_TRICKLE)
_MOST_SHORTAGES = 3  # in one history; more are the item's nature
_FADING = 0.7  # of the earlier rate, just before the silence, if that is beyond chance at 5%
_JUST_BEFORE_DAYS, _JUST_BEFORE_LINES = 21, 20.0  # whichever is longer
_RESUMED, _RESUMED_LINES = 0.3, 3.0  # of the usual rate, and in number, for a silence to have ended


def mark_shortages(lines: Grid, exposure: Grid, most_days: Days, seen: NDArray[np.int8]) -> None:
    """Mark each row's shortages in `seen`, and take their lines and exposure out."""
    # A pair with fewer lines can never fall silent beyond chance.
    _mark(lines, exposure, np.flatnonzero(by_pair(lines) >= SURPRISE / 2), most_days, seen)


@kernel
def _mark(
    lines: Grid, exposure: Grid, rows: NDArray[np.intp], most_days: Days, seen: NDArray[np.int8]
) -> None:
    days = lines.shape[1]
    sold = np.zeros(days + 1)
    time = np.zeros(days + 1)
    stops = np.zeros(days + 1, np.int64)
    for row in rows:
        start = 0
        while lines[row, start] == 0:
            start += 1
        tried = np.zeros(days, np.int64)  # on the days of a run that was tried, its end
        changed = True
        for _ in range(_MOST_SHORTAGES):
            if changed:
                _accumulate(lines[row], exposure[row], sold, time, stops)
            first, end = _quietest(sold, time, start, tried, stops)
            if end == first:
                break
            tried[first:end] = end
            end = _confirmed_end(sold, time, start, first, end, stops)
            changed = end > first and (end < days or days - first <= most_days[row])
            for day in range(first, end if changed else first):
                if exposure[row, day] > 0 or day == days - 1:
                    seen[row, day] = Seen.SHORTAGE.value
                lines[row, day] = exposure[row, day] = 0.0


@kernel
def _accumulate(lines: Grid, exposure: Grid, sold: Running, time: Running, stops: Days) -> None:
    """Fill the running totals. `stops` lists the days of sales, then the end."""
    count = 0
    so_far = elapsed = 0.0
    for day in range(len(lines)):
        sold[day + 1] = so_far = so_far + lines[day]
        time[day + 1] = elapsed = elapsed + exposure[day]
        stops[count] = day
        count += lines[day] > 0
    stops[count] = len(lines)


@kernel
def _quietest(
    sold: Running, time: Running, start: int, tried: Days, stops: Days
) -> tuple[int, int]:
    """The best run of untried days, or an empty one if none comes near to a surprise.

    The score only rises between two sales, so those days are taken in one step.
    """
    gain = (1 - _TRICKLE) * (sold[-1] - sold[start]) / max(time[-1] - time[start], 1e-9)
    best = (start, start)
    most = SURPRISE / 4  # the rate here is lowered by the silence itself
    first = day = start
    stop = 0
    score = 0.0
    while day < len(sold) - 1:
        while stops[stop] < day:
            stop += 1
        # A tried run begins after a sale or a day without exposure, so no step jumps into one.
        end = stops[stop] if stops[stop] > day and time[day + 1] > time[day] else day + 1
        score += gain * (time[end] - time[day]) + (sold[end] - sold[day]) * _LOG_TRICKLE
        if score <= 0 or tried[day]:
            first = end = tried[day] if tried[day] else end
            score = 0.0
        elif score >= most and end - first >= _SHORTEST_DAYS:
            best = (first, end)
            most = score
        day = end
    return best


@kernel
def _confirmed_end(
    sold: Running, time: Running, start: int, first: int, end: int, stops: Days
) -> int:
    """The end of the shortage that begins on `first`, or `first` if there is none."""
    days = len(sold) - 1
    before = sold[first] - sold[start]
    exposed = time[first] - time[start]
    if exposed <= 0 or first - start < 2 * _SHORTEST_DAYS:
        return first
    rate = before / exposed
    if sold[days] - sold[end] < max(_RESUMED_LINES, _RESUMED * rate * (time[days] - time[end])):
        end = days
    strays = sold[end] - sold[first]
    silent = time[end] - time[first]
    surprise = before * math.log1p(silent / exposed) + strays * _LOG_TRICKLE
    # A silence that has ended could have lain anywhere in the history.
    needed = SURPRISE + (math.log(days / (end - first)) if end < days else 0.0)
    if strays > 3 * _TRICKLE * rate * silent or surprise <= needed:
        return first

    since = max(first - _JUST_BEFORE_DAYS, start)
    while since > start and rate * (time[first] - time[since]) < _JUST_BEFORE_LINES:
        since -= 1
    if time[since] > time[start]:
        earlier_rate = (sold[since] - sold[start]) / (time[since] - time[start])
        expected = earlier_rate * (time[first] - time[since])
        if sold[first] - sold[since] < min(_FADING * expected, expected - 1.65 * expected**0.5):
            return first

    # Pearson's φ of the weeks before, with two more weeks of φ = 2 as a cautious prior.
    squares = 4.0
    weeks = 1  # one week goes to the estimate of the rate
    for last in range(first, start, -7):
        since = max(last - 7, start)
        expected = rate * (time[last] - time[since])
        if expected > 0:
            squares += (sold[last] - sold[since] - expected) ** 2 / expected
            weeks += 1
    # Poisson arrivals at the rate a leave a day without a sale with the chance exp(-a).
    selling = 0
    while stops[selling] < first:
        selling += 1
    arrivals = -(first - start) * math.log1p(-selling / (first - start + 1))
    return end if surprise / max(squares / weeks, 1.0, before / arrivals) > needed else first
