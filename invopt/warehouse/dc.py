"""The weekly run's plan for one dc."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from invopt.chain.items import Items
from invopt.chain.quantities import BASE_UNITS
from invopt.files.storage import Location
from invopt.settings.load import Settings
from invopt.warehouse.demand import WeeklyOrders, combine
from invopt.warehouse.inputs import read_opening_stock
from invopt.warehouse.model.demand import Floats, HistoryDemand
from invopt.warehouse.model.problem import Item, Problem, widest_span
from invopt.warehouse.plan import Planner
from invopt.warehouse.results import plan_table, summary_of
from invopt.warehouse.schema import WAREHOUSE_PLAN
from invopt.warehouse.verdict import verdict


@dataclass(frozen=True)
class DcPlan:
    table: pa.Table  # WAREHOUSE_PLAN; empty unless feasible
    feasible: bool
    summary: dict[str, Any]
    message: str


def plan_dc(
    dc: str, as_of: date, parts: Sequence[WeeklyOrders], items: Items, settings: Settings
) -> DcPlan:
    """Plan every item that the dc's stores order, under the dc's budget in the settings."""
    section = settings.warehouse
    orders, unknown = combine(parts, items)
    summary: dict[str, Any] = {
        "dc": dc,
        "as_of": as_of.isoformat(),
        "stores": sum(part.stores for part in parts),
        "stores_too_new": sum(part.stores_too_new for part in parts),
        "history_weeks": orders.shape[1],
        "unknown_items": unknown,
        "warnings": [],
    }
    if not orders.any():
        summary |= {"feasible": False, "budget": section.budgets[dc], "items": 0}
        message = "Its stores order nothing in the history, so there is nothing to plan."
        return DcPlan(WAREHOUSE_PLAN.empty_table(), False, summary, message)
    given = None
    if section.opening_stock:
        file = Location.of(section.opening_stock)
        given, summary["warnings"] = read_opening_stock(file, dc, items, settings.input)
    planned = np.flatnonzero(orders.any(axis=1))
    problem = Problem(
        tuple(items.item_id[planned]),
        tuple(_terms(items, item, orders[item], given, settings) for item in planned.tolist()),
        HistoryDemand(orders[planned]),
        section.service,
        section.service if section.fill_rate is None else section.fill_rate,
        section.horizon_weeks,
        section.seed,
    )
    planner = Planner(problem, section.confidence)
    outcome = planner.plan(section.budgets[dc], section.method, section.time_limit_seconds)
    summary |= summary_of(outcome)
    summary["opening_stock"] = "assumed" if given is None else "given"
    summary["opening_stock_value"] = sum(one.opening_stock * one.unit_cost for one in problem.items)
    message = " ".join([*verdict(summary), *_caveats(summary)])
    return DcPlan(plan_table(outcome, dc, as_of), outcome.feasible, summary, message)


def _terms(
    items: Items, item: int, orders: Floats, opening_stock: Floats | None, settings: Settings
) -> Item:
    unit_cost = float(items.unit_cost[item]) / BASE_UNITS
    markup = settings.warehouse.shortage_markup * float(items.stockout_weight[item])
    lead_time = int(items.supplier_lead_time_weeks[item])
    pack = float(items.pack_size[item])
    opening = _peak(orders, lead_time + 1) if opening_stock is None else opening_stock[item]
    return Item(
        unit_cost=unit_cost,
        holding_cost=unit_cost * settings.costs.holding_rate * 7 / 365,
        order_cost=float(settings.warehouse.order_cost),
        shortage_cost=unit_cost * (1 + markup),
        opening_stock=float(opening),
        lead_time_weeks=lead_time,
        order_multiple=pack * max(int(items.case_size[item]), 1),
        step=pack,
        widest_span=widest_span(float(orders.mean()), int(items.shelf_life_days[item]), pack),
    )


def _peak(orders: Floats, weeks: int) -> float:
    """The assumed opening stock: the most ordered in any `weeks` in a row, wrapping around.

    It must not depend on the policy. Opening at S, say, would reward a huge S with free stock.
    """
    running = np.append(0.0, np.resize(orders, len(orders) + weeks - 1).cumsum())
    return float((running[weeks:] - running[:-weeks]).max())


def _caveats(summary: dict[str, Any]) -> list[str]:
    lines = list(summary["warnings"])
    if summary["opening_stock"] == "assumed":
        lines.append(
            f"Opening stock worth {summary['opening_stock_value']:,.0f} is assumed; "
            "[warehouse] opening_stock names a file of the real figures."
        )
    if unknown := summary["unknown_items"]:
        lines.append(
            f"Left out, as the items table no longer lists them: {len(unknown):,} of the ordered "
            f"items, the first being {unknown[0]!r}."
        )
    if new := summary["stores_too_new"]:
        lines.append(f"Left out, with less than a week of history: {new:,} of the stores.")
    return lines
