"""The forecast of perishable pairs, which is used day by day and so is fitted day by day.

These are the predictors of the meat and seafood model of Zhang et al. (2014). On top of the
exposure that every pair has, with its promotions and holidays, a day's units have the mean

    f = level × exposure × the pair's own weekday × the store's week of the month

and the variance a f + c f², where a is the size of a sale. The two factors are shrunk toward 1 as
far as noise explains them (James and Stein 1961). The level is exponentially smoothed under several
half-lives, averaged by how well each forecast the 8 days after every past day. Those same errors
give c, and their covariance from one day to another gives the doubt about the level.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import weekday
from invopt.runtime.compiling import kernel

Daily = NDArray[np.float64]  # by pair and day

HALF_LIVES_DAYS = np.array([2.0, 4, 8, 16, 40, 120])
HORIZON_DAYS = 8  # from the last day known to the last that a week's orders arrive on
# The rest is by judgement, and checked on a bakery's and a restaurant's demand.
_SMOOTHING_DAYS, _MEMORY_DAYS = 21.0, 70.0  # half-lives: of the baseline, and of a past day's say
_PRIOR_DAYS = 7.0  # what the priors of c and of the doubt are worth
_PRIOR_DAY_VARIANCE, _PRIOR_DOUBT = 0.05, 0.03
_OUTLIER = 3.5  # deviations, to which an error is cut
_SILENT_DAYS, _SILENT_SURPRISE = 3, 9.0  # after such a silence, the level halves every so many days


class Fresh(NamedTuple):
    """By pair."""

    level: NDArray[np.float64]  # base units for each unit of exposure
    doubt: NDArray[np.float64]
    day_variance: NDArray[np.float64]  # c
    weekday_factor: Daily  # Monday to Sunday
    month_week_factor: NDArray[np.float64]  # the store's: for days 1 to 7, 8 to 14, ... and 29 on


def fit_fresh(
    units: Daily,
    exposure: Daily,
    as_of_day: int,
    sale_size: NDArray[np.float64],
    prior: NDArray[np.float64],
) -> Fresh:
    """`prior` is each pair's level as its weeks and its division give it."""
    days = np.arange(as_of_day - units.shape[1], as_of_day)
    recency = 0.5 ** ((as_of_day - days) / _MEMORY_DAYS)
    by_weekday = _weekday_factors(units, _baseline(units, exposure), weekday(days), recency)
    exposure = exposure * by_weekday[:, weekday(days)]
    by_month_week = _month_week_factors(units, _baseline(units, exposure), days)
    exposure *= by_month_week[month_week_of(days)]

    levels, scores = _smooth(units, exposure, prior, recency)
    # A pair's own record counts with the store's, in which all its pairs together are worth two.
    scores += 2 * scores.mean(axis=0)
    weight = np.exp(scores - scores.max(axis=1, keepdims=True))
    level = np.einsum("ph,phd->pd", weight / weight.sum(axis=1, keepdims=True), levels)
    doubt, day_variance = _spread(units, exposure, level, sale_size, recency)

    silent = ~(units > 0)[:, ::-1].cumsum(axis=1).astype(bool)[:, ::-1]
    expected = level[np.arange(len(units)), (~silent).sum(axis=1)][:, None] * exposure * silent
    surprise = (
        expected / (sale_size[:, None] + np.maximum(day_variance + doubt, 0)[:, None] * expected)
    ).sum(axis=1)
    over = np.maximum((expected > 0).sum(axis=1) / _SILENT_DAYS - 1, 0) * (
        surprise > _SILENT_SURPRISE
    )
    return Fresh(level[:, -1] * 0.5**over, doubt, day_variance, by_weekday, by_month_week)


def factors_on(fresh: Fresh, days: NDArray[np.int64]) -> Daily:
    return fresh.weekday_factor[:, weekday(days)] * fresh.month_week_factor[month_week_of(days)]


def month_week_of(days: NDArray[np.int64]) -> NDArray[np.int64]:
    dates = days.astype("datetime64[D]")
    return (dates - dates.astype("datetime64[M]")).astype(np.int64) // 7


def _baseline(units: Daily, exposure: Daily) -> Daily:
    """What the days around lead one to expect of each day, itself left out."""
    apart = np.abs(np.subtract.outer(*[np.arange(units.shape[1])] * 2))
    near = 0.5 ** (apart / _SMOOTHING_DAYS) * (apart > 0)
    return exposure * (units @ near) / np.maximum(exposure @ near, 1e-9)


def _weekday_factors(
    units: Daily, expected: Daily, weekdays: NDArray[np.int64], recency: NDArray[np.float64]
) -> Daily:
    weight = recency[:, None] * (weekdays[:, None] == np.arange(7))
    seen, base = units @ weight, np.maximum(expected @ weight, 1e-9)
    ratio, known = seen / base, (expected > 0) @ (weight > 0).astype(float)
    errors = (units - expected * ratio[:, weekdays]) ** 2
    spread = errors.sum(axis=1) / np.maximum(expected.sum(axis=1), 1e-9)
    spread *= known.sum(axis=1) / np.maximum(known.sum(axis=1) - 7, 1e-9)
    noise = np.where(known > 1, spread[:, None] * (expected @ weight**2) / base**2, np.inf) + 1e-6
    # The variance of the true factors, from the weekdays that are measured well enough to tell.
    trust = 1 / (noise + noise.min(axis=1, keepdims=True, initial=1.0)) ** 2
    excess = (trust * ((ratio - 1) ** 2 - 1.5 * np.minimum(noise, 1e9))).sum(axis=1)
    variance = np.maximum(excess / np.maximum(trust.sum(axis=1), 1e-18), 0)[:, None]
    return np.maximum(1 + (ratio - 1) * variance / (variance + noise), 0.01)


