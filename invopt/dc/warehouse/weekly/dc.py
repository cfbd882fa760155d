"""The weekly run's plan for one dc."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.dc.warehouse.model.demand import OrderDemand
from invopt.dc.warehouse.model.verify import Verification
from invopt.dc.warehouse.plan import Planner
from invopt.dc.warehouse.results import COMING_WEEKS, levels_table, plan_table, summary_of
from invopt.dc.warehouse.schema import WAREHOUSE_ORDERS
from invopt.dc.warehouse.verdict import named, verdict
from invopt.dc.warehouse.weekly.demand import StoreOrders, combine, order_demand
from invopt.dc.warehouse.weekly.stock import Opening, opening_of
from invopt.domain.days import DAYS_A_YEAR, to_day
from invopt.domain.findings.finding import Finding
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.records import StockRecords
from invopt.domain.settings.load import Settings
from invopt.papers.warehouse.problem import Item, Problem, widest_span
from invopt.papers.warehouse.profiles import with_profiles
from invopt.papers.warehouse.scenarios import Floats
from invopt.papers.warehouse.simulate import WEEK_BOUGHT, WEEK_LOST, WEEK_SHORT


def plan_dc(
    dc: str,
    as_of: date,
    parts: Sequence[StoreOrders],
    records: StockRecords,
    items: Items,
    settings: Settings,
) -> tuple[dict[str, pa.Table], dict[str, Any], list[Finding]]:
    """Plan every item that the dc's stores will sell or order, under its budget.

    Return the tables, of which there are none unless a plan holds, the summary and the findings.

    Args:
        dc, as_of: Its id, and the first day of its first week.
        parts: The orders of its stores.
        records: Its counts and open orders.
        items, settings: This run's.
    """
    section = settings.warehouse
    sums, unknown = combine(parts, items, section.horizon_weeks)
    summary: dict[str, Any] = {
        "dc": dc,
        "as_of": as_of.isoformat(),
        "stores": sum(part.stores for part in parts),
        "unknown_items": unknown,
        "warnings": [],
    }
    planned = np.flatnonzero((sums.mean.any(axis=1) | sums.sales.any(axis=1)) & items.supplied)
    if not len(planned):
        summary |= {"feasible": False, "budget": section.budgets[dc], "items": 0}
        return {}, summary, [Finding("dc_nothing_to_plan")]
    demand = order_demand(sums, planned, items)
    opening = opening_of(dc, to_day(as_of), records, items, planned, demand, settings)
    problem = _problem(as_of, items, planned, demand, opening, settings)
    planner = Planner(problem, section.confidence)
    outcome = planner.plan(section.budgets[dc], section.method, section.time_limit_seconds)
    summary |= summary_of(outcome) | {
        "warnings": opening.warnings,
        "opening_stock": opening.origin,
        "opening_stock_value": float(opening.on_hand @ problem.unit_cost),
        "demand_per_week": _units_per_week(demand.means),
        "store_sales_per_week": _units_per_week(sums.sales),
    }
    tables = {}
    if outcome.plan:
        tables["warehouse_plan"] = plan_table(outcome, dc, as_of)
        tables["warehouse_levels"] = levels_table(outcome, dc, as_of)
        if len(orders := _orders(dc, as_of, problem, outcome.plan, opening)):
            tables["warehouse_orders"] = orders
        summary["warnings"] += _shortages(problem, outcome.plan)
    elif opening.counted.any():
        summary["warnings"].append(Finding("dc_orders_withdrawn"))
    return tables, summary, verdict(summary) + _caveats(summary)


def _problem(
    as_of: date,
    items: Items,
    planned: NDArray[np.intp],
    demand: OrderDemand,
    opening: Opening,
    settings: Settings,
) -> Problem:
    section = settings.warehouse
    rows = zip(planned.tolist(), demand.mean, opening.on_hand, opening.arrivals, strict=True)
    problem = Problem(
        tuple(items.item_id[planned]),
        tuple(_item(items, *row, settings) for row in rows),
        demand,
        section.service,
        section.service if section.fill_rate is None else section.fill_rate,
        section.horizon_weeks,
        section.seed,
        as_of,
    )
    return with_profiles(problem, section.method)


def _item(
    items: Items, item: int, mean: float, on_hand: float, arrivals: Floats, settings: Settings
) -> Item:
    unit_cost = float(items.unit_cost[item]) / BASE_UNITS
    markup = settings.warehouse.shortage_markup * float(items.stockout_weight[item])
    lead_time = int(items.supplier_lead_time_weeks[item])
    pack = float(items.pack_size[item])
    return Item(
        unit_cost=unit_cost,
        holding_cost=unit_cost * settings.costs.holding_rate * 7 / DAYS_A_YEAR,
        order_cost=float(settings.warehouse.order_cost),
        shortage_cost=unit_cost * (1 + markup),
        opening_stock=float(on_hand),
        lead_time_weeks=lead_time,
        order_multiple=pack * max(int(items.case_size[item]), 1),
        step=pack,
        widest_span=widest_span(float(mean), int(items.shelf_life_days[item]), pack),
        # No plan can change the weeks before, and one empty shelf must not fail it.
        first_counted_week=min(lead_time, len(arrivals) - 1),
        arrivals=arrivals.copy(),
        covers_first_week=True,
    )


def _orders(
    dc: str, as_of: date, problem: Problem, plan: Verification, opening: Opening
) -> pa.Table:
    """The first week's order, which is the same in every scenario."""
    multiple = problem.columns.order_multiple
    quantity = np.rint(plan.by_week[:, WEEK_BOUGHT, 0] / multiple) * multiple
    columns = {
        **{name: [as_of] * len(problem) for name in ("as_of", "order_on")},
        "dc": [dc] * len(problem),
        "item_id": problem.item_ids,
        "due_on": np.datetime64(as_of) + 7 * problem.columns.lead_time_weeks,
        "quantity": quantity / BASE_UNITS,
        "order_multiple": multiple / BASE_UNITS,
        "on_hand": opening.on_hand / BASE_UNITS,
        "on_order": opening.on_order / BASE_UNITS,
        "unit_cost": problem.unit_cost * BASE_UNITS,
    }
    return pa.table(columns, schema=WAREHOUSE_ORDERS).filter(opening.counted & (quantity > 0))


