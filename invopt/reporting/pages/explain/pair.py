"""One published pair, with all that the explain page and the workbook say about it."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.domain.days import to_date
from invopt.domain.inventory import InventoryState, store_inventory
from invopt.domain.levels import read_levels
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.stores import Store
from invopt.domain.supply import SupplySchedule
from invopt.forecast.result import Forecast
from invopt.planning.policies.expected.what_if import WhatIf, what_if
from invopt.planning.store_plan import StorePlan, plan_store
from invopt.publishing.output import StoreBasis
from invopt.reporting.pages.explain.changes import Policy, PolicyChange, StoreWeeks
from invopt.reporting.pages.wording import in_packs
from invopt.runtime.errors import InvoptError, suggest
from invopt.simulation.cost_rates import (
    ANY_ROOM,
    CostRates,
    pair_rates,
    partial_threshold,
    store_cost_rates,
)
from invopt.simulation.replay import Replay, replay_pair


@dataclass(frozen=True)
class PublishedPair:
    basis: StoreBasis
    item: int
    row: dict[str, Any]  # of the policies table
    before: StoreBasis | None = None  # the store's previous week

    @classmethod
    def find(
        cls, basis: StoreBasis, item_id: str, before: StoreBasis | None = None
    ) -> "PublishedPair":
        rows = basis.policies.filter(pc.field("item_id") == item_id).to_pylist()
        if rows and item_id in basis.items.item_id:
            return cls(basis, basis.items.item_id.tolist().index(item_id), rows[0], before)
        if rows:
            cure = " It has left the list of items, so the store is told to stop ordering it."
        elif item_id in basis.items.item_id:
            cure = " It has neither sold the item lately nor a setting for it."
        else:
            known = basis.policies["item_id"].to_pylist()
            padded = [other for other in known if other.lstrip("0") == item_id.lstrip("0")]
            cure = suggest(padded[0] if padded else item_id, known) or " Check the id."
        store_id = basis.history.store.store_id
        raise InvoptError(f"Store {store_id!r} has no policy for item {item_id!r}.{cure}")

    @property
    def store(self) -> Store:
        return self.basis.history.store

    @property
    def supply(self) -> SupplySchedule:
        return self.basis.history.supply

    @property
    def item_id(self) -> str:
        return self.row["item_id"]

    @property
    def name(self) -> str:
        unnamed = f"Item {self.item_id}" if self.item_id[0].isdigit() else self.item_id
        return self.basis.items.name[self.item] or unnamed

    @property
    def as_of(self) -> date:
        """When the policy was computed; for a carried-over store, before the week it serves."""
        return to_date(self.basis.history.as_of_day)

    @property
    def days(self) -> int:
        return self.basis.history.as_of_day - self.basis.history.first_day

    @property
    def unit_cost(self) -> float:
        return self.row["unit_cost"]

    @property
    def multiple(self) -> float:
        return self.row["order_multiple"]

    @property
    def pack_size(self) -> float:
        return float(self.basis.items.pack_size[self.item] / BASE_UNITS)

    def packs(self, units: float) -> str:
        return in_packs(units, self.pack_size)

    @property
    def weeks(self) -> StoreWeeks:
        return StoreWeeks(self.basis, self.before)

    @cached_property
    def change(self) -> PolicyChange | None:
        """Since the previous week, if there is one."""
        return next(iter(self.weeks.changes(self.item_id)), None) if self.before else None

    @property
    def recommended(self) -> Policy:
        return Policy.of(self.row)

    @property
    def today(self) -> Policy | None:
        return None if self.row["current_stock"] is None else Policy.of(self.row, "current_")

    @property
    def perishable(self) -> bool:
        return bool(self.basis.items.perishable[self.item])

    @property
    def shelf_life_days(self) -> int:
        return int(self.basis.items.shelf_life_days[self.item])

    @property
    def order(self) -> dict[str, Any] | None:
        """Its row of the orders table."""
        rows = self.basis.orders.filter(pc.field("item_id") == self.item_id).to_pylist()
        return rows[0] if rows else None

    @cached_property
    def inventory(self) -> InventoryState:
        """Of the whole store."""
        return store_inventory(self.basis.history, self.basis.items, self.basis.settings.policy)

    @property
    def counted(self) -> bool:
        """Whether its stock count is recent enough for an order to rest on it."""
        return bool(self.inventory.recent[self.item])

    @cached_property
    def not_counted_on(self) -> dict[str, float]:
        """The units on the books that its order leaves aside, by the reason in words."""
        if not self.counted or self.basis.other_release:
            return {}
        stock, item = self.inventory, self.item
        expiring = stock.expiring(self.forecast, self.supply)[self.forecast.item == item].sum()
        parts = {
            "on hand that may expire unsold": expiring // BASE_UNITS * BASE_UNITS,
            "expired": stock.expired[item],
            "held or blocked": stock.held[item],
            "reserved": stock.reserved[item],
            "overdue from the supplier": stock.overdue[item],
        }
        return {why: amount / BASE_UNITS for why, amount in parts.items() if amount > 0}

    @cached_property
    def what_if(self) -> WhatIf:
        basis = self.basis
        return what_if(basis.history, basis.items, basis.priors, self.item, basis.settings)

    @cached_property
    def store_plan(self) -> StorePlan:
        """The run keeps no stock by age, so for a perishable its store is planned once more."""
        basis = self.basis
        return plan_store(
            basis.history,
            basis.items,
            basis.priors,
            # With the published pairs, since one without sales or a listing needs a row too.
            read_levels(basis.policies, basis.items),
            basis.settings,
            unit_suspects=[self.item] * (self.row["status"] == "unit_in_doubt"),
        )

    @property
    def forecast(self) -> Forecast:
        """Of the whole store."""
        return self.store_plan.forecast if self.perishable else self.what_if.forecast

    @cached_property
    def rates(self) -> CostRates:
        basis, item = self.basis, np.array([self.item], np.int32)
        return pair_rates(store_cost_rates(basis.history, basis.items, item, basis.settings), 0)

    @property
    def has_shelf(self) -> bool:
        """Whether its shelf's capacity is known, so that stock beyond it costs extra."""
        return self.rates.backroom.shelf != ANY_ROOM

    @cached_property
    def reviews(self) -> list[bool]:
        """Whether the store may order, on each day of the history, were all weeks usual."""
        week = self.supply.usual_days(self.basis.history.first_day).reviews
        return np.resize(week, self.days).tolist()

    @cached_property
    def line_days(self) -> NDArray[np.int32]:
        """The day of each line, counted from the history's first."""
        history = self.basis.history
        return history.lines.day[history.lines.item == self.item] - history.first_day

    @cached_property
    def line_quantities(self) -> NDArray[np.int64]:
        lines = self.basis.history.lines
        return lines.quantity[lines.item == self.item]

    @property
    def lines(self) -> list[tuple[int, int, int]]:
        """Each line's day, its base units, and the least stock that makes a shortage partial."""
        lines = zip(self.line_days.tolist(), self.line_quantities.tolist(), strict=True)
        return [
            (day, size, partial_threshold(size, self.rates.partial_share)) for day, size in lines
        ]

    def replay(self, policy: Policy) -> Replay:
        basis = self.basis
        return replay_pair(basis.history, basis.items, self.item, *policy, basis.settings)
