"""A plan's performance on scenarios that played no part in choosing it."""

from dataclasses import dataclass

import numpy as np

from invopt.dc.warehouse.model.demand import Floats
from invopt.dc.warehouse.model.margins import (
    interval,
    needed_budget,
    verification_count,
    verified_overruns,
)
from invopt.dc.warehouse.model.problem import Policies, Problem
from invopt.dc.warehouse.model.scenarios import Indices, Stream
from invopt.dc.warehouse.model.simulate import LOST, PURCHASE, SHORT_WEEKS, simulate_weeks
from invopt.dc.warehouse.schema import COSTS, STATISTICS

_ROUNDING = 1e-12  # relative; a sum of floats must not fail a target that it meets exactly


@dataclass(frozen=True)
class Verification:
    policies: Policies
    confidence: float  # as asked
    item_costs: Floats  # the four costs × item, expected
    scenario_costs: Floats  # the four costs × scenario, over all items
    service: Floats
    fill_rate: Floats
    underserved: Indices  # the items that miss the service or the fill rate
    by_week: Floats  # item × the rows of `simulate_weeks`'s sums × week, expected

    @property
    def count(self) -> int:
        return self.scenario_costs.shape[1]

    @property
    def expected_cost(self) -> float:
        return float(self.item_costs.sum())

    @property
    def least_budget(self) -> float:
        """The least budget at which the confidence's whole interval reaches the one asked."""
        overruns = verified_overruns(self.count, self.confidence)
        return float(needed_budget(self._purchases, overruns))

    @property
    def _purchases(self) -> Floats:
        return self.scenario_costs[PURCHASE] * (1 - _ROUNDING)

    def meets(self, budget: float) -> bool:
        return not len(self.underserved) and self.least_budget <= budget

    def achieved_confidence(self, budget: float) -> tuple[float, float, float]:
        """The share of scenarios within `budget`, and the ends of its 95% interval."""
        within = int((self._purchases <= budget).sum())
        return within / self.count, *interval(within, self.count)

    def distributions(self) -> dict[str, dict[str, float]]:
        described = {}
        rows = [*self.scenario_costs, self.scenario_costs.sum(axis=0)]
        for cost, row in zip(COSTS, rows, strict=True):
            figures = [row.mean(), row.std(ddof=1), *np.quantile(row, [0, 0.05, 0.5, 0.95, 1])]
            described[cost] = dict(zip(STATISTICS, map(float, figures), strict=True))
        return described


def verify(
    problem: Problem, policies: Policies, confidence: float, stream: Stream = Stream.VERIFICATION
) -> Verification:
    scenarios = problem.scenarios(stream, verification_count(problem, confidence))
    scenario_costs = np.zeros((4, scenarios.count))
    means, wanted = np.empty((6, len(problem))), np.empty(len(problem))
    sums = np.zeros((len(problem), 3, problem.horizon_weeks))
    for item, terms in enumerate(problem.items):
        demand = scenarios.of(item)
        low, high = policies.reorder_point[item], policies.order_up_to[item]
        totals = simulate_weeks(terms, low, high, demand, sums[item])
        scenario_costs += totals[:4]
        means[:, item] = totals.mean(axis=1)
        wanted[item] = demand[terms.first_counted_week :].sum() / scenarios.count
    counted = [problem.horizon_weeks - terms.first_counted_week for terms in problem.items]
    service = 1 - means[SHORT_WEEKS] / counted
    fill_rate = (1 - means[LOST] / np.where(wanted > 0, wanted, 1)).clip(0, 1)
    short = (service < problem.service - _ROUNDING) | (fill_rate < problem.fill_rate - _ROUNDING)
    underserved, by_week = np.flatnonzero(short), np.diff(sums, prepend=0) / scenarios.count
    return Verification(
        policies, confidence, means[:4], scenario_costs, service, fill_rate, underserved, by_week
    )
