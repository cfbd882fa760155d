"""The size of one pair's order, within its planning rules.

A pair that orders at nearly every review, or a pack at a time, gets the order of least cost by its
`outlook`. One whose orders last longer keeps to its (s, S), which weighs the cost of an order line,
but on a corrected position: the stock expected on arrival, plus the demand that the policy assumes
until then, less what the days to be covered need beyond that assumption.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.demand import PairDemand, StoreDemand, demand_of, size_moments
from invopt.domain.inventory import expected_sales
from invopt.domain.supply import Timing
from invopt.planning.orders.outlook import Horizon, Outlook, outlook_of
from invopt.planning.policies.expected.tables import Workspace
from invopt.planning.policies.rules import Limits, limits_of
from invopt.runtime.compiling import kernel
from invopt.simulation.cost_rates import CostRates, StoreCostRates, common_divisor, pair_rates

BY_COST, BY_POLICY, AS_SET = range(3)  # AS_SET: by the policy as it stands, as if locked


class Ordering(NamedTuple):
    """What a store's pairs order by. A row for each."""

    demand: StoreDemand
    store_rates: StoreCostRates
    policy: NDArray[np.int64]
    limits: NDArray[np.int64]
    least_order: NDArray[np.int64]
    way: NDArray[np.int64]  # BY_COST unless a rule or the method has set the policy
    usual_lines: NDArray[np.float64]  # by day: what the policy assumes, for a rate of 1
    lines: NDArray[np.float64]  # by pair and day: the forecast


@kernel
def order_of(
    ordering: Ordering,
    row: int,
    timing: Timing,
    on_hand: int,
    arriving: NDArray[np.int64],
    workspace: Workspace,
) -> int:
    """`arriving` holds the open orders by day from `timing.first`, and lastly all due later."""
    demand, rates = demand_of(ordering.demand, row), pair_rates(ordering.store_rates, row)
    policy, way = (ordering.policy[row, 0], ordering.policy[row, 1]), ordering.way[row]
    position, least = on_hand + arriving.sum(), ordering.least_order[row]
    size = size_moments(demand)[0]
    if policy[1] > 0:
        until_review = size * ordering.lines[row, timing.first : timing.review + 1]
        sold = expected_sales(on_hand, arriving, until_review, rates.lost)
        position -= _nearest(sold, common_divisor(demand.size, rates.multiple))
    if way == AS_SET or demand.rate == 0 or policy[1] == 0:
        order = _up_to(policy, position, rates.multiple)
        return max(order, _whole(least, rates.multiple)) if order else 0

    first, due, end = timing.first, timing.due, timing.end
    lines = ordering.lines[row, first:end]
    horizon = Horizon(lines, arriving[: end - first], on_hand, due - first, timing.later_orders)
    outlook = outlook_of(demand, rates, horizon, workspace[0])
    covered = max(size * lines[due - first :].sum(), 1.0)
    order = _cheapest(outlook, rates, covered, least)
    if way == BY_POLICY or _batches(demand, rates, end - due):
        # The policy counts from the review, so the days before that are simply gone.
        usual = ordering.usual_lines[timing.review + 1 : timing.usual_end]
        assumed = size * demand.rate * usual.sum()
        corrected = (
            outlook.arrival_stock + horizon.arriving[due - first + 1 :].sum() + assumed - covered
        )
        by_policy = _up_to(policy, _nearest(corrected, outlook.lattice.unit), rates.multiple)
        # If an order that is due later would have been enough, only the gap until then is bridged.
        late = arriving[end - first :].sum()
        bridged = late > 0 and corrected + late > policy[0]
        order = min(order, by_policy) if bridged else by_policy
    return _within(order, position, limits_of(ordering.limits, row), least, rates.multiple)


@kernel
def _whole(quantity: int, multiple: int) -> int:
    return -(-quantity // multiple) * multiple


@kernel
def _nearest(quantity: float, unit: int) -> int:
    return math.floor(quantity / unit + 0.5) * unit


@kernel
def _up_to(policy: tuple[int, int], position: int, multiple: int) -> int:
    return (
        _whole(policy[1] - position, multiple) if position <= min(policy[0], policy[1] - 1) else 0
    )


@kernel
def _batches(demand: PairDemand, rates: CostRates, days: int) -> bool:
    """Whether the economic order quantity exceeds both a pack and these days' demand."""
    daily = demand.rate * size_moments(demand)[0]
    return math.sqrt(2 * rates.order_line * daily / rates.holding) > max(
        rates.multiple, daily * days
    )


@kernel
def _cheapest(outlook: Outlook, rates: CostRates, covered: float, least: int) -> int:
    """An order that outlasts the days covered bears only their share of the cost of its line."""
    step, cost = outlook.lattice.step, outlook.cost
    stride = max(step // rates.multiple, 1) * rates.multiple
    best, lowest = 0, cost[0]
    first = _whole(max(least, 1), rates.multiple)
    for order in range(first, max((len(cost) - 1) * step, first + 1), stride):
        point = min(order // step, len(cost) - 2)
        total = cost[point] + (cost[point + 1] - cost[point]) * (order / step - point)
        total += rates.order_line * min(covered / order, 1.0)
        if total < lowest * (1 - 1e-9):
            best, lowest = order, total
    return best


@kernel
def _within(order: int, position: int, limits: Limits, least: int, multiple: int) -> int:
    """As a policy within these limits would: order at the floor, and never fill past the cap."""
    if limits.lowest_reorder > 0 and position <= limits.lowest_reorder:
        order = max(order, _whole(limits.lowest_reorder + 1 - position, multiple))
    room = limits.highest_up_to - position
    if order == 0 or room <= 0 or position > limits.highest_reorder:
        return 0
    order = min(order, _whole(room, multiple))
    if order < least:
        return _whole(least, multiple) if _whole(room, multiple) >= least or position <= 0 else 0
    return order
