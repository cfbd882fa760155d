"""The cheapest policy of one pair within its limits, on a lattice that is fine enough for it."""

import math

from invopt.domain.quantities import UNSET
from invopt.planning.policies.expected.lattice import Lattice, lattice_for, to_levels
from invopt.planning.policies.expected.lost_sales import Trials, cheapest_if_lost
from invopt.planning.policies.expected.positions import tabulate_costs
from invopt.planning.policies.expected.pricing import (
    PairModel,
    evaluate_if_owed,
    points_for,
    too_coarse,
)
from invopt.planning.policies.expected.search import Bounds, search
from invopt.planning.policies.rules import Limits, within
from invopt.runtime.compiling import kernel


@kernel
def cheapest(
    pair: PairModel,
    limits: Limits,
    most_short: float,
    trials: Trials | None,
) -> tuple[int, int]:
    """UNSET if all leave too many lines short. `trials` may be None where no demand is lost."""
    lattice, reach = pair.lattice, pair.reach
    if limits.lowest_reorder > 0 or limits.least_gap > lattice.multiple:
        reach += limits.lowest_reorder + limits.least_gap
        lattice = lattice_for(pair.demand, lattice.multiple, reach)
    ordering = pair.rates.order_line * pair.spans.reviews_per_day
    policy, tables = (UNSET, UNSET), pair.workspace[0]
    while True:
        step = lattice.step
        points = points_for(lattice, reach)
        tabulate_costs(pair.demand, pair.spans, pair.rates, lattice, points, tables, pair.number)
        top = min(max(limits.highest_up_to // step, 1), points - lattice.pack - 1)
        lowest = min(limits.lowest_reorder // step, top - 1) if limits.lowest_reorder > 0 else -1
        bounds = Bounds(
            lowest,
            min(limits.highest_reorder // step, top - 1),
            top,
            min(max(-(-limits.least_gap // step), 1), top - max(lowest, 0)),
            min(-(-limits.lowest_up_to // step), top),
            most_short,
        )
        found = search(tables, ordering, bounds)
        if found.cost == math.inf:
            break
        policy = to_levels(lattice, (found.reorder, found.reorder + found.gap))
        if limits.least_gap > 0:
            # s lies just under the next point, and can drop to its own at no cost.
            reorder_point = min(policy[0], policy[1] - limits.least_gap)
            policy = (max(reorder_point, limits.lowest_reorder), policy[1])
        policy = within(policy, limits)
        if not too_coarse(lattice, policy[1]):
            if limits.least_gap > lattice.multiple and step > lattice.unit:
                policy = _shifted(pair, policy, limits, most_short, lattice)
            break
        reach /= 2
        lattice = lattice_for(pair.demand, lattice.multiple, reach)
    if trials is None:
        return policy
    if not pair.rates.lost or policy[0] == UNSET:
        return policy
    return cheapest_if_lost(pair, policy, limits, most_short, trials)


@kernel
def _shifted(
    pair: PairModel,
    policy: tuple[int, int],
    limits: Limits,
    most_short: float,
    lattice: Lattice,
) -> tuple[int, int]:
    """Move s by ever smaller strides, at this S - s or the least, while the cost falls.

    A large minimum order makes the search's lattice much coarser than the safety stock needs.
    """
    best = evaluate_if_owed(pair, policy)
    stride = lattice.step // lattice.unit
    while stride > 0:
        start = policy
        for gap in (limits.least_gap, start[1] - start[0]):
            for move in (-stride, 0, stride):
                reorder_point = max(start[0] + move * lattice.unit, 0)
                moved = within((reorder_point, reorder_point + gap), limits)
                figures = evaluate_if_owed(pair, moved)
                if figures.cost < best.cost * (1 - 1e-9) and figures.stockouts <= most_short:
                    policy, best = moved, figures
        if policy == start:
            stride //= 2
    return policy
