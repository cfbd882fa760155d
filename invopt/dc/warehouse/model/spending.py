"""What each of a sequence of plans spends in each scenario."""

from collections.abc import Iterable

import numpy as np

from invopt.dc.warehouse.model.demand import Floats
from invopt.dc.warehouse.model.problem import Policies, Problem
from invopt.dc.warehouse.model.scenarios import Scenarios
from invopt.dc.warehouse.model.simulate import PURCHASE, simulate


def spending(
    problem: Problem, plans: Policies, scenarios: Scenarios, items: Iterable[int]
) -> Floats:
    """Return what `items` spend, plan × scenario, for levels that are plan × item.

    An item is simulated only where its policy differs from that of the plan before.
    """
    changes = np.zeros((len(plans.reorder_point), scenarios.count))
    for item in items:
        terms = problem.items[item]
        low, high = plans.reorder_point[:, item], plans.order_up_to[:, item]
        demand = scenarios.of(item)
        before = np.zeros(scenarios.count)
        for plan in np.flatnonzero(
            np.append(True, (low[1:] != low[:-1]) | (high[1:] != high[:-1]))
        ):
            purchases = simulate(terms, low[plan], high[plan], demand)[PURCHASE]
            changes[plan] += purchases - before
            before = purchases
    return changes.cumsum(axis=0)
