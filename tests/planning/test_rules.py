import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.domain.settings.load import Settings
from invopt.forecast.pooling import learn_division
from invopt.planning.policies.expected.what_if import evaluate_policies, what_if
from invopt.planning.policies.schema import POLICIES
from invopt.planning.policies.status import MEANINGS, Status
from tests.planning.stores import (
    base,
    levels,
    listing,
    make_history,
    make_items,
    plan,
    plan_table,
    steady,
)
from tests.running import ROOT

LINES = steady(0, 1, (30, 60))
METHODS = pytest.mark.parametrize("method", ["expected", "paper"])


def one(listed=None, items=None, lines=LINES, **options):
    (row,) = plan(make_history(lines, [listed] if listed else []), items, **options)
    return row


def test_every_status_has_a_meaning_and_is_documented():
    assert list(MEANINGS) == [status.name.lower() for status in Status]
    manual = (ROOT / "docs" / "policies.md").read_text()
    assert [name for name in MEANINGS if f"`{name}`" not in manual] == []


@METHODS
def test_a_store_with_nothing_has_no_rows(method):
    table = plan_table(make_history([]), method=method)
    assert (len(table), table.schema) == (0, POLICIES)


@METHODS
def test_no_demand_stops_a_listed_or_published_pair(method):
    listed = one(listing(0, (30, 90)), lines=[], method=method)
    published = one(lines=[], published=plan_table(make_history(LINES)), method=method)
    assert (*levels(listed), listed.status) == (0, 0, "no_demand")
    assert (*levels(published), published.status) == (0, 0, "no_demand")


def test_an_item_that_left_the_item_table_is_stopped_once():
    history = make_history(LINES)
    second = plan_table(
        history, published=plan_table(make_history(LINES + steady(1)), make_items(2))
    )
    assert second.select(["item_id", "order_up_to", "status"]).to_pylist()[1] == {
        "item_id": "001",
        "order_up_to": 0,
        "status": "no_demand",
    }
    assert len(plan_table(history, published=second)) == 1


def test_a_replaced_item_says_so():
    items = make_items(2, successor=np.array([1, 1], np.int32))
    old, new = plan(make_history(steady(1), [listing(0, (30, 90))]), items)
    assert (*levels(old), old.status) == (0, 0, "replaced")
    assert new.order_up_to > 0


@METHODS
def test_shelf_life_and_days_of_supply_cap_the_order_up_to_level(method):
    fresh = one(items=make_items(1, 0.01, shelf_life_days=10), method=method)
    lean = one(items=make_items(1, 0.01), max_days_of_supply=10, method=method)
    assert (fresh.status, lean.status) == ("shelf_life", "max_days_of_supply")
    assert 8 * fresh.demand_per_day < fresh.order_up_to <= 10 * fresh.demand_per_day
    assert levels(fresh) == levels(lean)


def test_a_cap_below_one_pack_still_stocks_the_item():
    row = one(items=make_items(1, 0.01, 1000, shelf_life_days=3))
    assert 0 < row.order_up_to <= 1000
    assert row.reorder_point <= 3 * row.demand_per_day


@METHODS
def test_a_maximum_below_one_pack_still_stocks_the_item(method):
    row = one(listing(maximum=8), make_items(1, 0.1, 10), steady(0, 1, (2,)), method=method)
    assert (row.order_up_to, row.status) == (8, "max_order_up_to")


@METHODS
def test_a_minimum_raises_the_policy_even_without_demand(method):
    for lines in (LINES, []):
        row = one(listing(minimum=1000), lines=lines, method=method)
        assert row.status == "min_reorder_point"
        assert 1000 <= row.reorder_point < 1030


@METHODS
def test_a_lock_holds(method):
    row = one(listing(0, (7, 11), locked=True), method=method, service_target=0.99)
    assert (*levels(row), row.status) == (7, 11, "locked")


@pytest.mark.parametrize(
    ("listed", "shelf_life", "policy"),
    [
        (listing(minimum=100, maximum=60), 0, (60, 60)),
        (listing(0, (7, 11), minimum=20, locked=True), 0, (7, 11)),
        (listing(0, (7, 110), maximum=20, locked=True), 0, (7, 110)),
        (listing(minimum=900), 5, (900, 900)),
    ],
)
def test_rules_that_disagree_are_reported(listed, shelf_life, policy):
    row = one(listed, make_items(shelf_life_days=shelf_life))
    assert (*levels(row), row.status) == (*policy, "conflict")


def test_a_lock_without_a_setting_holds_the_published_policy_or_is_reported():
    assert one(listing(locked=True)).status == "conflict"
    published = plan_table(make_history(steady(0, 0.1)))
    row = one(listing(locked=True), published=published)
    assert (row.order_up_to, row.status) == (published["order_up_to"][0].as_py(), "locked")


def test_a_critical_drug_is_short_less_often():
    usual, critical = (one(items=make_items(1, 20.0, stockout_weight=w)) for w in (1.0, 20.0))
    assert critical.expected_stockouts_per_day < usual.expected_stockouts_per_day / 5


@METHODS
def test_a_service_target_is_a_floor(method):
    dear = make_items(1, 500.0)
    free, held = (one(items=dear, method=method, service_target=each) for each in (0, 0.99))
    assert free.expected_stockouts_per_day > 0.1 * free.lines_per_day
    assert 0.003 < held.expected_stockouts_per_day / held.lines_per_day <= 0.01
    assert held.status == "service_target"
    capped = one(listing(maximum=60), dear, method=method, service_target=0.99)
    assert (capped.order_up_to, capped.status) == (60, "conflict")


