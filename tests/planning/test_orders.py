"""Today's orders, for six items that each sell 10 units a day."""

import re

import numpy as np
import pytest

from tests.small_runs import ITEMS, LOST, day, grocer, items, plan, sales, stock, stores, table

OWED = LOST | {"policy": {"unmet_demand": "owed"}}
ENOUGH = pytest.approx(22, abs=3)  # the 99.9% point of a day's demand, whose mean is in doubt


def order(config=LOST, **tables):
    planned, told = plan(grocer(**{"stock": stock()} | tables), config)
    return planned.orders.set_index("item_id"), told


def open_orders(*rows):
    return table("item_id due_on quantity", *rows)


def closure(first, last):
    return table("name first_day last_day", ("closed", day(first), day(last)))


def locked(reorder_point, order_up_to):
    columns = "store_id item_id locked current_reorder_point current_order_up_to"
    return table(columns, ("S1", "A", "yes", reorder_point, order_up_to))


def test_an_order_fills_the_shelf_in_whole_packs_and_sound_records_bring_no_warning():
    orders, told = order(stock=stock([0, 10, 50, 0, 0, 0]), items=items(pack_size=[1] * 5 + [16]))
    assert told == ""
    assert set(zip(orders.order_on, orders.due_on, strict=True)) == {(day(-1), day(0))}
    assert orders.quantity["A"] == ENOUGH
    assert orders.quantity["B"] + 10 == ENOUGH
    assert "C" not in orders.index
    assert orders.quantity["F"] == 32


def test_without_stock_there_are_no_orders_and_no_warning():
    planned, told = plan(grocer())
    assert planned.orders.empty
    assert told == ""


@pytest.mark.parametrize(("config", "owed"), [(LOST, 0), (OWED, 15)])
def test_records_in_doubt_are_named(config, owed):
    counts = stock([0, -15, 0, 0, 0, 0], date=[day(-1), day(-1), day(-4)] + [day(-1)] * 3)
    orders, told = order(config, stock=counts[:-1], open_orders=open_orders(("D", day(-1), 50)))
    assert list(orders.index) == list("ABDE")
    assert orders.quantity["B"] - owed == ENOUGH
    assert orders.quantity["D"] == ENOUGH
    for subject, item in [
        ("below zero", "B"),
        ("too old", "C"),
        ("overdue", "D"),
        ("no count", "F"),
    ]:
        assert re.search(f"{subject}.*: 1. Store S1, item {item}:", told)


def test_a_store_that_is_missing_from_the_stock_table_is_named():
    _, told = order(stores=stores("S1", "S2", opened_on=[None, day(1)]))
    assert "no count for them: 6. Store S2" in told


def test_a_count_is_carried_forward_by_the_sales_and_deliveries_since():
    lines = sales()
    sold = lines[lines.date.dt.date > day(-3)].groupby("item_id").quantity.sum()
    orders, told = order(
        stock=stock(sold.to_numpy() + np.array([5, -8, 5, -8, 5, 5]), on=-3),
        open_orders=open_orders(("B", day(-1), 10), ("C", day(0), 6)),
    )
    assert orders.on_hand[list("ABCD")].tolist() == [5, 2, 5, 0]
    assert orders.quantity["C"] + 5 + orders.on_order["C"] == ENOUGH
    assert "than they had: 1. Store S1, item D: -8 units" in told


def test_sales_that_are_missing_since_the_count_bring_a_warning():
    tables = {"transactions": sales(days=range(-220, -2)), "stock": stock(25, on=-3)}
    assert "without any sale since their stock count: 6" in order(**tables)[1]
    assert order(**tables, events=closure(-2, -1))[1] == ""


def test_expired_stock_is_not_counted_on():
    expires_on = [day(-5), day(-1), day(7), None, None, None]
    orders, told = order(stock=stock(400, expires_on=expires_on))
    assert orders.quantity.to_dict() == {"A": ENOUGH, "B": ENOUGH}
    assert "past its expires_on: 2" in told


def test_lots_are_counted_on_only_as_far_as_they_sell_before_they_expire():
    """A's lot lasts a day and B's five. C's outlasts next week's order, and D's first lot sells."""
    lots = table(
        "item_id on_hand expires_on",
        *(("A", 400, day(0)), ("B", 400, day(4)), ("C", 400, day(30))),
        *(("D", 5, day(2)), ("D", 395, day(90)), ("E", 0, None)),
    )
    orders, told = order(stores=stores(delivery_days="Mon"), stock=lots.assign(date=day(-1)))
    assert set(orders.index) == {"A", "B", "E"}
    counted_on = orders.quantity["E"] - orders.quantity
    assert (counted_on["A"], counted_on["B"]) == pytest.approx((7, 43), abs=7)
    assert orders.on_hand["A"] == 400
    assert "may expire unsold before next week's order can come: 2" in told


