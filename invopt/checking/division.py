"""The guard on a division's stock value: its relative change since the last publication."""

from invopt.publishing.record import Publication
from invopt.settings.operations import GuardSettings


def find_jump(stock_value: float, last: Publication, guards: GuardSettings) -> list[str]:
    change = stock_value / last.stock_value - 1 if last.stock_value > 0 else 0
    if abs(change) <= guards.max_stock_change:
        return []
    return [
        f"its stock value would go from {last.stock_value:,.0f} (as of {last.as_of}) to "
        f"{stock_value:,.0f}, a change of {change:+.0%} where guards.max_stock_change allows "
        f"{guards.max_stock_change:.0%}"
    ]
