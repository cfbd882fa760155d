"""The `expected` method: a local search for the policy with the least long-run expected cost.

With G(y) the cost of a day after a review that leaves the position y, π the long-run shares of the
positions above s, and K the cost of an order line, a policy costs

    c(s, S) = K × orders a day + sum over j of π(j) G(s + j).

π and the orders depend on S - s alone (Veinott and Wagner 1965), so one pass prices every s. The
search is then over S - s, from the best whole number of packs.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.policies.expected.positions import ABOVE, COST, LANDING, SHORT, SPARE, VISITS, Tables
from invopt.policies.expected.span_demand import add_scaled, padded
from invopt.policies.expected.steady import Shape, land
from invopt.runtime.compiling import LEAN, kernel

RARE = 0.01  # an S - s that changes a smaller share of the orders is not worth trying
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


@kernel(**LEAN)
def search(tables: Tables, shape: Shape, ordering: float, bounds: Bounds) -> Found:
    """Search over S - s, giving each its best s. `ordering` is a day's cost if all reviews order.

    Large lines make many valleys, so the start is the best S - s that orders whole packs. The
    neighbourhood is a pack to either side, by strides that close in if a pack has many points.
    """
    rows, pack = tables.rows, shape.pack
    top = bounds.highest_up_to + pack
    _tabulate_cycles(rows[COST], rows[VISITS], top, tables.cycles[0])
    if bounds.most_short < math.inf:
        _tabulate_cycles(rows[SHORT], rows[VISITS], top, tables.cycles[1])
    else:
        # Ordering at a position above the cheapest one never pays.
        cheapest = 0
        for point in range(top):
            if rows[COST, point] < rows[COST, cheapest]:
                cheapest = point
        highest = max(min(cheapest, bounds.highest_reorder), bounds.lowest_reorder)
        bounds = Bounds(
            bounds.lowest_reorder,
            highest,
            bounds.highest_up_to,
            bounds.least_gap,
            bounds.lowest_up_to,
            math.inf,
        )

    best = Found(-1, 1, math.inf)
    for gap in range(1, bounds.highest_up_to + 2, pack):
        best = _improve(tables, pack, ordering, bounds, gap, best)
    if bounds.least_gap > 1:
        # A binding minimum order puts the best S - s on its edge, whole packs or not.
        for gap in range(bounds.least_gap, bounds.least_gap + 2):
            best = _improve(tables, pack, ordering, bounds, gap, best)
    stride, radius = (pack + 11) // 12, pack - 1
    while radius > 0 and best.cost < math.inf:
        above, below = best.gap + stride, best.gap - stride
        while above <= best.gap + radius or below >= max(best.gap - radius, 1):
            if above <= best.gap + radius:
                gap, above = above, above + stride
            else:
                gap, below = below, below - stride
            # Between whole packs, S - s adds a pack only to orders that undershoot s by so much.
            undershoot = (1 - gap) % pack
            if undershoot > 0 and rows[ABOVE, undershoot] > RARE * rows[ABOVE, 0]:
                best = _improve(tables, pack, ordering, bounds, gap, best)
        stride, radius = (stride + 2) // 3, stride - 1
    return best


@kernel(fastmath=True, **LEAN)
def _tabulate_cycles(
    daily: NDArray[np.float64], visits: NDArray[np.float64], top: int, cycles: NDArray[np.float64]
) -> None:
    """`cycles[h, p]` sums `daily` over the reviews of a cycle that starts on the h-th point from
    p, counting p, and ends when the position falls below p."""
    for point in range(padded(top)):
        cycles[0, point] = 0.0
    for height in range(top):
        longer, shorter, chance = cycles[height + 1], cycles[height, 1:], visits[height]
        for point in range(padded(top - height)):
            longer[point] = shorter[point] + chance * daily[point]


@kernel(fastmath=_FAST, **LEAN)
def _improve(
    tables: Tables, pack: int, ordering: float, bounds: Bounds, gap: int, best: Found
) -> Found:
    """The better of `best` and the best policy with S - s = `gap`."""
    first = max(bounds.lowest_reorder, -1 if gap == 1 else 0, bounds.lowest_up_to - gap) + 1
    end = min(bounds.highest_reorder, bounds.highest_up_to - gap) + 2
    if gap < bounds.least_gap:
        end = min(end, 1)
    if first >= end:
        return best
    reviews = land(tables, pack, gap)
    rows, guarded = tables.rows, bounds.most_short < math.inf
    for figure in range(1 + guarded):
        total = rows[SPARE + figure, : padded(end)]
        for point in range(len(total)):
            total[point] = 0.0
        for above in range(pack):
            if rows[LANDING, above] > 0:
                add_scaled(total, tables.cycles[figure, gap + above], rows[LANDING, above])
    cost, short = rows[SPARE, first:end], rows[SPARE + 1, first:end]
    to_beat = best.cost * (1 - 1e-9) * reviews - ordering
    for k in range(len(cost)):
        if cost[k] < to_beat and not (guarded and short[k] > bounds.most_short * reviews):
            to_beat = cost[k]
            best = Found(first + k - 1, gap, (cost[k] + ordering) / reviews)
    return best
