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
from invopt.planning.policies.expected.positions import (
    BACKROOM,
    COST,
    FULL,
    SHORT,
    STEADY,
    STOCK,
    Tables,
    tabulate_costs,
)
from invopt.planning.policies.expected.spans import Spans
from invopt.planning.policies.expected.steady import Shape, settle
from invopt.runtime.compiling import LEAN, kernel
from invopt.runtime.vectors import dot
from invopt.simulation.cost_rates import CostRates


class PairModel(NamedTuple):
    demand: PairDemand
    spans: Spans
    terms: CostRates
    reach: float  # base units; see `reach_of`
    lattice: Lattice  # the one that spans `reach`


class Loaded(NamedTuple):
    """Which lattice the tables hold, so that they are filled again only for another."""

    step: int
    shape: Shape


class Performance(NamedTuple):
    """Each figure is for a day, in the long run."""

    cost: float
    stock: float  # base units
    stockouts: float
    full_stockouts: float
    order_lines: float
    backroom: float  # its part of the cost


@kernel(inline="always")
def pair_of(demand: PairDemand, spans: Spans, terms: CostRates, service_target: float) -> PairModel:
    reach = reach_of(demand, spans, terms, service_target)
    return PairModel(demand, spans, terms, reach, lattice_for(demand, terms.multiple, reach))


@kernel
def nothing_loaded() -> Loaded:
    return Loaded(0, Shape(0, 0))


@kernel
def points_for(lattice: Lattice, reach: float) -> int:
    return max(min(math.ceil(reach / lattice.step), SEARCH_POINTS), lattice.pack) + 2


@kernel(**LEAN)
def load(pair: PairModel, lattice: Lattice, points: int, tables: Tables, loaded: Loaded) -> Loaded:
    if loaded.step == lattice.step and loaded.shape.points == points:
        return loaded
    tabulate_costs(pair.demand, pair.spans, pair.terms, lattice, points, tables)
    return Loaded(lattice.step, Shape(points, lattice.pack))


@kernel(**LEAN)
def too_coarse(lattice: Lattice, order_up_to: int) -> bool:
    top = order_up_to + lattice.multiple
    return lattice.step > lattice.unit and top // lattice.step < MIN_POINTS


@kernel(**LEAN)
def price(
    pair: PairModel, policy: tuple[int, int], tables: Tables, loaded: Loaded
) -> tuple[Performance, Loaded]:
    """The result depends on the pair and the policy alone, not on what was priced before."""
    terms = pair.terms
    if pair.demand.rate == 0:
        stored = max(policy[1] - terms.backroom.shelf, 0) * terms.backroom.storage
        cost = policy[1] * terms.holding + stored
        return Performance(cost, float(policy[1]), 0.0, 0.0, 0.0, stored), loaded
    lattice, reach = pair.lattice, pair.reach
    while (policy[1] + terms.multiple) // lattice.step + 4 > MAX_POINTS:
        reach *= 4
        lattice = lattice_for(pair.demand, terms.multiple, reach)
    while too_coarse(lattice, policy[1]):
        reach /= 2
        lattice = lattice_for(pair.demand, terms.multiple, reach)
    reorder, up_to = to_points(lattice, policy)
    points = max(points_for(lattice, reach), up_to + lattice.pack + 1)
    loaded = load(pair, lattice, points, tables, loaded)
    rows = tables.rows
    orders = settle(tables, lattice.pack, up_to - reorder) * pair.spans.reviews_per_day
    steady, width = rows[STEADY], up_to - reorder + lattice.pack - 1
    found = Performance(
        dot(steady, 0, rows[COST], reorder + 1, width) + orders * terms.order_line,
        dot(steady, 0, rows[STOCK], reorder + 1, width),
        dot(steady, 0, rows[SHORT], reorder + 1, width),
        dot(steady, 0, rows[FULL], reorder + 1, width),
        orders,
        dot(steady, 0, rows[BACKROOM], reorder + 1, width),
    )
    return found, loaded