def test_the_planning_rules_bind_an_order():
    rules = table(
        "store_id item_id min_reorder_point max_order_up_to locked current_reorder_point "
        "current_order_up_to",
        ("S1", "A", 60, None, None, None, None),
        ("S1", "B", None, 8, None, None, None),
        ("S1", "C", None, None, "yes", 5, 50),
    )
    orders, _ = order(
        OWED,
        store_items=rules,
        stock=stock([3, 3, 3, 3, -5, 3]),
        items=items(
            min_order_quantity=[None, None, None, 100, None, None],
            active=[1, 1, 1, 1, 0, 1],
            shelf_life_days=[None] * 5 + [1],
        ),
    )
    assert orders.quantity.to_dict() == {
        "A": 58,
        "B": 5,
        "C": 47,
        "D": 100,
        "F": pytest.approx(7, abs=1),
    }


def test_a_lock_and_a_cap_meet_the_stock_that_is_left_at_the_review():
    weekly = {"stores": stores(delivery_days="Sat"), "stock": stock(20)}
    orders, _ = order(**weekly, store_items=locked(15, 80))
    assert (orders.order_on["A"], orders.quantity["A"]) == (day(4), 80)
    orders, _ = order(
        **weekly,
        store_items=table("store_id item_id max_order_up_to", ("S1", "A", 70)),
        open_orders=open_orders(("A", day(0), 50)),
    )
    assert orders.quantity["A"] == pytest.approx(70 - (20 + 50 - 5 * 10), abs=5)


@pytest.mark.parametrize(
    ("closed", "due", "trading_days"), [(9, 0, 3), (1, 0, 2), (3, 0, 6), (0, 3, 4)]
)
def test_an_order_lasts_until_the_next_delivery_to_an_open_store(closed, due, trading_days):
    orders, _ = order(
        stores=stores(delivery_days="Mon Thu"), stock=stock(0), events=closure(closed, closed)
    )
    assert set(orders.due_on) == {day(due)}
    mean = 10 * trading_days
    assert mean + 2 * mean**0.5 < orders.quantity.mean() < mean + 4 * mean**0.5


def test_an_order_by_the_policy_grows_by_the_days_until_a_later_next_delivery():
    """Thursday's delivery finds the store closed, so Friday to Sunday must be covered too."""
    tables = {"stores": stores(delivery_days="Mon Thu"), "stock": stock(0)}
    by_policy = LOST | {"policy": {"unmet_demand": "lost", "service_target": 0.9}}
    usual, _ = order(by_policy, **tables)
    longer, _ = order(by_policy, **tables, events=closure(3, 3))
    assert (longer.quantity - usual.quantity).mean() == pytest.approx(30, rel=0.1)


def test_nothing_is_sent_to_a_store_that_stays_closed():
    assert order(events=closure(0, 60), store_items=locked(5, 50))[0].empty


@pytest.mark.parametrize(("opens", "ordered"), [(2, ITEMS), (3, [])])
def test_a_new_stores_first_order_is_the_last_that_arrives_by_its_opening(opens, ordered):
    orders, _ = order(
        stores=stores("S1", "S2", delivery_days="Mon Thu", opened_on=[None, day(opens)]),
        stock=stock(0, store_id="S2"),
    )
    assert list(orders.index) == ordered


def test_an_order_provides_for_a_promotion_like_those_before():
    rates = np.full((220, 6), 10)
    rates[np.arange(-220, 0) % 35 < 7, 0] = 40
    weeks = [("leaflet", day(first), day(first + 6), "A") for first in range(-210, 1, 35)]
    orders, told = order(
        transactions=sales(rates=rates), events=table("name first_day last_day item_id", *weeks)
    )
    assert 50 < orders.quantity["A"] < 70
    assert orders.quantity["B"] + 3 == ENOUGH
    assert told == ""


@pytest.mark.parametrize("first", [0, 6])
def test_a_first_promotion_brings_a_warning_however_near_it_is(first):
    promotion = ("leaflet", day(first), day(first + 6), "A", 0.3)
    _, told = order(events=table("name first_day last_day item_id discount", promotion))
    assert "has no like: 1. Store S1, item A: 'leaflet'" in told
