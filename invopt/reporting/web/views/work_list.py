"""A store's lists of things to do. Quantities are in units, and values at cost."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invopt.domain.days import to_date
from invopt.domain.findings.finding import Finding
from invopt.domain.inventory import left_at_expiry
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.records import NEVER
from invopt.forecast.censoring.days import Seen
from invopt.forecast.estimation import forecast_store
from invopt.planning.counts.schema import REASONS
from invopt.reporting.pages.explain.causes import BOUNDS, DICTATES
from invopt.reporting.pages.explain.changes import StoreWeeks
from invopt.reporting.web.holdings import holdings, is_dead

EXPIRY_DAYS = 90  # Heuristic: the time to return a drug or move it to another store
FRESH_EXPIRY_DAYS = 2  # today and tomorrow, since all fresh stock expires soon
_NO_COUNTS = Finding("work_list_without_counts")
_WHY_UNSTOCKED = DICTATES | {status: text for status, (text, _) in BOUNDS.items()}
_WHY_SHORT: dict[int | None, str] = {Seen.REPORTED: "Reported out of stock"}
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
    gap: Finding | None = None  # what it cannot show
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

    @property
    def is_counted(self) -> bool:
        return bool(len(self.weeks.now.history.lots.item))

    @property
    def is_carried_over(self) -> bool:
        return self.weeks.now.policies["status"].unique().to_pylist() == ["carried_over"]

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
            row["packs"] = order["quantity"] / row["pack_size"]
            rows.append(row | {"value": order["quantity"] * order["unit_cost"]})
        if not self.is_counted:
            return Tasks("Orders", rows, _NO_COUNTS, possible=False)
        if self.is_carried_over:
            return Tasks("Orders", rows, Finding("work_list_carried_over"), possible=False)
        stocked = [held for held in self.held.values() if held["order_up_to"]]
        blind = sum(held["old_count"] or held["on_hand"] is None for held in stocked)
        gap = _gap("work_list_without_recent_counts", blind)
        return Tasks("Orders", _by_name(rows), gap, possible=blind < len(stocked) or bool(rows))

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
        return Tasks("Changed settings", sorted(rows, key=size, reverse=True))

    def unstocked(self) -> Tasks:
        daily = self.weeks.now.daily_policies
        on_some_days = set(daily.filter(pc.field("order_up_to") > 0)["item_id"].to_pylist())
        reasons = {
            item_id: _WHY_UNSTOCKED.get(held["status"], "It was not stocked in its last plan.")
            for item_id, held in self.held.items()
            if held["demand_per_day"] and not held["order_up_to"] and item_id not in on_some_days
        }
        return Tasks("Selling, not stocked", self._by_demand(reasons, "on_hand"))

    def shortages(self) -> Tasks:
        # A pair's status would miss those whose levels a rule has set.
        now = self.weeks.now
        listed = np.union1d(now.history.store_items.item, self.table["item"]).astype(np.int32)
        forecast = forecast_store(now.history, now.items, now.priors, listed, now.settings)
        short = forecast.in_shortage
        seen = dict(zip(forecast.item[short].tolist(), forecast.seen[short, -1], strict=True))
        reasons = {
            item_id: _WHY_SHORT.get(seen.get(held["item"]), "Its sales stopped abruptly")
            for item_id, held in self.held.items()
            if held["status"] == "shortage"
            or (held["item"] in seen and held["demand_per_day"] and now.items.active[held["item"]])
        }
        return Tasks("Suspected shortages", self._by_demand(reasons, "on_hand", "on_order"))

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
            gap = Finding("work_list_without_expiry_dates") if self.is_counted else _NO_COUNTS
            return Tasks(title, [], gap, possible=False)
        fresh = now.items.perishable[lots.item]
        soon = lots.expires_day < as_of_day + np.where(fresh, FRESH_EXPIRY_DAYS, EXPIRY_DAYS)
        # Fresh stock is thrown out each evening, and needs no reminder afterwards.
        soon &= dated & ~(fresh & (lots.expires_day < as_of_day))
        at = np.flatnonzero(soon)  # by item, and then by last day
        daily = np.zeros(len(now.items))
        daily[self.table["item"].to_numpy()] = np.nan_to_num(
            self.table["demand_per_day"].to_numpy()
        )
        demand = daily[lots.item[at]] * np.maximum(lots.expires_day[at] - lots.day[at], 0)
        left = left_at_expiry(lots.item[at], lots.on_hand[at] / BASE_UNITS, demand)
        rows = []
        for nth in np.argsort(lots.expires_day[at], kind="stable"):
            lot = at[nth]
            if (held := self.held.get(now.items.item_id[lots.item[lot]])) is None:
                continue  # its lots add up to nothing
            units, unsold = float(lots.on_hand[lot] / BASE_UNITS), round(float(left[nth]), 1)
            figures = {"expires_on": to_date(lots.expires_day[lot]), "quantity": units}
            row = self.row(held["item_id"], "counted_on", **figures, unsold=unsold)
            rows.append(row | {"value": _value(held, unsold)})
        undated = len(np.setdiff1d(lots.item[lots.on_hand > 0], lots.item[dated]))
        return Tasks(title, rows, _gap("work_list_undated_items", undated))

    def counts(self) -> Tasks:
        title = "Worth counting"
        if not self.is_counted:
            return Tasks(title, [], _NO_COUNTS, possible=False)
        now = self.weeks.now
        is_off = now.other_release or self.is_carried_over or not now.settings.counts.per_store
        if is_off and not len(now.counts):
            return Tasks(title, [], Finding("work_list_without_count_list"), possible=False)
        rows = [
            self.row(
                count["item_id"],
                on_hand=count["on_hand"],
                counted_on=count["counted_on"],
                why=REASONS[count["reason"]],
            )
            for count in now.counts.to_pylist()
        ]
        return Tasks(title, rows)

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

    def _by_demand(self, reasons: dict[str, str], *copied: str) -> list[Row]:
        """A row for each item that has a reason, those that sell the most packs first."""
        lines, last = self.weeks.now.history.lines, np.full(len(self.weeks.now.items), -1)
        last[lines.item] = lines.day  # each item's lines are in time order
        rows = []
        for item_id, why in reasons.items():
            held = self.held[item_id]
            sold_on = to_date(last[held["item"]]) if last[held["item"]] >= 0 else None
            figures = {"demand_per_week": 7 * held["demand_per_day"], "last_sold_on": sold_on}
            rows.append(self.row(item_id, *copied, **figures, why=why))
        return sorted(rows, key=lambda row: -row["demand_per_week"] / row["pack_size"])


LISTS = ("orders", "changes", "unstocked", "shortages", "dead", "expiring", "counts")


def _by_name(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: (row["name"] or row["item_id"]).casefold())


def _value(held: Row, units: float) -> float | None:
    return None if held["unit_cost"] is None else units * held["unit_cost"]


def _gap(code: str, items: int) -> Finding | None:
    return Finding(code, items=items, s="s" * (items != 1)) if items else None
