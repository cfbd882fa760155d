"""A warehouse plan, or a grid of them, in the terminal."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from invopt.dc.warehouse.verdict import amount, percent, verdict

from ..terminal import console, print_table

_ITEMS_SHOWN = 10
_WEEKS_SHOWN = 4
_LEVELS_SHOWN = (0.5, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)


def show_plan(summary: dict[str, Any], plan: pa.Table, levels: pa.Table) -> None:
    headline, *details = verdict(summary)
    console.print(headline, style="green" if summary["feasible"] else "red")
    console.print("\n".join(details))
    if not summary["feasible"]:
        return
    _show_table(
        f"Costs over {summary['horizon_weeks']} weeks",
        ["", "Mean", "Deviation", "Least", "5%", "Median", "95%", "Most"],
        [
            [cost.capitalize(), *(f"{figure:,.0f}" for figure in figures.values())]
            for cost, figures in summary["costs"].items()
        ],
    )
    largest = plan.sort_by([("expected_total_cost", "descending")]).slice(0, _ITEMS_SHOWN)
    _show_table(
        "Policies" if len(plan) <= _ITEMS_SHOWN else f"The {_ITEMS_SHOWN} costliest items",
        ["Item", "Class", "Reorder point", "Order up to", "Service", "Fill rate", "Cost"],
        [
            [
                *(row["item_id"], row["abc_class"]),
                *(f"{row[level]:,.15g}" for level in ("reorder_point", "order_up_to")),
                *(f"{row[share]:.2%}" for share in ("service", "fill_rate")),
                f"{row['expected_total_cost']:,.0f}",
            ]
            for row in largest.to_pylist()
        ],
    )
    if len(levels):
        _show_weeks(largest["item_id"].to_pylist(), levels)
    classes = (
        f"{name} {one['items']:,} ({one['value_share']:.0%})"
        for name, one in summary["abc_classes"].items()
    )
    console.print(f"\nItems by class, with their share of the value: {', '.join(classes)}.")


def _show_weeks(item_ids: list[str], levels: pa.Table) -> None:
    rows = levels.filter(pc.field("item_id").isin(item_ids)).to_pylist()
    weeks = {one: [row for row in rows if row["item_id"] == one][:_WEEKS_SHOWN] for one in item_ids}
    _show_table(
        "Those levels are the first week's. Reorder point / order up to, by week",
        ["Item", *(str(row["first_day"] or row["week"]) for row in weeks[item_ids[0]])],
        [
            [one, *(f"{row['reorder_point']:,.15g} / {row['order_up_to']:,.15g}" for row in own)]
            for one, own in weeks.items()
        ],
    )
    worst = levels.sort_by("service").slice(0, 1).to_pylist()[0]
    console.print(
        f"\nService is a mean over the weeks. The lowest of any week is {percent(worst['service'])}"
        f", for item {worst['item_id']} in week {worst['first_day'] or worst['week']}."
    )


def show_grid(summary: dict[str, Any], budgets: pa.Table) -> None:
    cells = summary["cells"]
    held = [cell for cell in cells if cell["feasible"]]
    console.print(
        f"{len(held)} of {len(cells)} cells have a plan that keeps the budget and gives "
        f"every item {percent(cells[0]['service'])} service."
    )
    _show_table(
        "Expected costs on fresh scenarios",
        ["Budget", "Confidence", "Achieved", "Purchase", "Shortage", "Total", "Deviation"],
        [[amount(one["budget"]), percent(one["confidence"]), *_figures(one)] for one in cells],
    )
    for cell in cells:
        if not cell["feasible"]:
            console.print("\n" + " ".join(verdict(cell)), style="red")
    for factor, effect in summary["effects"].items():
        if len(effect["levels"]) > 1:
            spell = amount if factor == "budget" else percent
            pairs = zip(effect["levels"], effect["effects"], strict=True)
            shifts = ", ".join(f"{round(shift):+,} at {spell(level)}" for level, shift in pairs)
            test = "" if effect["p"] is None else f" (F = {effect['f']:.2f}, p = {effect['p']:.3f})"
            console.print(f"\nEffect of the {factor} on total cost: {shifts}{test}.")
    curve = {(row["service"], row["confidence"]): row for row in budgets.to_pylist()}
    confidences = sorted({confidence for _, confidence in curve})
    _show_table(
        "Least budget for each service level, by confidence",
        ["Service", *map(percent, confidences)],
        [
            [percent(level)]
            + [
                amount(curve[level, one]["least_budget"]) if (level, one) in curve else "none"
                for one in confidences
            ]
            for level in _LEVELS_SHOWN
        ],
    )


def _figures(cell: dict[str, Any]) -> list[str]:
    if not cell["feasible"]:
        return ["no plan", "", "", "", ""]
    costs = cell["costs"]
    means = [costs[cost]["mean"] for cost in ("purchase", "shortage", "total")]
    figures = (f"{figure:,.0f}" for figure in [*means, costs["total"]["sd"]])
    return [percent(cell["achieved_confidence"]), *figures]


def _show_table(title: str, headings: list[str], rows: list[list[str]]) -> None:
    console.print(f"\n{title}", style="bold")
    print_table(headings, rows, labels=1)
