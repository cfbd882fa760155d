"""An outcome as tables and as a summary that JSON can hold, and the files made of those."""

import json
from datetime import date
from math import ceil, floor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from invopt.dc.warehouse.model.verify import Verification
from invopt.dc.warehouse.plan import PlanOutcome
from invopt.dc.warehouse.schema import COSTS, WAREHOUSE_LEVELS, WAREHOUSE_PLAN
from invopt.domain.quantities import BASE_UNITS
from invopt.papers.warehouse.problem import Policies, Problem
from invopt.papers.warehouse.profiles import levels_by_week
from invopt.papers.warehouse.scenarios import Floats, HistoryDemand, WeeklyDemand
from invopt.papers.warehouse.simulate import WEEK_BOUGHT, WEEK_LOST, WEEK_SHORT
from invopt.storage.location import Location

COMING_WEEKS = 4  # whose mean is `demand_per_week`
_TABLES = ("plan", "levels", "grid", "grid_plans", "grid_levels", "curve")  # after `warehouse_`


def abc_classes(value_share: Floats) -> NDArray[np.str_]:
    """By the customary cuts: A for the largest items up to 80% of the value, B up to 95%."""
    order = np.argsort(-value_share, kind="stable")
    before = np.empty(len(order))
    before[order] = (value_share[order].cumsum() - value_share[order]).round(12)
    return np.select([value_share == 0, before < 0.8, before < 0.95], ["C", "A", "B"], "C")


def plan_table(outcome: PlanOutcome, dc: str | None = None, as_of: date | None = None) -> pa.Table:
    """A row for each item, with its first week's levels; no rows unless the plan was verified.

    Args:
        outcome: What `Planner.plan` gave.
        dc, as_of: For the columns of these names, which are null outside a weekly run.
    """
    problem, plan = outcome.problem, outcome.plan
    if plan is None:
        return WAREHOUSE_PLAN.empty_table()
    low, high = _levels(problem, plan.policies)
    costs = [*plan.item_costs, plan.item_costs.sum(axis=0)]
    columns = {
        "as_of": [as_of] * len(problem),
        "dc": [dc] * len(problem),
        "item_id": problem.item_ids,
        "reorder_point": low[:, 0] / BASE_UNITS,
        "order_up_to": high[:, 0] / BASE_UNITS,
        "order_multiple": problem.columns.order_multiple / BASE_UNITS,
        "opening_stock": problem.columns.opening_stock / BASE_UNITS,
        "abc_class": abc_classes(problem.value_share),
        "demand_per_week": problem.weekly_means[:, :COMING_WEEKS].mean(axis=1) / BASE_UNITS,
        "service": plan.service,
        "fill_rate": plan.fill_rate,
        **{f"expected_{name}_cost": cost for name, cost in zip(COSTS, costs, strict=True)},
        "budget": [outcome.budget] * len(problem),
        "confidence": [outcome.confidence] * len(problem),
    }
    return pa.table(columns, schema=WAREHOUSE_PLAN)


def levels_table(
    outcome: PlanOutcome, dc: str | None = None, as_of: date | None = None
) -> pa.Table:
    """A row for each item and week, if there is a plan and its demand is by week.

    Args:
        outcome: What `Planner.plan` gave.
        dc, as_of: For the columns of these names, which are null outside a weekly run.
    """
    problem, plan, demand = outcome.problem, outcome.plan, outcome.problem.demand
    if plan is None or not isinstance(demand, WeeklyDemand):
        return WAREHOUSE_LEVELS.empty_table()
    item, week = np.indices(demand.means.shape).reshape(2, -1)
    first, (low, high) = problem.first_week, _levels(problem, plan.policies)
    quantities = {
        "reorder_point": low,
        "order_up_to": high,
        "demand": demand.means,
        "demand_sd": np.sqrt(demand.variance_of(demand.means, demand.variances)),
        "expected_order": plan.by_week[:, WEEK_BOUGHT].clip(0),
        "expected_short": plan.by_week[:, WEEK_LOST].clip(0),
    }
    columns = {
        "as_of": pa.repeat(pa.scalar(as_of, pa.date32()), len(item)),
        "dc": pa.repeat(pa.scalar(dc, pa.string()), len(item)),
        "item_id": pa.array(problem.item_ids, pa.string()).take(item),
        "week": week + (1 if isinstance(first, date) else first),
        "first_day": np.datetime64(first) + 7 * week
        if isinstance(first, date)
        else pa.nulls(len(item), pa.date32()),
        **{name: values.ravel() / BASE_UNITS for name, values in quantities.items()},
        "service": 1 - plan.by_week[:, WEEK_SHORT].ravel(),
    }
    return pa.table(columns, schema=WAREHOUSE_LEVELS)


