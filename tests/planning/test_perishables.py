from dataclasses import replace

import numpy as np
import pytest

from invopt.domain.quantities import BASE_UNITS
from invopt.domain.records import Lots, OpenOrders
from invopt.domain.settings.load import load_settings
from invopt.forecast.pooling import learn_division
from invopt.planning.perishables.plan import plan_fresh
from invopt.planning.perishables.rows import daily_columns
from invopt.planning.perishables.weeks import COST, ORDERED, SHORT, SPOILED
from invopt.planning.store_plan import plan_store
from tests.planning.naive_fresh import daily_cost, rounded_gamma
from tests.planning.stores import AS_OF, base, closures, listing, make_history, make_items, steady

EVERY_DAY = tuple(range(7))


def known(mean=4.0, deviation=2.0, *, weekdays=1.0, closed=(), size=1, store=None, **given):
    """The plan of one pair whose demand is known. A unit costs 1 held overnight."""
    item = {"shelf_life_days": 2, "shortage_cost": 2.0, "unit_cost": 10.0, "pack_size": 1}
    items = make_items(perishable=True, **{**item, **given.get("item", {})})
    costs = {"order_line": 0, "partial_stockout": 0, "full_stockout": 0, "holding_rate": 0.25}
    settings = load_settings({"costs": costs, "perishables": given.get("perishables", {})})
    store = {"delivery_days": EVERY_DAY, "lead_time_days": 2, **(store or {})}
    history = make_history(steady(0, mean / size, (size,)), given.get("listed", ()), **store)
    history = replace(
        history, events=closures(AS_OF + np.array(closed, int)), **given.get("records", {})
    )
    plan = plan_store(history, items, learn_division([history], items, settings), None, settings)
    forecast = replace(
        plan.forecast,
        level=mean * BASE_UNITS / plan.forecast.mean_size,
        level_variance=np.zeros(1),
        sale_size=np.array([deviation**2 / mean * BASE_UNITS]),
        day_variance=np.zeros(1),
        pattern=lambda days: 1.0,
        weekday_weight=tuple(np.ones(7) * weekdays),
    )
    store_rates = plan.store_rates._replace(
        holding=np.array([given.get("holding", 1.0) / BASE_UNITS])
    )
    fresh = plan_fresh(history, items, forecast, store_rates, plan.rules, plan.stock, settings)
    return fresh, daily_columns(fresh, history, items, forecast, np.ones(1, bool))


@pytest.mark.parametrize(("freshest", "level", "cost"), [(0, 7, 3.13), (1, 5, 4.06)])
def test_the_case_of_de_moor_et_al(freshest, level, cost):
    fresh, rows = known(perishables={"freshest_share": freshest})
    assert rows["order_up_to"].tolist() == [level] * 7
    assert fresh.daily[0, COST, 2:9].mean() == pytest.approx(cost, rel=0.05)
    exact = daily_cost(rounded_gamma(4, 2), (1, 10, 2), freshest, level)
    assert exact == pytest.approx(cost, abs=0.02)


@pytest.mark.parametrize(
    ("freshest", "shortage", "gap"), [(0, 2, 0.06), (1, 2, 0.04), (0, 8, 0.06), (1, 8, 0.11)]
)
def test_the_levels_come_near_the_optimum_of_value_iteration(freshest, shortage, gap):
    _, rows = known(perishables={"freshest_share": freshest}, item={"shortage_cost": shortage})
    (level,) = set(rows["order_up_to"].astype(int))
    case = rounded_gamma(4, 2), (1, 10, shortage), freshest
    ours, optimum = daily_cost(*case, level), daily_cost(*case)
    assert optimum <= ours <= optimum * (1 + gap)
    assert ours < min(daily_cost(*case, level - 1), daily_cost(*case, level + 1))


def test_each_evening_provides_for_the_day_that_it_is_delivered_on():
    weekdays = np.array([0.5, 0.5, 0.5, 0.5, 0.5, 4, 0.5])
    item = {"shelf_life_days": 1, "shortage_cost": 10.0}
    _, rows = known(40, 6, weekdays=weekdays, item=item, store={"lead_time_days": 1})
    # With equal costs either way, a newsvendor stocks the median.
    assert rows["order_up_to"] == pytest.approx(40 * np.roll(weekdays, -1), rel=0.08)


def test_nothing_is_ordered_for_a_closed_day():
    _, rows = known(20, 4, closed=[3], store={"lead_time_days": 1})
    assert (rows["order_up_to"] == 0).tolist() == [day == 2 for day in range(7)]


def test_days_past_the_shelf_life_are_counted_and_not_provided_for():
    store, item = {"delivery_days": (0, 4), "lead_time_days": 1}, {"shortage_cost": 10.0}
    _, rows = known(20, 4, store=store, item=item, holding=0.01)
    assert rows["uncovered_days"].tolist() == [1, 2]
    assert rows["order_up_to"] == pytest.approx([40, 40], abs=4)
    assert rows["expected_lost_sales"] == pytest.approx([22, 42], abs=3)


def test_weighed_goods_get_levels_between_whole_units():
    item = {"pack_size": 0.25, "shelf_life_days": 1, "shortage_cost": 10.0}
    _, rows = known(1.5, 0.2, size=0.13, item=item, store={"lead_time_days": 1})
    assert np.ceil(rows["order_up_to"] / 0.25) * 0.25 == pytest.approx(1.5)


def test_a_maximum_binds_every_day():
    _, rows = known(20, 4, listed=[listing(maximum=12)])
    assert rows["order_up_to"].max() == 12


def lot(units, days_left):
    day = np.array([AS_OF - 1], np.int32)
    return Lots(np.zeros(1, np.int32), day, base([units]), day + np.int32(days_left))


def test_the_week_starts_from_the_real_lots_and_open_orders():
    case = {"item": {"shelf_life_days": 5, "shortage_cost": 10.0}, "holding": 0.01}
    stale, lasting = (known(10, 2, records={"lots": lot(45, left)}, **case)[0] for left in (1, 4))
    assert stale.daily[0, SPOILED, 1] == pytest.approx(35 * BASE_UNITS, rel=0.02)
    assert lasting.daily[0, SPOILED, :4].sum() == lasting.daily[0, ORDERED, 0] == 0
    # Stock that is about to spoil must not hold back the order.
    assert stale.daily[0, SHORT, 2] < BASE_UNITS
    coming = OpenOrders(np.zeros(1, np.int32), np.array([AS_OF], np.int32), base([45]))
    waiting, _ = known(10, 2, records={"lots": lot(0, 1), "open_orders": coming}, **case)
    assert waiting.daily[0, ORDERED, 0] == waiting.daily[0, SHORT, 1] == 0


def test_a_markdown_is_worth_something_only_if_it_sells_more():
    def saving(uplift):
        item = {"price": 20.0, "shortage_cost": 10.0}
        given = {"markdown": 0.2, "markdown_uplift": uplift}
        return sum(known(10, 5, item=item, perishables=given)[1]["markdown_saving"].to_pylist())

    assert saving(0.0) < 0 < saving(2.0)
    assert known()[1]["markdown_saving"].null_count == 7
