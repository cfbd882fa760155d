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

from invopt.planning.perishables.weeks import Weeks, first_half, trial
from invopt.planning.policies.rules import Limits, within
from invopt.runtime.compiling import kernel

# Heuristics: shorter strides cost time, and then mostly fit the luck of the draws.
_FIRST_STRIDE, _LAST_STRIDE = 0.8, 0.2  # of z
_TILT_STRIDE = 0.5  # of w
_DAY_STRIDE = 0.4  # of σ, for a day's own move
_SIGNIFICANT = 0.75  # standard errors, which overstate the luck that is left in a Latin hypercube
_NO_STOCK = -1e6  # a z so low that every level is 0


class Rule(NamedTuple):
    z: float
    w: float
    gap: int  # S - s


class Needs(NamedTuple):
    """By day of the simulation. A day with a deviation of 0 has no order."""

    mean: NDArray[np.float64]
    deviation: NDArray[np.float64]
    tilt: NDArray[np.float64]  # t
    free: tuple[int, int]  # the first and end day whose levels may move by themselves
    limits: Limits
    most_short: float  # base units, in a simulated week


@kernel
def set_level(weeks: Weeks, needs: Needs, day: int, order_up_to: float, gap: int) -> None:
    step = weeks.aging.freshness.step
    high = max(int(order_up_to / step + 0.5), 0) * step
    policy = (
        within((max(high - gap, 0), high), needs.limits) if needs.deviation[day] > 0 else (0, 0)
    )
    weeks.aging.levels[day, 0], weeks.aging.levels[day, 1] = policy


@kernel
def _try(weeks: Weeks, needs: Needs, rule: Rule, to_beat: float) -> tuple[float, float]:
    above = rule.gap - weeks.aging.freshness.step
    for day in range(len(needs.mean)):
        safety = (rule.z + rule.w * needs.tilt[day]) * needs.deviation[day]
        set_level(weeks, needs, day, needs.mean[day] + safety + above, rule.gap)
    return trial(weeks, False, to_beat)


@kernel
def _descend(weeks: Weeks, needs: Needs, z: float, gap: int, last: float) -> tuple[Rule, float]:
    """The best z from this one on, by strides down to `last`, and its cost."""
    least = _try(weeks, needs, Rule(z, 0.0, gap), math.inf)[0]
    stride, direction, turned, half = _FIRST_STRIDE, 1, False, first_half(weeks.cost)
    while stride >= last:
        # Only a long stride is dropped at half-time: a short one changes too little to tell.
        to_beat = half if stride > _LAST_STRIDE else math.inf
        cost = _try(weeks, needs, Rule(z + direction * stride, 0.0, gap), to_beat)[0]
        if cost < least * (1 - math.copysign(1e-9, least)):
            z, least, turned = z + direction * stride, cost, True
            half = first_half(weeks.cost)
        elif turned:
            stride, turned = stride / 2, False
        else:
            direction, turned = -direction, True
    return Rule(z, 0.0, gap), least


@kernel
def _level_rule(weeks: Weeks, needs: Needs) -> tuple[Rule, float]:
    """The best rule with w = 0, and its cost."""
    rates, step = weeks.rates, weeks.aging.freshness.step
    best, least = _descend(weeks, needs, 0.4, max(step, needs.limits.least_gap), _LAST_STRIDE)
    daily = weeks.demand.sum() / len(weeks.demand) / (len(weeks.day) - weeks.first)
    # No order outlasts the shelf life, whatever its line costs.
    economic = min(
        math.sqrt(2 * rates.order_line * daily / rates.holding),
        daily * (weeks.aging.freshness.shelf_life_days - 1),
    )
    for share in (0.3, 0.6):
        wider = int(share * economic / step) * step
        if wider > best.gap:
            rule, cost = _descend(weeks, needs, best.z - 0.3, wider, _FIRST_STRIDE / 2)
            if cost < least:
                best, least = rule, cost
    # With whole packs, ordering nothing is a valley of its own.
    nothing = Rule(_NO_STOCK, 0.0, step)
    if daily < 3 * rates.multiple and _try(weeks, needs, nothing, math.inf)[0] <= least:
        return nothing, least
    return best, least


@kernel
def common_rule(weeks: Weeks, needs: Needs) -> tuple[Rule, float]:
    """The best rule that keeps the service target, and the mean cost of a week under it.

    It leaves the rule's levels in `weeks.aging.levels`, and each week's cost in `weeks.cost`.
    """
    best, least = _level_rule(weeks, needs)
    for _ in range(3 if needs.free[1] > needs.free[0] + 1 and best.z > _NO_STOCK else 0):
        tilted = Rule(best.z, best.w + _TILT_STRIDE, best.gap)
        cost = _try(weeks, needs, tilted, math.inf)[0]
        if cost >= least:
            break
        best, least = tilted, cost
    least, short = _try(weeks, needs, best, math.inf)
    while short > needs.most_short and best.z < 8:
        best = Rule(max(best.z, -3.0) + _LAST_STRIDE, best.w, best.gap)
        least, short = _try(weeks, needs, best, math.inf)
    return best, least


@kernel
def move_days(weeks: Weeks, needs: Needs, gap: int, before: NDArray[np.float64]) -> None:
    """Move single days from where `common_rule` left them. `before` is room for weeks' costs."""
    _copy(weeks.cost, before)
    levels, step = weeks.aging.levels, weeks.aging.freshness.step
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


@kernel
def _copy(source: NDArray[np.float64], target: NDArray[np.float64]) -> None:
    for week in range(len(source)):
        target[week] = source[week]


@kernel
def _saves(before: NDArray[np.float64], after: NDArray[np.float64]) -> bool:
    """A paired t test."""
    total = squares = 0.0
    for week in range(len(before)):
        total += before[week] - after[week]
        squares += (before[week] - after[week]) ** 2
    return total > 1e-9 and total**2 > _SIGNIFICANT**2 * (squares - total**2 / len(before))
