"""The `expected` method: a local search for the policy with the least long-run expected cost.

With G(y) the cost of a day after a review that leaves the position y, π the long-run shares of the
positions above s, and K the cost of an order line, a policy costs

    c(s, S) = K × orders a day + sum over j of π(j) G(s + j).

π and the orders depend on S - s alone (Veinott and Wagner 1965), so one pass prices every s. The
search is then over S - s, from the best whole number of packs.

A best policy has G(s + 1) ≤ c and G(S) ≤ c (Zheng and Federgruen 1991), which bounds the search
once any cost c is known. With packs, the mean of G over a pack of points stands in for G.
"""

import math
from typing import NamedTuple

from invopt.planning.policies.expected.steady import land, ordering_share
from invopt.planning.policies.expected.tables import CYCLE_POINTS, Tables
from invopt.runtime.compiling import kernel
from invopt.runtime.vectors import mix, scaled_sum

# Heuristics that save time. benchmarks/policy_quality.py measures what they lose.
RARE = 0.01  # an S - s that changes a smaller share of the orders is not worth trying
_UNREACHED = 1e-3  # the search leaves out landings that need a rarer undershoot; prices do not
_TOO_DEAR = 0.03  # past an S - s that costs so much more than the best, the search turns back
_FAST = {"reassoc", "contract", "nsz", "arcp"}  # all of fastmath that respects infinity


class Bounds(NamedTuple):
    """The policies that the search may take, in points of the lattice."""

    lowest_reorder: int  # -1 admits (0, 0)
    highest_reorder: int
    highest_up_to: int
    least_gap: int  # 1 or more; (0, 0) is exempt
    lowest_up_to: int
    most_short: float  # lines a day


class Found(NamedTuple):
    reorder: int
    gap: int  # S - s
    cost: float  # infinite if no policy is within the bounds


class _Scope(NamedTuple):
    """What is left to search. Policies are known by the point above s and by S."""

    first: int
    end: int
    highest_up_to: int
    heights: int  # the rows of `cycles` that are filled


@kernel
def search(tables: Tables, ordering: float, bounds: Bounds) -> Found:
    """Search over S - s, giving each its best s. `ordering` is a day's cost if all reviews order.

    Large lines make many valleys, so the start is the best S - s that orders whole packs. The
    neighbourhood is a pack to either side, by strides that close in if a pack has many points.
    """
    pack = tables.pack
    scope = _widest(tables, pack, bounds)
    best = _single_packs(tables, pack, ordering, bounds, scope)
    free = (
        bounds.most_short == math.inf
        and bounds.lowest_reorder < 0
        and bounds.least_gap + bounds.lowest_up_to == 1
    )
    first, highest = max(scope.first, 1), scope.highest_up_to
    while free and first < scope.end and tables.pack_cost[first] > best.cost:
        first += 1
    scope = _Scope(first, scope.end, highest, 0)

    gap = 1
    while True:
        while free and highest >= first and tables.pack_cost[highest] > best.cost:
            highest -= 1
        scope, gap = _Scope(first, scope.end, highest, scope.heights), gap + pack
        if first + gap - 1 > highest:
            break
        found, scope = _best_reorder(tables, pack, ordering, bounds, scope, gap)
        best = _better(best, found)
    if bounds.least_gap > 1:
        # A binding minimum order puts the best S - s on its edge, whole packs or not.
        for gap in range(bounds.least_gap, bounds.least_gap + 2):
            found, scope = _best_reorder(tables, pack, ordering, bounds, scope, gap)
            best = _better(best, found)
    stride, radius = (pack + 11) // 12, pack - 1
    while radius > 0 and best.cost < math.inf:
        centre = best.gap
        for direction in (1, -1):
            gap = centre + direction * stride
            while gap >= 1 and (gap - best.gap) * direction <= radius:
                # Between whole packs, S - s adds a pack only to orders that undershoot s so far.
                undershoot = (1 - gap) % pack
                if undershoot > 0 and tables.review_tail[undershoot] > RARE * tables.review_tail[0]:
                    found, scope = _best_reorder(tables, pack, ordering, bounds, scope, gap)
                    if best.cost * (1 + _TOO_DEAR) < found.cost < math.inf:
                        break
                    best = _better(best, found)
                gap += direction * stride
        stride, radius = (stride + 2) // 3, stride - 1
    return best


