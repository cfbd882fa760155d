"""A store's pairs in cases and in packs, each under the policy that the store would then be given.

Demand is the forecast's for an average week of the year, since a way of shipping outlasts a season.
Lasting rules hold: limits, caps, locks and the service target. Stability and the guards on suspect
pairs do not, or they would count against today's way alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory, StoreItems
from invopt.domain.items import Items
from invopt.domain.levels import Levels
from invopt.domain.quantities import UNSET
from invopt.domain.settings.load import Settings
from invopt.forecast.result import Forecast
from invopt.planning.policies.choosing import choose_policies, empty_choices
from invopt.planning.policies.expected.lost_sales import empty_trials
from invopt.planning.policies.expected.spans import spans_of
from invopt.planning.policies.expected.tables import empty_workspace
from invopt.planning.policies.rules import Rules, rules_of
from invopt.planning.policies.whole_units import fractional_share, whole_store_items
from invopt.planning.store_plan import StorePlan
from invopt.simulation.cost_rates import StoreCostRates, store_cost_rates
from invopt.simulation.seeds import pair_seeds

# 52 weeks. Most lie in the history, because events are seldom known far ahead.
_YEAR = range(-31 * 7, 21 * 7)


class Way(NamedTuple):
    """A row for each pair of the forecast; only those that were asked for mean anything."""

    store_rates: StoreCostRates
    policy: NDArray[np.int64]  # (s, S) in base units
    performance: NDArray[np.float64]  # the fields of `Performance`


@dataclass(frozen=True)
class StoreModel:
    """All that prices one store's pairs. Arrays have a row for each pair of the forecast."""

    history: StoreHistory
    items: Items
    settings: Settings
    forecast: Forecast  # with the demand of the year's average week
    levels: Levels  # the published policies, which a lock holds
    advised: NDArray[np.bool_]
    by_week: NDArray[np.floating] | None  # each week's demand over the average; None if all are 1

    @cached_property
    def listed(self) -> StoreItems:
        share = fractional_share(self.history.lines, self.items, None)
        return whole_store_items(self.history.store_items, share)

    def with_rate(self, rate: NDArray[np.float64]) -> "StoreModel":
        demand = self.forecast.demand._replace(rate=rate)
        return replace(self, forecast=replace(self.forecast, demand=demand))

    def only(self, rows: NDArray[np.intp]) -> "StoreModel":
        return replace(self, advised=np.isin(np.arange(len(self.advised)), rows))


def gets_advice(items: Items) -> NDArray[np.bool_]:
    """A perishable item gets none: its cost lies in spoilage, which these prices leave out."""
    return items.supplied & (items.case_size > 0) & ~items.perishable


def store_model(
    forecast: Forecast, levels: Levels, history: StoreHistory, items: Items, settings: Settings
) -> StoreModel:
    """Turn a store's forecast into that of the year's average week.

    Args:
        forecast: For the coming week.
        levels: The store's published policies.
        history, items, settings: What it was planned on.
    """
    advised = np.isin(forecast.item, levels.item) & gets_advice(items)[forecast.item]
    pattern, by_week = forecast.pattern(_YEAR) if advised.any() else 1.0, None
    if isinstance(pattern, np.ndarray) and (moves := advised & (pattern != 1).any(axis=1)).any():
        by_week = pattern.reshape(len(pattern), -1, 7) @ np.full(7, 1 / 7, np.float32)
        mean, coming = by_week.mean(axis=1), forecast.demand
        demand = coming._replace(
            rate=np.where(moves, forecast.level * mean, coming.rate),
            rate_variance=np.where(moves, forecast.rate_variance_at(7), coming.rate_variance),
        )
        forecast, by_week = replace(forecast, demand=demand), by_week / mean[:, None]
    return StoreModel(history, items, settings, forecast, levels, advised, by_week)


def evaluate_way(model: StoreModel, way: str, plan: StorePlan | None = None) -> Way:
    """`way` is `case` or `unpacked`. The `plan` only saves time, where it has the same answer."""
    history, forecast, item = model.history, model.forecast, model.forecast.item
    in_cases = (model.items.case_size > 0) & (way == "case")
    items = replace(model.items, ships_as_case=in_cases)
    store_rates, rules = (
        store_cost_rates(history, items, item, model.settings),
        _lasting_rules(model, items),
    )
    known = _known(model, plan, store_rates, rules) if plan else np.zeros(len(item), np.bool_)
    searched = model.advised & ~known

    choices = empty_choices(np.zeros(len(item), np.int64))
    policy, performance = choices.best, choices.best_performance
    if searched.any():
        trials, weekdays = None, forecast.weekday_weight
        if (store_rates.lost & searched).any():
            trials = empty_trials(pair_seeds(history.store.store_id, items.item_id[item]))
        choose_policies(
            forecast.demand._replace(rate=forecast.demand.rate * searched),
            plan.spans if plan else spans_of(history.supply, weekdays, store_rates.refills),
            store_rates,
            rules,
            empty_workspace(),
            trials,
            choices,
        )
    if plan:
        policy[known], performance[known] = (
            plan.choices.best[known],
            plan.choices.best_performance[known],
        )
    return Way(store_rates, policy, performance)


def _lasting_rules(model: StoreModel, items: Items) -> Rules:
    rules = rules_of(model.forecast, items, model.listed, model.levels, (), model.settings.policy)
    return rules._replace(
        protected=np.zeros_like(rules.protected), standing=np.full_like(rules.standing, UNSET)
    )


def _known(
    model: StoreModel, plan: StorePlan, store_rates: StoreCostRates, rules: Rules
) -> NDArray[np.bool_]:
    """The pairs for which the plan made this very search."""
    ours, planned = model.forecast.demand, plan.forecast.demand
    return (
        (model.settings.policy.method == "expected")
        & (store_rates.multiple == plan.store_rates.multiple)
        & (ours.rate == planned.rate)
        & (ours.rate_variance == planned.rate_variance)
        & (rules.limits == plan.rules.limits).all(axis=1)
        & (rules.fixed == plan.rules.fixed).all(axis=1)
        & ~plan.rules.protected
    )
