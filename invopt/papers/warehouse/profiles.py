"""Levels that follow demand from week to week: our extension of the paper's fixed levels.

A search sets one (s, S) for each item, which holds for an average week. With μ and σ the mean and
deviation of demand over the lead time and one week more, week t keeps the same safety factor and
the same time supply:

    s(t) = μ(t) + (s − μ) σ(t) / σ,    S(t) = s(t) + the mean demand of the next (S − s) / d weeks,

where d is the mean of a week. The horizon's last week stands for those after it.

Service is a mean over the horizon, so a search may spend its allowance on a certain shortage in the
first weeks. A plan that is made anew each week would do so again and again. With
`Item.covers_first_week`, s(0) is therefore at least μ(0).
"""

from dataclasses import replace

import numpy as np

from invopt.papers.warehouse.problem import Item, Problem
from invopt.papers.warehouse.scenarios import Floats, WeeklyDemand
from invopt.runtime.compiling import kernel

_MEAN, _EXPOSED, _SLOPE = range(3)  # rows of `Item.profile`: a week's mean, μ(t) and σ(t) / σ


def with_profiles(problem: Problem, method: str) -> Problem:
    """Let the levels follow the demand, if that differs by week.

    Args:
        problem: Its items have no profiles yet.
        method: `warehouse.method`. The MILP's levels stay fixed.
    """
    demand = problem.demand
    if not isinstance(demand, WeeklyDemand) or method == "milp":
        return problem
    weeks = problem.columns.lead_time_weeks + 1
    exposed = _running(demand.means, weeks)
    variance = demand.variance_of(exposed, _running(demand.variances, weeks))
    usual = variance.mean(axis=1, keepdims=True)
    slope = np.sqrt(np.divide(variance, usual, out=np.ones_like(variance), where=usual > 0))
    profiles = np.stack([demand.means, exposed, slope], axis=1)
    items = (item._replace(profile=row) for item, row in zip(problem.items, profiles, strict=True))
    return replace(problem, items=tuple(items))


def _running(by_week: Floats, weeks: np.ndarray) -> Floats:
    """Each row's sums over its `weeks`, from each week on."""
    padded = np.pad(by_week, ((0, 0), (0, weeks.max())), mode="edge")
    total = np.zeros_like(by_week)
    for ahead in range(weeks.max()):
        total += padded[:, ahead : ahead + by_week.shape[1]] * (ahead < weeks[:, None])
    return total


@kernel
def levels_by_week(item: Item, reorder_point: float, order_up_to: float, weeks: int) -> Floats:
    """Return a row of s and a row of S, in whole steps.

    Args:
        item: Without a profile, all weeks are alike.
        reorder_point, order_up_to: Those of an average week, in base units.
        weeks: The horizon.
    """
    levels, profile = np.empty((2, weeks)), item.profile
    running = np.zeros(weeks + 1)
    for week in range(profile.shape[1]):
        running[week + 1] = running[week] + profile[_MEAN, week]
    mean, cover = running[weeks] / weeks, item.lead_time_weeks + 1
    for week in range(weeks):
        low, span = reorder_point, order_up_to - reorder_point
        if mean > 0 and order_up_to > 0:
            low = profile[_EXPOSED, week] + (low - mean * cover) * profile[_SLOPE, week]
            if week == 0 and item.covers_first_week:
                low = max(low, profile[_EXPOSED, 0])
            end = week + cover + span / mean
            span = _demand_until(end, profile, running)
            span -= _demand_until(float(week + cover), profile, running)
            if profile[_EXPOSED, week] == 0:
                low = span = 0.0
            low = np.rint(max(low, 0.0) / item.step) * item.step
            span = np.rint(span / item.step) * item.step
        high = min(low + span, item.highest_order_up_to)
        levels[0, week], levels[1, week] = min(low, item.highest_reorder_point, high), high
    return levels


@kernel(inline="always")
def _demand_until(time: float, profile: Floats, running: Floats) -> float:
    week = int(min(time, profile.shape[1] - 1))
    return running[week] + (time - week) * profile[_MEAN, week]
