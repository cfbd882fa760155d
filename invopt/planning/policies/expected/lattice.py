"""The grid of stock levels on which a pair is priced.

Its step is the common divisor of the line sizes and the order multiple, so nothing is lost. If
that takes too many points, the step is coarser: point k then stands for the stock from k steps
up to the next point, and a line is split between the two nearest sizes so as to keep its mean.
"""

import math
from typing import NamedTuple

from invopt.domain.demand import PairDemand, quantity_moments, size_moments
from invopt.domain.quantities import BASE_UNITS
from invopt.planning.policies.expected.spans import Spans
from invopt.runtime.compiling import kernel
from invopt.simulation.cost_rates import CostRates, common_divisor

# The first three trade accuracy for time. benchmarks/policy_quality.py measures the loss.
SEARCH_POINTS = 192  # at most, across the levels that are worth searching
MAX_POINTS = 1024  # at most, to price a given policy
MIN_POINTS = 16  # at least, up to a policy's highest position, unless the lattice is exact
MAX_PACK_POINTS = SEARCH_POINTS // 2 + 1  # as a lattice spans at least two order multiples


class Lattice(NamedTuple):
    step: int  # base units
    unit: int  # the common divisor; the lattice is exact if it equals the step
    pack: int  # steps in the order multiple, at least 1
    multiple: int  # base units in the order multiple


@kernel
def reach_of(demand: PairDemand, spans: Spans, rates: CostRates, service_target: float) -> float:
    """A generous bound on the positions, in base units, that a good policy can take.

    It adds the longest span's mean demand, 4.5 deviations, 1.5 largest lines, 1.2 economic order
    quantities and two order multiples. The factors are heuristic, and err on the high side.
    """
    mean, lines = size_moments(demand)[0], demand.rate * spans.longest
    spread = math.sqrt(quantity_moments(demand, lines)[1])
    cover = lines * mean + 4.5 * spread + 1.5 * demand.size[-1]
    if service_target == 0:
        # Holding more than this costs more than stocking nothing.
        worst = max(rates.partial_stockout, rates.full_stockout) + rates.order_line
        worst += rates.shortage * mean
        cover = min(cover, lines * mean + 1.5 * demand.rate * worst / rates.holding)
    economic = math.sqrt(2 * rates.order_line * demand.rate * mean / rates.holding)
    return min(cover + 1.2 * economic + 2.0 * rates.multiple, 1e17)


@kernel
def lattice_for(demand: PairDemand, multiple: int, reach: float) -> Lattice:
    """The lattice that spans `reach` in few enough points and distorts the lines least."""
    unit = common_divisor(demand.size, multiple)
    reach = max(reach, 2.0 * multiple)
    finest = max(math.ceil(reach / SEARCH_POINTS / unit), 1) * unit
    best, least = unit, math.inf
    if finest > unit:
        stride = max(finest // (12 * unit), 1) * unit
        for step in range(finest, 2 * finest + stride, stride):
            step = _fitted(step, finest, unit, multiple)
            # Coarseness, and a pack off the lattice, are penalised with heuristic weights.
            error = _rounding_variance(demand, step) + step * (step / 48)
            if step < multiple:
                misfit = float(min(multiple % step, -multiple % step))
                error += 8 * misfit * misfit
            if error < least:
                best, least = step, error
    return Lattice(best, unit, max((multiple + best // 2) // best, 1), multiple)


@kernel
def _fitted(step: int, finest: int, unit: int, multiple: int) -> int:
    """The step nearby that is a whole number of packs, or most nearly divides one."""
    if step >= multiple:
        return -(-step // multiple) * multiple
    return max(multiple // (multiple // step) // unit * unit, finest)


@kernel
def _rounding_variance(demand: PairDemand, step: int) -> float:
    variance = 0.0
    for k in range(len(demand.size)):
        above = demand.size[k] % step
        variance += demand.share[k] * above * float(step - above)
    return variance


@kernel
def inflation(demand: PairDemand, lattice: Lattice) -> float:
    """How much splitting the lines between lattice points adds to their mean square."""
    return _rounding_variance(demand, lattice.step) / size_moments(demand)[1]


@kernel
def to_points(lattice: Lattice, policy: tuple[int, int]) -> tuple[int, int]:
    """The highest point that triggers an order, and the lowest point that an order reaches."""
    step, unit = lattice.step, lattice.unit
    reorder_point = min(policy[0], policy[1] - 1) // unit * unit
    order_up_to = -(-policy[1] // unit) * unit
    if lattice.multiple >= step:
        top = (order_up_to + (step - unit) // 2) // step
    else:
        top = order_up_to // step
    return min((reorder_point + unit + step // 2) // step - 1, top - 1), top


@kernel
def to_levels(lattice: Lattice, points: tuple[int, int]) -> tuple[int, int]:
    """The policy in base units.

    s is put just under the next point: with lines and packs of 30 the policy is (59, 60), not
    (30, 60), so that a shelf left at 37 by some odd line still orders.
    """
    step = lattice.step
    if points[0] < 0:
        return 0, 0
    reorder_point = (points[0] + 1) * step - math.gcd(lattice.unit, BASE_UNITS)
    centre = max(step - lattice.multiple, 0) // 2 // lattice.unit * lattice.unit
    return reorder_point, points[1] * step + centre
