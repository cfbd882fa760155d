"""Synthetic stores whose demand distribution is known, so that the true optimum is too."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import weekday
from invopt.domain.demand import PairDemand
from invopt.domain.history import Lines, StoreHistory, StoreItems
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import Settings
from invopt.domain.stores import Store
from invopt.domain.supply import SupplySchedule
from invopt.planning.policies.expected.pricing import PairModel, pair_of
from invopt.planning.policies.expected.spans import spans_of
from invopt.planning.policies.expected.tables import empty_workspace
from invopt.simulation.cost_rates import item_cost_rates, pair_rates

WEEKDAY_WEIGHT = np.array([1.3, 1.2, 1.1, 1.1, 1.2, 0.7, 0.4])
SIZES = np.array([10, 30, 60, 90]) * BASE_UNITS
SIZE_ODDS = np.array([0.3, 5.0, 1.5, 2.5])
# Percentiles of the price of a unit in a 2026 sample of US NADAC prices; the lowest is assumed.
PRICES = {0.0: 0.01, 0.1: 0.03, 0.5: 0.17, 0.75: 0.63, 0.9: 3.74, 0.99: 64.0}
_WORKSPACE = empty_workspace()
NOT_LISTED = StoreItems(
    np.zeros(0, np.int32), np.zeros(0), *np.zeros((4, 0), np.int64), np.zeros(0, bool)
)


@dataclass(frozen=True)
class KnownStore:
    """Poisson lines with a weekday pattern, from day 0."""

    store: Store
    rate: NDArray[np.float64]  # lines a day, by item
    share: NDArray[np.float64]  # by item and size
    lines: Lines

    def history(self, as_of_day: int, days: int = 220) -> StoreHistory:
        seen = (self.lines.day >= as_of_day - days) & (self.lines.day < as_of_day)
        lines = Lines(*(column[seen] for column in self.lines))
        return StoreHistory(self.store, as_of_day - days, as_of_day, lines, NOT_LISTED)

    def true_pair(self, items: Items, item: int, settings: Settings) -> PairModel:
        demand = PairDemand(float(self.rate[item]), 1.0, 0.0, SIZES, self.share[item])
        rates = pair_rates(
            item_cost_rates(
                items, np.array([item], np.int32), settings.costs, settings.policy.unmet_demand
            ),
            0,
        )
        return pair_of(
            demand, spans_of(SupplySchedule(self.store), WEEKDAY_WEIGHT), rates, 0.0, _WORKSPACE
        )


def known_division(
    stores: int, items: int, median_rate: float, days: int, seed: int = 0
) -> tuple[Items, list[KnownStore]]:
    """Rates are lognormal over items. A store's rate for an item strays by half from the item's,
    and its mix of sizes strays too."""
    random = np.random.default_rng(seed)
    catalogue = Items(
        item_id=np.array([f"{item:05d}" for item in range(items)], object),
        name=np.full(items, "", object),
        unit_cost=np.exp(np.interp(random.random(items), [*PRICES], np.log([*PRICES.values()]))),
        pack_size=random.choice([30, 90, 100, 500], items, p=[0.3, 0.2, 0.4, 0.1]) * BASE_UNITS,
        case_size=np.zeros(items, np.int64),
        ships_as_case=np.zeros(items, bool),
        shelf_life_days=np.zeros(items, np.int64),
        stockout_weight=np.ones(items),
        successor=np.arange(items, dtype=np.int32),
        supplier_lead_time_weeks=np.zeros(items, np.int64),
    )
    item_rate = median_rate * random.lognormal(0, 1.2, items)
    item_share = random.dirichlet(SIZE_ODDS, items)
    known = []
    for number in range(stores):
        rate = item_rate * random.gamma(4, 1 / 4, items)
        share = random.gamma(20 * item_share + 0.01) + 1e-12
        share /= share.sum(axis=1, keepdims=True)
        counts = random.poisson(np.outer(rate, WEEKDAY_WEIGHT[(weekday(0) + np.arange(days)) % 7]))
        item, day = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), days)
        size = (random.random((len(item), 1)) > share.cumsum(axis=1)[item, :-1]).sum(axis=1)
        lines = Lines(item.astype(np.int32), day.astype(np.int32), SIZES[size])
        store = Store(f"{number:03d}", "001", "dc", ((0, 2, 4), (1, 4))[number % 2], 2 - number % 2)
        known.append(KnownStore(store, rate, share, lines))
    return catalogue, known
