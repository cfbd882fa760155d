from dataclasses import replace

import numpy as np
import pytest

from invopt.dc.warehouse import plan as planning
from invopt.dc.warehouse.methods.item_search import ItemSearch
from invopt.dc.warehouse.model.verify import verify
from invopt.dc.warehouse.plan import Planner
from invopt.dc.warehouse.results import plan_table, summary_of
from invopt.dc.warehouse.verdict import verdict
from invopt.papers.warehouse.problem import Policies, widest_span
from invopt.papers.warehouse.scenarios import HistoryDemand, Stream
from tests.dc.warehouse import naive
from tests.dc.warehouse.cases import UNIT, item, normal, paper_problem, problem_of


@pytest.fixture(scope="module")
def strict():
    return Planner(short_problem(), 0.99)


def short_problem(**more):
    items = [item(), item(cost=3, holding=0.2, shortage=4, case=6)]
    return problem_of(items, normal([20, 30], [8, 10]), **{"horizon_weeks": 8, **more})


def test_the_papers_tightest_feasible_scenario_holds_under_an_independent_simulation():
    problem = paper_problem()
    outcome = Planner(problem, 0.95).plan(210_000)
    assert outcome.lower_bound < outcome.plan.expected_cost < 211_500
    random = np.random.default_rng(7)
    runs = np.array(
        [
            [
                naive.run(one, low, high, np.rint(path / UNIT).clip(0) * UNIT)
                for path in random.normal(mean, sd, (1_000, 52))
            ]
            for one, low, high, mean, sd in zip(
                problem.items,
                *outcome.plan.policies,
                problem.demand.mean,
                problem.demand.sd,
                strict=True,
            )
        ]
    )
    assert (runs[:, :, 0].sum(axis=0) <= 210_000).mean() > 0.935
    assert 1 - runs[:, :, 5].mean(axis=1) / 52 == pytest.approx(outcome.plan.service, abs=0.005)
    assert runs[:, :, :4].sum() / 1_000 == pytest.approx(outcome.plan.expected_cost, rel=0.003)


def test_an_impossible_budget_gives_no_plan_but_the_least_budget_and_the_service_it_buys(strict):
    outcome = strict.plan(2_400)
    summary = summary_of(outcome)
    assert not outcome.feasible
    assert len(plan_table(outcome)) == 0
    assert 2_400 < summary["least_budget"] < 3_200
    assert 0.5 < summary["affordable_service"] < 0.9
    assert outcome.affordable.achieved_confidence(2_400)[1] >= 0.99
    assert strict.plan(summary["least_budget"]).feasible


def test_a_larger_budget_never_costs_more(strict):
    least = strict.plan(0).leanest.least_budget
    costs = [strict.plan(least * share).plan.expected_cost for share in (1, 1.02, 2)]
    assert costs[0] > costs[1] >= costs[2]


def test_the_curve_rises_with_service_and_starts_at_nothing(strict):
    curve = strict.curve
    assert curve.least_budget[0] == 0
    assert (np.diff(curve.least_budget) >= 0).all()
    plan = verify(strict.problem, curve.best_within(curve.least_budget[95]), 0.99)
    assert plan.service.min() >= 0.95


def test_the_search_comes_close_to_the_best_of_all_policies():
    one = item(holding=0.5, order=12, shortage=16, opening=4, lead_time=1, case=2)
    problem = problem_of([one], normal([3], [1.5]), 0.8, horizon_weeks=8)
    paths = problem.scenarios(Stream.SECOND_VERIFICATION, 150).of(0).T
    best = min(cost for cost, _ in naive.every_policy(one, paths, 0.8, 24 * int(UNIT)))
    (low,), (high,) = Planner(problem, 0.9).plan(1e9).plan.policies
    assert np.mean([sum(naive.run(one, low, high, path)[:4]) for path in paths]) < 1.01 * best


def test_demand_that_moves_together_needs_a_larger_budget():
    weeks = np.arange(10, 110, 10) * UNIT

    def least_budget(second):
        problem = problem_of(
            [item()] * 2, HistoryDemand(np.array([weeks, second])), horizon_weeks=8
        )
        return Planner(problem, 0.95).plan(0).leanest.least_budget

    assert least_budget(weeks) > 1.1 * least_budget(weeks[::-1])


