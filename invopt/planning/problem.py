"""All that a store's policies rest on, but for the costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.inventory import InventoryState, store_inventory
from invopt.domain.items import Items
from invopt.domain.levels import Levels
from invopt.domain.settings.load import Settings
from invopt.forecast.estimation import forecast_store
from invopt.forecast.priors import Priors
from invopt.forecast.result import Forecast
from invopt.planning.policies.rules import Rules, rules_of
from invopt.planning.policies.whole_units import fractional_share, whole_levels, whole_store_items


@dataclass(frozen=True)
class StoreProblem:
    history: StoreHistory
    items: Items
    stock: InventoryState
    forecast: Forecast  # this and the rest have a row for each pair
    rules: Rules
    known: NDArray[np.bool_]  # listed in store_items, or published before
    unit_suspects: NDArray[np.bool_]  # its lines may be in another unit

    def take(self, rows: NDArray[np.intp]) -> "StoreProblem":
        """These pairs alone. Each gets the policy that it gets among all.

        Args:
            rows: Of the forecast, ascending.
        """
        rules = Rules._make(
            rule[rows] if isinstance(rule, np.ndarray) else rule for rule in self.rules
        )
        return replace(
            self,
            forecast=self.forecast.take(rows),
            rules=rules,
            known=self.known[rows],
            unit_suspects=self.unit_suspects[rows],
        )


def problem_of(
    history: StoreHistory,
    items: Items,
    priors: Priors,
    published: Levels | None,
    settings: Settings,
    unit_suspects: Sequence[int] = (),
) -> StoreProblem:
    """Forecast one store, and gather its stock and rules.

    Args:
        history: The store's records on the as-of date.
        items, settings: The item table, and the run's settings.
        priors: What its division's stores show together.
        published: Its last published policies, if any.
        unit_suspects: The items whose lines may be in another unit.
    """
    share, policy = fractional_share(history.lines, items, priors), settings.policy
    listed = whole_store_items(history.store_items, share)
    published = None if published is None else whole_levels(published, share)
    known = listed.item if published is None else np.concatenate([listed.item, published.item])
    forecast = forecast_store(history, items, priors, known, settings)
    return StoreProblem(
        history,
        items,
        store_inventory(history, items, policy),
        forecast,
        rules_of(forecast, items, listed, published, unit_suspects, policy),
        np.isin(forecast.item, known),
        np.isin(forecast.item, unit_suspects),
    )