def test_the_policy_in_force_stays_unless_a_change_saves_enough():
    best = one()
    near = (best.reorder_point, best.order_up_to + 30)
    kept = one(listing(0, near))
    assert (levels(kept), kept.status) == (near, "kept")
    assert kept.expected_cost_per_day == kept.current_cost_per_day > best.expected_cost_per_day
    assert levels(one(listing(0, near), min_saving=0)) == levels(best)
    assert levels(one(listing(0, (0, 30)))) == levels(best)
    assert one(listing(0, near, maximum=near[1] - 1)).order_up_to < near[1]


def test_store_items_come_before_the_last_published_policy():
    best = one()
    near = (best.reorder_point, best.order_up_to + 30)
    published = plan_table(make_history(LINES, [listing(0, near)]))
    assert levels(one(published=published)) == near
    other = (best.reorder_point, best.order_up_to + 60)
    assert levels(one(listing(0, other), published=published)) == other


@METHODS
def test_the_last_published_policy_stays_while_store_items_lag_behind(method):
    poor = listing(0, (0, 30))
    published = plan_table(make_history(LINES, [poor]), method=method)
    (before,) = published.to_pandas().itertuples()
    busier = LINES + steady(0, 0.15, (30, 60), seed=1)
    fresh = one(poor, lines=busier, method=method, min_saving=0.5)
    kept = one(poor, lines=busier, method=method, min_saving=0.5, published=published)
    assert levels(fresh) != levels(kept) == levels(before)
    assert kept.current_cost_per_day == fresh.current_cost_per_day


@METHODS
def test_a_discontinued_item_is_stopped_whatever_else_holds(method):
    for listed in (None, listing(0, (30, 90), minimum=30, locked=True)):
        row = one(listed, make_items(active=False), method=method, service_target=0.99)
        assert (*levels(row), row.status) == (0, 0, "discontinued")


@pytest.mark.parametrize(
    ("cost", "pack", "sizes", "rate", "least", "minimum"),
    [
        (1.5, 30, (30, 60), 0.3, 600, 0),
        (1.5, 30, (30, 60), 0.3, 610, 100),
        (5.0, 100, (10, 30), 1, 250, 0),
        (5.0, 1, (1, 2), 1, 50, 0),
        (20.0, 1, (1, 2), 1, 600, 0),
        (900.0, 30, (30,), 0.02, 90, 0),
    ],
)
def test_a_minimum_order_gets_the_cheapest_policy_that_obeys_it(
    cost, pack, sizes, rate, least, minimum
):
    items = make_items(1, cost, pack, min_order_quantity=base(least))
    history = make_history(steady(0, rate, sizes), [listing(minimum=minimum)])
    (row,) = plan(history, items)
    assert row.order_up_to - row.reorder_point >= least
    step = min(sizes[0], 10)
    low, gap = minimum + step * np.arange(30)[:, None], least + step * np.arange(12)
    priors = learn_division([history], items, Settings())
    every = evaluate_policies(what_if(history, items, priors, 0, Settings()), low, low + gap)
    assert row.expected_cost_per_day <= 1.002 * every.cost_per_day.min()


@METHODS
def test_no_standing_policy_breaks_a_minimum_order(method):
    items = make_items(1, 5.0, min_order_quantity=base(900))
    before = plan_table(make_history(LINES), make_items(1, 5.0))
    row = one(listing(0, (300, 1199)), items, published=before, method=method, min_saving=1)
    assert (row.order_up_to - row.reorder_point >= 900, row.status) == (True, "min_order_quantity")
    assert levels(one(listing(), items, lines=[], method=method)) == (0, 0)
    for listed in (listing(maximum=600), listing(0, (30, 90), locked=True)):
        assert one(listed, items, method=method).status == "conflict"


def test_levels_are_whole_units_unless_the_item_is_counted_in_fractions():
    listed = listing(0, (599.3333, 1530.6667), locked=True)
    row = one(listed)
    assert levels(row) == (row.current_reorder_point, row.current_order_up_to) == (599, 1531)
    assert levels(one(listed, lines=[*LINES, (0, 9, 0.5)])) == (599, 1531)
    assert levels(one(listed, make_items(pack_size=8.5))) == (599.3333, 1530.6667)
    assert levels(one(listed, lines=steady(0, 1, (0.25, 1.4)))) == (599.3333, 1530.6667)
    assert levels(one(listing(minimum=99.2, maximum=120.7))) == (119, 120)


LEVEL = st.none() | st.integers(0, 900)


@given(
    minimum=LEVEL,
    maximum=LEVEL,
    current=st.lists(st.integers(0, 900), min_size=2, max_size=2).map(sorted),
    pack=st.sampled_from([1, 8.5, 30, 500]),
    least=st.sampled_from([0, 0, 10, 200, 5000]),
    target=st.sampled_from([0, 0.95]),
    method=st.sampled_from(["expected", "paper"]),
)
def test_limits_always_hold(minimum, maximum, current, pack, least, target, method):
    listed = listing(0, current, minimum, maximum)
    items = make_items(1, 2.0, pack, min_order_quantity=base(least))
    row = one(listed, items, service_target=target, method=method)
    assert 0 <= row.reorder_point <= row.order_up_to <= (np.inf if maximum is None else maximum)
    if row.status != "conflict":
        assert row.reorder_point >= (minimum or 0)
        assert row.order_up_to == 0 or row.order_up_to - row.reorder_point >= least
        assert row.expected_stockouts_per_day <= (1 - target) * row.lines_per_day * 1.0001
