import itertools

import numpy as np
import pandas as pd
import pytest

import invopt
from invopt.domain.settings.load import Settings, load_settings
from invopt.domain.settings.targets import Target
from invopt.evaluation.backtest.run import backtest
from invopt.evaluation.frontier import sample
from invopt.evaluation.frontier.point import Point, figures_of
from invopt.evaluation.frontier.target import price_for
from invopt.forecast.pooling import learn_division
from invopt.ingest.source import open_source
from invopt.planning.policies.expected.what_if import evaluate_policies, what_if
from invopt.planning.problem import problem_of
from invopt.planning.store_plan import solve
from invopt.publishing.output import Output
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from tests import small_runs as planning
from tests.chains import make_tables, with_cell, without_sales
from tests.chains import week as monday
from tests.evaluation.frontier.chain import service_and_stock
from tests.planning.stores import listing, make_history, make_items, steady
from tests.weeks import run_stages

COSTS = np.geomspace(0.2, 300, 6)


def grocer(**tables):
    sales = planning.sales(rates=(6, 0.3, 3, 1, 2, 0.5))
    items = planning.items(unit_cost=COSTS, shortage_cost=0)
    return planning.grocer(transactions=sales, items=items) | tables


@pytest.mark.parametrize("policy", [{}, {"unmet_demand": "lost"}, {"method": "paper"}])
def test_a_target_is_met_with_little_to_spare(policy):
    # With few pairs, one that goes from no stock to some would overshoot the target by itself.
    stores = {
        name: np.multiply((6, 0.3, 3, 1, 2, 0.5), size)
        for name, size in (("S1", 1), ("S2", 0.5), ("S3", 0.25))
    }
    sales = pd.concat(planning.sales(name, rates) for name, rates in stores.items())
    tables = grocer(transactions=sales, stores=planning.stores(*stores))

    def reached(**target):
        found, warnings = planning.plan(tables, {"targets": target, "policy": policy})
        assert "out of reach" not in warnings
        return service_and_stock(found.policies)

    service, stock = reached(service=0.97)
    assert 0.97 <= service < 0.985
    service, less = reached(stock_budget=0.7 * stock)
    assert 0.4 * stock < less <= 0.7 * stock and service < 0.97


def test_no_policies_give_that_service_for_less():
    items, settings = make_items(3, unit_cost=[2.0, 30.0, 400.0], pack_size=1), Settings()
    history = make_history([line for item in range(3) for line in steady(item, 0.4, (1,))])
    priors = learn_division([history], items, settings)
    problem = problem_of(history, items, priors, None, settings)
    price = price_for(Target(service=0.95), [history.store], lambda _: problem, items, settings)
    found = Point(
        *figures_of(problem, solve(problem, settings.with_stockout_cost(price))).sum(axis=0)
    )

    low, high = np.array(list(itertools.combinations_with_replacement(range(45), 2))).T
    cost = short = np.zeros(1)
    for item in range(3):
        each = evaluate_policies(what_if(history, items, priors, item, settings), low, high)
        cost = np.add.outer(cost, each.holding_cost_per_day + each.ordering_cost_per_day).ravel()
        short = np.add.outer(short, each.stockouts_per_day).ravel()
        order = np.argsort(short)  # keep those that no other beats on both
        order = order[cost[order] <= np.minimum.accumulate(cost[order])]
        cost, short = cost[order], short[order]
    assert found.service >= 0.95
    assert found.running_cost == pytest.approx(cost[short <= found.short * 1.000001].min(), 1e-3)


def test_realised_service_on_known_demand_is_the_target(tmp_path):
    sales = planning.sales(rates=(6, 0.3, 3, 1, 2, 0.5), days=range(-220, 420))
    settings = load_settings({"targets": {"service": 0.93}})
    source = open_source(grocer(transactions=sales), settings)
    found = backtest(source, planning.AS_OF, 4, 15, settings, InProcess(), Location.of(tmp_path))
    ours = found.methods.set_index("method").loc["expected"]
    assert 1 - ours.lines_short / ours.lines == pytest.approx(0.93, abs=0.015)


def test_perishables_answer_to_a_target_too():
    fresh = planning.items(unit_cost=COSTS, shortage_cost=0, perishable=True, shelf_life_days=3)
    found, warnings = planning.plan(grocer(items=fresh), {"targets": {"service": 0.9}})
    assert "Perishables are short more often" in warnings
    assert 0.9 <= service_and_stock(found.policies)[0] < 0.93


@pytest.mark.parametrize("fresh", [{}, {"perishable": True, "shelf_life_days": 3}])
def test_a_target_below_what_shortage_costs_give_waives_some_of_them(fresh):
    tables = planning.grocer(items=planning.items(shortage_cost=20.0, **fresh))
    service, stock = service_and_stock(planning.plan(tables, planning.LOST)[0].policies)
    config = planning.LOST | {"targets": {"stock_budget": 0.8 * stock}}
    found, warnings = planning.plan(tables, config)
    lower, less = service_and_stock(found.policies)
    assert 0.72 * stock < less <= 0.8 * stock and lower < service
    assert "out of reach" not in warnings


