"""The weekly run's plan for one dc."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.dc.warehouse.model.course import with_courses
from invopt.dc.warehouse.model.demand import Floats, OrderDemand
from invopt.dc.warehouse.model.problem import Item, Problem, widest_span
from invopt.dc.warehouse.model.simulate import WEEK_BOUGHT, WEEK_LOST, WEEK_SHORT
from invopt.dc.warehouse.model.verify import Verification
from invopt.dc.warehouse.plan import Planner
from invopt.dc.warehouse.results import COMING_WEEKS, levels_table, plan_table, summary_of
from invopt.dc.warehouse.schema import WAREHOUSE_ORDERS
from invopt.dc.warehouse.verdict import named, verdict
from invopt.dc.warehouse.weekly.demand import StoreOrders, combine, order_demand
from invopt.dc.warehouse.weekly.stock import Opening, opening_of
from invopt.domain.days import DAYS_A_YEAR, to_day
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.records import DcRecords
from invopt.domain.settings.load import Settings


@dataclass(frozen=True)
class DcPlan:
    tables: dict[str, pa.Table]  # none unless feasible
    feasible: bool
    summary: dict[str, Any]
    message: str


def plan_dc(
    dc: str,
    as_of: date,
    parts: Sequence[StoreOrders],
    records: DcRecords,
    items: Items,
    settings: Settings,
) -> DcPlan:
    """Plan every item that the dc's stores will sell or order, under its budget."""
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
        message = "Its stores will neither sell nor order anything, so there is nothing to plan."
        return DcPlan({}, False, summary, message)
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
        summary["warnings"] += _early_shortage(problem, outcome.plan)
        summary["warnings"] += _bad_weeks(problem, outcome.plan)
    elif opening.counted.any():
        summary["warnings"].append("The dc has no orders: any earlier ones are withdrawn.")
    message = " ".join([*verdict(summary), *_caveats(summary)])
    return DcPlan(tables, outcome.feasible, summary, message)


def _problem(
    as_of: date,
    items: Items,
    planned: NDArray[np.intp],
    demand: OrderDemand,
    opening: Opening,
    settings: Settings,
) -> Problem:
    section = settings.warehouse
    terms = zip(planned.tolist(), demand.mean, opening.on_hand, opening.arrivals, strict=True)
    problem = Problem(
        tuple(items.item_id[planned]),
        tuple(_terms(items, *own, settings) for own in terms),
        demand,
        section.service,
        section.service if section.fill_rate is None else section.fill_rate,
        section.horizon_weeks,
        section.seed,
        as_of,
    )
    return with_courses(problem, section.method)


def _terms(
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
    multiple = np.array([item.order_multiple for item in problem.items])
    quantity = np.rint(plan.by_week[:, WEEK_BOUGHT, 0] / multiple) * multiple
    lead_days = 7 * np.array([item.lead_time_weeks for item in problem.items])
    columns = {
        **{name: [as_of] * len(problem) for name in ("as_of", "order_on")},
        "dc": [dc] * len(problem),
        "item_id": problem.item_ids,
        "due_on": np.datetime64(as_of) + lead_days,
        "quantity": quantity / BASE_UNITS,
        "order_multiple": multiple / BASE_UNITS,
        "on_hand": opening.on_hand / BASE_UNITS,
        "on_order": opening.on_order / BASE_UNITS,
        "unit_cost": problem.unit_cost * BASE_UNITS,
    }
    return pa.table(columns, schema=WAREHOUSE_ORDERS).filter(opening.counted & (quantity > 0))


def _units_per_week(by_week: Floats) -> float:
    return float(by_week[:, :COMING_WEEKS].mean(axis=1).sum()) / BASE_UNITS


def _early_shortage(problem: Problem, plan: Verification) -> list[str]:
    """The items that will miss the fill rate in the weeks that no order can reach."""
    assert isinstance(problem.demand, OrderDemand)
    first = np.array([item.first_counted_week for item in problem.items])
    early = np.arange(problem.horizon_weeks) < first[:, None]
    lost = (plan.by_week[:, WEEK_LOST] * early).sum(axis=1)
    short = lost > (1 - problem.fill_rate) * (problem.demand.means * early).sum(axis=1)
    if not short.any():
        return []
    value = lost * short * problem.unit_cost
    return [
        f"Warning: {short.sum():,} of the items will run short before an order can arrive, by "
        f"goods worth {value.sum():,.0f}; {problem.item_ids[value.argmax()]!r} by the most. Their "
        "service is counted from then on, and warehouse_levels has each week's."
    ]


def _bad_weeks(problem: Problem, plan: Verification) -> list[str]:
    """The items that will more likely than not be short in a coming week that an order reaches."""
    first = np.array([item.first_counted_week for item in problem.items])
    since = np.arange(problem.horizon_weeks) - first[:, None]
    likely = (plan.by_week[:, WEEK_SHORT] > 0.5) & (since >= 0) & (since < COMING_WEEKS)
    if not len(ids := np.array(problem.item_ids, object)[likely.any(axis=1)]):
        return []
    return [
        f"Warning: {len(ids):,} of the items ({named(ids)}) are likely to be short in one of the "
        f"next {COMING_WEEKS} weeks that an order can reach. A higher service target prevents that."
    ]


def _caveats(summary: dict[str, Any]) -> list[str]:
    lines = [
        f"In the next {min(COMING_WEEKS, summary['horizon_weeks'])} weeks its stores will order "
        f"{summary['demand_per_week']:,.0f} units a week, and sell "
        f"{summary['store_sales_per_week']:,.0f}.",
        *summary["warnings"],
    ]
    if summary["opening_stock"] == "assumed":
        lines.append(f"Opening stock worth {summary['opening_stock_value']:,.0f} is assumed.")
    if unknown := summary["unknown_items"]:
        lines.append(
            f"Left out, as the items table no longer lists them: {len(unknown):,} of the ordered "
            f"items, the first being {unknown[0]!r}."
        )
    return lines
