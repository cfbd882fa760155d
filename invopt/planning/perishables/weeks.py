"""Simulated weeks of one perishable pair. Every set of levels meets the same demand on them.

A week runs from a warm-up, or from the real stock, until its last order has sold or spoiled. Each
week draws the level once and then each day's units, from the mean and variance of the forecast:
negative binomial where they are few, and else gamma by the cube of Wilson and Hilferty (1931).
The draws are a Latin hypercube (McKay, Beckman and Conover 1979), which removes most of the luck.
Each half of the weeks is one too, so that a trial which is behind at half-time can be dropped.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from invopt.runtime.compiling import LEAN, kernel
from invopt.simulation.backroom import backroom_cost
from invopt.simulation.cost_rates import CostRates
from invopt.simulation.freshness import Aging, waste_of
from invopt.simulation.simulator import (
    NO_ORDERS,
    Path,
    Schedule,
    Trace,
    costs_of,
    outcome_of,
    simulate,
)

SIMULATED_DAYS = 1600  # in all the weeks of a pair: about what a millisecond allows
FEWEST_WEEKS = 32
_FEW_STEPS = 3.0  # under this mean, whole numbers matter more than the gamma's shape
COST, SPOILED, SHORT, STOCK, ORDERED, BACKROOM, ORDERS = range(7)  # the rows of `Weeks.daily`


class Draws(NamedTuple):
    """By week and day; day 0, which is never simulated, draws the week's level."""

    uniform: NDArray[np.float64]
    normal: NDArray[np.float64]


class Weeks(NamedTuple):
    demand: NDArray[np.int64]  # by week and day
    day: NDArray[np.int32]  # 0, 1, 2, ...
    first: int  # simulated day; the trace before it holds the opening stock
    counted: tuple[int, int]  # the first and end day whose cost counts
    wasted_from: int  # the first day whose waste counts: it does until the last
    opening_lots: NDArray[np.int64]
    schedule: Schedule
    terms: CostRates
    trace: Trace
    aging: Aging
    cost: NDArray[np.float64]  # of each week in the last trial
    daily: NDArray[np.float64]  # means by day, of the last trial that was recorded
    by_age: NDArray[np.float64]  # likewise: the stock at each day's end, by days left


