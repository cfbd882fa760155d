"""Expected daily cost as a function of the inventory position y just after a review.

With backorders, net stock is y − D, where D is the demand since the review that covers the day. So

    G(y) = holding × E[(y − D)+] + partial × (short(y) − full(y)) + full cost × full(y)
           + shortage cost × units short(y) + backroom(y),

where short(y) counts the lines a day whose size exceeds y − D, and full(y) those of them for which
y − D is under the partial share of the size. G does not depend on the policy, so one table prices
them all.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.demand import PairDemand, chance_of_none
from invopt.planning.policies.expected.lattice import (
    MAX_PACK_POINTS,
    MAX_POINTS,
    SEARCH_POINTS,
    Lattice,
)
from invopt.planning.policies.expected.span_demand import SpanWork, span_work, tabulate_spans
from invopt.planning.policies.expected.spans import (
    COLUMNS,
    TO_COVER_EDGE,
    TO_DAY_END,
    TO_DELIVERY,
    TO_NEXT_REVIEW,
    TO_ROUND,
    Spans,
)
from invopt.runtime.compiling import LEAN, kernel
from invopt.runtime.vectors import LANES, add_scaled, vector_array
from invopt.simulation.cost_rates import Backroom, CostRates, partial_threshold

# The rows of `Tables.rows`, each by point of the lattice.
STOCK = 0  # base units on hand at a day's end
SHORT = 1  # lines a day that stock does not cover
FULL = 2  # those of them that are full stock-outs
COST = 3  # of holding, stock-outs and the backroom, a day
REVIEW = 4  # the chance of so much demand from one review to the next
ABOVE = 5  # the chance of more
VISITS = 6  # m(x): the expected reviews at which demand since an order is x, if none follows
REVIEWS = 7  # m(0) + ... + m(x − 1): the length of an order cycle that starts x above s
LANDING = 8  # the chance that an order lands so far above S
STEADY = 9  # the long-run distribution of position, from the point above s
UNITS = 10  # base units a day that stock does not cover
BACKROOM = 11  # the cost of stock that the shelf cannot take, a day
WINDOW = 12  # the mean of COST over a pack of points from this one
JUMP = 13  # the chance of a demand that is 1 more than this, modulo the pack
SPARE = 14  # this row and the next
ROWS = 16
CYCLE_POINTS = SEARCH_POINTS + 2 * LANES  # in a row of `Tables.cycles`
# `Tables.filled`: the point from which REVIEW is 0, and the heights that `renewal` has reached.
SUPPORT, POINTS, RENEWED, UNDERSHOT = range(4)


class Tables(NamedTuple):
    """Arrays that are allocated once and reused for every pair."""

    rows: NDArray[np.float64]
    # At h * pack + v: P(undershoot of s = v modulo the pack), for a cycle that starts at s + h.
    undershoots: NDArray[np.float64]
    moves: NDArray[np.float64]  # the transition matrix of `steady`'s Markov chain
    cycles: NDArray[np.float64]  # the search's cost and lines short of a cycle
    filled: NDArray[np.int64]
    spans: SpanWork


def empty_tables() -> Tables:
    return Tables(
        vector_array(ROWS, MAX_POINTS + 3 * LANES),
        vector_array((MAX_POINTS + 1) * MAX_PACK_POINTS),
        vector_array(MAX_PACK_POINTS, (MAX_PACK_POINTS + LANES) & -LANES),
        vector_array(2, CYCLE_POINTS**2),
        np.zeros(4, np.int64),
        span_work(),
    )


@kernel(fastmath=True, **LEAN)
def tabulate_costs(
    demand: PairDemand,
    spans: Spans,
    terms: CostRates,
    lattice: Lattice,
    points: int,
    tables: Tables,
) -> None:
    """Fill the rows up to ABOVE, UNITS and BACKROOM. `renewal` fills others as they are needed."""
    rows, measure = tables.rows, tables.spans.measure
    step, unit = lattice.step, lattice.unit
    overflows = terms.backroom.shelf < points * step - unit
    columns = COLUMNS if overflows else TO_DELIVERY
    support, lines = tabulate_spans(demand, spans, lattice, points, columns, tables.spans)

    # beyond[y]: the lines a day that arrive when demand since the review is y points or more.
    beyond, covered, stock, above = rows[SPARE], 0.0, 0.0, 1.0
    for point in range(points):
        beyond[point] = lines
        lines = max(lines - measure[TO_COVER_EDGE, point], 0.0)
        stock += covered * step
        covered += measure[TO_DAY_END, point]
        rows[STOCK, point] = stock + covered * (step - unit) / 2
        rows[REVIEW, point] = measure[TO_NEXT_REVIEW, point]
        above = max(above - measure[TO_NEXT_REVIEW, point], 0.0)
        rows[ABOVE, point] = above if point + 1 < support or support == points else 0.0
        rows[SHORT, point] = rows[FULL, point] = rows[UNITS, point] = rows[BACKROOM, point] = 0.0
    beyond[points] = lines
    filled = tables.filled
    filled[SUPPORT], filled[POINTS], filled[RENEWED], filled[UNDERSHOT] = support, points, 0, 0

    _add_short(rows, demand, terms.partial_share, lattice, points)
    if terms.shortage > 0:
        _add_units_short(rows, demand, step, points)
    if overflows:
        sells = 1 - chance_of_none(demand, demand.rate * spans.round_length)
        _add_backroom(rows[BACKROOM, :points], measure, terms.backroom, sells, lattice)
    dearer = terms.full_stockout - terms.partial_stockout
    for point in range(points):
        short = terms.partial_stockout * rows[SHORT, point] + dearer * rows[FULL, point]
        short += terms.shortage * rows[UNITS, point]
        rows[COST, point] = terms.holding * rows[STOCK, point] + short + rows[BACKROOM, point]


@kernel(fastmath=True, **LEAN)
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


@kernel(fastmath=True, **LEAN)
def _add_units_short(rows: NDArray[np.float64], demand: PairDemand, step: int, points: int) -> None:
    """The j-th point of a line is short at position y if y - j + 1 or more went before the line."""
    beyond, running = rows[SPARE], rows[SPARE + 1]
    running[0] = 0.0
    for point in range(points):
        running[point + 1] = running[point] + beyond[point]
    for k in range(len(demand.size)):
        whole, rest = divmod(demand.size[k], step)
        for point in range(points):
            first = max(point + 1 - whole, 0)
            short = running[point + 1] - running[first] + (whole - (point + 1 - first)) * beyond[0]
            rows[UNITS, point] += demand.share[k] * (
                step * short + rest * beyond[max(first - 1, 0)]
            )


@kernel(fastmath=True, **LEAN)
def _add_short(
    rows: NDArray[np.float64],
    demand: PairDemand,
    partial_share: float,
    lattice: Lattice,
    points: int,
) -> None:
    """A line that needs n points is short at position y if more than y - n went before it."""
    step, unit, beyond, every_line = lattice.step, lattice.unit, rows[SPARE], rows[SPARE + 1]
    for point in range(points):
        every_line[point] = beyond[0]
    for k in range(len(demand.size)):
        size = demand.size[k]
        least = -(-partial_threshold(size, partial_share) // unit) * unit
        for row in (SHORT, FULL):
            below, rest = divmod(size if row == SHORT else least, step)
            upper = demand.share[k] * rest / step
            for needed in range(below, below + 1 + (rest > 0)):
                share = upper if needed > below else demand.share[k] - upper
                always = min(max(needed - 1, 0), points)
                add_scaled(rows[row], 0, every_line, 0, always, share)
                add_scaled(rows[row], always, beyond, 0 if needed else 1, points - always, share)
