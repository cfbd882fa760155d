"""A plan's summary as findings."""

from collections.abc import Collection
from math import floor
from typing import Any

from invopt.domain.findings.finding import Finding

_IDS_NAMED = 5
_FEW_WEEKS = 13  # heuristic: a history under a quarter of a year shows little variation


def percent(share: float) -> str:
    """Round down, so that a near miss never reads as the target.

    Args:
        share: From 0 to 1.
    """
    return f"{floor(share * 10_000 + 1e-6) / 100:g}%"


def amount(money: float) -> str:
    """Spell it with cents, unless there are none.

    Args:
        money: In the currency of the costs.
    """
    return f"{money:,.2f}".removesuffix(".00")


def named(ids: Collection[str]) -> str:
    return ", ".join(map(repr, list(ids)[:_IDS_NAMED])) + ", ..." * (len(ids) > _IDS_NAMED)


def verdict(summary: dict[str, Any]) -> list[Finding]:
    """Say whether the plan holds, and if not, what would.

    Args:
        summary: What `summary_of` gave.
    """
    budget = amount(summary["budget"])
    asked = {
        "budget": budget,
        "confidence": percent(summary["confidence"]),
        "targets": _targets(summary),
    }
    if summary["feasible"]:
        cost = summary["costs"]["total"]["mean"]
        gap = 1 - summary["lower_bound"] / cost if cost else 0.0
        found = [Finding("warehouse_plan_holds", **asked), *_facts(summary)]
        found.append(Finding("warehouse_lower_bound", bound=summary["lower_bound"], gap=gap))
        found += _solver(summary)
        if summary.get("history_weeks", _FEW_WEEKS) < _FEW_WEEKS:
            found.append(Finding("warehouse_history_short", weeks=summary["history_weeks"]))
        return found
    found = [Finding("warehouse_no_plan", **asked)]
    if "rejected" in summary:
        found.append(Finding("warehouse_plan_rejected", method=summary["method"]))
        found += _facts(summary["rejected"]) + _solver(summary)
    elif summary["method"] == "milp":
        found.append(Finding("warehouse_milp_unsolved"))
    if ids := summary["unreachable_items"]:
        found.append(Finding("warehouse_service_unreachable", items=len(ids), ids=named(ids)))
    elif summary["least_budget"] > summary["budget"]:
        found.append(Finding("warehouse_least_budget", budget=summary["least_budget"]))
    else:
        found.append(Finding("warehouse_price_method_holds"))
    if summary.get("affordable_service"):
        bought = _targets(summary, "affordable_")
        found.append(Finding("warehouse_affordable_service", budget=budget, targets=bought))
    return found


def _targets(summary: dict[str, Any], prefix: str = "") -> Finding:
    shares = {name: percent(summary[prefix + name]) for name in ("service", "fill_rate")}
    return Finding("warehouse_targets" if summary["fill_rate"] else "warehouse_service", **shares)


def _facts(plan: dict[str, Any]) -> list[Finding]:
    within = {name: percent(plan[name]) for name in plan if "confidence" in name}
    lowest = {name: percent(plan[f"lowest_{name}"]) for name in ("service", "fill_rate")}
    found = [Finding("warehouse_within_budget", scenarios=plan["scenarios"], **within)]
    found.append(Finding("warehouse_lowest_service", **lowest))
    if items := plan["items_under_half_filled"]:
        found.append(Finding("warehouse_items_half_filled", items=items))
    return [*found, Finding("warehouse_expected_cost", cost=plan["costs"]["total"]["mean"])]


def _solver(summary: dict[str, Any]) -> list[Finding]:
    solver = summary["solver"]
    if summary["method"] == "genetic":
        code = "genetic_converged" if solver["converged"] else "genetic_out_of_time"
        return [Finding(code, **solver)]
    if summary["method"] == "milp":
        return [Finding("milp_optimal" if solver["optimal"] else "milp_gap_left", **solver)]
    return []
