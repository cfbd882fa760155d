"""Random local search for one item's policies, on common random numbers.

If all purchases are about normal, with deviation σ, a plan needs a budget of their mean + z σ,
where z is the normal quantile of the confidence. Linearised in the variance, an item whose
purchases are X, beside the other items' Y, adds to that budget its

    load = E[X] + z / (2 σ) × (Var X + 2 Cov(X, Y)).
"""

from collections.abc import Callable
from functools import cache, cached_property
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from invopt.dc.warehouse.model.demand import OrderDemand
from invopt.dc.warehouse.model.margins import assured_service
from invopt.papers.warehouse.problem import Policies, Problem, snap
from invopt.papers.warehouse.scenarios import Floats, HistoryDemand, Indices, Scenarios, Stream
from invopt.papers.warehouse.simulate import (
    COST,
    SPEND,
    SPEND_COVARIANCE,
    SPEND_VARIANCE,
    summarise,
)

# Heuristics that trade the quality of the search for time, as do the scales of grid and moves.
_SCENARIOS = 256  # at the least effort
_MOST_EFFORT = 16
_SHARED_WORK = 1_500  # effort = √(this × share of value); it scales scenarios and proposals
_RADII = (1.0, 0.7, 0.45, 0.3, 0.15, 0.07)  # of each round, in deviations of lead-time demand
_FEW_RADII = (1.0, 0.5, 0.2)  # for the many items that get the least effort
_PROPOSALS = 32  # a round, at the least effort


class Candidates(NamedTuple):
    """The policies tried for one item."""

    reorder_point: Floats
    order_up_to: Floats
    cost: Floats
    spend: Floats  # mean purchases
    load: Floats  # see above
    service: Floats  # see `assured_service`

    def take(self, chosen: Indices) -> "Candidates":
        return Candidates(*(column[chosen] for column in self))

    def serving(self, service: float) -> Indices:
        """Those that reach `service`, or else those that come nearest."""
        return np.flatnonzero(self.service >= min(service, self.service.max()))


class ItemSearch:
    """Its time depends on an item's share of the value, never on the size of its quantities."""

    def __init__(self, problem: Problem, confidence: float, caution: float = 1.0) -> None:
        self.problem, self.confidence, self.caution = problem, confidence, caution
        self.effort = np.sqrt(problem.value_share * _SHARED_WORK).clip(1, _MOST_EFFORT).astype(int)
        self._scenarios = cache(lambda size: problem.scenarios(Stream.SEARCH, _SCENARIOS * size))

    def run(
        self, row: int, favourites: Callable[[Candidates], Indices], *, thorough: bool = False
    ) -> Candidates:
        """Try a coarse grid, then ever closer neighbours of the `favourites` so far."""
        effort, item = int(self.effort[row]), self.problem.items[row]
        scenarios = self._scenarios(_MOST_EFFORT if thorough else effort)
        demand, others = scenarios.of(row), self._others(row, scenarios)
        random = self.problem.scenarios(Stream.PROPOSALS, 0).generator(row)
        tried: set[tuple[float, float]] = set()

        def price(policies: Policies) -> Candidates:
            new = set(zip(*(levels.tolist() for levels in policies), strict=True)) - tried
            tried.update(new)
            low, high = np.array(sorted(new)).reshape(-1, 2).T.copy()
            rows, _ = summarise(item, low, high, demand, others)
            risk = rows[:, SPEND_VARIANCE] + 2 * rows[:, SPEND_COVARIANCE]
            load = rows[:, SPEND] + self._risk_weight * risk
            service = assured_service(self.problem, rows, scenarios.count, self.caution)
            return Candidates(low, high, rows[:, COST], rows[:, SPEND], load, service)

        found = price(self._grid(row, effort, demand))
        mean, sd = self.problem.demand.mean[row], self.problem.demand.sd[row]
        scale = max(sd * sqrt(item.lead_time_weeks + 1), 0.5 * mean, 2 * item.step)
        for radius in _RADII if effort > 1 else _FEW_RADII:
            centre = np.resize(np.unique(favourites(found)), _PROPOSALS * effort)
            low, high = found.reorder_point[centre], found.order_up_to[centre]
            # The cost has narrow valleys along both axes, so each gets its own random reach.
            moves = radius * random.standard_normal((2, len(centre)))
            moves *= random.random(moves.shape)
            reach = np.maximum(scale, 0.25 * (high - low))
            more = price(snap(low + moves[0] * scale, high + moves[1] * reach, item))
            found = Candidates(*map(np.concatenate, zip(found, more, strict=True)))
        return found

    def _grid(self, row: int, effort: int, demand: Floats) -> Policies:
        item, weeks = self.problem.items[row], self.problem.horizon_weeks
        mean, sd = self.problem.demand.mean[row], self.problem.demand.sd[row]
        exposed = item.lead_time_weeks + 1
        density = sqrt(effort)
        ample = max(mean * exposed + 3 * sd * sqrt(exposed), item.step if mean else 0.0)
        points = np.linspace(0, ample, round(6 * density))
        whole = mean * weeks + sd * sqrt(weeks)
        # Numbers of orders in the horizon, log-spaced: each small one is a local minimum of cost.
        orders = np.unique(np.rint((2 * weeks) ** np.linspace(0, 1, round(10 * density))))
        spans = np.append(whole / orders, 0.0)
        never_short = (demand.max() + sd) * exposed + (item.step if mean else 0.0)
        if isinstance(self.problem.demand, OrderDemand) and mean:  # orders have long tails
            points = np.append(points, np.geomspace(ample, max(never_short, ample), 5)[1:-1])
        low = np.append(points, never_short).repeat(len(spans))
        return snap(low, low + np.resize(spans, len(low)), item)

    def _others(self, row: int, scenarios: Scenarios) -> Floats:
        """The other items' spending about its mean, taken to follow the value of their demand."""
        demand = self.problem.demand
        if isinstance(demand, OrderDemand):
            value = self._horizon_value * (1 - self.problem.value_share[row])
            return value * (scenarios.shared - scenarios.shared.mean())
        if not isinstance(demand, HistoryDemand):
            return np.zeros(scenarios.count)
        own = self.problem.unit_cost[row] * demand.weeks[row]
        value = (self._weekly_value - own)[scenarios.shared].sum(axis=0)
        return value - value.mean()

    @cached_property
    def _horizon_value(self) -> float:
        return float(self.problem.unit_cost @ self.problem.demand.mean) * self.problem.horizon_weeks

    @cached_property
    def _weekly_value(self) -> Floats:
        assert isinstance(self.problem.demand, HistoryDemand)
        return (self.problem.unit_cost[:, None] * self.problem.demand.weeks).sum(axis=0)

    @cached_property
    def _risk_weight(self) -> float:
        """z / (2 σ), with σ taken from the value of demand over the horizon."""
        problem = self.problem
        if isinstance(problem.demand, HistoryDemand):
            variance = self._weekly_value.var()
        else:
            variance = ((problem.unit_cost * problem.demand.sd) ** 2).sum()
        variance *= problem.horizon_weeks
        if isinstance(problem.demand, OrderDemand):
            common = problem.demand.common_variance
            own = (problem.demand.rate_variance - common) @ problem.value_share**2
            variance += (common + own) * self._horizon_value**2
        # Whole orders make purchases vary even where demand hardly does.
        least = 0.5 * (problem.unit_cost * problem.demand.mean).max()
        deviation = max(sqrt(variance), least)
        return float(ndtri(self.confidence) / (2 * deviation)) if deviation else 0.0
