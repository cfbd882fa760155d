"""Expected daily cost as a function of the inventory position y just after a review.

With backorders, net stock is y − D, where D is the demand since the review that covers the day. So

    G(y) = holding × E[(y − D)+] + partial × (short(y) − full(y)) + full cost × full(y)
           + shortage cost × units short(y) + backroom(y),

where short(y) counts the lines a day whose size exceeds y − D, and full(y) those of them for which
y − D is under the partial share of the size. G does not depend on the policy, so one table prices
them all.
"""

import numpy as np
from numpy.typing import NDArray

from invopt.domain.demand import PairDemand, chance_of_none, count_excess
from invopt.planning.policies.expected.lattice import Lattice
from invopt.planning.policies.expected.span_demand import tabulate_spans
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
from invopt.runtime.vectors import add_scaled
from invopt.simulation.cost_rates import Backroom, CostRates, partial_threshold


@kernel(fastmath=True)
def tabulate_costs(
    demand: PairDemand,
    spans: Spans,
    rates: CostRates,
    lattice: Lattice,
    points: int,
    tables: Tables,
    pair: int,
) -> None:
    """Fill each day's figures, and the demand of a review. `cycle` fills more on demand.

    `pair` is a `PairModel.number`, by which tables that hold just this are left alone; or else 0.
    """
    if (
        pair
        and tables.loaded_pair == pair
        and (tables.step, tables.points) == (lattice.step, points)
    ):
        return
    measure = tables.measure
    step, unit = lattice.step, lattice.unit
    overflows = rates.backroom.shelf < points * step - unit
    columns = COLUMNS if overflows else TO_DELIVERY
    support, lines = tabulate_spans(demand, spans, lattice, points, columns, tables)

    beyond, covered, stock, above = tables.lines_beyond, 0.0, 0.0, 1.0
    for point in range(points):
        beyond[point] = lines
        lines = max(lines - measure[TO_COVER_EDGE, point], 0.0)
        stock += covered * step
        covered += measure[TO_DAY_END, point]
        tables.stock[point] = stock + covered * (step - unit) / 2
        tables.review_chance[point] = measure[TO_NEXT_REVIEW, point]
        above = max(above - measure[TO_NEXT_REVIEW, point], 0.0)
        tables.review_tail[point] = above if point + 1 < support or support == points else 0.0
        tables.short[point] = tables.full[point] = tables.units_short[point] = tables.backroom[
            point
        ] = 0.0
    beyond[points] = lines
    tables.step, tables.points, tables.pack, tables.support = step, points, lattice.pack, support
    tables.loaded_pair, tables.renewed, tables.undershot = pair, 0, 0

    _add_short(tables, demand, rates.partial_share, lattice, points)
    if rates.shortage > 0:
        _add_units_short(tables, demand, step, points)
    if overflows:
        a_round = demand.rate * spans.round_length
        sells = 1 - chance_of_none(a_round, count_excess(demand, a_round))
        _add_backroom(tables.backroom[:points], measure, rates.backroom, sells, lattice)
    dearer = rates.full_stockout - rates.partial_stockout
    for point in range(points):
        short = rates.partial_stockout * tables.short[point] + dearer * tables.full[point]
        short += rates.shortage * tables.units_short[point]
        tables.cost[point] = rates.holding * tables.stock[point] + short + tables.backroom[point]


@kernel(fastmath=True)
def _add_backroom(
    cost: NDArray[np.float64],
    measure: NDArray[np.float64],
    backroom: Backroom,
    sells: float,
    lattice: Lattice,
) -> None:
    """storage × E[(y − D − shelf)+] on delivery + refill × `sells` × P(y − D > shelf) a round.

    The shelf's edge cuts through one point, whose stocks are taken as equally likely.
    """
    step, unit, shelf = lattice.step, lattice.unit, backroom.shelf
    least = (shelf // unit + 1) * unit
    edge = least // step
    most = (edge + 1) * step - unit
    share = (most - least + unit) / step
    at_edge, past_edge = share * ((least + most) / 2 - shelf), most - (step - unit) / 2 - shelf
    past = points_past = rounds_past = 0.0
    for point in range(edge, len(cost)):
        delivery, rounds = measure[TO_DELIVERY, point - edge], measure[TO_ROUND, point - edge]
        stored = delivery * at_edge + past * past_edge + points_past * step
        refills = sells * (rounds * share + rounds_past)
        cost[point] = backroom.storage * stored + backroom.refill * refills
        past, rounds_past = past + delivery, rounds_past + rounds
        points_past += past


@kernel(fastmath=True)
def _add_units_short(tables: Tables, demand: PairDemand, step: int, points: int) -> None:
    """The j-th point of a line is short at position y if y - j + 1 or more went before the line."""
    beyond, running = tables.lines_beyond, tables.lines_summed
    running[0] = 0.0
    for point in range(points):
        running[point + 1] = running[point] + beyond[point]
    for k in range(len(demand.size)):
        whole, rest = divmod(demand.size[k], step)
        for point in range(points):
            first = max(point + 1 - whole, 0)
            short = running[point + 1] - running[first] + (whole - (point + 1 - first)) * beyond[0]
            tables.units_short[point] += demand.share[k] * (
                step * short + rest * beyond[max(first - 1, 0)]
            )


@kernel(fastmath=True)
def _add_short(
    tables: Tables,
    demand: PairDemand,
    partial_share: float,
    lattice: Lattice,
    points: int,
) -> None:
    """A line that needs n points is short at position y if more than y - n went before it."""
    step, unit = lattice.step, lattice.unit
    beyond, every_line = tables.lines_beyond, tables.all_lines
    for point in range(points):
        every_line[point] = beyond[0]
    for k in range(len(demand.size)):
        size = demand.size[k]
        least = -(-partial_threshold(size, partial_share) // unit) * unit
        for full in (False, True):
            lines = tables.full if full else tables.short
            below, rest = divmod(least if full else size, step)
            upper = demand.share[k] * rest / step
            for needed in range(below, below + 1 + (rest > 0)):
                share = upper if needed > below else demand.share[k] - upper
                always = min(max(needed - 1, 0), points)
                add_scaled(lines, 0, every_line, 0, always, share)
                add_scaled(lines, always, beyond, 0 if needed else 1, points - always, share)
