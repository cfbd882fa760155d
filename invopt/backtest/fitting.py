"""One store's policies under every method, at each fit of a backtest."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.backtest.baselines import baseline_policies, plain_paper_policies
from invopt.backtest.methods import (
    EARLY_PAPER,
    EXPECTED,
    METHODS,
    PAPER,
    PLAIN_PAPER,
    PLANNED,
    TODAY,
)
from invopt.backtest.trial import Trial
from invopt.chain.history import StoreHistory
from invopt.chain.levels import Levels
from invopt.chain.quantities import UNSET
from invopt.chain.stores import Store
from invopt.demand.evidence import Evidence
from invopt.policies.expected.pricing import Price
from invopt.policies.store import plan_store
from invopt.settings.load import with_flags
from invopt.shelf.terms import tariff_of


class Fitted(NamedTuple):
    """By item; `policy` and `forecast` by method and fit first, `has_history` by fit first."""

    policy: NDArray[np.int64]  # (s, S); (0, 0) where a fit has not met the item
    forecast: NDArray[np.float64]  # lines short a day
    has_history: NDArray[np.bool_]
    known: NDArray[np.bool_]  # sold before some fit, or listed
    has_today: NDArray[np.bool_]


def fit_store(
    trial: Trial, store: Store, evidence: Mapping[int, Evidence], unplanned: Collection[int]
) -> Fitted:
    """`evidence` is by day. On the `unplanned` days every method keeps its last policies."""
    items, settings = trial.items, trial.settings
    shape = (len(METHODS), trial.timetable.fits, len(items))
    policy, forecast = np.zeros((*shape, 2), np.int64), np.zeros(shape)
    has_history, (known, has_today) = np.zeros(shape[1:], bool), np.zeros((2, len(items)), bool)
    published: dict[str, Levels] = {}
    for fit, day in enumerate(trial.timetable.fit_days):
        if day in unplanned:
            if published:
                policy[:, fit], forecast[:, fit] = policy[:, fit - 1], forecast[:, fit - 1]
                has_history[fit] = has_history[fit - 1]
            continue
        is_first, history = not published, trial.history(store, day)
        history = history if is_first else _after_rollout(history)
        for method in PLANNED:
            plan = plan_store(
                history,
                items,
                evidence[day],
                published.get(method),
                with_flags(settings, "policy", method=EXPECTED if method == EXPECTED else PAPER),
                stop_early=method == EARLY_PAPER,
            )
            published[method], item = plan.levels, plan.forecast.item
            policy[METHODS.index(method), fit, item] = plan.choices.policy
            forecast[METHODS.index(method), fit, item] = Price(*plan.choices.price.T).stockouts
        tariff = tariff_of(items, item, settings.costs, settings.policy.unmet_demand)
        baselines = baseline_policies(history, plan.forecast, tariff)
        baselines[PLAIN_PAPER] = plain_paper_policies(
            history, items, plan.forecast, tariff, plan.rules
        )
        for method, levels in baselines.items():
            policy[METHODS.index(method), fit, item] = levels
        if is_first:
            has_today[item] = plan.rules.current[:, 0] != UNSET
            policy[METHODS.index(TODAY)][:, item] = np.maximum(plan.rules.current, 0)
        has_history[fit, history.lines.item] = known[item] = True
    return Fitted(policy, forecast, has_history, known, has_today)


def _after_rollout(history: StoreHistory) -> StoreHistory:
    """After the first fit, the policy in force is the method's own, unless it is locked."""
    listed = history.store_items
    listed = listed._replace(
        current_reorder_point=np.where(listed.locked, listed.current_reorder_point, UNSET),
        current_order_up_to=np.where(listed.locked, listed.current_order_up_to, UNSET),
    )
    return replace(history, store_items=listed)
