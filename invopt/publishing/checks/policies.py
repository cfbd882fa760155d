"""What must hold for any store's policies, whichever method made them."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_FORECASTS = ("expected_cost_per_day", "expected_stock", "expected_stockouts_per_day")


def check_tables(tables: Mapping[str, pa.Table]) -> None:
    """Raise ValueError for rows that no store should be given.

    Args:
        tables: One store's `policies`, `daily_policies` and `orders`, by name.
    """
    check_policies(tables["policies"])
    _check_orders(tables["orders"])
    _check_daily_policies(tables["daily_policies"])


def check_policies(policies: pa.Table) -> None:
    reorder_point, order_up_to, multiple = (
        policies[name].to_numpy() for name in ("reorder_point", "order_up_to", "order_multiple")
    )
    sound = (reorder_point >= 0) & (reorder_point <= order_up_to) & np.isfinite(order_up_to)
    sound &= multiple > 0
    for name in _FORECASTS:
        sound &= np.isfinite(policies[name].to_numpy())
    if not sound.all():
        [row] = policies.slice(int(np.argmin(sound)), 1).to_pylist()
        raise ValueError(
            f"item {row['item_id']} got the impossible policy ({row['reorder_point']}, "
            f"{row['order_up_to']}) or a forecast that is not a number"
        )
    if pc.count_distinct(policies["item_id"]).as_py() != len(policies):
        raise ValueError("an item got two policies")


def _check_daily_policies(daily: pa.Table) -> None:
    low, high = daily["reorder_point"].to_numpy(), daily["order_up_to"].to_numpy()
    sound = (low >= 0) & (low <= high) & np.isfinite(high)
    for name in ("forecast", "expected_spoilage", "expected_lost_sales"):
        sound &= np.isfinite(daily[name].to_numpy()) & (daily[name].to_numpy() >= 0)
    if not sound.all():
        [row] = daily.slice(int(np.argmin(sound)), 1).to_pylist()
        raise ValueError(
            f"item {row['item_id']} got impossible levels or figures for {row['date']}"
        )


def _check_orders(orders: pa.Table) -> None:
    """Every order must be a positive number of whole packs."""
    packs = orders["quantity"].to_numpy() / orders["order_multiple"].to_numpy()
    sound = (packs > 0.5) & np.isclose(packs, np.rint(packs), rtol=1e-9)
    if not sound.all():
        [row] = orders.slice(int(np.argmin(sound)), 1).to_pylist()
        raise ValueError(f"item {row['item_id']} got the impossible order {row['quantity']}")
