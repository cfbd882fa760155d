"""The points of a frontier that are worth listing, and the settings that choose one."""

import json
import math

from invopt.domain.settings.targets import HIGHEST_SERVICE, LOWEST_SERVICE
from invopt.evaluation.frontier.curves import Choice, Frontier
from invopt.runtime.errors import InvoptError

ROUND_SERVICES = (0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 0.995, 0.998, 0.999)


def round_choices(frontier: Frontier) -> list[Choice]:
    """Return the points at ROUND_SERVICES.

    Args:
        frontier: Services beyond its ends are left out.
    """
    return [choice for service in ROUND_SERVICES if (choice := frontier.at_service(service))]


def chosen(frontier: Frontier, service: float | None, stock_budget: float | None) -> Choice | None:
    """The point with this service or this stock, if either is asked for.

    Args:
        frontier: The curve to look on. A point beyond its ends raises.
        service, stock_budget: A share of lines served in full, or a stock value at unit cost.
    """
    if service is None and stock_budget is None:
        return None
    if choice := frontier.at_service(service) if service else frontier.at_stock(stock_budget or 0):
        return choice
    low, high = frontier.ends
    raise InvoptError(
        f"{'--service' if service else '--stock-budget'} is off the frontier, which runs from "
        f"{low.service:.2%} service with stock of {low.stock_value:,.0f} to {high.service:.2%} "
        f"with {high.stock_value:,.0f}. Choose a point between those."
    )


def settings_for(choice: Choice) -> str:
    """As TOML. Divisions differ in service, as each gets the same price for a stock-out.

    Args:
        choice: The point whose service, in each division, becomes that division's target.
    """
    lines = ["[targets.divisions]"]
    for division, service in choice.services.items():
        service = min(max(math.floor(service * 1e5 + 0.01) / 1e5, LOWEST_SERVICE), HIGHEST_SERVICE)
        lines.append(f"{json.dumps(division, ensure_ascii=False)} = {{ service = {service:g} }}")
    return "\n".join(lines)
