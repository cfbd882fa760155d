"""A store's six lists of things to do. Quantities are in units, and values at cost."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invopt.domain.days import to_date
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.records import NEVER
from invopt.forecast.censoring.days import Seen
from invopt.forecast.estimation import forecast_store
from invopt.reporting.pages.explain.causes import BOUNDS, DICTATES
from invopt.reporting.pages.explain.changes import StoreWeeks
from invopt.reporting.pages.wording import count, day
from invopt.reporting.web.holdings import holdings, is_dead

EXPIRY_DAYS = 90  # by judgement: the time to return a drug or move it to another store
FRESH_EXPIRY_DAYS = 2  # today and tomorrow, since all fresh stock expires soon
_NO_COUNTS = "The plan had no stock counts of this store, so this list cannot be made."
_WHY_DEAD = {
    "discontinued": "Discontinued",
    "replaced": "Replaced by another item",
    "locked": "No recent sales, and the store’s setting is locked",
    "min_reorder_point": "No recent sales, but the store has a minimum",
}

Row = dict[str, Any]


class Tasks(NamedTuple):
    """One list. Its rows are also those of its CSV file."""

    title: str
    rows: list[Row]
    note: str = ""  # what it cannot show
    possible: bool = True  # false if its input is missing, so that no rows prove nothing


@dataclass(frozen=True)
class WorkList:
    weeks: StoreWeeks

    def lists(self) -> dict[str, Tasks]:
        return {name: getattr(self, name)() for name in LISTS}

    @cached_property
    def table(self) -> pa.Table:
        now = self.weeks.now
        return holdings(now.history, now.items, now.policies, now.orders, now.settings.policy)

    @cached_property
    def held(self) -> dict[str, Row]:
        return {row["item_id"]: row for row in self.table.to_pylist()}

    @cached_property
    def last_sales(self) -> np.ndarray:
        lines, last = self.weeks.now.history.lines, np.full(len(self.weeks.now.items), -1)
        last[lines.item] = lines.day  # each item's lines are in time order
        return last

    @property
    def is_counted(self) -> bool:
        return bool(len(self.weeks.now.history.lots.item))

    def row(self, item_id: str, *copied: str, **figures: Any) -> Row:
        items, held = self.weeks.now.items, self.held.get(item_id)
        if held is None:  # it has left the items table
            return {"item_id": item_id, "name": "", "pack_size": None, **figures}
        name, pack_size = items.name[held["item"]], items.pack_size[held["item"]] / BASE_UNITS
        named = {"item_id": item_id, "name": name, "pack_size": float(pack_size)}
        return named | figures | {column: held[column] for column in copied}

    def orders(self) -> Tasks:
        now, rows = self.weeks.now, []
        for order in now.orders.to_pylist():
            figures = {name: order[name] for name in ("order_on", "due_on", "quantity")}
            row = self.row(order["item_id"], "on_hand", "on_order", **figures)
            packs, value = (
                order["quantity"] / row["pack_size"],
                order["quantity"] * order["unit_cost"],
            )
            rows.append(row | {"packs": packs, "value": value})
        if not self.is_counted:
            return Tasks("Orders", rows, _NO_COUNTS, possible=False)
        if len(now.policies) and self._is_carried_over:
            return Tasks("Orders", rows, "A store that is carried over has no orders.", False)
        stocked = [held for held in self.held.values() if held["order_up_to"]]
        blind = sum(held["old_count"] or held["on_hand"] is None for held in stocked)
        note = f"No order could be worked out for {count(blind, 'item')} without a recent count."
        return Tasks(
            "Orders", _by_name(rows), note * bool(blind), blind < len(stocked) or bool(rows)
        )

    @property
    def _is_carried_over(self) -> bool:
        return pc.all(pc.equal(self.weeks.now.policies["status"], "carried_over")).as_py()

    def changes(self) -> Tasks:
        def size(row: Row) -> float:
            unit_cost = self.held.get(row["item_id"], {}).get("unit_cost") or 0
            return abs(row["order_up_to"] - (row["old_order_up_to"] or 0)) * unit_cost

        rows = [
            self.row(
                change.item_id,
                old_reorder_point=change.old and change.old.reorder_point,
                old_order_up_to=change.old and change.old.order_up_to,
                **change.new._asdict(),
                why=" ".join(change.reasons),
            )
            for change in self.weeks.changes()
        ]
        note = "Against the store’s own settings, as no earlier plan was sent to it or is kept."
        if since := self.weeks.since:
            note = f"Against the plan of {day(since)}."
        return Tasks("Changed settings", sorted(rows, key=size, reverse=True), note)

    def unstocked(self) -> Tasks:
        daily = self.weeks.now.daily_policies
        on_some_days = set(daily.filter(pc.field("order_up_to") > 0)["item_id"].to_pylist())
        rows = [
            self.row(
                item_id,
                "on_hand",
                demand_per_week=7 * held["demand_per_day"],
                last_sold_on=self._last_sale(held),
                why=_why_unstocked(held["status"]),
            )
            for item_id, held in self.held.items()
            if held["demand_per_day"] and not held["order_up_to"] and item_id not in on_some_days
        ]
        rows.sort(key=lambda row: -row["demand_per_week"] / row["pack_size"])
        return Tasks("Selling, not stocked", rows)

    def shortages(self) -> Tasks:
        # A pair's status would miss those whose levels a rule has set.
        now = self.weeks.now
        listed = np.union1d(now.history.store_items.item, self.table["item"]).astype(np.int32)
        forecast = forecast_store(now.history, now.items, now.priors, listed, now.settings)
        short = forecast.in_shortage
        seen = dict(zip(forecast.item[short].tolist(), forecast.seen[short, -1], strict=True))
        rows = [
            self.row(
                item_id,
                "on_hand",
                "on_order",
                demand_per_week=7 * held["demand_per_day"],
                last_sold_on=self._last_sale(held),
                why="Reported out of stock"
                if seen.get(held["item"]) == Seen.REPORTED
                else "Its sales stopped abruptly",
            )
            for item_id, held in self.held.items()
            if held["status"] == "shortage"
            or (held["item"] in seen and held["demand_per_day"] and now.items.active[held["item"]])
        ]
        rows.sort(key=lambda row: -row["demand_per_week"] / row["pack_size"])
        return Tasks("Suspected shortages", rows)

    def dead(self) -> Tasks:
        if not self.is_counted:
            return Tasks("Dead stock", [], _NO_COUNTS, possible=False)
        rows = [
            self.row(
                held["item_id"],
                "on_hand",
                "counted_on",
                value=_value(held, held["on_hand"]),
                has_policy=held["status"] is not None,
                why=_WHY_DEAD.get(held["status"], "No recent sales"),
            )
            for held in self.table.filter(is_dead(self.table)).to_pylist()
        ]
        return Tasks("Dead stock", sorted(rows, key=lambda row: -(row["value"] or 0)))

    def expiring(self) -> Tasks:
        title, now = "About to expire", self.weeks.now
        lots, as_of_day = now.history.lots, now.history.as_of_day
        dated = (lots.expires_day != NEVER) & (lots.on_hand > 0)
        if not dated.any():
            note = "The store’s stock counts have no expiry dates, so this list cannot be made."
            return Tasks(title, [], note if self.is_counted else _NO_COUNTS, possible=False)
        fresh = now.items.perishable[lots.item]
        soon = lots.expires_day < as_of_day + np.where(fresh, FRESH_EXPIRY_DAYS, EXPIRY_DAYS)
        # Fresh stock is thrown out each evening, and needs no reminder afterwards.
        soon &= dated & ~(fresh & (lots.expires_day < as_of_day))
        rows, sold_before = [], dict.fromkeys(lots.item.tolist(), 0.0)
        for lot in np.flatnonzero(soon)[np.argsort(lots.expires_day[soon], kind="stable")]:
            item, units = int(lots.item[lot]), float(lots.on_hand[lot] / BASE_UNITS)
            if (held := self.held.get(now.items.item_id[item])) is None:
                continue  # its lots add up to nothing
            days = max(int(lots.expires_day[lot] - lots.day[lot]), 0)
            sold = min(max((held["demand_per_day"] or 0) * days - sold_before[item], 0), units)
            sold_before[item] += sold
            unsold = round(units - sold, 1)
            figures = {"expires_on": to_date(lots.expires_day[lot]), "quantity": units}
            row = self.row(held["item_id"], "counted_on", **figures, unsold=unsold)
            rows.append(row | {"value": _value(held, unsold)})
        undated = len(np.setdiff1d(lots.item[lots.on_hand > 0], lots.item[dated]))
        note = f"Not checked, for lack of an expiry date: {count(undated, 'item')} in stock."
        return Tasks(title, rows, note * bool(undated))

    def everything(self) -> Tasks:
        """Not a list of tasks, but the store's whole range."""
        today = self.weeks.now.policies.select(
            ["item_id", "current_reorder_point", "current_order_up_to"]
        )
        own = {row.pop("item_id"): row for row in today.to_pylist()}
        unset = dict.fromkeys(today.column_names[1:])
        copied = ("reorder_point", "order_up_to", "on_hand", "counted_on", "on_order", "to_order")
        rows = [self.row(name, *copied, **own.get(name, unset)) for name in self.held]
        return Tasks("All items", _by_name(rows))

    def _last_sale(self, held: Row) -> date | None:
        last = self.last_sales[held["item"]]
        return to_date(last) if last >= 0 else None


LISTS = ("orders", "changes", "unstocked", "shortages", "dead", "expiring")


def _by_name(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: (row["name"] or row["item_id"]).casefold())


def _value(held: Row, units: float) -> float | None:
    return None if held["unit_cost"] is None else units * held["unit_cost"]


def _why_unstocked(status: str) -> str:
    if status in BOUNDS:
        return BOUNDS[status][0]
    return DICTATES.get(status, "It was not stocked in its last plan.")
