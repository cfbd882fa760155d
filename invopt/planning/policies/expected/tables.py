"""The working memory in which one pair after another is evaluated.

It is one NumPy record, so kernels pass a single pointer and name each table. Unless a comment says
otherwise, a table is by point of the lattice.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from invopt.planning.policies.expected.lattice import MAX_PACK_POINTS, MAX_POINTS, SEARCH_POINTS
from invopt.planning.policies.expected.spans import COLUMNS
from invopt.runtime.vectors import LANES, vector_array

MAX_LINES = 400  # in a span, counted one by one
CYCLE_POINTS = SEARCH_POINTS + 2 * LANES  # in a row of `cycles`
_POINTS = MAX_POINTS + 3 * LANES
_PACK_POINTS = (MAX_PACK_POINTS + LANES) & -LANES

_TABLES = {
    # Demand over the spans after a review (span_demand.py). `measure` is by the columns of
    # `Spans.weight` and then by point, and `counts` by number of lines and then by those columns.
    "measure": (COLUMNS, _POINTS),
    "counts": (MAX_LINES, LANES),
    "size_share": _POINTS,  # of lines with each size in `size_point`
    "powers": (2, _POINTS),  # two successive convolutions of those sizes
    "span_chance": _POINTS,  # of one span, by lines or points
    "span_weight": _POINTS,  # of one span, by column
    # Each day's figures by the position after its review (positions.py).
    "stock": _POINTS,  # base units on hand at a day's end
    "short": _POINTS,  # lines that stock does not cover
    "full": _POINTS,  # those of them that are full stock-outs
    "units_short": _POINTS,  # base units
    "backroom": _POINTS,  # the cost of stock that the shelf cannot take
    "cost": _POINTS,  # of holding, stock-outs and the backroom
    "lines_beyond": _POINTS,  # that arrive when demand since the review is this or more
    "lines_summed": _POINTS,  # a running sum of those
    "all_lines": _POINTS,  # the first of those, repeated
    # The order cycle (cycle.py).
    "review_chance": _POINTS,  # of so much demand from one review to the next
    "review_tail": _POINTS,  # of more
    "visits": _POINTS,  # the renewal density m
    "cycle_length": _POINTS,  # m(0) + ... + m(x − 1): the reviews of a cycle from x above s
    "jump": _POINTS,  # the chance of a demand that is 1 more than this, modulo the pack
    # At h * pack + v: P(undershoot of s = v modulo the pack), for a cycle that starts at s + h.
    "undershoots": _POINTS * _PACK_POINTS,
    # The stationary distribution (steady.py).
    "moves": (MAX_PACK_POINTS, _PACK_POINTS),  # from one undershoot to the next
    "state_chance": _POINTS,  # by undershoot
    "state_scale": _POINTS,  # likewise
    "landing": _POINTS,  # the chance that an order lands so far above S
    "visits_reversed": _POINTS,
    "steady": _POINTS,  # the chance of each position, from the point above s
    # The search (search.py). The last two hold the cost, and then the lines short.
    "pack_cost": _POINTS,  # the mean of `cost` over a pack of points from this one
    "cycles": (2, CYCLE_POINTS**2),  # sums over a cycle, by its length and start
    "by_reorder": (2, _POINTS),  # the same for each s, at one S - s
}
_COUNTS = {
    "size_point": _POINTS,  # the line sizes in points, ascending
    "pairs": (),  # how many have been set up, which numbers them
    "loaded_pair": (),  # this and the next three: what the tables hold
    "step": (),
    "points": (),
    "pack": (),
    "support": (),  # the point from which `review_chance` is 0
    "renewed": (),  # how much of `visits` is filled
    "undershot": (),  # and of `undershoots`
}
_RECORD = np.dtype(
    [(name, np.float64, shape) for name, shape in _TABLES.items()]
    + [(name, np.int64, shape) for name, shape in _COUNTS.items()],
    align=True,
)
Tables = Any  # the record, whose fields a type checker cannot see
Workspace = NDArray[np.record]  # an array of that one record, as Numba cannot return a record


def empty_workspace() -> Workspace:
    """Allocate once, and reuse for every pair."""
    return vector_array(_RECORD.itemsize // 8).view((np.record, _RECORD))
