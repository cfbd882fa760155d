"""The guard on a division's target: whether the policies, all told, do meet it."""

from invopt.domain.settings.targets import Target, TargetSettings
from invopt.domain.stores import Chain
from invopt.publishing.manifest import Figures
from invopt.runtime.errors import suggest

# By judgement. The price is found on a sample, and carried-over rows do not answer to it.
_SPARE_SHORT = 0.1  # of the lines that the target lets go short
_SPARE_STOCK = 0.02
FRESH_CAVEAT = (
    "Perishables are short more often than the plan expects, so their service may be several "
    "points under a target. Check it in the scores, and aim higher if need be."
)


def missed_target(target: Target | None, figures: Figures) -> list[str]:
    service, stock = figures.service, figures.planned.stock_value
    if target is None or service is None:
        return []
    if target.service and 1 - service > (1 - target.service) * (1 + _SPARE_SHORT):
        return [
            f"its service target of {target.service:.2%} is out of reach: within its locks, "
            f"maximums and shelf lives, the policies serve {service:.2%}"
        ]
    if target.stock_budget and stock > target.stock_budget * (1 + _SPARE_STOCK):
        return [
            f"its stock budget of {target.stock_budget:,.0f} is out of reach: with next to no cost "
            f"on stock-outs, the policies still hold {stock:,.0f}, and serve {service:.2%}"
        ]
    return []


def target_warnings(targets: TargetSettings, chain: Chain) -> list[str]:
    divisions = chain.divisions
    is_fresh = chain.items.perishable.any() and any(map(targets.of, divisions))
    return [FRESH_CAVEAT] * bool(is_fresh) + [
        f"targets.divisions names division {name!r}, which has no store, so that target does "
        f"nothing.{suggest(name, divisions)}"
        for name in sorted(targets.divisions.keys() - set(divisions))
    ]
