"""How a position falls from one order to the next: the renewal density, and the undershoot of s.

Neither depends on the policy (Zheng and Federgruen, 1991). Each is worked out only as far as a
policy asks, and one with S - s of a single point needs neither.
"""

from invopt.planning.policies.expected.tables import Tables
from invopt.runtime.compiling import kernel
from invopt.runtime.vectors import add_scaled, scaled_sum
from invopt.simulation.renewal import renewal_density


@kernel(fastmath=True)
def renew(tables: Tables, end: int) -> None:
    """Fill `visits` and `cycle_length` up to the height `end`."""
    chance, any_demand = tables.review_chance[: tables.support], max(tables.review_tail[0], 1e-12)
    renewal_density(chance, 0, any_demand, tables.visits[:], tables.renewed, end)
    for point in range(tables.renewed, end):
        tables.cycle_length[point + 1] = tables.cycle_length[point] + tables.visits[point]
    tables.renewed = max(tables.renewed, end)


@kernel(fastmath=True)
def undershoot(tables: Tables, pack: int, end: int) -> None:
    """Fill `undershoots` up to the height `end`, by recursion. `renew` has come as far.

    Starting one point higher lowers each undershoot by 1. A cycle that ended exactly on s now
    stops at s + 1, and ends with the next positive demand.
    """
    table, jump, support = tables.undershoots, tables.jump, tables.support
    if tables.undershot == 0:
        for remainder in range(pack):
            # Demand beyond the lattice is taken as uniform modulo the pack.
            jump[remainder] = tables.review_tail[support - 1] / pack
            table[remainder] = 0.0
        for first in range(1, support, pack):
            add_scaled(jump, 0, tables.review_chance, first, min(pack, support - first), 1.0)
    for height in range(tables.undershot, end):
        lower, visits = height * pack, tables.visits[height]
        goes_on = visits * tables.review_tail[0] if height else 0.0
        last = max(table[lower] - goes_on, 0.0) + visits * jump[pack - 1]
        scaled_sum(table, lower + pack, lower + 1, jump, 0, pack - 1, visits)
        table[lower + 2 * pack - 1] = last
    tables.undershot = max(tables.undershot, end)
