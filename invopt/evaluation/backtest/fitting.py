"""One store's levels under every method, at one fit of a backtest."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import UNSET
from invopt.evaluation.backtest.baselines import (
    baseline_policies,
    fresh_policies,
    plain_paper_policies,
)
from invopt.evaluation.backtest.methods import ONE_PACK, PLAIN_PAPER
from invopt.evaluation.backtest.trial import Trial
from invopt.planning.orders.first_review import ordering_of
from invopt.planning.policies.expected.tables import empty_workspace
from invopt.planning.replaying import MethodLevels, Orderer
from invopt.planning.store_plan import StorePlan


def levels_of(policy: NDArray[np.int64], plan: StorePlan, items: Items) -> MethodLevels:
    """`policy` is by row of the plan, and holds on every day. Other items get (0, 0)."""
    by_item = _by_item(policy, plan, items)
    return MethodLevels(by_item, np.repeat(by_item[items.perishable, None], 7, axis=1))


def planned_levels(plan: StorePlan, items: Items) -> MethodLevels:
    levels = levels_of(plan.choices.policy, plan, items)
    if plan.fresh:
        places = _fresh_places(plan.forecast.item[plan.fresh.rows], items)
        levels.daily[places] = plan.fresh.levels[:, 1:8]
    return levels


def baseline_levels(
    history: StoreHistory, plan: StorePlan, trial: Trial
) -> dict[str, MethodLevels]:
    """A rule that is for some pairs only takes the expected method's `plan` for the others."""
    items, forecast = trial.items, plan.forecast
    policies = baseline_policies(history, forecast, plan.store_rates)
    policies[PLAIN_PAPER] = plain_paper_policies(
        history, items, forecast, plan.store_rates, plan.rules
    )
    ours = planned_levels(plan, items)
    levels = {
        method: MethodLevels(_by_item(policy, plan, items), ours.daily)
        for method, policy in policies.items()
    }
    if trial.settings.policy.assortment == "division":
        unsold, policy = forecast.item[forecast.borrowed], ours.policy.copy()
        policy[unsold] = np.outer(items.order_multiple[unsold], [0, 1])
        levels[ONE_PACK] = MethodLevels(policy, ours.daily)
    if plan.fresh:
        places = _fresh_places(plan.forecast.item[plan.fresh.rows], items)
        for method, daily in fresh_policies(history, plan, plan.fresh.rows).items():
            levels[method] = MethodLevels(ours.policy, ours.daily.copy())
            levels[method].daily[places] = daily
    return levels


def orderer_of(history: StoreHistory, plan: StorePlan, trial: Trial) -> Orderer:
    supply, period_days = history.supply, trial.timetable.period_days
    days = period_days + supply.horizon_days
    timings = (supply.next_order(history.as_of_day, day + 1) for day in range(period_days))
    reviews = [timing for timing in timings if timing.review == timing.first - 1]
    row = np.full(len(trial.items), -1)
    row[plan.forecast.item] = np.arange(len(plan.forecast.item))
    ordering = ordering_of(plan, trial.items, trial.settings.policy, days)
    return Orderer(ordering, row, np.array(reviews, np.int64).reshape(-1, 5), empty_workspace())


def _by_item(policy: NDArray[np.int64], plan: StorePlan, items: Items) -> NDArray[np.int64]:
    by_item = np.zeros((len(items), 2), np.int64)
    by_item[plan.forecast.item] = policy
    return by_item


def _fresh_places(item: NDArray[np.int32], items: Items) -> NDArray[np.intp]:
    return np.searchsorted(np.flatnonzero(items.perishable), item)


def after_rollout(history: StoreHistory) -> StoreHistory:
    """After the first fit, the policy in force is the method's own, unless it is locked."""
    listed = history.store_items
    listed = listed._replace(
        current_reorder_point=np.where(listed.locked, listed.current_reorder_point, UNSET),
        current_order_up_to=np.where(listed.locked, listed.current_order_up_to, UNSET),
    )
    return replace(history, store_items=listed)
