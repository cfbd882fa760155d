"""Budget against service: the least budget that gives every item each level of service."""

from dataclasses import dataclass

import numpy as np

from invopt.dc.warehouse.methods.item_search import Candidates, ItemSearch
from invopt.dc.warehouse.model.margins import needed_budget, verification_count, verified_overruns
from invopt.dc.warehouse.model.verify import spending
from invopt.papers.warehouse.problem import Policies, Problem
from invopt.papers.warehouse.scenarios import Floats, Indices, Stream

_LEVELS = np.arange(100) / 100
# The levels whose best policies the search refines. Heuristic: denser where targets usually lie.
_SEARCHED_LEVELS = np.array([0.2, 0.4, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99])


@dataclass(frozen=True)
class ServiceCurve:
    service: Floats  # ascending, as far as every item can go
    least_budget: Floats
    plans: Policies  # level × item

    def least_for(self, service: float) -> float:
        """The least budget for `service`; infinite if some item cannot reach it."""
        return float(self.least_budget[self.service >= service].min(initial=np.inf))

    def best_within(self, budget: float) -> Policies:
        """The plan of the highest level that `budget` buys. Level 0 buys nothing, so it fits."""
        level = np.flatnonzero(self.least_budget <= budget)[-1]
        return Policies(*(levels[level].copy() for levels in self.plans))


def service_curve(problem: Problem, confidence: float) -> ServiceCurve:
    search = ItemSearch(problem, confidence)
    levels = np.union1d(_LEVELS, problem.service)
    plans = Policies(*np.zeros((2, len(levels), len(problem))))
    reach = 1.0
    for item in range(len(problem)):
        found = search.run(item, lambda found: _leanest(found, _SEARCHED_LEVELS))
        picks = _leanest(found, levels[1:])
        plans.reorder_point[1:, item] = found.reorder_point[picks]
        plans.order_up_to[1:, item] = found.order_up_to[picks]
        reach = min(reach, found.service.max())
    levels = levels[: np.searchsorted(levels, max(reach, 0.0), side="right")]
    scenarios = problem.scenarios(Stream.VERIFICATION, verification_count(problem, confidence))
    reached = Policies(*(plan[: len(levels)] for plan in plans))
    spent = spending(problem, reached, scenarios, range(len(problem)))
    budgets = needed_budget(spent.clip(0), verified_overruns(scenarios.count, confidence))
    # A plan for a higher level serves a lower one too, and now and then needs less.
    best = np.array([level + budgets[level:].argmin() for level in range(len(levels))])
    return ServiceCurve(levels, budgets[best], Policies(*(plan[best] for plan in plans)))


def _leanest(found: Candidates, levels: Floats) -> Indices:
    serving = found.service >= np.minimum(levels, found.service.max())[:, None]
    return np.where(serving, found.load, np.inf).argmin(axis=1)
