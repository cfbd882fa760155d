"""Seasons: what each week did in earlier years, shrunk from item to category to division.

This is the ratio-to-moving-average method. A series has O lines in a week, where its level over the
52 weeks around, times the season of the levels above it, leads one to expect B. The ratio O / B has
three parts: a season, a swing that does not come back, and Poisson noise. With V the variance of
the first two and ρ the season's share of it, the index from n earlier years is

    ((ΣO + 1/V) / (ΣB + 1/V)) ^ (nρ / (nρ + 1 - ρ)).

The fraction is the gamma-Poisson posterior mean, which removes the noise; the power removes the
swing. V comes from the ratio's variance and ρ from its covariance with the year before. Each level
is done twice: smoothed over the weeks around, and then week by week, for peaks such as Christmas.

A week's index never rests on that week's own sales, so a change of level is not taken for a season.
"""

import numpy as np
import scipy  # its packages are slow to import, and load on first use
from numpy.typing import NDArray

from invopt.domain.items import Items
from invopt.forecast.calendar import SURPRISE, launch_surprise
from invopt.forecast.grids import Grid, by_week
from invopt.forecast.sales import Sales

YEAR = 52  # weeks
FEWEST_WEEKS = YEAR + 2  # this year and the last must overlap, or a trend would pass for a season
MOST_WEEKS = 3 * YEAR + 4
AHEAD_WEEKS = 32  # covers the longest lead time and six weeks more

Weekly = NDArray[np.float64]  # by series and week

# These are heuristics, checked on weekly retail sales and on synthetic chains.
_BANDS = (np.array([1, 2, 3, 4, 3, 2, 1]) / 4, np.ones(1))  # the weights of neighbouring weeks
_REPEATING = ((0.8, 0.6), (0.5, 0.3), (0.5, 0.2))  # the prior of ρ, by level and band
_YEAR_WEIGHTS = np.array([1.0, 0.7, 0.5])  # from the last year back: habits and calendars shift
_PRIOR_READINGS = 8.0  # what a prior of ρ is worth, in independent weeks
_TYPICAL_VARIANCE = 0.05  # of a ratio; weeks with less noise than this all weigh about the same


class SeasonSums:
    """By item and week: the lines, and those expected if each pair had kept its mean rate."""

    def __init__(self, items: Items) -> None:
        self.items = items
        self.observed, self.steady = np.zeros((2, len(items), MOST_WEEKS))

    def add(self, sales: Sales, effect: Grid | float) -> None:
        """Count a store.

        Args:
            sales: With its older sales.
            effect: That of events, by pair and day.
        """
        exposure = sales.uncensored(sales.exposure(effect))
        lines, time = by_week(sales.lines)[:, -MOST_WEEKS:], by_week(exposure)[:, -MOST_WEEKS:]
        begun = lines.cumsum(axis=1) > 0
        launched = launch_surprise((lines > 0).sum(axis=1), time, begun) > SURPRISE
        time *= begun | ~launched[:, None]
        rate = lines.sum(axis=1) / np.maximum(time.sum(axis=1), 1e-9)
        self.observed[sales.item, -lines.shape[1] :] += lines
        self.steady[sales.item, -lines.shape[1] :] += rate[:, None] * time

    def index(self, history_weeks: int) -> NDArray[np.float32]:
        """By item and week, up to AHEAD_WEEKS ahead; no weeks if there is no season.

        Args:
            history_weeks: The past weeks to include. The index has a mean of 1 over them.
        """
        weeks = np.count_nonzero(self.steady.any(axis=0).cumsum())
        lives = (self.steady.cumsum(axis=1) > 0).sum(axis=1)
        old = np.flatnonzero(lives >= FEWEST_WEEKS)
        if not len(old):
            return np.ones((len(self.items), 0), np.float32)
        observed, steady = self.observed[old, -weeks:], self.steady[old, -weeks:]
        item = np.arange(len(self.items))
        groups = (0 * item, self.items.category_number, item)
        index = np.ones((len(self.items), history_weeks + AHEAD_WEEKS))
        fitted = np.ones_like(observed)  # what the levels above explain of each week, noise apart
        for group, repeating in zip(groups, _REPEATING, strict=True):
            rows = np.flatnonzero(group[old] >= 0)
            series, member = np.unique(group[old][rows], return_inverse=True)
            if not len(series):
                continue
            expected = steady * fitted
            expected *= _around(observed, steady) / np.maximum(_around(expected, steady), 1e-9)
            sums = np.zeros((2, len(series), weeks))
            np.add.at(sums[0], member, observed[rows])
            np.add.at(sums[1], member, expected[rows])
            place = np.minimum(np.searchsorted(series, group), len(series) - 1)
            within = series[place] == group
            for band, prior in zip(_BANDS, repeating, strict=True):
                ahead, own = _band(sums[0], sums[1], band, prior, history_weeks)
                index[within] *= ahead[place[within]]
                fitted[rows] *= own[member]
                sums[1] *= own
        return (index / index[:, :history_weeks].mean(axis=1, keepdims=True)).astype(np.float32)


