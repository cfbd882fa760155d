"""A store's policy, stock and order for each item, side by side."""

import numpy as np
import pyarrow as pa

from invopt.domain.history import StoreHistory
from invopt.domain.inventory import UNCOUNTED, store_inventory
from invopt.domain.items import Items, find_items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.policy import PolicySettings

POLICY_COLUMNS = ("item_id", "status", "reorder_point", "order_up_to", "demand_per_day")


def holdings(
    history: StoreHistory,
    items: Items,
    policies: pa.Table,
    orders: pa.Table,
    settings: PolicySettings,
) -> pa.Table:
    """A row for each item with a policy or stock, in units; null where a figure is unknown.

    `item` is its position in `items`. `on_hand` is as in the orders table, from a count of any age.
    """
    stock = store_inventory(history, items, settings)
    counted = stock.counted_on != UNCOUNTED
    policy_row, order_row = _row_by_item(policies, items), _row_by_item(orders, items)
    on_order = np.bincount(stock.coming.item, stock.coming.quantity, len(items))
    item = np.flatnonzero((policy_row >= 0) | counted & (stock.counted != 0) | (on_order > 0))
    policy, order = (
        table.take(pa.array(row[item], mask=row[item] < 0))
        for table, row in ((policies.select(POLICY_COLUMNS), policy_row), (orders, order_row))
    )
    unknown = ~counted[item]
    return pa.table(
        {
            "item": item,
            "item_id": pa.array(items.item_id[item], pa.string()),
            **{name: policy[name] for name in POLICY_COLUMNS[1:]},
            "on_hand": pa.array(stock.on_hand[item] / BASE_UNITS, mask=unknown),
            "expired": stock.expired[item] / BASE_UNITS,
            "counted_on": pa.array(stock.counted_on[item].astype(np.int32), pa.date32(), unknown),
            "old_count": ~unknown & ~stock.recent[item],
            "on_order": on_order[item] / BASE_UNITS,
            "to_order": order["quantity"],
            "due_on": order["due_on"],
            # A faulty row's cost is a stand-in.
            "unit_cost": pa.array(items.unit_cost[item], mask=items.faulty[item]),
        }
    )


def is_dead(rows: pa.Table) -> np.ndarray:
    """In stock, and forecast to sell nothing."""
    return (_numbers(rows, "on_hand") > 0) & (_numbers(rows, "demand_per_day") == 0)


def value_of(rows: pa.Table, column: str) -> np.ndarray:
    """At cost. What is owed or unknown counts as nothing."""
    return np.maximum(_numbers(rows, column), 0) * _numbers(rows, "unit_cost")


def _numbers(rows: pa.Table, column: str) -> np.ndarray:
    return np.nan_to_num(rows[column].to_numpy())


def _row_by_item(table: pa.Table, items: Items) -> np.ndarray:
    item, rows = find_items(table, items), np.full(len(items), -1)
    rows[item[item >= 0]] = np.flatnonzero(item >= 0)
    return rows
