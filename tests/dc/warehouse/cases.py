"""Small problems. The four items are Table 2 of the 2024 warehouse study."""

import numpy as np

from invopt.papers.warehouse.problem import Item, Problem
from invopt.papers.warehouse.scenarios import NormalDemand

UNIT = 10_000.0
PAPER_CSV = """item_id,unit_cost,holding_cost,order_cost,shortage_cost,weekly_mean,weekly_sd
1,12.83,0.09,30,14.14,107,46
2,15.3,0.11,30,16.83,49,19
3,13.17,0.09,30,14.49,96,45
4,3.04,0.02,30,3.34,161,40
"""


def item(cost=10.0, holding=0.1, order=30.0, shortage=11.0, opening=0, lead_time=0, case=1):
    """An item with its costs and quantities given in units."""
    costs = (cost / UNIT, holding / UNIT, float(order), shortage / UNIT)
    return Item(*costs, opening * UNIT, lead_time, case * UNIT, UNIT)


def problem_of(items, demand, service=0.9, **more):
    return Problem(tuple(map(str, range(1, len(items) + 1))), tuple(items), demand, service, **more)


def normal(means, deviations):
    return NormalDemand(np.array(means) * UNIT, np.array(deviations) * UNIT)


def paper_problem(service=0.9, **more):
    rows = np.loadtxt(PAPER_CSV.splitlines()[1:], delimiter=",")
    items = [item(*row) for row in rows[:, 1:5].tolist()]
    return problem_of(items, normal(rows[:, 5], rows[:, 6]), service, **more)
