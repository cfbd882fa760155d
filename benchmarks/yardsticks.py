"""Exhaustive searches, against which the two local searches are measured."""

import math

import numpy as np

from invopt.domain.supply import ReviewDays
from invopt.papers.pharmacy.search import path_cost
from invopt.planning.policies.expected.lattice import to_levels
from invopt.planning.policies.expected.positions import tabulate_costs
from invopt.planning.policies.expected.pricing import PairModel, evaluate_if_owed, points_for
from invopt.planning.policies.expected.steady import settle
from invopt.runtime.compiling import kernel
from invopt.simulation.cost_rates import CostRates, common_divisor, partial_threshold
from invopt.simulation.simulator import Path, Trace


@kernel
def best_on_path(
    path: Path, schedule: ReviewDays, rates: CostRates, trace: Trace, whole_packs: bool
) -> tuple[int, int]:
    """The cheapest of all (s, S) on the common divisor of the path's lines and the pack, or only
    of those in whole packs.

    Raising s and S together only lifts the stock, so one simulation of each S - s prices every s.
    """
    unit, days = common_divisor(path.quantity, rates.multiple), len(trace.stock)
    best, least = (0, 0), path_cost(path, schedule, rates, (np.int64(0), np.int64(0)), trace)
    grid = rates.multiple if whole_packs else unit
    for size in range(0, path.quantity.sum() + 2 * grid, grid):
        cost = path_cost(path, schedule, rates, (np.int64(0), size), trace)
        lifts = max(-trace.stock.min(), 0) // unit + 1
        # What each further lift saves in stock-outs, and the days that it starts to add stock to.
        saved, stocked = np.zeros(lifts), np.zeros(lifts)
        for stock in trace.stock:
            stocked[max(-stock, 0) // unit] += 1
        before = 0
        for line in range(len(path.day) - 1, -1, -1):
            day, quantity = path.day[line], path.quantity[line]
            if line == len(path.day) - 1 or path.day[line + 1] != day:
                before = trace.stock[day]
            before += quantity
            if before < quantity:
                saved[(quantity - before) // unit] += rates.partial_stockout
            missing = partial_threshold(quantity, rates.partial_share) - before
            if missing > 0:
                saved[-(-missing // unit)] += rates.full_stockout - rates.partial_stockout
        days_stocked = 0.0
        for lift in range(lifts):
            cost += (days_stocked * unit * rates.holding - saved[lift]) / days
            days_stocked += stocked[lift]
            if cost < least and lift * unit % grid == 0:
                best, least = (lift * unit, lift * unit + size), cost
    return best


def least_expected_cost(pair: PairModel) -> float:
    """The least cost of all (s, S) on the pair's lattice, to half as far again as is searched."""
    lattice, tables = pair.lattice, pair.workspace[0]
    points = points_for(lattice, pair.reach) * 3 // 2
    tabulate_costs(pair.demand, pair.spans, pair.rates, lattice, points, tables, pair.number)
    costs, ordering = tables.cost, pair.rates.order_line * pair.spans.reviews_per_day
    best, least = (-1, 0), math.inf
    for gap in range(1, points - lattice.pack):
        orders = settle(tables, lattice.pack, gap)
        steady = tables.steady[: gap + lattice.pack - 1]
        by_reorder = ordering * orders + np.correlate(costs[1:points], steady)
        reorder = int(by_reorder.argmin())
        if by_reorder[reorder] < least:
            best, least = (reorder, reorder + gap), by_reorder[reorder]
    policies = ((0, 0), to_levels(lattice, best))
    return min(evaluate_if_owed(pair, policy).cost for policy in policies)
