"""A store's plan as rows of the policies and daily_policies tables."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.days import to_date
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items, find_items
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.planning.perishables.rows import daily_columns
from invopt.planning.perishables.schema import DAILY_POLICIES
from invopt.planning.policies.expected.pricing import Performance
from invopt.planning.policies.schema import POLICIES
from invopt.planning.policies.status import Status
from invopt.planning.store_plan import StorePlan

_STATUS_NAMES = pa.array([status.name.lower() for status in Status])


def policy_rows(
    plan: StorePlan,
    history: StoreHistory,
    items: Items,
    published: pa.Table | None,
    latest: pa.Table | None = None,
) -> pa.Table:
    """A row for each pair that sold, is listed, was published or is stocked on trust, by item_id.

    Args:
        plan, history, items: The store's plan, and what it was made from.
        published: Its last policies for an earlier date. An item whose row is faulty keeps those.
        latest: Kept instead, where this date has been published before.
    """
    rows = _tabulate(plan, history, items)
    shown = plan.has_row & ~items.on_hold[plan.forecast.item]
    tables = [rows if shown.all() else rows.filter(shown)]
    if items.on_hold.any() and (kept := published if latest is None else latest) is not None:
        tables.append(_carried_over(kept, history, items))
    if published is not None and len(gone := _withdrawn(published, history, items)):
        tables.append(gone)
    return tables[0] if len(tables) == 1 else pa.concat_tables(tables).sort_by("item_id")


def daily_rows(plan: StorePlan, history: StoreHistory, items: Items) -> pa.Table:
    """A row of daily_policies for each perishable pair and review of the week.

    Args:
        plan, history, items: The store's plan, and what it was made from.
    """
    if plan.fresh is None:
        return DAILY_POLICIES.empty_table()
    columns = daily_columns(
        plan.fresh, history, items, plan.forecast, plan.has_row[plan.fresh.rows]
    )
    return pa.table(
        store_columns(history, len(columns["item_id"])) | columns, schema=DAILY_POLICIES
    )


def _tabulate(plan: StorePlan, history: StoreHistory, items: Items) -> pa.Table:
    item, choices = plan.forecast.item, plan.choices
    new, today = Performance(*choices.performance.T), Performance(*choices.current_performance.T)

    def where_set(values: NDArray[np.float64] | float) -> pa.Array:
        return pa.array(values, mask=plan.rules.current[:, 0] == UNSET)

    columns = {
        **store_columns(history, len(item)),
        "item_id": pa.array(items.item_id[item], pa.string()),
        "reorder_point": choices.policy[:, 0] / BASE_UNITS,
        "order_up_to": choices.policy[:, 1] / BASE_UNITS,
        "order_multiple": items.order_multiple[item] / BASE_UNITS,
        "status": _STATUS_NAMES.take(choices.status),
        "unit_cost": items.unit_cost[item],
        "demand_per_day": plan.forecast.daily_demand / BASE_UNITS,
        "lines_per_day": plan.forecast.demand.rate,
        "expected_cost_per_day": new.cost,
        "expected_stock": new.stock / BASE_UNITS,
        "expected_stockouts_per_day": new.stockouts,
        "expected_order_lines_per_day": new.order_lines,
        "current_reorder_point": where_set(plan.rules.current[:, 0] / BASE_UNITS),
        "current_order_up_to": where_set(plan.rules.current[:, 1] / BASE_UNITS),
        "current_cost_per_day": where_set(today.cost),
        "current_stock": where_set(today.stock / BASE_UNITS),
        "current_stockouts_per_day": where_set(today.stockouts),
    }
    return pa.table(columns, schema=POLICIES)


def _carried_over(published: pa.Table, history: StoreHistory, items: Items) -> pa.Table:
    """The last rows of the items on hold, as they were."""
    kept = published.filter(np.isin(find_items(published, items), np.flatnonzero(items.on_hold)))
    columns = {name: kept[name] for name in POLICIES.names} | store_columns(history, len(kept))
    columns["status"] = _STATUS_NAMES.take(np.full(len(kept), Status.CARRIED_OVER))
    return pa.table(columns, schema=POLICIES)


def _withdrawn(published: pa.Table, history: StoreHistory, items: Items) -> pa.Table:
    """A last (0, 0) for stocked items that have left the item table, so that ordering stops."""
    stocked = published["order_up_to"].to_numpy() > 0
    gone = published.filter(stocked & (find_items(published, items) < 0))
    rows = len(gone)
    columns = {
        field.name: pa.nulls(rows, field.type) if field.nullable else np.zeros(rows)
        for field in POLICIES
    }
    columns |= store_columns(history, rows)
    columns |= {name: gone[name] for name in ("item_id", "order_multiple", "unit_cost")}
    columns["status"] = _STATUS_NAMES.take(np.full(rows, Status.NO_DEMAND))
    return pa.table(columns, schema=POLICIES)


def store_columns(history: StoreHistory, rows: int) -> dict[str, pa.Array]:
    """The columns as_of, division and store_id.

    Args:
        history: Names the store and the date.
        rows: Their length.
    """
    return {
        "as_of": pa.repeat(to_date(history.as_of_day), rows),
        "division": pa.repeat(history.store.division, rows),
        "store_id": pa.repeat(history.store.store_id, rows),
    }
