import numpy as np
import pytest

from invopt.dc.warehouse.methods.milp import mean_demand, solve_milp
from invopt.runtime.errors import InvoptError
from tests.dc.warehouse import naive
from tests.dc.warehouse.cases import UNIT, item, normal, paper_problem, problem_of


@pytest.mark.parametrize("seed", range(30))
def test_milp_matches_enumeration(seed):
    random = np.random.default_rng(seed)
    items = [
        item(
            cost=int(random.integers(1, 5)),
            holding=random.uniform(0.1, 2),
            order=random.integers(0, 8),
            shortage=random.uniform(2, 14),
            opening=random.choice([0, 1, 2.5, 4]),
            lead_time=int(random.integers(0, 3)),
            case=int(random.integers(1, 4)),
        )
        for _ in range(2)
    ]
    if seed % 3 == 1:
        items[0] = items[0]._replace(arrivals=np.array([0, 1, 0, 2]) * UNIT)
    demand = random.integers(0, 5, (2, 5)) * UNIT
    service, budget = random.choice([0, 0.6, 0.8]), int(random.integers(10, 70))
    problem = problem_of(items, normal([0, 0], [0, 0]), service, horizon_weeks=5)
    solved = solve_milp(problem, demand, budget, 60)
    best = naive.best_known_demand_cost(items, demand, service, budget)
    if best is None:
        assert solved is None
        return
    runs = [naive.run(*each) for each in zip(items, *solved.policies, demand, strict=True)]
    assert solved.optimal
    assert solved.cost == pytest.approx(best, abs=1e-3)
    assert sum(sum(run[:4]) for run in runs) == pytest.approx(best)


def test_slow_items_keep_their_demand():
    demand = mean_demand(problem_of([item()], normal([0.25], [1])))
    assert demand.sum() == 13 * UNIT


def test_a_model_too_large_is_refused():
    with pytest.raises(InvoptError, match="Use the price method"):
        solve_milp(paper_problem(), np.zeros((4, 6_000)), 1e9, 1)


def test_the_fill_rate_forces_sales_that_do_not_pay():
    terms, demand = item(shortage=1), np.full((1, 4), 4 * UNIT)
    problem = problem_of([terms], normal([4], [0]), 0.0, fill_rate=0.75, horizon_weeks=4)
    (low,), (high,) = solve_milp(problem, demand, 1e6, 60).policies
    assert naive.run(terms, low, high, demand[0])[4] <= 4 * UNIT
