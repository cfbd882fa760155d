"""The search for a perishable pair's levels, by simulation with common random numbers.

Seven free levels would fit the luck of the simulated weeks. So the search first moves one number
for all the days, z in

    S = m + (z + w t) σ,

where m and σ are the mean and deviation of the demand that a review must provide for, and t is the
log of the next days' demand over those days': what is left before a busy day will sell, and before
a quiet one it spoils. Then it moves w. Only then is each day's S moved by itself, where the days
differ, and such a move stands if its saving is beyond chance. Where an order line has a cost, a few
distances between s and S are tried too.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.policies.perishable.weeks import Weeks, first_half, trial
from invopt.policies.rules import Limits, within
from invopt.runtime.compiling import LEAN, kernel

# By judgement.
_FIRST_STRIDE, _LAST_STRIDE = 0.8, 0.2  # of z
_TILT_STRIDE = 0.5  # of w
_DAY_STRIDE = 0.4  # of σ, for a day's own move
_SIGNIFICANT = 0.75  # standard errors, which overstate the luck that is left in a Latin hypercube


class Needs(NamedTuple):
    """By day of the simulation. A day with a deviation of 0 has no order."""

    mean: NDArray[np.float64]
    deviation: NDArray[np.float64]
    tilt: NDArray[np.float64]  # t
    free: tuple[int, int]  # the first and end day whose levels may move by themselves
    limits: Limits
    most_short: float  # base units, in a simulated week


@kernel(**LEAN)
def set_level(weeks: Weeks, needs: Needs, day: int, order_up_to: float, gap: int) -> None:
    step = weeks.aging.terms.step
    high = max(int(order_up_to / step + 0.5), 0) * step
    policy = (
        within((max(high - gap, 0), high), needs.limits) if needs.deviation[day] > 0 else (0, 0)
    )
    weeks.aging.levels[day, 0], weeks.aging.levels[day, 1] = policy


@kernel(**LEAN)
def _try(weeks: Weeks, needs: Needs, z: float, gap: int, to_beat: float) -> tuple[float, float]:
    for day in range(len(needs.mean)):
        set_level(
            weeks,
            needs,
            day,
            needs.mean[day] + z * needs.deviation[day] + gap - weeks.aging.terms.step,
            gap,
        )
    return trial(weeks, False, to_beat)


@kernel(**LEAN)
def _descend(
    weeks: Weeks, needs: Needs, z: float, gap: int, stride: float, last: float
) -> tuple[float, float]:
    """The best z from this one on, and its cost."""
    least, direction, turned = _try(weeks, needs, z, gap, math.inf)[0], 1, False
    half = first_half(weeks.cost)
    while stride >= last:
        # Only a long stride is dropped at half-time: a short one changes too little to tell.
        to_beat = half if stride > _LAST_STRIDE else math.inf
        cost = _try(weeks, needs, z + direction * stride, gap, to_beat)[0]
        if cost < least * (1 - math.copysign(1e-9, least)):
            z, least, turned = z + direction * stride, cost, True
            half = first_half(weeks.cost)
        elif turned:
            stride, turned = stride / 2, False
        else:
            direction, turned = -direction, True
    return z, least


@kernel(**LEAN)
def search_levels(weeks: Weeks, needs: Needs, before: NDArray[np.float64]) -> float:
    """Leave the best levels in `weeks.aging.levels`, and return the mean cost of a week under the
    best z. `before` is room for each week's cost."""
    terms, step, days = weeks.terms, weeks.aging.terms.step, len(weeks.day)
    gap = max(step, needs.limits.least_gap)
    z, least = _descend(weeks, needs, 0.4, gap, _FIRST_STRIDE, _LAST_STRIDE)
    daily = weeks.demand.sum() / len(weeks.demand) / (days - weeks.first)
    # No order outlasts the shelf life, whatever its line costs.
    economic = min(
        math.sqrt(2 * terms.order_line * daily / terms.holding),
        daily * (weeks.aging.terms.shelf_life_days - 1),
    )
    for share in (0.3, 0.6):
        wider = int(share * economic / step) * step
        if wider > gap:
            moved, cost = _descend(weeks, needs, z - 0.3, wider, _FIRST_STRIDE, _FIRST_STRIDE / 2)
            if cost < least:
                z, gap, least = moved, wider, cost
    # With whole packs, ordering nothing is a valley of its own.
    if daily < 3 * terms.multiple and _try(weeks, needs, -1e6, step, math.inf)[0] <= least:
        z, gap = -1e6, step
    if needs.free[1] > needs.free[0] + 1 and z > -1e6:
        for _ in range(3):
            _lean(needs, _TILT_STRIDE)
            cost = _try(weeks, needs, z, gap, math.inf)[0]
            if cost >= least:
                _lean(needs, -_TILT_STRIDE)
                break
            least = cost
    least, short = _try(weeks, needs, z, gap, math.inf)
    while short > needs.most_short and z < 8:
        z = max(z, -3.0) + _LAST_STRIDE
        least, short = _try(weeks, needs, z, gap, math.inf)
    _copy(weeks.cost, before)

    levels = weeks.aging.levels
    for day in range(needs.free[0], needs.free[1]):
        stride = max(_DAY_STRIDE * needs.deviation[day], step)
        for direction in (-1, 1):
            moves = 0
            while needs.deviation[day] > 0 and moves < 12:
                low, high = levels[day, 0], levels[day, 1]
                set_level(weeks, needs, day, high + direction * stride, gap)
                cost, short = math.inf, 0.0
                if levels[day, 1] != high:
                    cost, short = trial(weeks, False, first_half(before))
                if cost < math.inf and short <= needs.most_short and _saves(before, weeks.cost):
                    _copy(weeks.cost, before)
                    moves += 1
                else:
                    levels[day, 0], levels[day, 1] = low, high
                    break
            if moves:
                break
    return least


@kernel(**LEAN)
def _lean(needs: Needs, weight: float) -> None:
    for day in range(len(needs.mean)):
        needs.mean[day] += weight * needs.tilt[day] * needs.deviation[day]


@kernel(**LEAN)
def _copy(source: NDArray[np.float64], target: NDArray[np.float64]) -> None:
    for week in range(len(source)):
        target[week] = source[week]


@kernel(**LEAN)
def _saves(before: NDArray[np.float64], after: NDArray[np.float64]) -> bool:
    """A paired t test."""
    total = squares = 0.0
    for week in range(len(before)):
        total += before[week] - after[week]
        squares += (before[week] - after[week]) ** 2
    return total > 1e-9 and total**2 > _SIGNIFICANT**2 * (squares - total**2 / len(before))
