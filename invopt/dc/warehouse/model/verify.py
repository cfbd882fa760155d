"""Plans' performance on scenarios that played no part in finding them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from invopt.dc.warehouse.model.margins import (
    interval,
    needed_budget,
    verification_count,
    verified_overruns,
)
from invopt.dc.warehouse.schema import COSTS, STATISTICS
from invopt.papers.warehouse.problem import Policies, Problem
from invopt.papers.warehouse.scenarios import Floats, Indices, Scenarios, Stream
from invopt.papers.warehouse.simulate import LOST, PURCHASE, SHORT_WEEKS, simulate, simulate_weeks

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
    for row, item in enumerate(problem.items):
        demand = scenarios.of(row)
        low, high = policies.reorder_point[row], policies.order_up_to[row]
        totals = simulate_weeks(item, low, high, demand, sums[row])
        scenario_costs += totals[:4]
        means[:, row] = totals.mean(axis=1)
        wanted[row] = demand[item.first_counted_week :].sum() / scenarios.count
    service = 1 - means[SHORT_WEEKS] / (problem.horizon_weeks - problem.columns.first_counted_week)
    fill_rate = (1 - means[LOST] / np.where(wanted > 0, wanted, 1)).clip(0, 1)
    short = (service < problem.service - _ROUNDING) | (fill_rate < problem.fill_rate - _ROUNDING)
    underserved, by_week = np.flatnonzero(short), np.diff(sums, prepend=0) / scenarios.count
    return Verification(
        policies, confidence, means[:4], scenario_costs, service, fill_rate, underserved, by_week
    )


def spending(
    problem: Problem, plans: Policies, scenarios: Scenarios, rows: Iterable[int]
) -> Floats:
    """Return what the items in `rows` spend, plan × scenario, for levels that are plan × item.

    An item is simulated only where its policy differs from that of the plan before.
    """
    changes = np.zeros((len(plans.reorder_point), scenarios.count))
    for row in rows:
        low, high = (levels[:, row] for levels in plans)
        demand = scenarios.of(row)
        before = np.zeros(scenarios.count)
        for plan in np.flatnonzero(np.diff([low, high], prepend=-1).any(axis=0)):
            purchases = simulate(problem.items[row], low[plan], high[plan], demand)[PURCHASE]
            changes[plan] += purchases - before
            before = purchases
    return changes.cumsum(axis=0)
