"""The two ordering policies: their cost drivers, and the search for the cheapest.

A policy is `level`, the index in the curves of the paper's reorder level s, and `size`, the case
size or minimum order Q. With G(y) the cost curve, K the cost of an order line and D the demand of a
review period, a review costs in the long run (Broekmeulen et al., 2016, section 4.2):

    (R, s, nQ)  (K E[min(D, Q)] + Σ G(s + j)) / Q       the position is uniform
    (R, s, S)   (K + Σ m(j) G(S − j)) / Σ m(j)          renewal reward, with S = s + Q − 1

Sums run over 0 ≤ j < Q. m is the renewal density of `invopt.simulation.renewal`.
"""

from typing import NamedTuple

import numpy as np

from invopt.papers.unpacking.costs import Drivers
from invopt.papers.unpacking.curves import (
    BACKROOM,
    COST,
    ON_HAND,
    REFILLS,
    SHORT,
    Traced,
    Workspace,
    cheapest_position,
)
from invopt.papers.unpacking.distribution import MASS, START, capped_mean
from invopt.runtime.compiling import kernel
from invopt.simulation.renewal import renewal_density

_BETTER = 1 - 1e-12  # a gain within rounding error does not displace the policy found first


class Search(NamedTuple):
    """The costs and limits of the search for an unpacked policy, for one review period."""

    holding: float  # of one pack
    line_cost: float
    allowed: float  # packs short
    largest: int  # minimum order


@kernel
def drivers_of(space: Workspace, traced: Traced, level: int, size: int, multiples: bool) -> Drivers:
    """Equations 4 to 9 under (R, s, nQ) if `multiples`, else under (R, s, S)."""
    curves, review, visits = space.curves, space.review, space.visits
    # Under (R, s, nQ) all positions are equally likely; under (R, s, S) a cycle has one order.
    lines = capped_mean(review, traced.review_bins, float(size)) if multiples else 1.0
    sells = 1.0 if multiples else capped_mean(review, traced.review_bins, 1.0)
    reviews, on_hand, short, backroom, refills = 0.0, 0.0, 0.0, 0.0, 0.0
    chance, least = review[MASS, : traced.review_bins], int(review[START, 0])
    renewal_density(chance, least, sells, visits, 0, 0 if multiples else size)
    for depth in range(size):
        weight = 1.0 if multiples else visits[depth]
        index = level + size - 1 - depth
        reviews += weight
        on_hand += weight * curves[ON_HAND, index]
        short += weight * curves[SHORT, index]
        backroom += weight * curves[BACKROOM, index]
        refills += weight * curves[REFILLS, index]
    return Drivers(
        on_hand / reviews, short / reviews, lines / reviews, backroom / reviews, refills / reviews
    )


@kernel
def best_level(
    space: Workspace, traced: Traced, size: int, allowed: float, line_cost: float
) -> tuple[int, float]:
    """The best level under (R, s, nQ), and its cost for a review."""
    curves = space.curves
    cost, short = 0.0, 0.0
    for index in range(size - 1):
        cost += curves[COST, index]
        short += curves[SHORT, index]
    best, lowest = traced.reorder_levels - 1, np.inf
    for level in range(traced.reorder_levels):
        cost += curves[COST, level + size - 1]
        short += curves[SHORT, level + size - 1]
        if cost < lowest * _BETTER and short <= allowed * size:
            best, lowest = level, cost
        cost -= curves[COST, level]
        short -= curves[SHORT, level]
    lines = capped_mean(space.review, traced.review_bins, float(size))
    return best, lowest / size + line_cost * lines / size


@kernel
def best_multiple(space: Workspace, traced: Traced, search: Search) -> tuple[int, int]:
    """The best level and size under (R, s, nQ)."""
    best, best_size, lowest, least_stock = 0, 1, np.inf, 0.0
    for size in range(1, search.largest + 1):
        # No policy of this size or more holds less than the one on the lowest positions.
        least_stock += space.curves[ON_HAND, size - 1]
        if search.holding * least_stock / size >= lowest:
            break
        level, cost = best_level(space, traced, size, search.allowed, search.line_cost)
        if cost < lowest * _BETTER:
            best, best_size, lowest = level, size, cost
    return best, best_size


@kernel
def best_order_up_to(space: Workspace, traced: Traced, search: Search) -> tuple[int, int]:
    """The best level and size under (R, s, S): what full enumeration finds, by two bounds.

    Without a fill-rate constraint, neither end of the best policy lies at a position that costs
    more than the policy does on average: moving that end inwards would be cheaper. This needs no
    convexity, which the cost of refills breaks. With the constraint that move may be forbidden,
    but stock is convex in the position, so a policy holds at least what its mean position does.
    """
    curves, review, visits = space.curves, space.review, space.visits
    holding, line_cost, allowed, largest = search
    chance, least = review[MASS, : traced.review_bins], int(review[START, 0])
    constrained = allowed < np.inf
    sells = capped_mean(review, traced.review_bins, 1.0)
    best, best_size = cheapest_position(curves, traced.size, allowed), 1
    lowest = curves[COST, best] + line_cost * sells
    floor, counted, all_visits, all_depths = 0, np.int64(0), 0.0, 0.0
    for top in range(best if constrained else 0, traced.size):
        if not constrained:
            if curves[COST, top] > lowest:
                continue
            while curves[COST, floor] > lowest:
                floor += 1
        depths = min(top - floor + 1, largest)
        renewal_density(chance, least, sells, visits, counted, depths)
        while counted < depths:
            all_visits += visits[counted]
            all_depths += visits[counted] * counted
            counted += 1
        if constrained and holding * curves[ON_HAND, int(top - all_depths / all_visits)] >= lowest:
            continue
        cost, short, reviews = line_cost, 0.0, 0.0
        for depth in range(depths):
            cost += visits[depth] * curves[COST, top - depth]
            short += visits[depth] * curves[SHORT, top - depth]
            reviews += visits[depth]
            if cost < lowest * _BETTER * reviews and short <= allowed * reviews:
                best, best_size, lowest = top - depth, depth + 1, cost / reviews
    return best, best_size
