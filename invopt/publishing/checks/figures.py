"""Sums up a division's policies, store by store, for its guards, the terminal and the report."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.domain.items import Items
from invopt.publishing.manifest import Change, Figures, Totals

LARGEST_CHANGES = 20  # rows of the report's table
BEFORE_COLUMNS = ("item_id", "reorder_point", "order_up_to", "expected_stock")
Columns = dict[str, NDArray[np.float64]]


class DivisionSums:
    def __init__(self, items: Items) -> None:
        self._names = dict(zip(items.item_id, items.name, strict=True))
        self._figures: dict[str, list[Figures]] = defaultdict(list)
        self._statuses: Counter[str] = Counter()
        self._changes: list[Change] = []
        self._published_before = 0
        self._changed = 0

    def add(self, dc: str, policies: pa.Table, before: pa.Table | None, own: Figures) -> None:
        """Count one store.

        Args:
            dc, policies, own: Its dc's id, its rows, and the figures that those do not show.
            before: BEFORE_COLUMNS of its last policies for an earlier date, if it has any.
        """
        new = _numbers(policies)
        before = policies.slice(0, 0) if before is None else before
        rows = pc.index_in(policies["item_id"], before["item_id"].combine_chunks())
        old = _numbers(before.select(BEFORE_COLUMNS[1:]).take(rows))
        known = ~np.isnan(old["order_up_to"])
        self._published_before += int(known.sum())
        self._changed += int((known & _differs(new, old)).sum())
        not_stocked = pc.equal(policies["status"], "not_stocked").to_numpy()
        self._figures[dc] += [_figures(new, not_stocked), own]
        for entry in pc.value_counts(policies["status"]).to_pylist():
            self._statuses[entry["values"]] += entry["counts"]
        self._note_changes(policies, new, old)

    def summary(self) -> dict[str, Any]:
        """The fields of a DivisionSummary that follow from its policies."""
        return {
            "by_dc": {dc: Figures.sum(parts) for dc, parts in sorted(self._figures.items())},
            "statuses": dict(self._statuses.most_common()),
            "largest_changes": self._changes,
            "pairs_published_before": self._published_before,
            "pairs_changed": self._changed,
        }

    def _note_changes(self, policies: pa.Table, new: Columns, before: Columns) -> None:
        has_today = ~np.isnan(new["current_stock"])
        old = {
            name: np.where(has_today, new[f"current_{name.removeprefix('expected_')}"], values)
            for name, values in before.items()
        }
        value = np.nan_to_num((new["expected_stock"] - old["expected_stock"]) * new["unit_cost"])
        size = np.where(_differs(new, old), np.abs(value), 0)
        full = len(self._changes) == LARGEST_CHANGES
        to_beat = abs(self._changes[-1].stock_value_change) if full else 0
        candidates = np.flatnonzero(size > to_beat)
        for row in candidates[np.argsort(-size[candidates], kind="stable")[:LARGEST_CHANGES]]:
            item_id = policies["item_id"][row].as_py()
            self._changes.append(
                Change(
                    store_id=policies["store_id"][row].as_py(),
                    item_id=item_id,
                    name=self._names.get(item_id, ""),
                    status=policies["status"][row].as_py(),
                    old_reorder_point=old["reorder_point"][row],
                    old_order_up_to=old["order_up_to"][row],
                    reorder_point=new["reorder_point"][row],
                    order_up_to=new["order_up_to"][row],
                    stock_value_change=value[row],
                )
            )
        self._changes.sort(key=lambda change: -abs(change.stock_value_change))
        del self._changes[LARGEST_CHANGES:]


def _numbers(table: pa.Table) -> Columns:
    names = [field.name for field in table.schema if pa.types.is_floating(field.type)]
    return {name: table[name].to_numpy() for name in names}


def _differs(new: Columns, old: Columns) -> NDArray[np.bool_]:
    return (new["reorder_point"] != old["reorder_point"]) | (
        new["order_up_to"] != old["order_up_to"]
    )


def _figures(pairs: Columns, not_stocked: NDArray[np.bool_]) -> Figures:
    has_today = ~np.isnan(pairs["current_stock"])
    compared = _where(pairs, has_today)
    change = (compared["expected_stock"] - compared["current_stock"]) * compared["unit_cost"]
    return Figures(
        planned=_totals(pairs, "expected"),
        compared=_totals(compared, "expected"),
        today=_totals(compared, "current"),
        surge_value=np.maximum(change, 0).sum(),
        released_value=np.maximum(-change, 0).sum(),
        not_stocked=_totals(_where(pairs, not_stocked), "expected"),
        not_stocked_today=_totals(_where(pairs, not_stocked & has_today), "current"),
    )


def _where(pairs: Columns, keep: NDArray[np.bool_]) -> Columns:
    return {name: values[keep] for name, values in pairs.items()}


def _totals(pairs: Columns, prefix: str) -> Totals:
    return Totals(
        pairs=len(pairs["unit_cost"]),
        stock_value=(pairs[f"{prefix}_stock"] * pairs["unit_cost"]).sum(),
        demand_value_per_day=(pairs["demand_per_day"] * pairs["unit_cost"]).sum(),
        lines_per_day=pairs["lines_per_day"].sum(),
        stockouts_per_day=pairs[f"{prefix}_stockouts_per_day"].sum(),
        cost_per_day=pairs[f"{prefix}_cost_per_day"].sum(),
    )
