"""Demand and levels that differ by week."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.dc.warehouse.inputs import read_problem
from invopt.dc.warehouse.model.demand import OrderDemand
from invopt.dc.warehouse.model.verify import verify
from invopt.dc.warehouse.plan import Planner
from invopt.dc.warehouse.results import levels_table, plan_table
from invopt.domain.settings.load import Settings
from invopt.papers.warehouse.genetic import solve_genetic
from invopt.papers.warehouse.milp import milp_start
from invopt.papers.warehouse.profiles import levels_by_week, with_profiles
from invopt.papers.warehouse.scenarios import Scenarios, Stream, WeeklyDemand
from invopt.papers.warehouse.simulate import simulate
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location
from tests.dc.warehouse import naive
from tests.dc.warehouse.cases import UNIT, item, normal, problem_of

PEAK = [10, 10, 10, 100, 100, 10, 10, 10]


def weekly(one, means, deviations, method="price"):
    demand = WeeklyDemand(np.array([means]) * UNIT, (np.array([deviations]) * UNIT) ** 2)
    return with_profiles(problem_of([one], demand, horizon_weeks=len(means)), method)


def test_levels_by_hand():
    """A mean of 20 and a deviation of 5, so (30, 70) is two deviations and two weeks' supply."""
    problem = weekly(item(), [10, 40, 20, 10], [1, 7, 7, 1])
    low, high = levels_by_week(problem.items[0], 30 * UNIT, 70 * UNIT, 4) / UNIT
    assert low.tolist() == [12, 54, 34, 12]
    assert (high - low).tolist() == [60, 30, 20, 20]


@given(st.integers(0, 60), st.integers(0, 60), st.integers(0, 3), st.integers(0, 99))
def test_the_simulator_matches_the_reference_with_open_orders(low, span, lead_time, seed):
    random = np.random.default_rng(seed)
    one = item(opening=7, lead_time=lead_time, case=3)._replace(
        arrivals=random.choice([0, 0, 9], 6) * UNIT, first_counted_week=lead_time
    )
    problem = weekly(one, random.integers(0, 30, 8), random.integers(0, 9, 8))
    [one], demand = problem.items, problem.scenarios(Stream.SEARCH, 130).of(0)
    policy = low * UNIT, (low + span) * UNIT
    totals, levels = simulate(one, *policy, demand), levels_by_week(one, *policy, 8).tolist()
    for scenario in (0, 129):
        assert tuple(totals[:, scenario]) == naive.run(one, *levels, demand[:, scenario])


def test_equal_weeks_give_the_plan_of_steady_demand():
    steady = problem_of([item()], normal([20], [5]), horizon_weeks=8)
    plans = (Planner(one, 0.9).plan(1e6) for one in (steady, weekly(item(), [20] * 8, [5] * 8)))
    assert next(plans).plan.expected_cost == next(plans).plan.expected_cost


def test_levels_rise_a_lead_time_ahead_of_a_peak_and_cost_less_than_fixed_ones():
    one, deviations = item(opening=30, lead_time=1, holding=0.5), np.array(PEAK) / 5
    following, fixed = (
        Planner(weekly(one, PEAK, deviations, method), 0.9).plan(1e6)
        for method in ("price", "milp")
    )
    levels = levels_table(following).to_pandas()
    assert levels.reorder_point[2] > 100 > 2 * levels.reorder_point[[1, 5]].max()
    assert levels.service.mean() == pytest.approx(following.plan.service[0])
    assert levels.expected_order.sum() * 10 == pytest.approx(following.plan.item_costs[0, 0])
    assert plan_table(following)["demand_per_week"].to_pylist() == [32.5]
    assert following.plan.expected_cost < 0.95 * fixed.plan.expected_cost


@pytest.mark.parametrize("method", ["price", "milp", "genetic"])
def test_levels_keep_their_bounds(method):
    one = item(holding=0)._replace(highest_reorder_point=5 * UNIT, highest_order_up_to=120 * UNIT)
    problem = replace(weekly(one, PEAK, [0] * 8, method), service=0.5)
    levels = levels_table(Planner(problem, 0.9).plan(1e6, method)).to_pandas()
    assert levels.reorder_point.max() <= 5
    assert 10 < levels.order_up_to.max() <= 120


