import numpy as np
import pytest

from invopt.papers.warehouse.milp import mean_demand, solve_milp
from invopt.papers.warehouse.scenarios import WeeklyDemand
from invopt.runtime.errors import InvoptError
from tests.dc.warehouse import naive
from tests.dc.warehouse.cases import UNIT, item, normal, paper_problem, problem_of


@pytest.mark.parametrize("open_orders", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_milp_matches_enumeration(seed, open_orders):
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
    if open_orders:
        items[0] = items[0]._replace(arrivals=np.array([0, 1, 0, 2]) * UNIT)
    demand = random.integers(0, 5, (2, 5)) * UNIT
    service, budget = random.choice([0, 0.6, 0.8]), int(random.integers(10, 70))
    problem = problem_of(items, WeeklyDemand(demand, 0 * demand), service, horizon_weeks=5)
    solved = solve_milp(problem, budget, 60)
    best = naive.best_known_demand_cost(items, demand, service, budget)
    if best is None:
        assert solved is None
        return
    runs = [naive.run(*each) for each in zip(items, *solved.policies, demand, strict=True)]
    assert solved.optimal
    assert solved.cost == pytest.approx(best, abs=1e-3)
    assert sum(sum(run[:4]) for run in runs) == pytest.approx(best)


def test_equal_levels_order_from_a_fraction_below_them():
    """From 2.5 in stock, (3, 3) orders at once but not from 3, unlike (2, 3) and (3, 4)."""
    one, demand = item(holding=1, order=0, shortage=99, opening=2.5), np.array([[3, 3]]) * UNIT
    problem = problem_of([one], WeeklyDemand(demand, 0 * demand), horizon_weeks=2)
    assert np.ravel(solve_milp(problem, 1e6, 60).policies).tolist() == [3 * UNIT, 3 * UNIT]


def test_slow_items_keep_their_demand():
    demand = mean_demand(problem_of([item()], normal([0.25], [1])))
    assert demand.sum() == 13 * UNIT


def test_a_model_too_large_is_refused():
    with pytest.raises(InvoptError, match="Use the price method"):
        solve_milp(paper_problem(horizon_weeks=6_000), 1e9, 1)


def test_the_fill_rate_forces_sales_that_do_not_pay():
    one, demand = item(shortage=1), np.full((1, 4), 4 * UNIT)
    problem = problem_of([one], normal([4], [0]), 0.0, fill_rate=0.75, horizon_weeks=4)
    (low,), (high,) = solve_milp(problem, 1e6, 60).policies
    assert naive.run(one, low, high, demand[0])[4] <= 4 * UNIT
