"""The variance of an item's rate at a dc, of which its stores share a part.

With m a pair's demand and v the relative variance of its rate, that of the stores' sum is

    (Σ m² v + c ((Σ m)² − Σ m²)) / (Σ m)²,

where c is the relative covariance of two stores' errors. It is measured on past weeks, each
forecast from the weeks before: with e a pair's error, c = ((Σ e)² − Σ e²) / ((Σ m)² − Σ m²).
The same ratio over items, in place of stores, gives the variance that all items have in common.
"""

import numpy as np

from invopt.dc.warehouse.model.demand import Floats
from invopt.domain.history import StoreHistory
from invopt.forecast.censoring.days import MISSING
from invopt.forecast.grids import by_week
from invopt.forecast.result import Forecast

# Heuristics: enough weeks to measure a covariance, and few enough to follow a change.
PAST_WEEKS = 16  # whose errors count
_BASE_WEEKS = 8  # from which a past week is forecast
_ITEM_SPREAD = 0.05  # of c between items; an item measured this well has half the greatest weight
_MOST_SHARED, _MOST_COMMON = 1.0, 0.1


def past_errors(history: StoreHistory, forecast: Forecast, weeks_behind: int) -> Floats:
    """Return errors and expected lines × pair × past week. The last week ends on the dc's date."""
    days = forecast.seen.shape[1]
    seen = (forecast.seen < MISSING) & (np.arange(days) >= forecast.start[:, None])
    cell = np.searchsorted(forecast.item, history.lines.item) * days
    cell += history.lines.day - (history.as_of_day - days)
    lines = by_week(np.bincount(cell, minlength=seen.size).reshape(seen.shape) * seen * 1.0)
    exposure = by_week(seen * forecast.calendar.exposure * forecast.pattern(range(-days, 0)))
    week = np.arange(lines.shape[1])
    before = (week[:, None] < week) & (week[:, None] >= week - _BASE_WEEKS)
    base = exposure @ before
    known = (base > 2 * exposure) & (week >= _BASE_WEEKS)
    expected = known * exposure * (lines @ before) / np.maximum(base, 1e-9)
    both = np.array([known * lines - expected, expected])
    return np.pad(both, ((0, 0), (0, 0), (PAST_WEEKS, weeks_behind)))[..., -PAST_WEEKS:]


def shared_covariance(sums: Floats, squares: Floats) -> Floats:
    """Each item's c, shrunk toward that of all items. Both are `past_errors` summed over stores."""
    error, scale = (sums**2 - squares).sum(axis=2)
    measured = scale > 1e-6 * squares[1].sum(axis=1)
    if not measured.any():
        return np.zeros(len(scale))
    scale = np.where(measured, scale, 1.0)
    own = error / scale
    noise = np.where(measured, 2 * squares[0].sum(axis=1) ** 2 / PAST_WEEKS / scale**2, np.inf)
    usual = max(np.average(own, weights=1 / (noise + _ITEM_SPREAD**2)), 0.0)
    spread = max(usual, _ITEM_SPREAD / 5) ** 2  # items differ by about their mean
    return (usual + (own - usual) * spread / (spread + noise)).clip(0, _MOST_SHARED)


def common_variance(sums: Floats) -> float:
    error, scale = (sums.sum(axis=1) ** 2 - (sums**2).sum(axis=1)).sum(axis=1)
    return float(np.clip(error / scale, 0, _MOST_COMMON)) if scale > 1e-6 else 0.0