def test_the_genetic_algorithm_starts_from_the_milp():
    problem = weekly(item(), PEAK, [0] * 8, "milp")
    start = milp_start(problem, 1e6, 60)
    seeded, unseeded = (
        solve_genetic(problem, 1e6, lambda count: 0, 0, one).policies for one in (start, None)
    )
    exact, first, other = (verify(problem, p, 0.9).expected_cost for p in (start, seeded, unseeded))
    assert first <= exact < other
    assert milp_start(problem_of([item()] * 99, normal([9] * 99, [1] * 99)), 1e9, 60) is None


def test_drawn_orders_have_their_moments_and_come_in_multiples():
    means, variances, chances = np.array([[[3.0, 600, 0]], [[45, 9e3, 0]], [[0.2, 1, 0]]])

    def draws(rate_variance):
        demand = OrderDemand(
            means, variances, chances, np.array([6.0]), np.array([rate_variance]), rate_variance / 2
        )
        return Scenarios(demand, 3, 200_000, 0, Stream.SEARCH).of(0)

    sure, uncertain = draws(0.0), draws(0.2)
    assert not (uncertain % 6).any()
    assert sure.var(axis=1) == pytest.approx(variances[0], rel=0.05)
    assert (sure > 0).mean(axis=1) == pytest.approx(chances[0], abs=0.005)
    assert uncertain.mean(axis=1) == pytest.approx(means[0], rel=0.02)
    assert np.cov(uncertain)[0, 1] == pytest.approx(0.2 * 3 * 600, rel=0.1)


def read(folder, demand, usual=","):
    titles = "item_id,unit_cost,holding_cost,order_cost,shortage_cost,weekly_mean,weekly_sd\n"
    (folder / "items.csv").write_text(f"{titles}a,1,1,1,2,{usual}\n")
    (folder / "demand.csv").write_text(f"item_id,week,mean,sd\n{demand}")
    items, coming = Location.of(folder / "items.csv"), Location.of(folder / "demand.csv")
    return read_problem(items, None, Settings(), coming)[0]


def test_usual_headers_are_read_and_one_that_may_be_the_lead_time_is_warned_of(tmp_path):
    titles = "unit_cost,holding_cost,order_cost,shortage_cost,weekly_mean,weekly_sd"
    (tmp_path / "items.csv").write_text(f"Item,{titles},On Hand,Lead Time\na,1,1,1,2,9,3,300,2\n")
    problem, [warning] = read_problem(Location.of(tmp_path / "items.csv"), None, Settings())
    assert problem.items[0].opening_stock == 300 * 10_000
    assert "'Lead Time'" in warning and "takes supplier_lead_time_weeks to be 0" in warning


def test_what_a_week_lacks_comes_from_the_items_file(tmp_path):
    problem = read(tmp_path, "a,2026-03-23,0,\na,2026-03-02,9,\na,2026-03-09,8,3\n", "5,2")
    assert (problem.horizon_weeks, problem.first_week) == (4, date(2026, 3, 2))
    assert (problem.demand.means[0] / UNIT).tolist() == [9, 8, 5, 0]
    assert (problem.demand.variances[0] / UNIT**2).tolist() == [4, 9, 4, 0]


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("a,7,5,1\na,8,5,\n", "no weekly_sd for week 8"),
        ("a,2026-03-02,5,1\na,2026-03-16,5,1\n", "no weekly_mean for week 2026-03-09"),
        ("a,1,5,1\na,1,6,1\n", "demand.csv"),
        ("b,1,5,1\n", "'b' is not in"),
    ],
)
def test_a_gap_in_the_weeks_is_refused(tmp_path, rows, fault):
    with pytest.raises(InvoptError, match=fault):
        read(tmp_path, rows)
