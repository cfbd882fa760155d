"""Demand that the sales do not show, from the input tables to the policies and warnings."""

import pandas as pd
import pytest

from tests.small_runs import ITEMS, day, grocer, items, plan, sales, stores, table

RATES = (10, 5, 2, 1, 0.2, 0.05)


def policies(tables, store_id, config=None, method=None):
    planned, told = plan(tables, config, method)
    return planned.policies.set_index(["store_id", "item_id"]).loc[store_id], told


def division(*lines, opened_on=None, **tables):
    return grocer(
        transactions=pd.concat([sales("S1", RATES), sales("S2", RATES), *lines]),
        stores=stores("S1", "S2", "S3", opened_on=[None, None, opened_on]),
        **tables,
    )


def test_an_unreported_shortage_keeps_its_demand_until_the_item_is_inactive():
    lines = sales()
    tables = grocer(transactions=lines[(lines.item_id != "A") | (lines.date.dt.date < day(-28))])
    found, told = policies(tables, "S1")
    assert found.status["A"] == "shortage"
    assert found.demand_per_day["A"] == pytest.approx(10, rel=0.1)
    assert "taken for a shortage: 1. Store S1, item A" in told
    assert f"until {day(-29)}" in told
    found, told = policies(tables | {"items": items(active=[0] + [1] * 5)}, "S1")
    assert (found.status["A"], found.order_up_to["A"]) == ("discontinued", 0)
    assert "shortage" not in told


def test_the_recorded_case_of_a_shortage(shared):
    found = plan(shared / "cases" / "shortage", None)[0].policies
    short = found[found.status == "shortage"]
    assert short.item_id.tolist() == ["A"] * 3
    assert short.demand_per_day.mean() == pytest.approx(70, rel=0.05)


def test_a_store_that_is_yet_to_open_gets_the_range_of_its_division():
    found, _ = policies(division(opened_on=day(10)), "S3")
    assert found.status.to_dict() == dict.fromkeys(ITEMS, "new_store")
    assert found.demand_per_day.tolist() == pytest.approx(RATES, rel=0.15, abs=0.05)


@pytest.mark.parametrize("method", ["expected", "paper"])
def test_three_days_of_sales_cut_no_slow_items_opening_levels(method):
    opening = table(
        "store_id item_id current_reorder_point current_order_up_to",
        *[("S3", item, 5, 20) for item in ITEMS],
    )
    tables = division(sales("S3", RATES, range(-3, 0)), opened_on=day(-3), store_items=opening)
    found, _ = policies(tables, "S3", method=method)
    assert list(found.index) == ITEMS
    assert (found.loc[list("DEF"), ["reorder_point", "order_up_to"]] >= [5, 20]).all(axis=None)


def test_the_divisions_assortment_adds_a_pair_that_has_not_sold():
    tables = division(sales("S3", (*RATES[:-1], 0)))
    assert "F" not in policies(tables, "S3")[0].index
    found, _ = policies(tables, "S3", {"policy": {"assortment": "division"}})
    assert found.status["F"] == "not_yet_sold"
    assert found.order_up_to["F"] > 0
    assert 0 < found.demand_per_day["F"] < RATES[-1]


@pytest.mark.parametrize("method", ["expected", "paper"])
def test_every_pair_whose_stock_outs_cost_nothing_is_named(method):
    catalogue = items(
        shortage_cost=[None, None, None, 1, 1, 1],
        unmet_demand=[None, "owed", None, None, None, None],
        perishable=["no", "no", "yes", "no", "no", "no"],
        shelf_life_days=[None, None, 3, None, None, None],
    )
    _, told = plan(grocer(items=catalogue), method=method)
    assert [told.count(f"item {item}:") for item in ITEMS] == [1, 1, 1, 0, 0, 0]
