"""The guards on a division's policies as a whole: whether they meet its target, and hold stock."""

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.costs import Costs
from invopt.domain.settings.targets import Target, TargetSettings
from invopt.domain.stores import Chain
from invopt.publishing.manifest import Figures
from invopt.runtime.errors import suggest

# Heuristic tolerances: the price is found on a sample, and does not move carried-over rows.
_SPARE_SHORT = 0.1  # of the lines that the target lets go short
_SPARE_STOCK = 0.02  # of the budget
_NEARLY_ALL = 0.9  # of the lines; heuristic: a few pairs have locks or minimums that stock them


def missed_target(target: Target, figures: Figures) -> list[Finding]:
    """Say so if the policies are further from the target than sampling explains.

    Args:
        target, figures: A division's target, and the sums over its policies.
    """
    stock = figures.planned.stock_value
    if (service := figures.service) is None:
        return []
    if target.service and 1 - service > (1 - target.service) * (1 + _SPARE_SHORT):
        return [Finding("service_target_missed", target=target.service, service=service)]
    if (budget := target.stock_budget) and stock > budget * (1 + _SPARE_STOCK):
        return [Finding("stock_budget_missed", budget=budget, stock=stock, service=service)]
    return []


def find_no_stock(figures: Figures, costs: Costs) -> list[Finding]:
    """Say so if free stock-outs leave next to nothing stocked.

    Args:
        figures, costs: The sums over a division's first policies, and the costs they assumed.
    """
    if costs.partial_stockout or costs.full_stockout or not figures.not_stocked.pairs:
        return []
    if figures.not_stocked.lines_per_day < _NEARLY_ALL * figures.planned.lines_per_day:
        return []
    return [Finding("nothing_stocked")]


def target_warnings(targets: TargetSettings, chain: Chain) -> list[Finding]:
    """Warn of targets that may be missed, or that apply to no store.

    Args:
        targets, chain: The targets as set, and all stores and items.
    """
    divisions = chain.divisions
    is_fresh = chain.items.perishable.any() and any(map(targets.of, divisions))
    return [Finding("perishables_under_target")] * bool(is_fresh) + [
        Finding("target_of_unknown_division", division=name, suggestion=suggest(name, divisions))
        for name in sorted(targets.divisions.keys() - set(divisions))
    ]
