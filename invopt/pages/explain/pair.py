"""One published pair, with all that the explain page and the workbook say about it."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.chain.days import to_date, weekday
from invopt.chain.stores import Store
from invopt.policies.expected.what_if import WhatIf, what_if
from invopt.policies.stock import stock_of
from invopt.publishing.output import StoreBasis
from invopt.runtime.errors import InvoptError, suggest
from invopt.shelf.replay import Replay, replay_pair
from invopt.shelf.terms import Terms, partial_threshold


class Policy(NamedTuple):
    reorder_point: float  # units
    order_up_to: float


@dataclass(frozen=True)
class PublishedPair:
    basis: StoreBasis
    item: int
    row: dict[str, Any]  # of the policies table

    @classmethod
    def find(cls, basis: StoreBasis, item_id: str) -> "PublishedPair":
        rows = basis.policies.filter(pc.field("item_id") == item_id).to_pylist()
        if rows:
            return cls(basis, basis.items.item_id.tolist().index(item_id), rows[0])
        if item_id in basis.items.item_id:
            cure = " It neither sold the item in the history nor lists it in store_items."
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
    def recommended(self) -> Policy:
        return Policy(self.row["reorder_point"], self.row["order_up_to"])

    @property
    def today(self) -> Policy | None:
        if self.row["current_stock"] is None:
            return None
        return Policy(self.row["current_reorder_point"], self.row["current_order_up_to"])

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
    def counted(self) -> bool:
        """Whether its stock count is recent enough for an order to rest on it."""
        policy = self.basis.settings.policy
        lost = self.basis.items.lost(policy.unmet_demand)
        return bool(stock_of(self.basis.history, lost, policy.max_stock_age_days).recent[self.item])

    @cached_property
    def what_if(self) -> WhatIf:
        basis = self.basis
        return what_if(basis.history, basis.items, basis.evidence, self.item, basis.settings)

    @property
    def terms(self) -> Terms:
        return self.what_if.model.terms

    @cached_property
    def reviews(self) -> list[bool]:
        """Whether the store may order, on each day of the history."""
        first_day, review_days = self.basis.history.first_day, self.store.review_days
        return [weekday(first_day + day) in review_days for day in range(self.days)]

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
        return [
            (day, quantity, partial_threshold(quantity, self.terms.partial_share))
            for day, quantity in zip(
                self.line_days.tolist(), self.line_quantities.tolist(), strict=True
            )
        ]

    def replay(self, policy: Policy) -> Replay:
        basis = self.basis
        return replay_pair(basis.history, basis.items, self.item, *policy, basis.settings)