def _units_per_week(by_week: Floats) -> float:
    return float(by_week[:, :COMING_WEEKS].mean(axis=1).sum()) / BASE_UNITS


def _shortages(problem: Problem, plan: Verification) -> Iterator[Finding]:
    ids = np.array(problem.item_ids, object)
    since = np.arange(problem.horizon_weeks) - problem.columns.first_counted_week[:, None]
    # The items that will miss the fill rate in the weeks that no order can reach.
    lost = (plan.by_week[:, WEEK_LOST] * (since < 0)).sum(axis=1)
    short = lost > (1 - problem.fill_rate) * (problem.weekly_means * (since < 0)).sum(axis=1)
    if short.any():
        value = lost * short * problem.unit_cost
        worst = ids[value.argmax()]
        yield Finding("dc_short_before_order", items=short.sum(), value=value.sum(), worst=worst)
    # Those that will more likely than not be short in a coming week that an order reaches.
    likely = (plan.by_week[:, WEEK_SHORT] > 0.5) & (since >= 0) & (since < COMING_WEEKS)
    if len(ids := ids[likely.any(axis=1)]):
        yield Finding("dc_shortage_likely", items=len(ids), ids=named(ids), weeks=COMING_WEEKS)


def _caveats(summary: dict[str, Any]) -> list[Finding]:
    units = {name: summary[name] for name in ("demand_per_week", "store_sales_per_week")}
    weeks = min(COMING_WEEKS, summary["horizon_weeks"])
    found = [Finding("dc_coming_demand", weeks=weeks, **units), *summary["warnings"]]
    if summary["opening_stock"] == "assumed":
        found.append(Finding("dc_stock_assumed", value=summary["opening_stock_value"]))
    if unknown := summary["unknown_items"]:
        found.append(Finding("dc_items_unlisted", items=len(unknown), first=unknown[0]))
    return found
