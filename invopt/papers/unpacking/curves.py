"""The cost drivers as functions of the inventory position y just after a review.

With backorders, review period R, lead time L, shelf capacity V, F refills a review, and D(t) the
demand of t days (Broekmeulen et al., 2016):

    on hand   E[(y − D(R + L))+]                                        equation 4
    short     E[D(R)] − E[(y − D(L))+] + E[(y − D(R + L))+]             equation 5
    backroom  E[(y − V − D(L))+]                                        equation 8
    refills   P(D(R / F) > 0) × Σ P(y − D(L + i R / F) > V), i < F      equation 9

A policy averages these over its positions, so one set of curves prices every policy of a pair.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.quantities import MAX_CASE_SIZE
from invopt.papers.unpacking.costs import Model, PairInputs
from invopt.papers.unpacking.distribution import (
    MASS,
    START,
    Bins,
    capped_mean,
    empty_bins,
    tabulate,
)
from invopt.runtime.compiling import kernel

Curves = NDArray[np.float64]
COST, ON_HAND, SHORT, BACKROOM, REFILLS, _LEFT, _CHANCE = range(7)  # the rows of the curves

# Heuristics: both bound the time for very fast movers.
ALL_POSITIONS = 8192  # if demand can exceed this, only the positions near the best are traced
_ZOOM_POINTS = 1024  # of each coarse grid that looks for the best position


class Workspace(NamedTuple):
    """Arrays that are filled anew for each pair."""

    curves: Curves
    review: Bins  # demand of one review period
    bins: Bins  # demand of any other span
    visits: NDArray[np.float64]  # the renewal density


class PositionGrid(NamedTuple):
    first: float
    step: float
    size: int


class Traced(NamedTuple):
    """Index i of the curves is position `first` + i."""

    first: float
    size: int
    reorder_levels: int  # no policy gains by a reorder level at this index or above
    review_bins: int
    shelf_fill_rate: float


def empty_workspace(model: Model) -> Workspace:
    curves = np.empty((7, ALL_POSITIONS + 2 * MAX_CASE_SIZE))
    return Workspace(curves, empty_bins(), empty_bins(), np.empty(model.largest_min_order))


@kernel
def _sweep(bins: Bins, count: int, grid: PositionGrid, shift: float, curves: Curves) -> float:
    """For y = position − shift, put E[(y − D)+] in _LEFT and P(D < y) in _CHANCE. Return E[D]."""
    passed, chance, moment = 0, 0.0, 0.0
    for index in range(grid.size):
        y = grid.first + index * grid.step - shift
        while passed < count and bins[START, passed + 1] <= y:
            chance += bins[MASS, passed]
            moment += bins[MASS, passed] * (bins[START, passed] + bins[START, passed + 1] - 1) / 2
            passed += 1
        curves[_LEFT, index] = chance * y - moment
        curves[_CHANCE, index] = chance
        if passed < count and bins[START, passed] < y:
            inside = y - bins[START, passed]
            part = bins[MASS, passed] * inside / (bins[START, passed + 1] - bins[START, passed])
            curves[_LEFT, index] += part * (inside + 1) / 2
            curves[_CHANCE, index] += part
    for index in range(passed, count):
        moment += bins[MASS, index] * (bins[START, index] + bins[START, index + 1] - 1) / 2
    return moment


@kernel
def _trace_grid(
    pair: PairInputs,
    frequencies: NDArray[np.float64],
    model: Model,
    grid: PositionGrid,
    sells: float,
    bins: Bins,
    count: int,
    curves: Curves,
) -> None:
    """Equations 4, 5 and 7 to 10 by position; `bins` holds the demand of review plus lead time.

    `sells` is the chance of any demand between two refills.
    """
    demand = _sweep(bins, count, grid, 0.0, curves)
    for index in range(grid.size):
        curves[ON_HAND, index] = curves[_LEFT, index]
        curves[BACKROOM, index] = curves[REFILLS, index] = 0.0
    count = tabulate(pair.mean, pair.variance, frequencies, pair.lead_time_days, bins)
    demand -= _sweep(bins, count, grid, 0.0, curves)
    for index in range(grid.size):
        curves[SHORT, index] = demand - curves[_LEFT, index] + curves[ON_HAND, index]

    overflows = pair.shelf < grid.first + (grid.size - 1) * grid.step
    for refill in range(model.refills_per_review if overflows else 0):
        if refill > 0:
            days = pair.lead_time_days + refill * pair.review_days / model.refills_per_review
            count = tabulate(pair.mean, pair.variance, frequencies, days, bins)
        _sweep(bins, count, grid, pair.shelf, curves)
        for index in range(grid.size):
            curves[REFILLS, index] += sells * curves[_CHANCE, index]
            if refill == 0:
                curves[BACKROOM, index] = curves[_LEFT, index]

    for index in range(grid.size):
        curves[COST, index] = (
            model.holding * pair.pack_cost * pair.review_days * curves[ON_HAND, index]
            + model.penalty * pair.pack_cost * curves[SHORT, index]
            + model.backroom * pair.review_days * curves[BACKROOM, index]
            + model.refill * curves[REFILLS, index]
        )


@kernel
def allowed_short(pair: PairInputs, model: Model) -> float:
    """The most packs that may go short in a review period."""
    return (1 - model.fill_rate) * pair.mean * pair.review_days if model.constrained else np.inf


@kernel
def cheapest_position(curves: Curves, size: int, allowed: float) -> int:
    """The index of the lowest cost among positions that are short by no more than is allowed."""
    best, lowest = size - 1, np.inf
    for index in range(size):
        if curves[COST, index] < lowest and curves[SHORT, index] <= allowed:
            best, lowest = index, curves[COST, index]
    return best


@kernel
def trace(
    pair: PairInputs, frequencies: NDArray[np.float64], model: Model, reach: int, space: Workspace
) -> Traced:
    """Trace the curves for every policy that may be best and spans at most `reach` positions."""
    curves, review, bins = space.curves, space.review, space.bins
    review_bins = tabulate(pair.mean, pair.variance, frequencies, pair.review_days, review)
    between, count = review, review_bins
    refill_days = pair.review_days / model.refills_per_review
    if model.refills_per_review > 1:
        between, count = bins, tabulate(pair.mean, pair.variance, frequencies, refill_days, bins)
    sells = capped_mean(between, count, 1.0)
    shelf_fill_rate = 1.0
    if pair.shelf < between[START, count]:
        shelf_fill_rate = capped_mean(between, count, pair.shelf) / (pair.mean * refill_days)

    days = pair.review_days + pair.lead_time_days
    count = tabulate(pair.mean, pair.variance, frequencies, days, bins)
    # Above all possible demand nothing is short, and every cost grows with the position.
    low, high = 1.0, bins[START, count]
    if high > ALL_POSITIONS:
        while high - low > _ZOOM_POINTS:
            grid = PositionGrid(low, np.ceil((high - low) / _ZOOM_POINTS), _ZOOM_POINTS + 1)
            _trace_grid(pair, frequencies, model, grid, sells, bins, count, curves)
            best = cheapest_position(curves, grid.size, allowed_short(pair, model))
            low, high = max(low + (best - 1) * grid.step, 1.0), low + (best + 1) * grid.step
            count = tabulate(pair.mean, pair.variance, frequencies, days, bins)
        low = max(low - reach, 1.0)
    reorder_levels = int(high - low) + 1
    grid = PositionGrid(low, 1.0, reorder_levels + reach - 1)
    _trace_grid(pair, frequencies, model, grid, sells, bins, count, curves)
    return Traced(low, grid.size, reorder_levels, review_bins, shelf_fill_rate)
