"""The long-run expected cost, stock, stock-outs and order lines of any policy of one pair.

    cost a day = Σ P(position = y) G(y) + order line cost × reviews a day / T,

with G from `positions`, and the distribution and the cycle length T from `steady`.
"""

import math
from typing import NamedTuple

from invopt.domain.demand import PairDemand
from invopt.planning.policies.expected.lattice import (
    MAX_POINTS,
    MIN_POINTS,
    SEARCH_POINTS,
    Lattice,
    lattice_for,
    reach_of,
    to_points,
)
from invopt.planning.policies.expected.positions import tabulate_costs
from invopt.planning.policies.expected.spans import Spans
from invopt.planning.policies.expected.steady import settle
from invopt.planning.policies.expected.tables import Workspace
from invopt.runtime.compiling import kernel
from invopt.runtime.vectors import dot
from invopt.simulation.cost_rates import CostRates


class PairModel(NamedTuple):
    demand: PairDemand
    spans: Spans
    rates: CostRates
    reach: float  # base units; see `reach_of`
    lattice: Lattice  # the one that spans `reach`
    workspace: Workspace
    number: int  # tells whether the tables hold this pair


class Performance(NamedTuple):
    """Each figure is for a day, in the long run."""

    cost: float
    stock: float  # base units
    stockouts: float
    full_stockouts: float
    order_lines: float
    backroom: float  # its part of the cost


@kernel(inline="always")
def pair_of(
    demand: PairDemand, spans: Spans, rates: CostRates, service_target: float, workspace: Workspace
) -> PairModel:
    reach = reach_of(demand, spans, rates, service_target)
    lattice = lattice_for(demand, rates.multiple, reach)
    tables = workspace[0]
    tables.pairs += 1
    return PairModel(demand, spans, rates, reach, lattice, workspace, tables.pairs)


@kernel
def points_for(lattice: Lattice, reach: float) -> int:
    return max(min(math.ceil(reach / lattice.step), SEARCH_POINTS), lattice.pack) + 2


@kernel
def too_coarse(lattice: Lattice, order_up_to: int) -> bool:
    top = order_up_to + lattice.multiple
    return lattice.step > lattice.unit and top // lattice.step < MIN_POINTS


@kernel
def evaluate_if_owed(pair: PairModel, policy: tuple[int, int]) -> Performance:
    """The result depends on the pair and the policy alone, not on what was priced before."""
    rates = pair.rates
    if pair.demand.rate == 0:
        stored = max(policy[1] - rates.backroom.shelf, 0) * rates.backroom.storage
        cost = policy[1] * rates.holding + stored
        return Performance(cost, float(policy[1]), 0.0, 0.0, 0.0, stored)
    lattice, reach = pair.lattice, pair.reach
    while (policy[1] + rates.multiple) // lattice.step + 4 > MAX_POINTS:
        reach *= 4
        lattice = lattice_for(pair.demand, rates.multiple, reach)
    while too_coarse(lattice, policy[1]):
        reach /= 2
        lattice = lattice_for(pair.demand, rates.multiple, reach)
    reorder, up_to = to_points(lattice, policy)
    points = max(points_for(lattice, reach), up_to + lattice.pack + 1)
    tables = pair.workspace[0]
    tabulate_costs(pair.demand, pair.spans, rates, lattice, points, tables, pair.number)
    orders = settle(tables, lattice.pack, up_to - reorder) * pair.spans.reviews_per_day
    steady, width = tables.steady, up_to - reorder + lattice.pack - 1
    return Performance(
        dot(steady, 0, tables.cost, reorder + 1, width) + orders * rates.order_line,
        dot(steady, 0, tables.stock, reorder + 1, width),
        dot(steady, 0, tables.short, reorder + 1, width),
        dot(steady, 0, tables.full, reorder + 1, width),
        orders,
        dot(steady, 0, tables.backroom, reorder + 1, width),
    )