def _levels(problem: Problem, policies: Policies) -> Floats:
    """s and S × item × week."""
    each = zip(problem.items, *policies, strict=True)
    return np.stack([levels_by_week(*own, problem.horizon_weeks) for own in each], axis=1)


def summary_of(outcome: PlanOutcome) -> dict[str, Any]:
    """Return the content of warehouse_summary.json.

    Args:
        outcome: What `Planner.plan` gave.
    """
    problem = outcome.problem
    classes = abc_classes(problem.value_share)
    summary: dict[str, Any] = {
        "feasible": outcome.feasible,
        "method": outcome.method,
        "budget": outcome.budget,
        "confidence": outcome.confidence,
        "service": problem.service,
        "fill_rate": problem.fill_rate,
        "horizon_weeks": problem.horizon_weeks,
        "seed": problem.seed,
        "items": len(problem),
        "abc_classes": {
            name: {
                "items": int((classes == name).sum()),
                "value_share": float(problem.value_share[classes == name].sum()),
            }
            for name in "ABC"
        },
        "solver": outcome.solver,
    }
    if isinstance(problem.demand, HistoryDemand):
        summary["history_weeks"] = problem.demand.weeks.shape[1]
    if outcome.plan:
        summary |= _performance(outcome.plan, outcome.budget)
        summary["lower_bound"] = outcome.lower_bound
    if outcome.rejected:
        summary["rejected"] = _performance(outcome.rejected, outcome.budget)
    if outcome.leanest:
        underserved = [problem.item_ids[item] for item in outcome.leanest.underserved]
        summary["least_budget"] = None if underserved else ceil(outcome.leanest.least_budget)
        summary["unreachable_items"] = underserved
    if outcome.affordable:
        summary["affordable_service"] = floor(1000 * outcome.affordable.service.min()) / 1000
        summary["affordable_fill_rate"] = floor(1000 * outcome.affordable.fill_rate.min()) / 1000
    return summary


def _performance(plan: Verification, budget: float) -> dict[str, Any]:
    achieved, low, high = plan.achieved_confidence(budget)
    return {
        "scenarios": plan.count,
        "achieved_confidence": achieved,
        "confidence_low": low,
        "confidence_high": high,
        "lowest_service": float(plan.service.min()),
        "lowest_fill_rate": float(plan.fill_rate.min()),
        "items_underserved": len(plan.underserved),
        "items_under_half_filled": int((plan.fill_rate < 0.5).sum()),
        "costs": plan.distributions(),
    }


def write_results(
    out: Location, summary: dict[str, Any], tables: dict[str, pa.Table]
) -> tuple[list[str], list[str]]:
    """Return the names of the files written, and of those removed as an earlier answer's.

    Args:
        out: The folder of `invopt warehouse`.
        summary: For warehouse_summary.json.
        tables: By the names of _TABLES. One without rows gets no file.
    """
    written = []
    removed = []
    for name in _TABLES:
        file = out / f"warehouse_{name}.parquet"
        if tables.get(name):
            with file.writing() as sink:
                pq.write_table(tables[name], sink)
            written.append(file.name)
        elif file.exists():
            file.remove()
            removed.append(file.name)
    file = out / "warehouse_summary.json"
    file.write_bytes(json.dumps(summary, indent=2, allow_nan=False).encode() + b"\n")
    return [*written, file.name], removed
