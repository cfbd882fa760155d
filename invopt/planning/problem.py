"""All that a store's policies rest on, but for the costs."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invopt.domain.demand import DemandDistribution, Forecast
from invopt.domain.history import StoreHistory
from invopt.domain.inventory import Stock, stock_of
from invopt.domain.items import Items
from invopt.domain.levels import Levels
from invopt.domain.settings.load import Settings
from invopt.forecast.estimation import forecast_store
from invopt.forecast.grids import Grid
from invopt.forecast.priors import Priors
from invopt.planning.policies.rules import Rules, rules_of
from invopt.planning.policies.whole_units import fractional_share, whole_levels, whole_store_items


@dataclass(frozen=True)
class StoreProblem:
    history: StoreHistory
    items: Items
    stock: Stock
    forecast: Forecast  # this and the rest have a row for each pair
    rules: Rules
    known: NDArray[np.bool_]  # listed in store_items, or published before
    doubted: NDArray[np.bool_]  # its lines may be in another unit

    def take(self, rows: NDArray[np.intp]) -> "StoreProblem":
        """These pairs alone. Each gets the policy that it gets among all."""
        rules = self.rules._replace(**_rows_of(self.rules._asdict(), rows))
        return replace(
            self,
            forecast=_forecast_of(self.forecast, rows),
            rules=rules,
            known=self.known[rows],
            doubted=self.doubted[rows],
        )


def problem_of(
    history: StoreHistory,
    items: Items,
    priors: Priors,
    published: Levels | None,
    settings: Settings,
    doubted: Sequence[int] = (),
) -> StoreProblem:
    share, policy = fractional_share(history.lines, items, priors), settings.policy
    listed = whole_store_items(history.store_items, share)
    published = None if published is None else whole_levels(published, share)
    known = listed.item if published is None else np.concatenate([listed.item, published.item])
    forecast = forecast_store(history, items, priors, known, settings)
    return StoreProblem(
        history,
        items,
        stock_of(history, items.lost(policy.unmet_demand), policy.max_stock_age_days),
        forecast,
        rules_of(forecast, items, listed, published, doubted, policy),
        np.isin(forecast.item, known),
        np.isin(forecast.item, doubted),
    )


def _rows_of(columns: dict[str, Any], rows: NDArray[np.intp]) -> dict[str, Any]:
    return {name: each[rows] for name, each in columns.items() if isinstance(each, np.ndarray)}


def _forecast_of(forecast: Forecast, rows: NDArray[np.intp]) -> Forecast:
    def pattern(days: range) -> Grid | float:
        whole = forecast.pattern(days)
        return whole[rows] if isinstance(whole, np.ndarray) else whole

    demand, sizes = forecast.demand, np.diff(forecast.demand.first_size)
    kept = np.repeat(np.isin(np.arange(len(sizes)), rows), sizes)
    by_pair = {field.name: getattr(forecast, field.name) for field in fields(forecast)}
    del by_pair["unsold_rate"]  # it is by item of the table
    return replace(
        forecast,
        **_rows_of(by_pair, rows),
        pattern=pattern,
        demand=DemandDistribution(
            demand.rate[rows],
            demand.dispersion[rows],
            demand.rate_variance[rows],
            np.concatenate([[0], np.cumsum(sizes[rows])]),
            demand.size[kept],
            demand.share[kept],
        ),
    )