@kernel
def _better(best: Found, other: Found) -> Found:
    return other if other.cost < best.cost * (1 - 1e-9) else best


@kernel
def _widest(tables: Tables, pack: int, bounds: Bounds) -> _Scope:
    cost, highest = tables.cost, bounds.highest_reorder
    if bounds.most_short == math.inf:
        # Ordering at a position above the cheapest one never pays.
        cheapest, least = 0, cost[0]
        for point in range(bounds.highest_up_to + pack):
            if cost[point] < least:
                cheapest, least = point, cost[point]
        highest = max(min(cheapest, highest), bounds.lowest_reorder)
    return _Scope(bounds.lowest_reorder + 1, highest + 2, bounds.highest_up_to, 0)


@kernel(fastmath=_FAST)
def _single_packs(
    tables: Tables, pack: int, ordering: float, bounds: Bounds, scope: _Scope
) -> Found:
    """The best policy with S - s of one point. It fills `pack_cost`."""
    share = 1 / pack
    ordering *= ordering_share(tables, pack)
    first = max(scope.first, bounds.lowest_up_to)
    end = min(scope.end, 1) if bounds.least_gap > 1 else scope.end
    best, cost, short = Found(-1, 1, math.inf), 0.0, 0.0
    # From the top down, so that the large costs of an empty shelf leave no rounding error behind.
    for point in range(scope.highest_up_to + 1, scope.highest_up_to + pack):
        cost, short = cost + tables.cost[point], short + tables.short[point]
    for point in range(scope.highest_up_to, -1, -1):
        cost, short = cost + tables.cost[point], short + tables.short[point]
        tables.pack_cost[point] = cost * share
        total = cost * share + ordering
        allowed = first <= point < end and short * share <= bounds.most_short
        if allowed and total <= best.cost:
            best = Found(point - 1, 1, total)
        cost, short = cost - tables.cost[point + pack - 1], short - tables.short[point + pack - 1]
    return best


@kernel(fastmath=True)
def _tabulate_cycles(tables: Tables, figure: int, pack: int, scope: _Scope, heights: int) -> None:
    """At h * CYCLE_POINTS + t, `cycles` sums the figure over the reviews of a cycle that starts t
    points above the scope's first, and ends when the position has fallen by h points."""
    cycles, daily = tables.cycles[figure], tables.short if figure else tables.cost
    top = scope.highest_up_to + pack - scope.first
    for point in range(top if scope.heights == 0 else 0):
        cycles[point] = 0.0
    for height in range(scope.heights, heights):
        shorter, chance = height * CYCLE_POINTS + height, tables.visits[height]
        longer = shorter + CYCLE_POINTS
        scaled_sum(cycles, longer, shorter, daily, scope.first, top - height, chance)


@kernel(fastmath=_FAST)
def _best_reorder(
    tables: Tables, pack: int, ordering: float, bounds: Bounds, scope: _Scope, gap: int
) -> tuple[Found, _Scope]:
    """The best policy with S - s = `gap`, which is 2 or more."""
    first = max(scope.first, bounds.lowest_up_to - gap + 1)
    count = min(scope.end, scope.highest_up_to - gap + 2) - first
    if count <= 0 or gap < bounds.least_gap:
        return Found(-1, gap, math.inf), scope
    reviews = land(tables, pack, gap, _UNREACHED)
    guarded, heights = bounds.most_short < math.inf, gap + pack - 1
    for figure in range(1 + guarded):
        _tabulate_cycles(tables, figure, pack, scope, heights)
        start, cycles = gap * (CYCLE_POINTS + 1) - 1 + first - scope.first, tables.cycles[figure]
        mix(tables.by_reorder[figure], count, cycles, start, CYCLE_POINTS + 1, tables.landing, pack)
    cost, short = tables.by_reorder[0], tables.by_reorder[1]
    least, at = math.inf, 0
    for k in range(count):
        if cost[k] < least and not (guarded and short[k] > bounds.most_short * reviews):
            least, at = cost[k], k
    best = Found(first + at - 1, gap, (least + ordering) / reviews)
    return best, _Scope(scope.first, scope.end, scope.highest_up_to, max(scope.heights, heights))
