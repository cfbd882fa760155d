"""The page of stock against service."""

from typing import Any

import numpy as np

from invopt.evaluation.frontier.advice import round_choices, settings_for
from invopt.evaluation.frontier.curves import Choice, Frontier
from invopt.evaluation.frontier.files import read_frontier
from invopt.evaluation.frontier.point import Point
from invopt.publishing.output import Output
from invopt.reporting.pages.rendering import render
from invopt.reporting.pages.wording import money, percent, short

_POINTS = 70  # that the reader can pick
_FEWEST_SHORT = 0.0005  # of the lines: past it, the curve is upright
_USUAL_LOWEST = 0.9  # the chart starts here, unless today's service is lower


def frontier_page(output: Output, division: str | None = None, **context: Any) -> str:
    """The last frontier that was drawn into the folder. `context` goes to the template."""
    if (frontier := read_frontier(output.out)) is None:
        return render("frontier.html", **context, frontier=None, charts={}, picks=[])
    return page_of(frontier.only(division), **context)


def page_of(frontier: Frontier, **context: Any) -> str:
    total, choices = frontier.total, _choices(frontier)
    marks = {"The plan as it is set": total.planned}
    if total.lines_with_setting:
        marks["The stores’ own levels"] = total.today
    return render(
        "frontier.html",
        **{"currency": frontier.currency} | context,
        frontier=frontier,
        marks=marks,
        rows=round_choices(frontier),
        settings_for=settings_for,
        picks=[
            [100 * choice.point.service, _describe(choice, frontier), settings_for(choice)]
            for choice in choices
        ],
        charts={"frontier": _chart(frontier, choices, marks)} if choices else {},
    )


def _choices(frontier: Frontier) -> list[Choice]:
    """Closer together as service nears 100%, where stock rises fastest."""
    total, (low, high) = frontier.total, frontier.ends
    lowest = min(_USUAL_LOWEST, high.service - 0.05, total.planned.service, total.today.service)
    most, fewest = 1 - max(low.service, lowest), max(1 - high.service, _FEWEST_SHORT)
    services = np.round(1 - np.geomspace(max(most, fewest), fewest, _POINTS), 4).tolist()
    rounder = [round(service, 3) if service < 0.99 else service for service in services]
    services = sorted({*rounder, *(round(row.point.service, 4) for row in round_choices(frontier))})
    found = (frontier.at_service(service) for service in services if service >= 1 - most)
    return [choice for choice in found if choice]


def _describe(choice: Choice, frontier: Frontier) -> str:
    point, planned = choice.point, frontier.total.planned

    def against(own: float, as_set: float) -> str:
        amount, change = (money(short(x), frontier.currency) for x in (own, abs(own - as_set)))
        return (
            f"{amount} ({change} {'more' if own > as_set else 'less'} than the plan as it is set)"
        )

    return (
        f"{percent(point.service, 2)} service takes stock worth "
        f"{against(point.stock_value, planned.stock_value)}. A year’s running cost is "
        f"{against(365 * point.running_cost, 365 * planned.running_cost)}."
    )


def _chart(frontier: Frontier, choices: list[Choice], marks: dict[str, Point]) -> dict[str, Any]:
    def place(point: Point) -> list[float]:
        return [100 * point.service, point.stock_value]

    line = {"kind": "line", "label": "Least cost over all items", "tone": "new"}
    other = {"kind": "line", "label": "The same target for every item", "tone": "plain"}
    looks = ({"tone": "yours", "shape": "diamond"}, {"tone": "today", "shape": "square"})
    same = [place(choice.same_target) for choice in choices if choice.same_target]
    series = [
        *([other | {"stroke": "dashed", "points": same}] if same else []),
        line | {"points": [place(choice.point) for choice in choices]},
        *(
            {"kind": "marks", "label": label, "points": [place(point)], **look}
            for (label, point), look in zip(marks.items(), looks, strict=False)
        ),
    ]
    lowest = min(point.service for point in [choices[0].point, *marks.values()])
    unit = f", in {frontier.currency}" if frontier.currency else ""
    return {
        "x": {"label": "Prescriptions or sales served in full", "suffix": "%"}
        | {"min": 100 * lowest - 0.2, "max": 100},
        "y": {"label": f"Stock value{unit}"},
        "height": 340,
        "series": series,
        "hint": "",
    }
