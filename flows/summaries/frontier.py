"""Stock against service, in the terminal."""

from invopt.domain.settings.targets import HIGHEST_SERVICE
from invopt.evaluation.frontier.advice import round_choices, settings_for
from invopt.evaluation.frontier.curves import Choice, Frontier
from invopt.evaluation.frontier.point import Point
from invopt.reporting.pages.wording import count, number, percent, stockout_price

from ..terminal import console, print_table

_BAR = 10  # characters, for the most stock
_HEADINGS = ("", "", "Service", "Stock value", "Cost a year", "Stock saved", "Cost saved")


def show_frontier(frontier: Frontier) -> None:
    total, (low, high) = frontier.total, frontier.ends
    rows = [("", choice.point, choice.savings) for choice in round_choices(frontier)]
    rows.append(("as set", total.planned, (None, None)))
    if total.lines_with_setting:
        rows.append(("today", total.today, (None, None)))
    highest = min(high.service, HIGHEST_SERVICE)
    most = max(point.stock_value for _, point, _ in rows) or 1.0
    console.print(
        f"Stock against service from {frontier.as_of}, in {count(total.stores, 'store')}",
        style="bold",
    )
    print_table(
        _HEADINGS,
        [
            [label, "#" * round(_BAR * point.stock_value / most), *_cells(point)]
            + ["" if label else percent(saving, 0) for saving in savings]
            for label, point, savings in sorted(rows, key=lambda row: row[1].service)
        ],
        labels=2,
    )
    console.print(
        f"The curve runs from {percent(low.service, 2)} to {percent(highest, 2)} of lines "
        "served in full. Cost leaves out lines short. Savings are on one target for every pair "
        "that gives the same service."
    )
    if total.unforeseen_lines:
        share = total.unforeseen_lines / (total.unforeseen_lines + total.planned.lines)
        console.print(
            f"At any point, a further {percent(share)} of all lines are expected to be short: "
            "demand that a pair has not yet shown."
        )
    for warning in frontier.warnings:
        console.print(f"Note: {warning}", style="yellow")


def show_choice(choice: Choice) -> None:
    service, stock, cost = _cells(choice.point)
    console.print(
        f"\n{service} service takes stock worth {stock} and costs {cost} a year, as if a stock-out "
        f"cost {stockout_price(choice.price)}. Pairs that sell and get no stock: "
        f"{choice.point.not_stocked:,.0f}. The settings:\n\n{settings_for(choice)}"
    )


def _cells(point: Point) -> list[str]:
    cost = 365 * point.running_cost
    return [percent(point.service, 2), number(point.stock_value, 0), number(cost, 0)]
