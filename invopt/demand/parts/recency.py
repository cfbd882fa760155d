"""How far back to look: weekly counts of lines, under the memory that predicts them best.

Each series is tracked by a discounted gamma-Poisson filter (Harvey and Fernandes 1989). With n
lines in exposure E each week, dispersion φ and discount δ,

    a ← δ (a + n / φ),    b ← δ (b + E / φ),    rate = (a₀ + a) / (b₀ + b),

where a₀ and b₀ are the prior. The rate's relative variance is 1 / (a₀ + a), and grows by the share
1 - δ for each further week ahead. Several discounts are averaged by how well each predicted every
week from the weeks before. The prior odds of each discount are fitted to all the series at once by
expectation maximisation (empirical Bayes).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from invopt.runtime.compiling import kernel

HALF_LIVES_DAYS = np.array([math.inf, 120, 40, 14, 6])  # each about a third of the last
_DISCOUNTS = 0.5 ** (7 / HALF_LIVES_DAYS)
# The rest is by judgement.
_PRIOR_VOTES = np.array([2.0, 0.5, 0.5, 0.5, 0.5])  # in series; with few, steady demand is favoured
_PEAK = 1.25  # times the mean exposure: a week counts for no more, as a peak's height is uncertain
_STEADY_LINES = 8.0  # a trend must show in about so many lines before it is believed
_POOLED_WEEKS = 15  # weeks with several lines at which a series' own dispersion counts for half
# The power on the likelihood. Real weeks have longer tails than the model's, so one odd week would
# pick the memory. Chosen on the public sets.
TEMPER = 0.5
_ROUNDS = 20  # of expectation maximisation


class Series(NamedTuple):
    """A row for each series."""

    lines: NDArray[np.float64]  # by week
    exposure: NDArray[np.float64]  # by week
    prior_lines: NDArray[np.float64]
    prior_exposure: NDArray[np.float64]
    # By week, had the shelf hidden nothing. Peaks are told by this: a week keeps more of its
    # exposure the less it sells, so cutting the weight of those weeks would raise the rate.
    whole_exposure: NDArray[np.float64]


class Tracked(NamedTuple):
    rate: NDArray[np.float64]  # lines for each unit of exposure, now
    rate_variance: NDArray[np.float64]  # relative to the rate's square
    drift: NDArray[np.float64]  # what each further week adds to that
    dispersion: NDArray[np.float64]
    discount: NDArray[np.float64]  # the weight of a week relative to the next


def around_mean(lines: NDArray[np.float64], exposure: NDArray[np.float64]) -> Series:
    """Series whose prior is their own mean."""
    prior_exposure = (
        _STEADY_LINES * np.maximum(exposure.sum(axis=1), 1e-9) / np.maximum(lines.sum(axis=1), 1e-9)
    )
    return Series(lines, exposure, np.full(len(lines), _STEADY_LINES), prior_exposure, exposure)


def track(series: Series) -> Tracked:
    dispersion = _dispersion(series)
    results = np.empty((3, len(dispersion), len(_DISCOUNTS)))
    _filter(series, dispersion, _DISCOUNTS, results)
    fit, rate, variance = results
    likelihood = np.exp(TEMPER * (fit - fit.max(axis=1, keepdims=True)))
    odds = _PRIOR_VOTES
    for _ in range(_ROUNDS):
        odds = odds * ((1 / (likelihood @ odds)) @ likelihood) + _PRIOR_VOTES
    weight = likelihood * odds / (likelihood @ odds)[:, None]
    mean = (weight * rate).sum(axis=1)
    square = (weight * rate**2 * (1 + variance)).sum(axis=1)
    drift = (weight * rate**2 * variance) @ (1 - _DISCOUNTS) / mean**2
    return Tracked(
        mean, np.maximum(square / mean**2 - 1, 0), drift, dispersion, weight @ _DISCOUNTS
    )


def _dispersion(series: Series) -> NDArray[np.float64]:
    """Variance over mean, from neighbouring weeks so that a trend is not taken for noise."""
    sums = np.zeros((3, len(series.lines)))
    _compare_weeks(series, sums)
    change, expected, active = sums
    own = change / np.maximum(expected, 1e-9)
    # Swings of the rate add to φ in proportion to the weekly lines, so the prior of φ - 1 is a
    # straight line in those, fitted to all the series.
    weekly = series.lines.sum(axis=1) / np.maximum(np.count_nonzero(series.exposure, axis=1), 1)
    design = np.column_stack([np.ones(len(own)), weekly])
    usual = np.full(len(own), (active @ own + _POOLED_WEEKS) / (active.sum() + _POOLED_WEEKS))
    for _ in range(2 if len(own) else 0):
        scale = np.sqrt(active) / np.maximum(usual, 1)
        prior = np.sqrt(_POOLED_WEEKS) * np.diag([1, 1.0])
        line = nnls(
            np.vstack([design * scale[:, None], prior]), np.append((own - 1) * scale, [0, 0])
        )[0]
        usual = 1 + design @ line
    return np.maximum((active * own + _POOLED_WEEKS * usual) / (active + _POOLED_WEEKS), 1.0)


@kernel
def _compare_weeks(series: Series, sums: NDArray[np.float64]) -> None:
    """Poisson lines split binomially between two weeks: sum the squared errors and their means."""
    lines, exposure = series.lines, series.exposure
    for row in range(len(lines)):
        for week in range(1, lines.shape[1]):
            both = lines[row, week - 1] + lines[row, week]
            if both > 0 and exposure[row, week - 1] > 0 and exposure[row, week] > 0:
                share = exposure[row, week] / (exposure[row, week - 1] + exposure[row, week])
                sums[0, row] += (lines[row, week] - both * share) ** 2
                sums[1, row] += both * share * (1 - share)
                sums[2, row] += both > 1


@kernel(fastmath=True)
def _filter(
    series: Series,
    dispersion: NDArray[np.float64],
    discounts: NDArray[np.float64],
    results: NDArray[np.float64],
) -> None:
    """For each series and memory: the log likelihood, the rate and its relative variance."""
    for row in range(len(dispersion)):
        noise, usual, weeks = dispersion[row], 0.0, 0
        for exposure in series.whole_exposure[row]:
            usual, weeks = usual + exposure, weeks + (exposure > 0)
        usual *= _PEAK / max(weeks, 1)
        for memory in range(len(discounts)):
            seen_lines = seen_exposure = fit = 0.0
            for week in range(series.lines.shape[1]):
                lines, exposure = series.lines[row, week], series.exposure[row, week]
                if exposure <= 0:
                    continue
                # The week's count is negative binomial, with variance (1 + excess) * mean.
                share = exposure / (series.prior_exposure[row] + seen_exposure)
                excess = noise - 1 + share
                size = (series.prior_lines[row] + seen_lines) * share / excess
                fit -= (size + lines) * math.log(1 + excess)
                if lines > 12:
                    fit += math.lgamma(size + lines) - math.lgamma(size) + lines * math.log(excess)
                elif lines > 0:
                    product = 1.0
                    for line in range(int(lines)):
                        product *= (size + line) * excess
                    fit += math.log(product)
                weight = min(usual / series.whole_exposure[row, week], 1.0) / noise
                seen_lines = discounts[memory] * (seen_lines + lines * weight)
                seen_exposure = discounts[memory] * (seen_exposure + exposure * weight)
            shape = series.prior_lines[row] + seen_lines
            results[0, row, memory] = fit
            results[1, row, memory] = shape / (series.prior_exposure[row] + seen_exposure)
            results[2, row, memory] = 1 / shape


def trend_of(series: Series) -> NDArray[np.float64]:
    """Each week's rate relative to the last week's, by two-sided exponential smoothing."""
    tracked = track(series)
    both = np.stack([series.lines, series.exposure]) / tracked.dispersion[:, None]
    forward, backward = both.copy(), both.copy()
    for week in range(1, both.shape[2]):
        forward[..., week] += tracked.discount * forward[..., week - 1]
        backward[..., -1 - week] += tracked.discount * backward[..., -week]
    lines, exposure = forward + backward - both
    rate = (lines + series.prior_lines[:, None]) / (exposure + series.prior_exposure[:, None])
    return rate / rate[:, -1:]