@pytest.mark.parametrize("fresh", [{}, {"perishable": True, "shelf_life_days": 3}])
def test_running_cost_counts_what_a_target_waives(fresh):
    items = make_items(pack_size=1, shortage_cost=4.0, **fresh)
    history, settings = make_history(steady(0, 3.0, (1,)), [listing(current=(6, 9))]), Settings()
    problem = problem_of(history, items, learn_division([history], items, settings), None, settings)
    unpriced, *priced = (
        solve(problem, settings.with_stockout_cost(price)) for price in (0.0, -0.9, 7.0)
    )
    for plan in priced:
        cost = Point(*figures_of(problem, plan, today=True)[0]).running_cost
        assert cost == pytest.approx(unpriced.choices.current_performance[0, 0])


def test_a_discontinued_item_is_not_made_up_for():
    items = planning.items(unit_cost=COSTS, shortage_cost=0, active=[False] + [True] * 5)
    found, warnings = planning.plan(grocer(items=items), {"targets": {"service": 0.97}})
    assert "out of reach" not in warnings
    assert 0.97 <= service_and_stock(found.policies[1:])[0] < 0.985


def test_a_sample_finds_the_price_of_all_pairs(monkeypatch):
    random, settings = np.random.default_rng(1), Settings()
    items = make_items(120, unit_cost=random.lognormal(1, 1.2, 120), pack_size=1)
    rates = random.lognormal(-1.5, 1, 120)
    histories = [
        make_history(
            [line for at in range(120) for line in steady(at, rates[at] * size, (1,), seed=size)],
            store_id=str(size),
        )
        for size in (1, 2, 3)
    ]
    priors = learn_division(histories, items, settings)
    problems = {own.store: problem_of(own, items, priors, None, settings) for own in histories}
    monkeypatch.setattr(sample, "MOST_PAIRS", 100)
    monkeypatch.setattr(sample, "MOST_STORES", 2)

    def reached(**target):
        price = price_for(Target(**target), [*problems], problems.get, items, settings)
        return sample.whole_point([*problems], problems.get, settings.with_stockout_cost(price))

    point = reached(service=0.97)
    assert point.service == pytest.approx(0.97, abs=0.003)
    assert reached(stock_budget=point.stock_value).stock_value == pytest.approx(
        point.stock_value, rel=0.015
    )


def test_some_pairs_alone_get_the_policies_that_they_get_among_all():
    fresh = {"perishable": [False, True, False, True], "shelf_life_days": [0, 4, 0, 3]}
    items, settings = make_items(4, pack_size=1, **fresh), Settings()
    history = make_history([x for at in range(4) for x in steady(at, 1 + at, (1, 2 + at))])
    problem = problem_of(history, items, learn_division([history], items, settings), None, settings)
    rows = np.array([2, 3])
    whole, part = solve(problem, settings), solve(problem.take(rows), settings)
    assert np.array_equal(part.choices.performance, whole.choices.performance[rows])
    assert whole.choices.policy[rows].tolist() == part.choices.policy.tolist()


def test_each_division_of_a_run_has_its_own_target_and_explain_its_price(tmp_path):
    settings = (
        '[targets]\nservice = 0.9\n[targets.divisions]\n"002" = { service = 0.999 }\n"3" = {}'
    )
    manifest = run_stages(tmp_path / "out", make_tables(), 0, settings=settings)
    first, second = (part.figures.service for part in manifest.divisions.values())
    assert 0.9 <= first < 0.93 and second >= 0.999
    assert "names division '3'" in " ".join(manifest.warnings)
    costs = Output.open(Location.of(tmp_path / "out")).store_basis("21").settings.costs
    assert costs.full_stockout == costs.partial_stockout == manifest.divisions["002"].stockout_price


def test_a_carried_over_store_takes_its_share_of_the_budget(tmp_path):
    tables = make_tables(divisions=1, stores_each=3)
    budget = run_stages(tmp_path / "out", tables, 0).divisions["001"].figures.planned.stock_value
    late = without_sales(tables, "12", monday(-1))
    part = run_stages(tmp_path / "out", late, 1, settings=f"[targets]\nstock_budget = {budget}")
    assert part.divisions["001"].stores["12"].fault
    assert 0.9 * budget < part.divisions["001"].figures.planned.stock_value <= budget


@pytest.mark.filterwarnings("ignore:Items with a shelf life")
@pytest.mark.parametrize("target", ["service = 0.99", "stock_budget = 5"])
def test_a_target_out_of_reach_holds_the_division(tmp_path, target):
    tables = with_cell(make_tables(divisions=1), "items", "00101", shelf_life_days=2)
    part = run_stages(tmp_path / "out", tables, 0, settings=f"[targets]\n{target}").divisions["001"]
    assert part.verdict == "held" and "out of reach" in part.reason
    with pytest.warns(UserWarning, match="out of reach"):
        invopt.optimize(tmp_path / "data", monday(0))


@pytest.mark.parametrize(
    ("target", "cure"),
    [
        ({"service": 99.5}, "Write 99.5% as 0.995"),
        ({"service": 0.9, "stock_budget": 1}, "not both"),
    ],
)
def test_a_muddled_target_is_refused(target, cure):
    with pytest.raises(invopt.InvoptError, match=cure):
        load_settings({"targets": {"divisions": {"001": target}}})
