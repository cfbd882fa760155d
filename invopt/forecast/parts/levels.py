"""Each pair's level: its lines on an ordinary day.

A pair's level is gamma-Poisson: its prior is the item's share of traffic in the division's other
stores, times this store's traffic, and `recency` updates that with the pair's own weeks. With
CV² the variance of that share among stores and n the other stores' lines, the prior is worth

    n / (CV² n + 1 + CV²)

lines: the shape of a gamma whose relative variance, (1 + CV²)(1 + 1/n) - 1, joins the difference
between stores with the error of the others' rate.
"""

import numpy as np
from numpy.typing import NDArray

from invopt.forecast.calendar import launch_surprise, launches
from invopt.forecast.cleaning import Cleaned
from invopt.forecast.grids import by_week, days_with
from invopt.forecast.parts.recency import Series, Tracked, track
from invopt.forecast.priors import Priors

VAGUE_LINES = 0.5  # the shape of Jeffreys' prior for a Poisson rate


def start_of(cleaned: Cleaned, priors: Priors) -> NDArray[np.int64]:
    """The item's launch in this store, else its launch in the division, else the first day."""
    sales = cleaned.sales
    selling = sales.lines > 0
    days = np.arange(selling.shape[1])
    start = np.clip(priors.launch_day[sales.item] - sales.first_day, 0, len(days))
    rows = np.flatnonzero(selling.any(axis=1))
    first = selling[rows].argmax(axis=1)
    start[rows] = np.minimum(start[rows], first)
    exposure = cleaned.exposure[rows] * (days >= start[rows, None])
    here = launches(launch_surprise(days_with(selling)[rows], exposure, days >= first[:, None]))
    start[rows[here]] = first[here]
    return start


def levels_of(
    cleaned: Cleaned, start: NDArray[np.int64], priors: Priors, has_sold: NDArray[np.bool_]
) -> Tracked:
    """The level is 0 where neither the store nor its division has a line to go by."""
    item, weekly = cleaned.sales.item, by_week(cleaned.sales.lines)
    lines = weekly.sum(axis=1)
    exposure = by_week(cleaned.exposure, start)
    trend = priors.trend[item, priors.trend.shape[1] - weekly.shape[1] :]
    trend = np.where(trend > 0, trend, 1.0)
    other_traffic = priors.traffic[item] - cleaned.traffic * (exposure * trend).sum(axis=1)
    others = np.maximum(priors.lines[item] - lines, 0) * (other_traffic > 1)
    # The item's trend in the division counts by the other stores' share of its lines.
    exposure *= 1 + (others / np.maximum(others + lines, 1))[:, None] * (trend - 1)

    pooled_rate = cleaned.traffic * (others + VAGUE_LINES) / np.maximum(other_traffic, 1)
    # CV² is raised until the pair lies within two deviations of the prior, on a log scale, so
    # that a store which is unlike the others keeps its own rate.
    time = exposure.sum(axis=1)
    surprise = np.log((lines + VAGUE_LINES) / (pooled_rate * time + VAGUE_LINES))
    unlike = np.maximum(priors.store_variance[item], surprise**2 / 4 - 1 / (lines + VAGUE_LINES))
    prior_lines = others / (unlike * others + 1 + unlike)
    prior_exposure = prior_lines / np.maximum(pooled_rate, 1e-12)
    # Without other stores, the prior is a vague one at the pair's own mean.
    alone = others == 0
    prior_lines[alone] = VAGUE_LINES
    prior_exposure[alone] = np.maximum(VAGUE_LINES * time / np.maximum(lines, 1), 1e-9)[alone]

    # A pair that has not sold has no weeks to weigh against each other.
    rate = prior_lines / (prior_exposure + time)
    tracked = Tracked(rate, 1 / prior_lines, np.zeros(len(item)), *np.ones((2, len(item))))
    rows = np.flatnonzero(has_sold & (lines > 0))
    unhidden = exposure[rows] / np.maximum(cleaned.in_stock[rows], 1e-9)
    own = track(
        Series(weekly[rows], exposure[rows], prior_lines[rows], prior_exposure[rows], unhidden)
    )
    for whole, part in zip(tracked, own, strict=True):
        whole[rows] = part
    tracked.rate[alone & (lines == 0)] = 0.0
    return tracked
