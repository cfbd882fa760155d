"""Totals by day, week or month become lines, so that everything after the split sees sales.

If sales come at random, the variance of the totals over their mean is the size of the sale that
the average unit is part of (a compound Poisson process). Lines of that size give back both the
mean and the variance. Nothing here depends on the order of rows.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from invopt.domain.days import month_start, next_month
from invopt.domain.history import Lines
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.ingest.partition.rows import Numbers, hash_rows

# These four are heuristics, tried on the public retail, bakery and pharmacy sets.
_FEW_UNITS = 5  # totals that are often this small are made of single units
_CHANCE_FACTOR = np.log(1000)  # a factor of all totals is no accident if it is this unlikely
_FEWEST_TOTALS = 6  # to estimate a variance from
_REGULAR = 0.25  # of the variance that sales as large as the totals' common factor would have
# These two bound memory. At 20 lines a day, larger lines add little variance of their own.
_USUAL_DAILY_LINES, _MOST_DAILY_LINES = 20, 200
TOTAL_DAYS = {"lines": 0, "day_totals": 1, "week_totals": 7, "month_totals": 30}
# The days after the last whole total repeat those so many days before: whole weeks, and no fewer.
_REPEATED_AFTER = {7: 7, 30: 35}


def total_end(first_day: ArrayLike, period: int) -> Numbers:
    """The day after a total's last. `period` is from `TOTAL_DAYS`."""
    return next_month(first_day) if period > 7 else np.asarray(first_day) + max(period, 1)


def whole_periods(day: NDArray[np.integer], first_day: int, end_day: int, period: int) -> range:
    """The days of the weeks or months that lie wholly within these, given the totals' dates."""
    if period == 7:
        return whole_weeks(day, first_day, end_day)
    end = int(month_start(end_day))
    return range(min(int(next_month(first_day - 1)), end), end)


def whole_weeks(day: NDArray[np.integer], first_day: int, end_day: int) -> range:
    """Return the days of the weeks that lie wholly within these, given the totals' dates."""
    if not len(day):
        return range(first_day, end_day)
    start = int(np.bincount(day % 7).argmax())
    first = min(first_day + (start - first_day) % 7, int(day.min()))
    return range(first, end_day - (end_day - start) % 7)


def lines_of_periods(
    totals: Lines, items: Items, store_id: str, whole: range, as_of_day: int, period: int
) -> Lines:
    """Days after the last whole period repeat it: left empty, they would read as no demand."""
    lines, lag = lines_of_totals(totals, items, store_id, whole, period), _REPEATED_AFTER[period]
    again = lines.where((lines.day >= whole.stop - lag) & (lines.day < as_of_day - lag))
    item, day = np.append(lines.item, again.item), np.append(lines.day, again.day + lag)
    quantity = np.append(lines.quantity, again.quantity)
    order = np.lexsort((day, item))
    return Lines(item[order], day[order], quantity[order])


def lines_of_totals(totals: Lines, items: Items, store_id: str, days: range, period: int) -> Lines:
    """Cut each total into nearly equal lines that sum to it, each on a day of its period."""
    if not len(totals.item):
        return totals
    starts = np.flatnonzero(np.diff(totals.item, prepend=-1) | np.diff(totals.day, prepend=0))
    item, day = totals.item[starts], totals.day[starts]
    total = np.add.reduceat(totals.quantity, starts)
    sold, pair = np.unique(item, return_inverse=True)
    nth_period = (day - days.start + (period > 7) * 15) // period  # months differ in length
    step, size = _sizes(pair, nth_period, total, items.pack_size[sold], period)

    names = np.array([f"{store_id}\0{name}" for name in items.item_id[sold]], object)
    seed = hash_rows(pd.util.hash_array(names).view(np.int64)[pair], day)
    steps = total // step[pair]
    count = (total / size[pair] + _uniform(seed)).astype(np.int64)
    count = np.clip(count, 1, np.minimum(steps, _MOST_DAILY_LINES * period))
    of = np.repeat(np.arange(len(total)), count)
    nth = np.arange(len(of)) - (np.cumsum(count) - count)[of]
    quantity = ((steps // count)[of] + (nth < (steps % count)[of])) * step[pair][of]
    if period == 1:
        return Lines(item[of], day[of], quantity)
    offset = (_uniform(hash_rows(seed[of], nth)) * (total_end(day, period) - day)[of]).astype(
        np.int32
    )
    return Lines(item[of], day[of] + offset, quantity)


def rows_by_day(rows: NDArray[np.int32], first_day: int, period: int) -> NDArray[np.int32]:
    """Deal each period's rows out over its days, so that the feed's guards see a daily feed."""
    days, dated = len(rows), np.flatnonzero(rows)
    daily = np.zeros(days + 31, np.int32)
    for start in dated:
        length = int(total_end(first_day + start, period)) - first_day - start
        # The odd rows start on another weekday each time, or some weekdays would look closed.
        turn = (np.arange(length) * (3 if period == 7 else 11) + start // 7) % length
        daily[start : start + length] += (rows[start] + turn) // length
    end = whole_periods(dated + first_day, first_day, first_day + days, period).stop - first_day
    if end >= (lag := _REPEATED_AFTER[period]):
        daily[end:days] = daily[end - lag : days - lag]
    return daily[:days]


def _uniform(hashes: Numbers) -> NDArray[np.float64]:
    return (hashes.view(np.uint64) >> np.uint64(11)) / 2.0**53


def _sizes(
    pair: NDArray[np.intp], at: NDArray[np.integer], total: Numbers, pack: Numbers, period: int
) -> tuple[Numbers, NDArray[np.float64]]:
    """Return for each pair the step that its lines are multiples of, and their mean size."""
    first = np.flatnonzero(np.diff(pair, prepend=-1))
    count = np.bincount(pair)
    ranked = total[np.lexsort((total, pair))]
    low, median = ranked[first + (count - 1) // 4], ranked[first + count // 2]
    step = np.gcd.reduceat(total, first)
    spread = _dispersion(pair, at, total, lag=max(7 // period, 1))

    is_regular = (count >= _FEWEST_TOTALS) & (spread < _REGULAR * step)
    step = np.where(is_regular, np.gcd(step, pack), step)
    by_the_unit = pack == BASE_UNITS
    few = total[by_the_unit[pair]] <= _FEW_UNITS * BASE_UNITS
    is_retail = by_the_unit & (2 * few.sum() > len(few))
    is_chance = (count - 1) * np.log(step / BASE_UNITS) < _CHANCE_FACTOR
    is_small = np.where(by_the_unit, low, median) <= _FEW_UNITS * BASE_UNITS
    is_single = (step % BASE_UNITS == 0) & is_chance & (is_retail | is_small)
    step = np.where(is_single, BASE_UNITS, step)

    # One promotion swells the variance, but does not make the usual sale larger than a total.
    size = np.where(count >= _FEWEST_TOTALS, np.minimum(spread, median), median)
    size = np.where(is_single, step, np.maximum(size, step))
    return step, np.maximum(size, np.bincount(pair, total) / count / (_USUAL_DAILY_LINES * period))


def _dispersion(
    pair: NDArray[np.intp], at: NDArray[np.integer], total: Numbers, lag: int
) -> NDArray[np.float64]:
    """Variance over mean, from the changes since a week before, which trend and weekday spare."""
    series = np.zeros((pair[-1] + 1, at.max() + 1))
    np.add.at(series, (pair, at), total)
    now, before = series[:, lag:], series[:, :-lag]
    return ((now - before) ** 2).sum(axis=1) / np.maximum((now + before).sum(axis=1), 1)
