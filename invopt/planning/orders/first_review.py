"""One store's orders for its first review on or after the eve of the as-of date."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.days import to_date
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.domain.settings.policy import PolicySettings
from invopt.domain.supply import Timing
from invopt.planning.orders.deciding import AS_SET, BY_COST, BY_POLICY, Ordering, order_of
from invopt.planning.orders.schema import ORDERS
from invopt.planning.perishables.weeks import ORDERED
from invopt.planning.policies.expected.tables import Workspace, empty_workspace
from invopt.planning.rows import store_columns
from invopt.planning.store_plan import StorePlan
from invopt.runtime.compiling import kernel


def order_rows(
    plan: StorePlan, history: StoreHistory, items: Items, settings: PolicySettings
) -> pa.Table:
    """The rows of the orders table, for pairs with a recent count.

    Args:
        plan, history, items: The store's plan, and what it was made from.
        settings: With the paper's method or a service target, orders follow the policy.
    """
    item, stock = plan.forecast.item, plan.stock
    rows = np.flatnonzero(
        stock.recent[item] & plan.has_row & ~items.on_hold[item] & items.active[item]
    )
    if not len(rows):
        return ORDERS.empty_table()
    supply, as_of_day = history.supply, history.as_of_day
    timing = supply.next_order(as_of_day)
    may_order = as_of_day + timing.review in supply.ordering_days(len(history.lines.day) > 0)
    if not may_order or supply.is_closed([as_of_day + timing.due]).any():
        return ORDERS.empty_table()
    arriving = stock.arrivals(item, timing.end)
    quantity, lasting = np.zeros(len(item), np.int64), rows[~items.perishable[item[rows]]]
    if len(lasting):
        ordering = ordering_of(plan, items, settings, supply.horizon_days)
        sellable = stock.on_hand[item] - stock.expiring(plan.forecast, supply)
        quantity[lasting] = _orders(
            ordering, lasting, timing, sellable, arriving, empty_workspace()
        )
    if plan.fresh and timing.review < 7:
        # The mean of what its levels order in the simulated weeks. On the eve it is certain.
        fresh = plan.fresh.rows
        multiple, least = items.order_multiple[item[fresh]], items.min_order_quantity[item[fresh]]
        packs = np.rint(plan.fresh.daily[:, ORDERED, timing.review + 1] / multiple)
        quantity[fresh] = np.maximum(packs, np.ceil(least / multiple) * (packs > 0)) * multiple
    rows = rows[quantity[rows] > 0]
    item, quantity = item[rows], quantity[rows]
    columns = {
        **store_columns(history, len(item)),
        "item_id": pa.array(items.item_id[item], pa.string()),
        "order_on": pa.repeat(to_date(as_of_day + timing.review), len(item)),
        "due_on": pa.repeat(to_date(as_of_day + timing.due), len(item)),
        "quantity": quantity / BASE_UNITS,
        "order_multiple": items.order_multiple[item] / BASE_UNITS,
        "on_hand": stock.on_hand[item] / BASE_UNITS,
        "on_order": arriving[rows].sum(axis=1) / BASE_UNITS,
        "unit_cost": items.unit_cost[item],
    }
    return pa.table(columns, schema=ORDERS)


def ordering_of(plan: StorePlan, items: Items, settings: PolicySettings, days: int) -> Ordering:
    """What `order_of` needs of a store.

    Args:
        plan, items, settings: As in `order_rows`.
        days: Of forecast from the as-of date, to the end of the last order's protection interval.
    """
    forecast = plan.forecast
    by_policy = plan.rules.protected | (settings.method == "paper" or settings.service_target > 0)
    return Ordering(
        forecast.demand,
        plan.store_rates,
        plan.choices.policy,
        plan.rules.limits,
        items.min_order_quantity[forecast.item],
        np.select([plan.rules.fixed[:, 0] != UNSET, by_policy], [AS_SET, BY_POLICY], BY_COST),
        forecast.weight_by_day(range(days)),
        forecast.lines_by_day(range(days)),
    )


@kernel
def _orders(
    ordering: Ordering,
    rows: NDArray[np.intp],
    timing: Timing,
    on_hand: NDArray[np.int64],
    arriving: NDArray[np.int64],
    workspace: Workspace,
) -> NDArray[np.int64]:
    quantity = np.zeros(len(rows), np.int64)
    for at, row in enumerate(rows):
        quantity[at] = order_of(ordering, row, timing, on_hand[row], arriving[row], workspace)
    return quantity
