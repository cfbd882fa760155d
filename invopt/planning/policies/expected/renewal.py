"""How a position falls from one order to the next: the renewal density, and the undershoot of s.

Neither depends on the policy (Zheng and Federgruen, 1991). Each is worked out only as far as a
policy asks, and one with S - s of a single point needs neither.
"""

from invopt.planning.policies.expected.positions import (
    ABOVE,
    JUMP,
    POINTS,
    RENEWED,
    REVIEW,
    REVIEWS,
    SUPPORT,
    UNDERSHOT,
    VISITS,
    Tables,
)
from invopt.runtime.compiling import LEAN, kernel
from invopt.runtime.vectors import add_scaled, scaled_sum


@kernel(fastmath=True, **LEAN)
def renew(tables: Tables, end: int) -> None:
    """Solve the renewal equation m(x) = [x = 0] + sum of p(d) m(x - d) for x below `end`."""
    rows, filled = tables.rows, tables.filled
    visits, support, points = rows[VISITS], filled[SUPPORT], filled[POINTS]
    if filled[RENEWED] == 0:
        for point in range(points):
            visits[point] = 0.0
        visits[0] = 1.0
    stays = 1 / max(rows[ABOVE, 0], 1e-12)
    for point in range(filled[RENEWED], end):
        here = visits[point] * stays
        if here > 1e-14:
            add_scaled(visits, point + 1, rows[REVIEW], 1, min(support, points - point) - 1, here)
        visits[point] = here
        rows[REVIEWS, point + 1] = rows[REVIEWS, point] + here
    filled[RENEWED] = max(filled[RENEWED], end)


@kernel(fastmath=True, **LEAN)
def undershoot(tables: Tables, pack: int, end: int) -> None:
    """Fill `Tables.undershoots` up to the height `end`, by recursion. `renew` has come as far.

    Starting one point higher lowers each undershoot by 1. A cycle that ended exactly on s now
    stops at s + 1, and ends with the next positive demand.
    """
    rows, table, filled = tables.rows, tables.undershoots, tables.filled
    jump, support = rows[JUMP], filled[SUPPORT]
    if filled[UNDERSHOT] == 0:
        for remainder in range(pack):
            # Demand beyond the lattice is taken as uniform modulo the pack.
            jump[remainder] = rows[ABOVE, support - 1] / pack
            table[remainder] = 0.0
        for first in range(1, support, pack):
            add_scaled(jump, 0, rows[REVIEW], first, min(pack, support - first), 1.0)
    for height in range(filled[UNDERSHOT], end):
        lower, visits = height * pack, rows[VISITS, height]
        goes_on = visits * rows[ABOVE, 0] if height else 0.0
        last = max(table[lower] - goes_on, 0.0) + visits * jump[pack - 1]
        scaled_sum(table, lower + pack, lower + 1, jump, 0, pack - 1, visits)
        table[lower + 2 * pack - 1] = last
    filled[UNDERSHOT] = max(filled[UNDERSHOT], end)
