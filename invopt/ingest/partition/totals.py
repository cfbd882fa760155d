"""Totals by day or week become lines, so that everything after the split sees sales.

If sales come at random, the variance of the totals over their mean is the size of the sale that
the average unit is part of (a compound Poisson process). Lines of that size give back both the
mean and the variance. Nothing here depends on the order of rows.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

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


def whole_weeks(day: NDArray[np.integer], first_day: int, end_day: int) -> range:
    """Return the days of the weeks that lie wholly within these, given the totals' dates."""
    if not len(day):
        return range(first_day, end_day)
    start = int(np.bincount(day % 7).argmax())
    first = min(first_day + (start - first_day) % 7, int(day.min()))
    return range(first, end_day - (end_day - start) % 7)


def lines_of_weeks(
    totals: Lines, items: Items, store_id: str, weeks: range, as_of_day: int
) -> Lines:
    """Days after the last whole week repeat that week: left empty, they would read as no demand."""
    lines = lines_of_totals(totals, items, store_id, weeks, 7)
    again = lines.where((lines.day >= weeks.stop - 7) & (lines.day < as_of_day - 7))
    item, day = np.append(lines.item, again.item), np.append(lines.day, again.day + 7)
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
    step, size = _sizes(pair, (day - days.start) // period, total, items.pack_size[sold], period)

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
    offset = (_uniform(hash_rows(seed[of], nth)) * period).astype(np.int32)
    return Lines(item[of], day[of] + offset, quantity)


def rows_by_day(weekly_rows: NDArray[np.int32]) -> NDArray[np.int32]:
    """Deal each week's rows out over its days, so that the feed's guards see a daily feed."""
    days, dated = len(weekly_rows), np.flatnonzero(weekly_rows)
    daily = np.zeros(days + 7, np.int32)
    for start in dated:
        # The odd rows start on another weekday each week, or some weekdays would look closed.
        daily[start : start + 7] += (weekly_rows[start] + (np.arange(7) * 3 + start // 7) % 7) // 7
    end = whole_weeks(dated, 0, days).stop
    if end >= 7:
        daily[end:days] = daily[end - 7 : days - 7]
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
    spread = _dispersion(pair, at, total, lag=7 // period)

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
