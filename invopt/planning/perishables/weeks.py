"""Simulated weeks of one perishable pair. Every set of levels meets the same demand on them.

A week runs from a warm-up, or from the real stock, until its last order has sold or spoiled. Each
week draws the level once and then each day's units, from the mean and variance of the forecast.
The draws are a Latin hypercube (McKay, Beckman and Conover 1979), which removes most of the luck.
Each half of the weeks is one too, so that a trial which is behind at half-time can be dropped.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from invopt.domain.demand import PairDemand
from invopt.domain.supply import ReviewDays
from invopt.runtime.compiling import kernel
from invopt.simulation.backroom import backroom_cost
from invopt.simulation.cost_rates import CostRates
from invopt.simulation.freshness import Aging, waste_of
from invopt.simulation.sampler import DailyTotals, Draws, sample_path
from invopt.simulation.simulator import NO_ORDERS, Path, Trace, costs_of, outcome_of, simulate

SIMULATED_DAYS = 1600  # in all the weeks of a pair: about what a millisecond allows
FEWEST_WEEKS = 32
COST, SPOILED, SHORT, STOCK, ORDERED, BACKROOM, ORDERS = range(7)  # the rows of `Weeks.daily`


class Weeks(NamedTuple):
    demand: NDArray[np.int64]  # by week and day
    day: NDArray[np.int32]  # 0, 1, 2, ...
    first: int  # simulated day; the trace before it holds the opening stock
    counted: tuple[int, int]  # the first and end day whose cost counts
    wasted_from: int  # the first day whose waste counts: it does until the last
    opening_lots: NDArray[np.int64]
    schedule: ReviewDays
    rates: CostRates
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


@kernel
def draw_demand(totals: DailyTotals, level_variance: float, draws: Draws) -> NDArray[np.int64]:
    """Base units by week and day. `draws` is by week too."""
    demand = np.zeros(draws.uniform.shape, np.int64)
    days, none = len(draws.uniform[0]), np.zeros(1)
    no_lines = PairDemand(0.0, 1.0, level_variance, np.zeros(1, np.int64), none)
    path = Path(np.empty(days, np.int32), np.empty(days, np.int64))
    for week in range(len(demand)):
        own = Draws(draws.uniform[week], draws.normal[week])
        for line in range(sample_path(no_lines, none, days, path, totals, own)[1]):
            demand[week, path.day[line]] = path.quantity[line]
    return demand


@kernel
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
                path, weeks.schedule, weeks.rates, NO_ORDERS, (weeks.first, days), 0, trace, aging
            )
        outcome = outcome_of(trace, weeks.counted)
        holding, ordering, lost = costs_of(outcome, weeks.rates)
        holding += _backroom(weeks, weeks.counted)
        weeks.cost[week] = holding + ordering + lost + waste_of(aging, (weeks.wasted_from, days))[1]
        total, short = total + weeks.cost[week], short + outcome.short
    return total / count, short / count


@kernel
def _backroom(weeks: Weeks, days: tuple[int, int]) -> float:
    start = (weeks.first, weeks.trace.stock[weeks.first - 1])
    return backroom_cost(weeks.trace, weeks.schedule, weeks.rates.backroom, days, start)


@kernel
def first_half(cost: NDArray[np.float64]) -> float:
    total = 0.0
    for week in range(len(cost) // 2):
        total += cost[week]
    return total


@kernel
def _record(weeks: Weeks, path: Path) -> None:
    aging, trace, share = weeks.aging, weeks.trace, 1 / len(weeks.demand)
    for day in range(weeks.first, len(weeks.day)):
        today = Path(path.day[day - weeks.first :], path.quantity[day - weeks.first :])
        simulate(today, weeks.schedule, weeks.rates, NO_ORDERS, (day, day + 1), 0, trace, aging)
        holding, ordering, lost = costs_of(outcome_of(trace, (day, day + 1)), weeks.rates)
        spoiled, waste = waste_of(aging, (day, day + 1))
        backroom = _backroom(weeks, (day, day + 1))
        weeks.daily[COST, day] += share * (holding + ordering + lost + waste + backroom)
        weeks.daily[BACKROOM, day] += share * backroom
        weeks.daily[SPOILED, day] += share * spoiled
        weeks.daily[SHORT, day] += share * trace.short[day]
        weeks.daily[STOCK, day] += share * trace.stock[day]
        weeks.daily[ORDERED, day] += share * trace.ordered[day]
        weeks.daily[ORDERS, day] += share * (trace.ordered[day] > 0)
        for days_left in range(min(aging.freshness.shelf_life_days, weeks.by_age.shape[1])):
            weeks.by_age[day, days_left] += share * aging.lots[day + days_left]
