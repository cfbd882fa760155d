"""A store's policies against those of the week before or, in its first week, its own settings."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from invopt.publishing.exports.exports import Export, export_ledger
from invopt.publishing.output import Output, StoreBasis, home_divisions
from invopt.reporting.pages.explain.causes import (
    BOUNDS,
    DICTATES,
    DOWN,
    EITHER,
    UP,
    reasons_for,
    store_causes,
)
from invopt.reporting.pages.explain.circumstances import circumstances
from invopt.reporting.pages.wording import money, number

_LEVELS = ("reorder_point", "order_up_to")
_PRICED = ("stock", "stockouts_per_day", "cost_per_day")


class Policy(NamedTuple):
    reorder_point: float  # units
    order_up_to: float


class PolicyChange(NamedTuple):
    item_id: str
    old: Policy | None
    new: Policy
    reasons: list[str]  # the weightiest first


@dataclass(frozen=True)
class StoreWeeks:
    now: StoreBasis
    before: (
        StoreBasis | None
    )  # None if no earlier week is kept, or this is the first that it is sent

    @classmethod
    def read(cls, output: Output, store_id: str, as_of: date | None = None) -> "StoreWeeks":
        now = output.store_basis(store_id, as_of)
        published = output.visible("divisions", as_of)
        division = home_divisions(published)[store_id]
        eve = published[division].as_of - timedelta(days=1)
        has_before = store_id in home_divisions(output.visible("divisions", eve))
        if has_before and now.policies["current_order_up_to"].null_count < len(now.policies):
            has_before = not _goes_live(export_ledger(output, division).read().exports, eve)
        return cls(now, output.store_basis(store_id, eve) if has_before else None)

    @property
    def since(self) -> date | None:
        """The date of the earlier week."""
        dates = self.before.policies["as_of"] if self.before else []
        return dates[0].as_py() if len(dates) else None

    def changes(self, item_id: str | None = None) -> list[PolicyChange]:
        """Of all pairs whose levels or order multiple differ, or of this one if they do."""
        rows = _of_item(self.now.policies, item_id)
        earlier = _of_item(self.before.policies, item_id) if self.before else None
        new = _levels(rows)
        old = _levels(rows, "current_") if earlier is None else _levels(earlier)
        repacked = set() if earlier is None else _repacked(earlier, rows)
        moved = [name for name in new if new[name] != old.get(name, (0, 0)) or name in repacked]
        currency = self.now.settings.report.currency
        if self.before is None:
            figures = [f"{side}_{name}" for side in ("current", "expected") for name in _PRICED]
            priced = rows.select(["item_id", "status", "unit_cost", *figures]).to_pylist()
            why = {row["item_id"]: row for row in priced}
            return [
                PolicyChange(name, old.get(name), new[name], _gains(why[name], currency))
                for name in moved
            ]
        was, now = circumstances(self.before, moved), circumstances(self.now, moved)
        shared = store_causes(self.before, self.now)
        return [
            PolicyChange(
                name,
                old.get(name),
                new[name],
                reasons_for(was[name], now[name], _way(old[name], new[name]), shared, currency)
                if name in old
                else ["It is planned in this store for the first time."],
            )
            for name in moved
        ]


def _goes_live(exports: list[Export], eve: date) -> bool:
    """Whether the stores ran their own settings until the eve, and are sent policies after it."""
    earlier, later = (
        [e for e in exports if (e.as_of > eve) == is_later] for is_later in (False, True)
    )
    return any(not export.restores for export in later) and (not earlier or earlier[-1].restores)


def _of_item(policies: pa.Table, item_id: str | None) -> pa.Table:
    return policies if item_id is None else policies.filter(pc.field("item_id") == item_id)


def _levels(policies: pa.Table, prefix: str = "") -> dict[str, Policy]:
    names = ["item_id", *(prefix + level for level in _LEVELS)]
    rows = zip(*(policies[name].to_pylist() for name in names), strict=True)
    return {item_id: Policy(low, high) for item_id, low, high in rows if high is not None}


def _repacked(old: pa.Table, new: pa.Table) -> set[str]:
    was = old["order_multiple"].take(pc.index_in(new["item_id"], old["item_id"].combine_chunks()))
    differs = pc.and_(pc.not_equal(was, new["order_multiple"]), pc.greater(new["order_up_to"], 0))
    return set(new["item_id"].filter(differs).to_pylist())


def _way(old: Policy, new: Policy) -> int:
    rises, falls = (
        any(a > b for a, b in zip(*two, strict=True)) for two in ((new, old), (old, new))
    )
    return EITHER if rises == falls else UP if rises else DOWN


def _gains(row: dict[str, Any], currency: str) -> list[str]:
    """What the policy brings over the store's own setting."""
    if row["status"] in DICTATES:
        return [DICTATES[row["status"]]]
    rule = [BOUNDS[row["status"]][0]] if row["status"] in BOUNDS else []
    if row["current_stock"] is None:
        return [*rule, "The store has no setting for it on file."]
    stock = (row["expected_stock"] - row["current_stock"]) * row["unit_cost"]
    amount = money(number(abs(stock), 0 if abs(stock) >= 10 else 2), currency)
    old, new = (365 * row[f"{side}_stockouts_per_day"] for side in ("current", "expected"))
    return [
        *rule,
        f"{amount} {'more' if stock > 0 else 'less'} in stock, and "
        f"{number(new, 1)} stock-outs a year instead of {number(old, 1)}.",
    ]
