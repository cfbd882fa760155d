"""From a problem and a budget to a verified plan, or to the reason why there is none."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from math import isfinite
from typing import Any

from invopt.dc.warehouse.methods.curve import ServiceCurve, service_curve
from invopt.dc.warehouse.methods.pricing import PricePath
from invopt.dc.warehouse.model.bound import cost_above_bound
from invopt.dc.warehouse.model.margins import allowed_overruns
from invopt.dc.warehouse.model.verify import Verification, verify
from invopt.papers.warehouse.genetic import solve_genetic
from invopt.papers.warehouse.milp import milp_start, solve_milp
from invopt.papers.warehouse.problem import Policies, Problem
from invopt.papers.warehouse.scenarios import Stream

# Of the items that fail verification. Long tails, which a few hundred scenarios may not show, fail
# some among thousands; a second search nearly always mends them.
_SEARCHES = 3


@dataclass(frozen=True)
class PlanOutcome:
    """`plan` is set only if it met the budget and the service on fresh scenarios."""

    problem: Problem
    budget: float
    confidence: float
    method: str
    solver: dict[str, Any] = field(default_factory=dict)  # what the method says of its own run
    plan: Verification | None = None
    lower_bound: float | None = None
    # Without a plan:
    rejected: Verification | None = None  # what milp or genetic proposed
    leanest: Verification | None = None  # aims at the service, whatever the budget
    affordable: Verification | None = None  # keeps the budget, at the best service it can

    @property
    def feasible(self) -> bool:
        return self.plan is not None


class Planner:
    """Plans one problem at one confidence, for any number of budgets."""

    def __init__(self, problem: Problem, confidence: float) -> None:
        self.problem, self.confidence = problem, confidence
        self._verified: dict[tuple[bytes, Stream], Verification] = {}

    def plan(
        self, budget: float, method: str = "price", time_limit_seconds: float = 60
    ) -> PlanOutcome:
        """Return the cheapest plan that verifies, or else what would have to change.

        Args:
            budget: The limit on purchases over the horizon.
            method, time_limit_seconds: As in the settings of [warehouse].
        """
        solver: dict[str, Any] = {}
        rejected = None
        if method == "price":
            trials = self._price_trials(budget)
        else:
            policies, solver = self._compare(budget, method, time_limit_seconds)
            rejected = None if policies is None else self._verify(policies)
            trials = iter([rejected] if rejected else [])
        asked = (self.problem, budget, self.confidence, method, solver)
        for trial in trials:
            if trial.meets(budget):
                bound = trial.expected_cost - cost_above_bound(self.problem, trial.policies)
                return PlanOutcome(*asked, plan=trial, lower_bound=bound)
        if self._leanest.meets(budget):  # only a comparison method failed
            return PlanOutcome(*asked, rejected=rejected, leanest=self._leanest)
        affordable = self._affordable(budget)
        return PlanOutcome(*asked, rejected=rejected, leanest=self._least, affordable=affordable)

    @cached_property
    def curve(self) -> ServiceCurve:
        return service_curve(self.problem, self.confidence)

    def _price_trials(self, budget: float) -> Iterator[Verification]:
        """Yield plans from the cheapest to the safest."""
        path, by_chance = self._path, False
        for _ in range(_SEARCHES):
            for policies in path.within(budget):
                trial = self._verify(policies)
                yield trial
                if len(trial.underserved):
                    break
            else:
                break
            if not (by_chance := self._failed_by_chance(trial)):
                break
            path = path.searched_again(trial.underserved.tolist())
        if by_chance:
            for policies in self._cautious_path.within(budget):
                yield self._verify(policies, Stream.SECOND_VERIFICATION)
        yield self._leanest
        yield self._affordable(budget)

    def _failed_by_chance(self, trial: Verification) -> bool:
        """Whether every underserved item met its service in the search's own scenarios."""
        return bool(len(trial.underserved) and self._path.assured[trial.underserved].all())

    @cached_property
    def _path(self) -> PricePath:
        return PricePath(self.problem, self.confidence)

    @cached_property
    def _cautious_path(self) -> PricePath:
        return PricePath(self.problem, self.confidence, caution=2.0)  # twice the margin on service

    @cached_property
    def _leanest(self) -> Verification:
        trial = self._verify(self._path.leanest())
        if self._failed_by_chance(trial):
            return self._verify(self._cautious_path.leanest(), Stream.SECOND_VERIFICATION)
        return trial

    @cached_property
    def _least(self) -> Verification:
        """The curve has its own search, which now and then finds a still leaner plan."""
        budget = self.curve.least_for(self.problem.service)
        if isfinite(budget) and not self._leanest.meets(budget):
            trial = self._affordable(budget)
            if not len(trial.underserved):
                return trial
        return self._leanest

    def _affordable(self, budget: float) -> Verification:
        return self._verify(self.curve.best_within(budget))

    def _compare(
        self, budget: float, method: str, time_limit_seconds: float
    ) -> tuple[Policies | None, dict[str, Any]]:
        if method == "genetic":
            start = milp_start(self.problem, budget, time_limit_seconds)
            overruns = partial(allowed_overruns, self.problem, self.confidence)
            bred = solve_genetic(self.problem, budget, overruns, time_limit_seconds, start)
            return bred.policies, {
                "generations": bred.generations,
                "converged": bred.converged,
                "started_from": "economic order quantities" if start is None else "the MILP's plan",
            }
        exact = solve_milp(self.problem, budget, time_limit_seconds)
        if exact is None:
            return None, {}
        return exact.policies, {"cost": exact.cost, "gap": exact.gap, "optimal": exact.optimal}

    def _verify(self, policies: Policies, stream: Stream = Stream.VERIFICATION) -> Verification:
        key = b"".join(levels.tobytes() for levels in policies), stream
        if key not in self._verified:
            self._verified[key] = verify(self.problem, policies, self.confidence, stream)
        return self._verified[key]
