"""What an order of each size would cost, given the stock that it will find on arrival.

The stock on hand is carried forward as a distribution: each stretch between two deliveries takes
its demand away, stopping at zero where sales are lost, and each open order adds to it. That gives
X, the stock on the morning on which the order arrives. An order of q then costs

    C(q) = E[G(X + q)],

where G is the cost of holding and stock-outs until the next order's delivery, as in `positions`.
One draw of the rate holds for all these days at once, so C is a mean over three rates: the
Gauss quadrature of its gamma distribution.

Minimising C alone is the myopic policy, which orders too much where sales are lost (Morton 1971).
A unit left over stays in the pipeline for as long as later orders are placed without knowing of it,
and it is left over just when stock is high anyway. So holding is weighted by 1 + CARRY × √n, where
n is the number of orders placed before this one's days are over.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.demand import PairDemand, quantity_moments
from invopt.domain.supply import ReviewDays
from invopt.planning.policies.expected.lattice import MAX_POINTS, Lattice, lattice_for
from invopt.planning.policies.expected.positions import tabulate_costs
from invopt.planning.policies.expected.spans import (
    COLUMNS,
    TO_COVER_EDGE,
    TO_DAY_END,
    TO_DELIVERY,
    TO_NEXT_REVIEW,
    TO_ROUND,
    Spans,
)
from invopt.planning.policies.expected.tables import Tables
from invopt.runtime.compiling import kernel
from invopt.simulation.backroom import opens_round
from invopt.simulation.cost_rates import CostRates

# Heuristic, checked on the Poisson test bed of Zipkin (2008).
CARRY = 0.55
_NEGLIGIBLE_VARIANCE = 0.05  # of the variance of the count: below it, one rate will do


class Horizon(NamedTuple):
    """One pair's days, from the first whose sales are unknown to the last that an order covers."""

    lines: NDArray[np.float64]  # expected on each day
    arriving: NDArray[np.int64]  # base units, on each morning
    on_hand: int
    due: int  # the day on which the order arrives
    later_orders: int  # n above


class Outlook(NamedTuple):
    lattice: Lattice
    cost: NDArray[np.float64]  # C, by point of the lattice
    arrival_stock: float  # E[X], in base units


@kernel
def outlook_of(demand: PairDemand, rates: CostRates, horizon: Horizon, tables: Tables) -> Outlook:
    lines, due = horizon.lines, horizon.due
    mean, variance = quantity_moments(demand, lines.sum())
    reach = mean + 5 * math.sqrt(variance) + demand.size[-1] + 2.0 * rates.multiple
    reach += max(-horizon.on_hand, 0)
    lattice = lattice_for(demand, rates.multiple, reach)
    points = min(math.ceil(reach / lattice.step) + 2, MAX_POINTS)
    weight = 1 + CARRY * math.sqrt(horizon.later_orders) if rates.lost else 1.0
    rates = CostRates(
        rates.multiple, rates.holding * weight, rates.order_line, rates.partial_stockout,
        rates.full_stockout, rates.partial_share, rates.shortage, rates.lost, rates.backroom,
    )  # fmt: skip
    cost, arrival_stock = np.zeros(points), 0.0
    factors, chances = _rate_factors(demand.rate_variance, lines.sum() / demand.dispersion)
    for node in range(len(factors)):
        scaled = lines * factors[node]
        # `stock[i]` is the chance of `top - i` points. Owed demand needs no stop on the way.
        stock = np.zeros(points)
        top, since = _points(horizon.on_hand, lattice), 0
        stock[0] = 1.0
        supply = horizon.on_hand
        for day in range(due + 1):
            if day == due or (rates.lost and horizon.arriving[day] > 0):
                _tabulate(demand, rates, lattice, scaled[since:day], points, tables)
                stock = _less(stock, tables.review_chance, top if rates.lost else points)
                since = day
            supply += horizon.arriving[day]
            top = _points(supply, lattice)
        ahead = _cost_ahead(
            demand, rates, lattice, scaled[due:], horizon.arriving[due:], points, tables
        )
        for drop in range(points):
            chance = chances[node] * stock[drop]
            if chance > 1e-9:
                arrival_stock += chance * (supply - drop * lattice.step)
                for order in range(points):
                    cost[order] += chance * _at(ahead, top - drop + order)
    return Outlook(lattice, cost, arrival_stock)


