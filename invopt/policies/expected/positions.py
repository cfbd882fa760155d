"""Expected daily cost as a function of the inventory position y just after a review.

With backorders, net stock is y − D, where D is the demand since the review that covers the day. So

    G(y) = holding × E[(y − D)+] + partial × (short(y) − full(y)) + full cost × full(y)
           + shortage cost × units short(y) + backroom(y),

where short(y) counts the lines a day whose size exceeds y − D, and full(y) those of them for which
y − D is under the partial share of the size. G does not depend on the policy, and nor does the
renewal density m of demand between reviews (Zheng and Federgruen, 1991): one table prices all.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.demand.forecast import PairDemand, chance_of_none
from invopt.policies.expected.lattice import MAX_PACK_POINTS, MAX_POINTS, SEARCH_POINTS, Lattice
from invopt.policies.expected.span_demand import (
    PADDING,
    SpanWork,
    add_scaled,
    padded,
    span_work,
    tabulate_spans,
)
from invopt.policies.expected.spans import (
    COLUMNS,
    TO_COVER_EDGE,
    TO_DAY_END,
    TO_DELIVERY,
    TO_NEXT_REVIEW,
    TO_ROUND,
    Spans,
)
from invopt.runtime.compiling import LEAN, kernel
from invopt.shelf.terms import Backroom, Terms, partial_threshold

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
SPARE = 12  # this row and the next
ROWS = 14


class Tables(NamedTuple):
    """Arrays that are allocated once and reused for every pair."""

    rows: NDArray[np.float64]
    # At h * pack + v: P(undershoot of s = v modulo the pack), for a cycle that starts at s + h.
    undershoots: NDArray[np.float64]
    moves: NDArray[np.float64]  # the transition matrix of `steady`'s Markov chain
    cycles: NDArray[np.float64]  # the search's cost and lines short of a cycle
    spans: SpanWork


def empty_tables() -> Tables:
    return Tables(
        np.zeros((ROWS, MAX_POINTS + 2 * PADDING)),
        np.zeros((MAX_POINTS + 1) * MAX_PACK_POINTS),
        np.zeros(MAX_PACK_POINTS**2),
        np.zeros((2, SEARCH_POINTS + 4, SEARCH_POINTS + 3 * PADDING)),
        span_work(),
    )


@kernel(fastmath=True, **LEAN)
def tabulate(
    demand: PairDemand, spans: Spans, terms: Terms, lattice: Lattice, points: int, tables: Tables
) -> None:
    """Fill the tables up to `points`."""
    support = tabulate_costs(demand, spans, terms, lattice, points, tables)
    _renew(tables.rows, support, points)
    _undershoot(tables.rows, support, points, lattice.pack, tables.undershoots)


@kernel(fastmath=True, **LEAN)
def tabulate_costs(
    demand: PairDemand, spans: Spans, terms: Terms, lattice: Lattice, points: int, tables: Tables
) -> int:
    """Fill the rows up to ABOVE, UNITS and BACKROOM. Returns the point from which REVIEW is 0."""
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
    for point in range(points, points + PADDING):
        rows[REVIEW, point] = 0.0

    for k in range(len(demand.size)):
        size = demand.size[k]
        least = -(-partial_threshold(size, terms.partial_share) // unit) * unit
        for row, needed in ((SHORT, size), (FULL, least)):
            below, rest = divmod(needed, step)
            upper = demand.share[k] * rest / step
            _add_short(rows[row, :points], beyond, below, demand.share[k] - upper)
            if rest:
                _add_short(rows[row, :points], beyond, below + 1, upper)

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
    return support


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


@kernel(fastmath=True, inline="always")
def _add_short(
    short: NDArray[np.float64], beyond: NDArray[np.float64], needed: int, share: float
) -> None:
    """A line that needs n points is short at position y if more than y - n went before it."""
    always = min(max(needed - 1, 0), len(short))
    every_line = share * beyond[0]
    for point in range(always):
        short[point] += every_line
    add_scaled(short[always:], beyond[1 if needed == 0 else 0 :], share)


@kernel(fastmath=True, **LEAN)
def _renew(rows: NDArray[np.float64], support: int, points: int) -> None:
    """Solve the renewal equation m(x) = [x = 0] + sum of p(d) m(x - d)."""
    visits, review = rows[VISITS], rows[REVIEW]
    stays = 1 / max(rows[ABOVE, 0], 1e-12)
    for point in range(points + PADDING):
        visits[point] = 0.0
    visits[0] = 1.0
    for point in range(points):
        visits[point] *= stays
        rows[REVIEWS, point + 1] = rows[REVIEWS, point] + visits[point]
        if visits[point] > 1e-14:
            ahead = padded(min(support, points - point) - 1)
            add_scaled(visits[point + 1 : point + 1 + ahead], review[1:], visits[point])


@kernel(fastmath=True, **LEAN)
def _undershoot(
    rows: NDArray[np.float64], support: int, points: int, pack: int, table: NDArray[np.float64]
) -> None:
    """Fill `Tables.undershoots` by recursion on the starting height.

    Starting one point higher lowers each undershoot by 1. A cycle that ended exactly on s now
    stops at s + 1, and ends with the next positive demand.
    """
    jump = rows[SPARE, :pack]
    for remainder in range(pack):
        # Demand beyond the lattice is taken as uniform modulo the pack.
        jump[remainder] = rows[ABOVE, support - 1] / pack
        table[remainder] = 0.0
    for first in range(1, support, pack):
        add_scaled(jump[: min(pack, support - first)], rows[REVIEW, first:], 1.0)
    for height in range(points):
        lower, higher = table[height * pack + 1 :], table[(height + 1) * pack :]
        visits = rows[VISITS, height]
        for remainder in range(pack - 1):
            higher[remainder] = lower[remainder] + visits * jump[remainder]
        goes_on = visits * rows[ABOVE, 0] if height else 0.0
        higher[pack - 1] = max(table[height * pack] - goes_on, 0.0) + visits * jump[pack - 1]
