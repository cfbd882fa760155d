"""The page of stock against service."""

from typing import Any

import numpy as np

from invopt.evaluation.frontier.advice import round_choices, settings_for
from invopt.evaluation.frontier.curves import Choice, Frontier
from invopt.evaluation.frontier.files import read_frontier
from invopt.evaluation.frontier.point import Point
from invopt.publishing.output import Output
from invopt.reporting.pages.charts import TODAY, Spec, axis, chart, line, marks
from invopt.reporting.pages.rendering import render

_POINTS = 70  # that the reader can pick
_FEWEST_SHORT = 0.0005  # of the lines: past it, the curve is upright
_USUAL_LOWEST = 0.9  # the chart starts here, unless today's service is lower


def frontier_page(output: Output, division: str | None = None, **context: Any) -> str:
    """The last frontier that was drawn into the folder. `context` goes to the template."""
    if (frontier := read_frontier(output.out)) is None:
        return render("frontier.html", **context, frontier=None, picks=[])
    return page_of(frontier.only(division), **context)


def page_of(frontier: Frontier, **context: Any) -> str:
    """The page's HTML.

    Args:
        frontier: Of the divisions to show, which are added up.
        context: Further values for the template, such as the web app's `navigation`.
    """
    choices = _choices(frontier)
    marked = {"The plan as it is set": frontier.total.planned}
    if frontier.total.lines_with_setting:
        marked["The stores’ own levels"] = frontier.total.today
    return render(
        "frontier.html",
        **{"currency": frontier.currency} | context,
        frontier=frontier,
        marks=marked,
        rows=round_choices(frontier),
        picks=[(choice.point, settings_for(choice)) for choice in choices],
        chart=_chart(frontier, choices, marked) if choices else None,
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


def _chart(frontier: Frontier, choices: list[Choice], marked: dict[str, Point]) -> Spec:
    def place(point: Point) -> list[float]:
        return [100 * point.service, point.stock_value]

    series = [line("Least cost over all items", [place(c.point) for c in choices], tone="new")]
    if same := [place(choice.same_target) for choice in choices if choice.same_target]:
        other = line("The same target for every item", same, tone="plain", stroke="dashed")
        series.insert(0, other)
    looks = ({"tone": "yours", "shape": "diamond"}, TODAY)
    for (label, point), look in zip(marked.items(), looks, strict=False):
        series.append(marks(label, [place(point)], **look))
    lowest = min(point.service for point in [choices[0].point, *marked.values()])
    x = axis("Prescriptions or sales served in full", suffix="%", min=100 * lowest - 0.2, max=100)
    unit = f", in {frontier.currency}" if frontier.currency else ""
    return chart(x, axis(f"Stock value{unit}"), series, height=340, hint="")