def _month_week_factors(
    units: Daily, expected: Daily, days: NDArray[np.int64]
) -> NDArray[np.float64]:
    """Each month gives one reading of each of its weeks, over all the store's fresh pairs."""
    scale = 1 / np.maximum(expected.mean(axis=1), 1e-9)
    month = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    cell = (month - month[0]) * 5 + month_week_of(days)
    seen, base = (
        np.bincount(cell, scale @ values, cell.max() // 5 * 5 + 5).reshape(-1, 5)
        for values in (units, expected)
    )
    total = np.maximum(base.sum(axis=0), 1e-9)
    ratio, readings = seen.sum(axis=0) / total, np.count_nonzero(base)
    if readings < 15:  # three months
        return np.ones(5)
    within = ((seen - base * ratio) ** 2 / np.maximum(base, 1e-9)).sum() / (readings - 5)
    between = total @ (ratio - 1) ** 2 / 4
    # Nothing is kept unless F, the ratio of the two, is past its 5% point of about 2.7.
    return 1 + (ratio - 1) * (1 - within / between if between > 2.7 * within else 0.0)


@kernel(fastmath=True)
def _smooth(
    units: Daily, exposure: Daily, prior: NDArray[np.float64], recency: NDArray[np.float64]
) -> tuple[NDArray[np.float64], Daily]:
    """By pair and half-life: the level before each day and after the last, and the score."""
    pairs, days = units.shape
    levels, scores = (
        np.zeros((pairs, len(HALF_LIVES_DAYS), days + 1)),
        np.zeros((pairs, len(HALF_LIVES_DAYS))),
    )
    for pair in range(pairs):
        sold, time = units[pair], exposure[pair]
        for memory in range(len(HALF_LIVES_DAYS)):
            keep, level = 0.5 ** (1 / HALF_LIVES_DAYS[memory]), levels[pair, memory]
            seen, exposed, errors, origins = prior[pair], 1.0, 0.0, 0.0
            for day in range(days):
                level[day] = seen / exposed
                if time[day] <= 0:
                    continue
                squares = 0.0
                for ahead in range(day, min(day + HORIZON_DAYS, days)):
                    squares += (sold[ahead] - level[day] * time[ahead]) ** 2
                errors, origins = errors + recency[day] * squares, origins + recency[day]
                seen, exposed = keep * seen + sold[day], keep * exposed + time[day]
            level[days] = seen / exposed
            # Neighbouring days share most of their errors, so two count as one reading.
            scores[pair, memory] = -origins / 4 * np.log(errors + 1e-9)
    return levels, scores


@kernel(fastmath=True)
def _spread(
    units: Daily,
    exposure: Daily,
    level: Daily,
    sale_size: NDArray[np.float64],
    recency: NDArray[np.float64],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The doubt and c. The second round cuts outliers by the variance that the first one found."""
    pairs, days = units.shape
    doubt, day_variance = np.zeros(pairs), np.full(pairs, np.inf)
    for pair in range(pairs):
        sold, time, size, both = units[pair], exposure[pair], sale_size[pair], 1e6
        for _ in range(2):
            squares = scale = products = crossed = counted = 0.0
            for day in range(days):
                if time[day] <= 0:
                    continue
                error_sum = mean_sum = error_squares = mean_squares = 0.0
                for ahead in range(day, min(day + HORIZON_DAYS, days)):
                    mean = level[pair, day] * time[ahead]
                    most = _OUTLIER * np.sqrt(size * mean + both * mean * mean)
                    error = min(max(sold[ahead] - mean, -most), most) if mean > 0 else 0.0
                    error_sum, mean_sum = error_sum + error, mean_sum + mean
                    error_squares, mean_squares = (
                        error_squares + error * error,
                        mean_squares + mean * mean,
                    )
                squares += recency[day] * (error_squares - size * mean_sum)
                scale += recency[day] * mean_squares
                products += recency[day] * (error_sum**2 - error_squares)
                crossed += recency[day] * (mean_sum**2 - mean_squares)
                counted += recency[day]
            own = counted / (counted + _PRIOR_DAYS) if scale > 0 and crossed > 0 else 0.0
            own = own if counted < 3 * _PRIOR_DAYS else 1.0
            both = own * squares / max(scale, 1e-9) + (1 - own) * (
                _PRIOR_DAY_VARIANCE + _PRIOR_DOUBT
            )
            doubt[pair] = max(own * products / max(crossed, 1e-9) + (1 - own) * _PRIOR_DOUBT, 0.0)
            day_variance[pair] = both - doubt[pair]
            both = max(both, 0.0)
    return doubt, day_variance
