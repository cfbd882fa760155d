"""A lower bound on any plan's expected cost: the perfect-information relaxation.

With demand known ahead, and no budget, service level or cases, each item and scenario is Wagner and
Whitin's lot-sizing problem with lost sales. For demand d(u) net of stock and open orders, unit,
holding and shortage costs c, h and p, and order cost K, the least cost of the weeks up to t is

    F(t) = min(F(t − 1) + p d(t),  min over a of F(a − 1) + K + Σ d(u) min(c + h (u − a), p)),

where the last order arrives in week a, no sooner than the lead time, and u runs from a to t.
"""

import numpy as np

from invopt.papers.warehouse.problem import Item, Policies, Problem
from invopt.papers.warehouse.scenarios import Floats, Stream
from invopt.papers.warehouse.simulate import simulate
from invopt.runtime.compiling import kernel


def cost_above_bound(problem: Problem, policies: Policies) -> float:
    """The plan's mean cost above the bound. Common scenarios keep the difference's noise low."""
    count = min(max(8_000 // len(problem), 32), 2_000)  # heuristic: to bound the time
    scenarios = problem.scenarios(Stream.VERIFICATION, count)
    excess = 0.0
    for row, item in enumerate(problem.items):
        demand = scenarios.of(row)
        totals = simulate(item, policies.reorder_point[row], policies.order_up_to[row], demand)
        excess += float((totals[:4].sum(axis=0) - perfect_information_cost(item, demand)).mean())
    return max(excess, 0.0)


@kernel
def perfect_information_cost(item: Item, demand: Floats) -> Floats:
    """Return the least cost of each scenario of `demand`."""
    weeks, count = demand.shape
    costs = np.empty(count)
    with_arrival = np.empty(weeks)  # the cost so far, if the last order arrived in that week
    for scenario in range(count):
        opening, opening_holding, least = item.opening_stock, 0.0, 0.0
        for week in range(weeks):
            # Stock that is paid for already is best given to the earliest demand.
            opening += item.arrivals[week] if week < len(item.arrivals) else 0.0
            uncovered = max(demand[week, scenario] - opening, 0.0)
            opening = max(opening - demand[week, scenario], 0.0)
            opening_holding += opening * item.holding_cost
            with_arrival[week] = least + item.order_cost
            least += uncovered * item.shortage_cost
            for arrival in range(item.lead_time_weeks, week + 1):
                supplied = item.unit_cost + item.holding_cost * (week - arrival)
                with_arrival[arrival] += uncovered * min(supplied, item.shortage_cost)
                least = min(least, with_arrival[arrival])
        costs[scenario] = least + opening_holding
    return costs
