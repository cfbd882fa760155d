"""The guards on a division's stock: its change since the last publication, or its absence."""

from invopt.domain.settings.costs import Costs
from invopt.domain.settings.operations import GuardSettings
from invopt.publishing.manifest import Figures
from invopt.publishing.record import Publication

_NEARLY_ALL = 0.9  # of the lines, by judgement


def find_jump(stock_value: float, last: Publication, guards: GuardSettings) -> list[str]:
    change = stock_value / last.stock_value - 1 if last.stock_value > 0 else 0
    if abs(change) <= guards.max_stock_change:
        return []
    return [
        f"its stock value would go from {last.stock_value:,.0f} (as of {last.as_of}) to "
        f"{stock_value:,.0f}, a change of {change:+.0%} where guards.max_stock_change allows "
        f"{guards.max_stock_change:.0%}"
    ]


def find_no_stock(figures: Figures, costs: Costs) -> list[str]:
    """For a first publication, which has no earlier stock value to fall from."""
    if costs.partial_stockout or costs.full_stockout or not figures.not_stocked.pairs:
        return []
    if figures.not_stocked.lines_per_day < _NEARLY_ALL * figures.planned.lines_per_day:
        return []
    return [
        "next to nothing that sells would be stocked, as stock-outs cost too little. Give the "
        "items a shortage_cost, and see in `invopt check` that the column is read, or set "
        "costs.full_stockout"
    ]
