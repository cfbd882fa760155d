import numpy as np
import pandas as pd
import pytest

from benchmarks.lost_sales import Case, gaps
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import load_settings
from invopt.forecast.pooling import learn_division
from invopt.planning.policies.expected.pricing import Performance
from invopt.planning.store_plan import plan_store
from tests.planning.naive import live
from tests.planning.stores import listing, make_history, make_items, plan, steady

DAYS = 30_000


@pytest.mark.parametrize("row", [0, 5, 10, 15])
def test_policies_and_orders_meet_the_published_optima(row, shared):
    case = pd.read_csv(shared / "reference/lost-sales.csv").iloc[[row]]
    _, policy, orders = gaps(next(case.itertuples()), DAYS)
    assert policy < 0.01
    assert orders < 0.015


def test_the_promised_cost_is_that_of_a_plain_simulation():
    case = Case(3, 1, 6, 3)
    around = [case.order_up_to_cost(case.order_up_to + move, DAYS) for move in (-1, 0, 1)]
    assert case.promised_cost == pytest.approx(around[1], rel=0.02)
    assert around[1] < 1.005 * min(around)


@pytest.mark.parametrize("unmet_demand", ["owed", "lost"])
@pytest.mark.parametrize("policy", [(4, 10), (11, 16), (16, 24)])
def test_expected_figures_match_a_plain_simulation(policy, unmet_demand):
    items = make_items(unit_cost=50.0, pack_size=2, shortage_cost=3.0)
    costs = {"partial_stockout": 0, "full_stockout": 0}
    settings = load_settings({"costs": costs, "policy": {"unmet_demand": unmet_demand}})
    lines = [(0, ago, 1) for ago in range(1, 221) for _ in range(2)]
    history = make_history(lines, [listing(current=policy, locked=True)])
    found = plan_store(history, items, learn_division([history], items, settings), None, settings)
    demand, promised = found.forecast.demand, Performance(*found.choices.performance[0])

    random = np.random.default_rng(0)
    sizes = demand.size // BASE_UNITS
    counts = random.poisson(demand.rate[0], DAYS)
    days = np.split(random.choice(sizes, counts.sum(), p=demand.share), counts.cumsum()[:-1])
    log = live(days, [policy] * DAYS, (5, 0, 2), 2, 2, policy[1], lost=unmet_demand == "lost")
    stock, order, partial, full, short = np.array(log).T
    held = np.maximum(stock, 0).mean()
    cost = (
        held * 50 * 0.25 / 365 + (order > 0).mean() * settings.costs.order_line + 3 * short.mean()
    )
    assert promised.stock / BASE_UNITS == pytest.approx(held, rel=0.03)
    assert promised.stockouts == pytest.approx((partial + full).mean(), rel=0.15, abs=0.001)
    assert promised.cost == pytest.approx(cost, rel=0.05)


@pytest.mark.parametrize("method", ["expected", "paper"])
def test_a_dearer_unit_short_raises_the_levels_under_either_method(method):
    history = make_history([line for item in (0, 1) for line in steady(item, 3, (1,))])
    items = make_items(2, unit_cost=2000.0, pack_size=1, shortage_cost=np.array([0.0, 2000.0]))
    cheap, dear = plan(history, items, unmet_demand="lost", method=method)
    assert dear.order_up_to > cheap.order_up_to + 3
