"""A summary in plain sentences."""

from collections.abc import Collection
from math import floor
from typing import Any

_IDS_NAMED = 5
_FEW_WEEKS = 13  # a quarter, by judgement; a shorter history gets a warning


def percent(share: float) -> str:
    """Round down, so that a near miss never reads as the target."""
    return f"{floor(share * 10_000 + 1e-6) / 100:g}%"


def amount(money: float) -> str:
    return f"{money:,.2f}".removesuffix(".00")


def named(ids: Collection[str]) -> str:
    return ", ".join(map(repr, list(ids)[:_IDS_NAMED])) + ", ..." * (len(ids) > _IDS_NAMED)


def verdict(summary: dict[str, Any]) -> list[str]:
    """Say whether the plan holds, and if not, what would."""
    targets = f"{percent(summary['service'])} service"
    if summary["fill_rate"]:
        targets += f" and a fill rate of {percent(summary['fill_rate'])}"
    budget = f"{amount(summary['budget'])} at {percent(summary['confidence'])} confidence"
    if summary["feasible"]:
        headline = f"The plan keeps within {budget} and gives every item {targets}."
        return [headline, *_facts(summary), *_bound(summary), *_solver(summary), *_thin(summary)]
    lines = [f"No plan was found that keeps within {budget} and gives every item {targets}."]
    if "rejected" in summary:
        lines.append(f"The {summary['method']} method's plan failed its verification.")
        lines += _facts(summary["rejected"]) + _solver(summary)
    elif summary["method"] == "milp":
        lines.append("The MILP has no solution, or found none within its time limit.")
    if unreachable := summary["unreachable_items"]:
        lines.append(
            f"No budget is enough for {len(unreachable):,} of the items ({named(unreachable)}). "
            "The usual cause is an opening stock that runs out before the first order can arrive: "
            "check opening_stock and supplier_lead_time_weeks, and any max_order_up_to, or lower "
            "the target."
        )
    elif summary["least_budget"] > summary["budget"]:
        lines.append(f"The least budget that met the targets is {summary['least_budget']:,}.")
    else:
        lines.append("The price method meets both: use it instead.")
    if summary.get("affordable_service"):
        bought = f"{percent(summary['affordable_service'])} service"
        if summary["fill_rate"]:
            bought += f" and a fill rate of {percent(summary['affordable_fill_rate'])}"
        lines.append(f"A budget of {amount(summary['budget'])} buys every item at least {bought}.")
    return lines


def _facts(plan: dict[str, Any]) -> list[str]:
    lines = [
        f"Purchases stayed within the budget in {percent(plan['achieved_confidence'])} of "
        f"{plan['scenarios']:,} fresh scenarios (95% interval: {percent(plan['confidence_low'])} "
        f"to {percent(plan['confidence_high'])}).",
        f"The lowest service of any item is {percent(plan['lowest_service'])}, and the lowest "
        f"fill rate {percent(plan['lowest_fill_rate'])}.",
    ]
    if starved := plan["items_under_half_filled"]:
        lines.append(
            f"Warning: {starved:,} of the items get less than half of their demand. Weeks without "
            "demand count as served; set a fill rate to protect slow items."
        )
    return [*lines, f"Expected total cost is {plan['costs']['total']['mean']:,.0f}."]


def _bound(summary: dict[str, Any]) -> list[str]:
    cost, bound = summary["costs"]["total"]["mean"], summary["lower_bound"]
    gap = 1 - bound / cost if cost else 0.0
    return [f"Even with demand known ahead it could not be under {bound:,.0f}, {gap:.1%} less."]


def _solver(summary: dict[str, Any]) -> list[str]:
    solver = summary["solver"]
    if summary["method"] == "genetic":
        end = "converged" if solver["converged"] else "ran out of time"
        return [
            f"The genetic algorithm started from {solver['started_from']}, and {end} after "
            f"{solver['generations']:,} generations."
        ]
    if summary["method"] == "milp":
        end = "proven optimal" if solver["optimal"] else f"with a gap of {solver['gap']:.2%} left"
        return [
            f"The MILP takes demand to be its mean, and then costs {solver['cost']:,.0f}, {end}."
        ]
    return []


def _thin(summary: dict[str, Any]) -> list[str]:
    if (weeks := summary.get("history_weeks", _FEW_WEEKS)) >= _FEW_WEEKS:
        return []
    return [
        f"Warning: a {weeks}-week history shows little of how demand varies, so these figures "
        "flatter the plan."
    ]
