import json
import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa
import pytest

from invopt.chain.days import to_date, to_day
from invopt.chain.history import Lines, StoreHistory, StoreItems
from invopt.chain.items import Items
from invopt.chain.stores import Store
from invopt.runtime.errors import InvoptError
from invopt.settings.load import load_settings
from invopt.warehouse.dc import plan_dc
from invopt.warehouse.demand import Span, WeeklyOrders, combine, weekly_orders
from invopt.warehouse.schema import WAREHOUSE_PLAN

AS_OF = date(2026, 1, 5)
DAY = to_day(AS_OF)
PACK = 85_000  # 8.5 units
ITEMS = Items(
    item_id=np.array(["007", "b", "old"], object),
    name=np.array([""] * 3, object),
    unit_cost=np.array([2.0, 0.01, 1.0]),
    pack_size=np.array([PACK, 1_000_000, PACK]),
    case_size=np.array([12, 0, 0]),
    ships_as_case=np.zeros(3, bool),
    shelf_life_days=np.zeros(3, np.int64),
    stockout_weight=np.ones(3),
    successor=np.array([0, 1, 0], np.int32),
    supplier_lead_time_weeks=np.array([2, 0, 0]),
)


def settings(budget=1e9, **more):
    return load_settings({"warehouse": {"budgets": {"East": budget}, "horizon_weeks": 8, **more}})


def store(opened_on=None):
    """Sells a pack of the first item every day that it is open, and replaces what it sells."""
    days = np.arange(to_day(opened_on) if opened_on else DAY - 73, DAY, dtype=np.int32)
    lines = Lines(np.zeros(len(days), np.int32), days, np.full(len(days), PACK))
    nothing = StoreItems(*(np.empty(0, kind) for kind in "ifqqqq?"))
    history = StoreHistory(
        Store("1", "D", "East", (2,), 1, opened_on), DAY - 73, DAY, lines, nothing
    )
    return history, pa.table({"item_id": ["007"], "reorder_point": [85.0], "order_up_to": [93.5]})


@pytest.fixture(scope="module")
def part():
    packs = np.random.default_rng(0).poisson([[40], [50_000]], (2, 31))
    orders = packs * ITEMS.pack_size[:2, None].astype(float)
    return WeeklyOrders(("007", "b"), {Span(DAY, 31): orders}, 1, 0)


def test_weekly_orders_add_up_the_stores():
    part = pickle.loads(pickle.dumps(weekly_orders(iter([store(), store()]), ITEMS, settings())))
    orders, unknown = combine([part], ITEMS)
    assert orders.shape == (3, 10)
    assert (orders[0] == 2 * 7 * PACK).all()
    assert not orders[1:].any()
    assert (part.stores, unknown) == (2, [])


def test_a_new_store_is_not_diluted_by_the_weeks_before_it_opened():
    stores = [store(), store(to_date(DAY - 35)), store(to_date(DAY - 3))]
    part = weekly_orders(stores, ITEMS, settings())
    assert combine([part], ITEMS)[0][0].mean() == pytest.approx(2 * 7 * PACK, rel=0.1)
    assert (part.stores, part.stores_too_new) == (2, 1)


def test_divisions_are_matched_by_calendar_week_and_item_id():
    recent = WeeklyOrders(("007",), {Span(DAY, 4): np.array([[0.0, 5, 0, 0]])}, 1, 0)
    earlier = np.array([[9.0, 9, 9, 9], [1, 0, 7, 0]])
    stale = WeeklyOrders(("gone", "old"), {Span(DAY - 7, 4): earlier}, 1, 0)
    orders, unknown = combine([recent, stale], ITEMS)
    assert orders[0].tolist() == [0, 12, 0, 1]
    assert unknown == ["gone"]