def _around(values: Weekly, alive: Weekly) -> Weekly:
    """The sum over the 52 weeks around each week, or the nearest 52 of the series' life."""
    weeks = values.shape[1]
    born = (alive > 0).argmax(axis=1)[:, None]
    first = np.clip(np.arange(weeks) - YEAR // 2, born, weeks - YEAR)
    running = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
    return np.take_along_axis(running, first + YEAR, 1) - np.take_along_axis(running, first, 1)


def _band(
    observed: Weekly, expected: Weekly, band: NDArray[np.float64], prior: float, history_weeks: int
) -> tuple[Weekly, Weekly]:
    """The index of the history and the weeks ahead, and each past week's own ratio less noise."""
    length = band.sum() ** 2 / (band @ band)  # the weeks that make one independent reading
    # Scaled so that the smoothed counts have the variance of Poisson counts.
    seen, base = (
        scipy.ndimage.convolve1d(values, band * length / band.sum(), axis=1, mode="constant")
        * (expected > 0)
        for values in (observed, expected)
    )
    variance, repeating = _variances(seen, base, length, prior)

    weeks = seen.shape[1]
    week = np.arange(weeks - history_weeks, weeks + AHEAD_WEEKS)
    earlier = week[:, None] - YEAR * np.arange(1, len(_YEAR_WEIGHTS) + 1)
    known = ((earlier >= 0) & (earlier < weeks)) * _YEAR_WEIGHTS
    past_seen, past_base = (
        values[:, np.clip(earlier, 0, weeks - 1)] * known for values in (seen, base)
    )
    total = past_base.sum(axis=2)
    years = total**2 / np.maximum((past_base**2).sum(axis=2), 1e-18)  # their effective number
    power = years * repeating / (years * repeating + 1 - repeating)
    index = ((past_seen.sum(axis=2) * variance + 1) / (total * variance + 1)) ** power
    if length > 1:
        # Weeks without an earlier year take the first index there is, so only changes count.
        first = (total > 0).argmax(axis=1)[:, None]
        index = np.take_along_axis(index, np.maximum(np.arange(index.shape[1]), first), 1)
    return index, (seen * variance + 1) / (base * variance + 1)


def _variances(seen: Weekly, base: Weekly, length: float, prior: float) -> tuple[Weekly, Weekly]:
    """V and ρ of each series, as columns, each shrunk toward that of all the series."""
    noise = 1 / np.maximum(base, 1e-9)
    # Freeman and Tukey's root makes the noise of a count 1 / base, and tames the peaks.
    off = (np.sqrt(seen) + np.sqrt(seen + 1) - np.sqrt(4 * base + 1)) * np.sqrt(noise)
    noise *= np.minimum(1.06, 1.6 * base / (0.5 + base))  # it falls short for counts under 1
    precision = (base > 0) * _TYPICAL_VARIANCE / (1 / np.maximum(base, 1e-9) + _TYPICAL_VARIANCE)

    def mean(values: Weekly, weight: Weekly) -> tuple[Weekly, Weekly]:
        readings = weight.sum(axis=1, keepdims=True)
        total = (weight * values).sum(axis=1, keepdims=True)
        return total / np.maximum(readings, 1e-9), readings / length

    own, readings = mean(off**2 - noise, precision**2)
    pooled = max((own * readings).sum() / max(readings.sum(), 1e-9), 1e-4)
    # A variance has a relative variance of 2 a reading, and series differ by about their mean.
    variance = np.maximum((readings * own + 2 * pooled) / (readings + 2), 1e-4)

    # Weeks with less noise than signal tell how much of it comes back.
    clear = (base > 0) * variance / (variance + 1 / np.maximum(base, 1e-9))
    both = clear[:, YEAR:] * clear[:, :-YEAR]
    again, readings = mean(off[:, YEAR:] * off[:, :-YEAR] / variance, both)
    there, _ = mean(((off**2 - noise)[:, YEAR:] + (off**2 - noise)[:, :-YEAR]) / 2 / variance, both)
    again, there = readings * again, readings * np.maximum(there, 0)
    usual = (again.sum() + _PRIOR_READINGS * prior) / (there.sum() + _PRIOR_READINGS)
    repeating = (again + _PRIOR_READINGS * usual) / (there + _PRIOR_READINGS)
    return variance, np.clip(repeating, 0.0, 0.98)