@kernel
def _points(quantity: int, lattice: Lattice) -> int:
    """Rounded down where the lattice is exact, since part of a step serves no line."""
    return (quantity + (lattice.step - lattice.unit) // 2) // lattice.step


@kernel
def _rate_factors(
    variance: float, arrivals: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Factors on the rate, and their chances, with the first five moments of the rate's gamma.

    They are the roots of the third Laguerre polynomial. With k = 1 / variance, those solve
    t³ - 3 (k + 2) t - 2 (k + 2) = 0 with t = x - k - 2, which has a solution in cosines.
    """
    factors, chances = np.ones(3), np.ones(3)
    if variance * arrivals < _NEGLIGIBLE_VARIANCE:
        return factors[:1], chances[:1]
    centre = 1 / variance + 2
    for node in range(3):
        angle = (math.acos(1 / math.sqrt(centre)) + 2 * math.pi * node) / 3
        factors[node] = variance * (centre + 2 * math.sqrt(centre) * math.cos(angle))
    for node in range(3):
        second, third = factors[(node + 1) % 3], factors[(node + 2) % 3]
        chances[node] = (variance + (1 - second) * (1 - third)) / (
            (factors[node] - second) * (factors[node] - third)
        )
    return factors, chances


@kernel
def _tabulate(
    demand: PairDemand,
    rates: CostRates,
    lattice: Lattice,
    lines: NDArray[np.float64],
    points: int,
    tables: Tables,
) -> None:
    """Fill `review_chance` with these days' demand, and `cost` with theirs by opening stock."""
    total = max(lines.sum(), 1e-12)
    length, weight = np.zeros(len(lines) + 1), np.zeros((len(lines) + 1, COLUMNS))
    for day in range(len(lines)):
        length[day + 1] = length[day] + lines[day] / total
        weight[day + 1, TO_DAY_END] = 1.0
        weight[day, TO_ROUND] = opens_round(day, len(lines), rates.backroom.refills)
    weight[0, TO_DELIVERY] = len(lines)
    rounds = max(min(len(lines), rates.backroom.refills), 1)
    weight[0, TO_COVER_EDGE] += 1.0
    weight[-1, TO_COVER_EDGE] -= 1.0
    weight[-1, TO_NEXT_REVIEW] = 1.0
    never = ReviewDays(np.zeros(7, np.bool_), 0)
    spans = Spans(length, weight, length, 1.0, never, length, 1.0, 1 / rounds)
    certain = PairDemand(total, demand.dispersion, 0.0, demand.size, demand.share)
    tabulate_costs(certain, spans, rates, lattice, points, tables, 0)


@kernel
def _less(
    stock: NDArray[np.float64], demand: NDArray[np.float64], most: int
) -> NDArray[np.float64]:
    """Take demand from a stock that is counted down from its top, by `most` points at the most."""
    most = min(max(most, 0), len(stock) - 1)
    after = np.zeros(len(stock))
    for drop in range(len(stock)):
        left = stock[drop]
        if left > 1e-12:
            for sold in range(most - drop):
                after[drop + sold] += stock[drop] * demand[sold]
                left -= stock[drop] * demand[sold]
            after[most] += max(left, 0.0)
    return after


@kernel
def _cost_ahead(
    demand: PairDemand,
    rates: CostRates,
    lattice: Lattice,
    lines: NDArray[np.float64],
    arriving: NDArray[np.int64],
    points: int,
    tables: Tables,
) -> NDArray[np.float64]:
    """G by stock on the first morning, worked backward through the open orders due after it."""
    ahead, end = np.zeros(points), len(lines)
    for day in range(len(lines) - 1, -1, -1):
        if day > 0 and arriving[day] == 0:
            continue
        _tabulate(demand, rates, lattice, lines[day:end], points, tables)
        cost = tables.cost[:points].copy()
        for stock in range(points if end < len(lines) else 0):
            for sold in range(points):
                left = max(stock - sold, 0) if rates.lost else stock - sold
                cost[stock] += tables.review_chance[sold] * _at(
                    ahead, left + _points(arriving[end], lattice)
                )
        ahead, end = cost, day
    return ahead


@kernel(inline="always")
def _at(cost: NDArray[np.float64], stock: int) -> float:
    """Below zero every line is short as at zero, and past the table only holding grows."""
    last = len(cost) - 1
    return (
        cost[max(stock, 0)]
        if stock <= last
        else cost[last] + (stock - last) * (cost[last] - cost[last - 1])
    )