def test_a_stocked_dc_is_planned_in_whole_packs_and_cases(part):
    plan = plan_dc("East", AS_OF, [part], ITEMS, settings())
    rows = plan.table.to_pandas()
    assert plan.feasible
    assert plan.table.schema == WAREHOUSE_PLAN
    assert (set(rows.dc), set(rows.as_of), list(rows.item_id)) == ({"East"}, {AS_OF}, ["007", "b"])
    assert rows.order_multiple.tolist() == [102, 100]
    assert (rows.order_up_to % [8.5, 100] == 0).all()
    assert (rows[["service", "fill_rate"]] >= 0.9).all(axis=None)
    weeks = np.tile(part.orders[Span(DAY, 31)][0] / 10_000, 2)
    assert rows.opening_stock[0] == max(weeks[week : week + 3].sum() for week in range(31))
    assert json.loads(json.dumps(plan.summary, allow_nan=False))["opening_stock"] == "assumed"
    assert "is assumed" in plan.message


def test_too_small_a_budget_gives_no_rows(part):
    plan = plan_dc("East", AS_OF, [part], ITEMS, settings(1_000))
    assert (plan.feasible, len(plan.table)) == (False, 0)
    assert f"least budget that met the targets is {plan.summary['least_budget']:,}" in plan.message


def test_opening_stock_comes_from_the_file(part, tmp_path):
    file = tmp_path / "stock.csv"
    file.write_text("dc,item_id,opening_stock\nEast,007,850\nEast,old,17\nEast,x,3\nWest,b,5\n")
    plan = plan_dc("East", AS_OF, [part], ITEMS, settings(opening_stock=str(file)))
    assert plan.table["opening_stock"].to_pylist() == [867, 0]
    assert "'x' is not in the items table" in plan.message
    for rows, fault in (("Eest,007,1", "no row has dc 'East'"), ("East,07,1", "mean '007'")):
        file.write_text(f"dc,item_id,opening_stock\n{rows}\n")
        with pytest.raises(InvoptError, match=fault):
            plan_dc("East", AS_OF, [part], ITEMS, settings(opening_stock=str(file)))
    with pytest.raises(InvoptError, match="relative path"):
        settings(opening_stock="stock.csv")


def test_a_dc_without_orders_says_so():
    plan = plan_dc("East", AS_OF, [weekly_orders([], ITEMS, settings())], ITEMS, settings())
    assert not plan.feasible
    assert "nothing to plan" in plan.message


def test_the_weeks_end_on_the_day_before_the_as_of_date():
    history, policies = store()
    last_day = replace(
        history,
        store=replace(history.store, delivery_days=tuple(range(7))),
        lines=history.lines.where(history.lines.day == DAY - 1),
    )
    orders, _ = combine([weekly_orders([(last_day, policies)], ITEMS, settings())], ITEMS)
    assert orders[0].tolist() == [0] * 9 + [PACK]


def test_holding_and_shortage_costs_by_hand(tmp_path):
    """Both sell 100 units a week. One opens empty and waits two weeks; one never needs to order."""
    file = tmp_path / "stock.csv"
    file.write_text("dc,item_id,opening_stock\nEast,b,1000\n")
    part = WeeklyOrders(("007", "b"), {Span(DAY, 4): np.full((2, 4), 1e6)}, 1, 0)
    items = replace(ITEMS, stockout_weight=np.full(3, 3.0))
    plan = plan_dc("East", AS_OF, [part], items, settings(opening_stock=str(file), service=0.7))
    waiting, stocked = plan.table.to_pylist()
    assert waiting["expected_shortage_cost"] == pytest.approx(200 * 2 * (1 + 0.1 * 3))
    unit_weeks = sum(range(200, 1000, 100))
    assert stocked["expected_holding_cost"] == pytest.approx(unit_weeks * 0.01 * 0.25 * 7 / 365)


def test_without_a_fill_rate_a_slow_item_is_still_supplied():
    rare = WeeklyOrders(("007",), {Span(DAY, 20): np.array([[0.0] * 19 + [12 * PACK]])}, 1, 0)
    assert plan_dc("East", AS_OF, [rare], ITEMS, settings()).table["fill_rate"][0].as_py() >= 0.9
