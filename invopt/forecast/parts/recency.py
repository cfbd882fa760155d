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

from invopt.runtime.compiling import kernel

HALF_LIVES_DAYS = np.array([math.inf, 120, 40, 14, 6])  # each about a third of the last
_DISCOUNTS = 0.5 ** (7 / HALF_LIVES_DAYS)
# The next four are heuristics.
_PRIOR_VOTES = np.array([2.0, 0.5, 0.5, 0.5, 0.5])  # in series; with few, steady demand is favoured
_PEAK = 1.25  # times the mean exposure: a week counts for no more, as a peak's height is uncertain
_STEADY_LINES = 8.0  # a trend must show in about so many lines to outweigh the series' mean
_POOLED_WEEKS = 15  # weeks with several lines at which a series' own dispersion counts for half
# The power on the likelihood. Real weeks have longer tails than the model's, so one odd week would
# pick the memory. Tuned on the public sets.
TEMPER = 0.5
_ROUNDS = 20  # of expectation maximisation
_ROOT_HALF_BITS = int(np.sqrt(0.5).view(np.int64))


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
    fit, rate, variance = _filter(series, dispersion, _DISCOUNTS)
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
    # Poisson lines split binomially between two weeks: sum the squared errors and their means.
    before = series.exposure[:, :-1]
    after = series.exposure[:, 1:]
    both = (series.lines[:, :-1] + series.lines[:, 1:]) * ((before > 0) & (after > 0))
    share = after / np.maximum(before + after, 1e-300)
    change = ((series.lines[:, 1:] - both * share) ** 2 * (both > 0)).sum(axis=1)
    own = change / np.maximum((both * share * (1 - share)).sum(axis=1), 1e-9)
    active = (both > 1).sum(axis=1)
    # Swings of the rate add to φ in proportion to the weekly lines, so the prior of φ - 1 is a
    # straight line in those, fitted to all the series.
    weekly = series.lines.sum(axis=1) / np.maximum(np.count_nonzero(series.exposure, axis=1), 1)
    design = np.column_stack([np.ones(len(own)), weekly])
    usual = np.full(len(own), (active @ own + _POOLED_WEEKS) / (active.sum() + _POOLED_WEEKS))
    for _ in range(2 if len(own) else 0):
        weighted = design.T * (active / np.maximum(usual, 1) ** 2)
        line = _fit_line(weighted @ design + _POOLED_WEEKS * np.eye(2), weighted @ (own - 1))
        usual = 1 + design @ line
    return np.maximum((active * own + _POOLED_WEEKS * usual) / (active + _POOLED_WEEKS), 1.0)


def _fit_line(squares: NDArray[np.float64], moments: NDArray[np.float64]) -> NDArray[np.float64]:
    """Least squares for two coefficients that may not be negative, from the normal equations."""
    both = np.linalg.solve(squares, moments).astype(float)
    if both.min() >= 0:
        return both
    alone = np.maximum(moments, 0) / squares.diagonal()
    return alone * (np.arange(2) == np.argmax(alone * moments))


def _filter(
    series: Series, dispersion: NDArray[np.float64], discounts: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The log likelihood, the rate and its relative variance, each by series and discount."""
    whole = series.whole_exposure
    usual = _PEAK * whole.sum(axis=1) / np.maximum(np.count_nonzero(whole, axis=1), 1)
    results = np.empty((3, len(dispersion), len(discounts)))
    _follow(series, dispersion, usual, discounts, results)
    return results


@kernel(fastmath=True)
def _follow(
    series: Series,
    dispersion: NDArray[np.float64],
    usual: NDArray[np.float64],
    discounts: NDArray[np.float64],
    results: NDArray[np.float64],
) -> None:
    """A week's count is negative binomial, of a size and with variance (1 + excess) × mean."""
    work = np.empty((3, series.lines.shape[1]))
    weight, size, excess = work[0], work[1], work[2]
    for row in range(len(dispersion)):
        lines, exposure, noise = series.lines[row], series.exposure[row], dispersion[row]
        for week in range(len(lines)):
            whole = max(series.whole_exposure[row, week], 1e-100)
            weight[week] = min(usual[row] / whole, 1.0) / noise
        for memory in range(len(discounts)):
            shape, time = series.prior_lines[row], series.prior_exposure[row]
            seen_lines = seen_time = fit = 0.0
            for week in range(len(lines)):
                size[week], excess[week] = shape + seen_lines, time + seen_time
                if exposure[week] > 0:
                    seen_lines = discounts[memory] * (seen_lines + lines[week] * weight[week])
                    seen_time = discounts[memory] * (seen_time + exposure[week] * weight[week])
            # Apart from the recursion, so that the weeks go through the vector registers.
            for week in range(len(lines)):
                share = max(exposure[week], 1e-100) / excess[week]
                excess[week] = noise - 1 + share
                size[week] *= share / excess[week]
                fit -= (size[week] + lines[week]) * _log(1 + excess[week]) * (exposure[week] > 0)
            results[0, row, memory] = fit + _log_ways(lines, exposure, size, excess)
            results[1, row, memory] = (shape + seen_lines) / (time + seen_time)
            results[2, row, memory] = 1 / (shape + seen_lines)


@kernel(fastmath=True)
def _log_ways(
    lines: NDArray[np.float64],
    exposure: NDArray[np.float64],
    size: NDArray[np.float64],
    excess: NDArray[np.float64],
) -> float:
    """The sum over the weeks of log(excess^lines × Γ(size + lines) / Γ(size))."""
    total, product = 0.0, 1.0
    for week in range(len(lines)):
        count = lines[week]
        if count <= 0 or exposure[week] <= 0:
            continue
        if count > 12:
            total += math.lgamma(size[week] + count) - math.lgamma(size[week])
            total += count * math.log(excess[week])
            continue
        for line in range(int(count)):
            product *= (size[week] + line) * excess[week]
        if not 1e-50 < product < 1e50:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@kernel(fastmath=True, inline="always")
def _log(value: float) -> float:
    """To 12 digits, in a form that vectorises: log(2^e m) = e log 2 + 2 artanh((m-1)/(m+1))."""
    bits = np.float64(value).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> 52  # so that m lies between √½ and √2
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    z = (mantissa - 1) / (mantissa + 1)
    y = z * z
    series = 1 + y * (1 / 3 + y * (1 / 5 + y * (1 / 7 + y * (1 / 9 + y * (1 / 11 + y / 13)))))
    return power * math.log(2.0) + 2 * z * series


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
