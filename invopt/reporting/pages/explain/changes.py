"""A store's policies against those of the week before or, in its first week, its own settings."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from invopt.publishing.exports.exports import Export, export_ledger
from invopt.publishing.output import Output, StoreBasis, home_divisions
from invopt.reporting.pages.explain.causes import first_reasons, reasons_for, store_causes
from invopt.reporting.pages.explain.inputs import policy_inputs

Row = dict[str, Any]

_COLUMNS = ["item_id", "status", "unit_cost", "order_multiple", "reorder_point", "order_up_to"]
_COLUMNS += ["current_reorder_point", "current_order_up_to", "current_stock", "expected_stock"]
_COLUMNS += ["current_stockouts_per_day", "expected_stockouts_per_day"]


class Policy(NamedTuple):
    reorder_point: float  # units
    order_up_to: float

    @classmethod
    def of(cls, row: Row, prefix: str = "") -> "Policy":
        return cls(row[f"{prefix}reorder_point"], row[f"{prefix}order_up_to"])


class PolicyChange(NamedTuple):
    item_id: str
    old: Policy | None
    new: Policy
    reasons: list[str]  # the weightiest first


@dataclass(frozen=True)
class StoreWeeks:
    now: StoreBasis
    before: StoreBasis | None  # None if no earlier week is kept, or none was sent to the store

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
        rows = _by_item(self.now, item_id)
        currency = self.now.settings.report.currency
        if self.before is None:
            own = {
                name: Policy.of(row, "current_")
                for name, row in rows.items()
                if row["current_order_up_to"] is not None
            }
            return [
                PolicyChange(name, own.get(name), Policy.of(row), first_reasons(row, currency))
                for name, row in rows.items()
                if Policy.of(row) != own.get(name, (0, 0))
            ]
        earlier = _by_item(self.before, item_id)
        moved = [name for name, row in rows.items() if _differs(earlier.get(name), row)]
        was, now = (policy_inputs(basis, moved) for basis in (self.before, self.now))
        shared = store_causes(self.before, self.now)
        changes = []
        for name in moved:
            old = Policy.of(earlier[name]) if name in earlier else None
            new = Policy.of(rows[name])
            reasons = ["It is planned in this store for the first time."]
            if old:
                reasons = reasons_for(was[name], now[name], _way(old, new), shared, currency)
            changes.append(PolicyChange(name, old, new, reasons))
        return changes


def _goes_live(exports: list[Export], eve: date) -> bool:
    """Whether the stores ran their own settings until the eve, and are sent policies after it."""
    earlier, later = (
        [e for e in exports if (e.as_of > eve) == is_later] for is_later in (False, True)
    )
    return any(not export.restores for export in later) and (not earlier or earlier[-1].restores)


def _by_item(basis: StoreBasis, item_id: str | None) -> dict[str, Row]:
    rows = basis.policies.filter(pc.field("item_id") == item_id) if item_id else basis.policies
    return {row["item_id"]: row for row in rows.select(_COLUMNS).to_pylist()}


def _differs(old: Row | None, new: Row) -> bool:
    if old and new["order_up_to"] > 0 and old["order_multiple"] != new["order_multiple"]:
        return True
    return Policy.of(new) != (Policy.of(old) if old else (0, 0))


def _way(old: Policy, new: Policy) -> int:
    """UP or DOWN, or EITHER if the two levels went opposite ways."""
    return int(np.sign(np.sign(np.subtract(new, old)).sum()))
