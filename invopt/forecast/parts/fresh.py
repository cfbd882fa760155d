"""The forecast of perishable pairs, which is used day by day and so is fitted day by day.

These are the predictors of the meat and seafood model of Zhang et al. (2014). On top of the
exposure that every pair has, with its promotions and holidays, a day's units have the mean

    f = level × exposure × the pair's own weekday × the store's week of the month

and the variance a f + c f², where a is the size of a sale. The two factors are shrunk toward 1 as
far as noise explains them (James and Stein 1961). The level is exponentially smoothed under several
half-lives, averaged by how well each forecast the 8 days after every past day. Those same errors
give c, and their covariance from one day to another gives the level's relative variance.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from invopt.domain.days import weekday

Daily = NDArray[np.float64]  # by pair and day

HALF_LIVES_DAYS = np.array([2.0, 4, 8, 16, 40, 120])
HORIZON_DAYS = 8  # from the last day known to the last that a week's orders arrive on
# The rest are heuristics, checked on a bakery's and a restaurant's demand.
_SMOOTHING_DAYS, _MEMORY_DAYS = (
    21.0,
    70.0,
)  # half-lives: of the baseline, and of a past day's weight
_PRIOR_DAYS = 7.0  # what the priors of c and of the level's variance are worth
_PRIOR_DAY_VARIANCE, _PRIOR_LEVEL_VARIANCE = 0.05, 0.03
_OUTLIER = 3.5  # deviations, to which an error is cut
_SILENT_DAYS, _SILENT_SURPRISE = 3, 9.0  # after such a silence, the level halves every so many days


class Fresh(NamedTuple):
    """By pair."""

    level: NDArray[np.float64]  # base units for each unit of exposure
    level_variance: NDArray[np.float64]  # relative to its square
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
    exposure *= by_month_week[_month_week_of(days)]

    levels, scores = _smooth(units, exposure, prior, recency)
    # A pair's own record counts with the store's, in which all its pairs together are worth two.
    scores += 2 * scores.mean(axis=0)
    weight = np.exp(scores - scores.max(axis=1, keepdims=True))
    level = np.einsum("ph,phd->pd", weight / weight.sum(axis=1, keepdims=True), levels)
    level_variance, day_variance = _variances(units, exposure, level, sale_size, recency)

    silent = ~(units > 0)[:, ::-1].cumsum(axis=1).astype(bool)[:, ::-1]
    expected = level[np.arange(len(units)), (~silent).sum(axis=1)][:, None] * exposure * silent
    both = np.maximum(day_variance + level_variance, 0)
    surprise = (expected / (sale_size[:, None] + both[:, None] * expected)).sum(axis=1)
    halvings = np.maximum((expected > 0).sum(axis=1) / _SILENT_DAYS - 1, 0)
    latest = level[:, -1] * 0.5 ** (halvings * (surprise > _SILENT_SURPRISE))
    return Fresh(latest, level_variance, day_variance, by_weekday, by_month_week)


def factors_on(fresh: Fresh, days: NDArray[np.int64]) -> Daily:
    return fresh.weekday_factor[:, weekday(days)] * fresh.month_week_factor[_month_week_of(days)]


def _month_week_of(days: NDArray[np.int64]) -> NDArray[np.int64]:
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
    precision = 1 / (noise + noise.min(axis=1, keepdims=True, initial=1.0)) ** 2
    excess = (precision * ((ratio - 1) ** 2 - 1.5 * np.minimum(noise, 1e9))).sum(axis=1)
    variance = np.maximum(excess / np.maximum(precision.sum(axis=1), 1e-18), 0)[:, None]
    return np.maximum(1 + (ratio - 1) * variance / (variance + noise), 0.01)


def _month_week_factors(
    units: Daily, expected: Daily, days: NDArray[np.int64]
) -> NDArray[np.float64]:
    """Each month gives one reading of each of its weeks, over all the store's fresh pairs."""
    scale = 1 / np.maximum(expected.mean(axis=1), 1e-9)
    month = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    cell = (month - month[0]) * 5 + _month_week_of(days)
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


def _ahead(daily: Daily) -> NDArray[np.float64]:
    """By days ahead, pair and day of origin: the value then, or 0 past the history's end."""
    padded = np.pad(daily, ((0, 0), (0, HORIZON_DAYS - 1)))
    return sliding_window_view(padded, daily.shape[1], axis=1).swapaxes(0, 1)


def _smooth(
    units: Daily, exposure: Daily, prior: NDArray[np.float64], recency: NDArray[np.float64]
) -> tuple[NDArray[np.float64], Daily]:
    """By pair and half-life: the level before each day and after the last, and the score."""
    counts = exposure > 0
    keep = np.where(counts.T[:, :, None], 0.5 ** (1 / HALF_LIVES_DAYS), 1.0)
    added = np.stack([(units * counts).T, exposure.T], axis=1)[..., None]
    sums = np.ones((len(keep) + 1, 2, *keep.shape[1:]))  # discounted units and exposure
    sums[0, 0] = prior[:, None]
    for day in range(len(keep)):
        sums[day + 1] = keep[day] * sums[day] + added[day]
    levels = (sums[:, 0] / sums[:, 1]).T.copy()
    ahead = zip(_ahead(units), _ahead(exposure), strict=True)
    squares = sum((sold - levels[..., :-1] * time) ** 2 for sold, time in ahead)
    errors = (squares * counts) @ recency
    # Neighbouring days share most of their errors, so two count as one reading.
    return levels.swapaxes(0, 1), (-(counts @ recency) / 4 * np.log(errors + 1e-9)).T


def _variances(
    units: Daily,
    exposure: Daily,
    level: Daily,
    sale_size: NDArray[np.float64],
    recency: NDArray[np.float64],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The level's relative variance, and c. A second round cuts outliers by the first one's."""
    origin = recency * (exposure > 0)

    def total(daily: Daily) -> NDArray[np.float64]:
        return (origin * daily).sum(axis=1)

    mean = level[:, :-1] * _ahead(exposure)
    scale = total((mean**2).sum(axis=0))
    crossed = total(mean.sum(axis=0) ** 2 - (mean**2).sum(axis=0))
    days = origin.sum(axis=1)
    own = days / (days + _PRIOR_DAYS) * ((scale > 0) & (crossed > 0))
    own[days >= 3 * _PRIOR_DAYS] = 1
    both = np.full(len(units), 1e6)  # the sum of the two variances
    for _ in range(2):
        most = _OUTLIER * np.sqrt(mean * (sale_size[:, None] + both.clip(min=0)[:, None] * mean))
        error = np.clip(_ahead(units) - mean, -most, most)
        squares = (error**2).sum(axis=0)
        excess = total(squares - sale_size[:, None] * mean.sum(axis=0)) / np.maximum(scale, 1e-9)
        both = own * excess + (1 - own) * (_PRIOR_DAY_VARIANCE + _PRIOR_LEVEL_VARIANCE)
    covariance = total(error.sum(axis=0) ** 2 - squares) / np.maximum(crossed, 1e-9)
    level_variance = np.maximum(own * covariance + (1 - own) * _PRIOR_LEVEL_VARIANCE, 0)
    return level_variance, both - level_variance
