"""One store's policies: forecast the demand, apply the rules, and search."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.inventory import InventoryState
from invopt.domain.items import Items
from invopt.domain.levels import Levels
from invopt.domain.quantities import UNSET
from invopt.domain.settings.load import Settings
from invopt.forecast.priors import Priors
from invopt.forecast.result import Forecast
from invopt.planning.perishables.plan import FreshPlan, plan_fresh
from invopt.planning.perishables.rows import performance_of, single_setting
from invopt.planning.policies.choosing import Choices, choose_policies, empty_choices
from invopt.planning.policies.expected.lost_sales import empty_trials
from invopt.planning.policies.expected.spans import Spans, spans_of
from invopt.planning.policies.expected.tables import empty_workspace
from invopt.planning.policies.paper import propose
from invopt.planning.policies.rules import Rules
from invopt.planning.policies.status import Status, demand_status, final_status
from invopt.planning.problem import StoreProblem, problem_of
from invopt.simulation.cost_rates import StoreCostRates, store_cost_rates
from invopt.simulation.seeds import pair_seeds


@dataclass(frozen=True)
class StorePlan:
    forecast: Forecast
    spans: Spans
    store_rates: StoreCostRates
    rules: Rules
    choices: Choices
    stock: InventoryState
    fresh: FreshPlan | None
    has_row: NDArray[np.bool_]  # false for a pair that only borrows demand, and too little to stock

    @property
    def levels(self) -> Levels:
        return Levels(self.forecast.item[self.has_row], *self.choices.policy[self.has_row].T)

    @property
    def unplanned_rate(self) -> float:
        """Lines a day of the division's items for which the store's rows show no demand."""
        rate = self.forecast.unsold_rate.copy()
        rate[self.forecast.item[self.has_row & self.forecast.borrowed]] = 0
        return float(rate.sum())


def plan_store(
    history: StoreHistory,
    items: Items,
    priors: Priors,
    published: Levels | None,
    settings: Settings,
    *,
    stop_early: bool = False,
    unit_suspects: Sequence[int] = (),
) -> StorePlan:
    """Forecast and solve in one step.

    Args:
        history, items, priors, published, settings, unit_suspects: As in `problem_of`.
        stop_early: As in `solve`.
    """
    problem = problem_of(history, items, priors, published, settings, unit_suspects)
    return solve(problem, settings, stop_early=stop_early)


def solve(
    problem: StoreProblem,
    settings: Settings,
    *,
    stop_early: bool = False,
    values_markdown: bool = True,
) -> StorePlan:
    """Choose the policy of each of a store's pairs.

    Args:
        problem: The forecast, the stock and the rules.
        settings: They may differ from those of the problem in their costs and service target.
        stop_early: Take the paper's method in its other reading, for the backtest.
        values_markdown: Also find what a markdown saves. That second search moves no level.
    """
    history, items, forecast = problem.history, problem.items, problem.forecast
    item = forecast.item
    rules = problem.rules._replace(service_target=float(settings.policy.service_target))
    store_rates = store_cost_rates(history, items, item, settings)
    choices = empty_choices(demand_status(forecast, items))
    policy, status = choices.policy, choices.status
    if settings.policy.method == "paper":
        policy[:], choices.saving[:], widened = propose(
            history, items, forecast, store_rates, rules, stop_early
        )
        status[widened] = Status.MIN_ORDER_QUANTITY
    spans = spans_of(history.supply, forecast.weekday_weight, store_rates.refills)
    perishable, trials = items.perishable[item], None
    if (store_rates.lost & ~perishable).any():
        trials = empty_trials(pair_seeds(history.store.store_id, items.item_id[item]))
    unruled = status.copy()
    demand = forecast.demand._replace(rate=forecast.demand.rate * ~perishable)
    choose_policies(demand, spans, store_rates, rules, empty_workspace(), trials, choices)
    highest = policy[:, 1].copy()
    fresh = plan_fresh(
        history, items, forecast, store_rates, rules, problem.stock, settings, values_markdown
    )
    if fresh:
        rows = fresh.rows
        free = rows[(rules.fixed[rows, 0] == UNSET) & ~rules.conflict[rows]]
        status[free] = unruled[free]
        policy[rows], highest[rows] = (
            single_setting(fresh),
            fresh.levels[:, 1:8, 1].max(axis=1),
        )
        choices.performance[rows] = performance_of(fresh.daily, fresh, forecast)
        choices.current_performance[rows] = performance_of(fresh.today, fresh, forecast)
    status[:] = final_status(status, forecast, highest)
    status[problem.unit_suspects & ~rules.conflict & (rules.fixed[:, 0] == UNSET)] = (
        Status.UNIT_IN_DOUBT
    )
    has_row = ~forecast.borrowed | (highest > 0) | problem.known
    return StorePlan(forecast, spans, store_rates, rules, choices, problem.stock, fresh, has_row)