@cache
def draws_for(days: int) -> Draws:
    half, random = max(SIMULATED_DAYS // days, FEWEST_WEEKS) // 2, np.random.default_rng(days)
    # Each half takes one of every two neighbouring strata, the lower and the upper in turn.
    strata = 2 * np.arange(half) + (np.arange(half) + np.arange(2)[:, None]) % 2
    halves = random.permuted(np.tile((strata + 0.5) / (2 * half), (days, 1, 1)), axis=2)
    uniform = np.ascontiguousarray(halves.reshape(days, -1).T)
    normal = ndtri(uniform)
    return Draws(uniform, normal / normal.std())


@kernel(fastmath=True)
def draw_demand(
    mean: NDArray[np.float64], variance: NDArray[np.float64], doubt: float, step: int, draws: Draws
) -> NDArray[np.int64]:
    demand = np.zeros((len(draws.uniform), draws.uniform.shape[1]), np.int64)
    for week in range(len(demand)):
        level = _gamma(doubt, draws.normal[week, 0])
        for day in range(1, demand.shape[1]):
            steps, spread = level * mean[day] / step, level * variance[day] / step**2
            if steps <= 0:
                continue
            if steps < _FEW_STEPS and (spread > 0.9 * steps or steps < 1):
                count = _count(steps, max(spread / steps, 1.0), draws.uniform[week, day])
            else:
                # Rounding adds a twelfth of a step squared.
                spread = max(spread - 1 / 12, spread / 2)
                count = int(steps * _gamma(spread / steps**2, draws.normal[week, day]) + 0.5)
            demand[week, day] = count * step
    return demand


@kernel(fastmath=True, inline="always")
def _gamma(relative_variance: float, normal: float) -> float:
    """The quantile of a gamma with mean 1. Past a variance of 2 the cube would lose that mean."""
    ninth = min(relative_variance, 2.0) / 9
    return max(1 - ninth + normal * math.sqrt(ninth), 0.0) ** 3


@kernel(fastmath=True, inline="always")
def _count(mean: float, dispersion: float, uniform: float) -> int:
    excess = dispersion - 1
    chance = math.exp(-mean * (math.log(dispersion) / excess if excess > 1e-6 else 1.0))
    count, below = 0, chance
    while below < uniform and count < 10_000:
        chance *= (mean + excess * count) / (dispersion * (count + 1))
        count, below = count + 1, below + chance
    return count


@kernel(**LEAN)
def trial(weeks: Weeks, record: bool, to_beat: float) -> tuple[float, float]:
    """The mean cost and base units short of a week under `weeks.aging.levels`.

    The cost is infinite unless the first half of the weeks costs less than `to_beat`.
    """
    aging, trace, days = weeks.aging, weeks.trace, len(weeks.day)
    count, total, short = len(weeks.demand), 0.0, 0.0
    for week in range(count):
        if week == count // 2 and total >= to_beat:
            return math.inf, 0.0
        for day in range(len(aging.lots)):
            aging.lots[day] = weeks.opening_lots[day]
        for day in range(days):
            aging.markdown_cost[day] = 0.0
        aging.carried[0] = aging.carried[1] = (week + 0.5) / count
        path = Path(weeks.day[weeks.first :], weeks.demand[week, weeks.first :])
        if record:
            _record(weeks, path)
        else:
            simulate(
                path, weeks.schedule, weeks.terms, NO_ORDERS, (weeks.first, days), 0, trace, aging
            )
        outcome = outcome_of(trace, weeks.counted)
        holding, ordering, lost = costs_of(outcome, weeks.terms)
        holding += _backroom(weeks, weeks.counted)
        weeks.cost[week] = holding + ordering + lost + waste_of(aging, (weeks.wasted_from, days))[1]
        total, short = total + weeks.cost[week], short + outcome.short
    return total / count, short / count


@kernel(**LEAN)
def _backroom(weeks: Weeks, days: tuple[int, int]) -> float:
    start = (weeks.first, weeks.trace.stock[weeks.first - 1])
    return backroom_cost(weeks.trace, weeks.schedule, weeks.terms.backroom, days, start)


@kernel(**LEAN)
def first_half(cost: NDArray[np.float64]) -> float:
    total = 0.0
    for week in range(len(cost) // 2):
        total += cost[week]
    return total


@kernel(**LEAN)
def _record(weeks: Weeks, path: Path) -> None:
    aging, trace, share = weeks.aging, weeks.trace, 1 / len(weeks.demand)
    for day in range(weeks.first, len(weeks.day)):
        today = Path(path.day[day - weeks.first :], path.quantity[day - weeks.first :])
        simulate(today, weeks.schedule, weeks.terms, NO_ORDERS, (day, day + 1), 0, trace, aging)
        holding, ordering, lost = costs_of(outcome_of(trace, (day, day + 1)), weeks.terms)
        spoiled, waste = waste_of(aging, (day, day + 1))
        backroom = _backroom(weeks, (day, day + 1))
        weeks.daily[COST, day] += share * (holding + ordering + lost + waste + backroom)
        weeks.daily[BACKROOM, day] += share * backroom
        weeks.daily[SPOILED, day] += share * spoiled
        weeks.daily[SHORT, day] += share * trace.short[day]
        weeks.daily[STOCK, day] += share * trace.stock[day]
        weeks.daily[ORDERED, day] += share * trace.ordered[day]
        weeks.daily[ORDERS, day] += share * (trace.ordered[day] > 0)
        for days_left in range(min(aging.terms.shelf_life_days, weeks.by_age.shape[1])):
            weeks.by_age[day, days_left] += share * aging.lots[day + days_left]