def test_a_service_that_no_budget_buys_names_the_item():
    problem = problem_of([item(), item(lead_time=3)], normal([20, 20], [4, 4]), horizon_weeks=8)
    summary = summary_of(Planner(problem, 0.9).plan(1e9))
    assert (summary["least_budget"], summary["unreachable_items"]) == (None, ["2"])
    assert 0.6 <= summary["affordable_service"] <= 5 / 8
    assert "opening_stock" in " ".join(verdict(summary))


def test_a_fill_rate_keeps_a_slow_item_in_stock():
    demand = HistoryDemand(np.array([[0.0] * 19 + [5 * UNIT]]))
    problem = problem_of([item()], demand, horizon_weeks=8)
    bare = Planner(problem, 0.9).plan(1e6)
    assert bare.plan.fill_rate[0] == 0
    assert "less than half" in " ".join(verdict(summary_of(bare)))
    assert Planner(replace(problem, fill_rate=0.9), 0.9).plan(1e6).plan.fill_rate[0] >= 0.9


@pytest.mark.parametrize("method", ["price", "milp", "genetic"])
def test_shelf_life_limits_what_one_order_covers(method):
    def span(shelf_life_days):
        one = item(cost=0.01, holding=0)._replace(
            widest_span=widest_span(10 * UNIT, shelf_life_days, UNIT)
        )
        problem = problem_of([one], normal([10], [0]), horizon_weeks=6)
        (low,), (high,) = Planner(problem, 0.9).plan(1e6, method).plan.policies
        return (high - low) / UNIT

    assert span(28) <= 20 < span(0)


def test_free_items_and_items_without_demand_need_no_budget():
    items = [item(cost=0, holding=0, shortage=0), item()]
    plan = Planner(problem_of(items, normal([5, 0], [0, 0]), horizon_weeks=4), 0.9).plan(0).plan
    assert plan.service.tolist() == [1, 1]
    assert plan.policies.order_up_to[1] == 0


def test_equal_input_gives_an_equal_plan_and_the_seed_matters():
    tables = [plan_table(Planner(short_problem(seed=seed), 0.9).plan(3_000)) for seed in (0, 0, 1)]
    assert tables[0].equals(tables[1])
    assert not tables[0].equals(tables[2])


def test_a_search_that_overrates_its_service_is_repeated_with_care(monkeypatch):
    real = planning.PricePath
    monkeypatch.setattr(planning, "PricePath", lambda *given, caution=-20: real(*given, caution))
    plan = Planner(short_problem(), 0.9).plan(1e6).plan
    assert 0.9 <= plan.service.min() < 0.96


def test_the_genetic_algorithm_converges_near_the_default():
    planner = Planner(short_problem(), 0.9)
    bred = planner.plan(2_800, "genetic")
    assert bred.solver["converged"]
    assert bred.plan.expected_cost == pytest.approx(
        planner.plan(2_800).plan.expected_cost, rel=0.01
    )


def test_the_milp_holds_for_certain_demand_and_is_rejected_for_uncertain():
    certain = replace(short_problem(), demand=normal([20, 30], [0, 0]))
    exact = Planner(certain, 0.9).plan(2_800, "milp")
    assert exact.plan.expected_cost == pytest.approx(exact.solver["cost"])
    outcome = Planner(short_problem(), 0.9).plan(2_800, "milp")
    assert not outcome.feasible
    assert "The price method meets both" in " ".join(verdict(summary_of(outcome)))


def test_verification_counts_a_budget_met_to_the_cent():
    problem = problem_of([item(cost=0.1)], normal([3], [0]), horizon_weeks=7)
    plan = verify(problem, Policies(np.array([0.0]), np.array([3 * UNIT])), 0.9)
    assert plan.meets(2.1)
    assert not plan.meets(2.09)


def test_an_items_load_counts_the_variance_that_it_adds_to_all_purchases():
    weeks = np.arange(10, 110, 10) * UNIT
    problem = problem_of([item()] * 2, HistoryDemand(np.array([weeks, weeks])), horizon_weeks=8)
    found = ItemSearch(problem, 0.95).run(0, lambda found: found.serving(0.9))
    best = found.cost.argmin()
    paths = problem.scenarios(Stream.VERIFICATION, 4_000).of(0).T
    levels = found.reorder_point[best], found.order_up_to[best]
    own = np.array([naive.run(item(), *levels, path)[0] for path in paths])
    other = 10 * paths.sum(axis=1) / UNIT
    added = 1.645 * ((own + other).var() - other.var()) / (2 * (2 * other).std())
    assert found.load[best] - found.spend[best] == pytest.approx(added, rel=0.1)
